"""Poles that are given as roots: the modes that a plant keeps, and those of a polynomial.

Each is known through a small disc, whose centre stands for it. Nobody can state the multiplicity of
such a root, so roots that rounding has split may be merged into one repeated pole.
"""

from collections.abc import Iterable
from typing import Any

from .algebra import afford, fraction_bits, product, squared_distance, squared_modulus
from .reading import ONE, ZERO, Answer, Disc, Number, Polynomial, Q, number, require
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


def merge(modes: list[Disc], witness: Any, tol: Q) -> list[Disc]:
    """The witness lists pairs: the centre of a mode's disc, and the pole that takes its place."""
    replaced = {number(centre): number(pole) for centre, pole in witness}
    centres = [centre for centre, _ in modes]
    require(all(centre in centres for centre in replaced), "a merged root is not one of the roots")
    poles = [replaced.get(centre, centre) for centre in centres]
    merged = set(replaced.values())
    for pole in merged:
        group = [centre for centre, z in zip(centres, poles, strict=True) if z == pole]
        _require_one_pole(group, pole, tol)
    result = []
    for mode, pole in zip(modes, poles, strict=True):
        if pole in merged:
            result.append((pole, Q(0)))
        else:
            result.append(mode)
    return result


def _require_one_pole(group: list[Number], pole: Number, tol: Q) -> None:
    """About the pole, the k-th coefficient of the group's polynomial must be within tol·Sᵏ.

    S is the pole's distance from 0 or from 1, whichever is less, so that it suits either time.
    """
    require(len(group) > 1, "a single root is given as merged")
    squared_size = min(squared_distance(pole, origin) for origin in (ZERO, ONE) if origin != pole)
    offsets = [(x - pole[0], y - pole[1]) for x, y in group]
    for k, coefficient in enumerate(_symmetric_functions(offsets), 1):
        is_small = squared_modulus(coefficient) <= tol**2 * squared_size**k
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
