"""Where the poles go when the gain is disturbed at the level of rounding."""

import random
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from kmoracle import (
    EPS,
    Budget,
    Loop,
    Report,
    approx_shifts,
    as_state_feedback,
    rational,
    to_complex,
)
from kmverify.lab.nearest import gain_of
from kmverify.solver.layout import Array

_LEVELS = 1024  # sizes of a disturbance, between none and a whole rounding error


def shifts(report: Report, budget: Budget) -> Array:
    """Each achieved pole minus the requested one; if time allows, before either is rounded."""
    plain = as_state_feedback(report.problem)
    loop = Loop.of(plain)
    if budget.affords(loop.charpoly_seconds()):
        return np.array(approx_shifts(plain, loop))
    return np.array([row.achieved - to_complex(row.requested) for row in report.poles])


def under_rounding(report: Report, samples: int, budget: Budget) -> Array:
    """The same for gains whose entries are each off by up to a rounding error: one row each.

    The eigenvalues come from the exact polynomial, since a float64 routine would add as much noise.
    """
    problem = report.problem
    plain = as_state_feedback(problem)
    loop = Loop.of(plain)
    gain = rational.matrix(gain_of(problem))
    source = random.Random(0)
    step = rational.to_fmpq(Fraction(EPS / 2)) / _LEVELS
    rows: list[list[complex]] = []
    while len(rows) < samples and 2 * loop.charpoly_seconds() < budget.remaining:
        entries = [x * (1 + step * fmpq(source.randint(-_LEVELS, _LEVELS))) for x in gain.entries()]
        F = fmpq_mat(gain.nrows(), gain.ncols(), entries)
        if problem.C is not None:
            F *= rational.matrix(problem.C)
        rows.append(approx_shifts(plain, loop.with_gain(F)))
    return np.array(rows).reshape(-1, loop.n)
