"""The rules for a gain whose poles land: are the blocks those requested, and is it stable?"""

import math

from flint import arb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import to_fmpq
from kmoracle.arithmetic.scalars import Scalar, rounding_level
from kmoracle.bounds import discs, landing, noise, regions
from kmoracle.problem.request import plant_is_rounded, time_of
from kmoracle.structure import rosenbrock
from kmoracle.verdict import blocks, obstacles
from kmoracle.verdict.blocks import Comparison
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling


def rule(evidence: Evidence) -> Ruling:
    problem = evidence.problem
    obstacle = obstacles.to_blocks(problem, lambda: evidence.reach)
    if obstacle:
        excused = _rounding_admits_blocks(evidence)
        if excused is None:
            return Ruling(Ground.LANDS_UNCLEAR_ADMISSIBLE, obstacle=obstacle)
        if not excused:
            return Ruling(Ground.LANDS_INADMISSIBLE, obstacle=obstacle)
    comparison = None
    if any(sum(sizes) > 1 for sizes in (problem.blocks or {}).values()):
        comparison = blocks.compare(evidence.block_fit, evidence.reach.indices, problem)
        fault = _fault_of_blocks(evidence, comparison)
        if fault:
            return Ruling(fault, comparison=comparison)
    if slow_pole_that_crosses(evidence) is not None:
        return Ruling(Ground.SLOW_POLE_CROSSES, comparison=comparison)
    return Ruling(Ground.LANDS, obstacle=obstacle, comparison=comparison)


def _rounding_admits_blocks(evidence: Evidence) -> bool | None:
    """A plant that was rounded may have lost the structure that admits the blocks."""
    if not plant_is_rounded(evidence.problem):
        return False
    return evidence.block_fit.settle(rounding_level(evidence.problem.n))


def _fault_of_blocks(evidence: Evidence, found: Comparison) -> Ground | None:
    if found.holds is not None and _depends_on_units(evidence, found):
        return Ground.BLOCKS_DEPEND_ON_UNITS
    if found.holds:
        return None
    if found.rival is None and found.holds is None:
        return Ground.BLOCKS_MAYBE_LONGER
    if found.rival is None:
        return Ground.BLOCKS_LONGER
    if _rival_convicts(evidence, found):
        return Ground.BLOCKS_SHORTER
    return Ground.BLOCKS_MAYBE_SHORTER


def _rival_convicts(evidence: Evidence, found: Comparison) -> bool:
    """Blocks that the fixed modes rule out convict only if rounding of the plant gives them."""
    rival = found.witness
    if rival is None:
        return False
    fixed = obstacles.exact_fixed_blocks(evidence.problem, evidence.reach)
    if not fixed or not rosenbrock.violation(evidence.reach.indices, rival.structure, fixed):
        return True
    return rival.size < noise.in_plant(evidence.problem, evidence.block_fit.loop)


def _depends_on_units(evidence: Evidence, found: Comparison) -> bool:
    """Whether a coupling that the units have made small, or large, decided the comparison.

    What is at the level of rounding in the caller's own units is taken for none.
    """
    fit = evidence.block_fit
    if found.holds:
        coupling = fit.upper
    elif found.witness:
        coupling = found.witness.size
    else:
        coupling = math.inf
    if coupling <= rounding_level(fit.loop.n) * fit.loop.scale.low:
        return False
    if evidence.canonical_fit is None:
        return False
    other = blocks.compare(evidence.canonical_fit, evidence.reach.indices, evidence.problem)
    fails_there = other.holds is False
    fails_here = found.holds is False
    return fails_there != fails_here


def slow_pole_that_crosses(evidence: Evidence) -> Scalar | None:
    """A pole that comes out unstable, and whose margin lies between rounding and the floor.

    Such a margin may be noise on a marginal pole, or may be meant.
    """
    time = time_of(evidence.problem)
    if time is None:
        return None
    largest = max(disc.size[1] for disc in evidence.slots)
    rounding = largest * to_fmpq(rounding_level(evidence.problem.n))
    for disc, root in zip(evidence.slots, evidence.landing.roots, strict=True):
        if disc.side:  # it has landed on its side
            continue
        room = discs.margin(disc.centre, time)
        if room is None or room[0] <= rounding:
            continue
        with balls.precision(landing.BITS):
            if regions.stability_margin(root, time) < -arb(rounding):
                return disc.centre
    return None
