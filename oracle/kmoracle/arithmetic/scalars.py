"""Exact numbers. Whatever a caller hands in keeps its exact value.

A real is an ``int``, a ``float`` (its exact binary value) or a ``Fraction``. A number off the real
axis is a ``complex`` when float64 holds both parts, and a `Gaussian` otherwise. So equal values
compare and hash equal, whatever their origin.
"""

import math
import numbers
import reprlib
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_DIGITS

EPS = 2.0**-52


@dataclass(frozen=True)
class Gaussian:
    """A complex number with rational parts that ``complex`` cannot hold."""

    real: Fraction
    imag: Fraction

    def conjugate(self) -> "Gaussian":
        return Gaussian(self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(to_float(self.real), to_float(self.imag))

    def __abs__(self) -> float:
        return math.hypot(to_float(self.real), to_float(self.imag))

    def __str__(self) -> str:
        return spell(self)


Real: TypeAlias = int | float | Fraction
Scalar: TypeAlias = Real | complex | Gaussian


def to_float(x: Real) -> float:
    """Round to the nearest float, or to an infinity beyond the range of float64."""
    try:
        return float(x)
    except OverflowError:
        return math.inf if x > 0 else -math.inf


def to_complex(z: Scalar) -> complex:
    """Round both parts as `to_float` does."""
    return complex(to_float(z.real), to_float(z.imag))


def parts(z: Scalar) -> tuple[Fraction, Fraction]:
    """The real and imaginary parts of a finite number."""
    return Fraction(z.real), Fraction(z.imag)


def squared_modulus(z: Scalar) -> Fraction:
    return squared_distance(z, 0)


def squared_distance(z: Scalar, w: Scalar) -> Fraction:
    """In whole numbers, since each operation on a Fraction pays for a greatest common divisor."""
    a, b = _difference(z.real, w.real)
    c, d = _difference(z.imag, w.imag)
    return Fraction((a * d) ** 2 + (c * b) ** 2, (b * d) ** 2)


def _difference(x: Real, y: Real) -> tuple[int, int]:
    """The numerator and the denominator of x - y, not reduced."""
    p, q = x.as_integer_ratio()
    r, s = y.as_integer_ratio()
    return p * s - r * q, q * s


def is_finite(z: Scalar) -> bool:
    return all(math.isfinite(x) for x in (z.real, z.imag) if isinstance(x, float))


def is_float64(x: Real) -> bool:
    return isinstance(x, float) or to_float(x) == x


def _factors_of_two(whole: int) -> int:
    return (whole & -whole).bit_length() - 1


def from_parts(real: Real, imag: Real) -> Scalar:
    """The canonical form of real + j·imag."""
    if imag == 0:
        return int(real) if isinstance(real, Fraction) and real.denominator == 1 else real
    if (is_float64(real) and is_float64(imag)) or not (is_finite(real) and is_finite(imag)):
        return complex(to_float(real) + 0.0, to_float(imag))  # the sum turns -0.0 into 0.0
    return Gaussian(Fraction(real), Fraction(imag))


def conjugate(z: Scalar) -> Scalar:
    return z.conjugate() if z.imag else z


def quote(value: Any) -> str:
    """A short repr of a user's value, however long or deeply nested it is."""
    try:
        return clip(" ".join(reprlib.repr(value).split()))
    except ValueError:  # an integer with more digits than Python prints
        return f"a very long {type(value).__name__}"


def clip(text: str, length: int = 40) -> str:
    """Shorten a user's text for a message."""
    return text if len(text) <= length else text[: length - 3] + "..."


def spell(z: Scalar) -> str:
    """Write a number so that `parse` reads back exactly the same value."""
    if z.imag == 0:
        return _spell_real(z.real)
    imag = _spell_real(z.imag)
    if not imag.startswith("-"):
        imag = "+" + imag
    return f"{_spell_real(z.real)}{imag}j"


def _spell_real(x: Real) -> str:
    """A decimal if one is exact, and else a fraction. Decimal prints what str() finds too long."""
    if not is_finite(x):
        return str(x)
    top, bottom = x.as_integer_ratio()
    if bottom == 1:
        return str(Decimal(top))
    twos = _factors_of_two(bottom)
    fives = round(math.log(bottom >> twos, 5))
    places = max(twos, fives)
    if bottom != 2**twos * 5**fives or places > MAX_DIGITS:
        return f"{Decimal(top)}/{Decimal(bottom)}"
    digits = str(Decimal(abs(top) * 10**places // bottom)).rjust(places + 1, "0")
    sign = "-" if top < 0 else ""
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def check_real(value: Any, name: str, wanted: str, low: float, high: float = math.inf) -> None:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not low <= value <= high:
        raise InputError(f"{name} must be {wanted}, not {clip(repr(value))}")


def check_seconds(value: Any, name: str, wanted: str = "0 or more seconds", low: float = 0) -> None:
    """False is no time at all, as in shrink=False."""
    check_real(int(value) if isinstance(value, bool) else value, name, wanted, low)


def check_whole(value: Any, name: str, low: int, high: float) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        most = f"to {high}" if high < 10**9 else "upwards"
        raise InputError(f"{name} must be an integer from {low} {most}, not {clip(repr(value))}")


@cache
def rounding_level(n: int) -> Fraction:
    """The backward error up to which a gain counts as right to rounding."""
    return 30 * n * Fraction(EPS)
