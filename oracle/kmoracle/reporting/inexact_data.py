"""What can be proven when the numbers of a problem are known only to their last digits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds import combination, entrywise
from kmoracle.bounds.entrywise import Freedom
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem
from kmoracle.problem.time_domain import FLOOR
from kmoracle.search import entrywise_error
from kmoracle.search.first_order import MOST_TERMS, FirstOrder
from kmoracle.verdict.evidence import Evidence


def least_change(
    problem: Problem, units: Mapping[str, Matrix], pole_units: Sequence[Real], budget: Budget
) -> Real:
    """A lower bound on the multiple of the units by which the entries must change to land.

    ``units`` holds, for any of the problem's A, B and F, what each entry is uncertain by. Each
    pole may also be anywhere within its own unit. Above 1, nothing within the digits lands.
    """
    evidence = Evidence(problem, Loop.of(problem), budget)
    Z = entrywise.pencil(evidence.loop, {name: rational.matrix(X) for name, X in units.items()})
    proof = None
    with np.errstate(all="ignore"), suppress(OutOfTime):
        freedom, achieved = _freedom(evidence, pole_units), evidence.landing.achieved
        proof = entrywise_error.lower_bound(evidence.loop, Z, freedom, achieved, budget, 1)
    return proof.size if proof else 0


def trace_rules_out(problem: Problem, units: Mapping[str, Matrix]) -> bool:
    """A cheap proof that nothing within the units lands. They are for the problem's `numbers`.

    In a landing the poles add up to the requested sum, give or take their tolerances. The trace of
    A+BF changes by at most that of U_A + (|B| + U_B)(|F| + U_F) - |B||F|.
    """
    loop = Loop.of(problem)
    freedom = _freedom(Evidence(problem, loop, Budget()), _pole_units(problem, units))
    U = {name: rational.matrix(X) for name, X in units.items()}
    B, F = rational.magnitudes(loop.B), rational.magnitudes(loop.F)
    with balls.precision(128):
        reach = arb_mat(B + U.get("B", 0 * B)) * arb_mat(F + U.get("F", 0 * F)) - arb_mat(B * F)
        allowed = reach.trace() + sum(f.tolerance for f in freedom)
        allowed += arb_mat(U["A"]).trace() if "A" in U else 0
        return abs(arb_mat(loop.M).trace() - sum(balls.real(z.real) for z in loop.poles)) > allowed


def rules_out(problem: Problem, units: Mapping[str, Matrix], budget: Budget) -> bool:
    """Whether the polynomial at one point, or at all of them together, proves the same."""
    matrices = {name: X for name, X in units.items() if name != "poles"} or {"F": ((0,),)}
    pole_units, model = _pole_units(problem, units), FirstOrder(problem, units)
    if least_change(problem, matrices, pole_units, budget) > 1:
        return True
    if budget.remaining <= 0 or model.size * problem.n > MOST_TERMS:
        return False
    with np.errstate(all="ignore"):
        try:
            weights = model.dual()
        except np.linalg.LinAlgError:
            return False
    loop = Loop.of(problem)
    Z = entrywise.pencil(loop, {name: rational.matrix(X) for name, X in matrices.items()})
    freedom = _freedom(Evidence(problem, loop, budget), pole_units)
    return combination.refutes(loop, Z, freedom, weights, budget)


def _pole_units(problem: Problem, units: Mapping[str, Matrix]) -> list[Real]:
    return [Fraction(x) + Fraction(y) for x, y in units.get("poles", [(0, 0)] * problem.n)]


def _freedom(evidence: Evidence, units: Sequence[Real]) -> list[Freedom]:
    """The widest that each landing disc could be, around any pole within the unit."""
    problem, found = evidence.problem, []
    with balls.precision(192):
        poles, blur = [balls.point(z) for z in problem.poles], balls.real(max(units))
        largest = arb(max(disc.size[1] for disc in evidence.slots)) + blur
        floor = (balls.real(FLOOR) * largest).max(balls.real(problem.atol))
        for pole, disc, unit in zip(poles, evidence.slots, map(balls.real, units), strict=True):
            # Poles that the digits cannot tell apart may be one, and a small one may be zero.
            order = sum(not abs(pole - other) > 2 * blur for other in poles) if max(units) else 1
            size = (
                largest.max(1) if max(units) and not abs(pole) > unit else arb(disc.size[1]) + unit
            )
            tol = balls.real(problem.tol)
            radius, tolerance = (floor.max(size * x) for x in (tol.root(order), tol))
            if not max(units):
                radius, tolerance = disc.radius, arb(disc.tolerance[1])
            found.append(Freedom(*(x.upper() for x in (radius + unit, size, tolerance + unit))))
    return found
