"""Keeping a long inquiry within its time limit."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

from kmoracle import (
    Bounds,
    Budget,
    InputError,
    Matrix,
    OutOfTime,
    Problem,
    Report,
    Verdict,
    screen,
    verify,
    with_feedback,
)
from kmverify.solver.attempts import Goal
from kmverify.solver.design import Design
from kmverify.solver.optimise import Effort
from kmverify.solver.solving import solve

_LONGEST_VERDICT = 20.0  # seconds
T = TypeVar("T")


@dataclass
class Clock:
    """A call into FLINT cannot be cut short, so a step that would overrun is never started."""

    deadline: float = math.inf
    verdict_seconds: float = 0.0  # what the last verdict took
    skipped: list[str] = field(default_factory=list)

    @property
    def remaining(self) -> float:
        return self.deadline - monotonic()

    def budget(self, most: float = math.inf) -> Budget:
        self.need(self.verdict_seconds)
        return Budget(min(self.remaining, most))

    def need(self, seconds: float = 0.0) -> None:
        if self.remaining <= seconds and self.deadline < math.inf:
            raise OutOfTime

    @contextmanager
    def stage(self, name: str, share: float = 1.0) -> Iterator[None]:
        """Work that may take this share of the time left. If that is too little, note its name."""
        deadline, self.deadline = self.deadline, monotonic() + share * self.remaining
        try:
            yield
        except OutOfTime:
            self.skipped += [name] * (name not in self.skipped)
        finally:
            self.deadline = deadline

    def _timed(self, judge: Callable[[Budget], T]) -> T:
        found = judge(budget := self.budget(_LONGEST_VERDICT))
        self.verdict_seconds = monotonic() - budget.started
        if isinstance(found, Report) and found.verdict == Verdict.UNDECIDED:
            self.need(0 if found.poles or found.margins else math.inf)  # it was cut short
        return found

    def judge(self, problem: Problem, F: Matrix | None = None) -> Report:
        """The verdict on the problem's own gain, or on F."""
        judged = problem if F is None else with_feedback(problem, F)
        return self._timed(lambda budget: verify(judged, time_limit=budget.seconds))

    def screen(self, problem: Problem) -> Report | Bounds:
        """Cheaper than `judge`, since for a miss it gives only the pole error."""
        return self._timed(lambda budget: screen(problem, budget))

    def passes(self, problem: Problem) -> bool:
        return isinstance(found := self.screen(problem), Report) and bool(found)

    def solve(self, problem: Problem, goal: Goal = Goal(), effort: Effort = Effort()) -> Design:
        budget = self.budget()
        try:
            design, _ = solve(problem, goal, effort=effort, budget=budget)
        except InputError as error:
            hurried = (
                isinstance(error.__context__, OutOfTime) or 2 * budget.remaining < budget.seconds
            )
            if hurried and type(error) is InputError:
                raise OutOfTime from None
            raise
        if not design.report:  # a search that was hurried is no evidence of a hard problem
            self.need(budget.seconds / 2)
        return design
