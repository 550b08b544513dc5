"""Which Jordan blocks a closed loop has to working accuracy.

Less defective matrices are limits of more defective ones, so a small backward error cannot show
that the blocks are as long as requested. That takes a gap: every less defective admissible
structure (a *rival*) must fit far worse than the requested one.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.scalars import EPS, Real, Scalar, rounding_level
from kmoracle.bounds import landing, rank_bound
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.rank_bound import Nullity, RankBound
from kmoracle.bounds.witness import Witness
from kmoracle.problem.request import DEFAULT_TOL, Problem, plant_is_rounded
from kmoracle.problem.spectrum import Structure, less_defective, nullity, with_blocks
from kmoracle.search import staircase
from kmoracle.search.backward_error import BackwardError
from kmoracle.structure import rosenbrock

GAP = 1000


@dataclass(frozen=True)
class Comparison:
    """``holds`` is True with ``exclusions``, False with a rival's ``witness``, or None."""

    holds: bool | None
    exclusions: tuple[RankBound, ...] = ()
    rival: Structure | None = None
    witness: Witness | None = None


def _gap_above(fit: BackwardError, at_best: bool = False) -> Real:
    """At least GAP·max(η, eps), as a size of E; ``at_best``, with a perfect witness."""
    return GAP * max(fit.lower if at_best else fit.upper, Fraction(EPS) * fit.loop.scale[1])


def plant_noise(problem: Problem, loop: Loop) -> Real:
    """At least 30·n·eps·‖A‖ if the plant looks rounded, and otherwise zero."""
    if not plant_is_rounded(problem):
        return 0
    with balls.precision(96):
        return rounding_level(loop.n) * balls.upper(balls.norm(arb_mat(loop.A)))


def _pole_size(problem: Problem, pole: Scalar) -> Real:
    with balls.precision(64):
        return balls.lower(arb(landing.discs(problem)[pole].squared_size).sqrt())


def rules_out_longer(given: BackwardError, judged: BackwardError, problem: Problem) -> bool:
    """Whether it is proven that no more defective structure fits far better than the request.

    Against a large enough scale, any coupling is within tol. So a pole with several blocks also
    needs E to be at the level of rounding, or within GAP of what the poles alone cost, in the given
    coordinates and in those where blocks are judged. In the given ones it is also enough that E is
    within tol of the pole itself.
    """
    split = [pole for pole, sizes in (problem.blocks or {}).items() if len(sizes) > 1]
    if not split:
        return True

    def allowed(fit: BackwardError) -> Fraction:
        size: Real = GAP * max(Fraction(EPS) * fit.loop.scale[0], fit.lower_for_poles)
        if fit is given and fit.upper > size:
            size = max(size, Fraction(problem.tol) * min(_pole_size(problem, z) for z in split))
        return Fraction(size) / Fraction(fit.loop.scale[0])

    for fit in (given, judged):
        if not fit.at_most(allowed(fit)):
            fit.raise_lower()
            if not fit.settle(allowed(fit)):
                return False
    return True


def compare(
    fit: BackwardError, given: Collection[Scalar], indices: Sequence[int], problem: Problem
) -> Comparison:
    """Prove that no rival fits about as well as the request, or that one does.

    It is enough to look one move away, since a limit of a limit is a limit. If the plant looks
    rounded, an inadmissible structure is a rival too, as far as rounding A could give it.
    """
    rivals = [
        (pole, with_blocks(fit.structure, pole, sizes))
        for pole in given
        if pole.imag >= 0
        for sizes in less_defective(fit.structure[pole])
    ]
    noise = plant_noise(problem, fit.loop)
    exclusions: list[RankBound] = []
    unsettled = None
    for pole, rival in rivals:
        if rosenbrock.violation(indices, rival):
            if not noise or _exclude(fit, pole, rival, exclusions, noise):
                continue
            witness = _rival_witness(fit, pole, rival, problem, noise * Fraction(99, 100))
        elif _exclude(fit, pole, rival, exclusions, _gap_above(fit)):
            continue
        elif not (witness := _rival_witness(fit, pole, rival, problem, math.inf)):
            if unsettled is None and _exclude(fit, pole, rival, [], _gap_above(fit, at_best=True)):
                fit.raise_lower()
                fit.lower_upper(max(Fraction(EPS), 3 * fit.lower / Fraction(fit.loop.scale[0])))
            if _exclude(fit, pole, rival, exclusions, _gap_above(fit)):
                continue
        if witness:
            return Comparison(False, rival=rival, witness=witness)
        unsettled = unsettled or rival
    return Comparison(None, rival=unsettled) if unsettled else Comparison(True, tuple(exclusions))


def _rival_witness(
    fit: BackwardError, pole: Scalar, rival: Structure, problem: Problem, most: Real
) -> Witness | None:
    """A witness that the rival fits about as well, if that shows the blocks to be the rival's.

    In a sensitive loop, a change at the level of rounding can undo a coupling as large as the
    pole itself, so a rival fits even a correctly rounded gain. A rival therefore convicts only if
    its E, magnified by the pole's spectral projector, is still negligible against the pole, and
    too small to have brought another pole's eigenvector over.
    """
    loop = fit.loop
    magnified, separation = staircase.approx_isolation(loop, pole, fit.structure[pole])
    negligible = min(
        10
        * Fraction(max(problem.tol, DEFAULT_TOL))
        * _pole_size(problem, pole)
        / Fraction(magnified),
        Fraction(separation) * loop.unit / 100,
        most,
    )
    if 100 * negligible < Fraction(EPS) * loop.scale[1]:
        return None

    def level() -> Real:
        eta = Fraction(fit.lower) / Fraction(loop.scale[1])
        return min(GAP * max(Fraction(EPS), eta), negligible / Fraction(loop.scale[1]))

    contender = BackwardError(loop, rival, fit.free, fit.achieved, fit.budget)
    if not contender.at_most(level()):
        fit.raise_lower()
        contender.settle(level())
    return contender.witness if contender.at_most(level()) else None


def _exclude(
    fit: BackwardError, pole: Scalar, rival: Structure, known: list[RankBound], needed: Real
) -> bool:
    """Show that some nullity which the rival needs is out of reach, and record the proof."""
    sizes = rival[pole]
    if any(
        proof.demand.pole == pole
        and proof.demand.nullity <= nullity(sizes, proof.demand.power)
        and proof.size > needed
        for proof in known
    ):
        return True
    for power in range(1, sizes[0] + 1):
        demand = Nullity(pole, power, nullity(sizes, power))
        if demand.nullity <= nullity(fit.structure[pole], power):
            continue
        wanted = float(min(needed, fit.loop.unit) / fit.loop.unit)
        value, link = rank_bound.estimate(fit.loop, demand, 10 * wanted)
        proof = rank_bound.prove(fit.loop, demand, link, fit.budget) if value > wanted else None
        if proof and proof.size > needed:
            known.append(proof)
            return True
    return False


def identify(
    fit: BackwardError, free: Collection[Scalar], indices: Sequence[int], problem: Problem
) -> Witness | None:
    """A witness for the least defective admissible blocks found to fit about as well as any."""
    if fit.witness is None:
        return None
    loop, free = fit.loop, [pole for pole in free if sum(fit.structure[pole]) > 1]
    tol, noise = problem.tol, plant_noise(problem, loop) if free else 0
    if not free or (list(indices) == [loop.n] and not noise):
        return fit.witness
    allowed = min(
        _gap_above(fit),
        max(
            10 * Fraction(tol) * loop.scale[1], 10 * fit.upper, GAP * Fraction(EPS) * loop.scale[1]
        ),
    )
    seen = [fit.witness.structure]
    for divisor in (1, 30, 1000):
        guess = staircase.deflate(
            loop, fit.structure, free, float(min(allowed / divisor / loop.unit, 1))
        )
        if guess.structure == fit.witness.structure:
            break
        most = min(allowed, noise) if rosenbrock.violation(indices, guess.structure) else allowed
        if most and guess.structure not in seen:
            seen.append(guess.structure)
            witness = staircase.witness(loop, guess, fit.budget)
            if witness and witness.size <= most:
                return witness
    return fit.witness
