"""Splitting CSV or plain text into the cells of a matrix, without its titles and labels."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

from kmoracle import MAX_STATES, InputError
from kmverify.files.limits import MAX_LINES, MAX_VALUES
from kmverify.files.source import MINUS_SIGNS, replace_all

SPACE = " "

_FILLED_LINE = re.compile(r"""^(?:[^\S\n]|[,;"|])*+[^\n].*""", re.MULTILINE)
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
    cells: list[str]
    first_column: int = 1


def filled_lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are neither empty nor comments."""
    text = replace_all(text, _TYPOGRAPHY)
    if sum(map(text.count, ",;\t|\n")) > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
    if any(space in text for space in "\u00a0\u2009\u202f"):
        text = _GROUPING_SPACE.sub("'", text)
    found = list(islice(_FILLED_LINE.finditer(text), MAX_LINES + 1))
    if len(found) > MAX_LINES:
        raise InputError(f"it has more than the limit of {MAX_LINES:,} lines")
    lines, number, position = [], 1, 0
    for match in found:
        number, position = number + text.count("\n", position, match.start()), match.start()
        if not _COMMENT.match(match[0]):
            lines.append((number, match[0].rstrip()))
    if not any(line.rstrip("; ").count(";") for _, line in lines if not is_label(line)):
        # A semicolon that only ends each row, as in MATLAB, separates nothing.
        lines = [(number, line.rstrip("; ")) for number, line in lines]
    return lines


def is_label(text: str) -> bool:
    """Whether the text starts with a word, other than one that stands in for a number."""
    text = text.lstrip(" \t,;|")
    return bool(_WORD.match(text)) and not _NO_LABEL.match(text)


def separators(lines: list[tuple[int, str]]) -> list[str]:
    """The separators that the rows of numbers may have, the likeliest first."""
    rows = [line for _, line in lines if not is_label(line)] or [line for _, line in lines[-1:]]
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in rows]
    return [*(mark for mark in ";\t|," if any(mark in line for line in bare)), SPACE]


def split(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    """The rows of numbers, still as text, all of one length."""
    rows, total = [], 0
    for number, line in lines:
        rows.append(Row(number, _cells(number, line, separator)))
        total += len(rows[-1].cells)
        if total > MAX_VALUES:
            raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
    headings = 0
    while headings < len(rows) and _is_heading(rows[headings], rows[-1], separator):
        headings += 1
    header, rows = rows[headings - 1] if headings else None, rows[headings:]
    if not rows:
        raise InputError("it holds no rows of numbers")
    if separator != SPACE and _is_index_header(rows[0], rows[-1]):
        header, rows = rows[0], rows[1:]
    skipped = min(next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows)
    if all(row.cells[skipped:] and is_label(row.cells[skipped]) for row in rows) or (
        header and _has_index_column(header, rows, skipped, dict(lines))
    ):
        skipped += 1
    elif header and separator != SPACE:
        _check_columns(header, range(skipped, max(len(row.cells) for row in rows)))
    rows = [Row(row.line, row.cells[skipped:], skipped + 1) for row in rows]
    if max(len(rows), *(len(row.cells) for row in rows)) > MAX_STATES:
        raise InputError(f"it is larger than the limit of {MAX_STATES} states or inputs")
    return rows


def _cells(number: int, line: str, separator: str) -> list[str]:
    if separator == SPACE:
        words = line.split(None, _MOST_CELLS)
        if len(words) > _MOST_CELLS:
            raise InputError(f"line {number} is longer than the limit of {MAX_STATES} entries")
        cells = _quoted(number, " ".join(words), SPACE) if '"' in line else _join(words)
    else:
        cells = _quoted(number, line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _quoted(number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != SPACE))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]


def _join(words: list[str]) -> list[str]:
    """Put together what spaces took apart, as in ``-1 + 2j``, ``-1 +2j -1 -2j`` or ``1 / 3``."""
    cells: list[list[str]] = []
    for word in words:
        if cells and (
            word in _JOINERS
            or cells[-1][-1].endswith(_JOINERS)
            or (cells[-1][0].startswith("(") and not cells[-1][-1].endswith(")"))
            or (word in ("i", "j") and len(cells[-1]) > 1)
        ):
            cells[-1].append(word)
        else:
            cells.append([word])
    return [" ".join(cell) for cell in cells]


def _is_heading(row: Row, last: Row, separator: str) -> bool:
    """Whether a row is a title or a header. One with a mistyped first number is neither."""
    first, *others = [cell for cell in row.cells if cell] or [""]
    if not is_label(first):
        return False
    words = [is_label(cell) or not re.search("[0-9]", cell) for cell in others]
    if all(words) or (separator == SPACE and any(words)):
        return True
    labelled = is_label(next((cell for cell in last.cells if cell), ""))
    return len(row.cells) != len(last.cells) and (any(words) or not labelled)


def _is_index_header(row: Row, last: Row) -> bool:
    """Whether this is the header ``,0,1,2`` that pandas writes."""
    counted = row.cells == ["", *map(str, range(len(row.cells) - 1))]
    return counted and bool(last.cells and last.cells[0])


def _check_columns(header: Row, filled: range) -> None:
    """An empty column at the edge is only a margin, unless the header gives it a name."""
    names = {k: cell for k, cell in enumerate(header.cells) if cell}
    if len(names) > len(filled) and all(name.isidentifier() for name in names.values()):
        column = min(names.keys() - set(filled))
        raise InputError(
            f"line {header.line} names column {column + 1} {names[column][:40]!r}, but it is empty"
        )


def _has_index_column(header: Row, rows: list[Row], column: int, lines: dict[int, str]) -> bool:
    """Whether a column with no heading only counts the rows.

    A header that is a cell short may be a title. But R quotes its index, and a printed data frame
    aligns its header on the right.
    """
    if len(header.cells) == len(rows[0].cells) - 1 and not column:
        title, texts = lines[header.line], [lines[row.line] for row in rows]
        quoted = all(text.startswith('"') and not text.endswith('"') for text in texts)
        if not (quoted or (title.startswith("  ") and {*map(len, texts)} == {len(title)})):
            return False
    elif len(header.cells) != len(rows[0].cells) or header.cells[column : column + 1] != [""]:
        return False
    entries = [row.cells[column : column + 1] for row in rows]
    return any(entries == [[str(k + start)] for k in range(len(rows))] for start in (0, 1))
