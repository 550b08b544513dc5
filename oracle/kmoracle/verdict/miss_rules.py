"""The rules for a gain whose poles miss: does rounding excuse it?

It does only if the gain is right to rounding as a whole (η, the backward error), and is not shown
to be wrong entry by entry (ω, the entrywise error).
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import arb, arb_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.rational import polynomial_with_roots, to_fraction
from kmoracle.arithmetic.scalars import Real, rounding_level
from kmoracle.bounds import discs, entrywise
from kmoracle.problem.request import requested_polynomial
from kmoracle.verdict import blocks, obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.obstacles import Obstacle
from kmoracle.verdict.ruling import Ground, Ruling, Verdict

# A change of each entry by ω is a backward error of at most 3ω in balanced coordinates too.
_BALANCED_LIMIT = 3 * entrywise.LIMIT


def rule(evidence: Evidence) -> Ruling:
    problem = evidence.problem
    stuck = _fixed_mode_left_out(evidence)
    if stuck:
        wider = obstacles.rounding_slots(problem, evidence.loop.A)
        if obstacles.unreachable(problem, evidence.reach, wider):
            return Ruling(Ground.UNREACHABLE, obstacle=stuck)
    refusal = obstacles.to_blocks(problem, lambda: evidence.reach)
    if refusal:
        return Ruling(Ground.MISS_INADMISSIBLE, obstacle=refusal)
    ruling = _rule_on_rounding(evidence)
    if ruling.verdict == Verdict.FAIL and _has_polynomial_to_rounding(evidence):
        return Ruling(Ground.COARSE_POLYNOMIAL)
    return replace(ruling, obstacle=stuck)


def _rule_on_rounding(evidence: Evidence) -> Ruling:
    fit = evidence.fit
    level = rounding_level(evidence.problem.n)
    if not fit.at_most(level) and not fit.above(level):
        fit.improve_lower_bound()
    if fit.above(level):
        return Ruling(Ground.BEYOND_ROUNDING)
    try:
        proof = evidence.entrywise
    except OutOfTime as error:
        return Ruling(Ground.UNCLEAR_ENTRIES, lateness=str(error))
    if proof and proof.size > _entrywise_limit(evidence):
        return Ruling(Ground.BEYOND_ENTRIES, entrywise=proof)
    within = fit.settle(level)
    if within is None:
        return Ruling(Ground.UNCLEAR_ROUNDING, entrywise=proof)
    if not within:
        return Ruling(Ground.BEYOND_ROUNDING, entrywise=proof)
    return Ruling(_ground_for_hidden_blocks(evidence), entrywise=proof)


def _entrywise_limit(evidence: Evidence) -> Real:
    """The ω beyond which rounding excuses no miss.

    Fast sampling puts the diagonal of A near 1, and a billionth of that can be much of the
    dynamics. So the limit shrinks with the poles' distance from 1, as far as rounding itself.
    """
    if not evidence.slots[0].origin:
        return entrywise.LIMIT
    speed = to_fraction(max(disc.coefficient_size[1] for disc in evidence.slots))
    limit = entrywise.LIMIT * min(Fraction(1), discs.FAST_SAMPLING * speed)
    return max(limit, rounding_level(evidence.problem.n))


def _ground_for_hidden_blocks(evidence: Evidence) -> Ground:
    """Units can hide longer blocks from η, and the bound on ω sees only the poles."""
    if evidence.loop.given:  # the products with E⁻¹ or C may cancel, so the limit does not hold
        return Ground.EXCUSED
    if not blocks.split_poles(evidence.problem) or evidence.balance is None:
        return Ground.EXCUSED
    within = blocks.fits_within(evidence.block_fit, evidence.problem, _BALANCED_LIMIT)
    if within is None:
        return Ground.UNCLEAR_BALANCED
    return Ground.EXCUSED if within else Ground.BEYOND_BALANCED


def _fixed_mode_left_out(evidence: Evidence) -> Obstacle | None:
    if _needs_no_other_reason(evidence):
        return None
    return obstacles.unreachable(evidence.problem, evidence.reach)


def _needs_no_other_reason(evidence: Evidence) -> bool:
    """Whether the gain fails as it is, and the costly search for fixed modes would find none."""
    if not evidence.fit.above(rounding_level(evidence.loop.n)) or evidence.enclosure is None:
        return False
    with suppress(OverflowError):
        if evidence.enclosure.seems_reachable(np.array(evidence.problem.B, float)):
            return True
    try:
        return evidence.reach.fixed is None
    except OutOfTime:
        return True


def _has_polynomial_to_rounding(evidence: Evidence) -> bool:
    """Whether the request is a rounded polynomial, and the loop's own is within that rounding.

    Rounding can move the roots of a polynomial by far more than the tolerance. The gain may then
    be right for the polynomial that was meant.
    """
    problem = evidence.problem
    polynomial = requested_polynomial(problem)
    if polynomial is None or not polynomial.is_rounded or not problem.tol:
        return False
    evidence.require_polynomial()
    kept = problem.poles[polynomial.degree :]
    errors = evidence.loop.charpoly - polynomial.monic() * polynomial_with_roots(kept)
    with balls.precision(128):
        # Each coefficient is a sum of products of roots, and was rounded against their sizes.
        natural = arb_poly.from_roots([-arb(disc.size[1]) for disc in evidence.slots])
        level = balls.real(rounding_level(problem.n))
        return all(abs(arb(errors[k])) <= level * natural[k] for k in range(problem.n))


def trace_miss(evidence: Evidence) -> Real:
    """A lower bound on how far the sum of the poles is off."""
    with balls.precision(64):
        return balls.lower(balls.real(evidence.loop.trace_gap()) * arb(evidence.loop.n).sqrt())


def trace_convicts(evidence: Evidence) -> bool:
    """Whether that is more than all the tolerances allow, and more than rounding explains."""
    loop = evidence.loop
    if loop.trace_gap() <= rounding_level(loop.n) * loop.scale.high:
        return False
    with balls.precision(64):
        allowed = sum(arb(disc.tolerance[1]) for disc in evidence.slots)
        return balls.real(trace_miss(evidence)) > allowed
