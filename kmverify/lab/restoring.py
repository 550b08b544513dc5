"""Undoing a cut: numbers near the given ones with which the poles land, by Newton's method."""

from collections.abc import Mapping

import numpy as np
from flint import arb_mat

from kmoracle import (
    Budget,
    Loop,
    Matrix,
    OutOfTime,
    Problem,
    balls,
    costs,
    first_order,
    linearise,
    widest_structure,
)
from kmverify.solver.layout import Array

# A change of this share of a unit is a whole unit, to the accuracy of the search. Neither rounding
# nor chopping takes off a whole unit.
WHOLE_UNIT = 1 - 1e-9

_STEPS = 40  # of Newton's method
_ATTEMPTS = 3  # at spreading the change so that no entry takes more than its unit
_LOST = 1e4  # units, beyond which Newton's method will not come back within one
_HOPELESS = 2  # units, beyond which another attempt at spreading will not come within one
_CONVERGED = 1e-12  # a step this small beside the whole change is the noise of float64
_STALLED = 1e-3  # and so is one this small, if the steps have stopped shrinking
_SEARCH = "the search for the numbers before they were cut"


class _Search:
    """The unknown d holds the change of each number, in its unit."""

    def __init__(self, problem: Problem, units: Mapping[str, Matrix], budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.model = first_order.FirstOrder(problem, units)
        if self.model.size * problem.n > costs.MOST_FIRST_ORDER_TERMS:
            raise OutOfTime(f"{_SEARCH} is too large")

    def equations(self, d: Array) -> tuple[Array, Array]:
        """The polynomial cannot ask for several blocks at a pole. The local Smith forms do."""
        self.budget.check(_SEARCH)
        structure = widest_structure(self.problem)
        if all(len(sizes) == 1 for sizes in structure.values()):
            self.budget.require(costs.first_order_equations(self.problem.n), _SEARCH)
            return self.model.equations(d)
        self.budget.require(costs.smith_equations(self.problem.n), _SEARCH)
        data = self.model.moved(d)
        with balls.precision(128):
            A, B, F = (balls.from_array(data[name]) for name in "ABF")
            found, _ = linearise(Loop.of(self.problem), arb_mat(A + B * F).mid(), structure)
        gradients = np.array([balls.approx_array(gradient) for _, gradient in found])
        values = np.array([float(value) for value, _ in found])
        return self.model.gradient(data, gradients), -values

    def converge(self, d: Array, reach: float) -> Array | None:
        """Take steps until they are down to noise. None if the change goes beyond the reach."""
        previous = np.inf
        for _ in range(_STEPS):
            step = first_order.least_step(*self.equations(d))[0]
            d = d + step
            change = np.abs(d).max()
            if not change < reach:
                return None
            size = np.abs(step).max()
            noise = _STALLED if size > 0.9 * previous else _CONVERGED
            if size <= noise * change:
                break
            previous = size
        return d

    def least(self) -> Array | None:
        return self.converge(np.zeros(self.model.size), np.inf)

    def within_units(self) -> Array | None:
        start = np.zeros(self.model.size)
        for _ in range(_ATTEMPTS):
            d = self.converge(start, _LOST)
            if d is None or np.abs(d).max() < WHOLE_UNIT:
                return d
            # The change of least 2-norm has a large entry, so look for the least largest entry.
            J, r = self.equations(d)
            self.budget.require(costs.least_largest_step(*J.shape), _SEARCH)
            start = first_order.least_step(J, r + J @ d, first_order.ROUNDS)[0]
            if np.abs(start).max() > _HOPELESS:
                return None
        return None


def restore(
    problem: Problem, units: Mapping[str, Matrix], budget: Budget, *, within: bool = True
) -> dict[str, Matrix] | None:
    """A plain problem's numbers changed little, and if ``within``, each by less than its unit.

    The result is a proposal, for the oracle to judge.
    """
    search = _Search(problem, units, budget)
    try:
        d = search.within_units() if within else search.least()
    except (np.linalg.LinAlgError, ZeroDivisionError):
        return None
    if d is None:
        return None
    moved = search.model.moved(d)
    return {name: moved[name].tolist() for name in units}
