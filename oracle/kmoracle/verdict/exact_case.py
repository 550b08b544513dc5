"""Closed loops that have the requested poles exactly, whose blocks are then a matter of ranks."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.arrays import transpose
from kmoracle.arithmetic.scalars import Real, Scalar, looks_rounded, rounding_level
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem, cut_numbers
from kmoracle.problem.spectrum import Structure
from kmoracle.structure import jordan


def matrices_are_exact(problem: Problem) -> bool:
    return set(cut_numbers(problem)) <= {"poles"}


def _factors(problem: Problem) -> dict[Scalar, fmpq_poly] | None:
    """The minimal polynomial of each pole, as the caller meant it; None if one has none."""
    meant = cut_numbers(problem).get("poles", {})
    factors = {pole: rational.minimal_polynomial(pole) for pole in problem.poles}
    for pole, expression in meant.items():
        import sympy

        try:
            found = sympy.minimal_polynomial(expression, polys=True).monic().all_coeffs()
        except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
            return None
        factors[pole] = fmpq_poly([fmpq(int(c.p), int(c.q)) for c in reversed(found)])
    return factors


def blocks(problem: Problem, loop: Loop) -> Structure | None:
    """The exact blocks of M if it has exactly the requested poles."""
    if not matrices_are_exact(problem):
        return None
    if not cut_numbers(problem) and loop.charpoly != loop.target:
        return None
    factors, count = _factors(problem), Counter(problem.poles)
    if factors is None:
        return None
    structure: Structure = {}
    product = fmpq_poly([1])
    groups: dict[str, list[Scalar]] = {}
    for pole in count:
        groups.setdefault(str(factors[pole]), []).append(pole)
    for roots in groups.values():
        factor, multiplicity = factors[roots[0]], count[roots[0]]
        if [count[root] for root in roots] != [multiplicity] * factor.degree():
            return None
        product *= factor**multiplicity
    if product != loop.charpoly:
        return None
    for roots in groups.values():
        sizes = jordan.blocks_of_factor(loop.M, factors[roots[0]], count[roots[0]])
        structure.update(dict.fromkeys(roots, sizes))
    return {pole: structure[pole] for pole in count}


def _is_rounded(x: Real) -> bool:
    """As a float64, or as a longer binary number such as mpmath's."""
    top, bottom = x.as_integer_ratio()
    return looks_rounded(x) or (bottom > 1 and bottom.bit_count() == 1 and abs(top) > 2**53)


def rounding_in_loop(loop: Loop) -> Fraction:
    """How far rounding can have moved M: 30·n·eps times its largest term that looks rounded.

    With A = [[0, 0.1], [0, 0]] and B = 3I, the correctly rounded gain for M = 0 leaves 1e-18 in the
    corner. That M is exactly one block of size 2, and no float64 gain does better.
    """
    if loop.given:  # its terms are not those that were rounded
        entries = (rational.to_fraction(x) for X in loop.given.values() for x in X.entries())
        return rounding_level(loop.n) * Fraction(loop.scale[0]) * any(map(_is_rounded, entries))

    def largest(values: Iterable[Any], rounded: bool) -> Fraction:
        return Fraction(max((abs(x) for x in values if not rounded or _is_rounded(x)), default=0))

    A, B, F = map(rational.to_rows, (loop.A, loop.B, loop.F))
    terms = [largest(row, True) for row in A]
    for column, row in zip(transpose(B), F, strict=True):
        terms += [largest(column, first) * largest(row, not first) for first in (True, False)]
    return rounding_level(loop.n) * max(terms)
