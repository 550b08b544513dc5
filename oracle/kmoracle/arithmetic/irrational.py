"""The proven digits of an irrational sympy number.

sympy's own `evalf` gives wrong digits under cancellation: for sin(1)² + cos(1)² - 1 it gives a tiny
number with a sign. Here the expression is evaluated in balls, at more and more bits, until the ball
is narrow beside its middle. A number that never gets there is refused.
"""

import math
from fractions import Fraction
from functools import reduce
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
_OTHERS = ("exp", "log", "arg", "conjugate", "erf", "erfc", "erfi", "gamma", "zeta")
_FUNCTIONS = {name: name for name in _TRIGONOMETRIC + _OTHERS}
_FUNCTIONS |= {"LambertW": "lambertw", "sign": "sgn", "sech": "sech", "csch": "csch"}
_FUNCTIONS |= {"sinc": "sinc", "airyai": "airy_ai", "airybi": "airy_bi", "Si": "si"}
_BESSEL = {f"bessel{kind}": f"bessel_{kind}" for kind in "jyik"}
# Each of these is the other function, of the reciprocal.
_OF_RECIPROCAL = {"acot": "atan", "asec": "acos", "acsc": "asin"}
_OF_RECIPROCAL |= {"acoth": "atanh", "asech": "acosh", "acsch": "asinh"}
_MOST_OPERATIONS = 40  # in an algebraic number whose minimal polynomial is still quick to find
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
        if _is_proven_zero(value):
            return 0
        raise InputError(
            f"no digit of {clip(str(value))} could be proven, so it may be zero or undefined; "
            "simplify it first, as with sympy.simplify"
        )
    real, imag = value.as_real_imag()
    return from_parts(_part(real, ball.real), _part(imag, ball.imag))


def _is_proven_zero(value: Any) -> bool:
    """By algebra, where no ball can show it."""
    import sympy

    if value.expand() == 0:
        return True
    if value.count_ops() > _MOST_OPERATIONS or value.atoms(sympy.Function):
        return False
    try:
        return bool(sympy.minimal_polynomial(value, polys=True).is_monomial)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError, ZeroDivisionError):
        return False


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
    result = None
    if value.is_Function or name in ("Max", "Min"):
        arguments = [_evaluate(argument) for argument in value.args]
        if len(arguments) == 1:
            result = _of_one(name, arguments[0])
        else:
            result = _of_several(name, arguments)
    if result is None:
        raise InputError(
            f"the digits of {clip(str(value))} cannot be proven; give it as a decimal, as with "
            "sympy.N(value, 30)"
        )
    return acb(result)


def _of_one(name: str, z: acb) -> acb | arb | None:
    if name in _FUNCTIONS:
        return getattr(z, _FUNCTIONS[name])()
    if name in _OF_RECIPROCAL:
        return _of_one(_OF_RECIPROCAL[name], 1 / z)
    if name in _REAL_FUNCTIONS and z.imag == 0:
        return getattr(z.real, name)()
    return {"Abs": abs(z), "re": z.real, "im": z.imag}.get(name)


def _of_several(name: str, arguments: list[acb]) -> acb | arb | None:
    if name in _BESSEL:
        order, z = arguments
        return getattr(z, _BESSEL[name])(order)
    if not all(z.imag == 0 for z in arguments):
        return None
    reals = [z.real for z in arguments]
    if name == "atan2":
        return acb(reals[1], reals[0]).arg()
    if name == "LambertW" and reals[1].is_integer():
        return arguments[0].lambertw(int(reals[1].unique_fmpz()))
    if name in ("Max", "Min"):
        return reduce(getattr(arb, name.lower()), reals)
    return None


def _polynomial_root(value: Any) -> acb:
    """FLINT isolates every root, and sympy's approximation must single out one of them."""
    coefficients = [fmpq(int(c.p), int(c.q)) for c in reversed(value.poly.all_coeffs())]
    real, imag = value.eval_approx(DIGITS + 10).as_real_imag()
    near = acb(_evaluate(real).real, _evaluate(imag).real)
    error = abs(near) * arb(10) ** -DIGITS
    roots = [root for root, _ in fmpq_poly(coefficients).complex_roots()]
    candidates = [root for root in roots if not abs(root - near) > error]
    if len(candidates) != 1:
        raise InputError(f"{clip(str(value))} is too close to another root to tell which is meant")
    return candidates[0]
