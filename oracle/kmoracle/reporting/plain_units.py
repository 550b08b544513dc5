"""What the last digits of E, C, a polynomial and kept modes come to in plain state feedback.

The proofs in `inexact_data` take A, B, F and all n poles. Ball arithmetic carries the units of any
other problem over to those. The new units allow more than the old ones did, so a proof that
nothing within them lands still holds.
"""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds.reduction import as_state_feedback
from kmoracle.problem.request import Problem, requested_polynomial, time_of


def carry_over(
    problem: Problem, units: Mapping[str, Matrix], budget: Budget
) -> tuple[Problem, Mapping[str, Matrix]] | None:
    """A plain problem with the same closed loop, and its units. None if they have no bound."""
    plain = as_state_feedback(problem, budget)
    if plain is problem and "polynomial" not in units:
        return problem, units
    with balls.precision(192):
        blurred = _blurred_loop(problem, units)
        if blurred is None:
            return None
        exact = {"A": plain.A, "B": plain.B, "F": plain.F}
        found = {name: _reach(ball, exact[name]) for name, ball in blurred.items()}
        listed = _listed_pole_units(problem, units)
        kept = _kept_pole_units(problem, blurred)
    if listed is None or kept is None:
        return None
    if any(x or y for x, y in (*listed, *kept)):
        found["poles"] = (*listed, *kept)
    try:
        # A new problem, since the reduced one would lead the proofs back to E and C.
        alone = Problem(plain.A, plain.B, plain.poles, plain.blocks, F=plain.F, time=time_of(plain))
    except InputError:  # dividing by E gave numbers beyond the limits
        return None
    return alone.replace(tol=problem.tol, atol=problem.atol), found


def _listed_pole_units(problem: Problem, units: Mapping[str, Matrix]) -> Matrix | None:
    count = len(problem.poles)
    polynomial = requested_polynomial(problem)
    if polynomial is None or "polynomial" not in units:
        return units.get("poles", ((0, 0),) * count)
    ball = _ball(polynomial.rows, units["polynomial"])
    if not polynomial.is_matrix:
        ball = _companion(ball.entries())
    unit = _eigenvalue_reach(ball)
    return None if unit is None else ((unit, 0),) * count


def _kept_pole_units(problem: Problem, blurred: Mapping[str, arb_mat]) -> Matrix | None:
    """The kept poles are modes of the plant, so they are as uncertain as it makes them."""
    count = problem.n - len(problem.poles)
    if count == 0 or "A" not in blurred:
        return ((0, 0),) * count
    unit = _eigenvalue_reach(blurred["A"])
    return None if unit is None else ((unit, 0),) * count


def _companion(coefficients: list[arb]) -> arb_mat:
    """The highest power comes first."""
    leading, *others = coefficients
    M = arb_mat(len(others), len(others))
    for k, coefficient in enumerate(others):
        M[0, k] = -coefficient / leading
        if k > 0:
            M[k, k - 1] = 1
    return M


def _ball(X: Matrix, units: Matrix | None) -> arb_mat:
    exact = arb_mat(rational.matrix(X))
    if units is None:
        return exact
    return exact + arb_mat(rational.matrix(units)) * arb(0, 1)


def _blurred_loop(problem: Problem, units: Mapping[str, Matrix]) -> dict[str, arb_mat] | None:
    """Balls around each of E⁻¹A, E⁻¹B and FC that is uncertain. None if E may be singular."""

    def blurred(name: str) -> arb_mat:
        return _ball(getattr(problem, name), units.get(name))

    found = {}
    for name in "AB":
        if name in units or "E" in units:
            found[name] = blurred(name)
    if problem.E is not None:
        try:
            found = {name: blurred("E").solve(X) for name, X in found.items()}
        except ZeroDivisionError:
            return None
    if "F" in units or "C" in units:
        found["F"] = blurred("F")
        if problem.C is not None:
            found["F"] *= blurred("C")
    return found


def _reach(ball: arb_mat, exact: Matrix | None) -> Matrix:
    assert exact is not None
    gaps = ball - arb_mat(rational.matrix(exact))
    return tuple(tuple(balls.upper(abs(x)) for x in row) for row in gaps.tolist())


def _eigenvalue_reach(A: arb_mat) -> Real | None:
    """How far apart the matching eigenvalues of two matrices in the ball can be.

    If Gershgorin's discs of X⁻¹AX are disjoint, each holds one eigenvalue of every such matrix.
    """
    n = A.nrows()
    try:
        vectors = np.linalg.eig(balls.approx_array(A))[1]
        X = acb_mat([[acb(complex(x)) for x in row] for row in vectors])
        D = X.solve(acb_mat(A) * X)
    except (np.linalg.LinAlgError, ZeroDivisionError):
        return None
    centres = [D[i, i].mid() for i in range(n)]
    radii = []
    for i, centre in enumerate(centres):
        off_diagonal = sum(abs(D[i, j]) for j in range(n) if j != i)
        radii.append(abs(D[i, i] - centre) + off_diagonal)
    for i in range(n):
        for j in range(i):
            if not abs(centres[i] - centres[j]) > radii[i] + radii[j]:
                return None
    if not all(radius.is_finite() for radius in radii):
        return None
    return 2 * Fraction(max(balls.upper(radius) for radius in radii))
