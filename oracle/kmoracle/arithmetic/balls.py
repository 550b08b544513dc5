"""Ball arithmetic: scoped precision, and the only ways in which a ball becomes a bound."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx
from numpy.typing import NDArray

from kmoracle.arithmetic.notation import show_bound
from kmoracle.arithmetic.rational import to_fmpq
from kmoracle.arithmetic.scalars import Real, Scalar, to_float

SHARP_BITS = 10  # a bound is reported to two digits, so three correct ones are enough
_NEAR_UNDERFLOW = 1e-300
_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at this precision. FLINT's is process-wide, so threads take turns."""
    with _LOCK:
        saved = ctx.prec
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec = saved


@dataclass(frozen=True)
class Bounds:
    """A proven enclosure: the true value lies between ``lower`` and ``upper``."""

    lower: float
    upper: float

    def __str__(self) -> str:
        low = show_bound(self.lower, upper=False)
        high = show_bound(self.upper, upper=True)
        return low if low == high else f"{low} to {high}"


class Ends(NamedTuple):
    """Exact numbers on either side of a size, for comparisons. `Bounds` are floats, for reports."""

    low: Real
    high: Real


UNKNOWN = Bounds(0.0, math.inf)


def enclose(low: Real, high: Real, *, fine: bool = False) -> Bounds:
    """With ``fine``, a bound below the range of float64 stays a (decimal) fraction."""
    bottom: Any = round_down(low)
    top: Any = round_up(high)
    if fine and 0 < low < _NEAR_UNDERFLOW:
        bottom = Fraction(show_bound(low, upper=False, digits=6))
    if fine and 0 < high < _NEAR_UNDERFLOW:
        top = Fraction(show_bound(high, upper=True, digits=6))
    return Bounds(bottom, top)


def round_up(x: Real) -> float:
    nearest = to_float(x)
    return nearest if nearest >= x else math.nextafter(nearest, math.inf)


def round_down(x: Real) -> float:
    nearest = to_float(x)
    return nearest if nearest <= x else math.nextafter(nearest, -math.inf)


def midpoint(x: arb) -> Fraction:
    mantissa, exponent = x.mid().man_exp()
    power = int(exponent)
    return Fraction(int(mantissa) << max(power, 0), 1 << max(-power, 0))


def nearest(x: arb) -> float:
    """The midpoint, correctly rounded."""
    return to_float(midpoint(x))


def upper(x: arb) -> Real:
    """A number that is at least x."""
    return midpoint(x.upper()) if x.is_finite() else math.inf


def lower(x: arb) -> Real:
    """A number that is at most x, for a quantity known not to be negative."""
    return max(midpoint(x.lower()), Fraction(0)) if x.is_finite() else 0


def is_sharp(x: arb | acb) -> bool:
    """Whether more precision could not improve a bound in the digits that are reported."""
    return x.rel_accuracy_bits() > SHARP_BITS


def is_very_sharp(x: arb | acb) -> bool:
    """Whether it has twice those bits, as a figure needs from which others are worked out."""
    return x.rel_accuracy_bits() > 2 * SHARP_BITS


def ends(x: arb) -> Ends:
    """`lower` and `upper` together."""
    return Ends(lower(x), upper(x))


def plus_or_minus(radius: arb | float) -> arb:
    """A ball around zero that holds every number up to this size."""
    return arb(0, arb(radius).upper())


def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def float_bounds(x: arb) -> Bounds:
    """Floats on either side of a quantity known not to be negative. Each is checked in balls."""
    low = max(float(x.lower()), 0.0)
    high = float(x.upper())
    if not x >= low:
        low = math.nextafter(low, 0.0)
    if not x <= high:
        high = math.nextafter(high, math.inf)
    if (low == 0 or x >= low) and x <= high:
        return Bounds(low, high)
    return enclose(lower(x), upper(x))


def real(x: Real) -> arb:
    return arb(x) if isinstance(x, float) else arb(to_fmpq(x))


def point(z: Scalar) -> acb:
    return acb(real(z.real), real(z.imag))


def norm(M: arb_mat | acb_mat) -> arb:
    """The Frobenius norm."""
    if isinstance(M, acb_mat):
        row = arb_mat([M.real.entries() + M.imag.entries()])
    else:
        row = arb_mat([M.entries()])
    return (row * row.transpose())[0, 0].nonnegative_part().sqrt()


def moduli(M: arb_mat | acb_mat) -> arb_mat:
    """|M|, entry by entry."""
    return arb_mat(M.nrows(), M.ncols(), [abs(x) for x in M.entries()])


def identity(n: int) -> arb_mat:
    return arb_mat(n, n, 1)


def from_array(array: NDArray[Any]) -> arb_mat | acb_mat:
    """The exact values of a float or complex array."""
    kind = acb_mat if np.iscomplexobj(array) else arb_mat
    return kind(*array.shape, array.ravel().tolist())


def approx_array(M: arb_mat | acb_mat) -> NDArray[Any]:
    """The midpoints, rounded to float64."""
    kind = complex if isinstance(M, acb_mat) else float
    return np.array([kind(x) for x in M.entries()]).reshape(M.nrows(), M.ncols())


def to_mpmath(M: acb_mat) -> Any:
    """The midpoints, exactly."""
    import mpmath

    def part(x: arb) -> Any:
        mantissa, exponent = x.mid().man_exp()
        return mpmath.libmp.from_man_exp(int(mantissa), int(exponent))

    def number(z: acb) -> Any:
        if z.imag.mid() == 0:
            return mpmath.mp.make_mpf(part(z.real))
        return mpmath.mp.make_mpc((part(z.real), part(z.imag)))

    return mpmath.matrix([[number(z) for z in row] for row in M.tolist()])
