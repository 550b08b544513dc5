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
from importlib import import_module
from typing import Any, TypeAlias

from kmoracle.errors import InputError
from kmoracle.limits import MAX_EXPONENT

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
        from kmoracle.notation import spell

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
    real, imag = parts(z)
    return real**2 + imag**2


def squared_distance(z: Scalar, w: Scalar) -> Fraction:
    (a, b), (c, d) = parts(z), parts(w)
    return (a - c) ** 2 + (b - d) ** 2


def is_finite(z: Scalar) -> bool:
    return all(math.isfinite(x) for x in (z.real, z.imag) if isinstance(x, float))


def is_float64(x: Real) -> bool:
    return isinstance(x, float) or to_float(x) == x


def looks_rounded(x: Real) -> bool:
    """Whether x is a float64 that uses most of its 53 bits, as the result of rounding does."""
    if x == 0 or not is_float64(x):
        return False
    numerator = abs(x.as_integer_ratio()[0])
    return (numerator // (numerator & -numerator)).bit_length() > 40


def from_parts(real: Real, imag: Real) -> Scalar:
    """The canonical form of real + j·imag."""
    if imag == 0:
        return int(real) if isinstance(real, Fraction) and real.denominator == 1 else real
    if (is_float64(real) and is_float64(imag)) or not (is_finite(real) and is_finite(imag)):
        return complex(to_float(real) + 0.0, to_float(imag))
    return Gaussian(Fraction(real), Fraction(imag))


def conjugate(z: Scalar) -> Scalar:
    return z.conjugate() if z.imag else z


IRRATIONAL_DIGITS = 120


def is_irrational(value: Any) -> bool:
    """Whether `exact` has to approximate this value: a sympy number such as sqrt(3)/2."""
    return bool(getattr(value, "is_number", False)) and not all(
        part.is_Rational or part.is_Float or not part.is_finite for part in value.as_real_imag()
    )


def exact(value: Any) -> Scalar:
    """Convert a number of any supported type without rounding. NaN and infinities pass through.

    The one exception is an irrational sympy number, which is cut to `IRRATIONAL_DIGITS` digits.
    """
    kind = type(value)
    if kind is float or kind is int:
        return value
    if isinstance(value, str):
        from kmoracle.notation import parse

        return parse(value)
    if isinstance(value, Gaussian):
        return from_parts(value.real, value.imag)
    if kind.__module__.startswith("sympy"):
        return _from_sympy(value)
    if hasattr(value, "_mpc_") or (
        isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    ):
        return from_parts(_exact_real(value.real), _exact_real(value.imag))
    return from_parts(_exact_real(value), 0)


def _exact_real(value: Any) -> Real:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, Decimal):
        if not value.is_finite():
            return math.nan if value.is_nan() else float(value)
        _check_exponent(value.adjusted() if value else 0)
        return Fraction(value) if value else 0
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, bits = value._mpf_
        if not mantissa:
            return float(value)
        _check_exponent(int(exponent + bits) * 3 // 10)
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    if (not isinstance(value, bool) and not hasattr(value, "dtype")) or _is_numpy_number(value):
        if isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpq", "fmpz"):
            return Fraction(int(value.numerator), int(value.denominator))
        if isinstance(value, numbers.Real):  # NumPy's other float types
            number: Any = value
            if number != number or abs(number) == math.inf or float(number) == number:
                return float(number)
            return Fraction(*number.as_integer_ratio())
    raise InputError(f"{quote(value)} is not a number")


def _is_numpy_number(value: Any) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", "?") in "iuf"


def _from_sympy(value: Any) -> Scalar:
    if not getattr(value, "is_number", False):
        raise InputError(f"{clip(str(value))} is not a number")
    if not value.is_finite:
        return float(value) if value.is_extended_real else math.nan

    def convert(part: Any) -> Real:
        if part.is_Rational:
            return Fraction(int(part.p), int(part.q))
        return _exact_real(part if part.is_Float else part.evalf(IRRATIONAL_DIGITS, chop=False))

    # evalf takes seconds on a complex CRootOf.
    roots = (x for x in value.atoms(import_module("sympy").CRootOf) if not x.is_real)
    value = value.xreplace({x: x.eval_approx(IRRATIONAL_DIGITS + 10) for x in roots})
    real, imag = value.as_real_imag()
    return from_parts(convert(real), convert(imag))


def _check_exponent(exponent: int) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"a number's exponent is beyond the limit of ±{MAX_EXPONENT}")


def quote(value: Any) -> str:
    """A short repr of a user's value, however long or deeply nested it is."""
    try:
        return clip(" ".join(reprlib.repr(value).split()))
    except ValueError:  # an integer with more digits than Python prints
        return f"a very long {type(value).__name__}"


def clip(text: str, length: int = 40) -> str:
    """Shorten a user's text for a message."""
    return text if len(text) <= length else text[: length - 3] + "..."
