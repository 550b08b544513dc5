"""Exact linear algebra over the rationals, on FLINT's matrices and polynomials."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mat

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.scalars import Real, Scalar, from_parts, parts

if TYPE_CHECKING:
    from kmoracle.arithmetic.arrays import Matrix

_MOST_WHOLE_BITS = 500  # of floats that were made whole, which keeps them well short of overflow


def to_fmpq(x: Real) -> fmpq:
    return fmpq(*x.as_integer_ratio())


def to_fraction(x: fmpq) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def matrix(rows: Sequence[Sequence[Real]]) -> fmpq_mat:
    shape = (len(rows), len(rows[0]))
    flat = [x for row in rows for x in row]
    if len(flat) > costs.MANY_ENTRIES and set(map(type, flat)) == {float}:
        # Faster for floats: a power of two, which rounds nothing, makes them all whole numbers.
        floats = np.array(flat, float)
        _, exponents = np.frexp(floats)
        shift = max(53 - int(exponents.min()), 0)
        if shift + exponents.max() < _MOST_WHOLE_BITS:
            whole = list(map(int, np.ldexp(floats, shift).tolist()))
            return fmpq_mat(fmpz_mat(*shape, whole)) / 2**shift
    return fmpq_mat(*shape, [to_fmpq(x) for x in flat])


def to_rows(M: fmpq_mat) -> "Matrix":
    return tuple(tuple(from_parts(to_fraction(x), 0) for x in row) for row in M.tolist())


def identity(n: int) -> fmpq_mat:
    result = fmpq_mat(n, n)
    for i in range(n):
        result[i, i] = 1
    return result


def columns(M: fmpq_mat) -> list[list[fmpq]]:
    return M.transpose().tolist()


def from_columns(vectors: Sequence[Sequence[Any]], n: int) -> fmpq_mat:
    return fmpq_mat(len(vectors), n, [x for vector in vectors for x in vector]).transpose()


def independent(vectors: Sequence[Sequence[Any]], n: int) -> list[int]:
    """The indices of the vectors that do not depend on earlier ones."""
    if not vectors:
        return []
    reduced, rank = from_columns(vectors, n).rref()
    return [next(j for j, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]


def kernel(M: fmpq_mat) -> list[list[fmpq]]:
    """A basis of the kernel, each vector scaled to have largest entry 1 in size."""
    integers, _ = M.numer_denom()
    basis, nullity = integers.nullspace()
    vectors = basis.transpose().tolist()[:nullity]
    scales = [max(map(abs, vector)) for vector in vectors]
    return [[fmpq(x, s) for x in vector] for vector, s in zip(vectors, scales, strict=True)]


def evaluate(polynomial: fmpq_poly, M: fmpq_mat) -> fmpq_mat:
    unit = identity(M.nrows())
    result = fmpq_mat(M.nrows(), M.nrows())
    for coefficient in reversed(polynomial.coeffs()):
        result = result * M + unit * coefficient
    return result


def minimal_polynomial(pole: Scalar) -> fmpq_poly:
    real, imag = map(to_fmpq, parts(pole))
    if imag:
        return fmpq_poly([real**2 + imag**2, -2 * real, 1])
    return fmpq_poly([-real, 1])


def polynomial_with_roots(poles: Iterable[Scalar]) -> fmpq_poly:
    """The monic polynomial of a self-conjugate list of poles."""
    product = fmpq_poly([1])
    for pole in poles:
        if pole.imag >= 0:
            product *= minimal_polynomial(pole)
    return product


def monic_factors(polynomial: fmpq_poly) -> list[tuple[fmpq_poly, int]]:
    """The irreducible factors and their multiplicities."""
    return [(q / q.leading_coefficient(), power) for q, power in polynomial.factor()[1]]


def gaussian_roots(factor: fmpq_poly) -> list[Scalar]:
    """The roots of a monic irreducible polynomial if their parts are rational, else none."""
    if factor.degree() == 1:
        return [from_parts(-to_fraction(factor[0]), 0)]
    if factor.degree() == 2:
        real = -factor[1] / 2
        square = factor[0] - real**2
        if square > 0 and square.p.is_square() and square.q.is_square():
            imag = Fraction(int(square.p.isqrt()), int(square.q.isqrt()))
            return [from_parts(to_fraction(real), sign * imag) for sign in (1, -1)]
    return []


def square_root(square: fmpq) -> tuple[fmpq, fmpq]:
    """Bounds on √square to 128 bits, which are equal if it is rational."""
    top = square.p
    bottom = square.q
    if top.is_square() and bottom.is_square():
        root = fmpq(top.isqrt(), bottom.isqrt())
        return root, root
    step = fmpq(2) ** ((top.bit_length() - bottom.bit_length()) // 2 - 128)
    steps = (square / step**2).floor().isqrt()
    return steps * step, (steps + 1) * step


def whole_bits(M: fmpq_mat) -> int:
    """The bits of the longest entry, once a common denominator has made them all whole."""
    integers, _ = M.numer_denom()
    return max(map(fmpz.bit_length, integers.entries()))


def magnitudes(M: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(M.nrows(), M.ncols(), [abs(x) for x in M.entries()])
