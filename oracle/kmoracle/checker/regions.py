"""Whether discs of roots lie in a region, and whether a root lies on its boundary.

Each limit is asked about a disc in one of two ways. *Surely* means that the disc's worst point is
proven to meet it. Otherwise the question is whether its best point may. Every rounding goes against
the first, and in favour of the second.
"""

from decimal import Context, Decimal
from typing import Any

from .algebra import afford, fraction_bits, modulus, sqrt, squared_distance
from .reading import CONTINUOUS, ZERO, Answer, Disc, Number, Polynomial, Q, only, real, require
from .roots import composed, share_a_root

_DIGITS = 160  # to which logarithms and cosines are computed
_SLACK = Q(1, 10**140)  # far more than the error of either
_PI_BELOW = Q("3.14159265358979323846264338327950288")
_PI_ABOVE = _PI_BELOW + Q(1, 10**35)


class Region:
    """The open set in which all of ``decay``, ``damping`` and ``radius`` that are given hold."""

    def __init__(self, data: Any, time: str | None, dt: Q) -> None:
        """A decay is read in the unit of time in which one sample takes ``dt``."""
        only(data, "decay", "damping", "radius", "centre")
        self.limits = {name: real(value) for name, value in data.items()}
        self.centre = self.limits.pop("centre", Q(0))
        if "decay" in self.limits:
            self.limits["decay"] *= dt
        self.is_continuous = time == CONTINUOUS
        is_disc = list(self.limits) == ["radius"]
        require(is_disc or (self.limits and time), "a region needs a time")
        require(0 <= self.limits.get("damping", 0) < 1, "a limit is out of range")
        require(self.limits.get("radius", 1) > 0, "a limit is out of range")

    def holds(self, disc: Disc) -> Answer:
        """YES if the whole disc is inside, and NO if no point of it is."""
        if all(self._meets(disc, name, surely=True) for name in self.limits):
            return Answer.YES
        if all(self._meets(disc, name, surely=False) for name in self.limits):
            return Answer.UNKNOWN
        return Answer.NO

    def _meets(self, disc: Disc, name: str, *, surely: bool) -> bool:
        limit = self.limits[name]
        if name == "radius":
            return _distance(disc, (self.centre, Q(0)), farthest=surely) < limit
        size = _distance(disc, ZERO, farthest=surely)
        if self.is_continuous:
            real_part = _real_part(disc, greatest=surely)
            if name == "decay":
                return real_part < -limit
            return real_part < -limit * size
        if size == 0 or limit == 0:  # there is no logarithm, or no need of one
            return size < 1
        if name == "decay":
            return _rate(size, up=not surely) > limit
        return size < 1 and _is_damped(disc, _rate(size, up=not surely), limit, surely=surely)

    def is_touched_by(self, p: Polynomial) -> bool:
        """Whether p shares a root with its mirror image in a boundary. Then one is not inside."""
        size = 2 * len(p) * fraction_bits([self.centre, *self.limits.values()])
        afford(100 * len(p) ** 2, size, size)
        images = [self._mirror_image(p, name) for name in self.limits]
        return any(share_a_root(p, image) for image in images if image is not None)

    def _mirror_image(self, p: Polynomial, name: str) -> Polynomial | None:
        """None for a boundary that no rational map mirrors, such as a logarithmic spiral."""
        limit = self.limits[name]
        if name == "radius":
            return _mirrored_in_circle(p, self.centre, limit)
        if self.is_continuous and name == "decay":
            return composed(p, Q(-1), -2 * limit)
        if self.is_continuous:
            return _turned(p, 2 * limit**2 - 1)  # by the whole opening of the sector
        if limit == 0:
            return _mirrored_in_circle(p, Q(0), Q(1))
        return None


def _distance(disc: Disc, z: Number, *, farthest: bool) -> Q:
    centre, radius = disc
    to_centre = sqrt(squared_distance(centre, z), up=farthest)
    if farthest:
        return to_centre + radius
    return max(to_centre - radius, Q(0))


def _real_part(disc: Disc, *, greatest: bool) -> Q:
    (x, _), radius = disc
    if greatest:
        return x + radius
    return x - radius


def _rate(size: Q, *, up: bool) -> Q:
    """A bound on -log(size), the decay in one sample."""
    context = Context(prec=_DIGITS, Emax=10**9, Emin=-(10**9))
    quotient = context.divide(Decimal(size.numerator), Decimal(size.denominator))
    rate = -Q(context.ln(quotient))
    if up:
        return rate + _SLACK
    return rate - _SLACK


def _is_damped(disc: Disc, rate: Q, damping: Q, *, surely: bool) -> bool:
    """In discrete time, the damping ratio is above ζ if |arg λ| < rate·√(1 - ζ²)/ζ."""
    widest = max(rate, Q(0)) * sqrt(1 - damping**2, up=not surely) / damping
    if widest > _PI_ABOVE:
        return True
    centre, radius = disc
    least = modulus(centre, up=False) - radius
    most = modulus(centre, up=True) + radius
    if widest > _PI_BELOW or least <= 0:  # too near π to tell, or the disc has every argument
        return not surely
    x = _real_part(disc, greatest=not surely)
    if surely:
        return min(x / least, x / most) > _cosine(widest) + _SLACK
    return max(x / least, x / most) > _cosine(widest) - _SLACK


def _cosine(x: Q) -> Q:
    """For 0 ≤ x ≤ π, by a hundred terms of its series in fixed point."""
    unit = 10 ** (_DIGITS + 10)
    square = round(x * x * unit)
    term = unit
    total = term
    for k in range(2, 200, 2):
        term = -term * square // (unit * k * (k - 1))
        total += term
    return Q(total, unit)


def _mirrored_in_circle(p: Polynomial, centre: Q, radius: Q) -> Polynomial:
    """(x - c)ⁿ·p(c + r²/(x - c)). Reversing the coefficients puts 1/x for x."""
    inverted = composed(p, radius**2, centre)[::-1]
    return composed(inverted, Q(1), -centre)


def _turned(p: Polynomial, cosine: Q) -> Polynomial:
    """p(wx)·p(x/w), for the w on the unit circle with this real part."""
    degree = len(p) - 1
    real_parts = [Q(1), cosine]  # of the powers of w, by Chebyshev's recurrence
    while len(real_parts) <= degree:
        real_parts.append(2 * cosine * real_parts[-1] - real_parts[-2])
    result = [Q(0)] * (2 * degree + 1)
    for i, x in enumerate(p):
        for j, y in enumerate(p):
            result[i + j] += x * y * real_parts[abs(i - j)]
    return result
