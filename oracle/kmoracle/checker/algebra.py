"""Exact linear algebra on lists of fractions, and the limits on its cost."""

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any

from .reading import (
    MAX_BITS,
    MAX_STORAGE,
    MAX_WORK,
    ZERO,
    ComplexMatrix,
    Malformed,
    Matrix,
    Number,
    Polynomial,
    Q,
    Range,
    require,
)

Basis = dict[int, list[Q]]  # rows in echelon form, by the column of their leading 1

_WORD_BITS = 30  # in one digit of a Python integer
_ROOT_BITS = 256  # to which a square root is taken


def bits(Z: Iterable[Iterable[int]]) -> int:
    """The length of the longest of these integers."""
    return max((x.bit_length() for row in Z for x in row), default=0)


def fraction_bits(values: Iterable[Q]) -> int:
    """The length of the longest numerator or denominator."""
    return bits([x.numerator, x.denominator] for x in values)


def afford(products: int, left: int, right: int) -> None:
    """Stop before a step that multiplies this many pairs of numbers with these bits."""
    overhead = 3  # even a product of small numbers takes time
    words = (left // _WORD_BITS + overhead) * (right // _WORD_BITS + overhead)
    if products * words > MAX_WORK:
        raise Malformed("its numbers are beyond the limit on the work of one step")


def integers(X: Sequence[Sequence[Q]], limit: int = 8 * MAX_BITS) -> tuple[list[list[int]], int]:
    """The numerators of X over its common denominator, and that denominator."""
    entries = sum(len(row) for row in X)
    limit = min(limit, MAX_STORAGE // max(entries, 1))
    whole_bits = bits([x.numerator // x.denominator for x in row] for row in X)
    common = 1
    for denominator in {x.denominator for row in X for x in row}:
        common = math.lcm(common, denominator)
        if common.bit_length() + whole_bits > limit:
            raise Malformed(f"its numbers together are beyond the limit of {limit} bits")
    return [[x.numerator * (common // x.denominator) for x in row] for row in X], common


def binary_order(x: Q) -> int:
    """log₂|x|, to within 1."""
    return x.numerator.bit_length() - x.denominator.bit_length()


def sqrt(x: Q, *, up: bool) -> Q:
    """An upper or a lower bound on √x. It is exact if √x is rational."""
    square = (x.numerator * x.denominator) << (2 * _ROOT_BITS)
    whole = math.isqrt(square)
    if up and whole * whole < square:
        whole += 1
    return Q(whole, x.denominator << _ROOT_BITS)


def squared_distance(z: Number, w: Number) -> Q:
    return (z[0] - w[0]) ** 2 + (z[1] - w[1]) ** 2


def squared_modulus(z: Number) -> Q:
    return squared_distance(z, ZERO)


def modulus(z: Number, *, up: bool) -> Q:
    return sqrt(squared_modulus(z), up=up)


def conjugate(z: Number) -> Number:
    return z[0], -z[1]


def product(z: Number, w: Number) -> Number:
    return z[0] * w[0] - z[1] * w[1], z[0] * w[1] + z[1] * w[0]


def zeros(height: int, width: int) -> Matrix:
    return [[Q(0)] * width for _ in range(height)]


def identity(n: int) -> Matrix:
    X = zeros(n, n)
    for i in range(n):
        X[i][i] = Q(1)
    return X


def paste(target: list[list[Any]], block: Sequence[Sequence[Any]], top: int, left: int) -> None:
    for i, row in enumerate(block, top):
        target[i][left : left + len(row)] = row


def transpose(X: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*X, strict=True)]


def magnitudes(X: Matrix) -> Matrix:
    return [[abs(x) for x in row] for row in X]


def scaled(X: Matrix, factor: Q) -> Matrix:
    return [[factor * x for x in row] for row in X]


def plus(X: Matrix, Y: Matrix) -> Matrix:
    return [[x + y for x, y in zip(r, s, strict=True)] for r, s in zip(X, Y, strict=True)]


def minus(X: Matrix, Y: Matrix) -> Matrix:
    return [[x - y for x, y in zip(r, s, strict=True)] for r, s in zip(X, Y, strict=True)]


def times(X: Matrix, Y: Matrix) -> Matrix:
    """XY. Sums of integers are far quicker than sums of fractions."""
    rows, left_denominator = integers(X)
    columns, right_denominator = integers(transpose(Y))
    left_bits = bits([*rows, [left_denominator]])
    right_bits = bits([*columns, [right_denominator]])
    results = len(rows) * len(columns)
    afford(results * len(Y), left_bits, right_bits)
    afford(results, left_bits + right_bits, left_bits + right_bits)  # to cancel each fraction
    denominator = left_denominator * right_denominator
    return [[Q(sum(map(mul, row, column)), denominator) for column in columns] for row in rows]


def shifted(X: Matrix, z: Number) -> ComplexMatrix:
    """X - zI."""
    result = [[(x, Q(0)) for x in row] for row in X]
    for i, row in enumerate(X):
        result[i][i] = (row[i] - z[0], -z[1])
    return result


def embed(Z: ComplexMatrix, *, is_complex: bool) -> Matrix:
    """X + jY as the real matrix [[X, -Y], [Y, X]], or as X if it is meant to be real.

    This keeps sums and products. It repeats each singular value, so the norm grows by √2.
    """
    if not is_complex:
        require(not any(y for row in Z for _, y in row), "a matrix that must be real is not")
        return [[x for x, _ in row] for row in Z]
    top = [[x for x, _ in row] + [-y for _, y in row] for row in Z]
    bottom = [[y for _, y in row] + [x for x, _ in row] for row in Z]
    return top + bottom


def squared_norm(X: Sequence[Sequence[Q]]) -> Q:
    """The square of the Frobenius norm, which is the only norm of a matrix used here."""
    numerators, denominator = integers(X)
    return Q(sum(x * x for row in numerators for x in row), denominator**2)


def norm(X: Sequence[Sequence[Q]], *, up: bool) -> Q:
    return sqrt(squared_norm(X), up=up)


def norm_range(X: Sequence[Sequence[Q]]) -> Range:
    return Range(norm(X, up=False), norm(X, up=True))


def remainder(vector: Sequence[Q], basis: Basis) -> list[Q]:
    """The vector, less the combination of the basis that clears its pivot columns."""
    for pivot, row in basis.items():
        factor = vector[pivot]
        if factor:
            vector = [x - factor * y for x, y in zip(vector, row, strict=True)]
    return list(vector)


def first_nonzero(vector: Sequence[Any]) -> int | None:
    return next((k for k, x in enumerate(vector) if x), None)


def extend(basis: Basis, vectors: Iterable[Sequence[Q]]) -> Matrix:
    """Gaussian elimination: add the vectors to the basis, and return the rows that were new."""
    added = []
    for vector in vectors:
        rest = remainder(vector, basis)
        pivot = first_nonzero(rest)
        if pivot is None:
            continue
        size = fraction_bits(rest)
        afford(len(rest) ** 3, size, size)
        basis[pivot] = [x / rest[pivot] for x in rest]
        added.append(basis[pivot])
    return added


def inverse(X: Matrix) -> Matrix | None:
    """X⁻¹, or None if there is none. The rows of [X, I] reduce [I, 0] to [0, -X⁻¹]."""
    n = len(X)
    units = identity(n)
    basis: Basis = {}
    extend(basis, (row + unit for row, unit in zip(X, units, strict=True)))
    if max(basis) >= n:
        return None
    reduced = [remainder(unit + [Q(0)] * n, basis) for unit in units]
    return [[-x for x in row[n:]] for row in reduced]


def convolve(p: Sequence[Any], q: Sequence[Any]) -> list[Any]:
    """The product of two polynomials."""
    result = [0] * (len(p) + len(q) - 1)
    for i, x in enumerate(p):
        for j, y in enumerate(q):
            result[i + j] += x * y
    return result


def charpoly(X: Matrix) -> Polynomial:
    """det(sI - X), by Berkowitz's recurrence on the leading blocks, which needs no division."""
    Z, denominator = integers(X)
    n = len(Z)
    size = bits([*Z, [denominator]])
    afford(n**4 // 8, n * size, size)
    p = [1]
    for k in range(n):
        series = [1, -Z[k][k]]
        column = [row[k] for row in Z[:k]]
        for _ in range(k):
            # `map` stops with the shorter list, so only the first k entries of a row take part.
            series.append(-sum(map(mul, Z[k], column)))
            column = [sum(map(mul, row, column)) for row in Z[:k]]
        p = convolve(p, series)[: k + 2]
    return [Q(coefficient, denominator**k) for k, coefficient in enumerate(p)]
