"""Whether the user's own loop is unstable, which is said before any cause."""

from kmoracle import Budget, Region, Report, Verdict, show, time_domain
from kmverify.lab import trials, wording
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
    pole = wording.worst_pole(report.eigenvalues, question.time)
    beyond = wording.beyond_boundary(pole, question.time)
    if beyond <= _MARGINAL * max(map(abs, report.eigenvalues)):
        return (
            f"{loop} is not stable in {question.time_in_words}, with a pole on the boundary at "
            f"{show(pole)}"
        )
    where = wording.show_pole(pole, question.time)
    return f"{loop} is unstable in {question.time_in_words}, with a pole at {where}"


def _fails_in(time: str, report: Report, budget: Budget) -> bool:
    in_region = report.problem.replace(region=stable_region(time), time=time)
    return trials.judge(in_region, budget).verdict == Verdict.FAIL
