"""The rules for Jordan blocks to working accuracy, in the order of docs/rules.md.

Less defective matrices are limits of more defective ones, so a small backward error cannot show
that the blocks are as long as requested. That takes a gap: every less defective structure (a
*rival*) must fit far worse than the requested one.

Here E is the least change of the loop M that gives it a structure, and η is ‖E‖ over the loop's
scale. A *fit* holds bounds on those. Asking it to `settle` a level makes it search for better ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.scalars import Real, Scalar, rounding_level
from kmoracle.bounds import discs, noise
from kmoracle.bounds.rank_bound import RankBound
from kmoracle.bounds.witness import NearbyGain, Witness
from kmoracle.distances import rivals
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.request import DEFAULT_TOL, Problem
from kmoracle.problem.spectrum import Structure, less_defective, with_blocks
from kmoracle.structure import rosenbrock

# The next three limits are independent of each other. The checker has its own copy of each.
# One fit is far worse than another if it needs this many times the change.
FAR_WORSE = 1000
# A change is more than a computed gain leaves behind if it is this many single roundings.
MANY_ROUNDINGS = 1000
# A gain dwarfs the plant if the loop's scale is this many times that of A and the poles.
_DWARFS = 1000

# The checker rounds its bounds a little more widely, so a limit is kept by this much.
_SAFELY = Fraction(99, 100)
# A change that moves a pole by up to this many times its tolerance is negligible there.
_NEGLIGIBLE = 10
# A change this many times below one rounding is beyond the search.
_UNREACHABLY_SMALL = 100


@dataclass(frozen=True)
class Comparison:
    """Whether the blocks hold. With no ``rival``, what is wrong or open is that they are longer."""

    holds: bool | None
    exclusions: tuple[RankBound, ...] = ()  # of every rival, if they hold
    rival: Structure | None = None
    witness: Witness | None = None  # that the rival fits
    nearby_gain: NearbyGain | None = None  # if a gap had to be sought in changes of the gain


@dataclass(frozen=True)
class _Rival:
    pole: Scalar  # whose blocks differ from the request's
    structure: Structure
    is_admissible: bool
    plant_noise: Real  # an inadmissible one counts only within this ‖E‖, the rounding of A


def compare(fit: BackwardError, indices: Sequence[int], problem: Problem) -> Comparison:
    """For a loop whose poles are within tolerance. ``indices`` are its controllability indices."""
    if not fit.loop.scale.high:
        return _compare_with_zero(fit)
    short_enough = _are_no_longer(fit, problem)
    if short_enough is not True:  # they are longer, or may be
        return Comparison(short_enough)
    exclusions: list[RankBound] = []
    unsettled = []
    for rival in _rivals(fit, indices, problem):
        proof = _exclusion(fit, rival, exclusions)
        if proof:
            if not any(proof is known for known in exclusions):
                exclusions.append(proof)
            continue
        witness = _conviction(fit, rival, problem)
        if witness:
            return Comparison(False, rival=rival.structure, witness=witness)
        unsettled.append(rival.structure)
    if unsettled:
        return Comparison(None, rival=unsettled[0])
    return Comparison(True, tuple(exclusions), nearby_gain=fit.gain_witness)


def _compare_with_zero(fit: BackwardError) -> Comparison:
    """The loop is exactly zero, so there is nothing to measure against."""
    ones = {pole: (1,) * sum(sizes) for pole, sizes in fit.structure.items()}
    if ones == fit.structure:
        return Comparison(True)
    return Comparison(None, rival=ones)


def fits_within(fit: BackwardError, problem: Problem, floor: Real) -> bool | None:
    """Whether η is within tol or the floor, allowing n·atol."""
    allowance = problem.n * Fraction(problem.atol) / Fraction(fit.loop.scale.low)
    return fit.settle(max(Fraction(problem.tol), Fraction(floor)) + allowance)


def split_poles(problem: Problem) -> list[Scalar]:
    """The poles for which several blocks are requested."""
    return [pole for pole, sizes in (problem.blocks or {}).items() if len(sizes) > 1]


def _are_no_longer(fit: BackwardError, problem: Problem) -> bool | None:
    """A pole with several blocks needs a small E.

    Against a large enough scale any coupling is within tol. So E must also be at the level of
    rounding, or not far worse than what the poles alone cost, or within tol of the pole itself.
    """
    split = split_poles(problem)
    if not split:
        return True
    near = fits_within(fit, problem, rounding_level(problem.n))
    if not near:
        return near
    scale = Fraction(fit.loop.scale.low)
    smallest_pole = min(_size(problem, pole) for pole in split)
    allowed = max(MANY_ROUNDINGS * noise.one_rounding(scale), Fraction(problem.tol) * smallest_pole)
    if fit.upper > allowed:
        fit.improve_lower_bound()
    allowed = max(allowed, FAR_WORSE * Fraction(fit.lower_for_poles))
    if fit.settle(allowed / scale):
        return True
    return None  # η is within tol, which is too small a fault to convict


def _rivals(fit: BackwardError, indices: Sequence[int], problem: Problem) -> Iterator[_Rival]:
    """One move away is enough, since a limit of a limit is a limit.

    An inadmissible structure is a rival only as far as rounding A could give it.
    """
    in_plant = noise.in_plant(problem, fit.loop)
    for pole in problem.blocks or ():
        if pole.imag < 0:
            continue
        for sizes in less_defective(fit.structure[pole]):
            structure = with_blocks(fit.structure, pole, sizes)
            if not rosenbrock.violation(indices, structure):
                yield _Rival(pole, structure, True, in_plant)
            elif in_plant:
                yield _Rival(pole, structure, False, in_plant)


def _exclusion(fit: BackwardError, rival: _Rival, known: list[RankBound]) -> RankBound | None:
    """Proof that the rival is far beyond the rounding of A and of F, and beyond the request."""
    if not rival.is_admissible:
        proofs = rivals.exclusions(fit, rival.pole, rival.structure, known, rival.plant_noise)
        return next(proofs, None)
    least = MANY_ROUNDINGS * noise.one_rounding(fit.loop.natural_size.high)
    least_gain_change = MANY_ROUNDINGS * noise.one_rounding(1)
    for proof in rivals.exclusions(fit, rival.pole, rival.structure, known, least):
        if proof.gain_change > least_gain_change and _has_gap(fit, proof):
            return proof
    return None


def _has_gap(fit: BackwardError, proof: RankBound) -> bool:
    """Whether the rival of this proof fits far worse than the request."""
    loop = fit.loop
    # The request's ‖E‖ must be strictly below the rival's over FAR_WORSE, hence the 1 more.
    level = proof.size / (FAR_WORSE + 1) / Fraction(loop.scale.high)
    gain_dwarfs_plant = loop.scale.low > _DWARFS * loop.natural_size.high
    if not fit.at_most(level) and gain_dwarfs_plant and _has_gap_in_gain(fit, proof):
        return True
    return bool(fit.settle(level))


def _has_gap_in_gain(fit: BackwardError, proof: RankBound) -> bool:
    """Where the gain dwarfs the plant, the two may be compared by the change of the gain.

    Most changes of such a loop are ones that no gain makes, and it answers to them far more.
    """
    near = fit.seek_nearby_gain()
    if near is None:
        return False
    # The request is reached by a change of the gain and then a small rest. Each is taken as a
    # share of what the rival needs of its kind, and together they must be far below 1.
    share = near.change / proof.gain_change + near.rest.size / proof.size
    return share < _SAFELY / FAR_WORSE


def _conviction(fit: BackwardError, rival: _Rival, problem: Problem) -> Witness | None:
    """The rival fits about as well as the request, and its E is negligible where the pole lives.

    In a sensitive loop, a change at the level of rounding can undo a coupling as large as the
    pole itself, so a rival fits even a correctly rounded gain. That must not convict.
    """
    tolerance = Fraction(max(problem.tol, DEFAULT_TOL)) * _size(problem, rival.pole)
    # This is an estimate. It only narrows what convicts, and the rival's fit is still proven.
    most = rivals.negligible_change(fit, rival.pole, _NEGLIGIBLE * tolerance)
    if not rival.is_admissible:
        most = min(most, rival.plant_noise * _SAFELY)
    if _UNREACHABLY_SMALL * most < noise.one_rounding(fit.loop.scale.high):
        return None
    contender = BackwardError(fit.loop, rival.structure, fit.free, fit.achieved, fit.budget)
    if not contender.at_most(_convicting_level(fit, most)):
        fit.improve_lower_bound()  # which raises the level too
    if contender.settle(_convicting_level(fit, most)):
        return contender.witness
    return None


def _convicting_level(fit: BackwardError, most: Real) -> Real:
    """The η within which a rival fits about as well as the request, with ‖E‖ at most ``most``."""
    scale = Fraction(fit.loop.scale.high)
    natural = fit.loop.natural_size.low
    change: Real = MANY_ROUNDINGS * noise.one_rounding(natural)
    if scale <= _DWARFS * natural:  # otherwise the request's own E says little
        change = max(change, FAR_WORSE * fit.lower)
    return min(change, most) / scale


def _size(problem: Problem, pole: Scalar) -> Fraction:
    """At most |λ|, in either time domain. A zero pole borrows the smallest other."""
    low, _ = rational.square_root(discs.squared_offsets(problem.poles)[pole])
    return rational.to_fraction(low)
