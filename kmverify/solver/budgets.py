"""A caller may set no time limit. Each part of the solver then has a default of its own."""

import math

from kmoracle import Budget

RESCUE_SECONDS = 60.0  # after which no further gain is tried


def given_or_new(budget: Budget | None, seconds: float = math.inf) -> Budget:
    """The caller's budget, or else one of these seconds that starts now."""
    if budget is None:
        return Budget(seconds)
    return budget
