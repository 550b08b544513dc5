"""Coordinates x = T·x̄ in which the solver works: scaled states, the reachable ones first."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat

from kmoracle import Problem, rational
from kmverify.solver.layout import Array

# Each pass of orthonormalisation gains about 15 digits, so these undo a condition of 1e100.
_MOST_PASSES = 8
_ORTHONORMAL = 1e-12  # how near to the identity R must be for the passes to stop
_LEAST_PIVOT = 1e-15  # relative to its column; a smaller one is noise, and may be zero


@dataclass(frozen=True)
class Frame:
    """T is rational, so that the rescue at high precision works on exactly the given plant."""

    problem: Problem
    A: Array
    B: Array
    reachable: int  # the number of leading states that feedback reaches
    T: fmpq_mat | None = None  # None stands for the identity
    scaled: bool = False  # whether T is far from orthogonal

    def exact_plant(self) -> tuple[fmpq_mat, fmpq_mat]:
        return _transform(self.problem, self.T)

    def to_given(self) -> Array:
        if self.T is None:
            return np.eye(len(self.A))
        return _to_array(self.T)

    def from_given(self) -> Array:
        if self.T is None:
            return np.eye(len(self.A))
        return _to_array(self.T.inv())


def split_exactly(problem: Problem, basis: fmpq_mat | None, scales: Array | None) -> Frame:
    """A frame whose leading states span exactly the subspace with this basis (None for all)."""
    n = problem.n
    if basis is None and scales is None:
        return Frame(problem, np.array(problem.A, float), np.array(problem.B, float), n)
    if basis is None:
        return _frame(problem, rational.identity(n), n, scales)
    if basis.ncols() == 0:
        return _frame(problem, rational.identity(n), 0, scales)
    if scales is not None:
        basis = _from_array(np.diag(1 / scales)) * basis
    return _frame(problem, _completed(basis), basis.ncols(), scales)


def split_numerically(problem: Problem, Q: Array, reachable: int, scales: Array | None) -> Frame:
    """A frame whose trailing states are reached only through noise, which is then ignored."""
    return _frame(problem, _from_array(Q), reachable, scales)


def _completed(basis: fmpq_mat) -> fmpq_mat:
    """A nearly orthogonal matrix whose leading columns span exactly what the basis does."""
    size = basis.ncols()
    for _ in range(_MOST_PASSES):
        Q, R = np.linalg.qr(_to_array(basis), mode="complete")
        if np.allclose(np.abs(R[:size]), np.eye(size), rtol=0, atol=_ORTHONORMAL):
            break
        floor = _LEAST_PIVOT * np.abs(R).max(axis=0)
        np.fill_diagonal(R, np.where(np.abs(np.diag(R)) < floor, floor, np.diag(R)))
        # Mixing the columns in exact arithmetic keeps their span, whatever the error in R.
        basis = basis * _from_array(np.triu(np.linalg.inv(R[:size])))
    rest = [[rational.to_fmpq(x) for x in column] for column in Q[:, size:].T.tolist()]
    return rational.from_columns(rational.columns(basis) + rest, basis.nrows())


def _frame(problem: Problem, T: fmpq_mat, reachable: int, scales: Array | None) -> Frame:
    if scales is not None:
        T = _from_array(np.diag(scales)) * T
    A, B = _transform(problem, T)
    return Frame(problem, _to_array(A), _to_array(B), reachable, T, scaled=scales is not None)


def _transform(problem: Problem, T: fmpq_mat | None) -> tuple[fmpq_mat, fmpq_mat]:
    A = rational.matrix(problem.A)
    B = rational.matrix(problem.B)
    if T is None:
        return A, B
    inverse = T.inv()
    return inverse * A * T, inverse * B


def _to_array(M: fmpq_mat) -> Array:
    entries = [int(x.p) / int(x.q) for x in M.entries()]
    return np.array(entries).reshape(M.nrows(), M.ncols())


def _from_array(array: Array) -> fmpq_mat:
    return rational.matrix(array.tolist())
