"""What can be proven when the numbers of a problem are known only to their last digits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from flint import arb

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds import entrywise
from kmoracle.bounds.entrywise import Freedom
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem
from kmoracle.problem.time_domain import FLOOR
from kmoracle.search import entrywise_error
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
