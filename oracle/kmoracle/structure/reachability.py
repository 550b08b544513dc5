"""Exact controllability indices, and the part of a plant that feedback cannot reach."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq_mat, fmpq_poly, nmod_mat

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.problem.request import Problem
from kmoracle.problem.spectrum import Partition, weyr
from kmoracle.structure import jordan

_PRIME = 2**61 - 1


@dataclass(frozen=True)
class Reachability:
    """What feedback can do with a pair (A, B)."""

    indices: Partition  # the controllability indices, largest first
    basis: fmpq_mat | None  # of the reachable subspace, as columns; None if it is everything
    fixed: fmpq_mat | None  # A on the quotient by that subspace: its eigenvalues never move

    @cached_property
    def fixed_structure(self) -> list[tuple[fmpq_poly, Partition]]:
        """The irreducible factors of the fixed modes, with their Jordan blocks."""
        return [] if self.fixed is None else jordan.structure(self.fixed)


def of(problem: Problem, budget: Budget | None = None) -> Reachability:
    return analyse(rational.matrix(problem.A), rational.matrix(problem.B), budget)


def analyse(A: fmpq_mat, B: fmpq_mat, budget: Budget | None = None) -> Reachability:
    """Count the new directions that each of B, AB, A²B, ... adds."""
    n = A.nrows()
    rank = B.rank()
    if rank and _has_generic_indices(A, B, rank):
        return Reachability(weyr([rank] * (n // rank) + [n % rank]), None, None)
    if 0 < len(linked := _linked_states(A, B)) < n and (
        found := _on_linked_states(A, B, linked, budget)
    ):
        return found
    basis: list[list[Any]] = []
    counts: list[int] = []
    fresh = rational.columns(B)
    while fresh and len(basis) < n:
        vectors = basis + fresh
        if budget and n > 12:
            bits = max(x.height_bits() for vector in fresh for x in vector)
            budget.require(2e-9 * n * len(vectors) ** 2 * bits, "the exact test of reachability")
        fresh = [vectors[k] for k in rational.independent(vectors, n)[len(basis) :]]
        basis += fresh
        counts.append(len(fresh))
        fresh = rational.columns(A * rational.from_columns(fresh, n))
    if len(basis) == n:
        return Reachability(weyr(counts), None, None)
    # The rows of W annihilate the reachable subspace, which is invariant, so WA = fixed·W.
    krylov = rational.from_columns(basis, n)
    W = rational.from_columns(rational.kernel(krylov.transpose()), n).transpose()
    fixed = (W * A * W.transpose()) * (W * W.transpose()).inv()
    return Reachability(weyr(counts), krylov.transpose().rref()[0].transpose(), fixed)


def _linked_states(A: fmpq_mat, B: fmpq_mat) -> list[int]:
    """The states to which some path of nonzero entries leads from an input."""
    columns, linked = rational.columns(A), [i for i, row in enumerate(B.tolist()) if any(row)]
    for j in linked:
        linked += sorted({i for i, x in enumerate(columns[j]) if x} - set(linked))
    return sorted(linked)


def _on_linked_states(
    A: fmpq_mat, B: fmpq_mat, linked: list[int], budget: Budget | None
) -> Reachability | None:
    """If the inputs reach all of those, the other states are exactly the unreachable part."""
    n, unit = A.nrows(), rational.columns(rational.identity(A.nrows()))
    inside = rational.from_columns([unit[i] for i in linked], n)
    outside = rational.from_columns([unit[i] for i in range(n) if i not in linked], n)
    part = analyse(inside.transpose() * A * inside, inside.transpose() * B, budget)
    return (
        Reachability(part.indices, inside, outside.transpose() * A * outside)
        if part.fixed is None
        else None
    )


def _has_generic_indices(A: fmpq_mat, B: fmpq_mat, rank: int) -> bool:
    """A shortcut that avoids the huge entries of A^k B.

    A rank modulo a prime is at most the true rank, and k steps give at most k·rank(B). So if
    that many are reached modulo the prime, they are reached over the rationals.
    """
    n = A.nrows()
    step = nmod_mat(A.numer_denom()[0].transpose(), _PRIME)
    block = nmod_mat(B.numer_denom()[0].transpose(), _PRIME)
    entries: list[object] = []
    for k in range(1, -(-n // rank) + 1):
        entries += block.entries()
        block = block * step
        if k >= n // rank:
            found = nmod_mat(k * B.ncols(), n, entries, _PRIME).rank()
            if found < min(n, k * rank):
                return False
    return True
