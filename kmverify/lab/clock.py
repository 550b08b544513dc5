"""An unlimited budget under the name that `sweeps` uses."""

import math
from dataclasses import dataclass

from kmoracle import Budget, Matrix, Problem, Report
from kmverify.lab import trials


@dataclass(frozen=True)
class Clock(Budget):
    seconds: float = math.inf

    def judge(self, problem: Problem, F: Matrix | None = None) -> Report:
        return trials.judge(problem, self, F)
