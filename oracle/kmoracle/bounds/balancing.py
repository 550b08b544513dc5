"""The coordinates in which Jordan blocks are judged when the given ones are badly scaled.

If states are measured in very different units, a change that is tiny against ‖A‖ + ‖B‖‖F‖ can wipe
out the coupling inside a block, and a correctly rounded gain would seem to have other blocks.
Rounding errors are proportional to the entries of W = |A| + |B||F|, so W is balanced by powers of
two and its norm becomes the scale. The certificate checker repeats these steps exactly.
"""

from dataclasses import dataclass

from flint import arb_mat, fmpq, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.bounds.loop import Loop, binary_order, largest_order

WORTHWHILE = 64  # balanced coordinates are used when they shrink the scale at least this much
_SWEEPS = 40


@dataclass(frozen=True)
class Balance:
    loop: Loop  # D⁻¹MD, with the balanced scale
    exponents: list[int]  # of the diagonal of D


def _magnitudes(X: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(X.nrows(), X.ncols(), [abs(x) for x in X.entries()])


def _rescaled(X: fmpq_mat, rows: list[int], columns: list[int]) -> fmpq_mat:
    two = fmpq(2)
    return fmpq_mat(
        [
            [x * two ** (c - r) for x, c in zip(row, columns, strict=True)]
            for row, r in zip(X.tolist(), rows, strict=True)
        ]
    )


def _exponents(W: fmpq_mat, floor: int) -> list[int]:
    """Even out the largest entry of each row and column, but none below the size of the poles."""
    orders = [[binary_order(x) if x else None for x in row] for row in W.tolist()]
    n = len(orders)
    d = [0] * n
    for _ in range(_SWEEPS):
        before = d.copy()
        for i in range(n):
            row = [k + d[j] - d[i] for j in range(n) if (k := orders[i][j]) is not None]
            column = [k + d[i] - d[j] for j in range(n) if (k := orders[j][i]) is not None]
            d[i] += int((max([floor, *row]) - max([floor, *column])) / 2)
        if d == before:
            break
    return d


def balanced(loop: Loop) -> Balance | None:
    """The loop in balanced coordinates, or None if the given ones will do."""
    W = _magnitudes(loop.A) + _magnitudes(loop.B) * _magnitudes(loop.F)
    d = _exponents(W, largest_order(loop.poles) or 0)
    with balls.precision(96):
        norm = balls.norm(arb_mat(_rescaled(W, d, d)))
        scale = balls.lower(norm), balls.upper(norm)
    if not 0 < WORTHWHILE * scale[1] <= loop.scale[0]:
        return None
    inputs = [0] * loop.B.ncols()
    A, B, F = _rescaled(loop.A, d, d), _rescaled(loop.B, d, inputs), _rescaled(loop.F, inputs, d)
    return Balance(Loop(A, B, F, A + B * F, loop.poles, scale), d)
