"""How far a root lies inside a region, and an exact test for roots on its boundary.

Each boundary has a mirror map that takes its points to their conjugates, and takes no inside point
to another: z → -2d - z for a decay rate, inversion for a circle, and the turn by twice the cone's
angle for a damping ratio. So a real polynomial that shares a root with its mirror image has a root
that is not inside, and one that does not has none on the boundary, which balls then show.

The other boundaries of discrete time hold no algebraic point but 1 and 0, by the theorems of
Lindemann and of Gelfond and Schneider.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from flint import acb, arb, fmpq, fmpq_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import to_fmpq
from kmoracle.arithmetic.scalars import Real
from kmoracle.problem.region import Region
from kmoracle.problem.time_domain import CONTINUOUS

Range = tuple[Real, Real]


def _ends(x: arb, least: Real = -math.inf, most: Real = math.inf) -> Range:
    if not x.is_finite():
        return least, most
    return max(balls.midpoint(x.lower()), least), min(balls.midpoint(x.upper()), most)


def _rate_and_damping(z: acb, time: str) -> tuple[Range, Range]:
    """A pole at the origin of continuous time, or at 1 in discrete time, has no damping."""
    if time == CONTINUOUS:
        rate, size = -z.real, abs(z)
    elif z.contains(0):
        if z == 0:
            return (math.inf, math.inf), (1, 1)
        least = -abs(z).upper().log()
        worst = _ends(least / abs(acb(least, arb.pi())), -1)[0] if least >= 0 else -1
        return (_ends(least)[0], math.inf), (worst, 1)
    else:
        rate = -abs(z).log()
        size = abs(acb(rate, arb.pi() - abs((-z).arg()) if z.real < 0 else abs(z.arg())))
    return _ends(rate), (0, 0) if size == 0 else _ends(rate / size, -1, 1)


def margins(z: acb, region: Region, time: str) -> dict[str, Range]:
    """For each limit, bounds on how far the point is within it. It is inside if all are above 0."""
    rate, damping = _rate_and_damping(z, time)
    found = {}
    for name, (low, high) in (("decay", rate), ("damping", damping)):
        if (limit := getattr(region, name)) is not None:
            found[name] = low - Fraction(limit), high - Fraction(limit)
    if region.radius is not None:
        found["disc"] = _ends(balls.real(region.radius) - abs(z - balls.real(region.centre)))
    return found


def is_inside(ranges: Iterable[Range]) -> bool | None:
    lows, highs = zip(*ranges, strict=True)
    return min(lows) > 0 or (False if min(highs) <= 0 else None)


def touches(polynomial: fmpq_poly, region: Region, limit: str, time: str) -> bool:
    """Whether the polynomial shares a root with its mirror image in this boundary."""
    if limit == "disc":
        mirror = _inverted(polynomial, to_fmpq(region.centre), to_fmpq(region.radius))
    elif time != CONTINUOUS:
        mirror = (
            fmpq_poly([1]) if getattr(region, limit) else _inverted(polynomial, fmpq(0), fmpq(1))
        )
    elif limit == "decay":
        mirror = polynomial(fmpq_poly([-2 * to_fmpq(region.decay), -1]))
    else:
        mirror = _turned(polynomial, 2 * to_fmpq(region.damping) ** 2 - 1)
    return polynomial.gcd(mirror).degree() > 0


def _inverted(p: fmpq_poly, centre: fmpq, radius: fmpq) -> fmpq_poly:
    about = p(fmpq_poly([centre, radius**2]))
    return fmpq_poly(about.coeffs()[::-1])(fmpq_poly([-centre, 1]))


def _turned(p: fmpq_poly, cosine: fmpq) -> fmpq_poly:
    """p(wx)·p(x/w), for w on the unit circle. With wᵏ = a + b·w, it is rational."""
    a, b, first, second = fmpq(1), fmpq(0), [], []
    for coefficient in p.coeffs():
        first.append(coefficient * a)
        second.append(coefficient * b)
        a, b = -b, a + 2 * cosine * b
    u, v = fmpq_poly(first), fmpq_poly(second)
    return u * u + 2 * cosine * u * v + v * v
