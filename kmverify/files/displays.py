"""One matrix as a console shows it, with the size header, common factor and wrapping around it."""

import re
from itertools import islice
from typing import Any

from kmoracle import MAX_STATES, InputError
from kmverify.files import brackets, source, table, table_cells
from kmverify.files.table import POINT, Rows

# MATLAB's "2×2 single matrix" and "2×1 complex"; Julia's "2×2 Matrix{Float64}:", "2-element ...".
SIZE = r"(?P<rows>[0-9]{1,9})(?:[×x](?P<columns>[0-9]{1,9})|-element)(?: ++[A-Za-z].*+)?"
COLUMNS = (
    r"[Cc]olumns? ++(?P<first>[0-9]{1,9})(?: (?:through|and|to) (?P<last>[0-9]{1,9}))?:?"
    r"|\[,(?P<r_first>[0-9]{1,9})\](?: ++\[,(?P<r_last>[0-9]{1,9})\])*+"
)
# The Live Editor's raised power may come off the clipboard level, as in "103 ×".
FACTOR = r"(?:1\.0++e|10\^?)(?P<power>[-+⁻]?[0-9⁰¹²³⁴-⁹]{1,3}) *+[×*]"

_SIZE = re.compile(rf"\s*+{SIZE} *+(?:\n|\Z)")
_COLUMNS = re.compile(rf"^[ \t]*+(?:{COLUMNS})[ \t]*+$", re.MULTILINE)
_FACTOR = re.compile(rf"\s*+{FACTOR} *+\n")
_LEVEL = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_DRAWN = dict.fromkeys("⎡⎢⎣⎤⎥⎦", " ")  # the brackets of sympy's pretty printer
_R_ROW = re.compile(r"^ *+\[([0-9]{1,9}),\]", re.MULTILINE)
_R_VECTOR = re.compile(r"^ *+\[([0-9]{1,9})\] ++(?=[^\s\[])", re.MULTILINE)
_STRUCTURAL_ZERO = re.compile(r"(?<!\S)⋅(?!\S)")  # in Julia's diagonal and sparse matrices
_DECIMAL = re.compile(r"[0-9.]++")


def read(text: str, decimal: str | None = None) -> Any:
    """A bare array, or a `Table` if the text bears no mark of a console."""
    text = source.replace_all(text, dict.fromkeys(source.MINUS_SIGNS, "-"))
    size = _SIZE.match(text)
    text = text[size.end() if size else 0 :]
    factor = _FACTOR.match(text)
    text = text[factor.end() if factor else 0 :]
    power = int(factor["power"].translate(_LEVEL)) if factor else None
    if _COLUMNS.search(text):
        rows = _unwrap(text, power)
    elif _R_VECTOR.match(text.lstrip("\n")):
        rows = _r_vector(text)
    elif counts := list(map(int, _R_ROW.findall(text))):  # under names for the columns
        rows = _rows(_R_ROW.sub("", text))
        if counts != list(range(1, len(rows) + 1)):
            raise InputError("some rows are missing, or the columns are wrapped")
    elif brackets.matches(text) and not (size or factor):
        return brackets.read(text)
    elif size or factor or "⎡" in text:
        rows = _rows(text, power)
    else:
        try:
            return table.read(text, decimal)
        except InputError:
            _check_whole(text)
            raise
    if size and (len(rows), len(rows[0])) != (int(size["rows"]), int(size["columns"] or 1)):
        raise InputError(
            f"its header says {size[0].split()[0]}, but it shows {len(rows)}×{len(rows[0])} entries"
        )
    return rows


def _check_whole(text: str) -> None:
    for _, line in table_cells.filled_lines(text):
        if not table_cells.is_label(line) or "max.print" in line:
            brackets.check_whole(line)


def _rows(text: str, power: int | None = None) -> Rows:
    """Rows as a console prints them, with a decimal point."""
    _check_whole(text)
    text = brackets.respell(_STRUCTURAL_ZERO.sub("0", source.replace_all(text, _DRAWN)))
    if power is not None:  # in the text, so that each entry is rounded to float64 only once
        text = _DECIMAL.sub(rf"\g<0>e{power}", text)
    return table.read(text, POINT).under(POINT)


def _unwrap(text: str, power: int | None) -> Rows:
    """Put side by side the groups of columns that a console prints one below another."""
    headers = list(islice(_COLUMNS.finditer(text), MAX_STATES + 1))
    if len(headers) > MAX_STATES:
        raise InputError(f"it is larger than the limit of {MAX_STATES} states or inputs")
    above = table_cells.filled_lines(text[: headers[0].start()])
    if not all(table_cells.is_label(line) for _, line in above):
        raise InputError(f"there are numbers before {headers[0][0].strip()!r}")
    rows: Rows = []
    for header, following in zip(headers, [*headers[1:], None], strict=True):
        body = text[header.end() : following.start() if following else None]
        first = int(header["first"] or header["r_first"])
        last = int(header["last"] or header["r_last"] or first)
        with source.naming(f"under {header[0].strip()[:40]!r}"):
            counts = list(map(int, _R_ROW.findall(body)))
            group = _rows(_R_ROW.sub("", body), power)
            if first != (len(rows[0]) if rows else 0) + 1:
                raise InputError("some columns before these are missing, or shown twice")
            if counts and counts != list(range(1, len(group) + 1)):
                raise InputError("some rows are missing")
            if len(group[0]) != last - first + 1 or (rows and len(group) != len(rows)):
                raise InputError(
                    f"there are {len(group)}×{len(group[0])} entries, which do not fit"
                )
        rows = [left + right for left, right in zip(rows or [[]] * len(group), group, strict=True)]
    return rows


def _r_vector(text: str) -> Rows:
    """R starts each line of a vector with the index of its first entry."""
    entries: list[Any] = []
    _, *pieces = _R_VECTOR.split(text, MAX_STATES)
    for index, body in zip(pieces[::2], pieces[1::2], strict=True):
        rows = _rows(body)
        if int(index) != len(entries) + 1 or len(rows) > 1:
            raise InputError(f"the entries at [{index}] do not follow on from those before")
        entries += rows[0]
    return [entries]
