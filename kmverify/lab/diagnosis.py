"""Finding the one cause of a result, by trying the gains that would show each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from kmoracle import (
    InadmissibleError,
    Matrix,
    Problem,
    Report,
    UnreachableError,
    Verdict,
    gain_name,
    negate,
    reachability,
    show_blocks,
    show_list,
    transpose,
    unmoved,
    with_feedback,
)
from kmverify.lab import digits, last_digits, nearest
from kmverify.lab.clock import Clock
from kmverify.solver.design import Design
from kmverify.solver.plant import float_plant

_USE = "Use the suggested gain, at full precision."
_UNFIT = ("not-finite", "not-real")
_ROUTINE = "Fix or replace the routine that made it; `kmverify audit` finds small reproducers."


class Cause(StrEnum):
    """Compares equal to its text."""

    NONE = "none"
    SIGN = "sign"
    PRINTED_DIGITS = "printed-digits"
    IMPLEMENTATION = "implementation"
    DESIGN = "design"
    PROBLEM = "problem"
    IMPOSSIBLE = "impossible"
    REGION = "region"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    summary: str
    next_step: str
    better: Report | None = None  # on the gain to use instead
    digits_needed: int | None = None
    design: Design | None = None  # the solver's own, if it was asked
    inputs: dict[str, tuple[int, int]] = field(default_factory=dict)  # digits given, and needed


def diagnoses(problem: Problem, report: Report | None, clock: Clock) -> Iterator[Diagnosis]:
    """Each is fuller than the last, so any of them will do when time runs out.

    ``report`` is the verdict on the problem's gain, or None if it has none.
    """
    if problem.region and report is not None:
        yield _on_region(report)
        if not report and (swapped := _convention(problem, report, clock)):
            yield swapped
        return
    if report and problem.F:
        found = Diagnosis(
            Cause.NONE, f"the gain passes: {report.reasons[0]}", "Keep all its digits."
        )
        yield found
        yield _keep(found, digits.needed(problem, problem.F, clock, 60))
        return
    proven = False
    if report is not None:
        if swapped := _convention(problem, report, clock):
            yield swapped
            return
        cut = None
        for cut in _cut_short(problem, report, clock):
            yield cut
        if cut:
            return
        proven = report.verdict == Verdict.FAIL and last_digits.cannot_explain(report, clock)
        if proven and not {"unreachable", "inadmissible"} & set(report.codes):
            yield _wrong(report)
    try:
        design = clock.solve(problem)
    except UnreachableError as error:
        yield _unreachable(problem, error)
    except InadmissibleError as error:
        step = (
            f"Ask for the blocks {show_blocks(error.suggestion or {})}, or leave the blocks open."
        )
        yield Diagnosis(Cause.IMPOSSIBLE, str(error), step)
    else:
        if report is not None:
            yield from _blame(report, proven, design, clock)
        elif design.report:
            summary = "the problem is sound: a float64 gain passes"
            yield (found := Diagnosis(Cause.NONE, summary, _USE, design.report, None, design))
            yield _keep(found, digits.needed(problem, _gain(design.report), clock))
        else:
            yield from _hard_problem(design, clock)


def _on_region(report: Report) -> Diagnosis:
    """With no poles to aim at, there is no right gain to compare with."""
    if report:
        step = "Check the format that you ship it in, as with fixed (--fixed)."
        return Diagnosis(Cause.NONE, f"the gain passes: {report.reasons[0]}", step)
    if report.codes[0] in _UNFIT:
        return _wrong(report)
    cause = Cause.REGION if report.codes[0] == "region" else Cause.UNDECIDED
    step = "Place poles inside the region, or give the poles that were meant."
    return Diagnosis(cause, report.reasons[0], step)


def _keep(found: Diagnosis, needed: int | None) -> Diagnosis:
    step = "Store the gain exactly: rounded to decimals it does not pass."
    if needed:
        step = f"Keep at least {needed} significant digit{'s' * (needed > 1)} of the gain."
    return replace(found, next_step=step, digits_needed=needed)


def _unreachable(problem: Problem, error: UnreachableError) -> Diagnosis:
    summary = str(error)
    if "rounding noise" in summary:  # no states are named then, so take the left eigenvector
        A, B, _ = float_plant(problem)
        w = np.linalg.svd(np.hstack([A - error.fixed_modes[0] * np.eye(problem.n), B]))[0][:, -1]
        w = (w / w[np.abs(w).argmax()]).real
        rows = [(w * (np.abs(w) > 1e-9)).tolist()]
        summary += f"; but for that noise, {unmoved.describe(rows, problem.observer)}"
    modes = show_list(error.fixed_modes, most=20, digits=12)
    remedy = "a sensor that sees" if problem.observer else "an input that reaches"
    step = f"Include {modes} among the poles, or add {remedy} those modes."
    return Diagnosis(Cause.IMPOSSIBLE, summary, step)


def _variants(problem: Problem, report: Report) -> list[tuple[Matrix, str, str]]:
    """The gain as it may have been meant, how it differs, and what to do about it."""
    F = problem.F
    if F is None or report.codes[0] in _UNFIT:
        return []
    if problem.observer:
        flip = "Negate it: L means A-LC, and this gain is right for A+LC."
    else:
        name, other = ("F", "K") if gain_name(problem) == "F" else ("K", "F")
        flip = f"Give it as {other}, not {name}: F means A+BF, and K means A-BK."
    variants = [(negate(F), "with the opposite sign", flip)]
    if problem.m == problem.n > 1:
        variants += [
            (transpose(F), "when it is transposed", "Transpose it."),
            (negate(transpose(F)), "when it is transposed and negated", f"Transpose it. {flip}"),
        ]
    return variants


def _convention(problem: Problem, report: Report, clock: Clock) -> Diagnosis | None:
    for gain, how, step in _variants(problem, report):
        changed = clock.judge(problem, gain)
        if changed:
            return Diagnosis(Cause.SIGN, f"the gain passes {how}", step, changed)
        if changed.verdict == Verdict.ILL_CONDITIONED and report.verdict == Verdict.FAIL:
            summary = f"the gain is right to rounding {how}, though it then still misses"
            return Diagnosis(Cause.SIGN, summary, f"{step} Then explain it again.", changed)
    return None


def _cut_short(problem: Problem, report: Report, clock: Clock) -> Iterator[Diagnosis]:
    """A gain pasted from another tool is often both printed and under the other convention."""
    if report.codes[0] in _UNFIT or not problem.F:
        return
    for gain, how, step in [(problem.F, "", ""), *_variants(problem, report)]:
        meant = with_feedback(problem, gain) if how else problem
        found = None
        for found in last_digits.findings(meant, report.verdict == Verdict.FAIL, clock):
            yield Diagnosis(
                Cause.SIGN if how else Cause.PRINTED_DIGITS,
                f"{how}, {found.summary}" if how else found.summary,
                f"{step} {found.next_step}".strip(),
                found.better,
                found.gain_digits,
                inputs=found.inputs,
            )
        if found:
            return


def _wrong(report: Report) -> Diagnosis:
    beyond = "rounding and its last digits" if last_digits.forms(report) else "rounding"
    summary = f"the gain is wrong beyond {beyond}: {report.reasons[0]}"
    return Diagnosis(Cause.IMPLEMENTATION, summary, _ROUTINE + last_digits.assumption(report))


def _blame(report: Report, proven: bool, design: Design, clock: Clock) -> Iterator[Diagnosis]:
    """The request can be met, and the gain does not pass."""
    problem, near = report.problem, []
    if report.verdict == Verdict.FAIL:
        summary = (
            f"{report.reasons[0]}. The numbers look cut short, and it was shown neither that "
            "their last digits explain the miss nor that they cannot"
        )
        step = "Give every number at full precision, as with %.17g, and explain it again."
        found = _wrong(report) if proven else Diagnosis(Cause.UNDECIDED, summary, step)
        yield replace(found, better=design.report, design=design)
    if report.codes[0] != "not-finite":
        real = nearest.real_part(problem)
        if report.codes[0] == "not-real" and (alone := clock.judge(real)):
            step = "Take its real part, and make the routine return a real gain."
            yield Diagnosis(Cause.IMPLEMENTATION, report.reasons[0], step, alone, None, design)
            return
        gains = nearest.right_gains(real, clock, far=report.backward_error.lower > 1e-3)
        near = [clock.judge(problem, digits.to_float64(F)) for F in gains]
    options = [*near, design.report]
    landing = next((option for option in options if option), None)
    if report.verdict == Verdict.FAIL:
        right = [r for r in options if r.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED)]
        better = landing if landing is not None else (*right, design.report)[0]
        ease = " The suggested gain is right to rounding and still misses, so ease the problem too."
        step = found.next_step + ease * (landing is None)
        yield replace(found, next_step=step, better=better, design=design)
    elif report.verdict == Verdict.UNDECIDED:
        step = (
            "Use the suggested gain, which passes."
            if landing
            else "Ease the problem, or loosen tol."
        )
        summary = f"the oracle could not judge the gain: {report.reasons[0]}"
        yield Diagnosis(Cause.UNDECIDED, summary, step, landing, None, design)
    elif landing is None:
        yield from _hard_problem(design, clock)
    else:
        summary = "the gain is right to rounding and misses, but another float64 gain lands"
        yield (found := Diagnosis(Cause.DESIGN, summary, _USE, landing, None, design))
        yield replace(found, digits_needed=digits.needed(problem, _gain(landing), clock))


def _gain(report: Report) -> Matrix:
    assert report.problem.F is not None
    return report.problem.F


def _hard_problem(design: Design, clock: Clock) -> Iterator[Diagnosis]:
    report = design.report
    if report.verdict != Verdict.ILL_CONDITIONED:
        summary = f"the best gain found is not confirmed: {report.reasons[0]}"
        step = "Ease the problem, or leave the blocks open."
        yield Diagnosis(Cause.UNDECIDED, summary, step, report, None, design)
        return
    if len(reachability.of(design.problem).indices) == 1:
        certainty = "With one input the exact gain is unique, so only a lucky rounding could land"
    else:
        certainty = "Other gains exist with several inputs, so this is evidence and not proof"
    summary = f"even the best gain found, correctly rounded to float64, misses. {certainty}"
    ease = "ask for poles that are farther apart or nearer the plant's own, or loosen tol."
    exact = "tol = 0 demands exact equality: use kmverify.exact.exact_form, or a tol above 0."
    step = ease.capitalize() if design.problem.tol else exact
    yield (found := Diagnosis(Cause.PROBLEM, summary, step, report, None, design))
    if design.problem.tol and (needed := digits.needed_by_design(design, clock)):
        step = f"Keep {needed} significant digits of the gain, or {ease}"
        yield replace(found, next_step=step, digits_needed=needed)
