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
    step = rational.evaluate(factor, M)
    power, counts = step, [(M.nrows() - step.rank()) // factor.degree()]
    while sum(counts) < multiplicity:
        if counts[-1] == 1:  # one block is left, and it takes the rest
            counts.append(1)
            continue
        power = power * step
        counts.append((M.nrows() - power.rank()) // factor.degree() - sum(counts))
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
        descend = step ** (size - 1)
        for vector in rational.kernel(descend * step):
            bottom = descend * rational.from_columns([vector], n)
            orbit = []
            for _ in range(factor.degree()):
                orbit.append(bottom.entries())
                bottom = M * bottom
            if rational.from_columns(bottoms + orbit, n).rank() == len(bottoms) + len(orbit):
                bottoms += orbit
                found.append(vector)
                if len(found) == sum(other >= size for other in blocks):
                    break
    return found
