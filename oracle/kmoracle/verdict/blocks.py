"""The rules for Jordan blocks to working accuracy, in the order of docs/verdict.md.

Less defective matrices are limits of more defective ones, so a small backward error cannot show
that the blocks are as long as requested. That takes a gap: every less defective structure (a
*rival*) must fit far worse than the requested one.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.scalars import EPS, Real, Scalar, rounding_level
from kmoracle.bounds import discs
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.rank_bound import RankBound
from kmoracle.bounds.witness import Witness
from kmoracle.problem.request import DEFAULT_TOL, Problem, plant_is_rounded
from kmoracle.problem.spectrum import Structure, less_defective, with_blocks
from kmoracle.search import rivals
from kmoracle.search.backward_error import BackwardError
from kmoracle.structure import rosenbrock

GAP = 1000
_EPS = Fraction(EPS)


@dataclass(frozen=True)
class Comparison:
    """Whether the blocks hold. With no ``rival``, what is wrong or open is that they are longer."""

    holds: bool | None
    exclusions: tuple[RankBound, ...] = ()  # of every rival, if they hold
    rival: Structure | None = None
    witness: Witness | None = None  # that the rival fits


def compare(fit: BackwardError, indices: Sequence[int], problem: Problem) -> Comparison:
    """For a loop whose poles land."""
    if not fit.loop.scale[1]:  # it is exactly zero, and there is nothing to measure against
        ones = {pole: (1,) * sum(sizes) for pole, sizes in fit.structure.items()}
        return Comparison(True) if ones == fit.structure else Comparison(None, rival=ones)
    if (short_enough := _are_no_longer(fit, problem)) is not True:
        return Comparison(short_enough)
    exclusions: list[RankBound] = []
    unsettled = None
    for pole, rival, noise in _rivals(fit, indices, problem):
        if proof := _exclusion(fit, pole, rival, noise, exclusions):
            exclusions += [] if any(proof is known for known in exclusions) else [proof]
        elif witness := _conviction(fit, pole, rival, noise, problem):
            return Comparison(False, rival=rival, witness=witness)
        else:
            unsettled = unsettled or rival
    return Comparison(None, rival=unsettled) if unsettled else Comparison(True, tuple(exclusions))


def fits_within(fit: BackwardError, problem: Problem, floor: Real) -> bool | None:
    """Whether η is within tol or the floor, allowing n·atol."""
    allowance = problem.n * Fraction(problem.atol) / Fraction(fit.loop.scale[0])
    return fit.settle(max(Fraction(problem.tol), Fraction(floor)) + allowance)


def split_poles(problem: Problem) -> list[Scalar]:
    return [pole for pole, sizes in (problem.blocks or {}).items() if len(sizes) > 1]


def _are_no_longer(fit: BackwardError, problem: Problem) -> bool | None:
    """A pole with several blocks needs a small E.

    Against a large enough scale any coupling is within tol. So E must also be at the level of
    rounding, or within GAP of what the poles alone cost, or within tol of the pole itself.
    """
    if not (split := split_poles(problem)):
        return True
    if not (near := fits_within(fit, problem, rounding_level(problem.n))):
        return near
    tol, scale = Fraction(problem.tol), Fraction(fit.loop.scale[0])
    plain = max(GAP * _EPS * scale, tol * min(_size(problem, pole) for pole in split))
    if fit.upper > plain:
        fit.raise_lower()
    return fit.settle(max(plain, GAP * fit.lower_for_poles) / scale) or None


def _rivals(
    fit: BackwardError, indices: Sequence[int], problem: Problem
) -> Iterator[tuple[Scalar, Structure, Real | None]]:
    """One move away is enough, since a limit of a limit is a limit.

    An inadmissible structure is a rival only as far as rounding A could give it. It comes with
    that size of E.
    """
    noise = plant_noise(problem, fit.loop)
    for pole in (pole for pole in problem.blocks or () if pole.imag >= 0):
        for sizes in less_defective(fit.structure[pole]):
            rival = with_blocks(fit.structure, pole, sizes)
            if not rosenbrock.violation(indices, rival):
                yield pole, rival, None
            elif noise:
                yield pole, rival, noise


def _exclusion(
    fit: BackwardError, pole: Scalar, rival: Structure, noise: Real | None, known: list[RankBound]
) -> RankBound | None:
    """The rival is GAP times beyond the rounding of A and of F, and beyond the request."""
    if noise:
        return next(rivals.exclusions(fit, pole, rival, known, noise), None)
    proofs = rivals.exclusions(fit, pole, rival, known, GAP * _EPS * fit.loop.natural_size[1])
    return next((x for x in proofs if x.gain_change > GAP * _EPS and _has_gap(fit, x)), None)


def _has_gap(fit: BackwardError, proof: RankBound) -> bool:
    """Where the gain dwarfs the plant, the two may be compared by the change of the gain.

    Most changes of such a loop are ones that no gain makes, and it answers to them far more.
    """
    loop = fit.loop
    level = proof.size / (GAP + 1) / Fraction(loop.scale[1])
    if not fit.at_most(level) and loop.scale[0] > GAP * loop.natural_size[1]:
        near = fit.nearby_gain
        if near and near.change / proof.gain_change + near.rest.size / proof.size < 0.99 / GAP:
            return True
    return bool(fit.settle(level))


def _conviction(
    fit: BackwardError, pole: Scalar, rival: Structure, noise: Real | None, problem: Problem
) -> Witness | None:
    """The rival fits within GAP of the request, and its E is negligible where the pole lives.

    In a sensitive loop, a change at the level of rounding can undo a coupling as large as the
    pole itself, so a rival fits even a correctly rounded gain. That must not convict.
    """
    loop, scale = fit.loop, Fraction(fit.loop.scale[1])
    harmless = 10 * Fraction(max(problem.tol, DEFAULT_TOL)) * _size(problem, pole)
    most = min(
        rivals.negligible_change(fit, pole, harmless), (noise or math.inf) * Fraction(99, 100)
    )
    if 100 * most < _EPS * scale:
        return None

    def level() -> Real:
        eta = fit.lower if scale <= GAP * loop.natural_size[0] else 0
        return min(GAP * max(_EPS * loop.natural_size[0], eta), most) / scale

    contender = BackwardError(loop, rival, fit.free, fit.achieved, fit.budget)
    if not contender.at_most(level()):
        fit.raise_lower()
    return contender.witness if contender.settle(level()) else None


def identify(
    fit: BackwardError, free: Collection[Scalar], indices: Sequence[int], problem: Problem
) -> Witness | None:
    """A witness for the least defective admissible blocks found to fit about as well as any."""
    loop, free = fit.loop, [pole for pole in free if sum(fit.structure[pole]) > 1]
    noise = plant_noise(problem, loop) if free else 0
    if fit.witness is None or not free or (list(indices) == [loop.n] and not noise):
        return fit.witness
    if rosenbrock.violation(indices, fit.witness.structure) is None and all(
        fit.witness.structure[pole][0] == 1 for pole in free
    ):
        return fit.witness
    near = max(10 * Fraction(problem.tol) * loop.scale[1], 10 * fit.upper)
    allowed = max(min(GAP * fit.upper, near), GAP * _EPS * loop.scale[1])
    for witness in rivals.least_defective(fit, free, allowed):
        admissible = not rosenbrock.violation(indices, witness.structure)
        if witness.size <= allowed and (admissible or witness.size < noise):
            return witness
    return fit.witness


def plant_noise(problem: Problem, loop: Loop) -> Real:
    """At least 30·n·eps·‖A‖ if the plant looks rounded, and otherwise zero."""
    if not plant_is_rounded(problem):
        return 0
    with balls.precision(96):
        return rounding_level(loop.n) * balls.upper(balls.norm(arb_mat(loop.A)))


def _size(problem: Problem, pole: Scalar) -> Fraction:
    return rational.to_fraction(discs.slots(problem)[problem.poles.index(pole)].size[0])
