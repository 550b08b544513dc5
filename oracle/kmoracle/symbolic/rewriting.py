"""Formulas as rational functions of a few kinds of atom, whose relations are known.

Every step here is an equality of values, on the principal branch, wherever the divisors are not
zero and the formulas in ``domain`` are positive. A relation that is missed can only make a proof
fail, never succeed.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import sympy
from sympy import I, S

from kmoracle.symbolic.signs import Signs, expanded, factors


class Kind(Enum):
    FREE = auto()  # the base itself: a symbol, π, or a function with no relation that we use
    CONSTANT = auto()  # the base itself: a real algebraic number
    GROWTH = auto()  # exp(power·base)
    TURN = auto()  # exp(j·power·base)
    ROOT = auto()  # base**power


@dataclass(frozen=True)
class Atom:
    kind: Kind
    base: Any
    power: Any = S.One  # a sympy Rational


# Each function of x as a numerator and a denominator in u and 1/u, for u = exp(jx) or exp(x).
_CIRCULAR = {
    sympy.cos: lambda u, inverse: (u + inverse, 2),
    sympy.sin: lambda u, inverse: (u - inverse, 2 * I),
    sympy.tan: lambda u, inverse: (u - inverse, I * (u + inverse)),
    sympy.cot: lambda u, inverse: (I * (u + inverse), u - inverse),
    sympy.sec: lambda u, inverse: (2, u + inverse),
    sympy.csc: lambda u, inverse: (2 * I, u - inverse),
}
_HYPERBOLIC = {
    sympy.cosh: lambda u, inverse: (u + inverse, 2),
    sympy.sinh: lambda u, inverse: (u - inverse, 2),
    sympy.tanh: lambda u, inverse: (u - inverse, u + inverse),
    sympy.coth: lambda u, inverse: (u + inverse, u - inverse),
}


def _is_root(formula: Any) -> bool:
    return bool(formula.is_Pow and not formula.exp.is_Integer)


def _expand_radicand(root: Any) -> Any:
    """So that results show √(1 - ζ²), which factoring turns into √(-(ζ - 1)(ζ + 1))."""
    return expanded(root.base) ** root.exp


class Rewriter:
    """Turns formulas into rational functions of j and of a placeholder for each atom."""

    def __init__(self, signs: Signs) -> None:
        self.signs = signs
        self.placeholders: dict[Atom, Any] = {}  # a root comes after the atoms of its base
        self.divisors: list[Any] = []  # rewritten
        self.domain: list[Any] = []  # as the caller would write them
        self.rewritten: dict[Any, Any] = {}

    def rewrite(self, formula: Any) -> Any:
        if formula not in self.rewritten:
            self.rewritten[formula] = self._rewrite(formula)
        return self.rewritten[formula]

    def _rewrite(self, formula: Any) -> Any:
        if formula.is_Rational or formula is I:
            return formula
        if formula is sympy.E:
            return self._exponential(S.One)
        if formula is sympy.GoldenRatio or (isinstance(formula, sympy.CRootOf) and formula.is_real):
            return self._constant(formula)
        if formula.is_Add or formula.is_Mul:
            return formula.func(*map(self.rewrite, formula.args))
        if formula.is_Pow:
            return self._power(formula.base, formula.exp)
        return self._function(formula)

    def _function(self, formula: Any) -> Any:
        if formula.func is sympy.exp:
            self.rewrite(formula.args[0])  # for its divisors
            return self._exponential(formula.args[0])
        if formula.func in _CIRCULAR:
            return self._through_exponential(_CIRCULAR[formula.func], I * formula.args[0])
        if formula.func in _HYPERBOLIC:
            return self._through_exponential(_HYPERBOLIC[formula.func], formula.args[0])
        if formula.func is sympy.conjugate and self.signs.is_real(formula.args[0]):
            return self.rewrite(formula.args[0])
        if formula.func is sympy.Abs and self.signs.is_real(formula.args[0]):
            return self._power(formula.args[0] ** 2, S.Half)
        if formula.func is sympy.sign and self.signs.is_real(formula.args[0]):
            return self._over_argument(sympy.Abs, formula.args[0])
        if formula.func is sympy.sinc:
            return self._over_argument(sympy.sin, formula.args[0])
        if formula.func is sympy.log and self.signs.is_positive(formula.args[0]):
            return self._logarithm(formula.args[0])
        return self._free(formula)

    def _over_argument(self, function: Any, argument: Any) -> Any:
        """f(x)/x, which makes x a divisor."""
        return self.rewrite(function(argument)) * self._power(argument, S.NegativeOne)

    def _logarithm(self, positive: Any) -> Any:
        """log(pᵏz) = k·log p + log z, for a positive p."""
        self.rewrite(positive)  # for its divisors
        result = S.Zero
        inside = S.One
        for factor, count in factors(positive):
            if self.signs.is_positive(factor):
                result += count * self._whole_logarithm(factor)
            else:
                inside *= factor**count
        return result + self._whole_logarithm(expanded(inside))

    def _whole_logarithm(self, argument: Any) -> Any:
        logarithm = sympy.log(argument)
        if logarithm.func is sympy.log:
            return self._free(logarithm)
        return self.rewrite(logarithm)  # sympy has evaluated it, as it does log(1)

    def _free(self, formula: Any) -> Any:
        self.domain += self.signs.real_where(formula)
        for argument in formula.args:
            self.rewrite(argument)  # for its divisors
        return self._atom(Kind.FREE, formula)

    def _atom(self, kind: Kind, base: Any, power: Any = S.One) -> Any:
        return self.placeholders.setdefault(Atom(kind, base, power), sympy.Dummy())

    def _constant(self, number: Any) -> Any:
        if number.is_Rational:
            return number
        scale, rest = number.as_coeff_Mul()
        return scale * self._atom(Kind.CONSTANT, rest)

    def _through_exponential(self, quotient: Any, exponent: Any) -> Any:
        self.rewrite(exponent)  # for its divisors
        top, bottom = quotient(self._exponential(exponent), self._exponential(-exponent))
        self.divisors.append(S(bottom))
        return top / bottom

    def _exponential(self, exponent: Any) -> Any:
        """exp(a + b) = exp(a)·exp(b) for all complex numbers, so each term is an atom."""
        result = S.One
        for term in sympy.Add.make_args(sympy.expand(exponent)):
            power, base = sympy.factor(term).as_coeff_Mul()
            if power != 0:
                result *= self._exponential_of_term(power, base.replace(_is_root, _expand_radicand))
        return result

    def _exponential_of_term(self, power: Any, base: Any) -> Any:
        angle = base.as_coefficient(I)
        if angle is None and base.func is sympy.log:
            return self.rewrite(base.args[0] ** power)
        if angle is None:
            return self._atom(Kind.GROWTH, base, power)
        if angle is sympy.pi:
            cosine = self._constant(sympy.cos(power * angle))
            return cosine + I * self._constant(sympy.sin(power * angle))
        if angle.func in (sympy.acos, sympy.asin, sympy.atan, sympy.atan2) and power.is_Integer:
            # sympy writes the cosine and the sine of these with roots.
            turn = sympy.cos(angle) + sympy.sign(power) * I * sympy.sin(angle)
            return self.rewrite(turn) ** abs(power)
        return self._atom(Kind.TURN, angle, power)

    def _power(self, base: Any, exponent: Any) -> Any:
        rewritten = self.rewrite(base)
        if not (exponent.is_Rational and exponent > 0):
            self.divisors.append(rewritten)
        if exponent.is_Integer:
            return rewritten**exponent
        if exponent.is_Rational:
            return self._split_root(base, exponent)
        self.rewrite(exponent)  # for its divisors
        constant, rest = sympy.expand(exponent).as_coeff_Add()
        return self.rewrite(base**constant) * self._exponential(rest * sympy.log(base))

    def _split_root(self, base: Any, power: Any) -> Any:
        """(pz)^a = p^a·z^a needs p ≥ 0, so only such factors leave the root."""
        result = S.One
        inside = S.One
        for factor, count in factors(base):
            if self.signs.is_nonnegative(factor):
                result *= self._root(factor, count * power)
            elif self.signs.is_nonnegative(-factor):
                result *= self._root(-factor, count * power)
                inside *= (-1) ** abs(count)
            elif count % 2 == 0 and self.signs.is_real(factor):
                result *= self._root(factor**2, count // 2 * power)
            else:
                inside *= factor**count
        return result * self._root(expanded(inside), power)

    def _root(self, base: Any, power: Any) -> Any:
        if power.is_Integer or base in (0, 1):
            return self.rewrite(base**power)
        if base == -1:
            return self._exponential(I * sympy.pi * power)
        if base.is_number and base.is_algebraic and self.signs.is_positive(base):
            return self._constant(base**power)
        self.rewrite(base)  # so that its atoms come first
        return self._atom(Kind.ROOT, base, power)
