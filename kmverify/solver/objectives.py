"""The objectives of the paper's section 3, with their gradients.

    f₁ = α(‖V‖² + ‖V⁻¹‖²) + (1 - α)‖F‖²        f₂ = α·δ²(A+BF) + (1 - α)‖F‖²

We call ‖V‖² + ‖V⁻¹‖² the spread of V. The optimiser sees the logarithms of f₁ and f₂. Where nothing
in the objective keeps V invertible (f₂, and α = 0), its infimum may lie where the blocks change, so
a small multiple of the logarithm of the spread is added as a barrier.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.layout import Array
from kmverify.solver.plant import nonzero

CONDITIONING = "conditioning"
NORMALITY = "normality"
SENSITIVITY = "sensitivity"  # of the poles to rounding of F: what matters when a gain misses

OUT_OF_RANGE = 1e10  # the value at a singular V: beyond any logarithm, yet finite for line searches
_FAINT_ALPHA = 1e-3  # up to which the spread weighs too little in f₁ to keep V invertible
_FLOOR_SHARE = 1e-9  # of an objective's natural size, which is added so that it is never zero

Penalty = Callable[[float], tuple[float, float]]  # ‖F‖² -> its value and its derivative


def _square(X: Array) -> float:
    flat = X.ravel("K")
    return float(flat @ flat)


def needs_barrier(name: str, alpha: float) -> bool:
    """Whether nothing in this objective keeps V invertible."""
    return name != CONDITIONING or alpha <= _FAINT_ALPHA


def invert(V: Array) -> Array | None:
    """V⁻¹, or None if V is singular. For a small V, NumPy's checks cost more than LAPACK."""
    lu, pivots, singular = lapack.dgetrf(V)
    if singular:
        return None
    return lapack.dgetri(lu, pivots, overwrite_lu=True)[0]


@dataclass(frozen=True)
class Value:
    total: float  # what is minimised
    gradient: Array
    objective: float  # the total without the penalty
    squared_gain: float  # NaN if nothing needed it


def _out_of_range(x: Array) -> Value:
    return Value(OUT_OF_RANGE, np.zeros_like(x), math.inf, math.inf)


@dataclass(frozen=True)
class _Term:
    """A function of V, the closed loop M and the gain F, with its partial gradient in each."""

    value: float
    in_V: Array
    in_M: Array
    in_F: Array


class Objective:
    """A function of the parameters x of a `ChainSpace`.

    ``to_given`` takes a gain to the caller's coordinates, if that changes its norm.
    """

    def __init__(
        self,
        space: ChainSpace,
        name: str,
        alpha: float,
        barrier: float,
        to_given: Array | None = None,
    ) -> None:
        self.space = space
        self.name = name
        self.alpha = alpha
        self.barrier = barrier if needs_barrier(name, alpha) else 0.0
        self.to_given = to_given
        self.is_spread = name == CONDITIONING and alpha == 1  # the gain plays no part
        poles = np.diag(space.layout.jordan)
        self._normal = float(np.sum(np.abs(poles) ** 2))  # ‖M‖² of a normal M with these poles
        self._floor = self._least_value()
        if name == SENSITIVITY:
            self._weights = _pole_weights(poles)

    def _least_value(self) -> float:
        """f₂ and ‖F‖² can reach zero, where the logarithm would outrun any barrier."""
        size = nonzero(self._normal + _square(self.space.A))
        weight = (1 - self.alpha) / nonzero(_square(self.space.B))
        if self.name == NORMALITY:
            weight += self.alpha
        return _FLOOR_SHARE * size * weight

    def __call__(self, x: Array, penalty: Penalty | None = None) -> Value:
        V = self.space.forward(x)
        inverse = invert(V)
        if inverse is None:
            return _out_of_range(x)
        spread = _square(V) + _square(inverse)
        if not math.isfinite(spread):
            return _out_of_range(x)
        spread_gradient = 2 * (V - inverse.T @ inverse @ inverse.T)
        if self.is_spread and penalty is None:
            value = math.log(spread)
            return Value(value, self.space.backward(spread_gradient) / spread, value, math.nan)

        M = self.space.closed_loop(V, inverse)
        F = self.space.gain(M)
        squared_gain, gain_gradient = self._squared_gain(F)
        if self.name == CONDITIONING:
            robustness = _Term(spread, spread_gradient, np.zeros_like(M), np.zeros_like(F))
        elif self.name == NORMALITY:
            robustness = self._departure(M, F)
        else:
            robustness = self._sensitivity(V, inverse, F)
        f = self.alpha * robustness.value + (1 - self.alpha) * squared_gain + self._floor
        if not 0 < f < math.inf:
            return _out_of_range(x)
        value = math.log(f) + self.barrier * math.log(spread)
        extra, slope = penalty(squared_gain) if penalty else (0.0, 0.0)

        # The chain rule, from F back to M, and from M back to V by dM = (dV·Λ - M·dV)V⁻¹.
        share = self.alpha / f
        in_F = share * robustness.in_F + ((1 - self.alpha) / f + slope) * gain_gradient
        in_M = share * robustness.in_M
        in_M[: self.space.rank] += self.space.inputs.T @ in_F
        pulled = in_M @ inverse.T
        in_V = share * robustness.in_V + pulled @ self.space.layout.real_jordan.T - M.T @ pulled
        in_V += self.barrier / spread * spread_gradient
        return Value(value + extra, self.space.backward(in_V), value, squared_gain)

    def _squared_gain(self, F: Array) -> tuple[float, Array]:
        """‖F‖² in the caller's coordinates, and its gradient in F."""
        if self.to_given is None:
            return _square(F), 2 * F
        given = F @ self.to_given
        return _square(given), 2 * (given @ self.to_given.T)

    def _departure(self, M: Array, F: Array) -> _Term:
        """δ² = ‖M‖² - Σ|λ|²."""
        value = max(_square(M) - self._normal, 0.0)
        return _Term(value, np.zeros_like(M), 2 * M, np.zeros_like(F))

    def _sensitivity(self, V: Array, inverse: Array, F: Array) -> _Term:
        """Σ (yᵀB)ⱼ² Fⱼₖ² xₖ² / |λ|² over the poles, with left and right eigenvectors y and x.

        This is the variance of their relative errors when each entry of F is rounded.
        """
        Q = self.space.Q  # rounding acts on the frame's entries, not on the reduced ones
        Y = inverse @ self.space.B
        G = F @ Q.T
        X = Q @ V
        left = self._weights @ Y**2
        right = X**2 @ self._weights
        in_Y = 2 * Y * (G**2 @ right).T
        in_G = 2 * G * (X**2 @ left).T
        in_X = 2 * X * (left @ G**2).T
        value = float(np.sum(in_G * G)) / 2  # by Euler's identity, as it is quadratic in G
        in_V = Q.T @ in_X - inverse.T @ in_Y @ Y.T
        return _Term(value, in_V, np.zeros_like(V), in_G @ Q)


def _pole_weights(poles: Array) -> Array:
    """1/|λ|² where two columns belong to one pole or one pair, and otherwise 0."""
    same = np.equal.outer(poles, poles) | np.equal.outer(poles, poles.conj())
    sizes = np.where(poles != 0, np.abs(poles), nonzero(np.abs(poles).max()))
    return same / sizes**2
