"""Partial placement: a gain that is zero on the invariant subspace of the modes that stay.

If the columns of W span the left invariant subspace of the modes that move, WᵀA = SWᵀ, then F = GWᵀ
leaves the others alone, and G places the new poles for the small pair (S, WᵀB).
"""

import math
from collections import Counter

import numpy as np
from flint import arb_mat
from scipy.linalg import lapack, matrix_balance, schur

from kmoracle import Budget, Problem, balls, matching, modes_of, posed, rational, to_complex
from kmverify.solver.budgets import RESCUE_SECONDS
from kmverify.solver.design import Design, exact_gain, midpoints
from kmverify.solver.layout import Array
from kmverify.solver.plant import float_plant

BITS = 320  # of W
_SETTLED = 1e-85  # a relative residual of W that those bits cannot improve
_GAIN_DIGITS = 60  # of G, which leaves room for cancellation in GWᵀ
_NOISE = 1e-45  # an entry of F this small beside its row's largest is an exact zero
_MOST_STEPS = 40  # of Newton's method, each of which gains up to 16 digits
_LARGEST_STEP = 1e-2  # a larger one means that the subspaces are too close for that method


class Subspace:
    """W with orthonormal columns, to many digits. Raises LinAlgError if it cannot be split off.

    ``plain`` is the problem with all n poles listed: the new ones, then those that stay.
    """

    def __init__(self, plain: Problem, budget: Budget) -> None:
        self._plain = plain
        self._budget = budget
        count = len(posed(plain).poles)
        kept = Counter(plain.poles[count:])
        modes = Counter(mode.value for mode in modes_of(posed(plain)))
        moved = list((modes - kept).elements())
        self.splits_a_mode = any(mode in kept for mode in moved)

        A, _, _ = float_plant(plain)
        balanced, (scales, _) = matrix_balance(A.T, permute=False, separate=True)
        T, Q = _sorted_schur(balanced, np.array([to_complex(mode) for mode in moved]))
        with balls.precision(BITS):
            transposed = arb_mat(rational.matrix(plain.A)).transpose()
            W = _orthonormalised(_refined(transposed, scales, T, Q, count, budget))
            self._rows = W.transpose()
            self._S = _restriction(transposed, W).transpose()
            self._B = self._rows * arb_mat(rational.matrix(plain.B))

    def problem(self, rounded: bool) -> Problem:
        """The small problem. Rounded to float64, it shows what only noise would reach."""
        convert = balls.approx_array if rounded else midpoints
        request = posed(self._plain)
        return Problem(
            convert(self._S),
            convert(self._B),
            request.poles,
            request.blocks,
            tol=request.tol,
            time=self._plain.time,
        )

    def gain(self, small: Design) -> Array | None:
        """GWᵀ, rounded once."""
        G = exact_gain(small, _GAIN_DIGITS, self._budget.within(RESCUE_SECONDS))
        if G is None:  # time ran out, and the oracle will say whether float64 is enough
            G = small.F.tolist()
        with balls.precision(BITS):
            product = arb_mat(rational.matrix(G)) * self._rows
            F = np.array([[balls.nearest(x) for x in row] for row in product.tolist()])
        if not np.isfinite(F).all():
            return None
        noise = _NOISE * np.abs(F).max(axis=1, keepdims=True)
        return np.where(np.abs(F) > noise, F, 0.0)


def _sorted_schur(M: Array, first: Array) -> tuple[Array, Array]:
    """The real Schur form, led by the eigenvalues nearest to these."""
    T, Q = schur(M)
    # A 2×2 block [[a, b], [c, a]] holds the pair a ± j√|bc|.
    imaginary = np.sqrt(np.abs(np.diag(T, 1) * np.diag(T, -1)))
    values = np.diag(T) + 1j * (np.append(imaginary, 0) - np.append(0, imaginary))
    chosen = np.zeros(len(M), int)
    chosen[matching.cheapest(np.abs(first[:, None] - values))] = 1
    T, Q, *_, count, _, _, failed = lapack.dtrsen(chosen, T, Q, job="N")
    if failed or count != len(first):
        raise np.linalg.LinAlgError("the modes that move are not apart from those that stay")
    return T, Q


def _restriction(M: arb_mat, W: arb_mat) -> arb_mat:
    """The S for which MW is nearest to WS."""
    return (W.transpose() * W).solve(W.transpose() * (M * W), algorithm="approx")


def _refined(M: arb_mat, scales: Array, T: Array, Q: Array, count: int, budget: Budget) -> arb_mat:
    """An invariant subspace of M, by Newton's method for as long as that gains.

    The Jacobian is the float64 Schur form of the balanced matrix: D⁻¹MD = QTQᵀ, D = diag(scales).
    """
    right = scales[:, None] * Q
    left = Q.T / scales
    W = balls.from_array(right[:, :count])
    if count == len(T):
        return W
    leading = balls.from_array(left[:count])
    last_size = math.inf
    for _ in range(_MOST_STEPS):
        if budget.expired:
            break
        image = M * W
        S = (leading * W).solve(leading * image, algorithm="approx")
        residual = left[count:] @ balls.approx_array(image - W * S)
        size = np.abs(residual).max()
        if not _SETTLED * np.abs(T).max() < size < last_size / 2:
            break
        Y, scale, _ = lapack.dtrsyl(T[count:, count:], T[:count, :count], -residual, isgn=-1)
        if not np.abs(Y).max() < _LARGEST_STEP * scale:
            break
        W = (W + balls.from_array(right[:, count:] @ Y / scale)).mid()
        last_size = size
    return W


def _orthonormalised(W: arb_mat) -> arb_mat:
    """Columns with the same span to all digits, which are orthonormal to float64's."""
    for _ in range(2):  # the second pass mends what the condition of W cost the first
        _, R = np.linalg.qr(balls.approx_array(W))
        W = (W * balls.from_array(np.linalg.inv(R))).mid()
    return W
