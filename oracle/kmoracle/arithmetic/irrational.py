"""The proven digits of an irrational sympy number.

sympy's own `evalf` gives wrong digits under cancellation: for sin(1)² + cos(1)² - 1 it gives a tiny
number with a sign. Here the expression is evaluated in balls, at more and more bits, until the ball
is narrow beside its middle. A number that never gets there is refused.
"""

import math
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpq, fmpq_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_EXPONENT
from kmoracle.arithmetic.scalars import Real, Scalar, clip, from_parts

DIGITS = 120
_BITS = 402  # that are kept
RELATIVE_ERROR = Fraction(1, 2 ** (_BITS - 4))  # of a cut number, against its modulus
_PRECISIONS = (512, 2048, 8192, 32768)

# sympy's name of each function of one argument, and FLINT's. Their branch cuts agree, and on a cut
# itself so do the sides of log and arg. The inverse functions are taken only where they are real.
_TRIGONOMETRIC = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")
_OTHERS = ("exp", "log", "arg", "conjugate", "erf", "erfc", "gamma", "zeta")
_FUNCTIONS = {name: name for name in _TRIGONOMETRIC + _OTHERS}
_FUNCTIONS |= {"LambertW": "lambertw", "sign": "sgn"}
_REAL_FUNCTIONS = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_CONSTANTS = {
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
    "GoldenRatio": lambda: (1 + arb(5).sqrt()) / 2,
}


def cut(value: Any) -> Scalar:
    """The number to `DIGITS` correct digits. A part that is rational stays exact."""
    ball = _narrow_ball(value)
    if ball is None:
        expanded = value.expand()
        if expanded.is_Rational:
            return from_parts(Fraction(int(expanded.p), int(expanded.q)), 0)
        raise InputError(
            f"no digit of {clip(str(value))} could be proven, so it may be zero or undefined; "
            "simplify it first, as with sympy.simplify"
        )
    real, imag = value.as_real_imag()
    return from_parts(_part(real, ball.real), _part(imag, ball.imag))


def _narrow_ball(value: Any) -> acb | None:
    for bits in _PRECISIONS:
        with balls.precision(bits):
            ball = _evaluate(value)
        if all(_is_narrow(part) for part in (ball.real, ball.imag)):
            return ball
    # One part cancels, as in the real roots of a cubic. It is negligible beside the other.
    if _is_narrow(ball):
        return ball
    return None


def _is_narrow(ball: arb | acb) -> bool:
    return ball.is_finite() and ball.rel_accuracy_bits() >= _BITS + 8


def _part(expression: Any, ball: arb) -> Real:
    if expression.is_Rational:
        exact = Fraction(int(expression.p), int(expression.q))
        with balls.precision(_PRECISIONS[0]):
            if ball.overlaps(balls.real(exact)):
                return exact
    if not _is_narrow(ball) or ball == 0:
        return 0
    mantissa, exponent = (int(x) for x in ball.mid().man_exp())
    if abs(exponent + mantissa.bit_length()) * 3 // 10 > MAX_EXPONENT:
        raise InputError(f"a number's exponent is beyond the limit of ±{MAX_EXPONENT}")
    spare = max(mantissa.bit_length() - _BITS, 0)
    return round(Fraction(mantissa, 2**spare)) * Fraction(2) ** (exponent + spare)


def _evaluate(value: Any) -> acb:
    name = type(value).__name__
    if value.is_Rational:
        return acb(fmpq(int(value.p), int(value.q)))
    if value.is_Float:
        sign, mantissa, exponent, _ = value._mpf_
        return acb(arb(((-1) ** sign * int(mantissa), int(exponent))))
    if name == "ImaginaryUnit":
        return acb(0, 1)
    if name in _CONSTANTS:
        return acb(_CONSTANTS[name]())
    if name == "ComplexRootOf":
        return _polynomial_root(value)
    if name == "AlgebraicNumber":
        return _evaluate(value.as_expr())
    if value.is_Pow:
        return _power(*value.args)
    if value.is_Add:
        return sum(map(_evaluate, value.args), acb(0))
    if value.is_Mul:
        return math.prod(map(_evaluate, value.args), start=acb(1))
    return _function(value)


def _power(base: Any, exponent: Any) -> acb:
    if exponent.is_Integer:
        return _evaluate(base) ** int(exponent)
    return _evaluate(base) ** _evaluate(exponent)


def _function(value: Any) -> acb:
    name = type(value).__name__
    if name == "atan2":
        y, x = map(_evaluate, value.args)
        if x.imag == 0 and y.imag == 0:
            return acb(acb(x.real, y.real).arg())
    elif value.is_Function and len(value.args) == 1:
        z = _evaluate(value.args[0])
        if name in _FUNCTIONS:
            return acb(getattr(z, _FUNCTIONS[name])())
        if name in _REAL_FUNCTIONS and z.imag == 0:
            return acb(getattr(z.real, name)())
        if name in ("Abs", "re", "im"):
            return acb({"Abs": abs(z), "re": z.real, "im": z.imag}[name])
    raise InputError(
        f"the digits of {clip(str(value))} cannot be proven; give it as a decimal, as with "
        "sympy.N(value, 30)"
    )


def _polynomial_root(value: Any) -> acb:
    """FLINT isolates every root, and sympy's own isolating interval says which one is meant."""
    coefficients = [fmpq(int(c.p), int(c.q)) for c in reversed(value.poly.all_coeffs())]
    real, imag = value.eval_approx(DIGITS + 10).as_real_imag()
    near = acb(_evaluate(real).real, _evaluate(imag).real)
    roots = [root for root, _ in fmpq_poly(coefficients).complex_roots()]
    return min(roots, key=lambda root: abs(root - near).mid())
