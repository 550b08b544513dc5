"""Proofs that other Jordan blocks fit a loop, or that they are out of its reach."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from kmoracle.arithmetic.floats import Array
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds import rank_bound
from kmoracle.bounds.rank_bound import Nullity, RankBound
from kmoracle.bounds.witness import Witness
from kmoracle.distances import nearby
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.spectrum import Structure, nullity
from kmoracle.search import rank_links, staircase

_SEPARATION_SHARE = Fraction(1, 100)  # of a subspace's separation, which a negligible E may use up


def exclusions(
    fit: BackwardError, pole: Scalar, rival: Structure, known: Sequence[RankBound], least: Real
) -> Iterator[RankBound]:
    """Proofs that the rival's ‖E‖ is above ``least``, from nullities that the request lacks."""
    sizes = rival[pole]
    for proof in known:
        demand = proof.demand
        applies = demand.pole == pole and demand.nullity <= nullity(sizes, demand.power)
        if applies and proof.size > least:
            yield proof
    ample = 10**4 * fit.upper + 10 * least  # ten times what any rule asks of a bound
    for power in range(1, sizes[0] + 1):
        demand = Nullity(pole, power, nullity(sizes, power))
        if demand.nullity <= nullity(fit.structure[pole], power):
            continue
        for link in rank_links.promising(fit.loop, demand, least, ample):
            found = rank_bound.prove(fit.loop, demand, link, fit.budget)
            if found and found.size > least:
                yield found


def least_defective(fit: BackwardError, free: Sequence[Scalar], most: Real) -> Iterator[Witness]:
    """Witnesses for the shorter blocks that singular values up to ``most`` suggest."""
    assert fit.witness
    known = fit.witness.structure
    seen = []
    for divisor in (1, 30, 1000):  # ever fewer singular values count as zero
        negligible = float(min(most / divisor / fit.loop.unit, 1))
        guess = staircase.deflate(fit.loop, fit.structure, fit.budget, free, negligible)
        if guess.structure == known:
            return
        if guess.structure in seen or not nearby.is_allowed(guess.structure, fit.structure):
            continue
        seen.append(guess.structure)
        if witness := nearby.by_staircase(fit.loop, guess, fit.budget):
            yield witness


def negligible_change(fit: BackwardError, pole: Scalar, harmless: Real) -> Real:
    """An estimate of the largest ‖E‖ that acts on the pole's own subspace by at most ``harmless``.

    E is magnified by the spectral projector, and must not bring another pole's eigenvector over.
    This is no bound. It is trusted all the same, since a rule convicts only of an E below it.
    """
    shifted = fit.loop.approx_shifted(pole)
    multiplicity = sum(fit.structure[pole])
    right, _ = _approx_subspace(shifted, multiplicity)
    left, outside = _approx_subspace(shifted.conj().T, multiplicity)
    overlap = float(np.linalg.norm(right @ left.conj().T, -2))
    projector_norm = 1 / max(overlap, 1e-300)
    # The least change that would make the pole an eigenvalue of the rest of the loop as well.
    rest = np.linalg.svd(outside.conj().T @ shifted.conj().T @ outside, compute_uv=False)
    separation = Fraction(float(rest.min(initial=1.0))) * fit.loop.unit
    return min(harmless / Fraction(projector_norm), separation * _SEPARATION_SHARE)


def _approx_subspace(shifted: Array, dimension: int) -> tuple[Array, Array]:
    """Orthonormal rows for the invariant subspace of the eigenvalue 0, and columns for the rest."""
    inside = []
    outside = np.eye(len(shifted))
    for _ in range(dimension):
        _, _, Vh = np.linalg.svd(outside.conj().T @ shifted @ outside)
        outside = outside @ Vh.conj().T
        inside.append(outside[:, -1])
        outside = outside[:, :-1]
    return np.array(inside), outside
