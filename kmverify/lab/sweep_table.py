"""A sweep as a table, for a terminal or for a spreadsheet."""

import csv
import io
from dataclasses import astuple, fields
from typing import Any

from tabulate import tabulate

from kmoracle import show_bound
from kmverify.lab.sweep_points import Measurements, Point


def as_text(sweep: Measurements) -> str:
    cells: dict[float, dict[str, str]] = {}
    for point in sweep.points:
        cells.setdefault(point.value, {})[point.method] = _cell(point)
    labels = _labels(list(cells))
    rows = [
        [label, *(row.get(method, "") for method in sweep.methods)]
        for label, row in zip(labels, cells.values(), strict=True)
    ]
    table = tabulate(rows, (sweep.quantity, *sweep.methods), disable_numparse=True)
    lines = [f"{sweep.title}: the outcome and the pole error", "", table]
    crashes = {point.method: point.message for point in sweep.points if point.outcome == "crashed"}
    lines += [f"{method} crashed: {message}" for method, message in crashes.items()]
    return "\n".join(lines)


def _labels(values: list[float]) -> list[str]:
    """Short, unless that would make two values look the same."""
    short = [f"{value:g}" for value in values]
    if len(set(short)) == len(short):
        return short
    return [repr(value) for value in values]


def _cell(point: Point) -> str:
    outcome = point.outcome.replace("ill-conditioned", "ill-cond.")
    if point.pole_error is None:
        return outcome
    return f"{outcome} {show_bound(point.pole_error, upper=True)}"


def as_csv(sweep: Measurements) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = (sweep.quantity, *(field.name for field in fields(Point)[1:]))
    for row in (header, *map(astuple, sweep.points)):
        writer.writerow(map(_inert, row))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
