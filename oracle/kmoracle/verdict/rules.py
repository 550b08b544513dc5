"""The rules that turn evidence into a verdict. docs/verdict.md states them in words."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from flint import arb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.scalars import Real, rounding_level
from kmoracle.bounds.roots import Root
from kmoracle.problem.request import cut_numbers, plant_is_rounded, time_of
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.problem.time_domain import CONTINUOUS, FLOOR
from kmoracle.structure import rosenbrock
from kmoracle.verdict import blocks, exact_case, obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import Verdict

ENTRYWISE_LIMIT = Fraction(1, 10**9)  # beyond which rounding excuses no miss


@dataclass(frozen=True)
class Ruling:
    verdict: Verdict
    reasons: dict[str, str]  # by code, the deciding one first
    notes: list[str] = field(default_factory=list)


def decide(evidence: Evidence) -> Ruling:
    """Judge a real, finite gain."""
    inexact = evidence.shortcut and "poles" not in cut_numbers(
        evidence.problem
    )  # its pole error is not zero
    if not inexact:
        evidence.budget.require(
            evidence.loop.charpoly_seconds(), "the exact characteristic polynomial"
        )
    exact = None if inexact else exact_case.blocks(evidence.problem, evidence.loop)
    if exact and (ruling := _rule_exactly(evidence, exact)):
        evidence.exact_blocks = exact
        return ruling
    if evidence.landing.lands is False:
        ruling = _rule_on_miss(evidence)
    elif evidence.landing.lands:
        ruling = _rule_on_landing(evidence)
    else:
        text = "a pole lies so near the limit of landing that the budget did not show on which side"
        ruling = Ruling(Verdict.UNDECIDED, {"budget": text})
    if exact:
        ruling.notes.append(
            f"Taken as exact numbers, the closed loop has the blocks {show_blocks(exact)}. "
            "Rounding explains the difference."
        )
    return ruling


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


def _wrong_blocks(evidence: Evidence, found: Structure) -> str | None:
    wanted = evidence.problem.blocks or {}
    wrong = {pole: sizes for pole, sizes in wanted.items() if list(found[pole]) != sizes}
    if not wrong:
        return None
    has = show_blocks({pole: found[pole] for pole in wrong})
    return f"the blocks are {has}, but {show_blocks(wrong)} were requested"


def _inadmissible(evidence: Evidence) -> dict[str, str]:
    problem = evidence.problem
    if all(len(sizes) == 1 for sizes in (problem.blocks or {}).values()) and (
        not problem.blocks or evidence.reach.fixed is None
    ):
        return {}
    obstacle = obstacles.inadmissible(problem, evidence.reach)
    return {obstacle.code: obstacle.text} if obstacle else {}


def _rule_exactly(evidence: Evidence, exact: Structure) -> Ruling | None:
    """None hands the case on: the blocks differ only by what rounding leaves behind."""
    problem = evidence.problem
    wrong = _wrong_blocks(evidence, exact)
    if wrong is None:
        what = "poles and blocks" if problem.blocks else "poles"
        return Ruling(Verdict.PASS, {"exact": f"the closed loop has exactly the requested {what}"})
    noise = exact_case.rounding_in_loop(problem, evidence.loop) if problem.tol else 0
    if noise and not is_within(exact, evidence.fit.structure):
        fit = evidence.fit
        fit.settle(noise / Fraction(evidence.loop.scale[1]))
        if fit.upper <= noise:
            return None
        if fit.lower <= noise:
            text = f"the poles are exact and {wrong}, which rounding may explain"
            return Ruling(Verdict.UNDECIDED, {"blocks": text})
    reasons = {**_inadmissible(evidence), "blocks": f"the poles are exact and {wrong}"}
    return Ruling(Verdict.FAIL, reasons)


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


def _level(level: Real) -> str:
    return f"{float(level):.2g}"


def _rule_on_miss(evidence: Evidence) -> Ruling:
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
    if refused := _inadmissible(evidence):
        return Ruling(Verdict.FAIL, {**refused, **miss, **_other_blocks(evidence)})
    (code, first), *rest = miss.items()
    others = dict(rest) | ({stuck.code: stuck.text} if stuck else {})
    if not fit.at_most(level) and not fit.above(level):
        fit.raise_lower()
    if not fit.above(level) and evidence.entrywise and evidence.entrywise.size > ENTRYWISE_LIMIT:
        text = f"{first}, and float64 rounding does not explain it"
        return Ruling(Verdict.FAIL, {code: text, **others, "entrywise": _entrywise(evidence)})
    rounding = fit.settle(level)
    if rounding:
        _identify(evidence)
        text = (
            f"{first}, yet the gain is right to rounding (backward error at most "
            f"{show_bound(fit.bounds().upper, upper=True)}): this closed loop is too sensitive"
        )
        return Ruling(Verdict.ILL_CONDITIONED, {code: text, **others})
    if rounding is None:
        text = (
            f"{first}, and the backward error ({fit.bounds()}) was shown neither within "
            f"rounding ({_level(level)}) nor beyond it"
        )
        return Ruling(Verdict.UNDECIDED, {"budget": text, **miss, **others})
    text = (
        f"{first}, and float64 rounding does not explain it: the backward error is at least "
        f"{show_bound(fit.bounds().lower, upper=False)}"
    )
    return Ruling(Verdict.FAIL, {code: text, **others, **_other_blocks(evidence)})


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


def _identify(evidence: Evidence) -> None:
    """Find the blocks of the poles that the request leaves open. No verdict waits for that."""
    problem, fit = evidence.problem, evidence.block_fit
    if not fit.free:
        evidence.found = fit.witness
        return
    with suppress(OutOfTime):
        evidence.found = blocks.identify(fit, fit.free, evidence.reach.indices, problem)


def _other_blocks(evidence: Evidence) -> dict[str, str]:
    """For a loop that lacks the requested structure: whether it has the poles with other blocks."""
    problem = evidence.problem
    if not any(len(sizes) > 1 for sizes in (problem.blocks or {}).values()):
        return {}
    fit, level = evidence.open_fit, max(problem.tol, rounding_level(problem.n))
    if not fit.at_most(level):
        return {}
    evidence.found = blocks.identify(fit, fit.free, evidence.reach.indices, problem)
    wrong = _wrong_blocks(evidence, evidence.found.structure) if evidence.found else None
    return {"blocks": wrong} if wrong else {}


def _rule_on_landing(evidence: Evidence) -> Ruling:
    problem, notes = evidence.problem, _marginal_poles(evidence)
    if refused := _inadmissible(evidence):
        level = rounding_level(problem.n)
        excused = plant_is_rounded(problem) and evidence.block_fit.settle(level)
        if excused is None:
            text = "the poles land, and rounding in A and B may or may not explain the blocks"
            return Ruling(Verdict.UNDECIDED, {"budget": text, **refused})
        if not excused:
            return Ruling(Verdict.FAIL, {**refused, **_other_blocks(evidence)})
        notes.append(
            "Taken as exact numbers, A and B do not admit these blocks. Rounding explains that."
        )
    if any(sum(sizes) > 1 for sizes in (problem.blocks or {}).values()):
        evidence.comparison = blocks.compare(evidence.block_fit, evidence.reach.indices, problem)
        if ruling := _rule_on_blocks(evidence, evidence.comparison):
            return ruling
    evidence.fit.settle(max(problem.tol, rounding_level(problem.n)))  # for the figure alone
    _identify(evidence)
    what = ", and the blocks are those requested" if problem.blocks else ""
    return Ruling(Verdict.PASS, {"lands": f"the poles land{what}"}, notes)


def _marginal_poles(evidence: Evidence) -> list[str]:
    """A pole requested on the boundary may land on either side of it."""
    if (time := time_of(evidence.problem)) is None:
        return []
    with balls.precision(112):
        floor = balls.real(FLOOR) * arb(max(disc.squared_size for disc in evidence.slots)).sqrt()
        beyond = [
            (float(-root.margin(time)), disc.centre)
            for disc, root in zip(evidence.slots, evidence.landing.roots, strict=True)
            if not disc.side
            and root.margin(time) < 0
            and not Root(balls.point(disc.centre)).margin(time) < -floor
        ]
    if not beyond:
        return []
    distance, pole = max(beyond, key=lambda pair: pair[0])
    boundary = "right of the imaginary axis" if time == CONTINUOUS else "outside the unit circle"
    return [f"The marginal pole {show(pole)} comes out {distance:.2g} {boundary}."]


def _depends_on_units(evidence: Evidence, found: blocks.Comparison) -> bool:
    """Whether a coupling that the units have made small, or large, decided the comparison.

    What is at the level of rounding in the caller's own units is taken for none.
    """
    problem, fit = evidence.problem, evidence.block_fit
    size = fit.upper if found.holds else found.witness.size if found.witness else math.inf
    if size <= rounding_level(problem.n) * fit.loop.scale[0] or not evidence.canonical_fit:
        return False
    other = blocks.compare(evidence.canonical_fit, evidence.reach.indices, problem)
    return (other.holds is False) != (found.holds is False)


def _rule_on_blocks(evidence: Evidence, found: blocks.Comparison) -> Ruling | None:
    """Put the comparison into words. None means that the blocks are right."""
    problem, fit, indices = evidence.problem, evidence.block_fit, evidence.reach.indices
    if found.holds is not None and _depends_on_units(evidence, found):
        text = "the poles land, but the blocks turn on a coupling whose size depends on the units"
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    if found.holds:
        return None
    if found.rival is None and found.holds is None:
        other = _other_blocks(evidence).get("blocks", "longer blocks may fit far better")
        text = f"the poles land, but the requested blocks are not confirmed: {other}"
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    if found.rival is None:
        text = (
            "the poles land, but the backward error for the requested blocks is at least "
            f"{show_bound(fit.bounds().lower, upper=False)}, above tol"
        )
        return Ruling(Verdict.FAIL, {**_other_blocks(evidence), "backward-error": text})
    fixed, rival = obstacles.exact_fixed_blocks(problem, evidence.reach), found.witness
    if rival is None or (
        fixed
        and rosenbrock.violation(indices, rival.structure, fixed)
        and rival.size >= blocks.plant_noise(problem, fit.loop)
    ):
        text = (
            "the poles land, but the requested blocks could not be told apart from "
            f"{show_blocks(found.rival)}"
        )
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    least = blocks.identify(evidence.open_fit, list(fit.structure), indices, problem)
    evidence.found = least if least and is_within(least.structure, rival.structure) else rival
    wrong = _wrong_blocks(evidence, evidence.found.structure)
    return Ruling(Verdict.FAIL, {"blocks": f"the poles land, but to working accuracy {wrong}"})
