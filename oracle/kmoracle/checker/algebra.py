"""Exact linear algebra on lists of fractions."""

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any

from .reading import (
    MAX_BITS,
    MAX_STORAGE,
    MAX_WORK,
    Malformed,
    Matrix,
    Number,
    Q,
    Structure,
    embed,
    require,
)


def bits(Z: Iterable[Iterable[int]]) -> int:
    return max((x.bit_length() for row in Z for x in row), default=0)


def afford(products: int, left: int, right: int) -> None:
    """Stop before a step that multiplies this many pairs of numbers with these bits."""
    if products * (left // 30 + 3) * (right // 30 + 3) > MAX_WORK:
        raise Malformed("its numbers are beyond the limit on the work of one step")


def integers(X: Sequence[Sequence[Q]], limit: int = 8 * MAX_BITS) -> tuple[list[list[int]], int]:
    """X over its common denominator."""
    limit = min(limit, MAX_STORAGE // (sum(map(len, X)) or 1))
    d, top = 1, bits([x.numerator // x.denominator for x in row] for row in X)
    for denominator in {x.denominator for row in X for x in row}:
        if (d := math.lcm(d, denominator)).bit_length() + top > limit:
            raise Malformed(f"its numbers together are beyond the limit of {limit} bits")
    return [[x.numerator * (d // x.denominator) for x in row] for row in X], d


def transpose(X: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*X, strict=True)]


def times(X: Matrix, Y: Matrix) -> Matrix:
    (left, c), (right, d) = integers(X), integers(transpose(Y))
    a, b = bits([*left, [c]]), bits([*right, [d]])
    afford(len(X) * len(Y) * len(right), a, b)
    afford(len(X) * len(right), a + b, a + b)
    return [[Q(sum(map(mul, row, column)), c * d) for column in right] for row in left]


def plus(X: Matrix, Y: Matrix, sign: int = 1) -> Matrix:
    return [[x + sign * y for x, y in zip(r, s, strict=True)] for r, s in zip(X, Y, strict=True)]


def shifted(X: Matrix, z: Number) -> list[list[Number]]:
    """X - zI."""
    return [
        [(x - z[0], -z[1]) if i == j else (x, Q(0)) for j, x in enumerate(row)]
        for i, row in enumerate(X)
    ]


def root(x: Q, up: bool = False) -> Q:
    """A lower or upper bound on √x."""
    square = x.numerator * x.denominator << 512
    floor = math.isqrt(square)
    return Q(floor + (up and floor * floor < square), x.denominator << 256)


def norm(X: Matrix, up: bool = True) -> Q:
    whole, d = integers(X)
    return root(Q(sum(x * x for row in whole for x in row), d * d), up)


def slack(Z: Matrix, P: Matrix) -> Q:
    """1 - ‖ZP - I‖. If positive, Z is invertible and ‖YZ⁻¹‖ ≤ ‖YP‖/slack for every Y."""
    gap = 1 - norm(embed(shifted(times(Z, P), (Q(1), Q(0))), False))
    require(gap > 0, "a matrix given as an inverse is not close to one")
    return gap


def reduce(vector: Sequence[Q], basis: dict[int, list[Q]]) -> list[Q]:
    for pivot, row in basis.items():
        if factor := vector[pivot]:
            vector = [x - factor * y for x, y in zip(vector, row, strict=True)]
    return list(vector)


def extend(basis: dict[int, list[Q]], vectors: Iterable[Sequence[Q]]) -> Matrix:
    """Gaussian elimination: add the vectors to an echelon basis, and return those that were new."""
    added = []
    for vector in vectors:
        rest = reduce(vector, basis)
        if (pivot := next((k for k, x in enumerate(rest) if x), None)) is not None:
            size = bits([x.numerator, x.denominator] for x in rest)
            afford(len(rest) ** 3, size, size)
            basis[pivot] = [x / rest[pivot] for x in rest]
            added.append(basis[pivot])
    return added


def spans_generically(A: Matrix, B: Matrix, rank: int) -> bool:
    """Whether each of B, AB, A²B, ... adds ``rank`` directions modulo a prime, and so over Q."""
    prime, n = 2**61 - 1, len(A)
    step, fresh = integers(A)[0], integers(transpose(B))[0]
    basis: dict[int, list[int]] = {}
    while rank and len(basis) < n:
        wanted, added = min(n, len(basis) + rank), []
        for vector in fresh:
            for pivot, row in basis.items():
                vector = [(x - vector[pivot] * y) % prime for x, y in zip(vector, row, strict=True)]
            if (first := next((k for k, x in enumerate(vector) if x % prime), None)) is not None:
                basis[first] = [x * pow(vector[first], -1, prime) % prime for x in vector]
                added.append(basis[first])
        if len(basis) < wanted:
            return False
        fresh = [[sum(map(mul, row, vector)) % prime for row in step] for vector in added]
    return rank > 0


def convolve(p: Sequence[Any], q: Sequence[Any]) -> list[Any]:
    product = [0] * (len(p) + len(q) - 1)
    for i, x in enumerate(p):
        for j, y in enumerate(q):
            product[i + j] += x * y
    return product


def charpoly(X: Matrix) -> list[Q]:
    """det(sI - X), highest power first, by Berkowitz's recurrence on the leading blocks."""
    Z, d = integers(X)
    p, size = [1], bits([*Z, [d]])
    afford(len(Z) ** 4 // 8, len(Z) * size, size)
    for k in range(len(Z)):
        series, column = [1, -Z[k][k]], [row[k] for row in Z[:k]]
        for _ in range(k):
            series.append(-sum(map(mul, Z[k], column)))
            column = [sum(map(mul, row, column)) for row in Z[:k]]
        p = convolve(p, series)[: k + 2]
    return [Q(c, d**k) for k, c in enumerate(p)]


def weyr(sizes: Sequence[int]) -> list[int]:
    return [sum(size > k for size in sizes) for k in range(max(sizes, default=0))]


def nullity(sizes: Iterable[int], power: int) -> int:
    return sum(min(size, power) for size in sizes)


def within(structure: Structure, bound: Structure) -> bool:
    """Whether the structure is the bound, or less defective."""
    powers = ((z, k) for z in bound for k in range(1, sum(bound[z]) + 1))
    return all(nullity(structure[z], k) >= nullity(bound[z], k) for z, k in powers)


def exact_blocks(X: Matrix, z: Number) -> list[int]:
    """The Jordan blocks of X at z, from the ranks of the powers of X - zI."""
    step = embed(shifted(X, z), bool(z[1]))
    span, size, widths = extend({}, step), len(step), []
    while len(span) < size:
        widths.append((size - len(span)) // (2 if z[1] else 1))
        size, span = len(span), extend({}, times(span, step))
    return weyr(widths)
