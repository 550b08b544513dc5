"""Whether the last digits of the numbers explain a miss: a witness that they do, or a proof."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from kmoracle import (
    Budget,
    Matrix,
    Problem,
    Report,
    Verdict,
    costs,
    extras,
    gain_name,
    inexact_data,
    plain_units,
    printed,
    with_feedback,
)
from kmverify.lab import digits, nearest, trials, wording
from kmverify.lab.causes import Cause, Diagnosis
from kmverify.lab.nearest import gain_of
from kmverify.lab.restoring import WHOLE_UNIT, restore

Forms: TypeAlias = Mapping[str, "printed.Storage"]  # of the inputs that look cut short
Counts: TypeAlias = dict[str, tuple[int, int]]  # by input, the digits given and those needed

_FULL_PRECISION = "Give the numbers at full precision, as with the format %.17g."
_FLOAT64_NOISE = 1e-14  # of a gain's norm: a correction this small is not that of a cut


def assumption(problem: Problem) -> str:
    """What a proof that the digits are not to blame has taken for granted."""
    short = printed.storages(problem)
    parts = [f"{_name(problem, name)} to {form.digits} digits" for name, form in short.items()]
    text = f"The gain is wrong even if you rely only on {wording.join(parts)}"
    exact = [_name(problem, name) for name in printed.numbers(problem) if name not in short]
    if exact:
        text += f", taking {wording.join(exact)} as exact"
    return f"{text}."


def cannot_explain(report: Report, budget: Budget) -> bool:
    """Whether it is proven that nothing within the digits of a failing problem would land."""
    problem = report.problem
    short = printed.storages(problem)
    if not short:
        return True
    if report.exact:  # the poles are right, and a last digit can make or break a coupling
        return False
    carried = plain_units.carry_over(problem, printed.bounds(problem, short), budget)
    if carried is None:
        return False
    plain, bounds = carried
    if inexact_data.trace_rules_out(plain, bounds):
        return True
    budget.check("the proof about the last digits")
    budget.require(costs.last_digits_proof(problem.n), "the proof about the last digits")
    return inexact_data.rules_out(plain, bounds, budget.share(0.5))


def diagnoses(problem: Problem, fails: bool, budget: Budget) -> Iterator[Diagnosis]:
    """Ever fuller, and none unless numbers within the digits are found that would do.

    Unless the gain ``fails``, it is right for the plant as given, so only its own digits count.
    """
    short = {name: form for name, form in printed.storages(problem).items() if fails or name == "F"}
    if not short or _trace_rules_out(problem, short, budget):
        return
    units = printed.units(problem, short)
    exact = _uncut_gain(problem, short, budget)
    if exact is not None and nearest.units_apart(gain_of(problem), exact, units["F"]) < WHOLE_UNIT:
        yield from _in_the_gain(problem, exact, short, budget)
        return
    if not fails:
        return
    uncut = _uncut_problem(problem, units, budget)
    if uncut is not None:
        yield from _in_all(problem, uncut, short, budget)
    elif exact is not None:
        yield _slip(problem, exact, budget)


def _trace_rules_out(problem: Problem, short: Forms, budget: Budget) -> bool:
    carried = plain_units.carry_over(problem, printed.bounds(problem, short), budget)
    return carried is not None and inexact_data.trace_rules_out(*carried)


def _uncut_gain(problem: Problem, short: Forms, budget: Budget) -> Matrix | None:
    """A right gain that is at most one unit from the given one in each last digit."""
    if "F" not in short:
        return None
    for exact in nearest.corrections(problem, budget, printed.bounds(problem, short)["F"]):
        if nearest.distance(gain_of(problem), exact)[1] > _FLOAT64_NOISE:
            return exact
    return None


def _can_move(problem: Problem, names: Collection[str]) -> bool:
    """Beyond the gain, the search moves only A, B and the listed poles of plain state feedback."""
    return not extras(problem) and "polynomial" not in names


def _uncut_problem(problem: Problem, units: Mapping[str, Matrix], budget: Budget) -> Report | None:
    """The report on numbers within the units that pass, or are right to rounding."""
    if not _can_move(problem, units):
        return None
    numbers = restore(problem, units, budget)
    if numbers is None:
        return None
    report = trials.judge(digits.with_numbers(problem, numbers), budget)
    return report if report.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED) else None


def _slip(problem: Problem, exact: Matrix, budget: Budget) -> Diagnosis:
    """No cut of a right gain gives this one, but a cut of one that is off by a rounding does."""
    return Diagnosis(
        Cause.IMPLEMENTATION,
        "the gain is off by one whole unit in a last digit. That is a slip, unless a number just "
        "short of the right one was chopped, as 49.999999999 is to 49",
        f"{wording.USE_SUGGESTION} Round numbers, and do not chop them.",
        trials.judge(problem, budget, digits.to_float64(exact)),
    )


def _in_the_gain(
    problem: Problem, exact: Matrix, short: Forms, budget: Budget
) -> Iterator[Diagnosis]:
    summary = (
        f"this is a right gain cut to {short['F'].description}: a gain that lands lies within one "
        "unit of each last digit"
    )
    found = Diagnosis(Cause.PRINTED_DIGITS, summary, _FULL_PRECISION)
    yield found
    found = replace(found, better=trials.judge(problem, budget, digits.to_float64(exact)))
    yield found

    # With several inputs, the gain that was cut is only near this one.
    needed = digits.needed(problem, exact, budget, nearest.DIGITS, any_rounding=problem.m > 1)
    if needed is None:
        step = "Give the gain exactly, as fractions: no number of digits tried meets tol."
        yield replace(found, next_step=step)
        return
    needed = max(needed, short["F"].digits + 1)
    if found.better:
        step = f"Keep at least {needed} significant digits in each entry. "
        step += wording.how_to_keep(needed)
    else:
        step = f"It needs {needed} significant digits, and float64 cannot hold a gain that lands."
    own = {gain_name(problem): (short["F"].digits, needed)}
    found = replace(found, next_step=step, digits_needed=needed, inputs=own)
    yield found

    others = {name: form for name, form in short.items() if name != "F"}
    if others and _can_move(problem, others):
        more = _counts(problem, with_feedback(problem, exact), others, budget)
        if _lacking(more):
            step += f" If the rest was printed too, keep {_wanted(more)}."
            if needed <= digits.FLOAT64_DIGITS < _most_needed(more):
                step += f" {wording.how_to_keep(_most_needed(more))}"
        yield replace(found, next_step=step, inputs=more | own)


def _in_all(problem: Problem, uncut: Report, short: Forms, budget: Budget) -> Iterator[Diagnosis]:
    names = wording.join([_name(problem, name) for name in short])
    outcome = "make the poles land" if uncut else "are right to rounding, though they miss too"
    summary = (
        f"the last digits of {names} explain the miss: numbers within one unit of each {outcome}"
    )
    found = Diagnosis(Cause.PRINTED_DIGITS, summary, _FULL_PRECISION)
    yield found

    counts = _counts(problem, uncut.problem, short, budget) if uncut else {}
    if _lacking(counts):
        step = f"Keep at least {_wanted(counts)}. {wording.how_to_keep(_most_needed(counts))}"
        found = replace(found, next_step=step, inputs=counts)
        if gain_name(problem) in counts:
            found = replace(found, digits_needed=counts[gain_name(problem)][1])
        yield found

    gains = nearest.corrections(problem, budget)
    if gains:
        step = f"{found.next_step} If the plant and the poles are exact, use the suggested gain."
        better = trials.judge(problem, budget, digits.to_float64(gains[0]))
        yield replace(found, next_step=step, better=better)


def _counts(problem: Problem, right: Problem, short: Forms, budget: Budget) -> Counts:
    needed = digits.needed_together(right, short, budget)
    return {_key(problem, name): (short[name].digits, count) for name, count in needed.items()}


def _key(problem: Problem, name: str) -> str:
    """The user's name for one of the problem's numbers."""
    if name == "F":
        return gain_name(problem)
    if name == "B" and problem.observer:
        return "C"
    return name


def _spoken(key: str) -> str:
    return f"the {key}" if len(key) > 1 else key


def _name(problem: Problem, name: str) -> str:
    return _spoken(_key(problem, name))


def _lacking(counts: Counts) -> Counts:
    return {key: (has, need) for key, (has, need) in counts.items() if need > has}


def _most_needed(counts: Counts) -> int:
    return max(need for _, need in counts.values())


def _wanted(counts: Counts) -> str:
    """As in "9 significant digits of A (now 4) and 8 of B (now 4)"."""
    parts: list[str] = []
    for key, (has, need) in _lacking(counts).items():
        amount = str(need) if parts else wording.significant_digits(need)
        parts.append(f"{amount} of {_spoken(key)} (now {has})")
    return wording.join(parts)
