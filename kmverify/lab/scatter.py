"""Where the poles go when the gain is disturbed at the level of rounding."""

import random
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from kmoracle import EPS, Loop, Report, approx_shifts, rational
from kmverify.solver.layout import Array


def shifts(report: Report) -> Array:
    """Each achieved pole minus the requested one, subtracted before either is rounded."""
    return np.array(approx_shifts(report.problem, Loop.of(report.problem)))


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
        rows.append(approx_shifts(report.problem, loop.with_gain(F)))
    return np.array(rows)
