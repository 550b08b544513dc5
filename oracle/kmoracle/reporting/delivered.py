"""Finding the blocks that a gain delivers. The verdict is in, and none of this changes it."""

from collections.abc import Collection
from contextlib import suppress
from fractions import Fraction

from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.scalars import Scalar, rounding_level
from kmoracle.bounds import noise
from kmoracle.bounds.witness import Witness
from kmoracle.distances import rebuilding, rivals
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.spectrum import is_within
from kmoracle.structure import rosenbrock
from kmoracle.verdict.blocks import FAR_WORSE, MANY_ROUNDINGS, split_poles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling

_SAME_ORDER = 10  # a change this many times another, or tol, is of about its size

# On these grounds the loop lacks the requested structure, but may have the poles with other blocks.
_WITH_OTHER_BLOCKS = (
    Ground.LANDS_INADMISSIBLE,
    Ground.MISS_INADMISSIBLE,
    Ground.BLOCKS_LONGER,
    Ground.BLOCKS_MAYBE_LONGER,
    Ground.BEYOND_ROUNDING,
    Ground.BEYOND_BALANCED,
)


def find(evidence: Evidence, ruling: Ruling) -> Witness | None:
    """A nearby matrix with the delivered blocks, in the coordinates of `Evidence.block_fit`."""
    # The rules stop once they know, and the report's backward error should be sharper than that.
    if ruling.ground == Ground.LANDS:
        evidence.fit.settle(_near(evidence))
    if ruling.ground == Ground.BEYOND_ROUNDING:
        evidence.fit.improve_lower_bound()
    with suppress(OutOfTime):
        if ruling.ground in (Ground.LANDS, Ground.EXCUSED):
            return _with_requested_blocks(evidence)
        if ruling.ground in _WITH_OTHER_BLOCKS:
            return _with_other_blocks(evidence)
    if ruling.ground == Ground.BLOCKS_SHORTER:
        assert ruling.comparison and ruling.comparison.witness
        return _at_least_as_short(evidence, ruling.comparison.witness)
    return None


def _near(evidence: Evidence) -> Fraction:
    return max(Fraction(evidence.problem.tol), rounding_level(evidence.problem.n))


def _with_requested_blocks(evidence: Evidence) -> Witness | None:
    fit = evidence.block_fit
    if not fit.free:
        return fit.witness
    return _least_defective(evidence, fit, fit.free)


def _with_other_blocks(evidence: Evidence) -> Witness | None:
    if not split_poles(evidence.problem) or not evidence.open_fit.at_most(_near(evidence)):
        return None
    return _least_defective(evidence, evidence.open_fit, evidence.open_fit.free)


def _at_least_as_short(evidence: Evidence, rival: Witness) -> Witness:
    """The rival that convicted is one move from the request, and the truth may be farther."""
    with suppress(OutOfTime):
        least = _least_defective(evidence, evidence.open_fit, evidence.block_fit.structure)
        if least and is_within(least.structure, rival.structure):
            return least
    return rival


def _least_defective(
    evidence: Evidence, fit: BackwardError, poles: Collection[Scalar]
) -> Witness | None:
    """The shortest admissible blocks for these poles that are found to fit about as well as any."""
    loop = fit.loop
    indices = evidence.reach.indices
    free = [pole for pole in poles if sum(fit.structure[pole]) > 1]
    if fit.witness is None or not free:
        return fit.witness
    in_plant = noise.in_plant(evidence.problem, loop)
    if list(indices) == [loop.n] and not in_plant:  # one input gives one block for each pole
        return fit.witness
    is_diagonal = all(fit.witness.structure[pole][0] == 1 for pole in free)
    if is_diagonal and not rosenbrock.violation(indices, fit.witness.structure):
        return fit.witness
    near = _SAME_ORDER * max(Fraction(evidence.problem.tol) * loop.scale.high, fit.upper)
    rounding = MANY_ROUNDINGS * noise.one_rounding(loop.scale.high)
    allowed = max(min(FAR_WORSE * fit.upper, near), rounding)
    for witness in rivals.least_defective(fit, free, allowed):
        admissible = not rosenbrock.violation(indices, witness.structure)
        if witness.size <= allowed and (admissible or witness.size < in_plant):
            return witness
    return fit.witness


def sharpened(
    evidence: Evidence, found: Witness | None, digits: int
) -> tuple[Bounds, Witness | None]:
    """The backward error and the witness of the delivered blocks, both to this many digits."""
    fit = evidence.fit
    level = Fraction(1, 10**digits)
    is_shared = found is not None and found is fit.witness
    if found and not is_shared:
        found = _sharpened_witness(evidence, found, level)
    fit.tighten(level)
    if is_shared:
        found = fit.witness
    return evidence.loop.relative(fit.lower, fit.upper, fine=True), found


def _sharpened_witness(evidence: Evidence, found: Witness, level: Fraction) -> Witness | None:
    """A better witness for the same blocks, which also bounds the backward error if it may."""
    budget = evidence.budget
    own = BackwardError(evidence.block_fit.loop, found.structure, (), [], budget, known=found)
    own.tighten(level, lower=False)
    if own.witness and is_within(own.witness.structure, evidence.fit.structure):
        in_given_units = rebuilding.in_given_units(
            evidence.loop, own.witness, evidence.scaling, budget
        )
        evidence.fit.offer(in_given_units)
    return own.witness
