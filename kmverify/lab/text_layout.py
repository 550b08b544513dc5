"""Lines, tables and gains, as `explain` prints them."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from tabulate import tabulate

_WIDTH = 100
_ROWS = 8  # the most poles that are printed
_ENTRIES = 60  # the most entries of a gain that are


def fill(line: str) -> str:
    return textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def table(rows: Sequence[Sequence[Any]], headers: Sequence[str] = ()) -> str:
    style = "simple" if headers else "plain"
    return tabulate(rows, headers, tablefmt=style, disable_numparse=True)


def worst_rows(rows: Sequence[Sequence[Any]], weights: list[float], headers: Sequence[str]) -> str:
    """A table of the rows with the largest weights, in their own order."""
    if len(rows) <= _ROWS:
        return table(rows, headers)
    kept = sorted(np.argsort(-np.array(weights), kind="stable")[:_ROWS])
    return f"{table([rows[k] for k in kept], headers)}\n(the {_ROWS} worst of {len(rows)})"


def matrix(name: str, rows: Sequence[Sequence[float]], where: str) -> str:
    """At full precision, since a gain cut to a few digits may not land."""
    if len(rows) * len(rows[0]) > _ENTRIES:
        return f"{name} is {len(rows)}×{len(rows[0])}; it is in {where}, and in --json."
    # Adding 0 turns -0.0 into 0.0.
    lines = [", ".join(repr(x + 0).removesuffix(".0") for x in row) for row in rows]
    opening = f"{name} = ["
    indent = " " * len(opening)
    return opening + f";\n{indent}".join(lines) + "]"
