"""The coordinates in which Jordan blocks are judged.

Rounding errors are proportional to the entries of W = |A| + |B||F|. So W is balanced by powers of
two, and its norm becomes the scale. The steps are part of the rules, and the oracle takes the same.
"""

from dataclasses import dataclass

from .algebra import binary_order, magnitudes, norm_range, plus, times
from .plant import Loop
from .reading import Matrix, Number, Q, Range

_SWEEPS = 40
_WORTHWHILE = 64  # the factor by which the scale must shrink, or else the given coordinates stay


@dataclass(frozen=True)
class Balance:
    exponents: list[int]  # state i is divided by 2 to this power
    scale: Range


def rescaled(X: Matrix, exponents: list[int]) -> Matrix:
    """D⁻¹XD, for D = diag(2^exponents)."""
    return [
        [x * Q(2) ** (exponents[j] - exponents[i]) for j, x in enumerate(row)]
        for i, row in enumerate(X)
    ]


def exponents(W: Matrix, poles: list[Number]) -> list[int]:
    """Even out the largest entry of each row and column, but none below the size of the poles."""
    floor = max((binary_order(x) for pole in poles for x in pole if x), default=0)
    d = [0] * len(W)
    for _ in range(_SWEEPS):
        for i in range(len(W)):
            in_row = [binary_order(x) + d[j] - d[i] for j, x in enumerate(W[i]) if x]
            in_column = [binary_order(row[i]) + d[i] - d[j] for j, row in enumerate(W) if row[i]]
            imbalance = max([floor, *in_row]) - max([floor, *in_column])
            d[i] += int(imbalance / 2)  # towards zero
    return d


def balance(loop: Loop, poles: list[Number]) -> Balance | None:
    plant = loop.plant
    W = plus(magnitudes(plant.A), times(magnitudes(plant.B), magnitudes(loop.F)))
    d = exponents(W, poles)
    scale = norm_range(rescaled(W, d))
    if 0 < _WORTHWHILE * scale.high <= loop.scale.low:
        return Balance(d, scale)
    return None
