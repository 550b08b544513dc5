"""Choosing the point z at which `bounds.determinant_bound` is largest."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import acb, acb_poly

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import Array
from kmoracle.arithmetic.scalars import Scalar, from_parts
from kmoracle.bounds.loop import Loop

_DIRECTIONS = np.exp(1j * np.array([0.35, 1.6, 2.8]))  # three rays, clear of both axes
_NEAR_RADII = np.array([1e-3, 3.0, 30.0])  # around a pole, in units of how far it moved
_WORTH_AN_INVERSE = 1.1  # times the best so far, which a point must be able to beat
_FAR_ABOVE_ROUNDING = 1e-10  # in the loop's unit: a bound that is enough for a large loop


def choose(
    loop: Loop, achieved: Sequence[acb], budget: Budget, *, precise: bool = False
) -> Scalar | None:
    """The most promising z, given the eigenvalue matched to each requested pole.

    With ``precise`` it uses the exact polynomial, for an E that float64 cannot see.
    """
    poles = np.array([loop.approx_pole(pole) for pole in loop.poles], dtype=complex)
    with balls.precision(128):
        unit = balls.real(loop.unit)
        pairs = zip(achieved, loop.poles, strict=True)
        shifts = np.array([complex((root - balls.point(pole)) / unit) for root, pole in pairs])
    with np.errstate(all="ignore"):
        points = _candidates(poles, shifts)
        to_roots = points[:, None] - poles - shifts
        if precise:
            gaps = _precise_gaps(loop, points)
        else:
            gaps = np.abs(np.prod(1 + shifts / to_roots, axis=1) - 1)
        gaps = np.nan_to_num(gaps, posinf=1e300)
        z = _best(loop, points, gaps / (1 + gaps), np.abs(to_roots).min(axis=1), budget)
    if z is None:
        return None
    return from_parts(Fraction(z.real) * loop.unit, Fraction(z.imag) * loop.unit)


def _candidates(poles: Array, shifts: Array) -> Array:
    """Circles of all sizes around the spectrum, and points around the poles that moved most."""
    middle = poles.mean().real
    spread = max(np.abs(poles - middle).max(), np.abs(shifts).max(), 1e-12)
    far = middle + np.outer(np.geomspace(spread / 8, 16.0, 24), _DIRECTIONS).ravel()
    near = []
    for index in np.argsort(-np.abs(shifts)):
        centre = complex(poles[index].real, abs(poles[index].imag))
        moved = max(abs(shifts[index]), 1e-15 * abs(centre))
        near += list(centre + np.outer(moved * _NEAR_RADII, _DIRECTIONS).ravel())
    points = [*far, *dict.fromkeys(near)]
    return np.array(points[: costs.determinant_points(len(poles))])


def _precise_gaps(loop: Loop, points: Array) -> Array:
    """d at each point, times a common factor that brings it into the range of float64."""
    with balls.precision(512):
        error = acb_poly(loop.target - loop.charpoly)
        own = acb_poly(loop.charpoly)
        unscaled = [acb(z) * balls.real(loop.unit) for z in points]
        gaps = [abs(error(z) / own(z)) for z in unscaled]
        least = min(gap.mid() for gap in gaps if gap.is_finite())
        return np.array([1e-100 * float(gap / least) for gap in gaps])


def _best(
    loop: Loop, points: Array, shares: Array, distances: Array, budget: Budget
) -> complex | None:
    """The point with the largest share/‖R‖, where the share is d/(1 + d)."""
    best = 0.0
    chosen = None
    for z, share, distance in zip(points, shares, distances, strict=True):
        # 1/‖R‖ is at most the distance to an eigenvalue, which rules most points out.
        if share * distance <= _WORTH_AN_INVERSE * best:
            continue
        is_enough = loop.n > costs.LARGE_LOOP and best > _FAR_ABOVE_ROUNDING
        if chosen is not None and (is_enough or budget.expired):
            break
        try:
            resolvent = np.linalg.inv(z * np.eye(loop.n) - loop.approx)
        except np.linalg.LinAlgError:
            continue
        score = share / np.linalg.norm(resolvent)
        if score > best:
            best = score
            chosen = z
    return chosen
