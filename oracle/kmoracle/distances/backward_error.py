"""Closing in on the backward error from both sides, with no more work than a question needs."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from flint import acb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real, Scalar, rounding_level
from kmoracle.bounds import determinant_bound, rank_bound
from kmoracle.bounds.determinant_bound import DeterminantBound
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.rank_bound import Nullity, RankBound
from kmoracle.bounds.witness import NearbyGain, Witness
from kmoracle.problem.spectrum import Structure, is_within, nullity
from kmoracle.search import determinant_point, newton, rank_links, staircase

_LARGE = 40  # states
_NEGLIGIBLE = [Fraction(1, 10**k) for k in (14, 12, 10, 8, 6)]  # singular values, in the unit


class BackwardError:
    """Bounds on the least ‖E‖ for which M+E has the structure, or is a limit of such matrices.

    The poles in ``free`` have one block in the structure, and may have any. A large loop's
    first witness is not sought if it ``missed`` by far, or if ``known`` is within ``enough``.
    """

    def __init__(
        self,
        loop: Loop,
        structure: Structure,
        free: Collection[Scalar],
        achieved: Sequence[acb],
        budget: Budget,
        known: Witness | None = None,
        missed: bool = False,
        enough: Real = 0,
    ) -> None:
        self.loop, self.structure, self.achieved, self.budget = loop, structure, achieved, budget
        self.free = [pole for pole in free if sum(structure[pole]) > 1]
        self.witness = known
        self._trace = loop.trace_gap()
        self.determinant: DeterminantBound | None = None
        self.rank: RankBound | None = None
        self._raised = False
        self._tried: list[Structure] = []
        self._newton_goal: Real = -1
        level = rounding_level(loop.n)
        if known and self.at_most(max(level, enough if loop.n > _LARGE else 0)):
            self._tried += [structure, *[known.structure] * (known.structure != structure)]
            return
        if missed and loop.n > _LARGE:  # no nearby matrix is needed to show that none is near
            if not self.above(level):
                self.raise_lower()
            if self.above(level):
                return
        with suppress(OutOfTime):
            self._deflate(level)

    def _deflate(self, enough: Real) -> None:
        loop, structure = self.loop, self.structure
        self.try_staircase(staircase.deflate(loop, structure, self.budget))
        # A loop that is less defective than the structure is best deflated as what it is.
        repeated = [pole for pole, sizes in structure.items() if sizes[0] > 1]
        for level in _NEGLIGIBLE if repeated else ():
            if self.at_most(enough) or self.upper <= level * loop.unit:
                break
            guess = staircase.deflate(loop, structure, self.budget, repeated, float(level))
            if is_within(guess.structure, structure):
                self.try_staircase(guess)

    @property
    def upper(self) -> Real:
        return self.witness.size if self.witness else math.inf

    @property
    def lower_for_poles(self) -> Real:
        """A lower bound that holds whatever the blocks."""
        return max(self._trace, self.determinant.size if self.determinant else 0)

    @property
    def lower(self) -> Real:
        return max(self.lower_for_poles, self.rank.size if self.rank else 0)

    def bounds(self) -> Bounds:
        return self.loop.relative(self.lower, self.upper)

    def at_most(self, level: Real) -> bool:
        return self.upper <= Fraction(level) * self.loop.scale[0]

    def above(self, level: Real) -> bool:
        return self.lower > Fraction(level) * self.loop.scale[1]

    def settle(self, level: Real) -> bool | None:
        """Whether the relative backward error is at most the level; None if neither is proven."""
        if not self.at_most(level):
            self.raise_lower()
        if not self.at_most(level) and not self.above(level):
            self.lower_upper(level)
        return True if self.at_most(level) else False if self.above(level) else None

    def try_staircase(self, proposal: staircase.Proposal) -> None:
        if proposal.structure not in self._tried:
            self._tried.append(proposal.structure)
            self.offer(staircase.witness(self.loop, proposal, self.budget))

    def offer(self, witness: Witness | None) -> None:
        """Keep a witness for this structure, or a less defective one, if it is the best so far."""
        if witness and witness.size < self.upper:
            self.witness = witness

    def lower_upper(self, level: Real) -> None:
        """Search in earnest for a witness within the level."""
        goal = Fraction(level) * self.loop.scale[0]
        if goal <= self._newton_goal:
            return
        self._newton_goal = goal
        for structure in self._tried:
            for witness in newton.witnesses(self.loop, structure, goal, self.budget):
                self.offer(witness)
                if self.at_most(level):
                    return

    @cached_property
    def nearby_gain(self) -> NearbyGain | None:
        """The structure reached through the gain alone, if that takes a small change."""
        return newton.through_gain(self.loop, self.structure, Fraction(1, 10**9), self.budget)

    def tighten(self, level: Real, *, lower: bool = True) -> None:
        """Bring the bounds together, unless the relative backward error is within the level."""
        loop, scale = self.loop, self.loop.scale[0]
        if lower:
            self.raise_lower()
        if lower and self.budget.affords(loop.charpoly_seconds()):
            point = determinant_point.choose(loop, self.achieved, self.budget, precise=True)
            proof = (
                None
                if point is None
                else determinant_bound.prove(loop, point, self.achieved, self.budget)
            )
            if proof and proof.size > self.lower_for_poles:
                self.determinant = proof
        if self.witness and not self.at_most(level) and self.upper > 10 * self.lower:
            structure, most = self.witness.structure, self.upper
            self.offer(
                next(newton.witnesses(loop, structure, level * scale, self.budget, most), None)
            )

    def raise_lower(self) -> None:
        """Bring in the bounds that cost more than the trace."""
        if self._raised or self.budget.remaining <= 0:
            return
        self._raised = True
        loop = self.loop
        point = determinant_point.choose(loop, self.achieved, self.budget)
        if point is not None:
            self.determinant = determinant_bound.prove(loop, point, self.achieved, self.budget)
        # The last power adds nothing to the determinant, so a lone block has no demand of its own.
        demands = [
            Nullity(pole, power, nullity(blocks, power))
            for pole, blocks in self.structure.items()
            if pole.imag >= 0 and len(blocks) > 1
            for power in sorted(set(blocks[1:]))
        ]
        estimates = {
            demand: rank_links.estimate(loop, demand)
            for demand in demands
            if self.budget.affords(balls.seconds(loop.n * demand.power, 96))
        }
        if estimates:
            best = max(estimates, key=lambda demand: estimates[demand])
            value, link = estimates[best]
            if Fraction(value) * loop.unit > self.lower:
                self.rank = rank_bound.prove(loop, best, link, self.budget)
