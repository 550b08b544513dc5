"""The one kind of deadline: how much time and precision a piece of work may take."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

_TRIFLE = 0.1  # seconds. A step this short always runs, so a small problem needs no time at all.
_STALE = 1.0  # seconds past the deadline, after which a question is a new one
_AFTERTHOUGHT = 10.0  # seconds that such a new question may take


class OutOfTime(Exception):
    """A step that the answer needs would not finish within the budget."""


@dataclass(frozen=True)
class Budget:
    """The clock is read between steps, because a call into FLINT cannot be cut short.

    So a long step asks first whether it may start, with an estimate from `costs`.
    """

    seconds: float = 60.0
    max_bits: int = 16384
    started: float = field(default_factory=time.monotonic)

    @staticmethod
    def unlimited() -> "Budget":
        return Budget(math.inf)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return self.seconds - self.elapsed

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def within(self, seconds: float) -> "Budget":
        """A budget that starts now, and ends after these seconds or when this one does."""
        return Budget(min(self.remaining, seconds), self.max_bits)

    def share(self, fraction: float) -> "Budget":
        """A budget that starts now, with this fraction of the time that is left."""
        return self.within(fraction * self.remaining)

    def affords(self, seconds: float) -> bool:
        """Whether a step may start. ``seconds`` is what it could take on a slow machine."""
        return seconds <= max(self.remaining, _TRIFLE)

    def require(self, seconds: float, step: str) -> None:
        """Raise OutOfTime, naming the step, unless it may start."""
        if not self.affords(seconds):
            raise OutOfTime(f"{step} would not finish within the time limit")

    def check(self, step: str) -> None:
        """Raise OutOfTime, naming the step, if no time is left at all."""
        if self.expired:
            raise OutOfTime(f"{step} would not finish within the time limit")

    def renewed(self) -> "Budget":
        """For a figure that may first be asked for long after the verdict."""
        if self.remaining > -_STALE:
            return self
        return Budget(min(self.seconds, _AFTERTHOUGHT), self.max_bits)

    def precisions(self, first: int, last: int | None = None) -> Iterator[int]:
        """Doubling precisions. The first is always given, and the others while time remains."""
        most = self.max_bits
        if last is not None:
            most = min(most, last)
        bits = min(first, most)
        yield bits
        while bits < most and not self.expired:
            bits = min(2 * bits, most)
            yield bits
