"""The Jordan structure and chains of any rational matrix, as sympy objects."""

from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq, fmpq_mat, fmpq_poly

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.arrays import Reader, shape
from kmoracle.arithmetic.errors import InputError
from kmoracle.structure import jordan

_S = sympy.Symbol("s")


@dataclass(frozen=True)
class JordanChains:
    """An invertible X and a Jordan matrix Λ with MX = XΛ exactly.

    Attributes
    ----------
    X, Lambda : sympy.ImmutableMatrix
        Each column of X is a polynomial in its eigenvalue, with rational coefficients.
    blocks : dict
        ``{eigenvalue: [sizes]}``, in the order of Λ. An eigenvalue is a rational, a quadratic surd
        or a ``sympy.CRootOf``.
    """

    X: Any
    Lambda: Any
    blocks: dict[Any, list[int]]


def jordan_structure(M: Any) -> dict[Any, list[int]]:
    """The Jordan blocks of a rational matrix, by factoring and ranks.

    Each key is a monic irreducible factor of the characteristic polynomial, as a sympy expression
    in ``s``. All its roots have the listed blocks. A float is its exact binary value.

    Examples
    --------
    >>> jordan_structure([[2, 1, 0], [0, 2, 0], [0, 0, 2]])
    {s - 2: [2, 1]}
    """
    return {_polynomial(q).as_expr(): list(sizes) for q, sizes in _structure(_read(M))}


def jordan_chains(M: Any) -> JordanChains:
    """The Jordan chains of a rational matrix, also where the eigenvalues have no radicals.

    Examples
    --------
    >>> jordan_chains([[0, 1], [-1, -2]]).Lambda
    Matrix([
    [-1,  1],
    [ 0, -1]])
    """
    matrix = _read(M)
    columns = []
    cells = []
    blocks = {}
    for factor, sizes in _structure(matrix):
        tops = jordan.generators(matrix, factor, sizes)
        vectors = []  # the same for every root of the factor
        for top, size in zip(tops, sizes, strict=True):
            for vector in _chain(matrix, factor, top, size):
                vectors.append([[_rational(x) for x in row] for row in vector.tolist()])
        for root in _polynomial(factor).all_roots(radicals=factor.degree() <= 2):
            powers = [root**k for k in range(factor.degree())]
            columns += [[_combine(row, powers) for row in vector] for vector in vectors]
            cells += [sympy.Matrix.jordan_block(size, root) for size in sizes]
            blocks[root] = list(sizes)
    return JordanChains(sympy.ImmutableMatrix(columns).T, sympy.diag(*cells).as_immutable(), blocks)


def _chain(M: fmpq_mat, factor: fmpq_poly, generator: list[fmpq], size: int) -> list[fmpq_mat]:
    """One chain for a root λ of the factor. Column k of each vector is its coefficient of λ^k."""
    n = M.nrows()
    degree = factor.degree()
    times_root = _companion(factor)
    vector = rational.from_columns([generator, *[[0] * n] * (degree - 1)], n)
    for _ in range(size):  # apply factor(M)/(M - λI), by synthetic division and Horner's rule
        start = vector
        term = vector
        for k in range(degree - 1, 0, -1):
            term = term * times_root + start * factor[k]
            vector = M * vector + term
    chain = [vector]
    while len(chain) < size:
        chain.insert(0, M * chain[0] - chain[0] * times_root)
    return chain


def _companion(factor: fmpq_poly) -> fmpq_mat:
    """On the right of a row of coefficients, it multiplies by a root of the monic factor."""
    degree = factor.degree()
    C = fmpq_mat(degree, degree)
    for k in range(degree):
        C[degree - 1, k] = -factor[k]
    for k in range(1, degree):
        C[k - 1, k] = 1
    return C


def _combine(coefficients: list[Any], powers: list[Any]) -> Any:
    return sympy.Add(*(c * power for c, power in zip(coefficients, powers, strict=True)))


def _read(M: Any) -> fmpq_mat:
    reader = Reader()
    rows = reader.real_matrix(M, "M")
    if reader.irrational:
        raise InputError("M must be rational")
    if len(rows) != len(rows[0]):
        raise InputError("M must be square, but it is {}×{}".format(*shape(rows)))
    return rational.matrix(rows)


def _structure(M: fmpq_mat) -> list[tuple[fmpq_poly, tuple[int, ...]]]:
    """By degree, and so that rational eigenvalues rise."""
    return sorted(jordan.structure(M), key=lambda item: (item[0].degree(), (-item[0]).coeffs()))


def _rational(x: fmpq) -> Any:
    return sympy.Rational(int(x.p), int(x.q))


def _polynomial(factor: fmpq_poly) -> Any:
    return sympy.Poly([_rational(c) for c in reversed(factor.coeffs())], _S)
