"""The same problem with its states in other orders.

Such a copy poses exactly the same question, and a routine meets other rounding errors in it.
Perturbing the entries would not do, since that destroys exact structure such as a fixed mode.
"""

import math
import random
from typing import Any

from kmoracle import Problem

COPIES = 8
_SPARSE = 1 / 3  # the share of the entries of B that are zero


def copies(problem: Problem) -> list[Problem]:
    """As many as `COPIES`, or as there are other orders. They are the same on every run."""
    return [_renumbered(problem, order) for order in _orders(problem.n)]


def order_may_matter(problem: Problem) -> bool:
    """Whether even a well-conditioned problem may pass in one order of its states and not another.

    Given a choice of gain, a routine starts from vectors that the order decides. With a sparse B,
    some orders make those exactly dependent. SciPy's YT has such cases.
    """
    zeros = sum(row.count(0) for row in problem.B)
    return 1 < problem.m < problem.n and zeros >= _SPARSE * problem.n * problem.m


def _orders(n: int) -> list[list[int]]:
    rng = random.Random(n)  # Python promises that its `random()` repeats in every release
    orders = [list(range(n))]
    while len(orders) < min(COPIES + 1, math.factorial(n)):
        order = sorted(range(n), key=lambda _: rng.random())
        if order not in orders:
            orders.append(order)
    return orders[1:]


def _renumbered(problem: Problem, order: list[int]) -> Problem:
    A = [[problem.A[i][j] for j in order] for i in order]
    B = [problem.B[i] for i in order]
    terms: dict[str, Any] = {
        "tol": problem.tol,
        "atol": problem.atol,
        "time": problem.time,
        "keep": problem.keep,
    }
    return Problem(A, B, problem.poles, problem.blocks, **terms)
