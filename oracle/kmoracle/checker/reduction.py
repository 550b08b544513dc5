"""What turns a descriptor plant or a partial placement into plain state feedback."""

from typing import Any

from .algebra import charpoly, extend, reduce
from .reading import Matrix, Number, Q, number, require
from .regions import Region
from .roots import enclosures, squared


def inverse(E: Matrix) -> Matrix:
    n = len(E)
    unit = [[Q(i == j) for j in range(n)] for i in range(n)]
    basis: dict[int, list[Q]] = {}
    extend(basis, (row + one for row, one in zip(E, unit, strict=True)))
    require(max(basis) < n, "E is singular")
    return [[-x for x in reduce(one + [Q(0)] * n, basis)[n:]] for one in unit]


def kept_modes(A: Matrix, keep: Any, time: str | None, witness: Any) -> list[Number]:
    """The centres of the discs of the kept modes, which must fix them to 100 digits."""
    discs = enclosures(charpoly(A), witness)
    require(all(r * r * 10**200 <= squared(z) for z, r in discs), "a disc of a mode is too wide")
    if isinstance(keep, dict):
        region = Region(keep, time)
        inside = [region.holds(disc) for disc in discs]
        require(None not in inside, "a mode is shown neither inside the region nor outside it")
        return [z for (z, _), kept in zip(discs, inside, strict=True) if kept]
    rest, kept = [z for z, _ in discs], []
    listed = [number(value) for value in keep]
    for value in listed:
        kept.append(min(rest, key=lambda z: squared(z, value)))
        rest.remove(kept[-1])
    for value, mode in zip(listed, kept, strict=True):
        clear = all(z == mode or squared(z, value) > 4 * squared(mode, value) for z in rest)
        require(clear, "a listed mode does not pick out one of the plant's")
    return kept
