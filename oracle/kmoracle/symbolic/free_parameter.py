"""The Klein-Moore form of a numeric problem, as formulas in the entries of its parameter."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy
from flint import fmpq_mpoly_ctx
from sympy.polys.matrices import DomainMatrix

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import conjugate
from kmoracle.parametric.exact import Pencils
from kmoracle.parametric.form import ParametricForm, Setting
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.problem.request import Problem
from kmoracle.symbolic import matrices
from kmoracle.symbolic.ring import from_rational, rational

MAX_TERMS = 500_000  # in the whole gain; sympy needs about a gigabyte for a million


def form_in_parameter(problem: Problem, kernels: Any) -> Iterator[ParametricForm]:
    setting = Setting(problem, exact_indices(problem), kernels)
    pencils = Pencils(setting)
    n = problem.n
    m = problem.m
    symbols = sympy.ImmutableMatrix(m, n, lambda i, j: sympy.Symbol(f"k{i + 1}_{j + 1}", real=True))
    ring = pencils.field.domain.poly_ring(*symbols)
    whole = DomainMatrix([list(ring.gens[i * n : i * n + n]) for i in range(m)], (m, n), ring)

    parameter = {}
    start = 0
    for pole, sizes in setting.structure.items():
        parameter[pole] = whole[:, start : start + sum(sizes)]
        start += sum(sizes)
    for pole in setting.structure:
        if pole.imag > 0:
            real = parameter[pole]
            imaginary = parameter[conjugate(pole)] * ring.ring.ground_new(pencils.field.number(1j))
            parameter[pole] = real + imaginary
            parameter[conjugate(pole)] = real - imaginary
    yield replace(pencils.form(parameter, _divide), symbols=symbols)


def _divide(W: DomainMatrix, V: DomainMatrix) -> tuple[Any, Any]:
    """det V, and WV⁻¹ or None. It is in lowest terms unless the coefficients are irrational."""
    if V.domain.domain.is_QQ_I:  # V and W are real
        rationals = sympy.QQ.poly_ring(*V.domain.symbols)
        W = W.convert_to(rationals)
        V = V.convert_to(rationals)
    polynomials = _Polynomials(V.domain)
    adjugate, determinant = matrices.cramer(
        matrices.mapped(polynomials.from_sympy, W.to_list()),
        matrices.mapped(polynomials.from_sympy, V.to_list()),
        polynomials.reduce,
    )
    if determinant == 0:
        return sympy.S.Zero, None
    quotients = matrices.mapped(lambda top: polynomials.cancel(top, determinant), adjugate)
    terms = sum(len(top) for top, _ in matrices.entries(quotients))
    if terms > MAX_TERMS:
        raise InputError(
            f"the gain would have {terms:,} terms, and formulas are limited to {MAX_TERMS:,}; "
            "exact_form takes a parameter of any size"
        )
    F = matrices.mapped(lambda pair: polynomials.quotient_to_sympy(*pair), quotients)
    return polynomials.to_sympy(determinant), sympy.ImmutableMatrix(F)


class _Polynomials:
    """sympy's polynomials in FLINT. The last variable is the primitive element of their field."""

    def __init__(self, ring: Any) -> None:
        self._symbols = ring.symbols
        self._field = ring.domain
        self._context = fmpq_mpoly_ctx.get(("k", len(ring.symbols) + 1), "lex")
        self._element = self._context.gen(len(ring.symbols))
        self._minimal = None
        if not self._field.is_QQ:
            self._minimal = self._in_element(self._field.mod.to_list())
        self._converted: list[tuple[Any, Any]] = []  # most entries share one long denominator
        self._monomials: dict[tuple[int, ...], Any] = {}

    def _in_element(self, coefficients: list[Any]) -> Any:
        return sum(from_rational(c) * self._element**k for k, c in enumerate(coefficients[::-1]))

    def from_sympy(self, polynomial: Any) -> Any:
        result = self._context.constant(0)
        for exponents, number in polynomial.terms():
            coefficients = [number] if self._field.is_QQ else number.to_list()
            result += self._context.term(1, (*exponents, 0)) * self._in_element(coefficients)
        return result

    def reduce(self, polynomial: Any) -> Any:
        return polynomial if self._minimal is None else polynomial % self._minimal

    def cancel(self, top: Any, bottom: Any) -> tuple[Any, Any]:
        common = top.gcd(bottom)
        top /= common
        bottom /= common
        if self._minimal is None:
            scale = 1 / bottom.leading_coefficient()
            whole = sympy.ilcm(1, *(int((scale * c).q) for c in bottom.coeffs()))
            return top * scale * int(whole), bottom * scale * int(whole)
        # FLINT does not know the field, so it misses that the quotient is a constant of it.
        top_lead = self._leading_number(top)
        bottom_lead = self._leading_number(bottom)
        if self.reduce(top * bottom_lead - bottom * top_lead) == 0:
            return top_lead, bottom_lead
        return top, bottom

    def _leading_number(self, polynomial: Any) -> Any:
        terms = list(polynomial.terms())
        leading = [c * self._element ** e[-1] for e, c in terms if e[:-1] == terms[0][0][:-1]]
        return sum(leading, start=self._context.constant(0))

    def quotient_to_sympy(self, top: Any, bottom: Any) -> Any:
        if self._minimal is not None and not any(bottom.degrees()[:-1]):
            inverse = self._field.one / self._number(list(bottom.terms()))
            return self.to_sympy(self.reduce(top * self._in_element(inverse.to_list())))
        return self.to_sympy(top) / self.to_sympy(bottom)

    def _number(self, terms: list[Any]) -> Any:
        """The element of the field that these terms of one monomial add up to."""
        rising = {exponents[-1]: rational(coefficient) for exponents, coefficient in terms}
        falling = [sympy.QQ.convert(rising.get(k, 0)) for k in range(max(rising), -1, -1)]
        return self._field.new(falling)

    def to_sympy(self, polynomial: Any) -> Any:
        for known, formula in self._converted:
            if known == polynomial:
                return formula
        by_monomial: dict[tuple[int, ...], list[Any]] = {}
        for exponents, coefficient in polynomial.terms():
            by_monomial.setdefault(exponents[:-1], []).append((exponents, coefficient))
        formula = sympy.Add(*(self._term(monomial, own) for monomial, own in by_monomial.items()))
        self._converted.append((polynomial, formula))
        return formula

    def _term(self, monomial: tuple[int, ...], terms: list[Any]) -> Any:
        if monomial not in self._monomials:
            powers = [x ** int(k) for x, k in zip(self._symbols, monomial, strict=True) if k]
            self._monomials[monomial] = sympy.Mul(*powers)
        product = self._monomials[monomial]
        if not self._field.is_QQ:
            return self._field.to_sympy(self._number(terms)) * product
        number = rational(terms[0][1])
        if number == 1 or product == 1:
            return number * product
        # The factors are in sympy's order already, and sorting them again is slow.
        return sympy.Mul(number, *sympy.Mul.make_args(product), evaluate=False)
