"""Splitting CSV or plain text into lines, and a line into cells."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

from kmoracle import MAX_STATES, InputError
from kmverify.files.errors import LimitError
from kmverify.files.limits import MAX_LINES, MAX_VALUES
from kmverify.files.source import MINUS_SIGNS, replace_all

SPACE = " "

_FILLED_LINE = re.compile(r"""^(?:[^\S\n]|[,;"|])*+[^\n].*""", re.MULTILINE)
# A spreadsheet's errors, such as #N/A, #DIV/0! and ###, are cells and not comments.
_COMMENT = re.compile(r"\s*(?:%|//|#(?!N/A|[A-Z/0]+[!?]|##+\s*(?:[,;\t]|$)))")
_TYPOGRAPHY = {
    **dict.fromkeys(MINUS_SIGNS, "-"),
    **dict.fromkeys("\u200b\ufeff", ""),
    **{chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789+.,;/eEij"},  # full-width forms
}
# Thin and no-break spaces that group thousands must not split a number in two.
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[\u00a0\u2009\u202f](?=[0-9]{3}(?![0-9]))")
_WORD = re.compile(r"""[\s"'\[(]*(?:[^\W\d]|[-=*_]{3})""")
_NO_LABEL = re.compile(
    r"""["'(]*(?:nan|inf|infinity|na|n/a|null|none|true|false|[ij](?:\*?[0-9][0-9.,]*)?)(?!\w)""",
    re.IGNORECASE,
)
_JOINERS = ("+", "-", "/", "*")
_MOST_CELLS = 40 * MAX_STATES  # in a line; a spreadsheet may pad one with 16,384 empty cells


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    cells: list[str]
    first_column: int = 1
    label: str = ""  # what stood on the line before the text


def filled_lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are neither empty nor comments."""
    return lines_and_comments(text)[0]


def lines_and_comments(text: str) -> tuple[list[tuple[int, str]], list[str]]:
    text = replace_all(text, _TYPOGRAPHY)
    if sum(map(text.count, ",;\t|\n")) > MAX_VALUES:
        raise LimitError(f"it holds more than the limit of {MAX_VALUES:,} values")
    if any(space in text for space in "\u00a0\u2009\u202f"):
        text = _GROUPING_SPACE.sub("'", text)
    found = list(islice(_FILLED_LINE.finditer(text), MAX_LINES + 1))
    if len(found) > MAX_LINES:
        raise LimitError(f"it has more than the limit of {MAX_LINES:,} lines")

    lines = []
    comments = []
    number = 1
    position = 0
    for match in found:
        number += text.count("\n", position, match.start())
        position = match.start()
        if _COMMENT.match(match[0]):
            comments.append(match[0])
        else:
            lines.append((number, match[0].rstrip()))
    if not any(";" in line.rstrip("; ") for _, line in lines if not is_label(line)):
        # A semicolon that only ends each row, as in MATLAB, separates nothing.
        lines = [(number, line.rstrip("; ")) for number, line in lines]
    return lines, comments


def is_label(text: str) -> bool:
    """Whether the text starts with a word, other than one that stands in for a number."""
    text = text.lstrip(" \t,;|")
    return bool(_WORD.match(text)) and not _NO_LABEL.match(text)


def separators(lines: list[tuple[int, str]]) -> list[str]:
    """The separators that the rows of numbers may have, the likeliest first."""
    rows = [line for _, line in lines if not is_label(line)]
    if not rows:  # each has a label, and the last is surely no title
        rows = [line for _, line in lines[-1:]]
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip() for line in rows]
    return [*(mark for mark in ";\t|," if any(mark in line for line in unquoted)), SPACE]


def split(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows = []
    total = 0
    for number, line in lines:
        rows.append(row(number, line, separator))
        total += len(rows[-1].cells)
        if total > MAX_VALUES:
            raise LimitError(f"it holds more than the limit of {MAX_VALUES:,} values")
    return rows


def row(number: int, line: str, separator: str) -> Row:
    """The cells of a line, without the empty ones at its end."""
    cells = _spaced(number, line) if separator == SPACE else _quoted(number, line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, line, cells)


def _spaced(number: int, line: str) -> list[str]:
    words = line.split(None, _MOST_CELLS)
    if len(words) > _MOST_CELLS:
        raise LimitError(f"line {number} is longer than the limit of {MAX_STATES} entries")
    if '"' in line:
        return _quoted(number, " ".join(words), SPACE)

    cells: list[list[str]] = []
    for word in words:
        if cells and _continues(cells[-1], word):
            cells[-1].append(word)
        else:
            cells.append([word])
    return [" ".join(cell) for cell in cells]


def _continues(cell: list[str], word: str) -> bool:
    """Whether a space took one number apart, as in ``-1 + 2 j``, ``(1 -2j)`` or ``1 / 3``."""
    if word in _JOINERS or cell[-1].endswith(_JOINERS):
        return True
    if cell[0].startswith("(") and not cell[-1].endswith(")"):
        return True
    return word in ("i", "j") and (len(cell) > 1 or "±" in cell[0])


def _quoted(number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != SPACE))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]
