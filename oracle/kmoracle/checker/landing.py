"""Whether the poles land: in their discs, on their sides, and with their polynomial."""

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

from . import modes, rounding
from .algebra import charpoly, sqrt, squared_modulus
from .claim import Claim
from .discs import Discs, allowance
from .plant import Loop
from .reading import Answer, Disc, Number, Polynomial, Q, count, entries, only, require
from .roots import composed, enclosures, is_stable, squared_reach, stability


@dataclass(frozen=True)
class Landing:
    lands: Answer
    error: Q | float  # at least the distance from each root to its pole
    roots: list[Disc]  # empty if there is no witness
    matched: list[Number]  # the pole of each root


NO_WITNESS = Landing(Answer.UNKNOWN, math.inf, [], [])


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
    matched = [poles[k] for k in taken]
    pairs = list(zip(roots, matched, strict=True))
    farthest = max(squared_reach(root, pole, farthest=True) for root, pole in pairs)
    answer = Answer.UNKNOWN
    if "crowded" in witness:
        _require_crowded(roots, poles, witness["crowded"], lands)
        answer = Answer.NO
    elif all(lands(root, pole, surely=True) for root, pole in pairs):
        answer = Answer.YES
    return Landing(answer, sqrt(farthest, up=True), roots, matched)


def _require_crowded(roots: list[Disc], poles: list[Number], witness: Any, lands: Test) -> None:
    """Hall's condition fails: these roots can land on fewer poles than there are of them."""
    crowded = {count(k, least=0, most=len(roots) - 1) for k in witness}
    room = [pole for pole in poles if any(lands(roots[k], pole, surely=False) for k in crowded)]
    require(len(room) < len(crowded), "the roots said to miss are not shown to")


def is_exact(loop: Loop, claim: Claim) -> bool:
    """Whether the loop has exactly the requested poles."""
    if loop.charpoly == claim.exact_target:
        return True
    if loop.charpoly != claim.target:
        return False
    require(not claim.is_cut, "the loop's own poles are given as the kept modes")
    return True


def locate(loop: Loop, discs: Discs, witnesses: dict[str, Any]) -> Landing:
    """The poles land if they meet all three conditions: discs, sides and polynomial."""
    claim = discs.claim
    if is_exact(loop, claim):
        return Landing(Answer.YES, Q(0), [], [])
    found = NO_WITNESS
    if witnesses.get("roots") is not None:
        found = match(loop.charpoly, claim.poles, witnesses["roots"], discs.lands)
    missed = replace(found, lands=Answer.NO)
    is_spread = "spread" in witnesses
    if is_spread:
        _require_crowded(found.roots, claim.poles, witnesses["spread"], discs.lands_as_simple)
    if claim.tol == 0 or found.lands is Answer.NO:
        return missed
    polynomial_holds = polynomial_condition(loop.charpoly, discs, found, is_spread=is_spread)
    if polynomial_holds is Answer.NO:
        return missed
    must_be_stable = all(discs.is_stable(pole) for pole in claim.structure)
    if discs.time and must_be_stable and is_unstable(loop.charpoly, found.roots, discs.time):
        return missed
    if polynomial_holds is Answer.UNKNOWN:
        return replace(found, lands=Answer.UNKNOWN)
    return found


def is_unstable(p: Polynomial, roots: list[Disc], time: str) -> bool:
    """Exactly. Discs around the roots, where they settle it, spare Routh's long fractions."""
    if roots and all(stability(root, time) is Answer.YES for root in roots):
        return False
    return not is_stable(p, time)


def polynomial_condition(p: Polynomial, discs: Discs, found: Landing, *, is_spread: bool) -> Answer:
    """The coefficients are within their allowance, or else the roots land as simple poles would.

    ``is_spread`` says that they have been shown not to land so.
    """
    if discs.all_are_simple:
        return Answer.YES  # the discs ask as much
    difference = [x - y for x, y in zip(p, discs.claim.target, strict=True)]
    errors = composed(difference, Q(1), discs.origin[0])

    def is_within(pairs: list[tuple[Q, Q]]) -> bool:
        return all(abs(error) <= most for error, most in zip(errors, allowance(pairs), strict=True))

    if is_within(discs.spans_and_drifts(up=False)):
        return Answer.YES
    pairs = zip(found.roots, found.matched, strict=True)
    if found.roots and all(discs.lands_as_simple(root, pole, surely=True) for root, pole in pairs):
        return Answer.YES
    if is_spread and not is_within(discs.spans_and_drifts(up=True)):
        return Answer.NO
    # Roots that land as simple poles stay within this wider allowance, so it needs no witness.
    if not is_within(discs.spans_and_tolerances(up=True)):
        return Answer.NO
    return Answer.UNKNOWN


def fixed_modes_fit(discs: Discs, witness: Any) -> Answer:
    """Whether the modes that no gain can move lie near requested poles."""
    claim = discs.claim
    unreached = claim.plant.reachability.unreached
    if not unreached:
        return Answer.YES
    if witness is None:
        return Answer.UNKNOWN
    squared_drift = Q(0)
    if claim.has_rounded_plant:
        squared_drift = rounding.squared_drift_of_modes(claim.plant)
    if claim.is_cut:  # a double mode moves by the square root of the cut
        largest = max(map(squared_modulus, claim.structure))
        squared_drift = max(squared_drift, modes.ACCURACY * largest)

    def lands_but_for_drift(root: Disc, pole: Number, *, surely: bool) -> bool:
        if discs.is_near(root, pole, discs.order(pole), surely=surely):
            return True
        return squared_reach(root, pole, farthest=surely) <= squared_drift

    test: Test = discs.lands
    if claim.is_cut or claim.has_rounded_plant:
        test = lands_but_for_drift  # which can carry a mode to the other side, too
    return match(charpoly(unreached), claim.poles, witness, test).lands
