"""Naming the combinations of states that no input moves, or that no output sees."""

from collections.abc import Sequence

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Real
from kmoracle.structure.reachability import Reachability

_MOST = 4  # combinations that a message names
_TERMS = 8  # of each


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
    lead = "no output sees a change of the state along" if observer else "no input moves"
    named = [_sum(row) for row in rows[:_MOST]]
    if len(rows) > _MOST:
        named.append(f"{len(rows) - _MOST} more")
    return f"{lead} {' or '.join(named)}"


def _sum(row: Sequence[Real]) -> str:
    terms = [_term(coefficient, k) for k, coefficient in enumerate(row, 1) if coefficient]
    text = " ".join(terms[:_TERMS]).removeprefix("+ ")
    if len(terms) > _TERMS:
        text += f" + ... ({len(terms)} terms)"
    return text


def _term(coefficient: Real, state: int) -> str:
    sign = "-" if coefficient < 0 else "+"
    size = show(max(coefficient, -coefficient))
    if size == "1":
        return f"{sign} x{state}"
    return f"{sign} {size} x{state}"
