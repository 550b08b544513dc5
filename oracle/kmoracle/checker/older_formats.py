"""Every way in which the rules of earlier formats differ from today's.

A certificate is checked under the rules that it was written under. Each format here is described by
how it differs from the next. No other module knows that there were other rules.
"""

from dataclasses import replace
from functools import cached_property

from . import landing, rounding
from .algebra import squared_modulus
from .blocks import Blocks
from .discs import FLOOR, Discs
from .formats import Format
from .landing import Landing
from .reading import CONTINUOUS, DISCRETE, ZERO, Answer, Matrix, Number, Q, Range
from .roots import stability
from .rules import ENTRYWISE_LIMIT, FAIL, NO_SUCH_GAIN, Judge, Ruling, require_small


class Format2Discs(Discs):
    """Discrete time was measured as continuous time is: from z = 0, with |λ| for the size.

    The tolerance on the coefficients is then a itself, with no more said.
    """

    @property
    def origin(self) -> Number:
        return ZERO

    def squared_size(self, pole: Number) -> Q:
        return self.squared_span(pole, ZERO)

    @cached_property
    def squared_floor(self) -> Q:
        return FLOOR**2 * max(map(squared_modulus, self.claim.structure))


class Format2Judge(Judge):
    discs_type = Format2Discs

    def entrywise_limit(self) -> Q:
        """It did not depend on the sampling."""
        return ENTRYWISE_LIMIT


class Format1Discs(Format2Discs):
    """There was no time domain, and so no pole had a margin."""

    @cached_property
    def time(self) -> str | None:
        return None


class Format1Blocks(Blocks):
    """Rounding was measured against the whole scale, and changes of the gain played no part."""

    @cached_property
    def natural_size(self) -> Range:
        return self.fit.scale

    @cached_property
    def inputs(self) -> Matrix:
        return []

    def are_no_longer(self) -> Answer:
        """E had to be small in the given coordinates, and in the balanced ones without tol."""
        if not self.hides_no_coupling(self.given, self.claim.tol):
            return Answer.UNKNOWN
        if self.balance and not self.hides_no_coupling(self.fit, Q(0)):
            return Answer.UNKNOWN
        return Answer.YES


class Format1Judge(Judge):
    discs_type = Format1Discs
    blocks_type = Format1Blocks
    excuse = "the poles miss, and the backward error is at most 30·n·eps"

    def is_inexact(self, x: Q) -> bool:
        """Here too, only a float64 could look rounded."""
        return rounding.looks_like_float64(x)

    def locate(self) -> Landing:
        """The polynomial had no condition. Each stable region applied if it held the poles."""
        claim = self.claim
        p = self.loop.charpoly
        if p == claim.target:
            return super().locate()
        witness = self.witnesses.get("roots")
        found = landing.NO_WITNESS
        if witness is not None:
            found = landing.match(p, claim.poles, witness, self.discs.lands)
        missed = replace(found, lands=Answer.NO)
        if claim.tol == 0 or found.lands is Answer.NO:
            return missed
        if witness is None:
            return found
        for time in (CONTINUOUS, DISCRETE):
            applies = all(stability((pole, Q(0)), time) is Answer.YES for pole in claim.poles)
            if applies and landing.is_unstable(p, found.roots, time):
                return missed
        return found

    def blocks_are_far_off(self) -> bool:
        """A miss was judged on η in the given coordinates alone."""
        return False

    def rule_on_landing(self) -> Ruling:
        """Every pass needed η ≤ tol, in the given coordinates."""
        claim = self.claim
        blocks = None
        if claim.repeated_blocks:
            blocks = self.read_blocks()
        level = claim.tol
        if not claim.is_admissible:
            level = min(level, rounding.level(claim.n))
            if self.fit.is_above(level):
                return NO_SUCH_GAIN
        self.require_landing()
        if self.fit.is_above(level):
            return Ruling(FAIL, "the poles land, but the backward error is above tol")
        require_small(self.fit, level)
        if blocks is None:
            return self.rule_on_blocks(Answer.YES)
        return self.rule_on_blocks(blocks.hold())


FORMAT_1 = Format(
    number=1,
    problem_formats=(1,),
    problem_keys=("format", "name", "A", "B", "C", "F", "K", "L", "poles", "blocks", "tol", "atol"),
    witnesses=("roots", "fixed", "upper", "determinant", "rank", "blocks"),
    figures=("backward_error", "pole_error"),
    looks_rounded=rounding.looks_like_float64,
    judge=Format1Judge,
)
FORMAT_2 = Format(
    number=2,
    problem_formats=(1, 2),
    problem_keys=(*FORMAT_1.problem_keys, "time", "keep", "region", "E", "output"),
    witnesses=(*FORMAT_1.witnesses, "entrywise", "modes"),
    figures=(*FORMAT_1.figures, "entrywise_error"),
    looks_rounded=rounding.looks_like_float64,
    judge=Format2Judge,
)
