"""What turns a descriptor plant or a partial placement into plain state feedback."""

from typing import Any

from .algebra import charpoly, extend, reduce
from .reading import ZERO, Disc, Matrix, Q, number, require
from .regions import Region
from .roots import enclosures, squared, taylor


def inverse(E: Matrix) -> Matrix:
    n = len(E)
    unit = [[Q(i == j) for j in range(n)] for i in range(n)]
    basis: dict[int, list[Q]] = {}
    extend(basis, (row + one for row, one in zip(E, unit, strict=True)))
    require(max(basis) < n, "E is singular")
    return [[-x for x in reduce(one + [Q(0)] * n, basis)[n:]] for one in unit]


def kept_modes(A: Matrix, keep: Any, time: str | None, witness: Any) -> list[Disc]:
    """The discs of the kept modes. They fix each to 100 digits, and a short fraction exactly."""
    discs = enclosures(p := charpoly(A), witness)
    for z, r in discs:
        require(r * r * 10**200 <= squared(z), "a disc of a mode is too wide")
        short = z[0].limit_denominator(10**45), z[1].limit_denominator(10**45)
        loose = r and squared(z, short) <= r * r and taylor(p, short, 1) == [ZERO]
        require(not loose, "a rational mode is not given exactly")
    if isinstance(keep, dict):
        region = Region(keep, time)
        inside = [region.holds(disc) for disc in discs]
        require(None not in inside, "a mode is shown neither inside the region nor outside it")
        return [disc for disc, kept in zip(discs, inside, strict=True) if kept]
    rest, kept = [z for z, _ in discs], []
    listed = [number(value) for value in keep]
    for value in listed:
        kept.append(min(rest, key=lambda z: squared(z, value)))
        rest.remove(kept[-1])
    for value, mode in zip(listed, kept, strict=True):
        clear = all(z == mode or squared(z, value) > 4 * squared(mode, value) for z in rest)
        require(clear, "a listed mode does not pick out one of the plant's")
    return [(z, dict(discs)[z]) for z in kept]
