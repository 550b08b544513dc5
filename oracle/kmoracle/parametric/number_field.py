"""Exact linear algebra over the field that a problem's numbers generate, on sympy's domains."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import prod
from typing import Any

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Scalar, clip, parts
from kmoracle.problem.spectrum import Partition, weyr

MAX_DEGREE = 64  # of the field; beyond it sympy can take hours to find a primitive element

Irrational = dict[Scalar, Any]  # the sympy number that each cut value stands for


def to_sympy(z: Scalar, irrational: Irrational) -> Any:
    """The number that the caller meant."""
    if z in irrational:
        return irrational[z]
    if z.imag and z.conjugate() in irrational:
        return sympy.conjugate(irrational[z.conjugate()])
    real, imag = (sympy.Rational(x.numerator, x.denominator) for x in parts(z))
    return real + imag * sympy.I if imag else real


class Field:
    """The smallest field that holds the given numbers and their conjugates."""

    def __init__(self, numbers: Iterable[Scalar], irrational: Irrational) -> None:
        given = list(dict.fromkeys([*numbers, 0, 1]))
        if any(z.imag for z in given):
            given = list(dict.fromkeys([*given, 1j, *(z.conjugate() for z in given)]))
        meant = [to_sympy(z, irrational) for z in given]
        _check_degree(x for x in meant if not x.is_Rational)
        self.domain, elements = construct_domain(meant, field=True, extension=True)
        self._elements = dict(zip(given, elements, strict=True))

    def number(self, z: Scalar) -> Any:
        return self._elements[z]

    def matrix(self, rows: Matrix) -> DomainMatrix:
        entries = [[self._elements[z] for z in row] for row in rows]
        return DomainMatrix(entries, (len(rows), len(rows[0])), self.domain)

    def shifted(self, M: DomainMatrix, pole: Scalar) -> DomainMatrix:
        """M - λI."""
        return M - DomainMatrix.eye(M.shape[0], self.domain).to_dense() * self.number(pole)


def _check_degree(numbers: Iterable[Any]) -> None:
    generators = set()
    pending = list(numbers)
    while pending:
        number = pending.pop()
        if number.is_Add or number.is_Mul:
            pending += number.args
        elif not number.is_Rational:
            generators.add(number)
    ordered = list(sympy.ordered(generators))
    degrees = [_degree(generator) for generator in ordered]
    if prod(degrees) <= MAX_DEGREE:
        return
    so_far = 1  # the generators may depend on each other, as roots of unity do
    for k, degree in enumerate(degrees):
        if so_far * degree > MAX_DEGREE:
            raise InputError(
                f"these numbers may generate a field of degree above {MAX_DEGREE}, the limit for "
                "exact arithmetic; precise_form takes any number"
            )
        so_far = sympy.primitive_element(ordered[: k + 1], ex=True, polys=True)[0].degree()


def _degree(number: Any) -> int:
    if any(not root.is_real for root in number.atoms(sympy.CRootOf)):  # sympy stalls on these
        raise InputError("exact arithmetic takes a CRootOf only if it is real; use precise_form")
    with suppress(sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        if number.is_algebraic:
            return sympy.minimal_polynomial(number, polys=True).degree()
    raise InputError(
        f"exact arithmetic needs algebraic numbers, and {clip(str(number))} is not known to be "
        "one; precise_form takes any number"
    )


def side_by_side(matrices: Sequence[DomainMatrix]) -> DomainMatrix:
    return matrices[0].hstack(*matrices[1:])


def kernel(M: DomainMatrix) -> DomainMatrix:
    """The basis, as columns, that the reduced echelon form gives: an identity in the free rows."""
    reduced, pivots = M.rref()
    return reduced.nullspace_from_rref(pivots).transpose().to_dense()


def controllability_indices(A: DomainMatrix, B: DomainMatrix) -> Partition:
    n, m = B.shape
    powers = [B]
    for _ in range(n - 1):
        powers.append(A * powers[-1])
    pivots = side_by_side(powers).rref()[1]
    new_directions = Counter(pivot // m for pivot in pivots)  # that each power of A adds
    return weyr([new_directions[power] for power in range(n)])


def jordan_chains(shifted: DomainMatrix) -> list[DomainMatrix]:
    """A full set of chains of the eigenvalue 0, longest first, each with its eigenvector first.

    A vector of ker N^p ends a new chain of length p if N^(p-1) maps it to an eigenvector that is
    independent of those of the longer chains.
    """
    kernels = [kernel(shifted)]
    if kernels[0].shape[1] == 0:
        return []
    power = shifted
    while True:
        power = power * shifted
        larger = kernel(power)
        if larger.shape == kernels[-1].shape:
            break
        kernels.append(larger)
    chains: list[DomainMatrix] = []
    for length, tops in reversed(list(enumerate(kernels, 1))):
        levels = [tops]
        for _ in range(length - 1):
            levels.insert(0, shifted * levels[0])
        known = len(chains)
        pivots = side_by_side([*(chain[:, :1] for chain in chains), levels[0]]).rref()[1]
        for k in (pivot - known for pivot in pivots[known:]):
            chains.append(side_by_side([level[:, k : k + 1] for level in levels]))
    return chains
