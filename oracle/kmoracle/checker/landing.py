"""Whether the poles land: in their discs, on their sides, and with their polynomial."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from . import kept_modes, rounding
from .algebra import charpoly, sqrt, squared_modulus
from .discs import Discs
from .plant import Loop
from .reading import Answer, Disc, Number, Polynomial, Q, count, entries, only, require
from .roots import composed, enclosures, is_stable, squared_reach, stability


@dataclass(frozen=True)
class Landing:
    lands: Answer
    error: Q | float  # at least the distance from each root to its pole
    roots: list[Disc]  # empty if the witness has none


NO_WITNESS = Landing(Answer.UNKNOWN, math.inf, [])


class Test(Protocol):
    """Whether a root in this disc surely lands on the pole, or else whether it may."""

    def __call__(self, root: Disc, pole: Number, *, surely: bool) -> bool: ...


def match(p: Polynomial, poles: list[Number], witness: Any, lands: Test) -> Landing:
    """Whether each root of p can land on a pole of its own."""
    only(witness, "discs", "matching", "crowded")
    roots = enclosures(p, witness["discs"])
    matching = entries(witness["matching"], len(roots))
    taken = [count(k, least=0, most=len(poles) - 1) for k in matching]
    require(len(set(taken)) == len(roots), "the matching is not one to one")
    pairs = [(root, poles[k]) for root, k in zip(roots, taken, strict=True)]
    farthest = max(squared_reach(root, pole, farthest=True) for root, pole in pairs)
    error = sqrt(farthest, up=True)
    if "crowded" in witness:
        # Hall's condition fails: these roots can land on fewer poles than there are of them.
        crowded = {count(k, least=0, most=len(roots) - 1) for k in witness["crowded"]}
        room = [z for z in poles if any(lands(roots[k], z, surely=False) for k in crowded)]
        require(len(room) < len(crowded), "the roots said to miss are not shown to")
        return Landing(Answer.NO, error, roots)
    if all(lands(root, pole, surely=True) for root, pole in pairs):
        return Landing(Answer.YES, error, roots)
    return Landing(Answer.UNKNOWN, error, roots)


def locate(loop: Loop, discs: Discs, witness: Any) -> Landing:
    """Apply the three conditions. The discs need a witness, and the other two are exact."""
    claim = discs.claim
    if loop.charpoly == claim.target:
        require(not claim.is_cut, "the loop's own poles are given as the kept modes")
        return Landing(Answer.YES, Q(0), [])
    found = NO_WITNESS
    if witness is not None:
        found = match(loop.charpoly, claim.poles, witness, discs.lands)
    missed = Landing(Answer.NO, found.error, found.roots)
    if claim.tol == 0 or found.lands is Answer.NO:
        return missed
    if exceeds_allowance(loop.charpoly, discs, surely=True):
        return missed
    must_be_stable = all(discs.is_stable(pole) for pole in claim.structure)
    if discs.time and must_be_stable and is_unstable(loop.charpoly, found.roots, discs.time):
        return missed
    if found.lands is Answer.YES and exceeds_allowance(loop.charpoly, discs, surely=False):
        return Landing(Answer.UNKNOWN, found.error, found.roots)
    return found


def is_unstable(p: Polynomial, roots: list[Disc], time: str) -> bool:
    """Exactly. Discs around the roots, where they settle it, spare Routh's long fractions."""
    if roots and all(stability(root, time) is Answer.YES for root in roots):
        return False
    return not is_stable(p, time)


def exceeds_allowance(p: Polynomial, discs: Discs, *, surely: bool) -> bool:
    """Whether a coefficient about the origin is surely off by too much, or else if one may be."""
    claim = discs.claim
    if all(sizes[0] == 1 for sizes in claim.structure.values()):
        return False  # each disc has the radius a, so the discs imply this condition
    allowance = discs.allowance(up=surely)
    difference = [x - y for x, y in zip(p, claim.target, strict=True)]
    errors = composed(difference, Q(1), discs.origin[0])
    return any(abs(error) > allowed for error, allowed in zip(errors, allowance, strict=True))


def fixed_modes_fit(discs: Discs, witness: Any) -> Answer:
    """Whether the modes that no gain can move lie near requested poles."""
    claim = discs.claim
    unreached = claim.plant.reachability.unreached
    if not unreached:
        return Answer.YES
    if witness is None:
        return Answer.UNKNOWN
    squared_drift = rounding.squared_drift_of_modes(claim.plant)
    if claim.is_cut:  # a double mode moves by the square root of the cut
        largest = max(map(squared_modulus, claim.structure))
        squared_drift = max(squared_drift, kept_modes.ACCURACY * largest)

    def lands_but_for_drift(root: Disc, pole: Number, *, surely: bool) -> bool:
        if discs.is_near(root, pole, surely=surely):
            return True
        return squared_reach(root, pole, farthest=surely) <= squared_drift

    test: Test = discs.lands
    if claim.is_cut or rounding.is_rounded(claim.plant):
        test = lands_but_for_drift  # which can carry a mode to the other side, too
    return match(charpoly(unreached), claim.poles, witness, test).lands
