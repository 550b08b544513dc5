"""The three parts of Theorem 1, in exact arithmetic."""

import random
from typing import Any

import sympy

from kmoracle import (
    ParametricForm,
    Problem,
    Reader,
    exact_form,
    jordan,
    rational,
    recover_parameter,
)
from kmverify.claims.claim import HELD, Finding, Scope, claim, describe, planted, try_each
from kmverify.strategies.choices import Choices
from kmverify.strategies.parameter_draws import draw_parameter

ATTEMPTS = 3  # random parameters tried before a structure counts as out of reach
_SMALL_ATTEMPTS = 20  # the same for parameters with small entries, which are often singular


def gives_structure(problem: Problem, F: Any) -> bool:
    """Whether F is rational and A+BF has exactly the requested blocks, by ranks alone."""
    if not all(entry.is_Rational for entry in F):
        return False
    A = rational.matrix(problem.A)
    B = rational.matrix(problem.B)
    gain = rational.matrix(Reader().matrix(F, "F"))
    found = {
        root: list(sizes)
        for factor, sizes in jordan.structure(A + B * gain)
        for root in rational.gaussian_roots(factor)
    }
    return found == problem.blocks


def regular_form(problem: Problem, seed: int) -> ParametricForm | None:
    """The form at the first of a few random parameters whose det V is not zero."""
    forms = (exact_form(problem, seed=seed + attempt) for attempt in range(ATTEMPTS))
    return next((form for form in forms if form.determinant), None)


@claim("theorem-structure", "Theorem 1", HELD)
def _structure(scope: Scope) -> Finding:
    """If V is invertible, F = WV⁻¹ is real and gives exactly the requested Jordan blocks."""
    # Small entries, so that parameters near the singular set are tried as well.
    choose = Choices(random.Random(scope.seed).randint)
    tried = 0
    for problem in planted(scope):
        forms = (
            exact_form(problem, parameter=draw_parameter(choose, problem, True))
            for _ in range(_SMALL_ATTEMPTS)
        )
        form = next((form for form in forms if form.determinant), None)
        if form is None:
            continue
        tried += 1
        if not gives_structure(problem, form.F):
            found = {**describe(problem.without_gain()), "parameter": str(form.parameter.tolist())}
            return Finding(tried, "V is invertible, yet F does not give the structure.", found)
    return Finding(tried, "Each F was rational, and exact ranks gave the requested blocks.")


@claim("theorem-exhaustive", "Theorem 1", HELD)
def _exhaustive(scope: Scope) -> Finding:
    """Every real gain with the requested structure comes from some parameter."""

    def fault(problem: Problem) -> str | None:
        again = exact_form(problem, parameter=recover_parameter(problem).parameter)
        if again.determinant and sympy.ImmutableMatrix(problem.F) == again.F:
            return None
        return "The parameter read from this gain's Jordan chains does not give it back."

    return try_each(
        planted(scope),
        fault,
        "Each gain was built from invariant polynomials, not by the form. The parameter read from "
        "its chains gave it back exactly.",
    )


@claim("theorem-almost-all", "Theorem 1", HELD)
def _almost_all(scope: Scope) -> Finding:
    """For an admissible structure, V is invertible for almost every parameter."""

    def fault(problem: Problem) -> str | None:
        found = regular_form(problem, scope.seed)
        return None if found else f"det V = 0 for each of {ATTEMPTS} random parameters."

    return try_each(
        planted(scope),
        fault,
        "Each case had a parameter with det V ≠ 0 exactly. As det V is a polynomial in the "
        "parameter, its zeros then have measure zero for that case.",
    )
