"""The rules for Jordan blocks to working accuracy.

A small E shows that the blocks are no longer than requested. It cannot show that they are no
shorter, since less defective matrices are limits of more defective ones. That takes a gap: every
less defective structure, a *rival*, must fit far worse than the request.
"""

from functools import cached_property
from typing import Any

from . import balancing, bounds, jordan, rounding
from .algebra import norm, norm_range, plus, sqrt, times
from .bounds import Fit, RankBound
from .claim import DEFAULT_TOL
from .discs import Discs
from .plant import Loop
from .reachability import is_attainable
from .reading import ZERO, Answer, Matrix, Number, Q, Range, Structure, matrix, only, require
from .rounding import EPS

GAP = 1000  # how much worse a rival must fit, for the two to be told apart
WITHIN_ROUNDING = 1000 * EPS  # a relative change that some hundred roundings could add up to
_DWARFS = 1000  # the ratio of the scale to the plant at which most changes are ones no gain makes
_HARMLESS = 10  # times tol: a change that is negligible beside the pole


class Blocks:
    """What the witnesses show about the blocks. ``fit`` is in the coordinates of the judgement."""

    def __init__(self, loop: Loop, discs: Discs, given: Fit, witnesses: Any) -> None:
        self.loop = loop
        self.discs = discs
        self.claim = discs.claim
        self.given = given
        self.witnesses = witnesses
        self.balance = balancing.balance(loop, self.claim.poles)
        keys = ["exclusions", "rival", "gain"]
        if self.balance is None:
            only(witnesses, *keys)
            self.exponents = [0] * self.claim.n
            self.fit = given
        else:
            only(witnesses, *keys, "upper", "determinant", "rank")
            self.exponents = self.balance.exponents
            M = balancing.rescaled(loop.M, self.exponents)
            self.fit = bounds.fit(self.claim, M, loop.charpoly, self.balance.scale, witnesses)

    @cached_property
    def plant_size(self) -> Range:
        return norm_range(balancing.rescaled(self.claim.plant.A, self.exponents))

    @cached_property
    def natural_size(self) -> Range:
        """The larger of ‖A‖ and the norm of the poles. A large gain does not inflate it."""
        poles = norm_range(self.claim.poles)
        return Range(max(self.plant_size.low, poles.low), max(self.plant_size.high, poles.high))

    @cached_property
    def plant_noise(self) -> Q:
        """How far rounding may have moved A. Only so far is an inadmissible structure a rival."""
        if not self.claim.has_rounded_plant:
            return Q(0)
        return rounding.level(self.claim.n) * self.plant_size.low

    @cached_property
    def inputs(self) -> Matrix:
        """B, with each column times the largest entry of its row of F.

        A relative change G of the gain then changes the loop by inputs·G.
        """
        sizes = [max(map(abs, row)) for row in self.loop.F]
        return [
            [b * size / Q(2) ** exponent for b, size in zip(row, sizes, strict=True)]
            for row, exponent in zip(self.claim.plant.B, self.exponents, strict=True)
        ]

    @cached_property
    def rivals(self) -> list[Structure]:
        return jordan.rivals(self.claim.structure, self.claim.blocks)

    def hold(self) -> Answer:
        """YES if no other structure fits about as well as the request, and NO if one does."""
        exclusions = [
            bounds.rank_bound(self.fit.M, self.inputs, self.claim.structure, witness)
            for witness in self.witnesses.get("exclusions", [])
        ]
        if "rival" in self.witnesses:
            self._require_a_rival_that_fits(self.witnesses["rival"])
            return Answer.NO
        if self.claim.split_poles:
            short_enough = self.are_no_longer()
            if short_enough is not Answer.YES:
                return short_enough
        return self._are_no_shorter(exclusions)

    def size_of(self, pole: Number) -> Q:
        """A lower bound on |λ|. A zero pole borrows the smallest other size."""
        return sqrt(self.discs.squared_span(pole, ZERO), up=False)

    def are_no_longer(self) -> Answer:
        """A pole with several blocks needs a small E."""
        claim = self.claim
        level = max(claim.tol, rounding.level(claim.n))
        allowance = claim.n * claim.atol
        if self.fit.is_at_most(level, allowance) and self.hides_no_coupling(self.fit, claim.tol):
            return Answer.YES
        if self.fit.is_above(level, allowance):
            return Answer.NO
        return Answer.UNKNOWN

    def hides_no_coupling(self, fit: Fit, tol: Q) -> bool:
        """Against a large enough scale any coupling is within tol, so E must meet one more limit.

        It is within tol of the pole itself, or within rounding, or near what the poles alone cost.
        """
        smallest = min(map(self.size_of, self.claim.split_poles))
        limits = [tol * smallest, WITHIN_ROUNDING * fit.scale.low, GAP * fit.lower_for_poles]
        return fit.upper <= max(limits)

    def _are_no_shorter(self, exclusions: list[RankBound]) -> Answer:
        change, rest = self._through_the_gain()
        for rival in self.rivals:
            proofs = [proof for proof in exclusions if proof.applies_to(rival)]
            if self._is_admissible(rival):
                is_excluded = any(self._shows_a_gap(proof, change, rest) for proof in proofs)
            elif self.plant_noise:
                is_excluded = any(proof.distance > self.plant_noise for proof in proofs)
            else:
                is_excluded = True
            if not is_excluded:
                return Answer.UNKNOWN
        return Answer.YES

    def _is_admissible(self, structure: Structure) -> bool:
        return is_attainable(structure, self.claim.plant.reachability.indices, {})

    def _through_the_gain(self) -> tuple[Q, Q | float]:
        """Upper bounds on a change G of the gain, and on the E that is then still needed."""
        if "gain" not in self.witnesses:
            return Q(0), self.fit.upper
        dwarfs = self.fit.scale.low > _DWARFS * self.natural_size.high
        require(dwarfs, "the gain does not dwarf the plant")
        witness = only(self.witnesses["gain"], "change", "upper")
        G = matrix(witness["change"], len(self.loop.F), self.claim.n)
        M = plus(self.fit.M, times(self.inputs, G))
        rest = bounds.distance_to_request(M, self.claim.structure, witness["upper"])
        return norm(G, up=True), rest

    def _shows_a_gap(self, proof: RankBound, change: Q, rest: Q | float) -> bool:
        """Whether the rival is beyond the rounding of A and of F, and far beyond the request."""
        if proof.distance <= WITHIN_ROUNDING * self.natural_size.high:
            return False
        if WITHIN_ROUNDING * proof.leverage >= 1:
            return False
        # A change of the gain goes the same share of the way to the rival as an E of this size.
        by_gain = change * proof.leverage * proof.distance + rest
        return GAP * min(self.fit.upper, by_gain) < proof.distance

    def _require_a_rival_that_fits(self, witness: Any) -> None:
        claim = self.claim
        structure, distance = bounds.nearby(self.fit.M, claim.structure, witness)
        rivals = [rival for rival in self.rivals if jordan.is_within(structure, rival)]
        require(rivals, "the rival is not one")
        is_possible = any(self._is_admissible(rival) for rival in rivals)
        if is_possible and claim.fixed:
            is_possible = is_attainable(structure, claim.plant.reachability.indices, claim.fixed)
        require(is_possible or distance < self.plant_noise, "the rival is not one")

        moved = [pole for rival in rivals for pole in rival if rival[pole] != claim.structure[pole]]
        harmless = _HARMLESS * max(claim.tol, DEFAULT_TOL) * max(map(self.size_of, moved))
        as_well = max(GAP * self.cost_of_request(), WITHIN_ROUNDING * self.natural_size.low)
        require(distance <= min(harmless, as_well), "the rival does not fit as well")

    def cost_of_request(self) -> Q:
        """What a rival's E is compared with. Where the gain dwarfs the plant, it says nothing."""
        if self.fit.scale.high > _DWARFS * self.natural_size.low:
            return Q(0)
        return self.fit.lower
