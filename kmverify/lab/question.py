"""What `explain` is asked: a problem, a region beside its poles, and its one time domain."""

from collections.abc import Iterator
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
    describe_time,
    gain_name,
    show,
    time_domain,
    time_of,
    time_source,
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
    is_reduced: bool  # the problem is the pair (A22, A12) of a reduced-order observer
    notes: tuple[str, ...]  # on how it was read, beside the problem's own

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


def pose(problem: Problem, region: Any, budget: Budget, *, is_reduced: bool = False) -> Question:
    """``region`` is one that goes beside the problem's poles, or None."""
    if problem.eigenvectors:
        problem = without_eigenvectors(problem)
    if problem.F is None and problem.region is not None:
        raise InputError("a region is explained for a gain; give one, or give poles")
    if problem.F is None and problem.output:
        raise InputError(
            "output feedback is explained for a gain, and kmverify does not design one; give K or F"
        )
    float_plant(problem)  # which refuses numbers beyond float64
    timed = problem
    with suppress(OutOfTime):  # the kept modes help to show the time
        timed = as_state_feedback(problem.without_gain(), budget)
    in_region = problem if region is None else problem.replace(region=region)
    if time_of(timed) is None:
        timed = in_region
    notes = list(_assumptions(problem, in_region.region, timed))
    if is_reduced:
        notes.append(
            "L and the poles have the sizes of a reduced-order observer, so A22-L·A12 is judged, "
            "where 1 stands for the states that C measures and 2 for the others."
        )
    time = time_of(timed)
    return Question(problem, in_region.region, time, describe_time(timed), is_reduced, tuple(notes))


def _assumptions(problem: Problem, region: Region | None, timed: Problem) -> Iterator[str]:
    """What the request was taken to mean, where it rests on a time that was not stated."""
    if isinstance(problem.keep, Region) and time_source(timed) is not None:
        yield f"The modes to keep were chosen in {describe_time(timed)}."
    if time_of(timed) != time_domain.DISCRETE or problem.dt is not None:
        return
    for area in (region, problem.keep):
        if isinstance(area, Region) and area.decay:
            yield (
                f"The decay of {show(area.decay)} was read per sample, since there is no sample "
                "time. If it is a rate in time, give dt (--dt)."
            )


def from_arguments(
    A: Any, B: Any, poles: Any, region: Any, parts: dict[str, Any], budget: Budget
) -> Question:
    """A problem holds poles or a region, so a region that comes beside poles is kept apart."""
    if not _has_poles(A, B, poles, parts):
        return pose(as_problem(A, B, poles, general=True, region=region, **parts), None, budget)
    try:
        problem = as_problem(A, B, poles, general=True, **parts)
    except InputError:
        reduced = _reduced_observer(A, B, poles, parts)
        if reduced is None:
            raise
        return pose(reduced, region, budget, is_reduced=True)
    return pose(problem, region, budget)


def _is_system(A: Any) -> bool:
    return not isinstance(A, Problem) and all(hasattr(A, name) for name in "ABC")


def _has_poles(A: Any, B: Any, poles: Any, parts: dict[str, Any]) -> bool:
    if poles is not None or parts["polynomial"] is not None:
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
    if isinstance(A, Problem):
        return None
    C = parts["C"]
    settings = {name: parts[name] for name in ("blocks", "tol", "atol", "time", "dt")}
    if _is_system(A):
        plant = as_problem(
            A, None, None, general=True, region="stable", time=parts["time"], dt=parts["dt"]
        )
        settings |= {"time": plant.time, "dt": plant.dt}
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
        return error.reduced.replace(**settings)
    return None
