"""Points near the roots of a polynomial, where FLINT alone is slow. Nothing here is trusted."""

from collections.abc import Sequence

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget

_NEWTON_STEPS = 20
_SWEEPS = 80  # of Aberth's method. A cluster of float64 data takes about twenty.
_MOST_BITS = 2**15  # which separate a cluster of 500 roots that are a rounding error apart
_SAME_GUESS = 1e-9  # of the largest: guesses this close may stand for one repeated root
_NUDGE = 1e-14  # of the largest: about the error of a float64 guess
_OFFSET = fmpq(5, 7)  # an arbitrary factor, which is unlikely to make another multiple root


def refined(polynomial: fmpq_poly, guesses: Sequence[acb], bits: int) -> list[acb] | None:
    """Newton's method from each guess, to this many bits; None if one does not converge.

    The guesses come in conjugate pairs, and so do the points.
    """
    p = acb_poly(polynomial)
    slope = p.derivative()
    points = []
    for guess in guesses:
        if guess.imag.mid() < 0:
            continue
        point = _newton(p, slope, guess.mid(), bits)
        if point is None:
            return None
        points.append(point)
        if point.imag != 0:
            points.append(point.conjugate())
    return points


def _newton(p: acb_poly, slope: acb_poly, z: acb, bits: int) -> acb | None:
    for _ in range(_NEWTON_STEPS):
        step = p(z) / slope(z)
        if (p.degree() * abs(step)).upper() <= abs(z) * arb((1, -bits)):
            return z
        z = (z - step).mid()
    return None


def repelled(
    polynomial: fmpq_poly, guesses: Sequence[acb], bits: int, budget: Budget
) -> tuple[list[acb], int] | None:
    """Points at simple, nonzero roots to this many bits, and the precision that it took.

    Newton's method loses roots in a cluster, since several guesses run to one root. In Aberth's
    method the points repel each other. Unlike FLINT's, it can be stopped: it raises OutOfTime.
    """
    n = polynomial.degree()
    working = bits + 4 * n + 64
    with balls.precision(working):
        points = _starts(polynomial, guesses)
    moving = set(range(n))
    for _ in range(_SWEEPS):
        budget.require(costs.root_sweep(n, working), "separating the roots")
        with balls.precision(working):
            is_precise = _sweep(acb_poly(polynomial), points, moving, bits)
            if not moving:
                return _mirrored(points, bits), working
        if not is_precise:
            working *= 2
        if working > _MOST_BITS:
            break
    return None


def _starts(polynomial: fmpq_poly, guesses: Sequence[acb]) -> list[acb]:
    """One guess for each root of a factor, nudged so that none is real and no two are equal."""
    p = acb_poly(polynomial)
    slope = p.derivative()
    size = max(abs(guess).mid() for guess in guesses)
    apart: list[acb] = []
    close: list[acb] = []
    for guess in sorted(guesses, key=lambda z: float(abs(p(z) / slope(z) / size))):
        if any(abs(guess - other) < size * _SAME_GUESS for other in apart):
            close.append(guess)
        else:
            apart.append(guess)
    chosen = [*apart, *close][: p.degree()]
    nudges = _NUDGE * np.exp(1j * np.arange(1, len(chosen) + 1))
    return [(z + size * acb(nudge)).mid() for z, nudge in zip(chosen, nudges, strict=True)]


def _sweep(p: acb_poly, points: list[acb], moving: set[int], bits: int) -> bool:
    """Move each point once, and drop those that have arrived. False if the precision fell short."""
    slope = p.derivative()
    is_precise = True
    for i in sorted(moving):
        z = points[i]
        newton = p(z) / slope(z)
        if p.degree() * abs(newton) <= abs(z) * balls.power_of_two(-bits):
            moving.remove(i)
        elif not balls.is_sharp(newton):
            is_precise = False
        else:
            with balls.precision(64):  # the others only steer
                others = points[:i] + points[i + 1 :]
                repulsion = sum((1 / (z - other) for other in others), acb(0)).mid()
            points[i] = (z - newton / (1 - newton * repulsion)).mid()
    return is_precise


def _mirrored(points: list[acb], bits: int) -> list[acb]:
    """The same points, with those at real roots made real, and the pairs made exact."""
    found = []
    for z in points:
        if abs(z.imag) <= abs(z) * balls.power_of_two(-bits):
            found.append(acb(z.real))
        elif z.imag > 0:
            found += [z, z.conjugate()]
    return found


def stand_ins(monic: fmpq_poly, blur: int) -> list[acb]:
    """The roots of the polynomial once its last coefficient is moved by a share of 2^-blur.

    FLINT needs time exponential in the bits that separate two roots, so a gain with a thousand
    correct digits would keep it busy for hours. The move pulls such roots apart.
    """
    shift = (acb_poly(monic).root_bound() ** monic.degree() * arb(2) ** -blur).mid()
    rounded = fmpq_poly([arb(c).mid().fmpq() for c in monic.coeffs()])
    moved = rounded + shift.fmpq() * _OFFSET
    return [root.mid() for root, _ in moved.complex_roots()]
