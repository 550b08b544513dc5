"""Formulas at rational points, in ball arithmetic. This is how something is shown not to be zero.

A ball holds the value that sympy means, on the principal branch. It is not finite where the
formula is undefined, or where we have no proven way to evaluate it.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, pairwise
from math import prod
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, ctx, fmpq
from sympy.core.assumptions import check_assumptions

Point: TypeAlias = dict[Any, Any]  # a sympy Rational for each symbol

BITS = 256  # tells apart formulas that differ only by the rounding of a float, with room to spare
_DRAWS = 50  # for one symbol, before we give up on meeting what it declares
_LAST_RESORTS = [sympy.Integer(k) for k in (0, 1, -1, 2, -2, 4)]  # for a symbol declared even, say
_POSITIVE_ATTEMPTS = 8  # the first points have small positive values
MODERATE_ATTEMPTS = 24  # the next have either sign, and those after them any size
_NUDGE = 1009  # a point is moved by up to one part in this many
_UNKNOWN = acb("nan")

_CONSTANTS = {
    sympy.I: lambda: acb(0, 1),
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
}
# These have no branch cut, or one on which Arb and sympy agree.
_OF_COMPLEX = {
    sympy.exp: acb.exp,
    sympy.log: acb.log,
    sympy.sin: acb.sin,
    sympy.cos: acb.cos,
    sympy.tan: acb.tan,
    sympy.cot: acb.cot,
    sympy.sec: acb.sec,
    sympy.csc: acb.csc,
    sympy.sinh: acb.sinh,
    sympy.cosh: acb.cosh,
    sympy.tanh: acb.tanh,
    sympy.coth: acb.coth,
    sympy.sinc: acb.sinc,
    sympy.erf: acb.erf,
    sympy.erfc: acb.erfc,
    sympy.gamma: acb.gamma,
    sympy.besselj: lambda order, z: z.bessel_j(order),
    sympy.conjugate: acb.conjugate,
    sympy.Abs: abs,
    sympy.re: lambda z: z.real,
    sympy.im: lambda z: z.imag,
}
# These are evaluated for real arguments only, and are not finite outside their real domain.
_OF_REAL = {
    sympy.asin: arb.asin,
    sympy.acos: arb.acos,
    sympy.atan: arb.atan,
    sympy.asinh: arb.asinh,
    sympy.acosh: arb.acosh,
    sympy.atanh: arb.atanh,
    sympy.atan2: lambda y, x: arb.atan2(y, x) if x != 0 or y != 0 else arb("nan"),
    sympy.sign: arb.sgn,
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Min: lambda *values: reduce(arb.min, values),
}


class Evaluation:
    """The values of formulas at one point, at FLINT's current precision."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._known: dict[Any, Any] = {}

    def __call__(self, formula: Any) -> Any:
        if formula not in self._known:
            self._known[formula] = acb(self._value(formula))
        return self._known[formula]

    def _value(self, formula: Any) -> Any:
        if formula in self._point:
            return self(self._point[formula])
        if formula.is_Atom or isinstance(formula, sympy.CRootOf):
            return self._constant(formula)
        known = formula.func in _OF_COMPLEX or formula.func in _OF_REAL
        if not (known or formula.is_Add or formula.is_Mul or formula.is_Pow):
            return _UNKNOWN
        values = [self(argument) for argument in formula.args]
        if not all(value.is_finite() for value in values):
            return _UNKNOWN
        if formula.is_Add:
            return sum(values)
        if formula.is_Mul:
            return prod(values)
        if formula.is_Pow:
            return _power(values[0], values[1], formula.exp)
        if formula.func in _OF_COMPLEX:
            return _OF_COMPLEX[formula.func](*values)
        if all(value.imag.is_zero() for value in values):
            return _OF_REAL[formula.func](*(value.real for value in values))
        return _UNKNOWN

    def _constant(self, number: Any) -> Any:
        if number.is_Rational:
            return fmpq(number.p, number.q)
        if number.is_Float:
            return self(sympy.Rational(number))
        if number in _CONSTANTS:
            return _CONSTANTS[number]()
        if isinstance(number, sympy.CRootOf) and number.is_real:
            radius = sympy.Rational(1, 2**ctx.prec)
            return self(number.eval_rational(radius)) + arb(0, self(radius).real)
        return _UNKNOWN


def _power(base: Any, exponent: Any, written: Any) -> Any:
    if written.is_Float:
        written = sympy.Rational(written)
    if written.is_Integer:
        return base ** int(written)
    if written.is_Rational and written.q == 2:  # keeps the root of a negative number imaginary
        return base.sqrt() ** int(written.p)
    return base**exponent


def is_nonzero(ball: Any) -> bool:
    return bool(ball.is_finite() and not ball.contains(0))


def is_positive(ball: Any) -> bool:
    return bool(ball.imag.is_zero() and ball.real > 0)


def is_not_real(ball: Any) -> bool:
    return is_nonzero(ball.imag)


def value_of_number(number: Any) -> Any:
    with ctx.workprec(BITS):
        return Evaluation({})(number)


def points(symbols: Sequence[Any], assumed: Sequence[Any], count: int) -> Iterator[Point]:
    """Rational points at which each symbol is what it declares, and the assumptions hold.

    They are the same in every run. Small positive values come first, since they make the
    counterexample that is easiest to follow.
    """
    rng = random.Random(0)
    landmarks = _landmarks(assumed)
    for attempt in range(count if symbols else 1):
        point: Point = {}
        for symbol in symbols:
            draws = (_draw(rng, attempt + k // 5, landmarks) for k in range(_DRAWS))
            fresh = (x for x in draws if attempt > 0 or x not in point.values())
            allowed = (x for x in chain(fresh, _LAST_RESORTS) if _is_allowed(x, symbol))
            point[symbol] = next(allowed, None)
        if None in point.values():
            continue
        with ctx.workprec(BITS):
            holds = all(is_positive(Evaluation(point)(formula)) for formula in assumed)
        if holds:
            yield point


def nudged(points: Iterable[Point]) -> Iterator[Point]:
    """The points moved by a little, off any coincidence such as x = y, if their symbols allow."""
    rng = random.Random(0)
    for point in points:
        moved = {
            symbol: value * (1 + sympy.Rational(rng.randrange(1, _NUDGE), _NUDGE**2))
            for symbol, value in point.items()
        }
        if all(_is_allowed(value, symbol) for symbol, value in moved.items()):
            yield moved


def _is_allowed(value: Any, symbol: Any) -> bool:
    return bool(check_assumptions(value, against=symbol))


def _draw(rng: random.Random, attempt: int, landmarks: Sequence[Any]) -> Any:
    if attempt < _POSITIVE_ATTEMPTS:
        return sympy.Rational(rng.randint(1, 5), rng.choice((1, 1, 2, 2, 3)))
    if landmarks and rng.random() < 0.5:
        return rng.choice(landmarks)
    value = sympy.Rational(rng.randint(1, 12), rng.choice((1, 1, 2, 3, 5, 7, 13)))
    if attempt >= MODERATE_ATTEMPTS:
        value *= sympy.Integer(10) ** rng.choice((-6, -3, -2, -1, 0, 0, 0, 1, 2, 3, 6))
    return rng.choice((-1, 1)) * value


def _landmarks(assumed: Sequence[Any]) -> list[Any]:
    """Values beside and between the bounds that are assumed, which chance alone might miss."""
    bounds = set()
    for formula in assumed:
        constant, rest = formula.as_coeff_Add()
        slope, _ = rest.as_coeff_Mul()
        if slope != 0:
            bounds.add(-constant / slope)
    between = [(2 * low + high) / 3 for low, high in pairwise(sorted(bounds))]
    return between + [bound + step for bound in sorted(bounds) for step in (-1, 1)]
