"""Partial placement: a gain that is zero on the invariant subspace of the modes that stay.

If the columns of W span the left invariant subspace of the modes that move, WᵀA = SWᵀ, then F = GWᵀ
leaves the others alone, and G places the new poles for the small pair (S, WᵀB).
"""

from collections import Counter

import numpy as np
from flint import arb_mat
from scipy.linalg import lapack, matrix_balance, schur

from kmoracle import (
    Budget,
    Matrix,
    Problem,
    balls,
    matching,
    plant_modes,
    posed,
    rational,
    to_complex,
)
from kmverify.solver.design import Design, exact_gain
from kmverify.solver.layout import Array
from kmverify.solver.plant import float_plant

BITS = 320


class Subspace:
    """W with orthonormal columns, to many digits. Raises LinAlgError if it cannot be split off."""

    def __init__(self, plain: Problem, budget: Budget) -> None:
        self._plain, count = plain, len(posed(plain).poles)
        kept = Counter(plain.poles[count:])
        modes = [mode for mode, _ in plant_modes(plain.A, budget)]
        self.moved = list((Counter(modes) - kept).elements())
        moved = np.array([to_complex(z) for z in self.moved])
        balanced, (scales, _) = matrix_balance(
            float_plant(plain)[0].T, permute=False, separate=True
        )
        T, Q = _sorted_schur(balanced, moved)
        with balls.precision(BITS):
            D, inverse = (balls.from_array(np.diag(d)) for d in (scales, 1 / scales))
            transposed = arb_mat(rational.matrix(plain.A)).transpose()
            W = D * _refined(inverse * transposed * D, T, Q, count)
            for _ in range(2):
                W = (
                    W * balls.from_array(np.linalg.inv(np.linalg.qr(balls.approx_array(W))[1]))
                ).mid()
            self._rows = W.transpose()
            self._S = _restriction(transposed, W).transpose()
            self._B = self._rows * arb_mat(rational.matrix(plain.B))

    def problem(self, rounded: bool) -> Problem:
        """The small problem. Rounded to float64, it shows what only noise would reach."""
        S, B = (balls.approx_array(X) if rounded else _rows(X) for X in (self._S, self._B))
        request = posed(self._plain)
        return Problem(S, B, request.poles, request.blocks, tol=request.tol, time=self._plain.time)

    def gain(self, small: Design) -> Array | None:
        """GWᵀ, rounded once."""
        if (G := exact_gain(small, 60)) is None:
            return None
        with balls.precision(BITS):
            F = arb_mat(rational.matrix(G)) * self._rows
            rounded = np.array([[balls.nearest(x) for x in row] for row in F.tolist()])
        noise = 1e-45 * np.abs(rounded).max(axis=1, keepdims=True)
        return (
            np.where(np.abs(rounded) > noise, rounded, 0.0) if np.isfinite(rounded).all() else None
        )


def _rows(X: arb_mat) -> Matrix:
    return tuple(tuple(map(balls.midpoint, row)) for row in X.tolist())


def _sorted_schur(M: Array, first: Array) -> tuple[Array, Array]:
    """The real Schur form, led by the eigenvalues nearest to these."""
    T, Q = schur(M)
    values, coupling = np.diag(T).astype(complex), np.sqrt(np.abs(np.diag(T, 1) * np.diag(T, -1)))
    values += 1j * (np.append(coupling, 0) - np.append(0, coupling))
    chosen = np.zeros(len(M), int)
    chosen[matching.cheapest(np.abs(first[:, None] - values))] = 1
    T, Q, *_, count, _, _, failed = lapack.dtrsen(chosen, T, Q, job="N")
    if failed or count != len(first):
        raise np.linalg.LinAlgError("the modes that move are not apart from those that stay")
    return T, Q


def _restriction(M: arb_mat, W: arb_mat) -> arb_mat:
    return (W.transpose() * W).solve(W.transpose() * (M * W), algorithm="approx")


def _refined(M: arb_mat, T: Array, Q: Array, count: int) -> arb_mat:
    """Newton's method with the float64 Schur form for its Jacobian, for as long as it gains."""
    W, others, last = balls.from_array(Q[:, :count]), balls.from_array(Q[:, count:]), np.inf
    for _ in range(40 if count < len(T) else 0):
        residual = balls.approx_array(others.transpose() * (M * W - W * _restriction(M, W)))
        size = np.abs(residual).max()
        Y, scale, _ = lapack.dtrsyl(T[count:, count:], T[:count, :count], -residual, isgn=-1)
        if not 1e-85 * np.abs(T).max() < size < last / 2 or not np.abs(Y).max() < 1e-2 * scale:
            break
        W, last = (W + others * balls.from_array(Y / scale)).mid(), size
    return W
