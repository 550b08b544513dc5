"""The coordinates in which Jordan blocks are judged when the given ones are badly scaled.

If states are measured in very different units, a change that is tiny against ‖A‖ + ‖B‖‖F‖ can wipe
out the coupling inside a block, and a correctly rounded gain would seem to have other blocks.
Rounding errors are proportional to the entries of W = |A| + |B||F|, so W is balanced by powers of
two and its norm becomes the scale. The certificate checker repeats these steps exactly.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.balls import Ends
from kmoracle.arithmetic.rational import magnitudes
from kmoracle.bounds.loop import Loop, binary_order, largest_order

WORTHWHILE = 64  # balanced coordinates are used when they shrink the scale at least this much
_SWEEPS = 40  # the checker stops after as many, so that both reach the same exponents

Orders: TypeAlias = list[list[int | None]]  # the binary order of each entry, and None for a zero


@dataclass(frozen=True)
class Balance:
    loop: Loop  # D⁻¹MD, with the balanced scale
    exponents: list[int]  # of the diagonal of D


def balanced(loop: Loop) -> Balance | None:
    """The loop in balanced coordinates, or None if the given ones will do."""
    if _cannot_shrink(loop):
        return None
    W = _weights(loop)
    exponents = _evened(_orders(W), largest_order(loop.poles), [0] * loop.n)
    scale = _scale(W, exponents)
    if 0 < WORTHWHILE * scale.high <= loop.scale.low:
        return _in_units(loop, exponents, scale)
    return None


def canonical(loop: Loop, used: list[int]) -> Balance | None:
    """The loop in coordinates that owe nothing to the given units; None if ``used`` is near them.

    Balancing only shrinks, so it leaves a coupling that the units have made small. Here it starts
    from the units that give the couplings of a spanning tree the size of the poles.
    """
    W = _weights(loop)
    orders = _orders(W)
    floor = largest_order(loop.poles)
    exponents = _evened(orders, floor, _tree_exponents(orders, floor))
    apart = [own - other for own, other in zip(exponents, used, strict=True)]
    if 2 ** (max(apart) - min(apart)) > WORTHWHILE:
        return _in_units(loop, exponents, _scale(W, exponents))
    return None


def _cannot_shrink(loop: Loop) -> bool:
    """Quick, for a large loop. No scaling changes WᵢⱼWⱼᵢ, so ‖D⁻¹WD‖² is at least their sum."""
    if loop.as_floats is None:
        return False
    A, B, F = map(np.abs, loop.as_floats)
    W = A + B @ F
    least = float(np.sqrt((W * W.T).sum())) / 2  # the half is ample for rounding
    return WORTHWHILE * least > loop.scale.low


def _weights(loop: Loop) -> fmpq_mat:
    return magnitudes(loop.A) + magnitudes(loop.B) * magnitudes(loop.F)


def _orders(W: fmpq_mat) -> Orders:
    return [[binary_order(x) if x else None for x in row] for row in W.tolist()]


def _evened(orders: Orders, floor: int, start: list[int]) -> list[int]:
    """Even out the largest entry of each row and column, but none below the size of the poles."""
    d = start.copy()
    n = len(d)
    for _ in range(_SWEEPS):
        before = d.copy()
        for i in range(n):
            row = [k + d[j] - d[i] for j in range(n) if (k := orders[i][j]) is not None]
            column = [k + d[i] - d[j] for j in range(n) if (k := orders[j][i]) is not None]
            imbalance = max([floor, *row]) - max([floor, *column])
            d[i] += int(imbalance / 2)  # towards zero, so that an imbalance of 1 is left alone
        if d == before:
            break
    return d


def _tree_exponents(orders: Orders, floor: int) -> list[int]:
    """Exponents that give each coupling of a breadth-first spanning forest the order ``floor``."""
    n = len(orders)
    exponents: dict[int, int] = {}
    for root in range(n):
        if root in exponents:
            continue
        exponents[root] = 0
        queue = [root]
        for i in queue:  # which grows as states are reached
            for j in range(n):
                if j in exponents:
                    continue
                if (forward := orders[i][j]) is not None:
                    exponents[j] = exponents[i] + floor - forward
                    queue.append(j)
                elif (backward := orders[j][i]) is not None:
                    exponents[j] = exponents[i] - floor + backward
                    queue.append(j)
    return [exponents[i] for i in range(n)]


def _scale(W: fmpq_mat, exponents: list[int]) -> Ends:
    """Bounds on ‖D⁻¹WD‖."""
    with balls.precision(96):
        return balls.ends(balls.norm(arb_mat(_rescaled(W, exponents, exponents))))


def _in_units(loop: Loop, exponents: list[int], scale: Ends) -> Balance:
    inputs = [0] * loop.B.ncols()  # they keep their units
    A = _rescaled(loop.A, exponents, exponents)
    B = _rescaled(loop.B, exponents, inputs)
    F = _rescaled(loop.F, inputs, exponents)
    return Balance(Loop((A, B, F), loop.poles, scale), exponents)


def _rescaled(X: fmpq_mat, rows: list[int], columns: list[int]) -> fmpq_mat:
    """Each entry times 2 to its column's exponent, and divided by 2 to its row's."""
    two = fmpq(2)
    return fmpq_mat(
        [
            [x * two ** (c - r) for x, c in zip(row, columns, strict=True)]
            for row, r in zip(X.tolist(), rows, strict=True)
        ]
    )
