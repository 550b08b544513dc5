"""Roots that rounding has split, as one repeated pole.

Nobody can state the multiplicity of a kept mode, or of the root of a polynomial. But a merge
changes the request, so a certificate may not choose one freely. The pole must be the group's mean,
rounding of the data must explain the split, and the merge must be harmless. `rules` adds that each
root lies in the disc of its pole.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from . import balancing, rounding
from .algebra import (
    afford,
    embed,
    fraction_bits,
    magnitudes,
    modulus,
    product,
    shifted,
    squared_distance,
    squared_modulus,
    squared_norm,
    times,
)
from .reading import ONE, ZERO, Disc, Matrix, Number, Polynomial, Q, entries, number, only, require
from .roots import taylor

_MOST_CHANGE = Q(1, 10**7)  # that a merge makes to the polynomial, however wide tol is
_AT_ORIGIN = Q(1, 10**5)  # of that: a pole at 0 or 1 has no size, so slow modes could hide in it
_NEAR_ORIGIN = Q(1, 10**4)  # of a group's spread: a mean this near to 0 or 1 may be taken for it
_SLACK = 2  # for the oracle, which finds its merges in float64
_OTHER_UNITS = 100  # for the oracle's balanced coordinates, which are not quite the checker's
_NOT_EXPLAINED = "rounding is not shown to have split the roots that are given as merged"


@dataclass(frozen=True)
class Group:
    pole: Number
    roots: list[Number]  # with repeats

    @property
    def mean(self) -> Number:
        count = Q(len(self.roots))
        return sum(x for x, _ in self.roots) / count, sum(y for _, y in self.roots) / count

    @property
    def squared_spread(self) -> Q:
        mean = self.mean
        return max(squared_distance(root, mean) for root in self.roots)


# Refuses unless rounding explains the group. It also gets all the roots, and the group's witness.
Explanation = Callable[[Group, list[Number], dict[str, Any]], None]


def read_groups(roots: list[Number], witness: Any, tol: Q, explain: Explanation) -> list[Group]:
    groups = []
    taken: set[Number] = set()
    for item in witness:
        only(item, "pole", "roots", "point", "vector")
        members = {number(root) for root in item["roots"]}
        require(members <= set(roots) - taken, "a merged root is not one of the roots")
        require(len(members) > 1, "a single root is given as merged")
        taken |= members
        group = Group(number(item["pole"]), [root for root in roots if root in members])
        _require_mean(group, roots)
        _require_harmless(group, tol)
        explain(group, roots, item)
        groups.append(group)
    return groups


def merged(discs: list[Disc], groups: list[Group]) -> list[Disc]:
    """The discs, with those of each group replaced by its pole."""
    poles = {root: (group.pole, Q(0)) for group in groups for root in group.roots}
    return [poles.get(centre, (centre, radius)) for centre, radius in discs]


def _require_mean(group: Group, roots: list[Number]) -> None:
    squared_limit = rounding.level(len(roots)) ** 2 * max(map(squared_modulus, roots))
    if group.pole in (ZERO, ONE):
        squared_limit = max(squared_limit, _NEAR_ORIGIN**2 * group.squared_spread)
    is_mean = squared_distance(group.pole, group.mean) <= _SLACK**2 * squared_limit
    require(is_mean, "a merged pole is not the mean of its roots")


def _require_harmless(group: Group, tol: Q) -> None:
    """About the pole, the k-th coefficient of the group's polynomial must be within limit·Sᵏ.

    S is the pole's distance from 0 or from 1, whichever is less, so that it suits either time.
    """
    pole = group.pole
    limit = min(tol / 10, _MOST_CHANGE)
    if pole in (ZERO, ONE):
        limit *= _AT_ORIGIN
    squared_size = min(squared_distance(pole, origin) for origin in (ZERO, ONE) if origin != pole)
    offsets = [(x - pole[0], y - pole[1]) for x, y in group.roots]
    for k, coefficient in enumerate(_symmetric_functions(offsets), 1):
        is_small = squared_modulus(coefficient) <= limit**2 * squared_size**k
        require(is_small, "roots that are given as merged are too far apart")


def _symmetric_functions(values: Iterable[Number]) -> list[Number]:
    """The sum of the values, the sum of their products in pairs, and so on."""
    sums = [ONE]
    for value in values:
        sums.append(ZERO)
        for k in range(len(sums) - 1, 0, -1):
            size = fraction_bits(sums[k - 1])
            afford(len(sums) ** 2, size, size)
            x, y = product(value, sums[k - 1])
            sums[k] = (sums[k][0] + x, sums[k][1] + y)
    return sums[1:]


def by_coefficients(p: Polynomial, group: Group, roots: list[Number], witness: Any) -> None:
    """Rounding each coefficient could make the polynomial, and each derivative, zero at the pole.

    The last derivative that a repeated root makes zero is left out, as the mean meets it.
    """
    only(witness, "pole", "roots")
    terms = len(group.roots) - 1
    level = _SLACK * rounding.level(len(roots))
    values = taylor(p, group.pole, terms)
    sizes = taylor([abs(c) for c in p], (modulus(group.pole, up=False), Q(0)), terms)
    for value, (size, _) in zip(values, sizes, strict=True):
        require(squared_modulus(value) <= (level * size) ** 2, _NOT_EXPLAINED)


def balanced(A: Matrix, roots: list[Number]) -> Matrix:
    """A in the coordinates in which its rounding is measured, so that large units merge nothing."""
    return balancing.rescaled(A, balancing.exponents(magnitudes(A), roots))


def is_in_a_gap(point: Number, group: Group, roots: list[Number]) -> bool:
    """Whether it is among the group, and as clear of every root as the middle of its widest gap.

    k roots that reach as far as s from their mean have a gap of at least s/k.
    """
    spread = group.squared_spread
    nearest = min(squared_distance(point, root) for root in roots)
    is_among = squared_distance(point, group.mean) <= spread
    return is_among and spread <= (2 * len(group.roots)) ** 2 * nearest


def by_matrix(A: Matrix, group: Group, roots: list[Number], witness: Any) -> None:
    """Rounding could put an eigenvalue in a gap of the group, at a point z.

    For any vector x, a change of norm ‖(A - zI)x‖/‖x‖ makes z an eigenvalue.
    """
    point = number(witness["point"])
    require(is_in_a_gap(point, group, roots), "the point of a merge is not in a gap of its roots")
    vector = [number(value) for value in entries(witness["vector"], len(A))]
    parts = [[x] for x, _ in vector] + [[y] for _, y in vector]
    X = balanced(A, roots)
    residual = times(embed(shifted(X, point), is_complex=True), parts)
    level = _OTHER_UNITS * rounding.level(len(A))
    most = level**2 * squared_norm(X) * squared_norm(parts)
    require(most > 0 and squared_norm(residual) <= most, _NOT_EXPLAINED)
