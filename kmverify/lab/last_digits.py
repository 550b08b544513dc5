"""Whether the last digits of the numbers explain a miss: a witness that they do, or a proof."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from kmoracle import (
    Matrix,
    Problem,
    Report,
    Verdict,
    gain_name,
    inexact_data,
    printed,
    with_feedback,
)
from kmverify.lab import digits, nearest
from kmverify.lab.clock import Clock
from kmverify.lab.restoring import restore

_ALL = "%.17g keeps all."


@dataclass(frozen=True)
class Finding:
    summary: str
    next_step: str = f"Give the numbers at full precision; {_ALL}"
    better: Report | None = None  # on a right gain for the numbers as they stand
    gain_digits: int | None = None
    inputs: dict[str, tuple[int, int]] = field(default_factory=dict)


def forms(report: Report) -> dict[str, printed.Storage]:
    """The short forms that could be to blame for a failure."""
    settled = report.codes[0] in ("not-finite", "not-real")
    return {} if settled else printed.storages(report.problem)


def assumption(report: Report) -> str:
    """What a proof that the digits are not to blame has taken for granted."""
    short = forms(report)
    parts = [f"{_name(report.problem, k)} to {form.digits} digits" for k, form in short.items()]
    return f" This trusts {_join([*parts, 'the rest exactly'][:4])}." if parts else ""


def cannot_explain(report: Report, clock: Clock) -> bool:
    """Whether it is proven that nothing within the digits of a failing problem would land."""
    if not (short := forms(report)):
        return True
    if report.exact:  # the poles are right, and a last digit can make or break a coupling
        return False
    problem, units = report.problem, printed.units(report.problem, short)
    if inexact_data.trace_rules_out(problem, units):
        return True
    clock.need(2 * clock.verdict_seconds + 2e-6 * problem.n**3)
    return inexact_data.rules_out(problem, units, clock.budget(clock.remaining / 2))


def findings(problem: Problem, fails: bool, clock: Clock) -> Iterator[Finding]:
    """Ever fuller, and none unless numbers within the digits are found that would do.

    Unless the gain ``fails``, it is right for the plant as given, so only its own digits count.
    """
    short = {k: form for k, form in printed.storages(problem).items() if fails or k == "F"}
    units = printed.units(problem, short)
    if not short or inexact_data.trace_rules_out(problem, units):
        return
    assert problem.F is not None
    if "F" in short:
        for exact in nearest.corrections(problem, clock, units["F"]):
            if nearest.distance(problem.F, exact)[1] > 1e-14:  # less is the rounding of float64
                yield from _in_the_gain(problem, exact, short, clock)
                return
    if fails and (whole := restore(problem, units, clock)):
        verdict = clock.judge(whole).verdict
        if verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED):
            yield from _in_all(problem, whole if verdict == Verdict.PASS else None, short, clock)


def _in_the_gain(
    problem: Problem, exact: Matrix, short: dict[str, printed.Storage], clock: Clock
) -> Iterator[Finding]:
    found = Finding(
        f"this is a right gain cut to {short['F'].description}: a gain that lands lies within one "
        "unit of each last digit"
    )
    yield found
    yield (found := replace(found, better=clock.judge(problem, digits.to_float64(exact))))
    # With several inputs, the gain that was cut is only near this one.
    needed = digits.needed(problem, exact, clock, nearest.DIGITS, any_rounding=problem.m > 1)
    if needed is None:
        step = "Give the gain exactly, as fractions: no number of digits tried meets tol."
        yield replace(found, next_step=step)
        return
    needed = max(needed, short["F"].digits + 1)
    step = f"Keep at least {needed} significant digits in each entry; {_ALL}"
    if not found.better:
        step = f"It needs {needed} significant digits, and float64 would not do either."
    inputs = {gain_name(problem): (short["F"].digits, needed)}
    yield (found := replace(found, next_step=step, gain_digits=needed, inputs=inputs))
    if others := {name: form for name, form in short.items() if name != "F"}:
        more = _inputs(problem, with_feedback(problem, exact), others, clock)
        step += f" If the rest was printed too, keep {_wanted(more)}." * bool(_wanted(more))
        yield replace(found, next_step=step, inputs=more | inputs)


def _in_all(
    problem: Problem, whole: Problem | None, short: dict[str, printed.Storage], clock: Clock
) -> Iterator[Finding]:
    """``whole`` holds the restored numbers, if they pass and are not just right to rounding."""
    names = _join([_name(problem, name) for name in short])
    found = Finding(
        f"the last digits of {names} explain the miss: numbers within one unit of each "
        + ("make the poles land" if whole else "are right to rounding, though they miss too")
    )
    yield found
    if whole and _wanted(inputs := _inputs(problem, whole, short, clock)):
        own = inputs.get(gain_name(problem))
        step = f"Keep at least {_wanted(inputs)}; {_ALL}"
        yield (found := replace(found, next_step=step, gain_digits=own and own[1], inputs=inputs))
    for exact in nearest.corrections(problem, clock):
        step = f"{found.next_step} If the plant and the poles are exact, use the suggested gain."
        yield replace(found, next_step=step, better=clock.judge(problem, digits.to_float64(exact)))
        return


def _inputs(
    problem: Problem, right: Problem, short: dict[str, printed.Storage], clock: Clock
) -> dict[str, tuple[int, int]]:
    counts = digits.needed_together(right, short, clock)
    return {_name(problem, k): (short[k].digits, count) for k, count in counts.items()}


def _name(problem: Problem, name: str) -> str:
    return {"F": gain_name(problem), "B": "C" if problem.observer else "B"}.get(name, name)


def _wanted(inputs: dict[str, tuple[int, int]]) -> str:
    parts = [f"{need} of {name} (now {has})" for name, (has, need) in inputs.items() if need > has]
    return _join(parts).replace(" of ", " significant digits of ", 1)


def _join(words: list[str]) -> str:
    text = " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
    return text.replace("poles", "the poles")
