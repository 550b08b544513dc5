"""The rules that turn evidence into a verdict. docs/verdict.md states them in words."""

import math
from fractions import Fraction

from flint import arb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.rational import to_fmpq
from kmoracle.arithmetic.scalars import rounding_level
from kmoracle.bounds import balancing, discs
from kmoracle.problem.request import cut_numbers, plant_is_rounded, time_of
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.search.backward_error import BackwardError
from kmoracle.structure import rosenbrock
from kmoracle.verdict import blocks, exact_case, obstacles
from kmoracle.verdict.delivered import identify, inadmissible, other_blocks, wrong_blocks
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.miss_rules import rule_on_miss
from kmoracle.verdict.notes import marginal_poles
from kmoracle.verdict.report import Ruling, Verdict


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
        ruling = rule_on_miss(evidence)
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


def _rule_exactly(evidence: Evidence, exact: Structure) -> Ruling | None:
    """None hands the case on: the blocks differ only by what rounding leaves behind."""
    problem = evidence.problem
    wrong = wrong_blocks(evidence, exact)
    if wrong is None:
        what = "poles and blocks" if problem.blocks else "poles"
        return Ruling(Verdict.PASS, {"exact": f"the closed loop has exactly the requested {what}"})
    if problem.tol and not is_within(exact, evidence.fit.structure):
        fits = [evidence.fit]
        if not (evidence.loop.given or balancing.has_noise(evidence.block_fit.loop)):
            fits.append(evidence.canonical_fit or evidence.block_fit)  # units must not decide
        explained = {_is_rounding(fit) for fit in fits}
        if explained == {True}:
            return None
        if explained != {False}:
            text = f"the poles are exact and {wrong}, which rounding may explain"
            return Ruling(Verdict.UNDECIDED, {"blocks": text})
    reasons = {**inadmissible(evidence), "blocks": f"the poles are exact and {wrong}"}
    return Ruling(Verdict.FAIL, reasons)


def _is_rounding(fit: BackwardError) -> bool | None:
    if not (noise := exact_case.rounding_in_loop(fit.loop)):
        return False
    fit.settle(noise / Fraction(fit.loop.scale[1]))
    return True if fit.upper <= noise else None if fit.lower <= noise else False


def _rule_on_landing(evidence: Evidence) -> Ruling:
    problem, notes = evidence.problem, marginal_poles(evidence)
    if refused := inadmissible(evidence):
        level = rounding_level(problem.n)
        excused = plant_is_rounded(problem) and evidence.block_fit.settle(level)
        if excused is None:
            text = "the poles land, and rounding in A and B may or may not explain the blocks"
            return Ruling(Verdict.UNDECIDED, {"budget": text, **refused})
        if not excused:
            return Ruling(Verdict.FAIL, {**refused, **other_blocks(evidence)})
        notes.append(
            "Taken as exact numbers, A and B do not admit these blocks. Rounding explains that."
        )
    if any(sum(sizes) > 1 for sizes in (problem.blocks or {}).values()):
        evidence.comparison = blocks.compare(evidence.block_fit, evidence.reach.indices, problem)
        if ruling := _rule_on_blocks(evidence, evidence.comparison):
            return ruling
    if doubt := _slow_pole_crosses(evidence):
        return Ruling(Verdict.UNDECIDED, {"stability": doubt})
    evidence.fit.settle(max(problem.tol, rounding_level(problem.n)))  # for the figure alone
    identify(evidence)
    what = ", and the blocks are those requested" if problem.blocks else ""
    return Ruling(Verdict.PASS, {"lands": f"the poles land{what}"}, notes)


def _slow_pole_crosses(evidence: Evidence) -> str | None:
    """A margin between rounding and the floor may be noise on a marginal pole, or may be meant."""
    problem, time = evidence.problem, time_of(evidence.problem)
    noise = max(disc.size[1] for disc in evidence.slots) * to_fmpq(rounding_level(problem.n))
    for disc, root in zip(evidence.slots, evidence.landing.roots, strict=True):
        if time and not disc.side and (room := discs.margin(disc.centre, time)) and room[0] > noise:
            with balls.precision(112):
                if root.margin(time) < -arb(noise):
                    return (
                        f"{show(disc.centre, 17)} comes out unstable, and its margin is too small "
                        "beside the largest pole to tell whether it was meant as stable or as "
                        'marginal. region="stable" judges stability alone'
                    )
    return None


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
        other = other_blocks(evidence).get("blocks", "longer blocks may fit far better")
        text = f"the poles land, but the requested blocks are not confirmed: {other}"
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    if found.rival is None:
        text = (
            "the poles land, but the backward error for the requested blocks is at least "
            f"{show_bound(fit.bounds().lower, upper=False)}, above tol"
        )
        return Ruling(Verdict.FAIL, {**other_blocks(evidence), "backward-error": text})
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
    wrong = wrong_blocks(evidence, evidence.found.structure)
    return Ruling(Verdict.FAIL, {"blocks": f"the poles land, but to working accuracy {wrong}"})
