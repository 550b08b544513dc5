"""The benchmarks' plants. Each gives A, B, the poles of A+BF in float64, and that F."""

import json

import numpy as np
from scipy.linalg import block_diag, solve_continuous_are


def dense(n, m, seed=0):
    rng = np.random.default_rng(seed)
    A, B, F = rng.standard_normal((n, n)), rng.standard_normal((n, m)), rng.standard_normal((m, n))
    return A, B, np.linalg.eigvals(A + B @ F), F


def deadbeat(n, m):
    """A dense loop that is, but for rounding, m Jordan blocks of one size at zero."""
    A, B, _, F = dense(n, m)
    Q = np.linalg.qr(A)[0]
    return Q @ np.eye(n, k=m) @ Q.T - B @ F, B, np.zeros(n), F


def few_unstable_modes(n, seed=0):
    """A symmetric plant with one input. The poles are the four that replace its unstable modes."""
    A, B, *_ = dense(n, 1, seed)
    Q = np.linalg.qr(A)[0]
    A = Q * np.r_[-np.linspace(1, 20, n - 4), 0.5, 1, 1.5, 2] @ Q.T
    A = (A + A.T) / 2
    values, vectors = np.linalg.eigh(A)
    modes, V = values[-4:], vectors[:, -4:]
    poles = np.array([-0.55, -1.55, -2.55, -3.55])
    residues = [np.prod(z - poles) / np.prod(z - modes[modes != z]) for z in modes]
    return A, B, poles, -(residues / (B.T @ V)) @ V.T


def with_lqr(A, B):
    rounded, inputs = np.array(A, float), np.array(B, float)
    F = -inputs.T @ solve_continuous_are(rounded, inputs, np.eye(len(A)), np.eye(len(B[0])))
    return A, B, np.linalg.eigvals(rounded + inputs @ F), F


def springs(n):
    """A chain of lightly damped masses, pushed at both ends."""
    k = n // 2
    stiffness = 2 * np.eye(k) - np.eye(k, k=1) - np.eye(k, k=-1)
    A = np.block([[np.zeros((k, k)), np.eye(k)], [-stiffness, -0.01 * stiffness]])
    return with_lqr(A, np.eye(n)[:, [k, n - 1]])


def wide_exponents(n):
    """Those masses, in units that differ by twelve orders."""
    A, B, poles, F = springs(n)
    units = 10 ** np.random.default_rng(0).uniform(-6, 6, n)
    return A * units / units[:, None], B / units[:, None], poles, F * units


def unreachable_modes(n):
    """Those masses, driven by six filters that no input reaches, two of them alike."""
    A, B, *_ = springs(n - 6)
    A = block_diag(A, -np.diag([0.5, 1.5, 3, 7, 20, 20]))
    A[n // 2 : n // 2 + 6, -6:] = np.eye(6)
    return with_lqr(A, np.vstack([B, np.zeros((6, 2))]))


def from_file(path):
    """A JSON file with A and B, whose numbers may be decimal strings."""
    with open(path, encoding="utf-8") as file:
        data = json.load(file)
    return with_lqr(data["A"], data["B"])
