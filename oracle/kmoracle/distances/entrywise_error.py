"""A lower bound on the entrywise error ω: the best that a few proposed points prove."""

import math
from collections.abc import Sequence

from flint import acb

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.bounds import entrywise
from kmoracle.bounds.entrywise import EntrywiseBound, Freedom, Pencil
from kmoracle.bounds.loop import Loop
from kmoracle.search.entrywise_points import Proposal, Scout

_PROOFS = 3  # of the best proposals. More than one, because float64 can misjudge a point.


def lower_bound(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    achieved: Sequence[acb],
    budget: Budget,
    enough: float = math.inf,
) -> EntrywiseBound | None:
    """The best of a few proofs. ``achieved`` holds the eigenvalue matched to each pole.

    A search that was cut short and convicts nobody raises OutOfTime, so that it excuses nobody.
    """
    one_proof = costs.ball_inverse(Z.size, 128, is_complex=True)
    budget.require(loop.charpoly_seconds() + one_proof, "the entrywise bound")
    proposals, cut_short = _proposals(Scout(loop, Z, freedom, achieved), Z.size, budget)
    proposals.sort(key=lambda proposal: -proposal.score)
    best = None
    for proposal in proposals[:_PROOFS]:
        if best and best.size > min(enough, proposal.score / 2):
            break
        choice = (proposal.point, proposal.vector, proposal.direction)
        try:
            best = _better(best, entrywise.prove(loop, Z, freedom, choice, budget))
        except OutOfTime:
            cut_short = True
        if _convicts(best) and budget.expired:
            break
    if cut_short and not _convicts(best):
        raise OutOfTime("the budget did not show whether rounding explains it entry by entry")
    return best


def _proposals(scout: Scout, size: int, budget: Budget) -> tuple[list[Proposal], bool]:
    """Those that promise a bound, and whether time ran out before every point was scored."""
    candidates = scout.candidates()
    may_overrun = not budget.affords(costs.entrywise_scores(size, len(candidates)))
    proposals: list[Proposal] = []
    for candidate in candidates:
        if may_overrun and budget.expired and proposals:
            return proposals, True
        if proposal := scout.propose(candidate):
            proposals.append(proposal)
    return proposals, False


def _better(best: EntrywiseBound | None, proof: EntrywiseBound | None) -> EntrywiseBound | None:
    if proof is None or proof.size == 0:
        return best
    if best is None or proof.size > best.size:
        return proof
    return best


def _convicts(proof: EntrywiseBound | None) -> bool:
    return proof is not None and proof.size > entrywise.LIMIT
