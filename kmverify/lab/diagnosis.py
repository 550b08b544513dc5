"""Finding the one cause of a result, by trying the gains that would show each.

Each generator here gives diagnoses that are ever fuller, so the last will do when time runs out.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmoracle import (
    Budget,
    InadmissibleError,
    Problem,
    Report,
    UnreachableError,
    Verdict,
    as_state_feedback,
    obstacles,
    printed,
    reachability,
    show_blocks,
    show_list,
    unmoved,
)
from kmverify.files import reduced_observer
from kmverify.lab import digits, last_digits, nearest, trials, wording
from kmverify.lab.causes import Cause, Diagnosis
from kmverify.lab.nearest import gain_of
from kmverify.lab.question import Question
from kmverify.lab.readings import Reading, readings
from kmverify.solver.design import Design
from kmverify.solver.plant import float_plant

_AUDIT = "If a routine made it, `kmverify audit` can test that routine."
_EASE = "ask for poles that are farther apart or nearer the plant's own, or loosen tol."
_FAR = 1e-3  # a backward error beyond which a gain is no small change of a right one
_NOISE = 1e-9  # of the largest weight of a state: smaller ones are not named


def is_usable(report: Report) -> bool:
    """Whether the gain is real and finite, so that there is a closed loop to speak of."""
    return report.codes[0] not in ("not-finite", "not-real")


def is_right(report: Report) -> bool:
    """Whether the gain passes, or misses only through rounding."""
    return report.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED)


def diagnoses(question: Question, report: Report | None, budget: Budget) -> Iterator[Diagnosis]:
    """``report`` is the verdict on the problem's gain, or None if it has none."""
    if report is None:
        yield from _without_a_gain(question.problem, budget)
    elif question.problem.region is not None:
        yield from _on_region(report, budget)
    elif report.verdict != Verdict.PASS:
        yield from _on_miss(report, budget)
    elif question.is_reduced:
        yield _right_as_reduced(report)
    else:
        summary = f"the gain passes: {report.reasons[0]}"
        found = Diagnosis(Cause.NONE, summary, "Keep all its digits.")
        yield found
        yield _keep(found, digits.needed(report.problem, gain_of(report.problem), budget, 60))


def _without_a_gain(problem: Problem, budget: Budget) -> Iterator[Diagnosis]:
    design = _design(problem, budget)
    if isinstance(design, Diagnosis):
        yield design
    elif design.report:
        summary = "the problem is sound: a float64 gain passes"
        found = Diagnosis(Cause.NONE, summary, wording.USE_SUGGESTION, design.report, design=design)
        yield found
        yield _keep(found, digits.needed(problem, gain_of(design.problem), budget))
    else:
        yield from _hard_problem(design, budget)


def _keep(found: Diagnosis, needed: int | None) -> Diagnosis:
    if needed is None:
        step = "Store the gain exactly: rounded to decimals it does not pass."
    else:
        step = f"Keep at least {wording.significant_digits(needed)} of the gain."
        if needed > digits.FLOAT64_DIGITS:
            step += f" {wording.how_to_keep(needed)}"
    return replace(found, next_step=step, digits_needed=needed)


def _right_as_reduced(report: Report) -> Diagnosis:
    return Diagnosis(
        Cause.FORM,
        "the gain is right for a reduced-order observer, whose error matrix is A22-L·A12",
        "Keep the gain. To judge it with `verify`, give A22 in place of A, and A12 in place of C.",
        command=reduced_observer.verify_command(report.problem),
    )


def _on_region(report: Report, budget: Budget) -> Iterator[Diagnosis]:
    """With no poles to aim at, there is no right gain to compare with."""
    if report:
        step = "Check the format that you ship it in, as with fixed (--fixed)."
        yield Diagnosis(Cause.NONE, f"the gain passes: {report.reasons[0]}", step)
        return
    if not is_usable(report):
        yield _wrong(report)
        return
    cause = Cause.REGION if report.verdict == Verdict.FAIL else Cause.UNDECIDED
    step = "Place poles inside the region, or give the poles that were meant."
    yield Diagnosis(cause, report.reasons[0], step)
    other = _meant_otherwise(report, budget)
    if other is not None:
        yield other


def _on_miss(report: Report, budget: Budget) -> Iterator[Diagnosis]:
    """The harmless causes come first, and the routine is blamed only with a proof."""
    if not is_usable(report):
        yield from _against_a_right_gain(report, _wrong(report), budget)
        return
    other = _meant_otherwise(report, budget)
    if other is not None:
        yield other
        return
    cut = None
    for cut in _cut_short(report, budget):
        yield cut
    if cut is None:
        yield from _against_a_right_gain(report, _blame(report, budget), budget)


def _meant_otherwise(report: Report, budget: Budget) -> Diagnosis | None:
    for reading in readings(report.problem):
        meant = trials.judge(reading.meant, budget)
        if meant:
            summary = f"the gain passes {reading.how}"
            step = reading.step
        elif meant.verdict == Verdict.ILL_CONDITIONED and report.verdict == Verdict.FAIL:
            summary = f"the gain is right to rounding {reading.how}, though it then still misses"
            step = f"{reading.step} Then explain it again."
        else:
            continue
        found = Diagnosis(reading.cause, summary, step, meant)
        return _as_posed(found, reading, report.problem, budget)
    return None


def _as_posed(found: Diagnosis, reading: Reading, problem: Problem, budget: Budget) -> Diagnosis:
    """A suggested gain must be one for the user's problem, and not for another closed loop."""
    if reading.cause != Cause.FORM:
        return found
    better = trials.judge(problem, budget, reading.gain)
    return replace(found, better=better, command=reduced_observer.verify_command(reading.meant))


def _cut_short(report: Report, budget: Budget) -> Iterator[Diagnosis]:
    """A gain pasted from another tool is often both printed and meant in another way."""
    fails = report.verdict == Verdict.FAIL
    found = None
    for found in last_digits.diagnoses(report.problem, fails, budget):
        yield found
    for reading in readings(report.problem):
        if found is not None:
            return
        for found in last_digits.diagnoses(reading.meant, fails, budget):
            both = replace(
                found,
                cause=reading.cause,
                summary=f"{reading.how}, {found.summary}",
                next_step=f"{reading.step} {found.next_step}",
            )
            yield _as_posed(both, reading, report.problem, budget)


def _what_to_check(problem: Problem) -> str:
    plant = "A, C" if problem.observer else "A, B"
    return f"the formula, and the {plant} and poles that went into it"


def _wrong(report: Report) -> Diagnosis:
    step = f"Check {_what_to_check(report.problem)}. {_AUDIT}"
    if not is_usable(report):
        return Diagnosis(Cause.IMPLEMENTATION, report.reasons[0], step)
    beyond = "rounding"
    if printed.storages(report.problem):
        beyond = "rounding and its last digits"
        step += f" {last_digits.assumption(report.problem)}"
    summary = f"the gain is wrong beyond {beyond}: {wording.miss(report)}"
    return Diagnosis(Cause.IMPLEMENTATION, summary, step)


def _blame(report: Report, budget: Budget) -> Diagnosis | None:
    """What a failure comes to if the request can be met. None for any other verdict."""
    if report.verdict != Verdict.FAIL:
        return None
    if last_digits.cannot_explain(report, budget):
        return _wrong(report)
    summary = (
        f"the gain fails: {wording.miss(report)}. The numbers look cut short, and it was shown "
        "neither that their last digits explain the miss nor that they cannot"
    )
    step = (
        "If these are the very numbers that you designed with, the gain is wrong: check "
        f"{_what_to_check(report.problem)}. Otherwise give every number at full precision, as "
        "with %.17g, and explain it again."
    )
    return Diagnosis(Cause.UNDECIDED, summary, step)


def _against_a_right_gain(
    report: Report, blame: Diagnosis | None, budget: Budget
) -> Iterator[Diagnosis]:
    """Look for a gain that lands. Whether there is one tells the remaining causes apart."""
    problem = report.problem
    is_obstructed = bool({"unreachable", "inadmissible"} & set(report.codes))
    if blame is not None and not is_obstructed:
        yield blame
    if problem.output and is_obstructed:
        step = "Ask for poles and blocks that the plant allows."
        yield Diagnosis(Cause.IMPOSSIBLE, report.reasons[0], step)
        return
    design = None if problem.output else _design(problem, budget)
    if isinstance(design, Diagnosis):
        yield design
        return
    if blame is not None and design is not None:
        yield replace(blame, better=design.report, design=design)
    options = _nearby(report, budget)
    if design is not None:
        options.append(design.report)
    if blame is not None:
        yield replace(_with_suggestion(blame, report, options), design=design)
    else:
        yield from _not_at_fault(report, options, design, budget)


def _nearby(report: Report, budget: Budget) -> list[Report]:
    """The verdicts on right gains near the given one, once they are rounded to float64."""
    if report.codes[0] == "not-finite":
        return []
    real = nearest.real_part(report.problem)
    if report.codes[0] == "not-real" and (alone := trials.judge(real, budget)):
        return [alone]
    gains = nearest.right_gains(real, budget, far=report.backward_error.lower > _FAR)
    return [trials.judge(report.problem, budget, digits.to_float64(F)) for F in gains]


def _with_suggestion(blame: Diagnosis, report: Report, options: list[Report]) -> Diagnosis:
    if not options:
        caveat = (
            "No output gain with these poles was found, and there may be none, since output "
            "feedback cannot place every set of poles. You can ask for a region in their place."
        )
        return replace(blame, next_step=f"{blame.next_step} {caveat}")
    landing = next((option for option in options if option), None)
    if landing is None:
        better = next(filter(is_right, options), options[-1])
        ease = "The suggested gain misses too, so ease the problem as well."
        return replace(blame, next_step=f"{blame.next_step} {ease}", better=better)
    if report.codes[0] == "not-real" and landing.problem.F == nearest.real_part(report.problem).F:
        step = "Take its real part, and make the routine return a real gain."
        return replace(blame, next_step=step, better=landing)
    return replace(blame, better=landing)


def _not_at_fault(
    report: Report, options: list[Report], design: Design | None, budget: Budget
) -> Iterator[Diagnosis]:
    """The gain is right to rounding and misses, or the oracle could not tell."""
    landing = next((option for option in options if option), None)
    if report.verdict == Verdict.UNDECIDED:
        summary = f"the gain could not be judged: {report.reasons[0]}"
        step = "Use the suggested gain, which passes."
        if landing is None:
            step = "Ease the problem, or loosen tol."
        yield Diagnosis(Cause.UNDECIDED, summary, step, landing, design=design)
    elif landing is not None:
        summary = "the gain is right to rounding and misses, but another float64 gain lands"
        found = Diagnosis(Cause.DESIGN, summary, wording.USE_SUGGESTION, landing, design=design)
        yield found
        needed = digits.needed(report.problem, gain_of(landing.problem), budget)
        yield replace(found, digits_needed=needed)
    elif design is not None:
        yield from _hard_problem(design, budget)
    else:
        summary = "the gain is right to rounding and misses, and none near it was found to land"
        yield Diagnosis(Cause.PROBLEM, summary, wording.capitalised(_EASE))


def _design(problem: Problem, budget: Budget) -> Design | Diagnosis:
    """The solver's best design, or why there can be none."""
    try:
        return trials.solve(problem, budget)
    except UnreachableError as error:
        return _unreachable(as_state_feedback(problem.without_gain(), budget), error, budget)
    except InadmissibleError as error:
        step = "Leave the blocks open."
        if error.suggestion:
            step = f"Ask for the blocks {show_blocks(error.suggestion)}, or leave the blocks open."
        return Diagnosis(Cause.IMPOSSIBLE, str(error), step)


def _unreachable(plain: Problem, error: UnreachableError, budget: Budget) -> Diagnosis:
    summary = str(error)
    exactly_fixed = obstacles.fixed_modes(reachability.of(plain, budget))
    if len(error.fixed_modes) > len(exactly_fixed):
        # Noise reaches some of these modes, so no exact combination of states could be named.
        states = unmoved.describe([_left_vector(plain, error.fixed_modes[0])], plain.observer)
        summary += f"; but for that noise, {states}"
    modes = show_list(error.fixed_modes, most=20, digits=12)
    remedy = "a sensor that sees" if plain.observer else "an input that reaches"
    step = f"Include {modes} among the poles, or add {remedy} those modes."
    return Diagnosis(Cause.IMPOSSIBLE, summary, step)


def _left_vector(plain: Problem, mode: complex) -> list[float]:
    """The combination of states in which this mode all but escapes the input."""
    A, B, _ = float_plant(plain)
    U = np.linalg.svd(np.hstack([A - mode * np.eye(plain.n), B]))[0]
    weakest = U[:, -1]
    weights = (weakest / weakest[np.abs(weakest).argmax()]).real
    return [float(weight) if abs(weight) > _NOISE else 0.0 for weight in weights]


def _hard_problem(design: Design, budget: Budget) -> Iterator[Diagnosis]:
    report = design.report
    if report.verdict != Verdict.ILL_CONDITIONED:
        summary = f"the best gain found is not confirmed: {report.reasons[0]}"
        step = "Ease the problem, or leave the blocks open."
        yield Diagnosis(Cause.UNDECIDED, summary, step, report, design=design)
        return
    if len(reachability.of(as_state_feedback(design.problem, budget)).indices) == 1:
        certainty = "With one input the exact gain is unique, so only a lucky rounding could land"
    else:
        certainty = "Other gains exist with several inputs, so this is evidence and not proof"
    summary = f"even the best gain found, correctly rounded to float64, misses. {certainty}"
    found = Diagnosis(Cause.PROBLEM, summary, wording.capitalised(_EASE), report, design=design)
    if design.problem.tol == 0:
        step = "tol = 0 demands exact equality: use kmverify.exact.exact_form, or a tol above 0."
        yield replace(found, next_step=step)
        return
    yield found
    needed = digits.needed_by_design(design, budget)
    if needed is not None:
        step = (
            f"{found.next_step} As it stands, the gain needs {needed} significant digits, which "
            "float64 cannot hold."
        )
        yield replace(found, next_step=step, digits_needed=needed)
