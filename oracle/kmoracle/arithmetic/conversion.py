"""From any library's number, or its text, to an exact scalar."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

from kmoracle.arithmetic import irrational
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_EXPONENT
from kmoracle.arithmetic.notation import parse
from kmoracle.arithmetic.scalars import Gaussian, Real, Scalar, clip, from_parts, quote

IRRATIONAL_DIGITS = irrational.DIGITS
CUT_MATTERS = 10.0 ** (20 - IRRATIONAL_DIGITS)  # a tolerance below this would notice the cut


def is_irrational(value: Any) -> bool:
    """Whether `exact` has to approximate this value: a sympy number such as sqrt(3)/2."""
    if not getattr(value, "is_number", False) or _is_infinite_or_nan(value):
        return False
    # Only the form is read. sympy's own splitting into parts may rest on wrong digits.
    return not _is_gaussian_arithmetic(value)


def _is_gaussian_arithmetic(value: Any) -> bool:
    """Whether it is made of numbers and j by sums, products and whole powers, as 1/(1 + j) is."""
    if value.is_Pow:
        return bool(value.exp.is_Integer) and _is_gaussian_arithmetic(value.base)
    if value.is_Add or value.is_Mul:
        return all(map(_is_gaussian_arithmetic, value.args))
    return value.is_Number or type(value).__name__ == "ImaginaryUnit"


def _is_infinite_or_nan(value: Any) -> bool:
    return any(not atom.is_finite for atom in value.atoms() if atom.is_number)


def exact(value: Any) -> Scalar:
    """Convert a number of any supported type without rounding. NaN and infinities pass through.

    The one exception is an irrational sympy number, which is cut to `IRRATIONAL_DIGITS` digits.
    """
    kind = type(value)
    if kind is float or kind is int:
        return value
    if isinstance(value, str):
        return parse(value)
    if kind is complex or kind is Gaussian:
        return from_parts(value.real, value.imag)
    if kind.__module__.startswith("sympy"):
        return _from_sympy(value)
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    if is_complex or hasattr(value, "_mpc_"):
        return from_parts(_exact_real(value.real), _exact_real(value.imag))
    return from_parts(_exact_real(value), 0)


def _exact_real(value: Any) -> Real:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if hasattr(value, "_mpf_"):
        return _from_mpmath(value)
    if _may_be_number(value):
        if isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpq", "fmpz"):
            return Fraction(int(value.numerator), int(value.denominator))
        if isinstance(value, numbers.Real):
            return _from_numpy_float(value)
    raise InputError(f"{quote(value)} is not a number")


def _may_be_number(value: Any) -> bool:
    """Python counts truth values as integers, and NumPy counts durations."""
    if hasattr(value, "dtype"):
        return getattr(value.dtype, "kind", "?") in "iuf"
    return not isinstance(value, bool)


def _from_decimal(value: Decimal) -> Real:
    if value.is_nan():
        return math.nan
    if value.is_infinite():
        return float(value)
    if not value:
        return 0
    _check_exponent(value.adjusted())
    return Fraction(value)


def _from_mpmath(value: Any) -> Real:
    sign, mantissa, exponent, bits = value._mpf_
    if not mantissa:  # zero, an infinity or NaN
        return float(value)
    _check_exponent(int(exponent + bits) * 3 // 10)
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _from_numpy_float(value: Any) -> Real:
    """A long double may have more bits, or a wider range, than float64."""
    if value != value or abs(value) == math.inf or float(value) == value:
        return float(value)
    return Fraction(*value.as_integer_ratio())


def _from_sympy(value: Any) -> Scalar:
    if getattr(value, "free_symbols", None) and not getattr(value, "is_number", False):
        raise InputError(
            f"{clip(str(value))} is not a number, since it has symbols; to prove a formula, use "
            "kmverify.exact.prove"
        )
    if not getattr(value, "is_number", False):
        raise InputError(f"{clip(str(value))} is not a number")
    if _is_infinite_or_nan(value):
        return float(value) if value.is_extended_real else math.nan
    if is_irrational(value):
        return irrational.cut(value)
    real, imag = value.as_real_imag()
    return from_parts(_from_sympy_number(real), _from_sympy_number(imag))


def _from_sympy_number(number: Any) -> Real:
    if number.is_Rational:
        return Fraction(int(number.p), int(number.q))
    return _exact_real(number)


def _check_exponent(exponent: int) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"a number's exponent is beyond the limit of ±{MAX_EXPONENT}")
