"""Where the poles go when the gain is disturbed at the level of rounding."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from kmoracle import EPS, Budget, Loop, Problem, Report, balls, landing, rational
from kmverify.solver.layout import Array


def _shifts(problem: Problem, loop: Loop) -> list[complex]:
    achieved = landing.locate(problem, landing.slots(problem), loop, Budget(0)).achieved
    with balls.precision(128):
        pairs = zip(achieved, problem.poles, strict=True)
        return [complex(root - balls.point(pole)) for root, pole in pairs]


def shifts(report: Report) -> Array:
    """Each achieved pole minus the requested one, subtracted before either is rounded."""
    return np.array(_shifts(report.problem, Loop.of(report.problem)))


def under_rounding(report: Report, samples: int, size: float = EPS / 2) -> Array:
    """The same for gains whose entries are each off by up to ``size``, relatively: one row each.

    The eigenvalues come from the exact polynomial, since a float64 routine would add as much noise.
    """
    loop, source = Loop.of(report.problem), random.Random(0)
    step = rational.to_fmpq(Fraction(size)) / 1024
    rows = []
    for _ in range(samples):
        entries = [x * (1 + step * fmpq(source.randint(-1024, 1024))) for x in loop.F.entries()]
        F = fmpq_mat(loop.F.nrows(), loop.n, entries)
        rows.append(_shifts(report.problem, replace(loop, F=F, M=loop.A + loop.B * F)))
    return np.array(rows)
