"""What is known of a formula's sign, and where it is real."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from kmoracle.symbolic import evaluation
from kmoracle.symbolic.sign_rules import NONNEGATIVE, NONZERO, POSITIVE, possible_signs


def _everywhere(*arguments: Any) -> list[Any]:
    return []


# For real arguments, each function is real and finite where the formulas given here are positive.
_REAL_WHERE: dict[Any, Callable[..., list[Any]]] = {
    **dict.fromkeys((sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh), _everywhere),
    **dict.fromkeys((sympy.tanh, sympy.sinc, sympy.atan, sympy.asinh), _everywhere),
    **dict.fromkeys((sympy.erf, sympy.erfc, sympy.Abs, sympy.sign, sympy.conjugate), _everywhere),
    **dict.fromkeys((sympy.floor, sympy.ceiling, sympy.Max, sympy.Min), _everywhere),
    # The poles of these are among the divisors that `rewriting` collects.
    **dict.fromkeys((sympy.tan, sympy.cot, sympy.sec, sympy.csc, sympy.coth), _everywhere),
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.atanh), lambda x: [1 - x**2]),
    sympy.acosh: lambda x: [x - 1],
    sympy.log: lambda x: [x],
    sympy.gamma: lambda x: [x],
    sympy.besselj: lambda order, x: [] if order.is_integer else [x],
    sympy.atan2: lambda y, x: [x**2 + y**2],
}


class NotShown(Exception):
    """A step of a proof could not be made. The message says which, as a clause."""


class Signs:
    """Signs that follow from what the symbols declare and from formulas assumed positive.

    They hold where the formula is defined. Each method is false for "cannot tell" too.
    """

    def __init__(self, assumed: Sequence[Any]) -> None:
        self.assumed = assumed

    def is_positive(self, formula: Any) -> bool:
        if formula.is_number:
            return evaluation.is_positive(evaluation.value_of_number(formula))
        if possible_signs(formula) == POSITIVE:
            return True
        for known in self.assumed:
            if possible_signs(sympy.expand(formula - known)) <= NONNEGATIVE:
                return True
            if possible_signs(sympy.factor(formula / known)) == POSITIVE:
                return True
        return False

    def is_nonnegative(self, formula: Any) -> bool:
        if formula.is_number:
            return formula == 0 or self.is_positive(formula)
        return possible_signs(formula) <= NONNEGATIVE or self.is_positive(formula)

    def is_nonzero(self, formula: Any) -> bool:
        if formula.is_number:
            return evaluation.is_nonzero(evaluation.value_of_number(formula))
        if possible_signs(formula) <= NONZERO:
            return True
        return self.is_positive(formula) or self.is_positive(-formula)

    def is_real(self, formula: Any) -> bool:
        try:
            return not self.real_where(formula)
        except NotShown:
            return False

    def real_where(self, formula: Any) -> list[Any]:
        """Formulas such that, where they are positive and this one is defined, it is real."""
        if formula.is_Symbol or formula.is_Rational or formula.is_NumberSymbol:
            return []
        if isinstance(formula, sympy.CRootOf) and formula.is_real:
            return []
        if formula.is_Add or formula.is_Mul or (formula.is_Pow and self._is_real_power(formula)):
            own = []
        elif formula.is_Pow:
            own = [formula.base]
        elif formula.func in _REAL_WHERE:
            own = _REAL_WHERE[formula.func](*formula.args)
        elif formula is sympy.I:
            raise NotShown("a formula that holds the imaginary unit could not be shown to be real")
        else:
            raise NotShown(f"it is not known where {formula.func.__name__} is real and finite")
        inner = [needed for argument in formula.args for needed in self.real_where(argument)]
        unsettled = [self._unsettled_part(needed) for needed in own]
        return inner + [needed for needed in unsettled if not self.is_positive(needed)]

    def _is_real_power(self, power: Any) -> bool:
        if power.exp.is_Integer:
            return True
        return possible_signs(power.exp) == POSITIVE and self.is_nonnegative(power.base)

    def _unsettled_part(self, formula: Any) -> Any:
        """A formula of the same sign, without the factors whose sign is known."""
        part = sympy.S.One
        for factor, count in factors(formula):
            if self.is_positive(-factor):
                part *= (-1) ** abs(count)
            elif not self.is_positive(factor):
                part *= factor**count
        return expanded(part)


def factors(formula: Any) -> list[tuple[Any, int]]:
    """The formula as a product of whole powers."""
    if formula.is_number:
        return [(formula, 1)]
    found = []
    for factor in sympy.Mul.make_args(sympy.factor(formula)):
        if factor.is_Pow and factor.exp.is_Integer:
            found.append((factor.base, int(factor.exp)))
        else:
            found.append((factor, 1))
    return found


def expanded(quotient: Any) -> Any:
    """A product of whole powers as one sum over another, which is the same however it came."""
    top, bottom = sympy.fraction(quotient)
    return sympy.expand_mul(top) / sympy.expand_mul(bottom)
