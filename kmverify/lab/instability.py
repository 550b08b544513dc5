"""Whether the user's own loop is unstable, which is said before any cause."""

from collections.abc import Sequence

from kmoracle import Budget, Region, Report, Verdict, digits_to_tell_apart, show, time_domain
from kmverify.lab import trials
from kmverify.lab.question import Question

# Of the largest pole's size. A pole this near the boundary was surely meant to be on it.
_MARGINAL = 1e-9


def stable_region(time: str | None) -> Region:
    return Region(radius=1) if time == time_domain.DISCRETE else Region()


def describe(question: Question, report: Report, budget: Budget) -> str | None:
    """A clause on a loop that is proven not to be stable. None for any other."""
    loop = f"the closed loop {question.loop_name}"
    if question.time is None:
        if not all(_fails_in(time, report, budget) for time in time_domain.DOMAINS):
            return None
        return f"{loop} is unstable, in continuous and in discrete time alike"
    if report.stable is not False or not report.eigenvalues:
        return None
    return f"{loop} is {in_words(report.eigenvalues, question)}"


def in_words(poles: Sequence[complex], question: Question) -> str:
    """For a loop that is not stable, as in "unstable in continuous time, with a pole at 2"."""
    is_discrete = question.time == time_domain.DISCRETE

    def beyond_boundary(z: complex) -> float:
        return abs(z) - 1 if is_discrete else z.real

    worst = max(poles, key=beyond_boundary)
    pole = complex(worst.real, abs(worst.imag))
    time = question.time_in_words
    if beyond_boundary(pole) <= _MARGINAL * max(map(abs, poles)):
        return f"not stable in {time}, with a pole on the boundary at {show(pole)}"
    where = show(pole)
    if is_discrete:  # with the digits that show it to be outside the circle
        where = show(pole, digits_to_tell_apart([abs(pole), 1]))
    return f"unstable in {time}, with a pole at {where}"


def _fails_in(time: str, report: Report, budget: Budget) -> bool:
    in_region = report.problem.replace(region=stable_region(time), time=time)
    return trials.judge(in_region, budget).verdict == Verdict.FAIL
