"""Choosing the parameter: rough descents from seeded starts, and a fine one from the best."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from kmoracle import Budget
from kmverify.solver import newton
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
_TINY = 16  # parameters, up to which a step of Newton's method costs about as much as one call
_NEWTON_STARTS = 6  # they share its calls, so each adds little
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
    if effort == Effort() and max_gain is None and _suits_newton(objective):
        starts = [_start(objective, rng) for _ in range(_NEWTON_STARTS)]
        if optimum := newton.least_spread(objective.space, starts, budget):
            return optimum
    return _by_descents(objective, rng, effort, budget, max_gain)


def _by_descents(
    objective: Objective,
    rng: np.random.Generator,
    effort: Effort,
    budget: Budget,
    max_gain: float | None,
) -> Optimum:
    count = effort.restarts
    if count is None:
        count = _default_starts(objective, max_gain)
    small = objective.space.size <= _SMALL
    iterations = effort.max_iterations
    if iterations is None:
        iterations = _ITERATIONS
    scout = copy.copy(objective)
    if objective.barrier:
        scout.barrier = max(objective.barrier, _SCOUT_BARRIER)
    stop = Stop(_first_accuracy(objective, count), iterations, budget)
    found = []
    for _ in range(count):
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


def _suits_newton(objective: Objective) -> bool:
    """A repeated pole leaves whole families of minima, along which that method is slow."""
    space = objective.space
    distinct = len(space.layout.structure) == space.n
    tiny = space.rank > 1 and space.size <= _TINY
    return objective.is_spread and space.is_linear and distinct and tiny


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
