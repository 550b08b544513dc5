"""Closing in on the backward error from both sides, with no more work than a question needs.

A witness bounds it above: first one from the float64 staircase, and then from Newton's method.
The trace bounds it below, and then the determinant at one point, and the ranks that blocks demand.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction

from flint import acb

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real, Scalar, rounding_level
from kmoracle.bounds import determinant_bound, rank_bound
from kmoracle.bounds.determinant_bound import DeterminantBound
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.rank_bound import Nullity, RankBound
from kmoracle.bounds.witness import NearbyGain, Witness
from kmoracle.distances import nearby
from kmoracle.problem.spectrum import Structure, nullity
from kmoracle.search import determinant_point, rank_links, staircase

# Singular values, in the loop's unit, that are taken for zero in turn: from rounding up to tol.
_NEGLIGIBLE = [Fraction(1, 10**k) for k in (14, 12, 10, 8, 6)]
_SMALL_GAIN_CHANGE = Fraction(1, 10**9)  # a nearby gain that is much further off shows no gap
_TIGHT = 10  # bounds within this factor of each other are not worth tightening


class BackwardError:
    """Bounds on the least ‖E‖ for which M+E has the structure, or is a limit of such matrices.

    The poles in ``free`` have one block in the structure, and may have any. A large loop's
    first witness is not sought if it ``missed`` by far, or if ``known`` is within ``enough``.
    A *level* is a size of E relative to the loop's scale.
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
        self.loop = loop
        self.structure = structure
        self.free = [pole for pole in free if sum(structure[pole]) > 1]
        self.achieved = achieved
        self.budget = budget
        # The best proofs so far.
        self.witness = known
        self.determinant: DeterminantBound | None = None
        self.rank: RankBound | None = None
        self.gain_witness: NearbyGain | None = None
        self._trace = loop.trace_gap()
        # The work that has been done, and is not to be repeated.
        self._lower_sought = False
        self._gain_sought = False
        self._tried: list[Structure] = []
        self._newton_goal: Real = -1
        self._first_look(missed, enough)

    def _first_look(self, missed: bool, enough: Real) -> None:
        rounding = rounding_level(self.loop.n)
        is_large = self.loop.n > costs.LARGE_LOOP
        sufficient = max(rounding, enough) if is_large else rounding
        if self.witness and self.at_most(sufficient):
            self._tried.append(self.structure)
            if self.witness.structure != self.structure:
                self._tried.append(self.witness.structure)
            return
        if missed and is_large:  # no nearby matrix is needed to show that none is near
            if not self.above(rounding):
                self.improve_lower_bound()
            if self.above(rounding):
                return
        with suppress(OutOfTime):
            self._deflate(rounding)

    # What is known so far.

    @property
    def upper(self) -> Real:
        return self.witness.size if self.witness else math.inf

    @property
    def lower_for_poles(self) -> Real:
        """A lower bound that holds whatever the blocks."""
        if self.determinant is None:
            return self._trace
        return max(self._trace, self.determinant.size)

    @property
    def lower(self) -> Real:
        if self.rank is None:
            return self.lower_for_poles
        return max(self.lower_for_poles, self.rank.size)

    def bounds(self) -> Bounds:
        return self.loop.relative(self.lower, self.upper)

    def at_most(self, level: Real) -> bool:
        return self.upper <= Fraction(level) * self.loop.scale.low

    def above(self, level: Real) -> bool:
        return self.lower > Fraction(level) * self.loop.scale.high

    # Questions, which do the work that they need.

    def settle(self, level: Real) -> bool | None:
        """Whether the relative backward error is at most the level; None if neither is proven.

        It searches for better bounds until one of them answers, which can take seconds.
        """
        if self.at_most(level):
            return True
        self.improve_lower_bound()
        if self.above(level):
            return False
        self._improve_upper_bound(level)
        if self.at_most(level):
            return True
        return None

    def tighten(self, level: Real, *, lower: bool = True) -> None:
        """Bring the bounds together, unless the relative backward error is within the level."""
        if lower:
            self.improve_lower_bound()
            if self.budget.affords(self.loop.charpoly_seconds()):
                proof = self._prove_determinant(precise=True)
                if proof and proof.size > self.lower_for_poles:
                    self.determinant = proof
        if self.witness is None or self.at_most(level) or self.upper <= _TIGHT * self.lower:
            return
        goal = level * self.loop.scale.low
        found = nearby.by_newton(self.loop, self.witness.structure, goal, self.upper, self.budget)
        self.offer(next(found, None))

    def seek_nearby_gain(self) -> NearbyGain | None:
        """The structure reached through the gain alone, if that takes a small change."""
        if not self._gain_sought:
            self._gain_sought = True
            self.gain_witness = nearby.through_gain(
                self.loop, self.structure, _SMALL_GAIN_CHANGE, self.budget
            )
        return self.gain_witness

    # The upper bound.

    def offer(self, witness: Witness | None) -> None:
        """Keep a witness for this structure, or a less defective one, if it is the best so far."""
        if witness and witness.size < self.upper:
            self.witness = witness

    def _deflate(self, enough: Real) -> None:
        self._try_staircase(staircase.deflate(self.loop, self.structure, self.budget))
        # A loop that is less defective than the structure is best deflated as what it is.
        repeated = [pole for pole, sizes in self.structure.items() if sizes[0] > 1]
        if not repeated:
            return
        for negligible in _NEGLIGIBLE:
            if self.at_most(enough) or self.upper <= negligible * self.loop.unit:
                break
            self._try_staircase(
                staircase.deflate(
                    self.loop, self.structure, self.budget, repeated, float(negligible)
                )
            )

    def _try_staircase(self, proposal: staircase.Proposal) -> None:
        blocks = proposal.structure
        if blocks not in self._tried and nearby.is_allowed(blocks, self.structure):
            self._tried.append(blocks)
            self.offer(nearby.by_staircase(self.loop, proposal, self.budget))

    def _improve_upper_bound(self, level: Real) -> None:
        """Search in earnest for a witness within the level."""
        goal = Fraction(level) * self.loop.scale.low
        if goal <= self._newton_goal:  # a search that could go further has already failed
            return
        self._newton_goal = goal
        for structure in self._tried:
            for witness in nearby.by_newton(self.loop, structure, goal, goal, self.budget):
                self.offer(witness)
                if self.at_most(level):
                    return

    # The lower bound.

    def improve_lower_bound(self) -> None:
        """Bring in the bounds that cost more than the trace."""
        if self._lower_sought or self.budget.expired:
            return
        self._lower_sought = True
        self.determinant = self._prove_determinant(precise=False)
        self.rank = self._prove_rank()

    def _prove_determinant(self, *, precise: bool) -> DeterminantBound | None:
        point = determinant_point.choose(self.loop, self.achieved, self.budget, precise=precise)
        if point is None:
            return None
        return determinant_bound.prove(self.loop, point, self.achieved, self.budget)

    def _prove_rank(self) -> RankBound | None:
        """The bound from the most promising demand, if that promises more than is known."""
        estimates = {}
        for demand in _demands(self.structure):
            if self.budget.affords(costs.ball_inverse(self.loop.n * demand.power, 96)):
                estimates[demand] = rank_links.estimate(self.loop, demand)
        if not estimates:
            return None
        best = max(estimates, key=lambda demand: estimates[demand])
        promised, link = estimates[best]
        if Fraction(promised) * self.loop.unit <= self.lower:
            return None
        return rank_bound.prove(self.loop, best, link, self.budget)


def _demands(structure: Structure) -> list[Nullity]:
    """The nullity at the size of each block but a pole's first, which the determinant covers."""
    demands = []
    for pole, blocks in structure.items():
        if pole.imag >= 0:
            for power in sorted(set(blocks[1:])):
                demands.append(Nullity(pole, power, nullity(blocks, power)))
    return demands
