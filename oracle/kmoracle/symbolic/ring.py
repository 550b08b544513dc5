"""Quotients of polynomials in variables that obey known relations, on FLINT.

Each variable stands for a formula. A relation is a polynomial that is zero for those formulas, and
is monic in a variable of its own, as S² + C² - 1 is for a sine S and a cosine C. Dividing by the
relations changes no value. So a quotient whose numerator becomes 0 is zero wherever it is defined.
The converse fails if a relation is unknown to us, so nothing here shows that a value is not zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from kmoracle.symbolic.matrices import Rows
from kmoracle.symbolic.signs import NotShown


@dataclass
class Ring:
    """The variables are in FLINT's lexicographic order, and each new one is put before the others.

    So a relation's own variable leads it, and the remainder of a division is free of that power.
    """

    context: Any
    formulas: dict[int, Any] = field(default_factory=dict)  # by the index of the variable
    relations: list[Any] = field(default_factory=list)  # the newest first
    radicands: list[tuple[Any, Any]] = field(default_factory=list)  # a root, and a power of it

    @classmethod
    def with_room(cls, variables: int) -> "Ring":
        """A ring with j, with s for characteristic polynomials, and with room for so many more."""
        ring = cls(fmpq_mpoly_ctx.get(("x", variables + 2), "lex"))
        j = ring.add_variable(sympy.I)
        ring.add_relation(j**2 + 1)
        return ring

    @property
    def s(self) -> Any:
        return self.context.gen(0)

    @property
    def j(self) -> Any:
        return self.context.gen(self.context.nvars() - 1)

    def add_variable(self, formula: Any) -> Any:
        index = self.context.nvars() - 1 - len(self.formulas)
        self.formulas[index] = formula
        return self.context.gen(index)

    def add_relation(self, polynomial: Any) -> None:
        self.relations.insert(0, polynomial)

    def without_relations(self) -> "Ring":
        return replace(self, relations=[])

    def reduce(self, polynomial: Any) -> Any:
        for relation in self.relations:
            polynomial %= relation
        return polynomial

    def mirror(self, polynomial: Any) -> Any:
        """With -j for j. This is the conjugate if the other variables are real."""
        even = polynomial.subs({self.context.nvars() - 1: 0})
        return 2 * even - polynomial

    def has_j(self, polynomial: Any) -> bool:
        return bool(polynomial.degrees()[-1] > 0)

    def norm(self, polynomial: Any) -> Any:
        """A multiple that is free of j. Where it is not zero, neither is the polynomial."""
        return self.reduce(polynomial * self.mirror(polynomial))

    def number(self, value: Any) -> "Quotient":
        return self.quotient(self.context.constant(value))

    def quotient(self, top: Any, bottom: Any = None) -> "Quotient":
        top = self.reduce(top)
        if bottom is None:
            return Quotient(self, top, self.context.constant(1))
        bottom = self.reduce(bottom)
        if bottom == 0:
            raise NotShown("a formula divides by something that is always zero")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return Quotient(self, top / common, bottom / common)

    def cleared(self, row: Sequence["Quotient"]) -> tuple[list[Any], Any]:
        """The numerators of a row over its least common denominator, and that denominator."""
        common = self.context.constant(1)
        for entry in row:
            common *= entry.bottom / common.gcd(entry.bottom)
        return [entry.top * (common / entry.bottom) for entry in row], common

    def numerators(self, M: Rows) -> Rows:
        """A matrix of polynomials with the same rank."""
        return [self.cleared(row)[0] for row in M]

    def variables_in(self, polynomial: Any) -> list[Any]:
        """The formulas of the variables that occur."""
        return [self.formulas[k] for k, degree in enumerate(polynomial.degrees()) if degree > 0]

    def expression(self, polynomial: Any) -> Any:
        """The polynomial in sympy, as a sum."""
        terms = []
        for exponents, coefficient in polynomial.terms():
            powers = [self.formulas[k] ** int(count) for k, count in enumerate(exponents) if count]
            numbers = sympy.expand(prod((x for x in powers if x.is_number), start=sympy.S.One))
            others = [power for power in powers if not power.is_number]
            for number in sympy.Add.make_args(numbers):
                terms.append(sympy.Mul(rational(coefficient), number, *others))
        return sympy.Add(*terms)


def rational(number: Any) -> Any:
    return sympy.Rational(int(number.p), int(number.q))


def from_rational(number: Any) -> Any:
    return fmpq(int(number.numerator), int(number.denominator))


@dataclass(frozen=True, eq=False)
class Quotient:
    """One polynomial over another. The denominator divides a product of what was divided by."""

    ring: Ring
    top: Any
    bottom: Any

    @property
    def is_zero(self) -> bool:
        return bool(self.top == 0)

    def equals(self, other: "Quotient") -> bool:
        return (self - other).is_zero

    def mirror(self) -> "Quotient":
        return self.ring.quotient(self.ring.mirror(self.top), self.ring.mirror(self.bottom))

    def moved_to(self, ring: Ring) -> "Quotient":
        return ring.quotient(self.top, self.bottom)

    def formula(self) -> Any:
        """The quotient in sympy, factored."""
        scale = sympy.S.One
        powers = []
        for polynomial, sign in ((self.top, 1), (self.bottom, -1)):
            content, factors = polynomial.factor()
            scale *= rational(content) ** sign
            powers += [(self.ring.expression(f), sign * int(count)) for f, count in factors]

        shown = []
        for base, count in powers:
            if base.is_number:
                scale = sympy.expand(scale * base**count)
            elif base.could_extract_minus_sign():  # so 1 - x - y is written x + y - 1
                scale *= (-1) ** abs(count)
                shown.append((-base) ** count)
            else:
                shown.append(base**count)
        if scale.is_Add and scale.is_negative:  # so that the sum that is shown is positive
            return sympy.Mul(-1, -scale, *shown)
        return sympy.Mul(scale, *shown)

    def _lifted(self, other: "Quotient | int") -> "Quotient":
        return other if isinstance(other, Quotient) else self.ring.number(other)

    def __add__(self, other: "Quotient | int") -> "Quotient":
        other = self._lifted(other)
        if other.is_zero:
            return self
        (first, second), common = self.ring.cleared([self, other])
        return self.ring.quotient(first + second, common)

    def __mul__(self, other: "Quotient | int") -> "Quotient":
        other = self._lifted(other)
        return self.ring.quotient(self.top * other.top, self.bottom * other.bottom)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Quotient":
        return Quotient(self.ring, -self.top, self.bottom)

    def __sub__(self, other: "Quotient | int") -> "Quotient":
        return self + -other

    def __truediv__(self, other: "Quotient | int") -> "Quotient":
        """The divisor's norm must not be zero. It keeps j out of every denominator."""
        other = self._lifted(other)
        top = self.top * other.bottom
        bottom = self.bottom * other.top
        if self.ring.has_j(other.top):
            top *= self.ring.mirror(other.top)
            bottom *= self.ring.mirror(other.top)
        return self.ring.quotient(top, bottom)

    def __pow__(self, count: int) -> "Quotient":
        if count < 0:
            return self.ring.number(1) / self**-count
        if count == 0:
            return self.ring.number(1)
        half = self ** (count // 2)
        if count % 2 == 0:
            return half * half
        return half * half * self
