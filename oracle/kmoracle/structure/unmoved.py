"""Naming the combinations of states that no input moves, or that no output sees."""

from collections.abc import Sequence

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Real
from kmoracle.structure.reachability import Reachability

_MOST, _TERMS = 4, 8  # combinations that are named, and terms of each


def combinations(reach: Reachability, n: int) -> Matrix:
    """Rows w, in echelon form, with wAᵏB = 0 for all k: no input has any effect on wx.

    For an observer's dual pair they are the states x with CAᵏx = 0.
    """
    if reach.basis is None:
        return ()
    rows = rational.from_columns(rational.kernel(reach.basis.transpose()), n).transpose()
    return rational.to_rows(rows.rref()[0])


def describe(rows: Sequence[Sequence[Real]], observer: bool) -> str:
    """Such as "no input moves x1 + x3"."""
    more = f" or {len(rows) - _MOST} more" if len(rows) > _MOST else ""
    lead = "no output sees a change of the state along" if observer else "no input moves"
    return f"{lead} {' or '.join(map(_sum, rows[:_MOST]))}{more}"


def _sum(row: Sequence[Real]) -> str:
    terms = [
        f"{'-' if c < 0 else '+'} {'' if (size := show(max(c, -c))) == '1' else size + ' '}x{k}"
        for k, c in enumerate(row, 1)
        if c
    ]
    rest = f" + ... ({len(terms)} terms)" if len(terms) > _TERMS else ""
    return " ".join(terms[:_TERMS]).removeprefix("+ ") + rest
