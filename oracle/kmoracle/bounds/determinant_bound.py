"""A lower bound on the backward error from the characteristic polynomial at one point.

Let R = (zI - M)⁻¹, and let p and t be the characteristic polynomials of M and M+E. Then
t(z)/p(z) = det(I - RE). The singular values of RE add up to at most s = ‖R‖_F‖E‖_F, so
d = |t(z)/p(z) - 1| ≤ exp(s) - 1 ≤ s/(1 - s) if s < 1. Either way ‖E‖_F ≥ d / ((1 + d)‖R‖_F).

At a requested pole this is the smallest singular value of M - λI, and far away it is the trace.
Points in between see what both miss. Any z gives a bound; `search` proposes a good one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.arithmetic.scalars import EPS, Real, Scalar
from kmoracle.bounds.loop import Loop

_GAP_BITS = balls.SHARP_BITS + 2  # of d, below which the bound cannot come out sharp
_SMALL_DEFECT = 1e-3  # of a float64 inverse. Any below 1 gives a bound, but a looser one.


@dataclass(frozen=True)
class DeterminantBound:
    point: Scalar
    bits: int
    size: Real  # at most ‖E‖ for every E that gives M+E the requested poles


def prove(
    loop: Loop, point: Scalar, achieved: Sequence[acb], budget: Budget
) -> DeterminantBound | None:
    """The bound at this point. ``achieved`` holds a ball around each eigenvalue of M."""
    for bits in budget.precisions(128, 8192):
        with balls.precision(bits):
            gap = abs(ratio(loop, achieved, balls.point(point), budget))
            if gap.rel_accuracy_bits() < _GAP_BITS:
                continue
            bound = gap / (1 + gap) / _resolvent_norm(loop, point, bits, budget)
            if balls.is_sharp(bound):
                return DeterminantBound(point, bits, balls.lower(bound))
    return None


def ratio(loop: Loop, achieved: Sequence[acb], z: acb, budget: Budget) -> acb:
    """t(z)/p(z) - 1, from the exact polynomial if the loop is small or its roots too blurred."""
    if loop.n > costs.SMALL_LOOP:
        product = acb(1)
        for pole, root in zip(loop.poles, achieved, strict=True):
            product *= (z - balls.point(pole)) / (z - root)
        found = product - 1
        if balls.is_very_sharp(found) or not budget.affords(loop.charpoly_seconds()):
            return found
    return acb_poly(loop.target - loop.charpoly)(z) / acb_poly(loop.charpoly)(z)


def _resolvent_norm(loop: Loop, point: Scalar, bits: int, budget: Budget) -> arb:
    """At least ‖R‖_F, or NaN."""
    if loop.n > costs.MEDIUM_LOOP:
        size = _float_resolvent(loop, point)
        if size.is_finite():
            return size
    if not budget.affords(costs.ball_inverse(loop.n, bits, is_complex=True)):
        return arb.nan()
    shifted = acb_mat(balls.identity(loop.n)) * balls.point(point) - acb_mat(arb_mat(loop.M))
    return balls.norm(shifted.inv(nonstop=True))


def _float_resolvent(loop: Loop, point: Scalar) -> arb:
    """The same from float64, with zI - M = X + jY as the real matrix Z = [[X, -Y], [Y, X]].

    If ‖PZ - I‖ ≤ d < 1, then ‖Z⁻¹‖ ≤ ‖P‖/(1 - d). Z⁻¹ holds each entry of R twice.
    """
    z = complex(loop.approx_pole(point))
    head, tail = loop.split
    shift = np.kron([[z.real, -z.imag], [z.imag, z.real]], np.eye(loop.n))
    Z = FloatBall(shift, EPS * np.abs(shift))  # z was rounded
    Z += FloatBall.of(np.kron(-np.eye(2), head))
    Z += FloatBall(np.kron(-np.eye(2), tail.mid), np.kron(np.eye(2), tail.rad))
    try:
        P = FloatBall.of(np.linalg.inv(Z.mid))
    except np.linalg.LinAlgError:
        return arb.nan()
    defect = (P @ Z).distance_to_identity()
    if not defect < _SMALL_DEFECT:
        return arb.nan()
    size = P.norm() / (1 - defect) / arb(2).sqrt()
    return (size / balls.real(loop.unit)).upper()
