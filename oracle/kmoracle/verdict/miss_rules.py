"""The rules for a gain whose poles miss: does rounding excuse it?"""

from contextlib import suppress

import numpy as np
from flint import arb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import show, show_bound
from kmoracle.arithmetic.scalars import rounding_level
from kmoracle.bounds import entrywise
from kmoracle.problem.time_domain import CONTINUOUS
from kmoracle.verdict import blocks, obstacles
from kmoracle.verdict.delivered import identify, inadmissible, other_blocks
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import Ruling, Verdict


def rule_on_trace(evidence: Evidence) -> Ruling | None:
    """When there is no time to find the poles, their sum can still show that a gain is wrong."""
    loop = evidence.loop
    if (
        evidence.problem.region
        or (gap := loop.trace_gap()) <= rounding_level(loop.n) * loop.scale[1]
    ):
        return None
    with balls.precision(64):
        off = balls.real(gap) * arb(loop.n).sqrt()
        if not off > sum(arb(disc.tolerance[1]) for disc in evidence.slots):
            return None
    text = (
        f"the sum of the poles misses by at least {show_bound(balls.lower(off), upper=False)}, and "
        "float64 rounding does not explain it"
    )
    return Ruling(Verdict.FAIL, {"polynomial": text})


def _describe_miss(evidence: Evidence) -> dict[str, str]:
    landing, slots = evidence.landing, evidence.slots
    if excess := landing.excess:
        error, allowed = (show_bound(x, upper=False) for x in (excess.error, excess.allowed))
        text = (
            "the repeated poles have moved as a whole (the characteristic polynomial's "
            f"coefficient of x^{excess.power} misses by {error}, where {allowed} is allowed)"
        )
        return {"polynomial": text}
    rows = list(zip(slots, landing.roots, landing.distances, landing.inside, strict=True))
    with balls.precision(112):
        crossed = [(d, root) for d, root, *_ in rows if d.side and not root.is_stable(d.side)]
        crossed.sort(key=lambda pair: float(pair[1].margin(str(pair[0].side))))
    missed = [
        (distance.upper, d.centre)
        for d, _, distance, inside in rows
        if inside is False and not (crossed and d.radius >= distance.upper)
    ]
    reasons = {}
    if missed:
        distance, pole = max(missed, key=lambda pair: pair[0])
        count = f"{len(missed)} of the {len(slots)} poles miss" if missed[1:] else "a pole misses"
        reasons["poles"] = f"{count} ({show(pole)} by about {distance:.2g})"
    if crossed and (not missed or evidence.stable is False):
        disc, root = crossed[0]
        reasons["stability"] = (
            f"a pole that should be stable in {disc.side} time is not: {show(disc.centre)} comes "
            f"out at {show(complex(root.ball), 6 if disc.side == CONTINUOUS else 10)}"
        )
    return reasons or {"poles": "the poles miss"}


def rule_on_miss(evidence: Evidence) -> Ruling:
    """A miss is excused only if the gain is right to rounding as a whole and entry by entry."""
    problem, level = evidence.problem, rounding_level(evidence.problem.n)
    miss, fit = _describe_miss(evidence), evidence.fit
    stuck = (
        None if _needs_no_other_reason(evidence) else obstacles.unreachable(problem, evidence.reach)
    )
    if stuck and obstacles.unreachable(
        problem, evidence.reach, obstacles.rounding_slots(problem, evidence.loop.A)
    ):
        return Ruling(Verdict.FAIL, {stuck.code: stuck.text, **miss})
    if refused := inadmissible(evidence):
        return Ruling(Verdict.FAIL, {**refused, **miss, **other_blocks(evidence)})
    (code, first), *rest = miss.items()
    others = dict(rest) | ({stuck.code: stuck.text} if stuck else {})
    if not fit.at_most(level) and not fit.above(level):
        fit.raise_lower()
    try:
        proof = None if fit.above(level) else evidence.entrywise
    except OutOfTime as error:
        return Ruling(Verdict.UNDECIDED, {"budget": f"{first}, and {error}", **miss, **others})
    if proof and proof.size > entrywise.LIMIT:
        text = f"{first}, and float64 rounding does not explain it"
        return Ruling(Verdict.FAIL, {code: text, **others, "entrywise": _entrywise(evidence)})
    rounding = fit.settle(level)
    if rounding and (ruling := _rule_on_hidden_blocks(evidence, miss)):
        return ruling
    if rounding:
        identify(evidence)
        text = (
            f"{first}, yet the gain is right to rounding (backward error at most "
            f"{show_bound(fit.bounds().upper, upper=True)}): this closed loop is too sensitive"
        )
        return Ruling(Verdict.ILL_CONDITIONED, {code: text, **others})
    if rounding is None:
        text = (
            f"{first}, and the backward error ({fit.bounds()}) was shown neither within "
            f"rounding ({float(level):.2g}) nor beyond it"
        )
        return Ruling(Verdict.UNDECIDED, {"budget": text, **miss, **others})
    text = (
        f"{first}, and float64 rounding does not explain it: the backward error is at least "
        f"{show_bound(fit.bounds().lower, upper=False)}"
    )
    return Ruling(Verdict.FAIL, {code: text, **others, **other_blocks(evidence)})


def _rule_on_hidden_blocks(evidence: Evidence, miss: dict[str, str]) -> Ruling | None:
    """Units can hide longer blocks from η, and the bound on ω sees only the poles.

    A change of each entry by ω is a backward error of at most 3ω in balanced coordinates too.
    That is not so once E or C is folded in, whose products may cancel.
    """
    if evidence.loop.given or not (blocks.split_poles(evidence.problem) and evidence.balance):
        return None
    fit = evidence.block_fit
    if near := blocks.fits_within(fit, evidence.problem, 3 * entrywise.LIMIT):
        return None
    text = f"in balanced coordinates the backward error for the requested blocks is {fit.bounds()}"
    if near is None:
        return Ruling(Verdict.UNDECIDED, {**miss, "blocks": text})
    text += ", which float64 rounding does not explain"
    return Ruling(Verdict.FAIL, {**miss, **other_blocks(evidence), "backward-error": text})


def _needs_no_other_reason(evidence: Evidence) -> bool:
    """Whether the gain fails as it is, and the costly search for fixed modes would find none."""
    if not (evidence.enclosure and evidence.fit.above(rounding_level(evidence.loop.n))):
        return False
    with suppress(OverflowError):
        if evidence.enclosure.seems_reachable(np.array(evidence.problem.B, float)):
            return True
    try:
        return evidence.reach.fixed is None
    except OutOfTime:
        return True


def _entrywise(evidence: Evidence) -> str:
    assert evidence.entrywise
    text = (
        "to give the poles, some entry of the plant or the gain must change by at least "
        f"{show_bound(evidence.entrywise.size, upper=False)} of itself"
    )
    if not evidence.fit.at_most(rounding_level(evidence.problem.n)):
        return text
    return (
        f"{text}. The gain is normwise backward stable, so if a sound method made it, these "
        "units defeat the method"
    )
