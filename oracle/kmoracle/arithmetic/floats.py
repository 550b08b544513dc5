"""Float64 matrices with a proven radius on each entry, for what is too large for FLINT's balls.

The arguments need only IEEE arithmetic, and a product that adds k rounded terms in any order. Its
error is then at most k·u·|X||Y| with u = 2⁻⁵³, to first order. Each radius uses 2u, and is widened
again for its own rounding and for underflow. An overflow leaves an infinity or NaN, which proves
nothing.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from kmoracle.arithmetic.scalars import EPS

Array = NDArray[Any]
TINY = 2.0**-990  # more than underflow can take from any sum here
LEAST_ENTRY = 1e-150  # of a basis. Smaller ones are dropped, so that scaling it is exact.


def _widened(radius: Array, steps: int) -> Array:
    """A radius that was itself summed from this many terms, and a few more, with rounding."""
    return radius * (1 + (steps + 8) * EPS) + TINY


@dataclass(frozen=True)
class FloatBall:
    mid: Array
    rad: Array

    @staticmethod
    def of(X: Array) -> "FloatBall":
        return FloatBall(X, np.zeros(X.shape))

    def __add__(self, other: "FloatBall") -> "FloatBall":
        mid = self.mid + other.mid
        return FloatBall(mid, _widened(self.rad + other.rad + EPS * np.abs(mid), 0))

    def __matmul__(self, other: "FloatBall") -> "FloatBall":
        k = len(other.mid)
        size = np.abs(other.mid)
        rounding = k * EPS * size
        rad = np.abs(self.mid) @ (rounding + other.rad + TINY)
        if self.rad.any():
            rad += self.rad @ (size + other.rad)
        return FloatBall(self.mid @ other.mid, _widened(rad, k))

    def __getitem__(self, index: Any) -> "FloatBall":
        return FloatBall(self.mid[index], self.rad[index])

    def scaled(self, rows: Array, columns: Array) -> "FloatBall":
        """Each entry times 2 to the exponents of its row and its column."""
        exponents = rows[:, None] + columns
        return FloatBall(np.ldexp(self.mid, exponents), np.ldexp(self.rad, exponents) + TINY)

    def transposed(self) -> "FloatBall":
        return FloatBall(self.mid.T, self.rad.T)

    def entry(self, i: int, j: int) -> arb:
        return arb(self.mid[i, j]) + arb(0, self.rad[i, j])

    def norm(self) -> arb:
        """The Frobenius norm."""
        return (_norm(self.mid) + arb(0, _norm(self.rad).upper())).nonnegative_part()

    def distance_to_identity(self) -> arb:
        return (self + FloatBall.of(-np.eye(len(self.mid)))).norm()


def _norm(X: Array) -> arb:
    largest = float(np.abs(X).max(initial=0.0))
    if largest == 0:
        return arb(0)
    if not np.isfinite(largest):
        return arb.nan()
    order = int(np.frexp(largest)[1])
    flat = np.ldexp(X, -order).ravel()  # the largest square is at least 1/4, so underflow is noise
    square = float(flat @ flat) * arb(1, (X.size + 2) * EPS)
    return square.sqrt() * arb((1, order))


def _slices(X: Array, axis: int, bits: int) -> tuple[Array, Array, Array]:
    """X exactly, as whole multiples of 2^-bits and 2^-2bits of each line's size, and the rest."""
    _, order = np.frexp(np.abs(X).max(axis=axis, keepdims=True))
    order = order.clip(-900, None)  # so that the unit of the second slice does not underflow
    first = np.ldexp(np.rint(np.ldexp(X, bits - order)), order - bits)
    second = np.ldexp(np.rint(np.ldexp(X - first, 2 * bits - order)), order - 2 * bits)
    return first, second, X - first - second


def fine_product(X: Array, Y: Array) -> tuple[Array, Array, FloatBall]:
    """XY as a sum of three, to about 90 bits (after Ozaki, Ogita, Oishi and Rump).

    The first two are sums of whole numbers below 2⁵³ in a common unit, so nothing in them rounds.
    """
    bits = (52 - len(Y).bit_length()) // 2
    X1, X2, X3 = _slices(X, 1, bits)
    Y1, Y2, Y3 = _slices(Y, 0, bits)
    rest = FloatBall.of(np.hstack([X1, X2, X3])) @ FloatBall.of(np.vstack([Y3, Y - Y1, Y]))
    return X1 @ Y1, X1 @ Y2 + X2 @ Y1, rest


def residual(M: Array, V: Array, T: Array) -> FloatBall:
    """MV - VT as one fine product, since its terms cancel to the last bit of float64."""
    # Slices need terms of one size. The scaling is exact if no entry of V is near underflow.
    size = 2.0 ** np.frexp(np.abs(M).max())[1].clip(-300, 0)
    first, second, third = fine_product(np.hstack([M, V * size]), np.vstack([V, -T / size]))
    return FloatBall.of(first) + FloatBall.of(second) + third


def two_sum(a: Array, b: Array) -> tuple[Array, FloatBall]:
    """The rounded sum, and exactly what it lacks (Knuth)."""
    total = a + b
    part = total - a
    return total, FloatBall.of((a - (total - part)) + (b - part))
