"""Witnesses proposed in float64, by deflating null vectors one step at a time (Kublanovskaya)."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import Array
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.problem.spectrum import Structure, weyr, with_blocks

# The least pivot of the real and imaginary parts of unit vectors, above which they are plainly
# independent, and below which they are dependent to rounding.
_INDEPENDENT = 1e-3
_DEPENDENT = 1e-15
_PLAIN = 0  # how LAPACK is told to solve with X
_ADJOINT = 2  # and with Xᴴ


@dataclass(frozen=True)
class Proposal:
    structure: Structure
    V: Array


def deflate(
    loop: Loop,
    structure: Structure,
    budget: Budget,
    free: Collection[Scalar] = (),
    negligible: float = 0.0,
) -> Proposal:
    """Find V for the structure. A free pole takes the blocks that the singular values suggest.

    A singular value counts as zero up to ``negligible``, in the loop's unit.
    """
    rest = loop.approx  # M on the part of the space that is not yet deflated
    basis = np.eye(loop.n)  # of that part
    columns = []
    found = structure
    for pole, blocks in structure.items():
        if pole.imag < 0:
            continue
        shift = loop.approx_pole(pole)
        planned = weyr(blocks)
        widths: list[int] = []
        while left := sum(blocks) - sum(widths):
            budget.require(costs.float_svd(len(rest)), "the search for a nearby matrix")
            shifted = rest - shift * np.eye(len(rest))
            values, Vh = _singular(shifted, only_least=blocks == (1,))
            if pole in free:
                zeros = np.count_nonzero(values <= negligible)
                width = min(max(int(zeros), 1), left, *widths)  # the steps never grow wider
            else:
                width = planned[len(widths)]
            widths.append(width)
            if pole.imag:
                vectors, outside = _split_pair(rest, complex(shift), Vh[-width:].conj().T)
            else:
                vectors = Vh[-width:].T
                outside = Vh[:-width].T
            columns.append(basis @ vectors)
            rest = outside.T @ rest @ outside
            basis = basis @ outside
        if pole in free:
            found = with_blocks(found, pole, weyr(widths))
    return Proposal(found, np.hstack(columns))


def _singular(X: Array, *, only_least: bool) -> tuple[Array, Array]:
    """The singular values, and unitary rows that end in the right vectors of the least ones.

    Where only the least matters, inverse iteration finds it ten times faster in a large matrix.
    """
    if only_least and len(X) > costs.LARGE_LOOP:
        v = _inverse_iteration(X)
        if np.isfinite(v).all():
            Q, _ = np.linalg.qr(v[:, None], mode="complete")
            return np.array([np.linalg.norm(X @ v)]), Q[:, ::-1].conj().T.copy()
    _, values, Vh = np.linalg.svd(X)
    return values, Vh


def _inverse_iteration(X: Array) -> Array:
    """Two steps with XᴴX. The result is not finite if X is exactly singular."""
    from scipy.linalg import get_lapack_funcs  # a small loop is judged without importing SciPy

    factor, solve = get_lapack_funcs(("getrf", "getrs"), (X,))
    LU, pivots, _ = factor(X)
    v = np.cos(np.arange(len(X))).astype(X.dtype)  # a start with no pattern
    with np.errstate(all="ignore"):
        for transpose in (_ADJOINT, _PLAIN, _ADJOINT, _PLAIN):
            v, _ = solve(LU, pivots, v, trans=transpose)
            v = v / np.linalg.norm(v)
    return v


def _split_pair(M: Array, pole: complex, null_vectors: Array) -> tuple[Array, Array]:
    """Real columns for the null vectors and their conjugates, and a basis of what is left."""
    parts = np.stack([null_vectors.real, null_vectors.imag], axis=2).reshape(len(M), -1)
    Q, _ = np.linalg.qr(parts, mode="complete")
    inside, outside = np.hsplit(Q, [parts.shape[1]])
    return _better_basis(M, pole, parts, inside), outside


def _better_basis(M: Array, pole: complex, parts: Array, orthonormal: Array) -> Array:
    """A null vector's real and imaginary parts are dependent if M has no such pair nearby."""
    triangle = orthonormal.T @ parts
    pivot = np.abs(np.diag(triangle)).min()
    if pivot > _INDEPENDENT:
        return parts
    if pivot < _DEPENDENT:
        return orthonormal
    # In between, take the basis in which the pair's step is nearer to what M does there.
    step = np.kron(np.eye(len(triangle) // 2), [[pole.real, pole.imag], [-pole.imag, pole.real]])
    block = orthonormal.T @ M @ orthonormal
    skewed = triangle @ step @ np.linalg.inv(triangle)
    if np.linalg.norm(skewed - block) < np.linalg.norm(step - block):
        return parts
    return orthonormal


def approx_triangular(loop: Loop, proposal: Proposal) -> Array | None:
    """V⁻¹MV in the loop's unit, whose upper part serves as that of T. None if V is singular."""
    try:
        T = np.linalg.solve(proposal.V, loop.approx @ proposal.V)
    except np.linalg.LinAlgError:
        return None
    return T if np.isfinite(T).all() else None
