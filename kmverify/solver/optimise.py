"""Choosing the parameter: quasi-Newton descents from seeded starts, within a budget."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from kmverify.solver.layout import Array
from kmverify.solver.objectives import CONDITIONING, Objective, Penalty, Value, invert

_ROUGH, _STEADY, _PATIENT, _FINE = 6e-3, 1e-3, 1e-4, 1e-8  # tolerances of a descent
_SMALL = 40  # parameters, up to which many starts and a tight tolerance cost little


@dataclass(frozen=True)
class Effort:
    """None leaves the choice to the size of the problem."""

    restarts: int | None = None
    max_iterations: int | None = None
    deadline: float = math.inf  # on the monotonic clock

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline


@dataclass(frozen=True)
class Optimum:
    x: Array
    value: float
    converged: bool
    squared_gain: float = math.nan


def _start(objective: Objective, rng: np.random.Generator) -> Array:
    """A random parameter, scaled so that ‖V‖ = ‖V⁻¹‖."""
    space = objective.space
    x = rng.standard_normal(space.size)
    V = space.forward(x)
    inverse = invert(V) if space.is_linear else None
    factor = 1.0 if inverse is None else np.sqrt(np.linalg.norm(inverse) / np.linalg.norm(V))
    return x * factor if 0 < factor < math.inf else x


def _descend(
    evaluate: Callable[[Array], Value], x: Array, effort: Effort, tolerance: float
) -> Optimum:
    """L-BFGS, stopped when the last ten steps together gained less than the tolerance.

    The value is the logarithm of a square, so 2e-3 is 0.1% of a condition number.
    """
    limit = effort.max_iterations if effort.max_iterations is not None else 2000
    unit = float(np.linalg.norm(x)) / 10 or 1.0  # L-BFGS makes a first step of length one
    history: list[float] = []
    stalled = False

    def function(y: Array) -> tuple[float, Array]:
        value = evaluate(y * unit)
        if not np.isfinite(value.gradient).all():
            return 1e10, np.zeros_like(y)
        return value.total, value.gradient * unit

    def watch(intermediate_result: OptimizeResult) -> None:
        nonlocal stalled
        history.append(intermediate_result.fun)
        stalled = len(history) > 10 and history[-11] - history[-1] < tolerance
        if stalled or effort.expired:
            raise StopIteration

    finished = False
    if limit and len(x) and not effort.expired:
        options = {"maxiter": limit, "maxfun": 3 * limit + 40, "ftol": 1e-14, "gtol": 1e-10}
        options["maxcor"] = 8 if tolerance >= _STEADY else 30
        result = minimize(
            function, x / unit, jac=True, method="L-BFGS-B", callback=watch, options=options
        )
        x, finished = result.x * unit, stalled or result.status in (0, 2)
    value = evaluate(x)
    converged = (finished or not len(x)) and value.objective < math.inf
    return Optimum(x, value.objective, converged, value.squared_gain)


def _descend_within(
    objective: Objective, x: Array, limit: float, effort: Effort, tolerance: float
) -> Optimum:
    """The augmented Lagrangian method for log‖F‖ ≤ log(limit).

    It gives the best point seen within the limit or, failing that, the one of least gain.
    """
    margin = 1e-6 if tolerance == _FINE else 1e-3
    target = 2 * math.log(limit) - margin
    multiplier, weight = 0.0, 10.0
    best = Optimum(x, math.inf, False, math.inf)

    def excess(squared_gain: float) -> float:
        return math.log(max(squared_gain, 1e-300)) - target

    def penalty(squared_gain: float) -> tuple[float, float]:
        force = max(multiplier + weight * excess(squared_gain), 0.0)
        return force**2 / (2 * weight), force / max(squared_gain, 1e-300)

    def evaluate(y: Array) -> Value:
        nonlocal best
        value = objective(y, constraint)
        found = Optimum(y.copy(), value.objective, False, value.squared_gain)
        best = min(best, found, key=lambda optimum: _merit(optimum, limit))
        return value

    constraint: Penalty = penalty
    previous, converged = math.inf, False
    for _ in range(14):
        inner = _descend(evaluate, x, effort, tolerance)
        x, gap = inner.x, max(excess(inner.squared_gain), -multiplier / weight)
        converged = inner.converged and abs(gap) < margin / 2
        if (
            converged
            or effort.expired
            or not math.isfinite(gap)
            or (gap > 0.99 * previous and weight > 1e4)
        ):
            break
        multiplier = max(multiplier + weight * gap, 0.0)
        weight *= 10 if abs(gap) > previous / 10 else 1
        previous = abs(gap)
    return Optimum(best.x, best.value, converged, best.squared_gain)


def _merit(optimum: Optimum, limit: float | None) -> tuple[float, float]:
    if limit is None or math.sqrt(optimum.squared_gain) <= limit * (1 - 1e-9):
        return 0.0, optimum.value
    return optimum.squared_gain, optimum.value


def _default_starts(objective: Objective, max_gain: float | None) -> int:
    """Local minima are deep for long blocks and when the gain counts; otherwise within 3%."""
    space = objective.space
    if space.rank <= 1 or space.size > 4 * _SMALL:
        return 1
    plain = objective.name == CONDITIONING and objective.alpha == 1 and max_gain is None
    defective = any(len(chain.columns) > 1 for chain in space.layout.chains)
    if plain and not defective:
        return 3
    if space.size > _SMALL:
        return 3 if plain else 4
    return 24 if objective.barrier else 16


def optimise(
    objective: Objective, rng: np.random.Generator, effort: Effort, max_gain: float | None = None
) -> Optimum:
    """Descend roughly from each start, then finish the best ones.

    With a limit on the gain, a result that breaks it means that none within it was found.
    """

    def descend(on: Objective, x: Array, tolerance: float) -> Optimum:
        if max_gain is None:
            return _descend(on, x, effort, tolerance)
        return _descend_within(on, x, max_gain, effort, tolerance)

    def merit(optimum: Optimum) -> tuple[float, float]:
        return _merit(optimum, max_gain)

    small = objective.space.size <= _SMALL
    # The gain and the departure from normality have long plateaus; the condition number has none.
    plain = objective.name == CONDITIONING and objective.alpha == 1
    scout = copy.copy(objective)
    if objective.barrier:  # a firmer barrier keeps the first descents off those plateaus
        scout.barrier = max(objective.barrier, 1e-2)
    starts = effort.restarts or _default_starts(objective, max_gain)
    first = _PATIENT if not plain else _ROUGH if small or starts == 1 else _STEADY
    last = _FINE if small else _PATIENT
    found = []
    for _ in range(starts):
        found.append(descend(scout, _start(objective, rng), first))
        if effort.expired:
            break
    found.sort(key=merit)
    if effort.expired or effort.max_iterations == 0 or (plain and not small):
        return found[0]
    finalists = found[: 1 if len(found) <= 4 else 2]
    return min((descend(objective, optimum.x, last) for optimum in finalists), key=merit)
