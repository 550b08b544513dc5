"""The coordinates in which Jordan blocks are judged when the given ones are badly scaled.

If states are measured in very different units, a change that is tiny against ‖A‖ + ‖B‖‖F‖ can wipe
out the coupling inside a block, and a correctly rounded gain would seem to have other blocks.
Rounding errors are proportional to the entries of W = |A| + |B||F|, so W is balanced by powers of
two and its norm becomes the scale. The certificate checker repeats these steps exactly.
"""

from dataclasses import dataclass

from flint import arb_mat, fmpq, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import magnitudes, to_fmpq
from kmoracle.arithmetic.scalars import Real, rounding_level
from kmoracle.bounds.loop import Loop, binary_order, largest_order

WORTHWHILE = 64  # balanced coordinates are used when they shrink the scale at least this much
_SWEEPS = 40


@dataclass(frozen=True)
class Balance:
    loop: Loop  # D⁻¹MD, with the balanced scale
    exponents: list[int]  # of the diagonal of D


def _rescaled(X: fmpq_mat, rows: list[int], columns: list[int]) -> fmpq_mat:
    two = fmpq(2)
    return fmpq_mat(
        [
            [x * two ** (c - r) for x, c in zip(row, columns, strict=True)]
            for row, r in zip(X.tolist(), rows, strict=True)
        ]
    )


def _orders(loop: Loop) -> tuple[fmpq_mat, list[list[int | None]], int]:
    """W, the binary order of each of its entries, and that of the poles."""
    W = magnitudes(loop.A) + magnitudes(loop.B) * magnitudes(loop.F)
    orders = [[binary_order(x) if x else None for x in row] for row in W.tolist()]
    return W, orders, largest_order(loop.poles) or 0


def _evened(orders: list[list[int | None]], floor: int, d: list[int]) -> list[int]:
    """Even out the largest entry of each row and column, but none below the size of the poles."""
    n = len(d)
    for _ in range(_SWEEPS):
        before = d.copy()
        for i in range(n):
            row = [k + d[j] - d[i] for j in range(n) if (k := orders[i][j]) is not None]
            column = [k + d[i] - d[j] for j in range(n) if (k := orders[j][i]) is not None]
            d[i] += int((max([floor, *row]) - max([floor, *column])) / 2)
        if d == before:
            break
    return d


def _scale(W: fmpq_mat, d: list[int]) -> tuple[Real, Real]:
    with balls.precision(96):
        norm = balls.norm(arb_mat(_rescaled(W, d, d)))
        return balls.lower(norm), balls.upper(norm)


def _in_units(loop: Loop, d: list[int], scale: tuple[Real, Real]) -> Balance:
    inputs = [0] * loop.B.ncols()
    A, B, F = _rescaled(loop.A, d, d), _rescaled(loop.B, d, inputs), _rescaled(loop.F, inputs, d)
    return Balance(Loop((A, B, F), loop.poles, scale), d)


def balanced(loop: Loop) -> Balance | None:
    """The loop in balanced coordinates, or None if the given ones will do."""
    W, orders, floor = _orders(loop)
    d = _evened(orders, floor, [0] * loop.n)
    scale = _scale(W, d)
    return _in_units(loop, d, scale) if 0 < WORTHWHILE * scale[1] <= loop.scale[0] else None


def canonical(loop: Loop, used: list[int]) -> Balance | None:
    """The loop in coordinates that owe nothing to the given units; None if ``used`` is near them.

    Balancing only shrinks, so it leaves a coupling that the units have made small. Here it starts
    from the units that give the couplings of a spanning tree the size of the poles.
    """
    W, orders, floor = _orders(loop)
    start: dict[int, int] = {}
    for first in range(loop.n):
        reached = [] if first in start else [first]
        start.setdefault(first, 0)
        for i in reached:
            for j in (j for j in range(loop.n) if j not in start):
                if (k := orders[i][j]) is not None:
                    start[j] = start[i] + floor - k
                elif (k := orders[j][i]) is not None:
                    start[j] = start[i] - floor + k
                reached += [j] * (j in start)
    d = _evened(orders, floor, [start[i] for i in range(loop.n)])
    apart = [a - b for a, b in zip(d, used, strict=True)]
    return _in_units(loop, d, _scale(W, d)) if 2 ** (max(apart) - min(apart)) > WORTHWHILE else None


def has_noise(loop: Loop) -> bool:
    """Whether an entry of W is so small that it may stand for a zero, which no units could show."""
    level = to_fmpq(rounding_level(loop.n)) * to_fmpq(loop.scale[0])
    return any(0 < x <= level for x in _orders(loop)[0].entries())
