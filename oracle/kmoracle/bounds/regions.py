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
from kmoracle.arithmetic.scalars import Real, squared_modulus
from kmoracle.problem.region import Region
from kmoracle.problem.time_domain import CONTINUOUS
from kmoracle.roots.enclosure import Root

Range = tuple[Real, Real]

_SHRINK = Fraction(3, 4)  # of a box, at each try to fit it beside the spiral of a damping ratio
_MOST_SHRINKS = 300


def stability_margin(root: Root, time: str) -> arb:
    """How far it lies on the stable side."""
    if time == CONTINUOUS:
        return -root.ball.real
    return 1 - abs(root.ball)


def is_stable(root: Root, time: str) -> bool | None:
    if root.exact is not None and time == CONTINUOUS:
        return root.exact.real < 0
    if root.exact is not None:
        return squared_modulus(root.exact) < 1
    margin = stability_margin(root, time)
    if margin > 0:
        return True
    if margin <= 0:
        return False
    return None


def _ends(x: arb, least: Real = -math.inf, most: Real = math.inf) -> Range:
    """The ends of a ball, for a quantity that is known to lie between these."""
    if not x.is_finite():
        return least, most
    return max(balls.midpoint(x.lower()), least), min(balls.midpoint(x.upper()), most)


def _rate_and_damping(z: acb, time: str) -> tuple[Range, Range]:
    """A pole at the origin of continuous time, or at 1 in discrete time, has no damping."""
    if time == CONTINUOUS:
        rate = -z.real
        speed = abs(z)
    elif z.contains(0):
        return _near_deadbeat(z)
    else:
        rate = -abs(z).log()
        speed = abs(acb(rate, _angle(z)))
    if speed == 0:
        return _ends(rate), (0, 0)
    return _ends(rate), _ends(rate / speed, -1, 1)


def _angle(z: acb) -> arb:
    """|arg z|. FLINT's arg jumps on the negative axis, so there it is taken of -z."""
    if z.real < 0:
        return arb.pi() - abs((-z).arg())
    return abs(z.arg())


def _near_deadbeat(z: acb) -> tuple[Range, Range]:
    """For a ball about 0. Its worst point is on its rim, at the angle π."""
    if z == 0:
        return (math.inf, math.inf), (1, 1)
    slowest = -abs(z).upper().log()
    least_damping: Real = -1
    if slowest >= 0:
        least_damping = _ends(slowest / abs(acb(slowest, arb.pi())), -1)[0]
    return (_ends(slowest)[0], math.inf), (least_damping, 1)


def margins(z: acb, region: Region, time: str) -> dict[str, Range]:
    """For each limit, bounds on how far the point is within it. It is inside if all are above 0."""
    rate, damping = _rate_and_damping(z, time)
    found = {}
    if region.decay is not None:
        found["decay"] = _less(rate, region.decay)
    if region.damping is not None:
        found["damping"] = _less(damping, region.damping)
    if region.radius is not None:
        found["disc"] = _ends(balls.real(region.radius) - abs(z - balls.real(region.centre)))
    return found


def _less(value: Range, limit: Real) -> Range:
    return value[0] - Fraction(limit), value[1] - Fraction(limit)


def is_inside(ranges: Iterable[Range]) -> bool | None:
    lows, highs = zip(*ranges, strict=True)
    if min(lows) > 0:
        return True
    if min(highs) <= 0:
        return False
    return None


def clearance(z: acb, region: Region, time: str) -> Real:
    """A lower bound on the distance of the point from the region's boundary, from either side.

    From inside, that is the distance to the nearest limit. From outside, the boundary is at least
    as far as any limit that the point breaks.
    """
    ranges = margins(z, region, time)
    if is_inside(ranges.values()):
        return min(_distance(z, region, time, name, low) for name, (low, _) in ranges.items())
    broken = [(name, -high) for name, (_, high) in ranges.items() if high < 0]
    return max((_distance(z, region, time, name, gap) for name, gap in broken), default=0)


def _distance(z: acb, region: Region, time: str, limit: str, gap: Real) -> Real:
    """A lower bound on the distance to one limit, whose margin is at least ``gap`` in size."""
    if limit == "disc" or (limit == "decay" and time == CONTINUOUS):
        return gap
    if limit == "decay":
        return balls.lower(abs(balls.real(-region.decay).exp() - abs(z)))
    if time == CONTINUOUS:  # the ratio is a cosine, so the angle differs by at least the gap
        return balls.lower(abs(z) * balls.real(min(gap, 1)).sin())
    return _distance_to_spiral(z, Region(damping=region.damping), time)


def _distance_to_spiral(z: acb, region: Region, time: str) -> Real:
    """The half-width of a box about the point that lies wholly on one side."""
    width = balls.lower(abs(1 - z))
    for _ in range(_MOST_SHRINKS):
        low, high = margins(Root(z).widened(width), region, time)["damping"]
        if low > 0 or high < 0:
            return width
        width *= _SHRINK
    return 0


def touches(polynomial: fmpq_poly, region: Region, limit: str, time: str) -> bool:
    """Whether the polynomial shares a root with its mirror image in this boundary."""
    if limit == "disc":
        mirror = _inverted(polynomial, to_fmpq(region.centre), to_fmpq(region.radius))
    elif time == CONTINUOUS and limit == "decay":
        mirror = polynomial(fmpq_poly([-2 * to_fmpq(region.decay), -1]))
    elif time == CONTINUOUS:
        mirror = _turned(polynomial, 2 * to_fmpq(region.damping) ** 2 - 1)
    elif getattr(region, limit) == 0:  # either limit is then the unit circle
        mirror = _inverted(polynomial, fmpq(0), fmpq(1))
    else:
        return False
    return polynomial.gcd(mirror).degree() > 0


def _inverted(p: fmpq_poly, centre: fmpq, radius: fmpq) -> fmpq_poly:
    """The polynomial whose roots are those of p, inverted in this circle."""
    about_centre = p(fmpq_poly([centre, radius**2]))
    reciprocal = fmpq_poly(about_centre.coeffs()[::-1])
    return reciprocal(fmpq_poly([-centre, 1]))


def _turned(p: fmpq_poly, cosine: fmpq) -> fmpq_poly:
    """p(wx)·p(x/w), for the w on the unit circle with this real part.

    Since w² = 2·cosine·w - 1, each power of w is a + b·w with rational a and b. So p(wx) is
    u + v·w, and the product is its squared modulus.
    """
    a = fmpq(1)
    b = fmpq(0)
    first = []
    second = []
    for coefficient in p.coeffs():
        first.append(coefficient * a)
        second.append(coefficient * b)
        a, b = -b, a + 2 * cosine * b
    u = fmpq_poly(first)
    v = fmpq_poly(second)
    return u * u + 2 * cosine * u * v + v * v
