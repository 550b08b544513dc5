"""Floats among formulas: the roots that their rounding has split, and what to say about them."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show
from kmoracle.parametric.number_field import to_sympy
from kmoracle.problem.polynomial import Polynomial
from kmoracle.problem.rounding import looks_rounded
from kmoracle.symbolic.statement import Statement

_MOST_NAMED = 3  # floats in a note


def with_merged_roots(written: Statement) -> tuple[Statement, str] | None:
    """A request in rounded numbers as the poles that a `Problem` makes of it, and those in words.

    None unless rounding has split a repeated root.
    """
    rows = written.model or [written.polynomial]
    if written.poles or not all(x.is_Rational or x.is_Float for row in rows for x in row):
        return None
    polynomial = Polynomial(tuple(tuple(map(_fraction, row)) for row in rows))
    if not polynomial.is_rounded:
        return None
    try:
        modes = polynomial.modes(written.tol)
    except InputError:  # its roots are too close to tell apart, so it stands as it is
        return None
    merged = dict.fromkeys(mode.value for mode in modes if mode.value != mode.own)
    if not merged:
        return None
    values = [mode.value for mode in modes]
    poles = [to_sympy(value, {}) for value in values]
    words = ", ".join(f"{show(pole)} ({values.count(pole)} times)" for pole in merged)
    return replace(written, poles=poles, pole_names=values, polynomial=[], model=[]), words


def advice(written: Statement) -> tuple[str, ...]:
    """A note that names the shortest few of the rounded floats, if the statement holds any."""
    numbers = sympy.Tuple(*written.formulas()).atoms(sympy.Float, sympy.Rational)
    fractions = [abs(_fraction(number)) for number in numbers]
    rounded = [x for x in fractions if x.denominator > 1 and looks_rounded(x)]
    if not rounded:
        return ()
    texts = sorted((repr(float(sympy.Rational(x))) for x in sorted(set(rounded))), key=len)
    return (
        f"A float ({', '.join(texts[:_MOST_NAMED])}) counts as its exact binary value, which makes "
        f'long fractions. Write an entry as "{texts[0]}", or use sympy.Rational("{texts[0]}") in '
        "a formula.",
    )


def _fraction(number: Any) -> Fraction:
    exact = sympy.Rational(number)
    return Fraction(exact.p, exact.q)
