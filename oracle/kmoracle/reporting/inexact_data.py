"""What can be proven when the numbers of a plain problem are known only to their last digits.

``units`` holds what each entry of A, B and F may be off by, and for each pole what its real and its
imaginary part may be. A name that is left out is exact.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from kmoracle.arithmetic import balls, costs, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds import combination, discs, entrywise
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.entrywise import Freedom, Pencil
from kmoracle.bounds.loop import Loop
from kmoracle.distances import entrywise_error
from kmoracle.problem.request import Problem
from kmoracle.problem.time_domain import FLOOR
from kmoracle.search.first_order import FirstOrder
from kmoracle.verdict.evidence import Evidence

_BITS = 192


def least_change(
    problem: Problem, units: Mapping[str, Matrix], pole_units: Sequence[Real], budget: Budget
) -> Real:
    """A lower bound on the multiple of the units by which the matrices must change to land.

    Each pole may be anywhere within its own unit. Above 1, nothing within the digits lands.
    """
    loop = Loop.of(problem)
    Z = _pencil(loop, units)
    freedom = _freedom(problem, pole_units)
    try:
        with np.errstate(all="ignore"):
            achieved = Evidence(problem, loop, budget).landing.achieved
            proof = entrywise_error.lower_bound(loop, Z, freedom, achieved, budget, enough=1)
    except OutOfTime:
        return 0
    return 0 if proof is None else proof.size


def trace_rules_out(problem: Problem, units: Mapping[str, Matrix]) -> bool:
    """A cheap proof that nothing within the units lands.

    In a landing the poles add up to the requested sum, give or take their tolerances. The trace of
    A+BF changes by at most that of U_A + (|B| + U_B)(|F| + U_F) - |B||F|.
    """
    loop = Loop.of(problem)
    freedom = _freedom(problem, _pole_units(problem, units))
    U = {name: rational.matrix(X) for name, X in units.items()}
    B = rational.magnitudes(loop.B)
    F = rational.magnitudes(loop.F)
    with balls.precision(_BITS):
        widest = arb_mat(B + U.get("B", 0 * B)) * arb_mat(F + U.get("F", 0 * F))
        allowed = (widest - arb_mat(B * F)).trace() + sum(pole.tolerance for pole in freedom)
        if "A" in U:
            allowed += arb_mat(U["A"]).trace()
        requested = sum(balls.real(pole.real) for pole in loop.poles)
        return abs(arb_mat(loop.M).trace() - requested) > allowed


def rules_out(problem: Problem, units: Mapping[str, Matrix], budget: Budget) -> bool:
    """Whether the polynomial at one point, or at all of them together, proves the same."""
    pole_units = _pole_units(problem, units)
    if least_change(problem, units, pole_units, budget) > 1:
        return True
    model = FirstOrder(problem, units)
    if budget.expired or model.size * problem.n > costs.MOST_FIRST_ORDER_TERMS:
        return False
    try:
        with np.errstate(all="ignore"):
            weights = model.dual()
    except np.linalg.LinAlgError:
        return False
    loop = Loop.of(problem)
    freedom = _freedom(problem, pole_units)
    return combination.refutes(loop, _pencil(loop, units), freedom, weights, budget)


def _pencil(loop: Loop, units: Mapping[str, Matrix]) -> Pencil:
    matrices = {name: rational.matrix(X) for name, X in units.items() if name != "poles"}
    return entrywise.pencil(loop, matrices)


def _pole_units(problem: Problem, units: Mapping[str, Matrix]) -> list[Real]:
    """How far each pole may be from the one that is shown."""
    if "poles" not in units:
        return [0] * problem.n
    return [Fraction(x) + Fraction(y) for x, y in units["poles"]]


def _freedom(problem: Problem, units: Sequence[Real]) -> list[Freedom]:
    """How far a landing may leave each pole, whichever request within the units was meant."""
    slots = discs.slots(problem)
    with balls.precision(_BITS):
        if not any(units):
            return [_of_exact_pole(disc) for disc in slots]
        return _of_uncertain_poles(problem, slots, [balls.real(unit) for unit in units])


def _of_exact_pole(disc: Disc) -> Freedom:
    """Roots that are each within their tolerance land too, so the tighter drift would not do."""
    size = arb(disc.coefficient_size[1])
    return Freedom(disc.radius.upper(), size.upper(), arb(disc.tolerance[1]).upper(), disc.origin)


def _of_uncertain_poles(problem: Problem, slots: list[Disc], units: list[arb]) -> list[Freedom]:
    """The widest that each disc could be around a pole within its unit, and that unit besides.

    A pole's size and its distance from the origin move no more than the pole does. A margin can
    only narrow a disc, and a drift is at most the tolerance, so neither is needed here.
    """
    poles = [balls.point(pole) for pole in problem.poles]
    blur = max(unit.upper() for unit in units)
    largest = arb(max(disc.size[1] for disc in slots)) + blur
    farthest = arb(max(disc.coefficient_size[1] for disc in slots)) + blur
    floor = (balls.real(FLOOR) * largest).max(balls.real(problem.atol))
    tol = balls.real(problem.tol)
    found = []
    for pole, disc, unit in zip(poles, slots, units, strict=True):
        # Poles that the digits cannot tell apart may be one repeated pole.
        order = len([other for other in poles if not abs(pole - other) > 2 * blur])
        size = arb(disc.size[1]) + unit
        offset = arb(disc.coefficient_size[1]) + unit
        if not abs(pole - disc.origin) > unit:  # it may be there, and then borrows from another
            size = largest.max(1)
            offset = farthest.max(1)
        radius = floor.max(size * tol.root(order)) + unit
        tolerance = floor.max(size * tol) + unit
        found.append(Freedom(radius.upper(), offset.upper(), tolerance.upper(), disc.origin))
    return found
