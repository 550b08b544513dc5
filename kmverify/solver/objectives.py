"""The objectives of the paper's section 3, with their gradients.

    f₁ = α(‖V‖² + ‖V⁻¹‖²) + (1 - α)‖F‖²        f₂ = α·δ²(A+BF) + (1 - α)‖F‖²

The optimiser sees their logarithms. Where nothing in the objective keeps V invertible (f₂, and
α = 0), its infimum may lie where the blocks change, so a small multiple of log(‖V‖² + ‖V⁻¹‖²) is
added as a barrier.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.layout import Array

CONDITIONING, NORMALITY = "conditioning", "normality"
SENSITIVITY = "sensitivity"  # of the poles to rounding of F: what matters when a gain misses

Penalty = Callable[[float], tuple[float, float]]  # ‖F‖² -> its value and its derivative


def _square(X: Array) -> float:
    flat = X.ravel("K")
    return float(flat @ flat)


def needs_barrier(name: str, alpha: float) -> bool:
    """Whether nothing in this objective keeps V invertible."""
    return name != CONDITIONING or alpha <= 1e-3


def invert(V: Array) -> Array | None:
    lu, pivots, singular = lapack.dgetrf(V)
    return None if singular else lapack.dgetri(lu, pivots, overwrite_lu=True)[0]


@dataclass(frozen=True)
class Value:
    total: float  # what is minimised
    gradient: Array
    objective: float  # the total without the penalty
    squared_gain: float  # NaN if nothing needed it


class Objective:
    def __init__(
        self,
        space: ChainSpace,
        name: str,
        alpha: float,
        barrier: float,
        to_given: Array | None = None,
    ) -> None:
        """``to_given`` takes a gain to the caller's coordinates, if that changes its norm."""
        self.space, self.name, self.alpha, self.to_given = space, name, alpha, to_given
        self.barrier = barrier if needs_barrier(name, alpha) else 0.0
        poles = np.diag(space.layout.jordan)
        self._normal = float(np.sum(np.abs(poles) ** 2))
        # f₂ and ‖F‖² can reach zero, where the logarithm would outrun any barrier.
        size = self._normal + _square(space.A) or 1.0
        self._floor = (
            1e-9 * size * (alpha * (name == NORMALITY) + (1 - alpha) / (_square(space.B) or 1.0))
        )
        if name == SENSITIVITY:
            same = np.equal.outer(poles, poles) | np.equal.outer(poles, poles.conj())
            sizes = np.where(poles != 0, np.abs(poles), np.abs(poles).max() or 1.0)
            self._weights = same / sizes**2

    def __call__(self, x: Array, penalty: Penalty | None = None) -> Value:
        space, alpha = self.space, self.alpha
        V = space.forward(x)
        inverse = invert(V)
        spread = math.inf if inverse is None else _square(V) + _square(inverse)
        if inverse is None or not spread < math.inf:
            return Value(1e10, np.zeros_like(x), math.inf, math.inf)
        spread_gradient = 2 * (V - inverse.T @ inverse @ inverse.T)
        if self.name == CONDITIONING and alpha == 1 and penalty is None:
            value = math.log(spread)
            return Value(value, space.backward(spread_gradient) / spread, value, math.nan)

        M = space.closed_loop(V, inverse)
        F = space.gain(M)
        given = F if self.to_given is None else F @ self.to_given
        squared_gain = _square(given)
        in_V, in_M, in_F = np.zeros_like(V), np.zeros_like(V), np.zeros_like(F)
        if self.name == CONDITIONING:
            robustness, in_V = spread, spread_gradient
        elif self.name == NORMALITY:
            robustness, in_M = max(_square(M) - self._normal, 0.0), 2 * M
        else:
            robustness, in_V, in_F = self._sensitivity(V, inverse, F)
        f = alpha * robustness + (1 - alpha) * squared_gain + self._floor
        if not 0 < f < math.inf:
            return Value(1e10, np.zeros_like(x), math.inf, math.inf)
        value = math.log(f) + self.barrier * math.log(spread)
        extra, slope = penalty(squared_gain) if penalty else (0.0, 0.0)
        gain_gradient = 2 * (F if self.to_given is None else given @ self.to_given.T)
        in_F = alpha / f * in_F + ((1 - alpha) / f + slope) * gain_gradient
        in_M = alpha / f * in_M
        in_M[: space.rank] += space.inputs.T @ in_F
        pulled = in_M @ inverse.T  # dM = (dV·Λ - M·dV)V⁻¹
        in_V = alpha / f * in_V + pulled @ space.layout.real_jordan.T - M.T @ pulled
        in_V += self.barrier / spread * spread_gradient
        return Value(value + extra, space.backward(in_V), value, squared_gain)

    def _sensitivity(self, V: Array, inverse: Array, F: Array) -> tuple[float, Array, Array]:
        """Σ (yᵀB)ⱼ² Fⱼₖ² xₖ² / |λ|² over the poles, and its gradients in V and in F."""
        Q = self.space.Q
        Y, G, X = inverse @ self.space.B, F @ Q.T, Q @ V
        left, right = self._weights @ Y**2, X**2 @ self._weights
        in_Y, in_G, in_X = (
            2 * Y * (G**2 @ right).T,
            2 * G * (X**2 @ left).T,
            2 * X * (left @ G**2).T,
        )
        return float(np.sum(in_G * G)) / 2, Q.T @ in_X - inverse.T @ in_Y @ Y.T, in_G @ Q
