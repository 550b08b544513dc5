"""How good a gain is, measured from the plant, the gain and the oracle's report alone.

These are float64 estimates, so a condition number beyond 1e8 or so has few right digits.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import schur

from kmoracle import Report, as_state_feedback
from kmverify.solver.layout import Array

_STEPS, _STALLED = 60, 1e-4  # of the descent that balances Jordan chains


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
    A, B, F = (np.array(M, float) for M in (problem.A, problem.B, problem.F))
    with np.errstate(all="ignore"):
        M = A + B @ F
        departure, conditions = math.inf, [math.inf] * 3
        try:
            departure = math.hypot(*np.abs(np.triu(schur(M, "complex")[0], 1)).ravel())
            X = _best_basis(M, report)
            unit = X / np.linalg.norm(X, axis=0)
            found = np.linalg.cond(X, "fro"), np.linalg.cond(unit, "fro"), np.linalg.cond(unit)
            conditions = [float(abs(x)) if np.isfinite(x) else math.inf for x in found]
        except ValueError:  # of which LinAlgError is one
            pass
    return Quality(conditions[0], conditions[1], conditions[2], math.hypot(*F.ravel()), departure)


def _best_basis(M: Array, report: Report) -> Array:
    """The X of least ‖X‖² + ‖X⁻¹‖², which has the least condition too.

    Each pole's columns of X and rows of X⁻¹ add their own terms, so they are chosen apart.
    """
    if len(report.blocks) == len(M):
        X = np.linalg.eig(M)[1]
        return X * np.sqrt(np.linalg.norm(np.linalg.inv(X), axis=1))
    if report.chains is None:
        raise ValueError("the loop has no chains for these poles")
    X, Lambda = report.chains.X, report.chains.Lambda
    Y, poles = np.linalg.inv(X), np.diag(Lambda)
    parts = []
    for pole in dict.fromkeys(poles.tolist()):
        own = np.flatnonzero(poles == pole)
        starts = np.flatnonzero([1, *(np.diag(Lambda, 1)[own[:-1]] == 0)])
        if len(starts) == len(own):
            U, values, _ = np.linalg.svd(X[:, own] @ Y[own])  # of the spectral projector
            parts.append(U[:, : len(own)] * np.sqrt(values[: len(own)]))
        else:
            parts.append(_balanced_chains(X[:, own], Y[own], np.diff([*starts, len(own)])))
    return np.hstack(parts)


def _commutant(sizes: Array) -> Array:
    """A basis of the matrices that commute with Jordan blocks of these sizes at one pole."""
    starts, basis = np.cumsum(sizes) - sizes, []
    for row, p in zip(starts, sizes, strict=True):
        for column, q in zip(starts, sizes, strict=True):
            for shift in range(max(q - p, 0), q):
                basis.append(np.zeros((sizes.sum(), sizes.sum())))
                basis[-1][row : row + p, column : column + q] = np.eye(p, q, shift)
    return np.array(basis)


def _balanced_chains(X: Array, Y: Array, sizes: Array) -> Array:
    """Gauss-Newton steps on ‖XT‖² + ‖T⁻¹Y‖², over the T that keep X a set of chains."""
    basis, identity = _commutant(sizes), np.eye(len(Y))

    def size(pair: tuple[Array, Array]) -> float:
        return float(np.linalg.norm(pair[0]) * np.linalg.norm(pair[1]))

    for _ in range(_STEPS):
        scale = np.sqrt(np.linalg.norm(Y) / np.linalg.norm(X))
        X, Y = X * scale, Y / scale
        slopes = np.hstack([(X @ basis).reshape(-1, X.size), -(basis @ Y).reshape(-1, Y.size)]).T
        weights = np.linalg.lstsq(slopes, -np.concatenate([X.ravel(), Y.ravel()]))[0]
        trials = (identity + t * np.tensordot(weights, basis, 1) for t in (0.9, 0.5, 0.1))
        best = min(((X @ T, np.linalg.solve(T, Y)) for T in trials), key=size)
        if not size(best) < (1 - _STALLED) * size((X, Y)):
            break
        X, Y = best
    return X
