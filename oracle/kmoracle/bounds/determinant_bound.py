"""A lower bound on the backward error from the characteristic polynomial at one point.

Let R = (zI - M)⁻¹, and let p and t be the characteristic polynomials of M and M+E. Then
t(z)/p(z) = det(I - RE). The singular values of RE add up to at most s = ‖R‖_F‖E‖_F, so
d = |t(z)/p(z) - 1| ≤ exp(s) - 1 ≤ s/(1 - s) if s < 1. Either way ‖E‖_F ≥ d / ((1 + d)‖R‖_F).

At a requested pole this is the smallest singular value of M - λI, and far away it is the trace.
Points in between see what both miss. Floats choose z; balls give the bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat
from numpy.typing import NDArray

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.arithmetic.scalars import EPS, Real, Scalar, from_parts
from kmoracle.bounds.loop import Loop

_DIRECTIONS = np.exp(1j * np.array([0.35, 1.6, 2.8]))
_MOST_POINTS = 400


@dataclass(frozen=True)
class DeterminantBound:
    point: Scalar
    bits: int
    size: Real  # at most ‖E‖ for every E that gives M+E the requested poles


def _candidates(
    poles: NDArray[np.complex128], shifts: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """Points around the poles that moved most, and circles of all sizes around the spectrum."""
    near = []
    for index in np.argsort(-np.abs(shifts)):
        centre = complex(poles[index].real, abs(poles[index].imag))
        radii = max(abs(shifts[index]), 1e-15 * abs(centre)) * np.array([1e-3, 3.0, 30.0])
        near += list((centre + np.outer(radii, _DIRECTIONS)).ravel())
    middle = poles.mean().real
    spread = max(np.abs(poles - middle).max(), np.abs(shifts).max(), 1e-12)
    radii = np.geomspace(spread / 8, 16.0, 24)
    far = (middle + np.outer(radii, _DIRECTIONS)).ravel()
    return np.array(
        [*far, *dict.fromkeys(near)][: min(_MOST_POINTS, 80 + 10**6 // len(poles) ** 2)]
    )


def _precise_gaps(loop: Loop, points: NDArray[np.complex128]) -> NDArray[np.float64]:
    """d at each point, over a common factor. It is for an E that float64 cannot see."""
    with balls.precision(512):
        error, own = acb_poly(loop.target - loop.charpoly), acb_poly(loop.charpoly)
        gaps = [abs(error(z) / own(z)) for z in (acb(w) * balls.real(loop.unit) for w in points)]
        factor = min(x.mid() for x in gaps if x.is_finite())
        return np.array([1e-100 * float(x / factor) for x in gaps])


def choose_point(
    loop: Loop, achieved: Sequence[acb], budget: Budget, *, precise: bool = False
) -> Scalar | None:
    """The most promising z, given the eigenvalue matched to each requested pole."""
    poles = np.array([loop.approx_pole(pole) for pole in loop.poles], dtype=complex)
    with balls.precision(128):
        unit = balls.real(loop.unit)
        pairs = zip(achieved, loop.poles, strict=True)
        shifts = np.array([complex((root - balls.point(pole)) / unit) for root, pole in pairs])
    best, chosen = 0.0, None
    with np.errstate(all="ignore"):
        points = _candidates(poles, shifts)
        gaps = np.abs(np.prod(1 + shifts / (points[:, None] - poles - shifts), axis=1) - 1)
        gaps = _precise_gaps(loop, points) if precise else gaps
        for z, gap in zip(points, np.nan_to_num(gaps, posinf=1e300), strict=True):
            # 1/‖R‖ is at most the distance to an eigenvalue, which rules most points out.
            if gap / (1 + gap) * np.abs(z - poles - shifts).min() <= 1.1 * best:
                continue
            if chosen is not None and (budget.remaining <= 0 or (loop.n > 40 and best > 1e-10)):
                break
            try:
                resolvent = np.linalg.inv(z * np.eye(loop.n) - loop.approx)
            except np.linalg.LinAlgError:
                continue
            score = gap / (1 + gap) / np.linalg.norm(resolvent)
            if score > best:
                best, chosen = score, z
    if chosen is None:
        return None
    return from_parts(Fraction(chosen.real) * loop.unit, Fraction(chosen.imag) * loop.unit)


def ratio(loop: Loop, achieved: Sequence[acb], z: acb, budget: Budget) -> acb:
    """t(z)/p(z) - 1, from balls around the eigenvalues unless they are too wide for it."""
    if "charpoly" not in vars(loop):
        pairs = zip(loop.poles, achieved, strict=True)
        found = (
            prod(((z - balls.point(pole)) / (z - root) for pole, root in pairs), start=acb(1)) - 1
        )
        if found.rel_accuracy_bits() > 20 or not budget.affords(loop.charpoly_seconds()):
            return found
    return acb_poly(loop.target - loop.charpoly)(z) / acb_poly(loop.charpoly)(z)


def _float_resolvent(loop: Loop, point: Scalar) -> arb:
    """A bound on ‖R‖_F from float64, with zI - M as the real matrix [[X, -Y], [Y, X]]."""
    z, (M, rest), unit = complex(loop.approx_pole(point)), loop.split, np.eye(loop.n)
    shift = np.kron([[z.real, -z.imag], [z.imag, z.real]], unit)
    Z = FloatBall(shift, EPS * np.abs(shift)) + FloatBall.of(np.kron(-np.eye(2), M))
    Z += FloatBall(np.kron(-np.eye(2), rest.mid), np.kron(np.eye(2), rest.rad))
    try:
        P = FloatBall.of(np.linalg.inv(Z.mid))
    except np.linalg.LinAlgError:
        return arb.nan()
    defect = (P @ Z + FloatBall.of(-np.eye(2 * loop.n))).norm()
    size = P.norm() / (1 - defect) / arb(2).sqrt() / balls.real(loop.unit)
    return size.upper() if defect < 1e-3 else arb.nan()


def prove(
    loop: Loop, point: Scalar, achieved: Sequence[acb], budget: Budget
) -> DeterminantBound | None:
    for bits in budget.precisions(128, 8192):
        with balls.precision(bits):
            z = balls.point(point)
            gap = abs(ratio(loop, achieved, z, budget))
            if gap.rel_accuracy_bits() < 12:
                continue
            size = _float_resolvent(loop, point) if loop.n > 20 else arb.nan()
            if not size.is_finite() and budget.affords(balls.seconds(loop.n, bits, True)):
                shifted = acb_mat(balls.identity(loop.n)) * z - acb_mat(arb_mat(loop.M))
                size = balls.norm(shifted.inv(nonstop=True))
            if (bound := gap / (1 + gap) / size).rel_accuracy_bits() > 10:
                return DeterminantBound(point, bits, balls.lower(bound))
    return None
