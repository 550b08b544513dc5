"""Reading one matrix from CSV or plain text, with a decimal point or a decimal comma."""

import re
from dataclasses import dataclass, replace
from typing import Any

from kmoracle import InputError, clip, from_parts
from kmverify.files import skipped, table_cells, table_layout, table_numbers
from kmverify.files.errors import LimitError
from kmverify.files.table_cells import SPACE, Row
from kmverify.files.table_numbers import COMMA, GROUPED, POINT, Rows, is_number, matrix

__all__ = ["CHOOSE", "COMMA", "POINT", "Rows", "Table", "read", "read_list"]

CHOOSE = "say which with --decimal point or --decimal comma"

_DECIMAL_COMMA = re.compile(r"(?<![0-9,])[0-9]++,[0-9]++(?!,)")
_LEADING_ZERO = re.compile(r",0[0-9]")
_BOTH_MARKS = {  # as in 1,234.5, which leaves no doubt
    POINT: re.compile(r"[0-9],[0-9]{3}\.[0-9]"),
    COMMA: re.compile(r"[0-9][.'][0-9]{3},[0-9]"),
}
_MARK_THAT_GOES_WITH = {";": COMMA, ",": POINT}  # each separator, as spreadsheets pair them


@dataclass(frozen=True)
class Table:
    """An array under each decimal mark that it could have been written with.

    ``0,5`` on a line of its own is one number or two. The rest of the problem may tell which.
    """

    readings: dict[str, Any]
    shows: str | None = None  # the mark that this file gives evidence of
    doubt: str = ""  # the place that reads both ways, if any does
    skipped: tuple[str, ...] = ()  # text that holds a number, and is not in the array
    names_columns: bool = False  # whether a header gives each column a name

    def under(self, mark: str) -> Any:
        if mark in self.readings:
            return self.readings[mark]
        return next(iter(self.readings.values()))


class _AmbiguousError(InputError):
    """The table reads in two ways, so to try another separator would be to guess."""


def read(text: str, decimal: str | None = None) -> Table:
    """Read a table. ``decimal`` settles whether the decimal mark is a point or a comma."""
    lines, comments = table_cells.lines_and_comments(text)
    errors = []
    for separator in table_cells.separators(lines):
        if separator == "," and decimal == COMMA and '"' not in text:
            continue
        try:
            table = _read_with(lines, separator, decimal)
        except (_AmbiguousError, LimitError):
            raise
        except InputError as error:
            errors.append(error)
        else:
            return replace(table, skipped=skipped.with_numbers(comments) + table.skipped)
    raise errors[0]


def read_list(text: str) -> Rows:
    """Read numbers typed in an option. Commas or spaces part the entries, semicolons the rows."""
    lines, comments = table_cells.lines_and_comments(text.replace(";", "\n"))
    separator = "," if "," in text else SPACE
    if comments or any(table_cells.is_label(line) for _, line in lines):
        raise InputError(f"{clip(text)!r} is not a list of numbers")
    layout = table_layout.find(lines, separator)
    rows = layout.rows
    if len(rows) < len(lines) or rows[0].first_column > 1:
        raise InputError(f"{clip(text)!r} is not a list of numbers")
    if separator == SPACE:
        rows = table_numbers.join_complex(rows)
    return matrix(rows, POINT)


def _read_with(lines: list[tuple[int, str]], separator: str, decimal: str | None) -> Table:
    layout = table_layout.find(lines, separator)
    rows = layout.rows
    if separator == SPACE:
        rows = table_numbers.join_complex(rows)

    if decimal is not None:
        table = _with_stated_mark(rows, separator, decimal)
    elif separator == "," and layout.imaginary_column is None and _may_be_one_column(rows):
        table = _one_column_or_two(rows)
    else:
        table = _with_shown_mark(rows, separator)
        if table.shows == COMMA and (split := _as_matlab_rows(rows, separator)):
            doubt = f"{_place(rows)} is one row with decimal commas or several rows"
            table = Table({**table.readings, POINT: split}, COMMA, doubt)

    if layout.imaginary_column is not None:
        table = _as_complex(table, layout.imaginary_column)
    return replace(table, skipped=layout.skipped, names_columns=layout.names_columns)


def _place(rows: list[Row]) -> str:
    return f"line {rows[0].line}, {clip(rows[0].text.strip())!r},"


def _with_stated_mark(rows: list[Row], separator: str, mark: str) -> Table:
    if mark == POINT and (split := _as_matlab_rows(rows, separator)):
        return Table({POINT: split})
    return Table({mark: matrix(rows, mark, grouped=True)})


def _may_be_one_column(rows: list[Row]) -> bool:
    """Whether each of these lines, which commas part, could be one number with decimal commas."""
    lines = [row.text.strip() for row in rows]
    for line in lines:
        if "." in line or line.count(",") != len(_DECIMAL_COMMA.findall(line)):
            return False
        if line.count(",") > 2 or not is_number(line, COMMA):
            return False
    # A spreadsheet that wrote 1 on one line would not write 2,0 on another.
    return _is_rectangular(rows) or any(re.search(",[0-9]*[1-9]", line) for line in lines)


def _one_column_or_two(rows: list[Row]) -> Table:
    column = [Row(row.line, row.text, [row.text.strip()]) for row in rows]
    if any(_LEADING_ZERO.search(row.text) for row in rows):  # nobody writes the number 05
        return _with_shown_mark(column, SPACE)
    if not _is_rectangular(rows):
        doubt = f"{_place(rows)} starts one column with decimal commas, or rows of unequal length"
        return Table(_with_shown_mark(column, SPACE).readings, COMMA, doubt)
    readings = {POINT: matrix(rows, POINT), COMMA: matrix(column, COMMA)}
    return Table(readings, doubt=f"{_place(rows)} is two numbers or one with a decimal comma")


def _with_shown_mark(rows: list[Row], separator: str) -> Table:
    """Read cells that show their own decimal mark, and refuse those that do not."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    for mark, both in _BOTH_MARKS.items():
        if any(both.search(cell) for _, cell in commas):
            return Table({mark: matrix(rows, mark, grouped=True)}, mark)

    if commas and points:
        _check_one_mark(commas[0], points[0])
    mark = COMMA if commas and not points else POINT
    numbers = matrix(rows, mark)
    if commas:
        _check_not_grouping(commas, COMMA, other=POINT)
    elif points and separator == ";":  # where commas part nothing, a point may group thousands
        _check_not_grouping(points, POINT, other=COMMA)
    if commas or points:
        return Table({mark: numbers}, mark)
    return Table({mark: numbers}, _MARK_THAT_GOES_WITH.get(separator))


def _check_one_mark(with_comma: tuple[int, str], with_point: tuple[int, str]) -> None:
    if is_number(with_comma[1], COMMA) and is_number(with_point[1], POINT):
        raise _AmbiguousError(
            f"line {with_comma[0]} has {clip(with_comma[1])!r} and line {with_point[0]} has "
            f"{clip(with_point[1])!r}, so either could hold the decimal mark; {CHOOSE}"
        )


def _check_not_grouping(cells: list[tuple[int, str]], mark: str, other: str) -> None:
    if all(GROUPED[other].fullmatch(cell.lstrip("+-")) for _, cell in cells):
        line, cell = cells[0]
        raise _AmbiguousError(
            f"line {line}: the {mark} in {cell!r} could be a decimal mark or could group "
            f"thousands; {CHOOSE}"
        )


def _is_rectangular(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1


def _as_matlab_rows(rows: list[Row], separator: str) -> Rows | None:
    """A single line such as ``1,2;3,4`` as two rows."""
    if separator != ";" or len(rows) > 1 or not all("," in cell for cell in rows[0].cells):
        return None
    try:
        return read_list(";".join(rows[0].cells))
    except InputError:
        return None


def _as_complex(table: Table, imaginary_column: int) -> Table:
    """One column of complex numbers, from the two that the header calls their parts."""
    mark, rows = next(iter(table.readings.items()))
    if any(len(row) != 2 or row[0].imag or row[1].imag for row in rows):
        raise InputError("under Re and Im, each row must hold two real numbers")
    column = [[from_parts(row[1 - imaginary_column], row[imaginary_column])] for row in rows]
    return Table({mark: column}, table.shows)
