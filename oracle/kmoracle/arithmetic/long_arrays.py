"""Exact arrays of long binary numbers, held digit by digit so that BLAS can multiply them.

The value is Σ digits[k]·2^(20k). Every digit is a whole number of at most 2¹⁹ in size. So a product
of two matrices of digits has sums below 2⁵³ for up to 2¹⁴ terms, and float64 forms it exactly.
For a large matrix this is several times faster than FLINT, most of all entry by entry.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.floats import TINY, Array, FloatBall

DIGIT_BITS = 20
_HALF = 2 ** (DIGIT_BITS - 1)


@dataclass(frozen=True)
class LongArray:
    shape: tuple[int, ...]
    digits: dict[int, Array]  # int64 arrays by place. A place that is all zeros is left out.

    @staticmethod
    def near(X: Array, count: int) -> "LongArray":
        """Finite floats, rounded to this many digits from the top of the largest."""
        _, order = np.frexp(np.abs(X).max())
        top = int(order) // DIGIT_BITS
        digits = {}
        for place in range(top, top - count, -1):
            digit = np.rint(np.ldexp(X, -DIGIT_BITS * place))
            X = X - np.ldexp(digit, DIGIT_BITS * place)
            digits[place] = digit.astype(np.int64)
        return _carried(X.shape, digits)

    @staticmethod
    def below(M: fmpq_mat, places: int) -> "LongArray":
        """Rationals of moderate size, rounded down to this many places after the point."""
        shape = (M.nrows(), M.ncols())
        numerators, denominator = M.numer_denom()
        rest = np.array([int(x) for x in numerators.entries()], object).reshape(shape)
        digits = {}
        for place in range(0, -places - 1, -1):  # long division
            digits[place] = (rest // int(denominator)).astype(np.int64)
            rest = (rest % int(denominator)) << DIGIT_BITS
            if not rest.any():
                break
        return _carried(shape, digits)

    def __add__(self, other: "LongArray") -> "LongArray":
        return self.changed([other], [])

    def __sub__(self, other: "LongArray") -> "LongArray":
        return self.changed([], [other])

    def changed(self, plus: Iterable["LongArray"], minus: Iterable["LongArray"]) -> "LongArray":
        """Several sums and differences, with one pass of carries, which is most of their cost."""
        sums = dict(self.digits)
        for other in plus:
            for place, digit in other.digits.items():
                sums[place] = sums.get(place, 0) + digit
        for other in minus:
            for place, digit in other.digits.items():
                sums[place] = sums.get(place, 0) - digit
        return _carried(self.shape, sums)

    def __mul__(self, other: "LongArray") -> "LongArray":
        """Entry by entry. The other may be a row, which then scales the columns."""
        sums: dict[int, Any] = defaultdict(int)
        for i, left in self.digits.items():
            for j, right in other.digits.items():
                sums[i + j] += left * right
        return _carried(self.shape, sums)

    def __matmul__(self, other: "LongArray") -> "LongArray":
        sums: dict[int, Any] = defaultdict(int)
        rights = {j: digit.astype(float) for j, digit in other.digits.items()}
        for i, digit in self.digits.items():
            left = digit.astype(float)
            for j, right in rights.items():
                sums[i + j] += (left @ right).astype(np.int64)
        return _carried((self.shape[0], other.shape[1]), sums)

    def permuted(self, columns: Array) -> "LongArray":
        return LongArray(self.shape, {k: digit[:, columns] for k, digit in self.digits.items()})

    def approx(self) -> Array:
        """In float64, with no proven radius."""
        total = np.zeros(self.shape)
        for place in sorted(self.digits):
            total += self.digits[place] * 2.0 ** (DIGIT_BITS * place)
        return total

    def float_ball(self) -> FloatBall:
        total = FloatBall.of(np.zeros(self.shape))
        for place, digit in self.digits.items():
            term = np.ldexp(digit.astype(float), DIGIT_BITS * place)
            total += FloatBall(term, np.full(self.shape, TINY))  # it may have underflowed
        return total

    def entry(self, index: int) -> arb:
        """One entry of a row, at the working precision."""
        total = arb(0)
        for place, digit in self.digits.items():
            total += int(digit[index]) * balls.power_of_two(DIGIT_BITS * place)
        return total


def _carried(shape: tuple[int, ...], sums: dict[int, Array]) -> LongArray:
    """The same value with short digits. They may be negative, so a small number has few."""
    digits = {}
    place = min(sums, default=0)
    last = max(sums, default=0)
    carry = np.zeros(shape, np.int64)
    while place <= last or carry.any():
        total = carry + sums.get(place, 0)
        total += _HALF
        carry = total >> DIGIT_BITS
        total &= 2 * _HALF - 1
        total -= _HALF
        if total.any():
            digits[place] = total
        place += 1
    return LongArray(shape, digits)
