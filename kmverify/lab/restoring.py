"""Undoing a cut: numbers near the given ones with which the poles land, by Newton's method."""

from collections.abc import Mapping

import numpy as np
from flint import arb_mat

from kmoracle import (
    Loop,
    Matrix,
    OutOfTime,
    Problem,
    balls,
    first_order,
    linearise,
    widest_structure,
)
from kmverify.lab.clock import Clock
from kmverify.lab.digits import with_numbers
from kmverify.solver.layout import Array

_STEPS = 40


class _Search:
    def __init__(self, problem: Problem, units: Mapping[str, Matrix], clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.model = first_order.FirstOrder(problem, units)
        if self.model.size * problem.n > first_order.MOST_TERMS:
            raise OutOfTime

    def equations(self, d: Array) -> tuple[Array, Array]:
        """The polynomial cannot ask for several blocks at a pole. The local Smith forms do."""
        self.clock.need(1e-9 * self.problem.n**4)
        structure = widest_structure(self.problem)
        if all(len(sizes) == 1 for sizes in structure.values()):
            return self.model.equations(d)
        self.clock.need(1e-6 * self.problem.n**4)
        data = self.model.moved(d)
        with balls.precision(128):
            A, B, F = (balls.from_array(data[name]) for name in "ABF")
            found, _ = linearise(Loop.of(self.problem), arb_mat(A + B * F).mid(), structure)
        G = np.array([balls.approx_array(gradient) for _, gradient in found])
        return self.model.gradient(data, G), -np.array([float(value) for value, _ in found])

    def converge(self, d: Array, reach: float) -> Array | None:
        """Until the steps are down to the noise of float64."""
        previous = np.inf
        for _ in range(_STEPS):
            step = first_order.least_step(*self.equations(d))[0]
            d, size = d + step, np.abs(step).max()
            if not np.abs(d).max() < reach:
                return None
            if size <= (1e-3 if size > 0.9 * previous else 1e-12) * np.abs(d).max():
                break
            previous = size
        return d

    def result(self, d: Array) -> Problem:
        moved = self.model.moved(d)
        return with_numbers(self.problem, {k: moved[k].tolist() for k in self.model.units})


def restore(
    problem: Problem, units: Mapping[str, Matrix], clock: Clock, *, within: bool = True
) -> Problem | None:
    """The problem with its numbers changed little, and if ``within``, each by less than its unit.

    The result is a proposal, for the oracle to judge.
    """
    search = _Search(problem, units, clock)
    d: Array | None = np.zeros(search.model.size)
    try:
        for _ in range(3):
            if d is None or (d := search.converge(d, 1e4 if within else np.inf)) is None:
                return None
            if not within or np.abs(d).max() <= 1:
                return search.result(d)
            J, r = search.equations(d)
            clock.need(1e-8 * J.size * len(J))
            d = first_order.least_step(J, r + J @ d, first_order.ROUNDS)[0]
            if np.abs(d).max() > 2:
                return None
    except (np.linalg.LinAlgError, ZeroDivisionError):
        pass
    return None
