"""How much time and precision one verdict may take."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Budget:
    """The clock is read between steps; a call into FLINT is never cut short."""

    seconds: float = 60.0
    max_bits: int = 16384
    started: float = field(default_factory=time.monotonic)

    @property
    def remaining(self) -> float:
        return self.seconds - (time.monotonic() - self.started)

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
