"""Exact controllability indices, and the part of a plant that feedback cannot reach."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq_mat, fmpq_poly, nmod_mat

from kmoracle.arithmetic import costs, rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.problem.request import Problem
from kmoracle.problem.spectrum import Partition, weyr
from kmoracle.structure import jordan

_PRIME = 2**61 - 1  # it fits a machine word, and is too large to divide a minor by chance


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
    """Two shortcuts settle most pairs. The rest need the Krylov vectors themselves."""
    n = A.nrows()
    rank = B.rank()
    if rank > 0 and _has_generic_indices(A, B, rank):
        full_steps, remainder = divmod(n, rank)
        return Reachability(weyr([rank] * full_steps + [remainder]), None, None)
    if found := _by_linked_states(A, B, budget):
        return found
    basis, counts = _krylov_basis(A, B, budget)
    if len(basis) == n:
        return Reachability(weyr(counts), None, None)
    # The rows of W annihilate the reachable subspace, which is invariant, so WA = fixed·W.
    reachable = rational.from_columns(basis, n).transpose()
    W = rational.from_columns(rational.kernel(reachable), n).transpose()
    fixed = (W * A * W.transpose()) * (W * W.transpose()).inv()
    echelon, _ = reachable.rref()
    return Reachability(weyr(counts), echelon.transpose(), fixed)


def _krylov_basis(
    A: fmpq_mat, B: fmpq_mat, budget: Budget | None
) -> tuple[list[list[Any]], list[int]]:
    """The new directions that each of B, AB, A²B, ... adds, and how many each does."""
    n = A.nrows()
    basis: list[list[Any]] = []
    counts: list[int] = []
    fresh = rational.columns(B)
    while fresh and len(basis) < n:
        vectors = basis + fresh
        if budget:
            bits = max(x.height_bits() for vector in fresh for x in vector)
            seconds = costs.krylov_step(n, len(vectors), bits)
            budget.require(seconds, "the exact test of reachability")
        added = [vectors[k] for k in rational.independent(vectors, n)[len(basis) :]]
        basis += added
        counts.append(len(added))
        fresh = rational.columns(A * rational.from_columns(added, n))
    return basis, counts


def _linked_states(A: fmpq_mat, B: fmpq_mat) -> list[int]:
    """The states to which some path of nonzero entries leads from an input."""
    columns = rational.columns(A)
    linked = [i for i, row in enumerate(B.tolist()) if any(row)]
    for j in linked:  # which grows as states are reached
        driven = {i for i, x in enumerate(columns[j]) if x}
        linked += sorted(driven.difference(linked))
    return sorted(linked)


def _by_linked_states(A: fmpq_mat, B: fmpq_mat, budget: Budget | None) -> Reachability | None:
    """If the inputs reach all the linked states, the others are exactly the unreachable part."""
    n = A.nrows()
    linked = _linked_states(A, B)
    if len(linked) in (0, n):
        return None
    unit = rational.columns(rational.identity(n))
    inside = rational.from_columns([unit[i] for i in linked], n)
    outside = rational.from_columns([unit[i] for i in range(n) if i not in linked], n)
    part = analyse(inside.transpose() * A * inside, inside.transpose() * B, budget)
    if part.fixed is not None:
        return None
    return Reachability(part.indices, inside, outside.transpose() * A * outside)


def _has_generic_indices(A: fmpq_mat, B: fmpq_mat, rank: int) -> bool:
    """A shortcut that avoids the huge entries of A^k B.

    A rank modulo a prime is at most the true rank, and k steps give at most k·rank(B). So if
    that many are reached modulo the prime, they are reached over the rationals.
    """
    n = A.nrows()
    step = nmod_mat(A.numer_denom()[0].transpose(), _PRIME)
    block = nmod_mat(B.numer_denom()[0].transpose(), _PRIME)
    entries: list[object] = []
    for k in range(1, math.ceil(n / rank) + 1):
        entries += block.entries()
        block = block * step
        if k >= n // rank:  # full rank at the last whole step implies it at the earlier ones
            found = nmod_mat(k * B.ncols(), n, entries, _PRIME).rank()
            if found < min(n, k * rank):
                return False
    return True
