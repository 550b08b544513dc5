"""The conditions of a proof: formulas that must not be zero, and formulas that must be positive."""

import copy
from collections.abc import Iterable
from typing import Any

import sympy
from flint import ctx

from kmoracle.symbolic import evaluation
from kmoracle.symbolic.evaluation import Evaluation, Point
from kmoracle.symbolic.ring import Quotient
from kmoracle.symbolic.signs import NotShown
from kmoracle.symbolic.translation import Translation


class Conditions:
    """It starts with the assumptions, and with what makes the translated formulas defined."""

    def __init__(self, translation: Translation) -> None:
        self._ring = translation.ring
        self._signs = translation.signs
        self._nonzero: list[Any] = []
        self._positive: list[Any] = []
        self._require_positive([*self._signs.assumed, *translation.domain])
        for divisor in translation.divisors:
            self.require_nonzero(divisor.top)

    def copy(self) -> "Conditions":
        """What is required of the copy is not required of this."""
        return copy.copy(self)  # the lists are replaced, never changed

    def formulas(self) -> tuple[Any, ...]:
        """Each must not be zero. Max(0, x) is zero unless x is positive."""
        inequalities = [sympy.Max(0, formula, evaluate=False) for formula in self._positive]
        implied = {sign * formula for formula in self._positive for sign in (1, -1)}
        others = [formula for formula in self._nonzero if formula not in implied]
        return (*inequalities, *sympy.ordered(others))

    def require_nonzero(self, polynomial: Any) -> None:
        self._nonzero = self._nonzero + self.new_factors(polynomial)

    def require_real(self, value: Quotient) -> None:
        """A quotient of real variables is real."""
        for polynomial in (value.top, value.bottom):
            for formula in self._ring.variables_in(polynomial):
                self._require_positive(self._signs.real_where(formula))

    def _require_positive(self, formulas: Iterable[Any]) -> None:
        self._positive = list(dict.fromkeys([*self._positive, *formulas]))

    def new_factors(self, polynomial: Any) -> list[Any]:
        """The further conditions that would keep the polynomial from vanishing."""
        found: list[Any] = []
        for factor in self._factors(polynomial):
            formula = self._ring.expression(factor)
            if formula.could_extract_minus_sign():
                formula = -formula
            if formula not in self._nonzero + found and not self._signs.is_nonzero(formula):
                found.append(formula)
        return found

    def _factors(self, polynomial: Any, take_norms: bool = True) -> list[Any]:
        """Polynomials, as plain as we can make them, of which one vanishes if this one does."""
        if polynomial == 0:
            raise NotShown("a formula divides by something that is always zero")
        found = []
        for factor, _ in polynomial.factor()[1]:
            radicands = [power for root, power in self._ring.radicands if root == factor]
            if radicands:
                found += self._factors(radicands[0], take_norms)
            elif take_norms and self._ring.has_j(factor):
                found += self._factors(self._ring.norm(factor), take_norms=False)
            else:
                found.append(factor)
        return found

    def hold_at(self, point: Point) -> bool:
        """Whether that is proven."""
        value = Evaluation(point)
        with ctx.workprec(evaluation.BITS):
            positive = all(evaluation.is_positive(value(x)) for x in self._positive)
            return positive and all(evaluation.is_nonzero(value(x)) for x in self._nonzero)

    def witness(self, points: Iterable[Point]) -> Point:
        """A point at which all the conditions hold. Without one, a proof might say nothing."""
        for point in points:
            if self.hold_at(point):
                return point
        raise NotShown("no values were found at which all the conditions of the proof hold")
