"""From sympy formulas to quotients in one ring, with a variable for each family of atoms.

Atoms of one kind and base are whole powers of a single one: exp(-aT) and exp(-2aT) are E and E²,
and cos 2x is a polynomial in C = cos x and S = sin x. All real algebraic constants are polynomials
in one primitive element.
"""

from collections.abc import Iterable
from math import gcd, lcm, prod
from typing import Any

import sympy

from kmoracle.symbolic.rewriting import Atom, Kind, Rewriter
from kmoracle.symbolic.ring import Quotient, Ring, from_rational
from kmoracle.symbolic.signs import NotShown, Signs


def _common_unit(powers: list[Any]) -> Any:
    """The largest rational of which each power is a whole multiple.

    sympy's gcd_list will not do: it stops once it reaches 1, though a half may follow.
    """
    return sympy.Rational(gcd(*(x.p for x in powers)), lcm(*(x.q for x in powers)))


class Translation:
    """A ring that holds the given formulas. Calling it with one of them gives its quotient."""

    def __init__(self, formulas: Iterable[Any], signs: Signs) -> None:
        self.signs = signs
        self._rewriter = Rewriter(signs)
        for formula in formulas:
            self._rewriter.rewrite(formula)

        constants = []
        families: dict[tuple[Kind, Any], list[Atom]] = {}
        for atom in self._rewriter.placeholders:
            if atom.kind is Kind.CONSTANT:
                constants.append(atom)
            else:
                families.setdefault((atom.kind, atom.base), []).append(atom)

        turns = [kind for kind, _ in families if kind is Kind.TURN]  # each has two variables
        self.ring = Ring.with_room(1 + len(families) + len(turns))
        self._quotients: dict[Any, Quotient] = {sympy.I: self.ring.quotient(self.ring.j)}
        if constants:
            self._add_constants(constants)
        for (kind, base), atoms in families.items():
            self._add_family(kind, base, atoms)

    def __call__(self, formula: Any) -> Quotient:
        return self._quotient(self._rewriter.rewrite(formula))

    def parts(self) -> list[tuple[Any, Quotient]]:
        """Each formula that was rewritten on the way, with its quotient."""
        return [(part, self._quotient(new)) for part, new in self._rewriter.rewritten.items()]

    @property
    def divisors(self) -> list[Quotient]:
        """What the formulas divide by."""
        return [self._quotient(divisor) for divisor in dict.fromkeys(self._rewriter.divisors)]

    @property
    def domain(self) -> list[Any]:
        """What must be positive for functions such as log to be defined."""
        return self._rewriter.domain

    def _quotient(self, rewritten: Any) -> Quotient:
        if rewritten not in self._quotients:
            self._quotients[rewritten] = self._build(rewritten)
        return self._quotients[rewritten]

    def _build(self, rewritten: Any) -> Quotient:
        if rewritten.is_Rational:
            return self.ring.number(from_rational(rewritten))
        if rewritten.is_Add:
            return sum(map(self._quotient, rewritten.args), start=self.ring.number(0))
        if rewritten.is_Mul:
            return prod(map(self._quotient, rewritten.args), start=self.ring.number(1))
        if rewritten.is_Pow:
            return self._quotient(rewritten.base) ** int(rewritten.exp)
        raise NotShown("a formula divides by something that is always zero")  # sympy's zoo or nan

    def _define(self, atom: Atom, value: Quotient) -> None:
        self._quotients[self._rewriter.placeholders[atom]] = value

    def _add_constants(self, atoms: list[Atom]) -> None:
        numbers = [atom.base for atom in atoms]
        minimal, weights, expansions = sympy.primitive_element(numbers, ex=True, polys=True)
        element = self.ring.add_variable(sum(w * x for w, x in zip(weights, numbers, strict=True)))

        def in_element(coefficients: list[Any]) -> Any:
            rising = enumerate(reversed(coefficients))
            return sum((from_rational(c) * element**k for k, c in rising), start=0 * element)

        self.ring.add_relation(in_element(minimal.monic().all_coeffs()))
        for atom, coefficients in zip(atoms, expansions, strict=True):
            self._define(atom, self.ring.quotient(in_element(coefficients)))

    def _add_family(self, kind: Kind, base: Any, atoms: list[Atom]) -> None:
        ring = self.ring
        powers = [atom.power for atom in atoms]
        unit = _common_unit(powers)
        if kind is Kind.FREE:
            first = ring.quotient(ring.add_variable(base))
        elif kind is Kind.GROWTH:
            if max(powers) < 0:  # so that results are written in exp(-aT), as the problem was
                unit = -unit
            first = ring.quotient(ring.add_variable(sympy.exp(unit * base)))
        elif kind is Kind.TURN:
            cosine = ring.add_variable(sympy.cos(unit * base))
            sine = ring.add_variable(sympy.sin(unit * base))
            ring.add_relation(sine**2 + cosine**2 - 1)
            first = ring.quotient(cosine + ring.j * sine)
        else:
            degree = lcm(*(power.q for power in powers))
            unit = sympy.Rational(1, degree)
            first = self._add_root(base, degree)
        for atom in atoms:
            self._define(atom, first ** int(atom.power / unit))

    def _add_root(self, base: Any, degree: int) -> Quotient:
        """The root r of N/D. The variable is rD, since (rD)^d = N·D^(d-1) is monic."""
        ring = self.ring
        radicand = self(base)
        root = base ** sympy.Rational(1, degree)
        variable = ring.add_variable(root * ring.expression(radicand.bottom))
        power = ring.reduce(radicand.top * radicand.bottom ** (degree - 1))
        ring.add_relation(variable**degree - power)
        ring.radicands.append((variable, power))
        return ring.quotient(variable, radicand.bottom)
