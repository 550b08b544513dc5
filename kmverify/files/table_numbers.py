"""The numbers in a table's cells, under a decimal mark that has been settled."""

import re
from dataclasses import replace
from typing import TypeAlias

from kmoracle import MAX_TOTAL_DIGITS, InputError, Real, Scalar, clip, notation
from kmverify.files import bare_numbers
from kmverify.files.errors import LimitError
from kmverify.files.table_cells import Row

Rows: TypeAlias = list[list[Scalar]]

POINT = "point"
COMMA = "comma"
# For each decimal mark, a whole number whose thousands the other mark groups.
GROUPED = {
    mark: re.compile(rf"(?<![0-9.,])[1-9][0-9]{{0,2}}(?:[{group}'][0-9]{{3}})++(?![0-9])")
    for mark, group in ((POINT, ","), (COMMA, "."))
}

_FLOAT_DIGITS = 20  # a decimal with more significant digits than this was not printed from a float
_MAX_TOTAL_BITS = MAX_TOTAL_DIGITS * 10 // 3
_PLAIN = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,20})?(e[+-]?[0-9]{1,3})?")
_IMAGINARY_PART = re.compile(r"[+-][0-9.,]*(?:[ed][+-]?[0-9]+)?\*?[ij]", re.IGNORECASE)


def matrix(rows: list[Row], mark: str, *, grouped: bool = False) -> Rows:
    """``grouped`` allows the other mark between thousands."""
    numbers: Rows = []
    bits = 0
    for row in rows:
        numbers.append([])
        for column, cell in enumerate(row.cells, row.first_column):
            try:
                values = _values(cell, mark, grouped)
            except InputError as error:
                raise InputError(f"line {row.line}, column {column}: {error}") from None
            numbers[-1] += values
            if type(values[0]) is not float:
                bits += notation.exact_bits(values[0])
            if bits > _MAX_TOTAL_BITS:
                raise LimitError(f"it passes the limit of {MAX_TOTAL_DIGITS:,} digits in all")
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}"
            )
    if not numbers[0]:
        raise InputError("it holds no rows of numbers")
    return _with_pairs_listed(numbers, rows)


def is_number(cell: str, mark: str) -> bool:
    try:
        _values(cell, mark, grouped=True)
    except InputError:
        return False
    return True


def join_complex(rows: list[Row]) -> list[Row]:
    """Read ``-1 +2j -1 -2j`` as two numbers. Nobody writes a lone imaginary number with a plus."""
    later_cells = (cell for row in rows for cell in row.cells[1:])
    if not any(cell.startswith("+") and _IMAGINARY_PART.fullmatch(cell) for cell in later_cells):
        return rows
    joined = []
    for row in rows:
        cells: list[str] = []
        for cell in row.cells:
            if cells and _IMAGINARY_PART.fullmatch(cell) and not re.search("[ijIJ]", cells[-1]):
                cells[-1] += cell
            else:
                cells.append(cell)
        joined.append(replace(row, cells=cells))
    return joined


def _with_pairs_listed(numbers: Rows, rows: list[Row]) -> Rows:
    """A cell with ± has given two numbers, which only a list has room for."""
    width = len(rows[0].cells)
    if len(rows) == 1 or all(len(row) == width for row in numbers):
        return numbers
    if width > 1:
        raise InputError("± makes two numbers of one, so it can stand in a list but not a matrix")
    return [[z] for row in numbers for z in row]


def _values(cell: str, mark: str, grouped: bool) -> list[Scalar]:
    """The number in a cell, or the two of a conjugate pair."""
    if "±" not in cell:
        return [_number(cell, cell, mark, grouped)]
    real, _, imaginary = cell.partition("±")
    if not re.search("[ijIJ]", imaginary):
        raise InputError(
            f"{clip(cell)!r} is not a conjugate pair such as -2 ± 3i, since no i or j follows the ±"
        )
    return [_number(f"{real}{sign}{imaginary}", cell, mark, grouped) for sign in "+-"]


def _number(text: str, cell: str, mark: str, grouped: bool) -> Scalar:
    """The number that the text spells. A message quotes the cell, as the user wrote it."""
    if not text:
        raise InputError("the cell is empty")
    if grouped:
        text = GROUPED[mark].sub(lambda match: re.sub("[^0-9]", "", match[0]), text)
    if mark == COMMA:
        if "." in text:
            raise InputError(f"{clip(cell)!r} is not a number with a decimal comma")
        text = text.replace(",", ".")
    if _PLAIN.fullmatch(text):
        return _decimal(text)
    try:
        return notation.parse(text, _decimal)
    except InputError as error:
        raise InputError(str(error).replace(repr(clip(text)), repr(clip(cell)))) from None


def _decimal(text: str) -> Real:
    text = text.replace("d", "e")
    if text.lstrip("-").isdigit():
        return bare_numbers.to_int(text)
    significant = text.partition("e")[0].replace(".", "").strip("-0")
    if len(significant) > _FLOAT_DIGITS:
        return notation.parse(text).real
    return bare_numbers.to_float(text)
