"""Telling a table's rows of numbers from its titles, its header, its row labels and its index."""

import re
from dataclasses import dataclass, replace

from kmoracle import MAX_STATES, InputError, notation
from kmverify.files import skipped, table_cells
from kmverify.files.errors import LimitError
from kmverify.files.table_cells import SPACE, Row, is_label

_LABEL = re.compile(r"(?:[^\W\d]\w*+|<-|[^\w.+-])++")  # all that stands before the first number
_INTRODUCTION = re.compile(r"[^\W\d][\w ]*+(?::|=|<<|<-) *+(?=[-+.0-9])")  # as in "gain: 1, 2"
_COUNT = re.compile(r"0*+[1-9][0-9]*+")  # as in a size or a date
_NAME_OF_A_PART = re.compile(r"\W*+(?:[ABCEFKL][a-z0-9]?(?:_\w++)?|(?i:gain|poles))\W*+")
_NAMES_A_ROW = re.compile(r"(?i)\b(?:matrix|gain|row[0-9]*+)\b")
_REAL_PART = re.compile(r"(?i)(?:\w+_)?(?:re|real|realteil)(?:[ _]?part)?(?:[ _]*+[(\[].*|_\w+)?")
_IMAGINARY_PART = re.compile(
    r"(?i)(?:\w+_)?(?:im|imag|imaginary|imaginärteil)(?:[ _]?part)?(?:[ _]*+[(\[].*|_\w+)?"
)


@dataclass(frozen=True)
class Layout:
    rows: list[Row]  # the numbers, still as text
    skipped: tuple[str, ...]  # the text around them that holds a number too
    imaginary_column: int | None = None  # 0 or 1, if the header names two such parts
    names_columns: bool = False  # whether a header gives each column a name


def find(lines: list[tuple[int, str]], separator: str) -> Layout:
    rows = table_cells.split(lines, separator)
    count = 0
    while count < len(rows) and _is_heading(rows[count], rows[-1], separator):
        count += 1
    if count == len(rows):
        raise InputError("it holds no rows of numbers")
    if separator != SPACE and _is_index_header(rows[count], rows[-1]):
        count += 1
    headings = rows[:count]
    header = headings[-1] if headings else None

    body = _without_introduction(rows[count:], separator)
    body, labels = _without_margins(body, header, separator)
    while headings and (first := _labelled_row(headings[-1], body, separator)):
        headings.pop()
        body.insert(0, first)
    if max(len(body), *(len(row.cells) for row in body)) > MAX_STATES:
        raise LimitError(f"it is larger than the limit of {MAX_STATES} states or inputs")

    passed = skipped.with_numbers(
        [*(row.text for row in headings), *(row.label for row in body), " ".join(labels)]
    )
    names_columns = any(_names_columns(heading, body) for heading in headings)
    return Layout(body, passed, _imaginary_column(headings, body, separator), names_columns)


def _names_columns(heading: Row, body: list[Row]) -> bool:
    names = [cell for cell in heading.cells if re.search(r"\w", cell)]
    return len(names) >= len(body[0].cells)


def _is_heading(row: Row, last: Row, separator: str) -> bool:
    """Whether a row is a title or a header. One with a mistyped first number is neither."""
    filled = [cell for cell in row.cells if cell]
    if not filled or not is_label(filled[0]):
        return False
    words = [is_label(cell) or not re.search("[0-9]", cell) for cell in filled[1:]]
    if all(words) or (separator == SPACE and any(words)):
        return True
    rows_are_labelled = is_label(next((cell for cell in last.cells if cell), ""))
    if not rows_are_labelled and skipped.is_factor(row.text):  # so that it is refused as one
        return True
    return len(row.cells) != len(last.cells) and (any(words) or not rows_are_labelled)


def _is_index_header(row: Row, last: Row) -> bool:
    """Whether this is the header ``,0,1,2`` that pandas writes."""
    counted = row.cells == ["", *map(str, range(len(row.cells) - 1))]
    return counted and bool(last.cells and last.cells[0]) and row is not last


def _without_introduction(rows: list[Row], separator: str) -> list[Row]:
    """In ``gain: 1, 2`` the first cell holds a number as well as a label."""
    first, *others = rows
    label = _INTRODUCTION.match(first.text.lstrip())
    if label is None or any(is_label(row.text) for row in others):
        return rows
    return [_behind(label, first.line, separator), *others]


def _behind(label: re.Match[str], line: int, separator: str) -> Row:
    """The row that the rest of the line makes."""
    return replace(table_cells.row(line, label.string[label.end() :], separator), label=label[0])


def _without_margins(
    rows: list[Row], header: Row | None, separator: str
) -> tuple[list[Row], list[str]]:
    """The rows without the empty columns, labels or index on their left, and those labels."""
    start = min(next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows)
    labels = []
    if all(row.cells[start:] and is_label(row.cells[start]) for row in rows):
        labels = [row.cells[start] for row in rows]
        start += 1
    elif header and _has_index_column(header, rows, start):
        labels = ["the index", *(row.cells[start] for row in rows)]
        start += 1
    elif header and separator != SPACE:
        _check_columns(header, range(start, max(len(row.cells) for row in rows)))
    return [replace(row, cells=row.cells[start:], first_column=start + 1) for row in rows], labels


def _labelled_row(heading: Row, body: list[Row], separator: str) -> Row | None:
    """The heading as a row of the matrix, if it is a label and then a full row of numbers.

    A title can end in numbers too. Those of ``Table 1``, of a size and of numbered columns are
    left as they are, for a note to name.
    """
    label = _LABEL.match(heading.text.replace('"', ""))
    if label is None:
        return None
    row = _behind(label, heading.line, separator)
    width = len(body[0].cells)
    if not row.cells or len(row.cells) != width or not all(map(_is_number, row.cells)):
        return None

    if _NAME_OF_A_PART.fullmatch(label[0]):
        is_title = row.cells == [str(len(body)), str(width)][:width]  # as in "A 2 2"
    elif width > 1 and _NAMES_A_ROW.search(label[0][-80:]):
        is_title = row.cells == [str(len(body)), str(width)]
    else:
        counts_columns = row.cells == [str(k) for k in range(width)]
        is_title = width == 1 or counts_columns or all(map(_COUNT.fullmatch, row.cells))
    return None if is_title else row


def _is_number(cell: str) -> bool:
    try:
        notation.parse(cell.replace(",", "."))
    except InputError:
        return False
    return True


def _imaginary_column(headings: list[Row], body: list[Row], separator: str) -> int | None:
    if len(body[0].cells) != 2:
        return None
    for header in headings[-2:]:  # a row of units may stand below the names
        names = [cell[:80] for cell in header.cells if cell]
        if separator == SPACE:  # "Real part" and "Imag (rad/s)" have been split in two
            names = [name for name in names if name.lower() != "part" and name[0] not in "(["]
        if len(names) not in (2, 3):  # a third is that of the row labels
            continue
        left, right = names[-2:]
        if _REAL_PART.fullmatch(left) and _IMAGINARY_PART.fullmatch(right):
            return 1
        if _IMAGINARY_PART.fullmatch(left) and _REAL_PART.fullmatch(right):
            return 0
    return None


def _check_columns(header: Row, filled: range) -> None:
    """An empty column at the edge is only a margin, unless the header gives it a name."""
    names = {k: cell for k, cell in enumerate(header.cells) if cell}
    if len(names) > len(filled) and all(name.isidentifier() for name in names.values()):
        column = min(names.keys() - set(filled))
        raise InputError(
            f"line {header.line} names column {column + 1} {names[column][:40]!r}, but it is empty"
        )


def _has_index_column(header: Row, rows: list[Row], column: int) -> bool:
    """Whether a column with no heading only counts the rows."""
    width = len(rows[0].cells)
    if len(header.cells) == width - 1 and column == 0:
        has_no_heading = _is_data_frame(header, rows)
    else:
        has_no_heading = len(header.cells) == width and header.cells[column : column + 1] == [""]
    if not has_no_heading:
        return False
    entries = [row.cells[column : column + 1] for row in rows]
    return any(entries == [[str(k + start)] for k in range(len(rows))] for start in (0, 1))


def _is_data_frame(header: Row, rows: list[Row]) -> bool:
    """A header that is a cell short may be a title.

    But R quotes its index, and a printed data frame aligns its header on the right.
    """
    if all(row.text.startswith('"') and not row.text.endswith('"') for row in rows):
        return True
    return header.text.startswith("  ") and all(len(row.text) == len(header.text) for row in rows)
