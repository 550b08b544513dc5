"""Whether the closed loop is stable in the problem's time domain, where that can be proven."""

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.bounds import confinement, discs, landing, noise, regions
from kmoracle.problem.request import cut_numbers, time_of
from kmoracle.roots.enclosure import Root
from kmoracle.structure import stability
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling


def is_stable(evidence: Evidence, ruling: Ruling) -> bool | None:
    problem = evidence.problem
    time = time_of(problem)
    if time is None:
        return None
    # An irrational pole on the boundary was cut to one side of it, so then the loop must tell.
    if ruling.is_exact and not cut_numbers(problem):
        return all(discs.margin(pole, time) for pole in problem.poles)
    roots = ruling.placing.roots if ruling.placing else evidence.landing.roots
    stable = _are_stable(evidence, roots, time)
    if stable and ruling.ground == Ground.ROUNDING_MAY_CROSS and _asks_stability_alone(evidence):
        return None
    return stable


def _asks_stability_alone(evidence: Evidence) -> bool:
    region = evidence.problem.region
    return region is not None and not (region.decay or region.damping or region.radius)


def _are_stable(evidence: Evidence, roots: list[Root], time: str) -> bool | None:
    budget = evidence.budget.renewed()
    try:
        blur = confinement.blur(noise.of_cut(evidence.problem, evidence.loop), budget)
    except OutOfTime:
        return None
    if blur:
        with balls.precision(landing.BITS):
            roots = [Root(root.widened(blur)) for root in roots]
    with balls.precision(landing.BITS):
        sides = {regions.is_stable(root, time) for root in roots}
    if False in sides:
        return False
    if None not in sides:
        return True
    if blur or not budget.affords(costs.stability_test(evidence.loop.charpoly_seconds())):
        return None
    return stability.is_stable(evidence.loop.charpoly, time)
