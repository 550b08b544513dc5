"""How much time and precision one verdict may take."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field


class OutOfTime(Exception):
    """A step that the answer needs would not finish within the budget."""


@dataclass(frozen=True)
class Budget:
    """The clock is read between steps; a call into FLINT is never cut short."""

    seconds: float = 60.0
    max_bits: int = 16384
    started: float = field(default_factory=time.monotonic)

    @property
    def remaining(self) -> float:
        return self.seconds - (time.monotonic() - self.started)

    def affords(self, seconds: float) -> bool:
        """Whether a step may start. ``seconds`` is what it could take on a slow machine."""
        return seconds <= max(self.remaining, 0.1)

    def require(self, seconds: float, step: str) -> None:
        if not self.affords(seconds):
            raise OutOfTime(f"{step} would not finish within the time limit")

    def renewed(self) -> "Budget":
        """For a figure that may first be asked for long after the verdict."""
        return self if self.remaining > -1 else Budget(min(self.seconds, 10.0), self.max_bits)

    def precisions(self, first: int, last: int | None = None) -> Iterator[int]:
        """Doubling precisions. The first is always given, and the others while time remains."""
        last = min(self.max_bits, last or self.max_bits)
        bits = min(first, last)
        yield bits
        while bits < last and self.remaining > 0:
            bits = min(2 * bits, last)
            yield bits
