"""Asking the oracle and the solver within a budget. Each raises OutOfTime if that cut it short."""

import math

from kmoracle import (
    Bounds,
    Budget,
    InadmissibleError,
    InputError,
    Matrix,
    OutOfTime,
    Problem,
    Report,
    UnreachableError,
    Verdict,
    screen,
    verify,
    with_feedback,
)
from kmverify.solver import solving
from kmverify.solver.attempts import Goal
from kmverify.solver.design import Design
from kmverify.solver.optimise import Effort

# Seconds. An inquiry asks for hundreds of verdicts, so no one of them may take all its time.
_LONGEST_VERDICT = 20.0


def judge(problem: Problem, budget: Budget, F: Matrix | None = None) -> Report:
    """The verdict on the problem's own gain, or on F."""
    budget.check("a verdict")
    if F is not None:
        problem = with_feedback(problem, F)
    seconds = max(budget.within(_LONGEST_VERDICT).seconds, 0)
    report = verify(problem, time_limit=seconds)
    _raise_if_cut_short(report, budget)
    return report


def landing(problem: Problem, budget: Budget) -> Report | Bounds:
    """Cheaper than `judge`, since for a miss it gives only the pole error."""
    budget.check("a verdict")
    found = screen(problem, budget.within(_LONGEST_VERDICT))
    if isinstance(found, Report):
        _raise_if_cut_short(found, budget)
    return found


def passes(problem: Problem, budget: Budget) -> bool:
    found = landing(problem, budget)
    return isinstance(found, Report) and found.verdict == Verdict.PASS


def _raise_if_cut_short(report: Report, budget: Budget) -> None:
    """Without a time limit there is nothing to skip, and the undecided report stands."""
    if report.verdict != Verdict.UNDECIDED or math.isinf(budget.seconds):
        return
    if budget.expired or not (report.poles or report.margins):
        raise OutOfTime(report.reasons[0])


def solve(
    problem: Problem, budget: Budget, goal: Goal = Goal(), effort: Effort = Effort()
) -> Design:
    """The solver's best design. A search that was hurried is no evidence of a hard problem."""
    budget.check("the search for a gain")
    own = budget.share(1)
    try:
        design, _ = solving.solve(problem, goal, effort=effort, budget=own)
    except (InadmissibleError, UnreachableError):
        raise
    except InputError as error:
        if isinstance(error.__context__, OutOfTime) or _was_hurried(own):
            raise OutOfTime(str(error)) from None
        raise
    if not design.report and _was_hurried(own):
        raise OutOfTime("the search for a gain was cut short")
    return design


def _was_hurried(budget: Budget) -> bool:
    return budget.elapsed > budget.seconds / 2
