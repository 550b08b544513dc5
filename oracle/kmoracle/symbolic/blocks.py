"""The Jordan blocks of a closed loop in symbols, and the conditions under which they stay so.

The loop's characteristic polynomial is already proven to be the product of the factors. Where no
two of their roots meet, each root has its factor's multiplicity, and its blocks follow from the
ranks of the powers of f(M). A rank holds where one largest minor does not vanish.
"""

from itertools import combinations

from kmoracle.problem.spectrum import Partition, weyr
from kmoracle.symbolic import matrices
from kmoracle.symbolic.conditions import Conditions
from kmoracle.symbolic.matrices import Rows
from kmoracle.symbolic.ring import Ring
from kmoracle.symbolic.signs import NotShown
from kmoracle.symbolic.spectrum import Factor
from kmoracle.symbolic.statement import Statement


def find_blocks(
    statement: Statement, factors: list[Factor], ring: Ring, conditions: Conditions
) -> list[Partition]:
    """The blocks of each root of each factor. What they need is added to the conditions."""
    assert statement.F is not None
    _keep_roots_apart(factors, ring, conditions)
    simple = all(factor.multiplicity == 1 for factor in factors)
    if simple or _require_one_input_to_reach(statement, ring, conditions):
        return [(factor.multiplicity,) for factor in factors]
    M = matrices.closed_loop(statement.A, statement.B, statement.F)
    return [_blocks_from_ranks(M, factor, ring, conditions) for factor in factors]


def _keep_roots_apart(factors: list[Factor], ring: Ring, conditions: Conditions) -> None:
    polynomials = [factor.cleared(ring) for factor in factors]
    gaps = [first.resultant(second, 0) for first, second in combinations(polynomials, 2)]
    for factor, polynomial in zip(factors, polynomials, strict=True):
        if factor.degree > 1:
            gaps.append(polynomial.discriminant(0))
    for gap in map(ring.reduce, gaps):
        if gap == 0:
            raise NotShown("the repeated roots of the polynomial were not found; list the poles")
        conditions.require_nonzero(gap)


def _require_one_input_to_reach(statement: Statement, ring: Ring, conditions: Conditions) -> bool:
    """Where a single input reaches every state, each pole has one block, whatever the gain."""
    if statement.m > 1:
        return False
    krylov = matrices.transpose(statement.B)
    while len(krylov) < statement.n:
        krylov.append(matrices.apply(statement.A, krylov[-1]))
    rank, minors = matrices.largest_minors(ring.numerators(krylov), ring.reduce)
    if rank < statement.n:
        return False
    conditions.require_nonzero(minors[0])
    return True


def _blocks_from_ranks(M: Rows, factor: Factor, ring: Ring, conditions: Conditions) -> Partition:
    if factor.multiplicity == 1:
        return (1,)
    shifted = matrices.polynomial_at(factor.coefficients, M)
    power = shifted
    longer_than: list[int] = []  # how many blocks are longer than 0, 1, 2, ...
    while True:
        rank, minors = matrices.largest_minors(ring.numerators(power), ring.reduce)
        nullity = _nullity_of_each_root(len(M) - rank, factor, ring)
        longer_than.append(nullity - sum(longer_than))
        left = factor.multiplicity - nullity
        if longer_than[-1] <= 0 or left < 0:
            raise NotShown("the blocks rest on a relation between functions that was not found")
        if ring.radicands:
            # With roots, a product can be zero though neither factor is, as (|x| - x)(|x| + x) is.
            # Only the pivots' own minor is then known to fix the rank.
            minors = minors[:1]
        elif left == 0:
            # All larger minors are identically zero, and the multiplicity bounds the nullity.
            minors = []
        if minors:
            plainest = min(minors, key=lambda minor: len(conditions.new_factors(minor)))
            conditions.require_nonzero(plainest)
        if (
            left == 0 or longer_than[-1] == 1
        ):  # a block that is the only one to go on takes the rest
            return weyr(longer_than + [1] * left)
        power = matrices.product(power, shifted)


def _nullity_of_each_root(total: int, factor: Factor, ring: Ring) -> int:
    """The roots of an irreducible factor share its nullity evenly.

    No root's nullity can fall at special values, so they do wherever the total stays. FLINT's
    factors are irreducible only if j has the one relation. Otherwise an even share is known only
    when it is the least or the most that a root can have.
    """
    share, remainder = divmod(total, factor.degree)
    irreducible = factor.degree == 1 or len(ring.relations) == 1
    if remainder or not (irreducible or share in (1, factor.multiplicity)):
        raise NotShown("the roots of a repeated factor may differ in their blocks; list the poles")
    return share
