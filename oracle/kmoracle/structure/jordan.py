"""The exact Jordan structure of a rational matrix, by ranks. No eigenvalue is ever computed."""

from flint import fmpq, fmpq_mat, fmpq_poly

from kmoracle.arithmetic import rational
from kmoracle.problem.spectrum import Partition, weyr


def blocks_of_factor(M: fmpq_mat, factor: fmpq_poly, multiplicity: int) -> Partition:
    """The blocks shared by the roots of an irreducible factor of M's characteristic polynomial.

    The nullity of factor(M)^k grows with k by the degree times the number of blocks of size ≥ k.
    """
    if multiplicity <= 1:
        return (1,) * multiplicity

    def nullity_per_root(X: fmpq_mat) -> int:
        return (X.nrows() - X.rank()) // factor.degree()

    step = rational.evaluate(factor, M)
    power = step
    counts = [nullity_per_root(step)]  # of the blocks of size at least 1, 2, ...
    while sum(counts) < multiplicity:
        if counts[-1] == 1:  # one block is left, and it takes the rest
            counts.append(1)
            continue
        power = power * step
        counts.append(nullity_per_root(power) - sum(counts))
    return weyr(counts)


def structure(M: fmpq_mat) -> list[tuple[fmpq_poly, Partition]]:
    """Each monic irreducible factor of the characteristic polynomial, with its roots' blocks."""
    factors = rational.monic_factors(M.charpoly())
    return [(factor, blocks_of_factor(M, factor, power)) for factor, power in factors]


def generators(M: fmpq_mat, factor: fmpq_poly, blocks: Partition) -> list[list[fmpq]]:
    """One rational vector v per block, such that the cyclic subspaces of the v are independent.

    For a block of size p, factor(M)^p v = 0. If λ is a root and h(s) = factor(s)/(s - λ), then
    h(M)^p v is the last vector of a Jordan chain of λ, and M - λI leads down the chain.
    """
    n = M.nrows()
    step = rational.evaluate(factor, M)
    found: list[list[fmpq]] = []
    bottoms: list[list[fmpq]] = []  # span the eigenvectors of the chains found so far
    for size in sorted(set(blocks), reverse=True):
        wanted = sum(1 for other in blocks if other >= size)
        descend = step ** (size - 1)
        for vector in rational.kernel(descend * step):
            orbit = _orbit(M, descend * rational.from_columns([vector], n), factor.degree())
            extended = bottoms + orbit
            if rational.from_columns(extended, n).rank() < len(extended):
                continue
            bottoms = extended
            found.append(vector)
            if len(found) == wanted:
                break
    return found


def _orbit(M: fmpq_mat, v: fmpq_mat, length: int) -> list[list[fmpq]]:
    """v, Mv, M²v, ..."""
    orbit = []
    for _ in range(length):
        orbit.append(v.entries())
        v = M * v
    return orbit
