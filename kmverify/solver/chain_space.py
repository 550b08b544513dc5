"""The Klein-Moore form for an optimiser: a linear map from parameters to V, and its adjoint.

One orthogonal reduction puts the range of B in the first r states and leaves A with r
subdiagonals. The other rows of A - λI are then trapezoidal, so each kernel costs O(n²r). Only the
state part of each chain is kept, since F follows from V. All chains advance one level together.
"""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from kmverify.solver import fixed_modes
from kmverify.solver.layout import Array
from kmverify.solver.plant import unit_columns
from kmverify.solver.request import Plan


def _reduce(A: Array, B: Array, rank: int, size: int) -> tuple[Array, Array]:
    """QᵀAQ and Q, where Q acts on the first ``size`` states."""
    Q = np.eye(len(A))
    if size:
        Q[:size, :size] = scipy.linalg.qr(unit_columns(B[:size]), pivoting=True)[0]
    A = Q.T @ A @ Q
    for top in range(rank, size - 1, rank or 1):
        U = np.linalg.qr(A[top:size, top - rank : top], mode="complete")[0]
        A[top:size] = U.T @ A[top:size]
        A[:, top:size] = A[:, top:size] @ U
        Q[:, top:size] = Q[:, top:size] @ U
    return A, Q


def _factor(rows: Array, invert: bool) -> tuple[Array, Array | None]:
    """An orthonormal kernel basis of an upper trapezoid and, if wanted, its pseudo-inverse."""
    count, size = rows.shape
    if count == 0:
        return np.eye(size), np.zeros((size, 0))
    real = not np.iscomplexobj(rows)
    factorise, apply = (lapack.dtzrzf, lapack.dormrz) if real else (lapack.ztzrzf, lapack.zunmrz)
    packed, tau, _ = factorise(rows)
    wanted = np.eye(size, dtype=rows.dtype)[:, 0 if invert else count :]
    Z = apply(packed, tau, wanted, trans="T" if real else "C")[0]
    if not invert:
        return Z, None
    inverse = (lapack.dtrtri if real else lapack.ztrtri)(np.triu(packed[:, :count]))[0]
    return Z[:, count:], Z[:, :count] @ inverse


class ChainSpace:
    """V(x) = `layout.real_form` of the chains with parameters x, in the reduced coordinates.

    x holds r numbers for each column of V.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        frame, layout, r = plan.frame, plan.layout, plan.rank
        self.layout, self.rank, self.n = layout, r, layout.n
        self.size = layout.n * r  # of x
        size = self._size = frame.reachable
        self.A, self.Q = _reduce(frame.A, frame.B, r, size)
        self.B = self.Q.T @ frame.B
        self.inputs = _right_inverse(self.B[:r])  # F = inputs·(M - A)[:r]
        chains = sorted(layout.chains, key=lambda chain: -len(chain.columns))
        inverted = {c.pole for c in chains if len(c.columns) > 1}
        inverted |= set(plan.fixed.blocks if plan.fixed else ())
        shifts, unit = {c.pole: c.shift for c in chains}, np.eye(size)[r:]
        factors = {
            pole: _factor(self.A[r:size, :size] - shift * unit, pole in inverted)
            for pole, shift in shifts.items()
        }
        self._levels = [
            np.array([c.columns[k] for c in chains if len(c.columns) > k])
            for k in range(len(chains[0].columns))
        ]
        self._upper, self._lower = (np.array(columns, dtype=int) for columns in layout.pairs)
        self._dtype = layout.jordan.dtype
        self._kernels = np.array([factors[c.pole][0] for c in chains], self._dtype)
        links = [factors[c.pole][1] for c in chains if len(c.columns) > 1]
        self._links = np.array(links, self._dtype)
        self._offset = None
        if plan.fixed:
            X = np.zeros((self.n, self.n), complex)
            X[size:] = fixed_modes.rows(frame, plan.fixed, layout, rng)
            for chain in (c for c in chains if c.pole in plan.fixed.blocks):
                before = np.zeros(self.n)
                for column in chain.columns:
                    forced = before[r:size] - self.A[r:size, size:] @ X[size:, column]
                    X[:size, column] = factors[chain.pole][1] @ forced
                    before = X[:, column]
            self._offset = layout.real_form(X)

    @property
    def is_linear(self) -> bool:
        return self._offset is None

    def forward(self, x: Array) -> Array:
        rows = x.reshape(self.n, self.rank)
        K = rows.astype(self._dtype)
        if len(self._upper):
            K.imag[self._upper] = rows[self._lower]
        Vt = np.empty((self.n, self._size), self._dtype)
        for level, columns in enumerate(self._levels):
            count = len(columns)
            vectors = self._kernels[:count] @ K[columns, :, None]
            if level:
                before = Vt[self._levels[level - 1][:count], self.rank :, None]
                vectors += self._links[:count] @ before
            Vt[columns] = vectors[:, :, 0]
        V = np.ascontiguousarray(Vt.real)
        V[self._lower] = Vt[self._upper].imag
        if self._offset is None:
            return V.T
        whole = self._offset.copy()
        whole[: self._size] += V.T
        return whole

    def backward(self, gradient: Array) -> Array:
        """The gradient in x of a function with this gradient in V: one reverse pass."""
        rows = gradient[: self._size].T
        pending = rows.astype(self._dtype)  # conjugated, so that plain transposes are adjoints
        if len(self._upper):
            pending.imag[self._upper] = -rows[self._lower]
        K = np.empty((self.n, self.rank), self._dtype)
        for level, columns in reversed(list(enumerate(self._levels))):
            count, vectors = len(columns), pending[columns, None, :]
            K[columns] = (vectors @ self._kernels[:count])[:, 0]
            if level:
                passed = (vectors @ self._links[:count])[:, 0]
                pending[self._levels[level - 1][:count], self.rank :] += passed
        x = np.ascontiguousarray(K.real)
        x[self._lower] = -K[self._upper].imag
        return x.ravel()

    def closed_loop(self, V: Array, inverse: Array) -> Array:
        return V @ self.layout.real_jordan @ inverse

    def gain(self, M: Array) -> Array:
        """The least F with A+BF = M."""
        return self.inputs @ (M - self.A)[: self.rank]

    def input_part(self, V: Array) -> Array:
        """W = FV, without inverting V."""
        return self.inputs @ (V @ self.layout.real_jordan - self.A @ V)[: self.rank]


def _right_inverse(C: Array) -> Array:
    """The pseudo-inverse of a matrix of full row rank, however its columns are scaled."""
    order = np.argsort(-np.abs(C).max(axis=0, initial=0.0))
    Q, R = np.linalg.qr(C[:, order].T)
    return np.linalg.solve(R, Q.T).T[np.argsort(order)]
