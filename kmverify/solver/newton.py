"""Newton's method for the spread ‖V‖² + ‖V⁻¹‖² of a small problem, from all starts at once.

With few parameters an L-BFGS step costs almost nothing but the calls that it makes, and some
seventy are needed. Newton's method takes about ten steps, and each call serves every start.

V = Σ xₖEₖ. With W = V⁻¹ and Dₖ = W·Eₖ·W, half the gradient is ⟨V, Eₖ⟩ - ⟨W, Dₖ⟩, and half the
Hessian is ⟨Eₖ, Eₗ⟩ + ⟨Dₖ, Dₗ⟩ + Cₖₗ + Cₗₖ, where Cₖₗ = ⟨W, Dₖ·Eₗ·W⟩.
"""

import math

import numpy as np

from kmoracle import Budget
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.descent import Optimum
from kmverify.solver.layout import Array

_MOST_STEPS = 40  # a problem that needs more is left to L-BFGS
_SETTLED = 1e-8  # the share of the spread that a step must gain; the next would gain its square
# The phase of a complex eigenvector is free, so the Hessian is singular. Its eigenvalues are raised
# to this share of the largest.
_LEAST_CURVATURE = 1e-10
# Long steps serve far from the minimum, where the spread is like 1/x² and Newton's step is short.
_STEP_LENGTHS = np.array([0, 1 / 256, 1 / 32, 1 / 8, 1 / 2, 1, 2, 4, 8])


def least_spread(space: ChainSpace, starts: list[Array], budget: Budget) -> Optimum | None:
    """The best local minimum from these starts, or None if the method does not settle.

    The space must be linear.
    """
    basis = np.array([space.forward(unit) for unit in np.eye(space.size)])
    x = np.array(starts)
    everyone = np.arange(len(x))
    for _ in range(_MOST_STEPS):
        try:
            steps = _newton_steps(basis, x)
            trials = x[:, None] + _STEP_LENGTHS[:, None] * steps[:, None]
            spreads = _spread(_matrices(basis, trials))
        except np.linalg.LinAlgError:
            return None
        if budget.expired or not np.isfinite(spreads).all():
            return None
        best = spreads.argmin(axis=1)
        x = trials[everyone, best]
        before = spreads[:, 0]
        after = spreads[everyone, best]
        if (before - after <= _SETTLED * before).all():
            winner = after.argmin()
            return Optimum(x[winner], math.log(after[winner]), converged=True)
    return None


def _matrices(basis: Array, x: Array) -> Array:
    """V for each parameter along the last axis of x."""
    size, n, _ = basis.shape
    return (x @ basis.reshape(size, n * n)).reshape(*x.shape[:-1], n, n)


def _spread(V: Array) -> Array:
    return (V**2 + np.linalg.inv(V) ** 2).sum(axis=(-2, -1))


def derivatives(basis: Array, x: Array) -> tuple[Array, Array]:
    """Half the gradient and half the Hessian of the spread, for each row of x."""
    starts, size = x.shape
    V = _matrices(basis, x)
    W = np.linalg.inv(V)[:, None]
    D = W @ basis @ W

    def rows(matrices: Array) -> Array:
        """Each matrix as a row, so that inner products are matrix products."""
        return matrices.reshape(starts, matrices.shape[1], -1)

    E = basis.reshape(size, -1)
    gradient = V.reshape(starts, -1) @ E.T - (rows(D) * rows(W)).sum(axis=2)
    C = rows(_transposed(D) @ (W @ _transposed(W))) @ E.T
    hessian = E @ E.T + rows(D) @ _transposed(rows(D)) + C + _transposed(C)
    return gradient, hessian


def _newton_steps(basis: Array, x: Array) -> Array:
    """Negative curvature counts as positive, so that every step goes downhill."""
    gradient, hessian = derivatives(basis, x)
    values, vectors = np.linalg.eigh(hessian)
    values = np.abs(values)
    values = np.maximum(values, _LEAST_CURVATURE * values.max(axis=1, keepdims=True))
    along = (gradient[:, None] @ vectors) / values[:, None]
    return -(along @ _transposed(vectors))[:, 0]


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-2, -1)
