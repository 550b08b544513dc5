"""One problem of an audit, with where it came from."""

from dataclasses import dataclass

from kmoracle import Problem

# The levels of a case.
CORE = "core"  # well conditioned, so that every sound routine solves it
HARD = "hard"  # where rounding matters
GIVEN = "given"  # the user's own, of which neither is known


@dataclass(frozen=True)
class Case:
    """``classes`` are those of the problem, if they are known without working them out."""

    index: int
    source: str
    problem: Problem
    level: str = HARD
    classes: tuple[str, ...] | None = None
