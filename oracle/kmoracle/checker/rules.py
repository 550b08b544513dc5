"""From proven facts to a verdict, under today's rules."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from . import bounds, entrywise, landing, rounding
from .algebra import sqrt
from .blocks import Blocks
from .bounds import Fit
from .claim import Claim
from .discs import Discs
from .jordan import exact_blocks, is_within
from .landing import Landing
from .plant import Loop
from .reading import DISCRETE, ONE, Answer, Q, Structure, only, real, require
from .regions import Region
from .roots import enclosures

PASS = "pass"
FAIL = "fail"
ILL_CONDITIONED = "ill-conditioned"

ENTRYWISE_LIMIT = Q(1, 10**9)  # beyond this ω, rounding excuses no miss
_FAST = Q(1, 10)  # sampling counts as fast if every pole is nearer to 1 than this
_BALANCED_LIMIT = 3 * ENTRYWISE_LIMIT  # in balanced coordinates, η is at most 3ω
_BEYOND_THE_CUT = Q(1, 10**90)  # an η that modes which are known to 100 digits cannot account for


@dataclass(frozen=True)
class Ruling:
    verdict: str
    statement: str


NO_SUCH_GAIN = Ruling(FAIL, "no gain gives the requested blocks")


@dataclass(frozen=True)
class Figures:
    """The bounds that a certificate states. Each may be left out."""

    backward_error: dict[str, Any]
    entrywise_error: dict[str, Any]
    pole_error: dict[str, Any]

    @classmethod
    def of(cls, certificate: dict[str, Any]) -> "Figures":
        return cls(
            only(certificate.get("backward_error", {}), "lower", "upper"),
            only(certificate.get("entrywise_error", {}), "lower"),
            only(certificate.get("pole_error", {}), "upper"),
        )

    @property
    def are_stated(self) -> bool:
        return bool(self.backward_error or self.entrywise_error or self.pole_error)


def rule_on_bad_gain(witnesses: dict[str, Any], figures: Figures) -> Ruling:
    has_figures = figures.are_stated or witnesses.keys() - {"modes", "requested", "merged"}
    require(not has_figures, "a gain that is not real and finite has no figures")
    return Ruling(FAIL, "the gain is not real and finite")


def rule_on_region(loop: Loop, region: Region, witnesses: Any, figures: Figures) -> Ruling:
    require(not figures.are_stated, "a region has none of these figures")
    witness = only(only(witnesses, "roots")["roots"], "discs")
    answers = [region.holds(root) for root in enclosures(loop.charpoly, witness["discs"])]
    if all(answer is Answer.YES for answer in answers):
        return Ruling(PASS, "every pole lies inside the region")
    is_outside = Answer.NO in answers or region.is_touched_by(loop.charpoly)
    require(is_outside, "no pole is shown outside")
    return Ruling(FAIL, "a pole lies outside the region, or on its boundary")


class Judge:
    """The verdict on a real, finite gain for requested poles. `rule` is the place to start."""

    discs_type: ClassVar[type[Discs]] = Discs
    blocks_type: ClassVar[type[Blocks]] = Blocks
    excuse: ClassVar[str] = (
        "the poles miss, and the backward error is at most 30·n·eps "
        "(no upper bound on the entrywise error is checked)"
    )

    def __init__(self, claim: Claim, loop: Loop, witnesses: dict[str, Any]) -> None:
        self.claim = claim
        self.loop = loop
        self.witnesses = witnesses
        self.discs = self.discs_type(claim)
        # These check their witnesses whether or not the verdict turns out to need them.
        self.fit = bounds.fit(claim, loop.M, loop.charpoly, loop.scale, witnesses)
        self.landing = self.locate()
        self.entrywise_error = Q(0)  # a lower bound
        if "entrywise" in witnesses:
            witness = witnesses["entrywise"]
            roots = self.landing.roots
            self.entrywise_error = entrywise.lower_bound(loop, self.discs, roots, witness)

    def rule(self, figures: Figures) -> Ruling:
        claim = self.claim
        if claim.exact_target is None and claim.tol == 0:
            require(
                self.fit.is_above(_BEYOND_THE_CUT),
                "equality cannot be decided for kept modes that are known to 100 digits",
            )
        self._require_merged_roots_near()
        self._require_figures(figures)
        if self._is_exactly_right:
            return Ruling(PASS, "the closed loop has exactly the requested poles and blocks")
        if self._exact_blocks is not None and not self._rounding_explains(self._exact_blocks):
            return Ruling(
                FAIL, "the closed loop has exactly the requested poles, with other blocks"
            )

        modes_fit = Answer.YES
        if self.landing.lands is not Answer.YES:
            modes_fit = landing.fixed_modes_fit(self.discs, self.witnesses.get("fixed"))
        if modes_fit is Answer.NO:
            return Ruling(FAIL, "modes that no gain can move lie away from the requested poles")

        misses = self.landing.lands is Answer.NO
        # A rounded plant may stand for one that admits the blocks, if the gain lands all the same.
        if not claim.is_admissible and (misses or not claim.has_rounded_plant):
            return NO_SUCH_GAIN
        if misses:
            return self._rule_on_miss(modes_fit)
        return self.rule_on_landing()

    def locate(self) -> Landing:
        return landing.locate(self.loop, self.discs, self.witnesses)

    def is_inexact(self, x: Q) -> bool:
        """Whether this entry of the plant or the gain may carry a rounding error."""
        return rounding.looks_rounded(x)

    @cached_property
    def _exact_blocks(self) -> Structure | None:
        """The loop's blocks where some were requested, if it has exactly the requested poles."""
        if not landing.is_exact(self.loop, self.claim):
            return None
        found = {}
        for pole, sizes in self.claim.repeated_blocks.items():
            found[pole] = exact_blocks(self.loop.M, pole)
            if sum(found[pole]) != sum(sizes):
                return None  # the pole only stands for roots that are merged or cut
        return found

    @property
    def _is_exactly_right(self) -> bool:
        return self._exact_blocks == self.claim.repeated_blocks

    def _require_merged_roots_near(self) -> None:
        """A merge must not move a pole so far that its own roots would miss it."""
        for group in self.claim.merged:
            if group.pole not in self.claim.structure:
                continue  # these modes are not kept
            for root in group.roots:
                is_near = self.discs.is_near(
                    (root, Q(0)), group.pole, len(group.roots), surely=True
                )
                require(is_near, "a merged root lies outside the disc of its pole")

    def _require_figures(self, figures: Figures) -> None:
        omega = real(figures.entrywise_error.get("lower", 0))
        require(omega <= self.entrywise_error, "the entrywise error is not shown")
        lower = real(figures.backward_error.get("lower", 0))
        if lower > 0:
            is_shown = self.fit.lower > 0 and lower * self.fit.scale.high <= self.fit.lower
            require(is_shown, "the lower backward error is not shown")
        if "upper" in figures.backward_error:
            upper = real(figures.backward_error["upper"])
            is_shown = self._is_exactly_right or self.fit.is_at_most(upper)
            require(upper >= 0 and is_shown, "the upper backward error is not shown")
        if "upper" in figures.pole_error:
            error = real(figures.pole_error["upper"])
            require(self.landing.error <= error, "the pole error is not shown")

    def _rounding_explains(self, found: Structure) -> bool:
        """Whether the exact blocks may be longer than requested only through rounding."""
        if self.claim.tol == 0 or is_within(found, self.claim.repeated_blocks):
            return False
        noise = rounding.in_loop(self.loop, self.is_inexact)
        if noise == 0 or self.fit.lower > noise:
            return False
        require(
            self.fit.upper <= noise,
            "the exact blocks differ, and rounding is not shown to explain it",
        )
        return True

    def _rule_on_miss(self, modes_fit: Answer) -> Ruling:
        level = rounding.level(self.claim.n)
        if self.fit.is_above(level):
            return Ruling(FAIL, "the poles miss, and the backward error is above 30·n·eps")
        if self.entrywise_error > ENTRYWISE_LIMIT:
            return Ruling(FAIL, "the poles miss, and the entrywise error is above 1e-9")
        if self.entrywise_error > self.entrywise_limit():
            return Ruling(
                FAIL, "the poles miss, and the entrywise error is too large for such fast sampling"
            )
        if self.blocks_are_far_off():
            return Ruling(
                FAIL, "the poles miss, and the blocks are far off in balanced coordinates"
            )
        require(
            modes_fit is Answer.YES, "the modes that no gain can move are not shown to be requested"
        )
        require(
            self.fit.is_at_most(level), "the backward error is shown on neither side of 30·n·eps"
        )
        return Ruling(ILL_CONDITIONED, self.excuse)

    def entrywise_limit(self) -> Q:
        """With fast sampling, a small share of an entry near 1 is a large share of the dynamics."""
        if self.discs.time != DISCRETE:
            return ENTRYWISE_LIMIT
        widest = max(self.discs.squared_span(pole, ONE) for pole in self.claim.structure)
        share = min(Q(1), sqrt(widest, up=True) / _FAST)
        return max(rounding.level(self.claim.n), share * ENTRYWISE_LIMIT)

    def blocks_are_far_off(self) -> bool:
        """The bound on ω does not see blocks, so η in balanced coordinates stands in for it."""
        claim = self.claim
        if "blocks" not in self.witnesses or claim.plant.is_folded:  # η ≤ 3ω is lost with E or C
            return False
        balanced = self.read_blocks().fit
        require(claim.split_poles, "no pole has several blocks")
        return balanced.is_above(max(claim.tol, _BALANCED_LIMIT), claim.n * claim.atol)

    def read_blocks(self) -> Blocks:
        return self.blocks_type(self.loop, self.discs, self.fit, self.witnesses.get("blocks", {}))

    def rule_on_landing(self) -> Ruling:
        if not self.claim.repeated_blocks:
            require(not self.witnesses.get("blocks"), "no blocks are requested")
            self.require_landing()
            return self.rule_on_blocks(Answer.YES)
        blocks = self.read_blocks()
        level = rounding.level(self.claim.n)
        if not self.claim.is_admissible and blocks.fit.is_above(level):
            return NO_SUCH_GAIN
        self.require_landing()
        if not self.claim.is_admissible:
            require_small(blocks.fit, level)
        return self.rule_on_blocks(blocks.hold())

    def require_landing(self) -> None:
        require(self.landing.lands is Answer.YES, "the poles are shown neither to land nor to miss")

    def rule_on_blocks(self, hold: Answer) -> Ruling:
        require(hold is not Answer.UNKNOWN, "the requested blocks are not told apart from others")
        if hold is Answer.NO:
            return Ruling(
                FAIL,
                "the poles land, but other blocks fit about as well as those requested, or better",
            )
        if self.claim.blocks:
            return Ruling(PASS, "the poles land, and no other blocks fit about as well")
        return Ruling(PASS, "the poles land")


def require_small(fit: Fit, level: Q) -> None:
    require(fit.is_at_most(level), "the backward error is not shown small")
