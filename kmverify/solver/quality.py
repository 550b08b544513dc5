"""How good a gain is, measured from the plant, the gain and the oracle's report alone.

These are float64 estimates, so a condition number beyond 1e8 or so has few right digits.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import schur

from kmoracle import Report, as_state_feedback
from kmverify.solver.layout import Array

# The descent that balances Jordan chains.
_MOST_STEPS = 60
_STALLED = 1e-4  # the least share of the condition that a step must gain
_STEP_LENGTHS = (0.9, 0.5, 0.1)  # a full step can make T singular


@dataclass(frozen=True)
class Quality:
    """Smaller is better. A figure that float64 cannot give is infinite.

    Attributes
    ----------
    condition : float
        The least ‖X‖‖X⁻¹‖ over all eigenvectors or chains X of the loop, in the Frobenius norm.
    unit_condition, unit_condition_2 : float
        κ of that X with unit columns, as in published tables, in the Frobenius norm and the 2-norm.
        For a Jordan block these may be the smaller, since unit columns are no longer a chain.
    gain, departure : float
        ‖F‖, and the departure of A+BF from normality, in the Frobenius norm.
    """

    condition: float
    unit_condition: float
    unit_condition_2: float
    gain: float
    departure: float


def measure(report: Report) -> Quality:
    """The quality of the gain in this report."""
    problem = as_state_feedback(report.problem)
    A = np.array(problem.A, float)
    B = np.array(problem.B, float)
    F = np.array(problem.F, float)
    departure = math.inf
    conditions = (math.inf, math.inf, math.inf)
    with np.errstate(all="ignore"), suppress(ValueError):  # LinAlgError is one too
        M = A + B @ F
        triangle, _ = schur(M, "complex")
        departure = math.hypot(*np.abs(np.triu(triangle, 1)).ravel())
        X = _best_basis(M, report)
        unit = X / np.linalg.norm(X, axis=0)
        conditions = (_condition(X, "fro"), _condition(unit, "fro"), _condition(unit, 2))
    return Quality(*conditions, gain=math.hypot(*F.ravel()), departure=departure)


def _condition(X: Array, norm: Literal["fro", 2]) -> float:
    condition = float(abs(np.linalg.cond(X, norm)))
    if math.isnan(condition):
        return math.inf
    return condition


def _best_basis(M: Array, report: Report) -> Array:
    """The X of least ‖X‖² + ‖X⁻¹‖², which has the least condition too.

    Each pole's columns of X and rows of X⁻¹ add their own terms, so they are chosen apart.
    """
    if len(report.blocks) == len(M):
        X = np.linalg.eig(M)[1]
        return X * np.sqrt(np.linalg.norm(np.linalg.inv(X), axis=1))
    if report.chains is None:
        raise ValueError("the loop has no chains for these poles")
    X = report.chains.X
    Y = np.linalg.inv(X)
    poles = np.diag(report.chains.Lambda)
    continues_chain = np.append(False, np.diag(report.chains.Lambda, 1) != 0)
    parts = []
    for pole in dict.fromkeys(poles.tolist()):
        own = np.flatnonzero(poles == pole)
        starts = np.flatnonzero(~continues_chain[own])
        if len(starts) == len(own):
            U, values, _ = np.linalg.svd(X[:, own] @ Y[own])  # of the spectral projector
            parts.append(U[:, : len(own)] * np.sqrt(values[: len(own)]))
        else:
            parts.append(_balanced_chains(X[:, own], Y[own], np.diff([*starts, len(own)])))
    return np.hstack(parts)


def _commutant(sizes: Array) -> Array:
    """A basis of the matrices that commute with Jordan blocks of these sizes at one pole."""
    starts = np.cumsum(sizes) - sizes
    basis = []
    for row, p in zip(starts, sizes, strict=True):
        for column, q in zip(starts, sizes, strict=True):
            for shift in range(max(q - p, 0), q):
                T = np.zeros((sizes.sum(), sizes.sum()))
                T[row : row + p, column : column + q] = np.eye(p, q, shift)
                basis.append(T)
    return np.array(basis)


def _balanced_chains(X: Array, Y: Array, sizes: Array) -> Array:
    """Gauss-Newton steps on ‖XT‖² + ‖T⁻¹Y‖², over the T that keep X a set of chains."""
    basis = _commutant(sizes)

    def size(pair: tuple[Array, Array]) -> float:
        return float(np.linalg.norm(pair[0]) * np.linalg.norm(pair[1]))

    for _ in range(_MOST_STEPS):
        scale = np.sqrt(np.linalg.norm(Y) / np.linalg.norm(X))
        X = X * scale
        Y = Y / scale
        slopes = np.hstack([(X @ basis).reshape(-1, X.size), -(basis @ Y).reshape(-1, Y.size)]).T
        weights = np.linalg.lstsq(slopes, -np.concatenate([X.ravel(), Y.ravel()]))[0]
        step = np.tensordot(weights, basis, 1)
        trials = [np.eye(len(Y)) + length * step for length in _STEP_LENGTHS]
        best = min(((X @ T, np.linalg.solve(T, Y)) for T in trials), key=size)
        if not size(best) < (1 - _STALLED) * size((X, Y)):
            break
        X, Y = best
    return X
