"""Where the roots of a rational polynomial lie."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from .algebra import (
    afford,
    bits,
    convolve,
    fraction_bits,
    integers,
    sqrt,
    squared_distance,
    squared_modulus,
)
from .reading import (
    CONTINUOUS,
    ZERO,
    Answer,
    Disc,
    Number,
    Polynomial,
    Q,
    count,
    number,
    only,
    real,
    require,
)


def with_roots(roots: Iterable[Number]) -> Polynomial:
    """The monic polynomial with these roots, which must come in conjugate pairs."""
    p = [Q(1)]
    for x, y in roots:
        if y == 0:
            p = convolve(p, [1, -x])
        elif y > 0:
            p = convolve(p, [1, -2 * x, x * x + y * y])
    return p


def composed(p: Sequence[Q], a: Q, b: Q) -> Polynomial:
    """p(ax + b)."""
    result = [p[0]]
    for coefficient in p[1:]:
        result = convolve(result, [a, b])
        result[-1] += coefficient
    return result


def taylor(p: Sequence[Q], z: Number, terms: int) -> list[Number]:
    """The first coefficients of p(z + s), lowest power first, by Horner's rule on integers."""
    [coefficients], p_denominator = integers([p])
    [[x, y]], z_denominator = integers([z])
    size = bits([coefficients]) + len(p) * bits([[x, y, z_denominator]])
    afford(terms * terms, size, size)  # the caller may do this once for each root
    quotient = [(a * z_denominator**k, 0) for k, a in enumerate(coefficients)]
    found = []
    for _ in range(terms):
        # Divide by s - z in place. The last entry is then the remainder.
        for k in range(1, len(quotient)):
            a, b = quotient[k - 1]
            u, v = quotient[k]
            quotient[k] = (u + a * x - b * y, v + a * y + b * x)
        u, v = quotient.pop()
        denominator = p_denominator * z_denominator ** len(quotient)
        found.append((Q(u, denominator), Q(v, denominator)))
    return found


def value_at(p: Sequence[Q], z: Number) -> Number:
    return taylor(p, z, 1)[0]


def enclosures(p: Sequence[Q], witness: Any) -> list[Disc]:
    """A disc for each root of p. A disc that holds k roots is listed k times."""
    degree = len(p) - 1
    found: list[Disc] = []
    for disc in witness:
        only(disc, "centre", "radius", "count")
        centre = number(disc["centre"])
        radius = real(disc["radius"])
        k = count(disc["count"], most=degree - len(found))
        _require_roots_inside(p, centre, radius, k)
        apart = all(squared_distance(centre, z) > (radius + r) ** 2 for z, r in found)
        require(apart, "two root discs overlap")
        found += [(centre, radius)] * k
    require(len(found) == degree, "the discs do not hold all the roots")
    return found


def _require_roots_inside(p: Sequence[Q], centre: Number, radius: Q, k: int) -> None:
    """By Rouché's theorem, a k-th Taylor term that dominates on the rim means exactly k roots."""
    terms = taylor(p, centre, len(p))
    if radius == 0:
        require(all(term == ZERO for term in terms[:k]), "a point given as a root is not one")
        return
    # max(|x|, |y|) ≤ |x + jy| ≤ |x| + |y|, with no square root.
    x, y = terms[k]
    dominant = max(abs(x), abs(y)) * radius**k
    others = sum((abs(x) + abs(y)) * radius**j for j, (x, y) in enumerate(terms) if j != k)
    require(radius > 0 and dominant > others, "a disc is not shown to hold its roots")


def squared_reach(disc: Disc, z: Number, *, farthest: bool) -> Q:
    """A bound on the squared distance from z to the farthest, or the nearest, point of the disc."""
    centre, radius = disc
    square = squared_distance(centre, z)
    if radius == 0:
        return square
    if farthest:
        return (sqrt(square, up=True) + radius) ** 2
    return max(sqrt(square, up=False) - radius, Q(0)) ** 2


def stability(disc: Disc, time: str) -> Answer:
    """YES if the whole disc is stable, and NO if no point of it is."""
    centre, radius = disc
    if time == CONTINUOUS:
        all_stable = centre[0] + radius < 0
        none_stable = centre[0] - radius >= 0
    else:
        all_stable = radius < 1 and squared_modulus(centre) < (1 - radius) ** 2
        none_stable = squared_modulus(centre) >= (1 + radius) ** 2
    if all_stable:
        return Answer.YES
    if none_stable:
        return Answer.NO
    return Answer.UNKNOWN


def is_stable(p: Sequence[Q], time: str) -> bool:
    """Whether every root is stable, exactly."""
    if time == CONTINUOUS:
        return _is_hurwitz(p)
    return _is_hurwitz(_disc_to_half_plane(p))


def _is_hurwitz(p: Sequence[Q]) -> bool:
    """Routh's test that every root has a negative real part."""
    if p[0] == 0:
        return False  # a root at infinity, which was one at z = -1
    above = [c / p[0] for c in p[0::2]]
    below = [c / p[0] for c in p[1::2]]
    while below:
        if below[0] <= 0:
            return False
        ratio = above[0] / below[0]
        following = [x - ratio * y for x, y in zip_longest(above[1:], below[1:], fillvalue=Q(0))]
        above = below
        below = following
    return True


def _disc_to_half_plane(p: Sequence[Q]) -> Polynomial:
    """(1 - s)ⁿ·p((1 + s)/(1 - s)), by Horner's rule."""
    result = [p[0]]
    power = [1]
    for c in p[1:]:
        power = convolve(power, [-1, 1])
        result = [x + c * y for x, y in zip(convolve(result, [1, 1]), power, strict=True)]
    return result


def share_a_root(p: Polynomial, q: Polynomial) -> bool:
    """Euclid's algorithm, for a monic p."""
    while len(p) > 1:
        size = fraction_bits(p)
        afford(100 * len(p) * len(q), size, size)
        rest = _modulo(q, p)
        if not rest:
            return True
        q = p
        p = [x / rest[0] for x in rest]
    return False


def _modulo(q: Polynomial, p: Polynomial) -> Polynomial:
    """The remainder of q on division by a monic p, with no leading zeros."""
    while len(q) >= len(p):
        q = [x - q[0] * y for x, y in zip_longest(q[1:], p[1:], fillvalue=Q(0))]
    while q and q[0] == 0:
        q = q[1:]
    return q
