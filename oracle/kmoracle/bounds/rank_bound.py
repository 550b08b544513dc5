"""Lower bounds on the backward error from the nullities that Jordan blocks demand.

Let T be block bidiagonal, with k copies of M - λI on its diagonal and γI (γ ≠ 0) above it. T has
the nullity of (M - λI)^k, and replacing M by M+E changes T by ‖E‖₂ ≤ ‖E‖_F in the 2-norm. If that
made the nullity ν or more, then adding any matrix P of rank below ν would still leave it singular.
So ‖E‖_F ≥ 1/‖(T + P)⁻¹‖_F. Floats choose γ and P; balls give the inverse.

A change of the gain alone acts through B. If it is S·G, where the diagonal S holds the largest
entry of each row of F, the same argument gives ‖G‖_F ≥ 1/‖(T + P)⁻¹·diag(BS, ..., BS)‖_F.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb_mat, arb_mat
from numpy.typing import NDArray

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop

_MAX_SIZE = 1200  # rows of T


@dataclass(frozen=True)
class Nullity:
    """The demand that (M+E - λI)^power have at least this nullity."""

    pole: Scalar
    power: int
    nullity: int


@dataclass(frozen=True)
class RankBound:
    demand: Nullity
    link: float  # γ, in the loop's unit
    left: NDArray[Any]  # P = left·right, in the loop's unit
    right: NDArray[Any]
    bits: int
    size: Real  # at most ‖E‖ for every E that meets the demand
    gain_change: Real  # at most ‖G‖ for every change S·G of the gain that meets it


def _approx_matrix(loop: Loop, demand: Nullity, link: float) -> NDArray[Any]:
    shifted = loop.approx - loop.approx_pole(demand.pole) * np.eye(loop.n)
    size = loop.n * demand.power
    return np.kron(np.eye(demand.power), shifted) + link * np.eye(size, k=loop.n)


def estimate(loop: Loop, demand: Nullity, enough: float = np.inf) -> tuple[float, float]:
    """Roughly what `prove` will give, in the loop's unit, and the γ that gives it."""
    best = (0.0, 1.0)
    if loop.n * demand.power > _MAX_SIZE:
        return best
    for link in [1.0] if demand.power == 1 else [4.0**-k for k in range(1, 20)]:
        if link < best[0] or best[0] > enough:
            break
        values = np.linalg.svd(_approx_matrix(loop, demand, link), compute_uv=False)
        if values[-demand.nullity] < best[0]:
            break
        best = (float(values[-demand.nullity]), link)
    return best


def bordered(
    loop: Loop, demand: Nullity, link: float, left: NDArray[Any], right: NDArray[Any]
) -> arb_mat | acb_mat:
    """T + P in the loop's unit, at the working precision."""
    n, size, unit = loop.n, loop.n * demand.power, balls.real(loop.unit)
    kind = acb_mat if demand.pole.imag else arb_mat
    pole = balls.point(demand.pole) if demand.pole.imag else balls.real(demand.pole.real)
    shifted = ((kind(arb_mat(loop.M)) - kind(balls.identity(n)) * pole) / unit).tolist()
    rows = [[0] * k + row + [0] * (size - n - k) for k in range(0, size, n) for row in shifted]
    for i in range(size - n):
        rows[i][i + n] = link
    T = kind(rows)
    return T + balls.from_array(left) * balls.from_array(right) if left.size else T


def prove(loop: Loop, demand: Nullity, link: float, budget: Budget) -> RankBound | None:
    size = loop.n * demand.power
    if size > _MAX_SIZE or not budget.affords(balls.seconds(size, 96, demand.pole.imag != 0)):
        return None
    U, values, Vh = np.linalg.svd(_approx_matrix(loop, demand, link))
    kept = size - (demand.nullity - 1)
    left, right = U[:, kept:] * values[0], Vh[kept:]
    for bits in budget.precisions(96, 384):
        with balls.precision(bits):
            inverse = bordered(loop, demand, link, left, right).inv(nonstop=True)
            if (whole := balls.norm(inverse)).rel_accuracy_bits() > 10:
                unit, through = balls.real(loop.unit), balls.norm(inverse * _inputs(loop, demand))
                change = math.inf if through == 0 else balls.lower(unit / through.upper())
                return RankBound(demand, link, left, right, bits, balls.lower(unit / whole), change)
    return None


def _inputs(loop: Loop, demand: Nullity) -> arb_mat:
    """diag(BS, ..., BS)."""
    rows, gap, count = (loop.B * loop.gain_units).tolist(), [0] * loop.B.ncols(), demand.power
    return arb_mat([gap * k + row + gap * (count - 1 - k) for k in range(count) for row in rows])
