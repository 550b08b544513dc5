"""The rules for landing, from docs/verdict.md, in mpmath. They share no code with the product."""

from types import SimpleNamespace

import mpmath
import numpy as np
from proofs import truth
from proofs.truth import mp


def discs(poles, tol, time, atol=0):
    """The limits of each pole, when no blocks are requested."""
    tol, values = mp(tol), [mp(pole) for pole in poles]
    origin = 1 if time == "discrete" else 0

    def span(z):
        return abs(z - origin) or min((abs(w - origin) for w in values if w != origin), default=1)

    def size(z):
        return max(1, abs(z)) if origin else span(z)

    floor = max(origin, *map(abs, values)) / mpmath.mpf(10) ** 12
    least = max(floor, mp(atol)) if tol else 0

    def radius(z, order):
        limit = size(z) * mpmath.root(tol, order)
        if margin(z, time) > floor:
            limit = min(limit, margin(z, time) * mpmath.root(min(1, 1000 * tol), order))
        elif origin:
            limit = min(limit, span(z) * mpmath.root(min(1, 1000 * tol), order))
        return max(limit, least)

    def drift(z):
        if len(set(poles)) == len(poles):
            return radius(z, 1)
        return min(radius(z, 1), max(least, 10 * tol * span(z)))

    return [
        SimpleNamespace(
            centre=z,
            origin=origin,
            side=time if margin(z, time) > floor else None,
            radius=radius(z, values.count(z)),
            tolerance=radius(z, 1),
            span=span(z),
            drift=drift(z),
        )
        for z in values
    ]


def margin(z, time):
    return 1 - abs(z) if time == "discrete" else -mpmath.re(z)


def lands_on(z, disc, radius):
    return abs(z - disc.centre) <= radius and (not disc.side or margin(z, disc.side) > 0)


def expanded(roots):
    """∏(x - root), highest power first."""
    p = np.array([mpmath.mpf(1)], object)
    for root in roots:
        p = np.convolve(p, np.array([1, -root], object))
    return p


def allowance(discs):
    return expanded(-d.span - d.drift for d in discs) - expanded(-d.span for d in discs)


def coefficient_errors(roots, discs):
    origin = discs[0].origin
    return abs(expanded(z - origin for z in roots) - expanded(d.centre - origin for d in discs))


def lands(roots, discs):
    def fit(limit):
        table = [{k for k, d in enumerate(discs) if lands_on(z, d, vars(d)[limit])} for z in roots]
        return truth.can_match(table)

    within_allowance = all(coefficient_errors(roots, discs) <= allowance(discs))
    return fit("radius") and (within_allowance or fit("tolerance"))


def freedom(discs, z):
    """How far the discs, or else the allowance, let the requested polynomial move at z."""
    gaps = [abs(z - d.centre) for d in discs]
    in_discs = mpmath.fprod(gap + d.radius for gap, d in zip(gaps, discs, strict=True))
    in_coefficients = mpmath.polyval(list(allowance(discs)), abs(z - discs[0].origin))
    return min(in_discs - mpmath.fprod(gaps), in_coefficients)


def region_margins(z, limits, time):
    """How far z is within each limit of a region. It is inside if all are positive."""
    s = z
    if time == "discrete":
        s = mpmath.log(z) if z else -mpmath.inf
    margins = {}
    if "decay" in limits:
        margins["decay"] = -mpmath.re(s) - mp(limits["decay"])
    if "damping" in limits:
        damping = 1 if s == -mpmath.inf else -mpmath.re(s) / (abs(s) or 1)
        margins["damping"] = damping - mp(limits["damping"])
    if "radius" in limits:
        margins["disc"] = mp(limits["radius"]) - abs(z - mp(limits.get("centre", 0)))
    return margins
