"""The signs that a formula can take where it is defined, by a few rules that are easy to check.

sympy is asked only what a symbol declares. Its own inference is not always right: it holds
atan(x) to be positive for x ≥ 0.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, TypeAlias

import sympy

from kmoracle.symbolic import evaluation

SignSet: TypeAlias = frozenset[int]  # of -1, 0 and 1

POSITIVE = frozenset({1})
NONNEGATIVE = frozenset({0, 1})
NONZERO = frozenset({-1, 1})
REAL = frozenset({-1, 0, 1})
UNKNOWN = REAL | {2}  # 2 stands for a value that is not real

# What these functions do to real arguments.
_KEEP_THE_SIGN = (sympy.atan, sympy.sinh, sympy.asinh, sympy.tanh, sympy.erf, sympy.sign)
_POSITIVE = (sympy.exp, sympy.cosh, sympy.erfc)
_REAL = (sympy.sin, sympy.cos, sympy.tan, sympy.sinc, sympy.floor, sympy.ceiling, sympy.atan2)
_PAIRWISE: dict[Any, Callable[[int, int], int]] = {
    sympy.Mul: operator.mul,
    sympy.Max: max,
    sympy.Min: min,
}


def possible_signs(formula: Any) -> SignSet:
    if formula.is_Symbol:
        return _declared(formula)
    if formula.is_number:
        return _of_ball(evaluation.value_of_number(formula))
    arguments = [possible_signs(argument) for argument in formula.args]
    if UNKNOWN in arguments:
        return UNKNOWN
    if formula.is_Add:
        return reduce(_of_sum, arguments)
    if formula.is_Pow:
        return _of_power(arguments[0], arguments[1], formula.exp)
    if formula.func in _PAIRWISE:
        combine = _PAIRWISE[formula.func]
        return reduce(lambda xs, ys: frozenset(combine(*xy) for xy in product(xs, ys)), arguments)
    return _of_function(formula.func, arguments)


def _declared(symbol: Any) -> SignSet:
    if not symbol.is_real:
        return UNKNOWN
    facts = {-1: symbol.is_negative, 0: symbol.is_zero, 1: symbol.is_positive}
    return frozenset(sign for sign, fact in facts.items() if fact is not False)


def _of_ball(ball: Any) -> SignSet:
    if not (ball.is_finite() and ball.imag.is_zero()):
        return UNKNOWN
    excluded = {-1: ball.real >= 0, 0: not ball.contains(0), 1: ball.real <= 0}
    return frozenset(sign for sign in REAL if not excluded[sign])


def _of_sum(first: SignSet, second: SignSet) -> SignSet:
    pairs = list(product(first, second))
    if any(x * y < 0 for x, y in pairs):
        return REAL
    return frozenset(max(x, y, key=abs) for x, y in pairs)


def _of_power(base: SignSet, exponent: SignSet, written: Any) -> SignSet:
    if written.is_Integer and written > 0:
        return frozenset(sign ** int(written) for sign in base)
    if written.is_Integer and written < 0 and base != {0}:
        return frozenset(sign ** -int(written) for sign in base - {0})
    if base == POSITIVE or (base <= NONNEGATIVE and exponent == POSITIVE):
        return base
    if base == NONNEGATIVE:
        return NONNEGATIVE
    return UNKNOWN


def _of_function(function: Any, arguments: list[SignSet]) -> SignSet:
    if function in _KEEP_THE_SIGN:
        return arguments[0]
    if function in _POSITIVE:
        return POSITIVE
    if function is sympy.Abs:
        return frozenset(map(abs, arguments[0]))
    if function in _REAL or (function is sympy.log and arguments[0] <= NONNEGATIVE):
        return REAL
    return UNKNOWN
