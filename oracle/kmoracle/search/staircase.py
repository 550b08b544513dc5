"""Witnesses proposed in float64, by deflating null vectors one step at a time (Kublanovskaya)."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness, certify
from kmoracle.problem.spectrum import Partition, Structure, weyr, with_blocks

Array = NDArray[np.float64]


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
    rest, basis = loop.approx, np.eye(loop.n)
    columns, found = [], structure
    for pole, blocks in structure.items():
        if pole.imag < 0:
            continue
        shift = loop.approx_pole(pole)
        planned, widths = weyr(blocks), list[int]()
        while left := sum(blocks) - sum(widths):
            budget.require(4e-9 * len(rest) ** 3, "the search for a nearby matrix")
            _, values, right = np.linalg.svd(rest - shift * np.eye(len(rest)))
            if pole in free:
                width = min(max(int((values <= negligible).sum()), 1), left, *widths)
            else:
                width = planned[len(widths)]
            widths.append(width)
            vectors = right[-width:].conj().T
            if pole.imag:
                vectors = np.stack([vectors.real, vectors.imag], axis=2).reshape(len(rest), -1)
                Q = np.linalg.qr(vectors, mode="complete")[0]
                inside, outside = np.hsplit(Q, [2 * width])
                vectors = _better_basis(rest, complex(shift), vectors, inside)
            else:
                outside = right[:-width].T
            columns.append(basis @ vectors)
            rest, basis = outside.T @ rest @ outside, basis @ outside
        if pole in free:
            found = with_blocks(found, pole, weyr(widths))
    return Proposal(found, np.hstack(columns))


def _better_basis(M: Array, pole: complex, parts: Array, orthonormal: Array) -> Array:
    """A null vector's real and imaginary parts are dependent if M has no such pair nearby."""
    triangle = orthonormal.T @ parts
    if np.abs(np.diag(triangle)).min() > 1e-3:
        return parts
    if np.abs(np.diag(triangle)).min() < 1e-15:
        return orthonormal
    step = np.kron(np.eye(len(triangle) // 2), [[pole.real, pole.imag], [-pole.imag, pole.real]])
    block = orthonormal.T @ M @ orthonormal
    skewed = triangle @ step @ np.linalg.inv(triangle)
    return parts if np.linalg.norm(skewed - block) < np.linalg.norm(step - block) else orthonormal


def approx_isolation(loop: Loop, pole: Scalar, blocks: Partition) -> tuple[float, float]:
    """How far a pole's invariant subspace stands apart from the rest.

    Gives the norm of its spectral projector, and the least change, in the loop's unit, that would
    make the pole an eigenvalue of the rest as well.
    """
    shifted = loop.approx - loop.approx_pole(pole) * np.eye(loop.n)
    bases = []
    for matrix in (shifted, shifted.conj().T):
        outside, inside = np.eye(loop.n), []
        for _ in range(sum(blocks)):
            outside = outside @ np.linalg.svd(outside.conj().T @ matrix @ outside)[2].conj().T
            inside.append(outside[:, -1])
            outside = outside[:, :-1]
        bases.append(np.array(inside))
    rest = np.linalg.svd(outside.conj().T @ matrix @ outside, compute_uv=False)
    overlap = float(np.linalg.norm(bases[0] @ bases[1].conj().T, -2))
    return 1 / max(overlap, 1e-300), float(rest.min(initial=1.0))


def witness(loop: Loop, proposal: Proposal, budget: Budget) -> Witness | None:
    try:
        above = np.linalg.solve(proposal.V, loop.approx @ proposal.V)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(above).all():
        return None
    with balls.precision(64):
        scaled = balls.from_array(above) * balls.real(loop.unit)
    return certify(loop, proposal.structure, balls.from_array(proposal.V), scaled, 112, budget)
