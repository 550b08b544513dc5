"""How far each pole has moved, for the lab's pictures and estimates."""

import math

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import discs, landing
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem


def approx_shifts(problem: Problem, loop: Loop) -> list[complex]:
    """Each eigenvalue minus its requested pole, subtracted before either is rounded."""
    one_round = Budget(math.inf, max_bits=landing.FIRST_BITS)
    achieved = landing.locate(discs.slots(problem), loop, one_round).achieved
    with balls.precision(128):
        pairs = zip(achieved, problem.poles, strict=True)
        return [complex(root - balls.point(pole)) for root, pole in pairs]
