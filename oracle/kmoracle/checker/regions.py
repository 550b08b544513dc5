"""Whether discs of roots lie in a region, and whether a root lies on its boundary."""

from collections.abc import Sequence
from decimal import Context, Decimal
from itertools import zip_longest
from typing import Any

from .algebra import afford, bits, convolve, root
from .reading import Disc, Q, only, real, require
from .roots import squared

_SLACK = Q(1, 10**140)
_PI = Q("3.14159265358979323846264338327950288")  # from below, by less than 1e-35


class Region:
    def __init__(self, data: Any, time: str | None) -> None:
        only(data, "decay", "damping", "radius", "centre")
        self.limits = {name: real(value) for name, value in data.items()}
        self.centre, self.continuous = self.limits.pop("centre", Q(0)), time == "continuous"
        require(self.limits and (time or [*self.limits] == ["radius"]), "a region needs a time")
        require(
            0 <= self.limits.get("damping", 0) < 1 and self.limits.get("radius", 1) > 0,
            "a limit is out of range",
        )

    def holds(self, disc: Disc) -> bool | None:
        """Whether the whole disc is inside, or no point of it is."""
        if all(self._meets(disc, name, limit, True) for name, limit in self.limits.items()):
            return True
        return (
            None if all(self._meets(disc, *item, False) for item in self.limits.items()) else False
        )

    def _meets(self, disc: Disc, name: str, limit: Q, surely: bool) -> bool:
        """Whether the disc's worst point surely meets the limit, or else whether its best may."""
        (z, r), way = disc, 1 if surely else -1
        centre = self.centre if name == "radius" else Q(0)
        size, x = max(root(squared(z, (centre, Q(0))), surely) + way * r, Q(0)), z[0] + way * r
        if name == "radius":
            return size < limit
        if self.continuous:
            return x < -limit * (1 if name == "decay" else size)
        if not size or not limit or (name == "damping" and size >= 1):
            return size < 1
        rate = -_log(size) - way * _SLACK
        if name == "decay":
            return rate > limit
        widest = max(rate, Q(0)) * root(1 - limit**2, not surely) / limit  # the angle allowed
        if widest > _PI:
            return not surely or widest > _PI + Q(1, 10**35)
        moduli = [root(squared(z), True) + r, root(squared(z)) - r]
        if moduli[1] <= 0:
            return not surely
        cosines = [(z[0] - way * r) / modulus for modulus in moduli]
        return (min if surely else max)(cosines) > _cosine(widest) + way * _SLACK

    def is_touched_by(self, p: Sequence[Q]) -> bool:
        """Whether p shares a root with its mirror image in a boundary. Then one is not inside."""
        numbers = [self.centre, *self.limits.values()]
        size = 2 * len(p) * bits([x.numerator, x.denominator] for x in numbers)
        afford(100 * len(p) ** 2, size, size)
        mirrors = []
        for name, limit in self.limits.items():
            if name == "radius" or not (self.continuous or limit):
                centre, radius = (self.centre, limit) if name == "radius" else (Q(0), Q(1))
                mirrors.append(_composed(_composed(p, radius**2, centre)[::-1], Q(1), -centre))
            elif self.continuous:
                mirrors.append(
                    _composed(p, Q(-1), -2 * limit)
                    if name == "decay"
                    else _turned(p, 2 * limit**2 - 1)
                )
        return any(_share_a_root(list(p), mirror) for mirror in mirrors)


def _log(x: Q) -> Q:
    context = Context(prec=160, Emax=10**9, Emin=-(10**9))
    return Q(context.ln(context.divide(Decimal(x.numerator), Decimal(x.denominator))))


def _cosine(x: Q) -> Q:
    """For 0 ≤ x ≤ π, to well within the slack."""
    unit = 10**170
    square = round(x * x * unit)
    total = term = unit
    for k in range(2, 200, 2):
        term = -term * square // (unit * k * (k - 1))
        total += term
    return Q(total, unit)


def _composed(p: Sequence[Q], a: Q, b: Q) -> list[Q]:
    """p(ax + b)."""
    result = [p[0]]
    for coefficient in p[1:]:
        result = convolve(result, [a, b])
        result[-1] += coefficient
    return result


def _turned(p: Sequence[Q], cosine: Q) -> list[Q]:
    """p(wx)·p(x/w), for the w on the unit circle with this real part."""
    n, chebyshev = len(p) - 1, [Q(1), cosine]
    while len(chebyshev) <= n:
        chebyshev.append(2 * cosine * chebyshev[-1] - chebyshev[-2])
    product = [Q(0)] * (2 * n + 1)
    for i, x in enumerate(p):
        for j, y in enumerate(p):
            product[i + j] += x * y * chebyshev[abs(i - j)]
    return product


def _share_a_root(p: list[Q], q: list[Q]) -> bool:
    """Euclid's algorithm, for a monic p."""
    while len(p) > 1:
        size = bits([x.numerator, x.denominator] for x in p)
        afford(len(p) * len(q) * 100, size, size)
        while q and (len(q) >= len(p) or not q[0]):
            factor = q[0] if len(q) >= len(p) else 0
            q = [x - factor * y for x, y in zip_longest(q, p[: len(q)], fillvalue=Q(0))][1:]
        if not q:
            return True
        p, q = [x / q[0] for x in q], p
    return False
