"""What the rules conclude: a verdict, the ground that it rests on, and the facts behind that."""

from dataclasses import dataclass
from enum import Enum, StrEnum, unique

from kmoracle.arithmetic.balls import Bounds
from kmoracle.bounds.entrywise import EntrywiseBound
from kmoracle.problem.spectrum import Structure
from kmoracle.roots.enclosure import Root
from kmoracle.verdict.blocks import Comparison
from kmoracle.verdict.obstacles import Obstacle


class Verdict(StrEnum):
    """Compares equal to its text, as in ``report.verdict == "pass"``."""

    PASS = "pass"
    FAIL = "fail"
    ILL_CONDITIONED = "ill-conditioned"
    UNDECIDED = "undecided"

    @property
    def exit_code(self) -> int:
        return {"pass": 0, "fail": 1, "ill-conditioned": 3, "undecided": 4}[self.value]


@unique
class Ground(Enum):
    """Every way in which the rules can end, with the verdict that it gives."""

    # The gain itself
    NOT_FINITE = Verdict.FAIL, "the gain holds NaN or an infinity"
    NOT_REAL = Verdict.FAIL, "the gain is complex"

    # The loop has exactly the requested poles
    EXACT = Verdict.PASS, "and the requested blocks"
    EXACT_WRONG_BLOCKS = Verdict.FAIL, "with other blocks"
    EXACT_UNCLEAR_BLOCKS = Verdict.UNDECIDED, "with other blocks, which rounding may explain"

    # The poles land
    LANDS = Verdict.PASS, "with the requested blocks"
    LANDS_INADMISSIBLE = Verdict.FAIL, "but no gain gives the requested blocks"
    LANDS_UNCLEAR_ADMISSIBLE = Verdict.UNDECIDED, "and only a rounded plant admits the blocks"
    BLOCKS_LONGER = Verdict.FAIL, "with longer blocks"
    BLOCKS_MAYBE_LONGER = Verdict.UNDECIDED, "perhaps with longer blocks"
    BLOCKS_SHORTER = Verdict.FAIL, "with shorter blocks"
    BLOCKS_MAYBE_SHORTER = Verdict.UNDECIDED, "perhaps with shorter blocks"
    BLOCKS_DEPEND_ON_UNITS = Verdict.UNDECIDED, "with blocks that depend on the units"
    SLOW_POLE_CROSSES = Verdict.UNDECIDED, "but one that may be meant as stable is not"

    # The poles miss
    UNREACHABLE = Verdict.FAIL, "since the request leaves out a fixed mode"
    MISS_INADMISSIBLE = Verdict.FAIL, "and no gain gives the requested blocks"
    BEYOND_ROUNDING = Verdict.FAIL, "by more than rounding explains in norm"
    BEYOND_ENTRIES = Verdict.FAIL, "by more than rounding explains entry by entry"
    BEYOND_BALANCED = Verdict.FAIL, "and the blocks are off in balanced coordinates"
    BEYOND_TRACE = Verdict.FAIL, "as their sum shows"
    EXCUSED = Verdict.ILL_CONDITIONED, "though the gain is right to rounding"
    UNCLEAR_ROUNDING = Verdict.UNDECIDED, "and the backward error is not settled"
    UNCLEAR_ENTRIES = Verdict.UNDECIDED, "and the entrywise error is not settled"
    UNCLEAR_BALANCED = Verdict.UNDECIDED, "and the blocks are not settled"
    COARSE_POLYNOMIAL = Verdict.UNDECIDED, "though the polynomial is right to its own rounding"

    # A region
    INSIDE = Verdict.PASS, "every pole is inside"
    OUTSIDE = Verdict.FAIL, "some pole is not inside"
    NEAR_BOUNDARY = Verdict.UNDECIDED, "some pole is too near the boundary to place"
    ROUNDING_MAY_CROSS = Verdict.UNDECIDED, "rounding of the data could move a pole outside"

    # Nothing could be shown
    UNCLEAR_LANDING = Verdict.UNDECIDED, "some pole is too near the rim of its disc to place"
    IRRATIONAL = Verdict.UNDECIDED, "the tolerance is finer than the cut of irrational numbers"
    OUT_OF_TIME = Verdict.UNDECIDED, "a step would outlast the time limit"

    @property
    def verdict(self) -> Verdict:
        return self.value[0]


@dataclass(frozen=True)
class Placing:
    """Where the roots lie in a region."""

    roots: list[Root]  # those nearest to breaking a limit first
    margins: dict[str, Bounds]  # of the worst root, for each limit
    worst: dict[str, Root]  # that root
    broken: list[str]  # the limits that some root is proven to break
    touched: list[str]  # those of them for which it lies on the boundary


@dataclass(frozen=True)
class Ruling:
    """Each fact is there only if the rules came to it."""

    ground: Ground
    exact_blocks: Structure | None = None  # if the loop has exactly the requested poles
    obstacle: Obstacle | None = None  # to the request, with the plant taken as exact
    comparison: Comparison | None = None
    entrywise: EntrywiseBound | None = None
    placing: Placing | None = None
    lateness: str | None = None  # which step there was no time for

    @property
    def verdict(self) -> Verdict:
        return self.ground.verdict

    @property
    def is_exact(self) -> bool:
        """Whether exact ranks decided."""
        return self.ground in (Ground.EXACT, Ground.EXACT_WRONG_BLOCKS, Ground.EXACT_UNCLEAR_BLOCKS)
