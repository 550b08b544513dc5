"""Finding the one cause of a result, by trying the gains that would show each."""

from dataclasses import dataclass, replace
from enum import StrEnum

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
    with_feedback,
)
from kmverify.lab import digits, nearest
from kmverify.solver.design import Design
from kmverify.solver.solving import solve


class Cause(StrEnum):
    """Compares equal to its text."""

    NONE = "none"
    SIGN = "sign"
    PRINTED_DIGITS = "printed-digits"
    IMPLEMENTATION = "implementation"
    DESIGN = "design"
    PROBLEM = "problem"
    IMPOSSIBLE = "impossible"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    summary: str
    next_step: str
    better: Report | None = None  # on the gain to use instead
    digits_needed: int | None = None
    design: Design | None = None  # the solver's own, if it was asked


def diagnose(problem: Problem, report: Report | None) -> Diagnosis:
    """``report`` is the verdict on the problem's gain, or None if it has none."""
    if report and problem.F:
        needed = digits.needed(problem, problem.F, 60)
        return Diagnosis(
            Cause.NONE, f"the gain passes: {report.reasons[0]}", _keep(needed), None, needed
        )
    if report is not None and (found := _convention(problem, report)):
        return found
    try:
        design, _ = solve(problem)
    except UnreachableError as error:
        modes = show_list(error.fixed_modes, most=20, digits=12)
        remedy = "a sensor that sees" if problem.observer else "an input that reaches"
        step = f"Include {modes} among the poles, or add {remedy} those modes."
        return Diagnosis(Cause.IMPOSSIBLE, str(error), step)
    except InadmissibleError as error:
        step = (
            f"Ask for the blocks {show_blocks(error.suggestion or {})}, or leave the blocks open."
        )
        return Diagnosis(Cause.IMPOSSIBLE, str(error), step)
    if report is not None:
        return _blame(problem, report, design)
    if not design.report:
        return _hard_problem(design)
    assert design.problem.F is not None
    needed = digits.needed(problem, design.problem.F)
    summary = "the problem is sound: a float64 gain passes"
    return Diagnosis(Cause.NONE, summary, _keep(needed), design.report, needed, design)


def _keep(needed: int | None) -> str:
    if needed is None:
        return "Store the gain exactly: rounded to decimals it does not pass."
    return f"Keep at least {needed} significant digit{'s' * (needed > 1)} of the gain."


def _variants(problem: Problem, report: Report) -> list[tuple[Matrix, str, str]]:
    """The gain as it may have been meant, how it differs, and what to do about it."""
    F = problem.F
    if F is None or report.codes[0] in ("not-finite", "not-real"):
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


def _convention(problem: Problem, report: Report) -> Diagnosis | None:
    for gain, how, step in _variants(problem, report):
        changed = digits.judge(problem, gain)
        if changed:
            return Diagnosis(Cause.SIGN, f"the gain passes {how}", step, changed)
        if changed.verdict == Verdict.ILL_CONDITIONED and report.verdict == Verdict.FAIL:
            summary = f"the gain is right to rounding {how}, though it then still misses"
            return Diagnosis(Cause.SIGN, summary, f"{step} Then explain it again.", changed)
    return None


def _printed(problem: Problem, design: Design) -> Diagnosis | None:
    F = problem.F
    assert F is not None
    for storage in digits.storages(F):
        if not nearest.trace_allows(problem, storage.units):
            continue
        for exact in nearest.corrections(problem, design, storage.units):
            # Less is the rounding of float64, and more is no longer a matter of last digits.
            cut = 1e-14 < nearest.distance(F, exact)[1] <= 0.05
            if not cut or not nearest.within_units(F, exact, storage.units):
                continue
            # With several inputs, the gain that was cut is only near this one.
            needed = digits.needed(problem, exact, nearest.DIGITS, any_rounding=problem.m > 1)
            needed = needed and max(needed, storage.digits + 1)
            better = digits.judge(problem, digits.to_float64(exact))
            if needed is None:
                step = "Give the gain exactly, as fractions: no number of digits tried meets tol."
            elif better:
                step = f"Keep at least {needed} significant digits in each entry; %.17g keeps all."
            else:
                step = f"It needs {needed} significant digits, and float64 would not do either."
            summary = (
                f"this is a right gain cut to {storage.description}: an exact gain lies within "
                "one unit of each last digit"
            )
            return Diagnosis(Cause.PRINTED_DIGITS, summary, step, better, needed, design)
    return None


def _cut_short(problem: Problem, report: Report, design: Design) -> Diagnosis | None:
    """A gain pasted from another tool is often both printed and under the other convention."""
    if report.codes[0] in ("not-finite", "not-real"):
        return None
    if found := _printed(problem, design):
        return found
    for gain, how, step in _variants(problem, report):
        if found := _printed(with_feedback(problem, gain), design):
            summary = f"{how}, {found.summary}"
            return replace(
                found, cause=Cause.SIGN, summary=summary, next_step=f"{step} {found.next_step}"
            )
    return None


def _blame(problem: Problem, report: Report, design: Design) -> Diagnosis:
    """The request can be met, and the gain does not pass."""
    if found := _cut_short(problem, report, design):
        return found
    near: list[Report] = []
    if report.codes[0] != "not-finite":
        real = nearest.real_part(problem)
        if report.codes[0] == "not-real" and (alone := digits.judge(real, real.F or ())):
            step = "Take its real part, and make the routine return a real gain."
            return Diagnosis(Cause.IMPLEMENTATION, report.reasons[0], step, alone, None, design)
        gains = nearest.right_gains(real, design, far=report.backward_error.lower > 1e-3)
        near = [digits.judge(problem, digits.to_float64(F)) for F in gains]
    options = [*near, design.report]
    landing = next((option for option in options if option), None)
    if report.verdict == Verdict.FAIL:
        right = [r for r in options if r.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED)]
        better = landing if landing is not None else (*right, design.report)[0]
        step = "Fix or replace the routine that made it; `kmverify audit` finds small reproducers."
        if landing is None:
            step += (
                " The gain shown is right to rounding and still misses, so ease the problem too."
            )
        summary = f"the gain is wrong beyond rounding: {report.reasons[0]}"
        return Diagnosis(Cause.IMPLEMENTATION, summary, step, better, None, design)
    if report.verdict == Verdict.UNDECIDED:
        step = (
            "Use the gain shown, which passes." if landing else "Ease the problem, or loosen tol."
        )
        summary = f"the oracle could not judge the gain: {report.reasons[0]}"
        return Diagnosis(Cause.UNDECIDED, summary, step, landing, None, design)
    if landing is None:
        return _hard_problem(design)
    summary = "the gain is right to rounding and misses, but another float64 gain lands"
    step = "Use the gain shown, at full precision."
    needed = digits.needed(problem, _gain(landing))
    return Diagnosis(Cause.DESIGN, summary, step, landing, needed, design)


def _gain(report: Report) -> Matrix:
    assert report.problem.F is not None
    return report.problem.F


def _hard_problem(design: Design) -> Diagnosis:
    report = design.report
    if report.verdict != Verdict.ILL_CONDITIONED:
        summary = f"the best gain found is not confirmed: {report.reasons[0]}"
        step = "Ease the problem, or leave the blocks open."
        return Diagnosis(Cause.UNDECIDED, summary, step, report, None, design)
    if len(reachability.of(design.problem).indices) == 1:
        certainty = "With one input there is no other way to place these poles"
    else:
        certainty = "Other gains exist with several inputs, so this is evidence and not proof"
    summary = f"even the best gain found, correctly rounded to float64, misses. {certainty}"
    if not design.problem.tol:
        step = "tol = 0 demands exact equality: use kmverify.exact.exact_form, or a tol above 0."
        return Diagnosis(Cause.PROBLEM, summary, step, report, None, design)
    needed = digits.needed_by_design(design)
    ease = "ask for poles that are farther apart or nearer the plant's own, or loosen tol."
    step = (
        f"Keep {needed} significant digits of the gain, or {ease}" if needed else ease.capitalize()
    )
    return Diagnosis(Cause.PROBLEM, summary, step, report, needed, design)
