"""Where the poles go when the gain is disturbed at the level of rounding."""

import random
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from kmoracle import EPS, Budget, Loop, Report, approx_shifts, rational, to_complex
from kmverify.solver.layout import Array


def shifts(report: Report, budget: Budget) -> Array:
    """Each achieved pole minus the requested one; if time allows, before either is rounded."""
    if budget.affords((loop := Loop.of(report.problem)).charpoly_seconds()):
        return np.array(approx_shifts(report.problem, loop))
    return np.array([row.achieved - to_complex(row.requested) for row in report.poles])


def under_rounding(report: Report, samples: int, budget: Budget) -> Array:
    """The same for gains whose entries are each off by up to a rounding error: one row each.

    The eigenvalues come from the exact polynomial, since a float64 routine would add as much noise.
    """
    loop, source = Loop.of(report.problem), random.Random(0)
    step = rational.to_fmpq(Fraction(EPS / 2)) / 1024
    rows: list[list[complex]] = []
    seconds = 2 * loop.charpoly_seconds()
    while len(rows) < samples and seconds < budget.remaining:
        entries = [x * (1 + step * fmpq(source.randint(-1024, 1024))) for x in loop.F.entries()]
        F = fmpq_mat(loop.F.nrows(), loop.n, entries)
        rows.append(approx_shifts(report.problem, loop.with_gain(F)))
    return np.array(rows).reshape(-1, loop.n)
