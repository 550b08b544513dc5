"""Choosing the parameter: rough descents from seeded starts, and a fine one from the best."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from kmoracle import Budget
from kmverify.solver.descent import (
    FINE,
    PATIENT,
    ROUGH,
    STEADY,
    Accuracy,
    Optimum,
    Stop,
    descend,
    merit,
)
from kmverify.solver.layout import Array
from kmverify.solver.objectives import Objective, invert

_SMALL = 40  # parameters, up to which many starts and a tight tolerance cost little
_LARGE = 160  # parameters, beyond which the local minima are alike and one start will do
_ITERATIONS = 2000  # of one descent, unless the caller says otherwise
_SCOUT_BARRIER = 1e-2  # firm enough to keep the first descents off the plateaus
_FEW_STARTS = 4  # up to which only the best is finished; of more, the best two are


@dataclass(frozen=True)
class Effort:
    """None leaves the choice to the size of the problem."""

    restarts: int | None = None
    max_iterations: int | None = None


def optimise(
    objective: Objective,
    rng: np.random.Generator,
    effort: Effort,
    budget: Budget,
    max_gain: float | None = None,
) -> Optimum:
    """The best local minimum found. One that breaks ``max_gain`` means that none met it."""
    small = objective.space.size <= _SMALL
    starts = effort.restarts
    if starts is None:
        starts = _default_starts(objective, max_gain)
    iterations = effort.max_iterations
    if iterations is None:
        iterations = _ITERATIONS

    scout = copy.copy(objective)
    if objective.barrier:
        scout.barrier = max(objective.barrier, _SCOUT_BARRIER)
    stop = Stop(_first_accuracy(objective, starts), iterations, budget)
    found = []
    for _ in range(starts):
        found.append(descend(scout, _start(objective, rng), stop, max_gain))
        if budget.expired:
            break
    found.sort(key=lambda optimum: merit(optimum, max_gain))
    if budget.expired or iterations == 0 or (objective.is_spread and not small):
        return found[0]

    finalists = found[:1] if len(found) <= _FEW_STARTS else found[:2]
    stop = Stop(FINE if small else PATIENT, iterations, budget)
    finished = [descend(objective, optimum.x, stop, max_gain) for optimum in finalists]
    return min(finished, key=lambda optimum: merit(optimum, max_gain))


def _start(objective: Objective, rng: np.random.Generator) -> Array:
    """A random parameter, scaled so that ‖V‖ = ‖V⁻¹‖ if scaling it scales V."""
    space = objective.space
    x = rng.standard_normal(space.size)
    if not space.is_linear:
        return x
    V = space.forward(x)
    inverse = invert(V)
    if inverse is None:
        return x
    factor = np.sqrt(np.linalg.norm(inverse) / np.linalg.norm(V))
    if not 0 < factor < math.inf:
        return x
    return x * factor


def _first_accuracy(objective: Objective, starts: int) -> Accuracy:
    if not objective.is_spread:  # the gain and the departure from normality have long plateaus
        return PATIENT
    if objective.space.size <= _SMALL or starts == 1:
        return ROUGH
    return STEADY


def _default_starts(objective: Objective, max_gain: float | None) -> int:
    """Local minima are deep for long blocks and when the gain counts; otherwise within 3%."""
    space = objective.space
    if space.rank <= 1 or space.size > _LARGE:
        return 1
    gain_counts = not objective.is_spread or max_gain is not None
    if space.size > _SMALL:
        return 4 if gain_counts else 3
    if objective.barrier:
        return 24
    if gain_counts or space.layout.is_defective:
        return 16
    return 3
