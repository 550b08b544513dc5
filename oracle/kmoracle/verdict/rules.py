"""The rules that turn evidence into a verdict. docs/verdict.md states them in words."""

from dataclasses import dataclass, field
from fractions import Fraction

from flint import acb_mat, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.scalars import Real, rounding_level
from kmoracle.problem.request import cut_numbers, plant_is_rounded
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.structure import rosenbrock
from kmoracle.verdict import blocks, exact_case, obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import Verdict


@dataclass(frozen=True)
class Ruling:
    verdict: Verdict
    reasons: dict[str, str]  # by code, the deciding one first
    notes: list[str] = field(default_factory=list)


def decide(evidence: Evidence) -> Ruling:
    """Judge a real, finite gain."""
    inexact = evidence.shortcut and not cut_numbers(evidence.problem)  # its pole error is not zero
    exact = None if inexact else exact_case.blocks(evidence.problem, evidence.loop)
    if exact and (ruling := _rule_exactly(evidence, exact)):
        evidence.exact_blocks = exact
        return ruling
    if evidence.landing.lands is False:
        ruling = _rule_on_miss(evidence)
    elif evidence.landing.lands:
        ruling = _rule_on_landing(evidence)
    else:
        text = "a pole lies so near the rim of its disc that the budget did not show on which side"
        ruling = Ruling(Verdict.UNDECIDED, {"budget": text})
    if exact:
        ruling.notes.append(
            f"Taken as exact numbers, the closed loop has the blocks {show_blocks(exact)}. "
            "Rounding explains the difference."
        )
    return ruling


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
    noise = exact_case.rounding_in_loop(problem) if problem.tol else 0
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
    landing, poles = evidence.landing, evidence.problem.poles
    reasons = {}
    outside = [k for k, inside in enumerate(landing.inside) if inside is False]
    if outside or not landing.left_region:
        worst = max(outside or range(len(poles)), key=lambda k: landing.distances[k].upper)
        distance = f"about {landing.distances[worst].upper:.2g}"
        count = (
            f"{len(outside)} of the {len(poles)} poles miss"
            if len(outside) > 1
            else "a pole misses"
        )
        reasons["poles"] = f"{count} ({show(poles[worst])} by {distance})"
    if landing.left_region:
        reasons["stability"] = (
            f"every requested pole is in the {landing.left_region}, but an achieved one is not"
        )
    return reasons


def _level(level: Real) -> str:
    return f"{float(level):.2g}"


def _rule_on_miss(evidence: Evidence) -> Ruling:
    problem, level = evidence.problem, rounding_level(evidence.problem.n)
    miss, fit = _describe_miss(evidence), evidence.fit
    stuck = obstacles.unreachable(problem, evidence.reach)
    if stuck and obstacles.unreachable(
        problem, evidence.reach, obstacles.rounding_slots(problem, evidence.loop.A)
    ):
        return Ruling(Verdict.FAIL, {stuck.code: stuck.text, **miss})
    if refused := _inadmissible(evidence):
        return Ruling(Verdict.FAIL, {**refused, **miss, **_other_blocks(evidence)})
    rounding = fit.settle(level)
    (code, first), *rest = miss.items()
    others = dict(rest) | ({stuck.code: stuck.text} if stuck else {})
    if rounding:
        _identify(evidence)
        notes = _huge_gain(evidence)
        why = "" if notes else ": this closed loop is too sensitive"
        text = (
            f"{first}, yet the gain is right to rounding (backward error at most "
            f"{show_bound(fit.bounds().upper, upper=True)}){why}"
        )
        return Ruling(Verdict.ILL_CONDITIONED, {code: text, **others}, notes)
    if rounding is None:
        text = (
            f"{first}, and the backward error ({fit.bounds()}) was shown neither within "
            f"rounding ({_level(level)}) nor beyond it"
        )
        return Ruling(Verdict.UNDECIDED, {"budget": text, **miss, **others})
    text = (
        f"{first}, and rounding does not explain it: the backward error is at least "
        f"{show_bound(fit.bounds().lower, upper=False)}"
    )
    return Ruling(Verdict.FAIL, {code: text, **others, **_other_blocks(evidence)})


def _huge_gain(evidence: Evidence) -> list[str]:
    """The backward error is relative to the gain, so a large enough gain excuses itself."""
    loop = evidence.loop
    with balls.precision(64):
        natural = balls.norm(arb_mat(loop.A)) + balls.norm(
            acb_mat([list(map(balls.point, loop.poles))])
        )
        if not balls.real(rounding_level(loop.n) * loop.scale[0]) > natural:
            return []
    return [
        "The gain is so large that its rounding errors exceed both A and the poles, so being right "
        "to rounding says little. `kmverify explain` looks for a smaller gain that lands."
    ]


def _identify(evidence: Evidence) -> None:
    """Find the blocks of the poles that the request leaves open."""
    problem, fit = evidence.problem, evidence.block_fit
    if fit.free:
        evidence.found = blocks.identify(fit, fit.free, evidence.reach.indices, problem)
    else:
        evidence.found = fit.witness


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
    problem, fit = evidence.problem, evidence.fit
    refused, notes = _inadmissible(evidence), []
    if refused and not plant_is_rounded(problem):
        _other_blocks(evidence)
        return Ruling(Verdict.FAIL, refused)
    level = min(problem.tol, rounding_level(problem.n)) if refused else problem.tol
    small = fit.settle(level)
    if small is None:
        text = (
            f"the poles land, but the backward error ({fit.bounds()}) was shown neither within "
            f"{_level(level)} nor beyond it"
        )
        return Ruling(Verdict.UNDECIDED, {"budget": text, **refused})
    if not small:
        text = (
            f"the poles land, but the backward error is at least "
            f"{show_bound(fit.bounds().lower, upper=False)}, above {_level(level)}"
        )
        return Ruling(Verdict.FAIL, {**refused, **_other_blocks(evidence), "backward-error": text})
    if refused:
        notes.append(
            "Taken as exact numbers, A and B do not admit these blocks. Rounding explains that."
        )
    if ruling := _rule_on_blocks(evidence):
        return ruling
    _identify(evidence)
    what = ", the blocks are those requested," if problem.blocks else ""
    text = (
        f"the poles land{what} and the backward error is at most "
        f"{show_bound(fit.bounds().upper, upper=True)}"
    )
    return Ruling(Verdict.PASS, {"lands": text}, notes)


def _rule_on_blocks(evidence: Evidence) -> Ruling | None:
    """For a loop that lands with a small backward error. None means the blocks are right."""
    problem = evidence.problem
    given = [pole for pole, sizes in (problem.blocks or {}).items() if sum(sizes) > 1]
    if not given:
        return None
    fit, indices = evidence.block_fit, evidence.reach.indices
    if not blocks.rules_out_longer(evidence.fit, fit, problem):
        other = _other_blocks(evidence).get("blocks", "longer blocks may fit far better")
        text = (
            f"the backward error is within tol only thanks to the size of A, B or the gain: {other}"
        )
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    comparison = evidence.comparison = blocks.compare(fit, given, indices, problem)
    if comparison.holds:
        return None
    assert comparison.rival
    fixed = obstacles.exact_fixed_blocks(problem, evidence.reach)
    if comparison.witness is None or (
        fixed
        and rosenbrock.violation(indices, comparison.witness.structure, fixed)
        and comparison.witness.size >= blocks.plant_noise(problem, fit.loop)
    ):
        text = (
            "the poles land, but the requested blocks could not be told apart from "
            f"{show_blocks(comparison.rival)}"
        )
        return Ruling(Verdict.UNDECIDED, {"blocks": text})
    least = blocks.identify(evidence.open_fit, list(fit.structure), indices, problem)
    rival = comparison.witness
    evidence.found = least if least and is_within(least.structure, rival.structure) else rival
    wrong = _wrong_blocks(evidence, evidence.found.structure)
    return Ruling(Verdict.FAIL, {"blocks": f"the poles land, but to working accuracy {wrong}"})
