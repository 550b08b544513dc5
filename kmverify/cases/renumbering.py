"""The same problem with its states in other orders.

Such a copy poses exactly the same question, and a routine meets other rounding errors in it.
Perturbing the entries would not do, since that destroys exact structure such as a fixed mode.
"""

import math
import random
from typing import Any

from kmoracle import Problem

COPIES = 8


def copies(problem: Problem) -> list[Problem]:
    """As many as `COPIES`, or as there are other orders. They are the same on every run."""
    return [_renumbered(problem, order) for order in _orders(problem.n)]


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
