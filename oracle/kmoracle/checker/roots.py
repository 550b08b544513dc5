"""Where the roots of a rational polynomial lie."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from .algebra import afford, bits, convolve, integers, root
from .reading import ZERO, Disc, Number, Q, count, number, only, real, require


def taylor(p: Sequence[Q], z: Number, terms: int) -> list[Number]:
    """The first coefficients of p(z + s), by Horner's rule on integers."""
    ([coefficients], c), ([[x, y]], d) = integers([p]), integers([z])
    size = bits([coefficients]) + len(p) * bits([[x, y, d]])
    afford(terms * terms, size, size)  # the caller may do this once for each root
    rest, found = [(a * d**k, 0) for k, a in enumerate(coefficients)], []
    for _ in range(terms):
        for k in range(1, len(rest)):
            (a, b), (u, v) = rest[k - 1], rest[k]
            rest[k] = (u + a * x - b * y, v + a * y + b * x)
        scale, (u, v) = c * d ** (len(rest) - 1), rest.pop()
        found.append((Q(u, scale), Q(v, scale)))
    return found


def squared(z: Number, w: Number = ZERO) -> Q:
    return (z[0] - w[0]) ** 2 + (z[1] - w[1]) ** 2


def enclosures(p: Sequence[Q], discs: Any) -> list[Disc]:
    """A disc for each root. By Rouché's theorem, a dominant k-th term means exactly k roots."""
    found: list[Disc] = []
    for disc in discs:
        only(disc, "centre", "radius", "count")
        z, r, k = (
            number(disc["centre"]),
            real(disc["radius"]),
            count(disc["count"], len(p) - 1 - len(found)),
        )
        terms = taylor(p, z, len(p))
        if r == 0:
            require(not any(map(any, terms[:k])), "a point given as a root is not one")
        else:
            others = sum((abs(x) + abs(y)) * r**j for j, (x, y) in enumerate(terms) if j != k)
            require(
                r > 0 and max(map(abs, terms[k])) * r**k > others,
                "a disc is not shown to hold its roots",
            )
        require(all(squared(z, w) > (r + s) ** 2 for w, s in found), "two root discs overlap")
        found += [(z, r)] * k
    require(len(found) == len(p) - 1, "the discs do not hold all the roots")
    return found


def reach(disc: Disc, z: Number, farthest: bool) -> Q:
    """A bound on the squared distance from z to the farthest, or the nearest, point of the disc."""
    square, r = squared(disc[0], z), disc[1]
    if r == 0:
        return square
    return (root(square, True) + r) ** 2 if farthest else max(root(square) - r, Q(0)) ** 2


def hurwitz(p: Sequence[Q]) -> bool:
    """Routh's test that every root has a negative real part."""
    if p[0] == 0:
        return False
    above, below = [c / p[0] for c in p[0::2]], [c / p[0] for c in p[1::2]]
    while below and below[0] > 0:
        pairs = zip_longest(above[1:], below[1:], fillvalue=Q(0))
        above, below = below, [x - above[0] / below[0] * y for x, y in pairs]
    return not below


def disc_to_half_plane(p: Sequence[Q]) -> list[Q]:
    """(1 - s)ⁿ·p((1 + s)/(1 - s))."""
    result, power = [p[0]], [1]
    for c in p[1:]:
        power = convolve(power, [-1, 1])
        result = [x + c * y for x, y in zip(convolve(result, [1, 1]), power, strict=True)]
    return result


def is_stable(p: Sequence[Q], time: str) -> bool:
    return hurwitz(p if time == "continuous" else disc_to_half_plane(p))


def side(disc: Disc, time: str) -> bool | None:
    """Whether the whole disc is stable, or no point of it is."""
    z, r = disc
    if time == "continuous":
        return z[0] + r < 0 or (False if z[0] >= r else None)
    return (r < 1 and squared(z) < (1 - r) ** 2) or (False if squared(z) >= (1 + r) ** 2 else None)
