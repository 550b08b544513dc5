"""Reading one matrix from CSV or plain text, with a decimal point or a decimal comma."""

import re
from dataclasses import dataclass
from typing import TypeAlias

from kmoracle import MAX_TOTAL_DIGITS, InputError, Real, Scalar, clip, notation
from kmverify.files import bare_numbers, table_cells
from kmverify.files.table_cells import SPACE, Row

Rows: TypeAlias = list[list[Scalar]]

POINT, COMMA = "point", "comma"
CHOOSE = "say which with --decimal point or --decimal comma"
FLOAT_DIGITS = 20  # a decimal with more significant digits than this was not printed from a float

_PLAIN = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,20})?(e[+-]?[0-9]{1,3})?")
_DECIMAL_COMMA = re.compile(r"(?<![0-9,])[0-9]++,[0-9]++(?!,)")
_LEADING_ZERO = re.compile(r",0[0-9]")
_GROUPED = {
    mark: re.compile(rf"(?<![0-9.,])[1-9][0-9]{{0,2}}(?:[{group}'][0-9]{{3}})++(?![0-9])")
    for mark, group in ((POINT, ","), (COMMA, "."))
}
_BOTH_MARKS = {  # as in 1,234.5, which leaves no doubt
    POINT: re.compile(r"[0-9],[0-9]{3}\.[0-9]"),
    COMMA: re.compile(r"[0-9][.'][0-9]{3},[0-9]"),
}
_IMAGINARY_PART = re.compile(r"[+-][0-9.,]*(?:[ed][+-]?[0-9]+)?\*?[ij]", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A matrix under each decimal mark that it could have been written with.

    ``0,5`` on a line of its own is one number or two. The rest of the problem may tell which.
    """

    readings: dict[str, Rows]
    shows: str | None = None  # the mark that this file gives evidence of
    doubt: str = ""  # the place that reads both ways, if any does

    def under(self, mark: str) -> Rows:
        return self.readings.get(mark) or next(iter(self.readings.values()))


def read(text: str, decimal: str | None = None) -> Table:
    """Read a table. ``decimal`` settles whether the decimal mark is a point or a comma."""
    lines = table_cells.filled_lines(text)
    errors = []
    for separator in table_cells.separators(lines):
        if separator == "," and decimal == COMMA and '"' not in text:
            continue
        try:
            return _read_with(lines, separator, decimal)
        except _AmbiguousError:
            raise
        except InputError as error:
            errors.append(error)
            if "limit" in str(error):
                break
    raise errors[0]


def read_list(text: str) -> Rows:
    """Read numbers typed in an option. Commas or spaces part the entries, semicolons the rows."""
    lines = table_cells.filled_lines(text.replace(";", "\n"))
    rows = table_cells.split(lines, "," if "," in text else SPACE)
    if len(rows) < len(lines) or rows[0].first_column > 1:
        raise InputError(f"{clip(text)!r} is not a list of numbers")
    return _numbers(_join_complex(rows) if "," not in text else rows, POINT, grouped=False)


class _AmbiguousError(InputError):
    pass


def _read_with(lines: list[tuple[int, str]], separator: str, decimal: str | None) -> Table:
    rows = table_cells.split(lines, separator)
    if separator == SPACE:
        rows = _join_complex(rows)
    if decimal:
        if decimal == POINT and (split := _as_matlab_rows(rows, separator)):
            return Table({POINT: split})
        return Table({decimal: _numbers(rows, decimal, grouped=True)})
    own = {row.line for row in rows}
    data = [(number, line.strip()) for number, line in lines if number in own]
    place = f"line {data[0][0]}, {clip(data[0][1])!r},"
    if separator == "," and (joined := _as_one_column(data, rows)):
        if any(_LEADING_ZERO.search(line) for _, line in data):
            return _settled(joined, SPACE)
        if not _is_rectangular(rows):
            doubt = f"{place} starts one column with decimal commas, or rows of unequal length"
            return Table(_settled(joined, SPACE).readings, COMMA, doubt)
        readings = {POINT: _numbers(rows, POINT), COMMA: _numbers(joined, COMMA)}
        return Table(readings, doubt=f"{place} is two numbers or one with a decimal comma")
    table = _settled(rows, separator)
    if table.shows == COMMA and (split := _as_matlab_rows(rows, separator)):
        doubt = f"{place} is one row with decimal commas or several rows"
        return Table({**table.readings, POINT: split}, COMMA, doubt)
    return table


def _settled(rows: list[Row], separator: str) -> Table:
    """Read cells that show their own decimal mark, and refuse those that do not."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    for mark, both in _BOTH_MARKS.items():
        if any(both.search(cell) for _, cell in commas):
            return Table({mark: _numbers(rows, mark, grouped=True)}, mark)
    mark, marked, other = (COMMA, commas, POINT) if commas else (POINT, points, COMMA)
    if commas and points:
        if all(_is_number(cell, m) for m, [(_, cell), *_] in ((COMMA, commas), (POINT, points))):
            raise _AmbiguousError(
                f"line {commas[0][0]} has {clip(commas[0][1])!r} and line {points[0][0]} has "
                f"{clip(points[0][1])!r}, so either could hold the decimal mark; {CHOOSE}"
            )
        mark = POINT
    numbers = _numbers(rows, mark)
    # Where commas cannot be the separator, a point may be grouping thousands too.
    suspect = marked if commas or separator == ";" else []
    if suspect and all(_GROUPED[other].fullmatch(cell.lstrip("+-")) for _, cell in suspect):
        raise _AmbiguousError(
            f"line {suspect[0][0]}: the {mark} in {suspect[0][1]!r} could be a decimal mark or "
            f"could group thousands; {CHOOSE}"
        )
    shows = mark if marked else {";": COMMA, ",": POINT}.get(separator)
    return Table({mark: numbers}, shows)


def _is_rectangular(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1


def _as_one_column(data: list[tuple[int, str]], rows: list[Row]) -> list[Row] | None:
    """The lines as single numbers with decimal commas, if they can all be read so."""
    for _, line in data:
        if "." in line or line.count(",") != len(_DECIMAL_COMMA.findall(line)):
            return None
        if line.count(",") > 2 or not _is_number(line, COMMA):
            return None
    if not _is_rectangular(rows) and not any(re.search(",[0-9]*[1-9]", line) for _, line in data):
        return None  # a spreadsheet that wrote 1 would not write 2,0
    return [Row(number, [line]) for number, line in data]


def _as_matlab_rows(rows: list[Row], separator: str) -> Rows | None:
    """A single line such as ``1,2;3,4`` as two rows."""
    if separator != ";" or len(rows) > 1 or not all("," in cell for cell in rows[0].cells):
        return None
    try:
        return read_list(";".join(rows[0].cells))
    except InputError:
        return None


def _join_complex(rows: list[Row]) -> list[Row]:
    """Read ``-1 +2j -1 -2j`` as two numbers. Nobody writes a lone imaginary number with a plus."""
    if not any(
        c[:1] == "+" and _IMAGINARY_PART.fullmatch(c) for row in rows for c in row.cells[1:]
    ):
        return rows
    joined = []
    for row in rows:
        cells: list[str] = []
        for cell in row.cells:
            if cells and _IMAGINARY_PART.fullmatch(cell) and not re.search("[ijIJ]", cells[-1]):
                cells[-1] += cell
            else:
                cells.append(cell)
        joined.append(Row(row.line, cells, row.first_column))
    return joined


def _is_number(cell: str, mark: str) -> bool:
    try:
        _number(cell, mark, grouped=True)
    except InputError:
        return False
    return True


def _numbers(rows: list[Row], mark: str, *, grouped: bool = False) -> Rows:
    matrix, bits = [], 0
    for row in rows:
        numbers = []
        for column, cell in enumerate(row.cells, row.first_column):
            try:
                numbers.append(_number(cell, mark, grouped=grouped))
            except InputError as error:
                raise InputError(f"line {row.line}, column {column}: {error}") from None
            if type(numbers[-1]) is not float:
                bits += notation.exact_bits(numbers[-1])
                if bits * 3 // 10 > MAX_TOTAL_DIGITS:
                    raise InputError(f"it passes the limit of {MAX_TOTAL_DIGITS:,} digits in all")
        if len(numbers) != len(rows[0].cells):
            raise InputError(
                f"line {row.line} has {len(numbers)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}"
            )
        matrix.append(numbers)
    if not matrix[0]:
        raise InputError("it holds no rows of numbers")
    return matrix


def _number(cell: str, mark: str, *, grouped: bool) -> Scalar:
    if not cell:
        raise InputError("the cell is empty")
    text = cell
    if grouped:
        text = _GROUPED[mark].sub(lambda match: re.sub("[^0-9]", "", match[0]), text)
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
    if len(text.partition("e")[0].replace(".", "").strip("-0")) > FLOAT_DIGITS:
        return notation.parse(text).real
    return bare_numbers.to_float(text)
