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

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop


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


def prove(loop: Loop, demand: Nullity, link: float, budget: Budget) -> RankBound | None:
    """The bound for γ = ``link``, in the loop's unit. None if T + P is not shown invertible."""
    size = loop.n * demand.power
    seconds = costs.ball_inverse(size, 96, is_complex=demand.pole.imag != 0)
    if link == 0 or size > costs.MOST_RANK_ROWS or not budget.affords(seconds):
        return None
    left, right = _approx_border(loop, demand, link)
    for bits in budget.precisions(96, 384):
        with balls.precision(bits):
            inverse = bordered(loop, demand, link, left, right).inv(nonstop=True)
            whole = balls.norm(inverse)
            if not balls.is_sharp(whole):
                continue
            unit = balls.real(loop.unit)
            through_gain = balls.norm(inverse * _inputs(loop, demand))
            gain_change: Real = math.inf  # if no change of the gain acts at all
            if not through_gain.is_zero():
                gain_change = balls.lower(unit / through_gain.upper())
            bound = balls.lower(unit / whole)
            return RankBound(demand, link, left, right, bits, bound, gain_change)
    return None


def approx_matrix(loop: Loop, demand: Nullity, link: float) -> NDArray[Any]:
    """T in the loop's unit, rounded."""
    diagonal = np.kron(np.eye(demand.power), loop.approx_shifted(demand.pole))
    return diagonal + link * np.eye(len(diagonal), k=loop.n)


def _approx_border(loop: Loop, demand: Nullity, link: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The factors of a P that lifts the ν - 1 least singular values of T, and so has that rank."""
    U, values, Vh = np.linalg.svd(approx_matrix(loop, demand, link))
    kept = len(values) - (demand.nullity - 1)
    return U[:, kept:] * values[0], Vh[kept:]


def bordered(
    loop: Loop, demand: Nullity, link: float, left: NDArray[Any], right: NDArray[Any]
) -> arb_mat | acb_mat:
    """T + P in the loop's unit, at the working precision."""
    n = loop.n
    if demand.pole.imag:
        kind = acb_mat
        pole = balls.point(demand.pole)
    else:
        kind = arb_mat
        pole = balls.real(demand.pole.real)
    shifted = (kind(arb_mat(loop.M)) - kind(balls.identity(n)) * pole) / balls.real(loop.unit)
    rows = _repeated(shifted.tolist(), demand.power)
    for i in range(len(rows) - n):
        rows[i][i + n] = link
    T = kind(rows)
    if left.size == 0:
        return T
    return T + balls.from_array(left) * balls.from_array(right)


def _inputs(loop: Loop, demand: Nullity) -> arb_mat:
    """diag(BS, ..., BS)."""
    return arb_mat(_repeated((loop.B * loop.gain_units).tolist(), demand.power))


def _repeated(block: list[list[Any]], count: int) -> list[list[Any]]:
    """The rows of a block diagonal matrix with this many copies of the block."""
    zeros = [0] * len(block[0])
    return [zeros * k + row + zeros * (count - 1 - k) for k in range(count) for row in block]
