"""One matrix as a console shows it, with the size header, common factor and wrapping around it.

The text has been through `dialects.normalise`.
"""

import re
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

from kmoracle import MAX_STATES, InputError, Reader, Real, from_parts, is_finite, notation
from kmverify.files import bare_numbers, brackets, dialects, skipped, source, table, table_cells
from kmverify.files.errors import LimitError
from kmverify.files.table import POINT, Rows, Table

# MATLAB's "2×2 single matrix" and "2×1 complex"; Julia's "2×2 Matrix{Float64}:", "2-element ...".
SIZE = r"(?P<rows>[0-9]{1,9})(?:[×x](?P<columns>[0-9]{1,9})|-element)(?P<kind> ++[A-Za-z].*+)?"
COLUMNS = (
    r"[Cc]olumns? ++(?P<first>[0-9]{1,9})(?: (?:through|and|to) (?P<last>[0-9]{1,9}))?:?"
    r"|\[,(?P<r_first>[0-9]{1,9})\](?: ++\[,(?P<r_last>[0-9]{1,9})\])*+"
)
# A factor stands on a line of its own, or before a bracket. LaTeX needs no sign after it.
FACTOR = (
    rf"(?P<minus>-)?(?:10\^(?P<power>[-+]?[0-9]{{1,3}})|(?P<number>{dialects.DECIMAL}(?:/[0-9]++)?))"
    rf" *+(?:[×*·⋅] *+(?:\n|(?=[\[{{]|{brackets.CALL}))|(?=array\())"
)

_WIDE = Context(prec=60)  # digits, which hold the product of two printed decimals exactly
_SIZE = re.compile(rf"\s*+{SIZE} *+(?:\n|\Z)")
_COLUMNS = re.compile(rf"^[ \t]*+(?:{COLUMNS})[ \t]*+$", re.MULTILINE)
_FACTOR = re.compile(rf"\s*+{FACTOR}")
_ARITHMETIC_AFTER = re.compile(r"[]}]\)?'? *+[-+*/^]")
_TYPE_PARAMETERS = re.compile(r"\{[\w{}, ]*+")  # as in Julia's Array{Float64,2}
_R_ROW = re.compile(r"^ *+\[([0-9]{1,9}),\]", re.MULTILINE)
_R_VECTOR = re.compile(r"^ *+\[([0-9]{1,9})\] ++(?=[^\s\[])", re.MULTILINE)


def read(text: str, decimal: str | None = None) -> Table:
    """The matrix. ``decimal`` matters only if the text bears no mark of a console."""
    size = _SIZE.match(text)
    if size:
        text = text[size.end() :]
    factor = _FACTOR.match(text)
    if factor:
        text = text[factor.end() :]
        if _ARITHMETIC_AFTER.search(text):
            raise InputError("arithmetic follows the array, and only numbers are read here")

    found = _read_body(text, decimal, is_printed=bool(size or factor))
    if factor:
        found = replace(found, readings={POINT: _scaled(found.under(POINT), _value(factor))})
    if size:
        _check_size(size, found.under(POINT))
        kind = _TYPE_PARAMETERS.sub("", size.groupdict("")["kind"])
        found = replace(found, skipped=skipped.with_numbers([kind]) + found.skipped)
    return found


def has_factor(text: str) -> bool:
    return _FACTOR.match(text) is not None


def _read_body(text: str, decimal: str | None, *, is_printed: bool) -> Table:
    if _COLUMNS.search(text):
        return _unwrap(text)
    if _R_VECTOR.match(text.lstrip("\n")):
        return _r_vector(text)
    if _R_ROW.search(text):
        return _r_matrix(text)
    if brackets.matches(text):
        comments: list[str] = []
        rows = brackets.read(text, comments)
        return Table({POINT: rows}, skipped=skipped.with_numbers(comments))
    if is_printed or "⎡" in text:  # the corner of a matrix that sympy drew
        return _printed(text)
    try:
        return table.read(text, decimal)
    except InputError:
        _check_whole(text)  # an ellipsis is the better cause to give
        raise


def _check_size(header: re.Match[str], rows: Any) -> None:
    matrix = Reader().matrix(rows, "it")
    if (len(matrix), len(matrix[0])) != (
        int(header["rows"]),
        int(header.groupdict("1")["columns"]),
    ):
        raise InputError(
            f"its header says {header[0].split()[0]}, but it shows "
            f"{len(matrix)}×{len(matrix[0])} entries"
        )


def _value(factor: re.Match[str]) -> Fraction:
    if factor["power"]:
        size = Fraction(10) ** int(factor["power"])
    else:
        size = Fraction(notation.parse(factor["number"]).real)
    return -size if factor["minus"] else size


def _scaled(rows: Any, factor: Fraction) -> Rows:
    return [
        [from_parts(_times(z.real, factor), _times(z.imag, factor)) for z in row]
        for row in Reader().matrix(rows, "it")
    ]


def _times(x: Real, factor: Fraction) -> Real:
    """A decimal is multiplied as it was written, so that it is rounded to float64 only once."""
    if not isinstance(x, float):
        return x * factor
    if not is_finite(x):
        return x
    product = _WIDE.multiply(Decimal(repr(x)), _WIDE.divide(factor.numerator, factor.denominator))
    return bare_numbers.to_float(str(product))


def _check_whole(text: str) -> None:
    for _, line in table_cells.filled_lines(text):
        if not table_cells.is_label(line) or "max.print" in line:
            brackets.check_whole(line)


def _printed(text: str) -> Table:
    """Rows as a console prints them, with a decimal point."""
    _check_whole(text)
    return table.read(dialects.normalise_array(text), POINT)


def _unwrap(text: str) -> Table:
    """Put side by side the groups of columns that a console prints one below another."""
    headers = list(islice(_COLUMNS.finditer(text), MAX_STATES + 1))
    if len(headers) > MAX_STATES:
        raise LimitError(f"it is larger than the limit of {MAX_STATES} states or inputs")
    above = text[: headers[0].start()]
    if not all(table_cells.is_label(line) for _, line in table_cells.filled_lines(above)):
        raise InputError(f"there are numbers before {headers[0][0].strip()!r}")

    rows: Rows = []
    passed = skipped.with_numbers(above.split("\n"))
    ends = [*(header.start() for header in headers[1:]), len(text)]
    for header, end in zip(headers, ends, strict=True):
        with source.naming(f"under {header[0].strip()[:40]!r}"):
            group = _r_matrix(text[header.end() : end])
            rows = _beside(rows, group.under(POINT), header)
        passed += group.skipped
    return Table({POINT: rows}, skipped=passed)


def _beside(rows: Rows, group: Rows, header: re.Match[str]) -> Rows:
    """The rows so far, with the group of columns that stands under this header."""
    numbers = [int(number) for number in header.groups() if number]
    first = numbers[0]
    last = numbers[-1]
    if not rows:
        rows = [[] for _ in group]
    if first != len(rows[0]) + 1:
        raise InputError("some columns before these are missing, or shown twice")
    if len(group[0]) != last - first + 1 or len(group) != len(rows):
        raise InputError(f"there are {len(group)}×{len(group[0])} entries, which do not fit")
    return [left + right for left, right in zip(rows, group, strict=True)]


def _r_matrix(text: str) -> Table:
    """Printed rows, each of which R starts with its index."""
    indices = [int(index) for index in _R_ROW.findall(text)]
    found = _printed(_R_ROW.sub("", text))
    if indices and indices != list(range(1, len(found.under(POINT)) + 1)):
        raise InputError("some rows are missing, or the columns are wrapped")
    return found


def _r_vector(text: str) -> Table:
    """R starts each line of a vector with the index of its first entry."""
    entries: list[Any] = []
    passed: tuple[str, ...] = ()
    _, *pieces = _R_VECTOR.split(text, MAX_STATES)
    for index, body in zip(pieces[::2], pieces[1::2], strict=True):
        line = _printed(body)
        rows = line.under(POINT)
        if int(index) != len(entries) + 1 or len(rows) > 1:
            raise InputError(f"the entries at [{index}] do not follow on from those before")
        entries += rows[0]
        passed += line.skipped
    return Table({POINT: [entries]}, skipped=passed)
