"""One descent from one start: L-BFGS, within an augmented Lagrangian if the gain is limited.

The values are logarithms of squares, so a tolerance of 2e-3 is 0.1% of a condition number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from kmoracle import Budget
from kmverify.solver.layout import Array
from kmverify.solver.objectives import OUT_OF_RANGE, Objective, Value
from kmverify.solver.plant import nonzero

_WINDOW = 10  # steps, over which a descent must gain its tolerance to go on
_AT_A_MINIMUM = (0, 2)  # SciPy's codes for convergence, and for a line search that cannot improve
_TINY = 1e-300  # stands in for a zero gain under a logarithm

_MOST_ROUNDS = 14  # of the augmented Lagrangian
_FIRST_WEIGHT = 10.0  # of its penalty
_GROWTH = 10  # of that weight, after a round that does not shrink the gap by as much
_HOPELESS_WEIGHT = 1e4  # beyond which a gap that stays means that the limit cannot be met
_STAYS = 0.99  # the share of a gap that must remain for that
_ROOM = 1e-9  # the share of the limit that is left for rounding the gain


@dataclass(frozen=True)
class Accuracy:
    tolerance: float  # the least that `_WINDOW` steps must gain
    memory: int  # the steps that L-BFGS remembers; more cost more, and pay in a long descent
    margin: float = 1e-3  # how far inside a limit on log ‖F‖² to aim


ROUGH = Accuracy(6e-3, memory=8)
STEADY = Accuracy(1e-3, memory=8)
PATIENT = Accuracy(1e-4, memory=30)
FINE = Accuracy(1e-8, memory=30, margin=1e-6)


@dataclass(frozen=True)
class Stop:
    """When a descent ends."""

    accuracy: Accuracy
    iterations: int
    budget: Budget


@dataclass(frozen=True)
class Optimum:
    x: Array
    value: float
    converged: bool
    squared_gain: float = math.nan


def merit(optimum: Optimum, max_gain: float | None) -> tuple[float, float]:
    """Least is best: any point within the limit by its value, then the others by their gain."""
    if max_gain is None or math.sqrt(optimum.squared_gain) <= max_gain * (1 - _ROOM):
        return 0.0, optimum.value
    return optimum.squared_gain, optimum.value


def descend(objective: Objective, x: Array, stop: Stop, max_gain: float | None) -> Optimum:
    """A local minimum near x. One that breaks ``max_gain`` means that none within it was seen."""
    if max_gain is None:
        return _minimise(objective, x, stop)
    return _minimise_within(_Lagrangian(objective, x, max_gain, stop.accuracy.margin), x, stop)


def _minimise(evaluate: Callable[[Array], Value], x: Array, stop: Stop) -> Optimum:
    if len(x) == 0:  # chosen eigenvectors can leave nothing free
        finished = True
    elif stop.iterations == 0 or stop.budget.expired:
        finished = False
    else:
        x, finished = _lbfgs(evaluate, x, stop)
    value = evaluate(x)
    converged = finished and value.objective < math.inf
    return Optimum(x, value.objective, converged, value.squared_gain)


def _lbfgs(evaluate: Callable[[Array], Value], x: Array, stop: Stop) -> tuple[Array, bool]:
    """The last point, and whether the descent ended there of its own accord."""
    unit = nonzero(float(np.linalg.norm(x)) / 10)  # L-BFGS makes a first step of length one
    history: list[float] = []

    def function(y: Array) -> tuple[float, Array]:
        value = evaluate(y * unit)
        if not np.isfinite(value.gradient).all():
            return OUT_OF_RANGE, np.zeros_like(y)
        return value.total, value.gradient * unit

    def stalled() -> bool:
        if len(history) <= _WINDOW:
            return False
        return history[-1 - _WINDOW] - history[-1] < stop.accuracy.tolerance

    def watch(intermediate_result: OptimizeResult) -> None:
        history.append(intermediate_result.fun)
        if stalled() or stop.budget.expired:
            raise StopIteration

    # SciPy's own tests are set near rounding, so that `stalled` decides.
    options = {
        "maxiter": stop.iterations,
        "maxfun": 3 * stop.iterations + 40,
        "maxcor": stop.accuracy.memory,
        "ftol": 1e-14,
        "gtol": 1e-10,
    }
    result = minimize(
        function, x / unit, jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    return result.x * unit, stalled() or result.status in _AT_A_MINIMUM


class _Lagrangian:
    """The objective, with a penalty for log ‖F‖² above a target. It remembers its best point."""

    def __init__(self, objective: Objective, x: Array, max_gain: float, margin: float) -> None:
        self._objective = objective
        self._max_gain = max_gain
        self._target = 2 * math.log(max_gain) - margin
        self.multiplier = 0.0
        self.weight = _FIRST_WEIGHT
        self.best = Optimum(x, math.inf, False, math.inf)

    def __call__(self, x: Array) -> Value:
        value = self._objective(x, self._penalty)
        found = Optimum(x.copy(), value.objective, False, value.squared_gain)
        if merit(found, self._max_gain) < merit(self.best, self._max_gain):
            self.best = found
        return value

    def _excess(self, squared_gain: float) -> float:
        return math.log(max(squared_gain, _TINY)) - self._target

    def _penalty(self, squared_gain: float) -> tuple[float, float]:
        force = max(self.multiplier + self.weight * self._excess(squared_gain), 0.0)
        return force**2 / (2 * self.weight), force / max(squared_gain, _TINY)

    def gap(self, squared_gain: float) -> float:
        """Zero if the target is met exactly, or is met with room and exerts no force."""
        return max(self._excess(squared_gain), -self.multiplier / self.weight)


def _minimise_within(lagrangian: _Lagrangian, x: Array, stop: Stop) -> Optimum:
    """The best point seen within the limit or, failing that, the one of least gain."""
    last_gap = math.inf
    converged = False
    for _ in range(_MOST_ROUNDS):
        inner = _minimise(lagrangian, x, stop)
        x = inner.x
        gap = lagrangian.gap(inner.squared_gain)
        converged = inner.converged and abs(gap) < stop.accuracy.margin / 2
        hopeless = gap > _STAYS * last_gap and lagrangian.weight > _HOPELESS_WEIGHT
        if converged or hopeless or stop.budget.expired or not math.isfinite(gap):
            break
        lagrangian.multiplier = max(lagrangian.multiplier + lagrangian.weight * gap, 0.0)
        if abs(gap) > last_gap / _GROWTH:
            lagrangian.weight *= _GROWTH
        last_gap = abs(gap)
    return replace(lagrangian.best, converged=converged)
