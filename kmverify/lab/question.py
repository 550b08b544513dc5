"""What `explain` is asked: a problem, a region beside its poles, and its one time domain."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kmoracle import (
    Budget,
    InputError,
    OutOfTime,
    Problem,
    Region,
    as_problem,
    as_state_feedback,
    gain_name,
    time_of,
    with_notes,
    without_eigenvectors,
)
from kmverify.files import reduced_observer
from kmverify.files.errors import ReducedObserverError
from kmverify.solver.plant import float_plant


@dataclass(frozen=True)
class Question:
    """``region`` is where the poles must stay. ``time`` is None if nothing shows it."""

    problem: Problem
    region: Region | None
    time: str | None
    time_in_words: str  # which says so if the time was inferred
    is_reduced: bool = False  # the problem is the pair (A22, A12) of a reduced-order observer

    @property
    def gain_name(self) -> str:
        return gain_name(self.problem)

    @property
    def loop_name(self) -> str:
        """The closed loop, as the user would write it."""
        if self.is_reduced:
            return "A22-L·A12"
        loop = {"F": "A+BF", "K": "A-BK", "L": "A-LC"}[self.gain_name]
        if self.problem.output:
            loop += "C"
        if self.problem.E is not None:
            return f"(E, {loop})"
        return loop


def pose(
    problem: Problem, beside: Problem | None, budget: Budget, *, is_reduced: bool = False
) -> Question:
    """``beside`` is the same problem with a region in place of its poles."""
    if problem.eigenvectors:
        problem = without_eigenvectors(problem)
    if problem.F is None and problem.region is not None:
        raise InputError("a region is explained for a gain; give one, or give poles")
    if problem.F is None and problem.output:
        raise InputError(
            "output feedback is explained for a gain, and kmverify does not design one; give K or F"
        )
    float_plant(problem)  # which refuses numbers beyond float64
    if is_reduced:
        note = (
            "L and the poles have the sizes of a reduced-order observer, so A22-L·A12 is judged, "
            "where 1 stands for the states that C measures and 2 for the others."
        )
        problem = with_notes(problem, [note])
    timed = problem
    with suppress(OutOfTime):  # the kept modes help to show the time
        timed = as_state_feedback(problem.without_gain(), budget)
    if time_of(timed) is None and beside is not None:
        timed = beside
    region = problem.region if beside is None else beside.region
    words = f"{time_of(timed)} time"
    return Question(problem, region, time_of(timed), words, is_reduced)


def from_arguments(
    A: Any, B: Any, poles: Any, region: Any, parts: dict[str, Any], budget: Budget
) -> Question:
    """A problem holds poles or a region, so a region that comes beside poles is kept apart."""
    if not _has_poles(A, B, poles, parts):
        return pose(as_problem(A, B, poles, general=True, region=region, **parts), None, budget)
    is_reduced = False
    try:
        problem = as_problem(A, B, poles, general=True, **parts)
    except InputError:
        problem_or_none = _reduced_observer(A, B, poles, parts)
        if problem_or_none is None:
            raise
        problem = problem_or_none
        is_reduced = True
    beside = None
    if region is not None:
        source = A if _is_system(A) else problem  # a system's dt scales the decay
        beside = as_problem(source, None, None, general=True, region=region)
    return pose(problem, beside, budget, is_reduced=is_reduced)


def _is_system(A: Any) -> bool:
    return not isinstance(A, Problem) and all(hasattr(A, name) for name in "ABC")


def _has_poles(A: Any, B: Any, poles: Any, parts: dict[str, Any]) -> bool:
    if poles is not None:
        return True
    if isinstance(A, Problem):
        return A.region is None
    # They come second after a system, and after A when C is given by name.
    is_observer = parts["C"] is not None and not parts["output"]
    return B is not None and (_is_system(A) or is_observer)


def _reduced_observer(A: Any, B: Any, poles: Any, parts: dict[str, Any]) -> Problem | None:
    """The problem for (A22, A12), if these arguments have the sizes of a reduced-order observer."""
    if parts["L"] is None or parts["keep"] is not None or parts["E"] is not None:
        return None
    C = parts["C"]
    if _is_system(A):
        C = A.C
        A = A.A
    if C is None:
        C = B
    elif poles is None:
        poles = B
    try:
        reduced_observer.refuse_if_sized_so(A, C, poles, parts["L"])
    except ReducedObserverError as error:
        if error.reduced is None:
            raise
        return error.reduced.replace(**{k: parts[k] for k in ("blocks", "tol", "atol", "time")})
    return None
