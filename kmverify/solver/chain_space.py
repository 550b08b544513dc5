"""The Klein-Moore form for an optimiser: a linear map from parameters to V, and its adjoint.

One orthogonal reduction puts the range of B in the first r states and leaves A with r
subdiagonals. The other rows of A - λI are then trapezoidal, so each kernel costs O(n²r). Only the
state part of each chain is kept, since F follows from V. All chains advance one level together.
"""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from kmoracle import Scalar
from kmverify.solver import fixed_modes
from kmverify.solver.fixed_modes import FixedPart
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Chain, shift_of
from kmverify.solver.plant import unit_columns
from kmverify.solver.request import Plan


class ChainSpace:
    """V(x) = `layout.real_form` of the chains with parameters x, in the reduced coordinates.

    x holds r numbers for each column of V. Each vector of a chain is its pole's kernel basis times
    those numbers, plus a link (a pseudo-inverse) times the vector before it.

    Attributes
    ----------
    A, B, Q : ndarray
        The reduced plant, and the orthogonal matrix that takes its states to the frame's.
    inputs : ndarray
        F = inputs·(M - A)[:r] for a closed loop M.
    size : int
        The length of x.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        layout = plan.layout
        self.layout = layout
        self.rank = plan.rank
        self.n = layout.n
        self.size = layout.n * plan.rank
        self._reachable = plan.frame.reachable
        self._dtype = layout.jordan.dtype
        self._upper = np.array(layout.pairs[0], dtype=int)
        self._lower = np.array(layout.pairs[1], dtype=int)
        self.A, self.Q = _reduce(plan.frame.A, plan.frame.B, self.rank, self._reachable)
        self.B = self.Q.T @ plan.frame.B
        self.inputs = _right_inverse(self.B[: self.rank])

        # With the longest first, the chains that reach a level are always the leading ones.
        chains = sorted(layout.chains, key=lambda chain: -len(chain.columns))
        long_chains = [chain for chain in chains if len(chain.columns) > 1]
        linked = {chain.pole for chain in long_chains}
        if plan.fixed:
            linked |= set(plan.fixed.blocks)
        kernels, links = self._factors(linked)
        self._kernels = np.array([kernels[chain.pole] for chain in chains], self._dtype)
        self._links = np.array([links[chain.pole] for chain in long_chains], self._dtype)
        self._levels = _levels(chains)
        self._offset: Array | None = None
        if plan.fixed:
            self._offset = self._forced_part(plan.frame, plan.fixed, links, rng)

    def _factors(self, linked: set[Scalar]) -> tuple[dict[Scalar, Array], dict[Scalar, Array]]:
        """Each pole's kernel basis, and the link of each pole that needs one."""
        rows = self.A[self.rank : self._reachable, : self._reachable]
        unit = np.eye(self._reachable)[self.rank :]
        kernels = {}
        links = {}
        for pole in self.layout.chains_by_pole:
            trapezoid = rows - shift_of(pole) * unit
            if pole in linked:
                kernels[pole], links[pole] = _kernel_and_inverse(trapezoid)
            else:
                kernels[pole] = _kernel(trapezoid)
        return kernels, links

    def _forced_part(
        self, frame: Frame, fixed: FixedPart, links: dict[Scalar, Array], rng: np.random.Generator
    ) -> Array:
        """V(0): the chains' share in the unreachable states, and what that forces in the others."""
        size = self._reachable
        coupling = self.A[self.rank : size, size:]
        X = np.zeros((self.n, self.n), complex)
        X[size:] = fixed_modes.rows(frame, fixed, self.layout, rng)
        for chain in self.layout.chains:
            if chain.pole not in fixed.blocks:
                continue
            before = np.zeros(self.n)
            for column in chain.columns:
                forced = before[self.rank : size] - coupling @ X[size:, column]
                X[:size, column] = links[chain.pole] @ forced
                before = X[:, column]
        return self.layout.real_form(X)

    @property
    def is_linear(self) -> bool:
        """Whether V(0) = 0. Otherwise the map is affine."""
        return self._offset is None

    def forward(self, x: Array) -> Array:
        """V(x). The work is done on its transpose, in which each vector is contiguous."""
        rows = x.reshape(self.n, self.rank)
        K = rows.astype(self._dtype)
        if len(self._upper):
            K.imag[self._upper] = rows[self._lower]
        Xt = np.empty((self.n, self._reachable), self._dtype)
        for level, columns in enumerate(self._levels):
            count = len(columns)
            vectors = self._kernels[:count] @ K[columns, :, None]
            if level:
                before = Xt[self._levels[level - 1][:count], self.rank :, None]
                vectors += self._links[:count] @ before
            Xt[columns] = vectors[:, :, 0]
        Vt = np.ascontiguousarray(Xt.real)
        Vt[self._lower] = Xt[self._upper].imag
        if self._offset is None:
            return Vt.T
        V = self._offset.copy()
        V[: self._reachable] += Vt.T
        return V

    def backward(self, gradient: Array) -> Array:
        """The gradient in x of a function with this gradient in V: one reverse pass."""
        rows = gradient[: self._reachable].T
        pending = rows.astype(self._dtype)  # conjugated, so that plain transposes are adjoints
        if len(self._upper):
            pending.imag[self._upper] = -rows[self._lower]
        K = np.empty((self.n, self.rank), self._dtype)
        for level, columns in reversed(list(enumerate(self._levels))):
            count = len(columns)
            vectors = pending[columns, None, :]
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


def _levels(chains: list[Chain]) -> list[Array]:
    """The columns of all eigenvectors, then those of all second vectors, and so on."""
    levels = []
    for k in range(len(chains[0].columns)):
        levels.append(np.array([chain.columns[k] for chain in chains if len(chain.columns) > k]))
    return levels


def _reduce(A: Array, B: Array, rank: int, size: int) -> tuple[Array, Array]:
    """QᵀAQ and Q, where Q acts on the first ``size`` states."""
    Q = np.eye(len(A))
    if size == 0:
        return A.copy(), Q
    Q[:size, :size] = scipy.linalg.qr(unit_columns(B[:size]), pivoting=True)[0]
    A = Q.T @ A @ Q
    for top in range(rank, size - 1, rank):
        U = np.linalg.qr(A[top:size, top - rank : top], mode="complete")[0]
        A[top:size] = U.T @ A[top:size]
        A[:, top:size] = A[:, top:size] @ U
        Q[:, top:size] = Q[:, top:size] @ U
    return A, Q


def _rz(trapezoid: Array, first: int) -> tuple[Array, Array]:
    """R and the columns of Z from ``first`` on, where trapezoid·Z = [R, 0] and Z is unitary."""
    count, size = trapezoid.shape
    wanted = np.eye(size, dtype=trapezoid.dtype)[:, first:]
    if np.iscomplexobj(trapezoid):
        packed, tau, _ = lapack.ztzrzf(trapezoid)
        Z, _ = lapack.zunmrz(packed, tau, wanted, trans="C")
    else:
        packed, tau, _ = lapack.dtzrzf(trapezoid)
        Z, _ = lapack.dormrz(packed, tau, wanted, trans="T")
    return packed[:, :count], Z


def _kernel(trapezoid: Array) -> Array:
    """An orthonormal basis of the kernel of an upper trapezoid."""
    count, size = trapezoid.shape
    if count == 0:
        return np.eye(size)
    return _rz(trapezoid, first=count)[1]


def _kernel_and_inverse(trapezoid: Array) -> tuple[Array, Array]:
    """That basis, and the trapezoid's pseudo-inverse."""
    count, size = trapezoid.shape
    if count == 0:
        return np.eye(size), np.zeros((size, 0))
    R, Z = _rz(trapezoid, first=0)
    invert_triangle = lapack.get_lapack_funcs("trtri", (R,))
    inverse, _ = invert_triangle(np.triu(R))
    return Z[:, count:], Z[:, :count] @ inverse


def _right_inverse(C: Array) -> Array:
    """The pseudo-inverse of a matrix of full row rank, however its columns are scaled."""
    # Householder QR is accurate row by row if the largest rows come first.
    order = np.argsort(-np.abs(C).max(axis=0, initial=0.0))
    Q, R = np.linalg.qr(C[:, order].T)
    return np.linalg.solve(R, Q.T).T[np.argsort(order)]
