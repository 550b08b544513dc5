"""Coordinates x = T·x̄ in which the solver works: scaled states, the reachable ones first."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat

from kmoracle import Problem, rational
from kmverify.solver.layout import Array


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
        return np.eye(len(self.A)) if self.T is None else to_array(self.T)

    def from_given(self) -> Array:
        return np.eye(len(self.A)) if self.T is None else to_array(self.T.inv())


def to_array(M: fmpq_mat) -> Array:
    entries = [int(x.p) / int(x.q) for x in M.entries()]
    return np.array(entries).reshape(M.nrows(), M.ncols())


def _from_array(array: Array) -> fmpq_mat:
    return rational.matrix(array.tolist())


def _transform(problem: Problem, T: fmpq_mat | None) -> tuple[fmpq_mat, fmpq_mat]:
    A, B = rational.matrix(problem.A), rational.matrix(problem.B)
    if T is None:
        return A, B
    inverse = T.inv()
    return inverse * A * T, inverse * B


def _frame(problem: Problem, T: fmpq_mat, reachable: int, scales: Array | None) -> Frame:
    if scales is not None:
        T = _from_array(np.diag(scales)) * T
    A, B = _transform(problem, T)
    return Frame(problem, to_array(A), to_array(B), reachable, T, scales is not None)


def split_exactly(problem: Problem, basis: fmpq_mat | None, scales: Array | None) -> Frame:
    """A frame whose leading states span exactly the subspace with this basis (None for all)."""
    n = problem.n
    if basis is None and scales is None:
        return Frame(problem, np.array(problem.A, float), np.array(problem.B, float), n)
    if basis is None or not basis.ncols():
        return _frame(problem, rational.identity(n), n if basis is None else 0, scales)
    if scales is not None:
        basis = _from_array(np.diag(1 / scales)) * basis
    size = basis.ncols()
    for _ in range(8):  # mixing the columns keeps their span exact, and makes them orthonormal
        Q, R = np.linalg.qr(to_array(basis), mode="complete")
        if np.allclose(np.abs(R[:size]), np.eye(size), rtol=0, atol=1e-12):
            break
        floor = 1e-15 * np.abs(R).max(axis=0)
        np.fill_diagonal(R, np.where(np.abs(np.diag(R)) < floor, floor, np.diag(R)))
        basis = basis * _from_array(np.triu(np.linalg.inv(R[:size])))
    rest = [[rational.to_fmpq(x) for x in column] for column in Q[:, size:].T.tolist()]
    return _frame(problem, rational.from_columns(rational.columns(basis) + rest, n), size, scales)


def split_numerically(problem: Problem, Q: Array, reachable: int, scales: Array | None) -> Frame:
    """A frame whose trailing states are reached only through noise, which is then ignored."""
    return _frame(problem, _from_array(Q), reachable, scales)
