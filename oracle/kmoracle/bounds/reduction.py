"""Every request as one of plain state feedback with all its poles listed, exactly.

A descriptor plant becomes (E⁻¹A, E⁻¹B), and an output gain becomes FC. The modes that a partial
placement keeps join the poles.
"""

from functools import lru_cache

import numpy as np

from kmoracle.arithmetic import costs, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds import kept_modes
from kmoracle.problem import time_domain
from kmoracle.problem.region import needs_time
from kmoracle.problem.request import Problem, reduced, time_of
from kmoracle.roots.modes import Mode


def as_state_feedback(problem: Problem, budget: Budget | None = None) -> Problem:
    """The problem with the same closed loop and the same demands. Its gain must be real."""
    if problem.E is None and problem.C is None and problem.keep is None:
        return problem
    if budget is None:
        budget = Budget.unlimited()
    A, B = _explicit_plant(problem, budget)
    F = problem.F
    if F and problem.C:
        F = rational.to_rows(rational.matrix(F) * rational.matrix(problem.C))
    kept = [] if problem.keep is None else kept_modes.choose(problem, A, budget)
    poles = (*problem.poles, *(mode.value for mode in kept))
    cut = any(mode.is_cut for mode in kept)
    return reduced(problem, cut, A=A, B=B, F=F, poles=poles, time=_time(problem, poles))


def _time(problem: Problem, poles: tuple[Scalar, ...]) -> str | None:
    """The kept modes help to show the time domain, unless it took one to choose them."""
    if problem.time or poles == problem.poles or needs_time(problem.keep):
        return time_of(problem)
    shown = time_domain.infer(poles)
    if shown is None:
        return time_of(problem)
    return shown


def modes_of(problem: Problem) -> list[Mode]:
    """All the modes of the problem's plant, with those that rounding has split merged."""
    budget = Budget.unlimited()
    A, _ = _explicit_plant(problem, budget)
    return kept_modes.of_plant(problem, A, budget)


def _explicit_plant(problem: Problem, budget: Budget) -> tuple[Matrix, Matrix]:
    if problem.E is None:
        return problem.A, problem.B
    largest = max(map(len, _coupled_states(problem.E)))
    bits = rational.whole_bits(rational.matrix(problem.E))
    budget.require(costs.exact_division(problem.n, largest, bits), "the exact division by E")
    return _divided(problem.E, problem.A, problem.B)


@lru_cache(4)
def _coupled_states(E: Matrix) -> list[list[int]]:
    """The groups of states that a large E couples. FLINT gains nothing from zeros by itself."""
    if len(E) <= costs.MEDIUM_LOOP:
        return [list(range(len(E)))]
    from scipy.sparse.csgraph import connected_components

    count, group = connected_components(np.array([[x != 0 for x in row] for row in E]))
    return [np.flatnonzero(group == k).tolist() for k in range(count)]


@lru_cache(4)
def _divided(E: Matrix, A: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
    """E⁻¹A and E⁻¹B."""
    n = len(A)
    rows: dict[int, tuple[Scalar, ...]] = {}
    for states in _coupled_states(E):
        block = rational.matrix([[E[i][j] for j in states] for i in states])
        solved = block.solve(rational.matrix([A[i] + B[i] for i in states]))
        rows.update(zip(states, rational.to_rows(solved), strict=True))
    return tuple(rows[i][:n] for i in range(n)), tuple(rows[i][n:] for i in range(n))
