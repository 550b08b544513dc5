"""The requested characteristic polynomial, and its distinct factors."""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import clip
from kmoracle.problem.spectrum import Partition
from kmoracle.symbolic import matrices
from kmoracle.symbolic.ring import Quotient, Ring
from kmoracle.symbolic.statement import Statement


def requested_polynomial(statement: Statement, one: Any) -> list[Any]:
    """Monic, with the highest power first, for a statement in quotients or in balls."""
    if statement.polynomial:
        return [coefficient / statement.polynomial[0] for coefficient in statement.polynomial]
    if statement.model:
        return matrices.characteristic_polynomial(statement.model, one)
    coefficients = [one]
    for pole in statement.poles:
        coefficients = matrices.multiply_polynomials(coefficients, [one, -pole])
    return coefficients


@dataclass(frozen=True)
class Factor:
    """A monic factor of the requested polynomial. If the poles are listed, each is linear."""

    coefficients: list[Quotient]
    multiplicity: int
    name: Any = None  # the pole as the caller wrote it, if they did
    requested: Partition | None = None

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def pole(self) -> Quotient:
        return -self.coefficients[1]

    def is_pole(self, pole: Quotient) -> bool:
        return self.degree == 1 and self.pole.equals(pole)

    def cleared(self, ring: Ring) -> Any:
        """The factor without its denominators, as a polynomial in s."""
        return _in_s(self.coefficients, ring)

    def formula(self, s: Any) -> Any:
        """The pole, or else the factor in the symbol s."""
        if self.degree == 1:
            return self.pole.formula()
        rising = enumerate(reversed(self.coefficients))
        return sympy.Add(*(coefficient.formula() * s**k for k, coefficient in rising))


def distinct_factors(statement: Statement, block_names: list[Any], ring: Ring) -> list[Factor]:
    """The factors with their requested blocks. ``block_names`` are the keys of those as written."""
    if statement.poles:
        factors = _listed(statement, ring)
    else:
        factors = _of_polynomial(statement, block_names, ring)
    for (pole, sizes), name in zip(statement.blocks, block_names, strict=True):
        if not any(factor.is_pole(pole) for factor in factors):
            raise InputError(
                f"blocks names {clip(str(name))}, which is not shown to be one of the poles; "
                "write it as it is written among them"
            )
        for k, factor in enumerate(factors):
            if factor.is_pole(pole) or factor.is_pole(pole.mirror()):
                factors[k] = _with_blocks(factor, sizes, clip(str(name)))
    return factors


def _with_blocks(factor: Factor, sizes: Partition, name: str) -> Factor:
    if sum(sizes) != factor.multiplicity:
        raise InputError(
            f"the blocks {list(sizes)} of the pole {name} add up to {sum(sizes)}, but it is "
            f"requested {factor.multiplicity} time(s)"
        )
    if factor.requested not in (None, sizes):
        raise InputError(
            f"the pole {name} is given two sets of blocks; a pole and its conjugate have the same"
        )
    return replace(factor, requested=sizes)


def _listed(statement: Statement, ring: Ring) -> list[Factor]:
    factors: list[Factor] = []
    for pole, name in zip(statement.poles, statement.pole_names, strict=True):
        if not any(factor.is_pole(pole) for factor in factors):
            multiplicity = sum(pole.equals(other) for other in statement.poles)
            factors.append(Factor([ring.number(1), -pole], multiplicity, name))
    return factors


def _of_polynomial(statement: Statement, block_names: list[Any], ring: Ring) -> list[Factor]:
    """First the poles that the blocks name, and then what FLINT finds in the rest."""
    one = ring.number(1)
    rest = requested_polynomial(statement, one)
    named = [(pole, name) for (pole, _), name in zip(statement.blocks, block_names, strict=True)]
    factors = []
    for pole, name in named + [(pole.mirror(), None) for pole, _ in named]:
        rest, multiplicity = _divide_out(rest, pole)
        if multiplicity > 0:
            factors.append(Factor([one, -pole], multiplicity, name))
    for polynomial, multiplicity in _in_s(rest, ring).factor()[1]:
        coefficients = _coefficients_in_s(polynomial, ring)
        if len(coefficients) > 1:
            monic = [ring.quotient(coefficient, coefficients[0]) for coefficient in coefficients]
            factors.append(Factor(monic, int(multiplicity)))
    return factors


def _divide_out(coefficients: list[Quotient], pole: Quotient) -> tuple[list[Quotient], int]:
    """Divide by s - pole for as long as nothing remains, and count the divisions."""
    count = 0
    while True:
        horner = [coefficients[0]]
        for coefficient in coefficients[1:]:
            horner.append(horner[-1] * pole + coefficient)
        if not horner[-1].is_zero:
            return coefficients, count
        coefficients = horner[:-1]
        count += 1


def _in_s(coefficients: list[Quotient], ring: Ring) -> Any:
    numerators, _ = ring.cleared(coefficients)
    return sum(numerator * ring.s**k for k, numerator in enumerate(reversed(numerators)))


def _coefficients_in_s(polynomial: Any, ring: Ring) -> list[Any]:
    rising = []
    while polynomial != 0:
        polynomial, remainder = divmod(polynomial, ring.s)
        rising.append(remainder)
    return rising[::-1]
