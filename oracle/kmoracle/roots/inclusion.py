"""From any n distinct points to balls that hold the n roots of a polynomial.

Let p be monic, and Wᵢ = p(zᵢ)/∏(zᵢ - zⱼ), with the product over j ≠ i. Then p is the characteristic
polynomial of diag(z) - W·[1 ... 1]. By Gershgorin's theorem its roots lie in the discs
|z - zᵢ| ≤ n|Wᵢ|, and each connected group of k discs holds exactly k. The polynomial is real, so a
root that is alone in a disc about a real point is real.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, fmpq_poly

from kmoracle.arithmetic import balls


@dataclass(frozen=True)
class Group:
    """A ball that holds exactly this many roots."""

    ball: acb
    count: int


def certify(polynomial: fmpq_poly, points: Sequence[acb]) -> list[Group] | None:
    """Disjoint balls that hold all the roots; None if the points are too few, or coincide."""
    n = polynomial.degree()
    if len(points) != n:
        return None
    monic = acb_poly(polynomial / polynomial.leading_coefficient())
    centres = [point.mid() for point in points]
    groups: list[Group] = []
    for i, centre in enumerate(centres):
        correction = monic(centre)
        for other in centres[:i] + centres[i + 1 :]:
            correction /= centre - other
        radius = n * abs(correction)
        if not radius.is_finite():
            return None
        width = balls.plus_or_minus(radius)
        groups = _joined(groups, Group(centre + acb(width, width), 1))
    return [_real_if_proven(group) for group in groups]


def _joined(groups: list[Group], new: Group) -> list[Group]:
    """The groups with one more, which absorbs those that it touches as it grows."""
    while True:
        touching = [group for group in groups if group.ball.overlaps(new.ball)]
        if not touching:
            return [*groups, new]
        groups = [group for group in groups if not group.ball.overlaps(new.ball)]
        for group in touching:
            new = Group(new.ball.union(group.ball), new.count + group.count)


def _real_if_proven(group: Group) -> Group:
    if group.count == 1 and group.ball.imag.mid() == 0:
        return Group(acb(group.ball.real), 1)
    return group
