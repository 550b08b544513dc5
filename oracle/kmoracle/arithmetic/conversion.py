"""From any library's number, or its text, to an exact scalar."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from typing import Any

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_EXPONENT
from kmoracle.arithmetic.notation import parse
from kmoracle.arithmetic.scalars import Gaussian, Real, Scalar, clip, from_parts, quote

IRRATIONAL_DIGITS = 120
CUT_MATTERS = 10.0 ** (20 - IRRATIONAL_DIGITS)  # a tolerance below this would notice the cut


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
        return parse(value)
    if kind is complex or kind is Gaussian:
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
