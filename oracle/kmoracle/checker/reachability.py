"""Which Jordan structures a gain can give the plant."""

from itertools import zip_longest
from operator import mul
from typing import NamedTuple

from .algebra import Basis, extend, first_nonzero, integers, remainder, times, transpose
from .jordan import exact_blocks, weyr
from .reading import Matrix, Structure

_PRIME = 2**61 - 1


class Reachability(NamedTuple):
    indices: list[int]  # the controllability indices
    unreached: Matrix  # A on the states that no input reaches. Its modes are the *fixed* ones.


def analyse(A: Matrix, B: Matrix) -> Reachability:
    """Count the new directions in B, AB, A²B and so on."""
    n = len(A)
    basis: Basis = {}
    fresh = extend(basis, transpose(B))
    rank = len(fresh)
    if rank and _spans_generically(A, B, rank):
        full_steps, rest = divmod(n, rank)
        return Reachability(weyr([rank] * full_steps + [rest]), [])
    step = transpose(A)
    widths = []
    while fresh:
        widths.append(len(fresh))
        if len(basis) == n:
            break
        fresh = extend(basis, times(fresh, step))
    states = [k for k in range(n) if k not in basis]
    images = [remainder(step[k], basis) for k in states]
    return Reachability(weyr(widths), [[image[j] for j in states] for image in images])


def _spans_generically(A: Matrix, B: Matrix, rank: int) -> bool:
    """Whether each of B, AB, A²B, ... adds ``rank`` directions modulo a prime, and so over Q.

    This is the usual case, and it spares the long fractions of exact elimination.
    """
    n = len(A)
    step, _ = integers(A)
    fresh, _ = integers(transpose(B))
    basis: dict[int, list[int]] = {}
    while len(basis) < n:
        wanted = min(n, len(basis) + rank)
        added = _extend_modulo_prime(basis, fresh)
        if len(basis) < wanted:
            return False
        fresh = [[sum(map(mul, row, vector)) for row in step] for vector in added]
    return True


def _extend_modulo_prime(basis: dict[int, list[int]], vectors: list[list[int]]) -> list[list[int]]:
    added = []
    for vector in vectors:
        rest = [x % _PRIME for x in vector]
        for pivot, row in basis.items():
            factor = rest[pivot]
            rest = [(x - factor * y) % _PRIME for x, y in zip(rest, row, strict=True)]
        first = first_nonzero(rest)
        if first is not None:
            reciprocal = pow(rest[first], -1, _PRIME)
            basis[first] = [x * reciprocal % _PRIME for x in rest]
            added.append(basis[first])
    return added


def fixed_blocks(unreached: Matrix, structure: Structure) -> Structure:
    """The blocks of the fixed modes, if the structure holds them all exactly. Otherwise none."""
    if not unreached:
        return {}
    fixed = {}
    for pole in structure:
        sizes = exact_blocks(unreached, pole)
        if sizes:
            fixed[pole] = sizes
    held = sum(min(sum(sizes), sum(structure[pole])) for pole, sizes in fixed.items())
    if held < len(unreached):
        return {}
    return fixed


def is_attainable(structure: Structure, indices: list[int], fixed: Structure) -> bool:
    """Rosenbrock's condition, or Zaballa's where there are fixed modes."""
    for pole, own in fixed.items():
        # The blocks of a fixed mode interlace with the loop's, at a distance of the rank of B.
        sizes = structure[pole]
        if not (_fits_under(own, sizes) and _fits_under(sizes[len(indices) :], own)):
            return False
    n = sum(sum(sizes) for sizes in structure.values())
    for k in range(1, len(indices) + 1):
        # The k largest invariant factors need at least the degree of the k largest indices.
        degree = n
        for pole, sizes in structure.items():
            pairs = zip_longest(fixed.get(pole, []), sizes[k:], fillvalue=0)
            degree -= sum(max(pair) for pair in pairs)
        if degree < sum(indices[:k]):
            return False
    return True


def _fits_under(lower: list[int], upper: list[int]) -> bool:
    return all(a <= b for a, b in zip_longest(lower, upper, fillvalue=0))
