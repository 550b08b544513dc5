"""Poles that are given as roots: the modes that a plant keeps, and those of a polynomial.

Each is known through a small disc, whose centre stands for it.
"""

from typing import Any

from .algebra import squared_distance, squared_modulus
from .reading import ZERO, Answer, Disc, Polynomial, Q, number, require
from .regions import Region
from .roots import enclosures, value_at

ACCURACY = Q(1, 10**100)  # relative, with which the centre of a disc stands for its mode
_SHORT = 10**45  # two fractions with denominators up to this cannot share such a disc


def enclose(p: Polynomial, witness: Any) -> list[Disc]:
    modes = enclosures(p, witness)
    for mode in modes:
        _require_tight(p, mode)
    return modes


def _require_tight(p: Polynomial, mode: Disc) -> None:
    """The disc must fix its mode to 100 digits, and a short fraction exactly."""
    centre, radius = mode
    if radius == 0:
        return
    require(radius**2 <= ACCURACY**2 * squared_modulus(centre), "a disc of a mode is too wide")
    short = (centre[0].limit_denominator(_SHORT), centre[1].limit_denominator(_SHORT))
    if squared_distance(centre, short) <= radius**2:
        require(value_at(p, short) != ZERO, "a rational mode is not given exactly")


def inside(modes: list[Disc], region: Region) -> list[Disc]:
    kept = []
    for mode in modes:
        answer = region.holds(mode)
        require(
            answer is not Answer.UNKNOWN, "a mode is shown neither inside the region nor outside it"
        )
        if answer is Answer.YES:
            kept.append(mode)
    return kept


def nearest(modes: list[Disc], values: Any) -> list[Disc]:
    """Each value takes the nearest mode, which must be twice as near as any other that moves."""
    listed = [number(value) for value in values]
    moving = modes.copy()
    kept = []
    for value in listed:
        chosen = min(moving, key=lambda mode: squared_distance(mode[0], value))
        moving.remove(chosen)
        kept.append(chosen)
    for value, (centre, _) in zip(listed, kept, strict=True):
        too_near = 4 * squared_distance(centre, value)
        is_clear = all(z == centre or squared_distance(z, value) > too_near for z, _ in moving)
        require(is_clear, "a listed mode does not pick out one of the plant's")
    return kept
