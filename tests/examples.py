"""Small plants with answers in closed form, shared by the tests."""

from fractions import Fraction
from math import prod

import numpy as np


def diagonal(n):
    """A = diag(1..n), B = ones, poles -1..-n."""
    return np.diag(np.arange(1.0, n + 1)), np.ones((n, 1)), -np.arange(1.0, n + 1)


def diagonal_gain(n):
    """Its exact F, from the partial fractions of the two characteristic polynomials."""
    modes = range(1, n + 1)
    return [
        [Fraction(-prod(i + j for j in modes), prod(i - j for j in modes if j != i)) for i in modes]
    ]


def integrators(*lengths):
    """Chains of integrators, one for each input."""
    n = sum(lengths)
    A, B = np.eye(n, k=1, dtype=int), np.zeros((n, len(lengths)), int)
    for column, end in enumerate(np.cumsum(lengths)):
        A[end - 1], B[end - 1, column] = 0, 1
    return A, B


def free(M):
    """Arguments for verify whose closed loop is M: A = 0, B = I and F = M."""
    n = len(M)
    return {"A": np.zeros((n, n), int), "B": np.eye(n, dtype=int), "F": M}


def dense(n, m, seed=0):
    """A random plant, the spectrum of A+BF for a random F, and that F."""
    rng = np.random.default_rng(seed)
    A, B, F = rng.standard_normal((n, n)), rng.standard_normal((n, m)), rng.standard_normal((m, n))
    return A, B, np.linalg.eigvals(A + B @ F), F
