"""The number formats in which a gain is shipped."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from kmoracle import InputError, Real, quote, to_float

MOST_BITS = 128
_Q_NAME = re.compile(r"[Qq](?:(?P<whole>[0-9]{1,3})\.)?(?P<fraction>[0-9]{1,3})")


class Format(Protocol):
    @property
    def name(self) -> str: ...

    def store(self, x: Real) -> Real:
        """The nearest number that the format holds."""

    def overflows(self, x: Real) -> bool: ...

    def step(self, x: Real) -> Real:
        """From a stored number to the next."""


@dataclass(frozen=True)
class Floating:
    """It overflows to infinity."""

    name: str

    def store(self, x: Real) -> Real:
        with np.errstate(all="ignore"):
            return float(np.array(to_float(x), self.name))

    def overflows(self, x: Real) -> bool:
        return math.isinf(self.store(x))

    def step(self, x: Real) -> Real:
        return float(np.spacing(np.array(abs(x), self.name)))


@dataclass(frozen=True)
class Decimals:
    """A number of decimal places, with no limit on the size."""

    places: int

    @property
    def name(self) -> str:
        return f"{self.places} decimals"

    def store(self, x: Real) -> Real:
        return round(Fraction(x), self.places)

    def overflows(self, x: Real) -> bool:
        return False

    def step(self, x: Real) -> Real:
        return Fraction(1, 10**self.places)


@dataclass(frozen=True)
class FixedPoint:
    """Two's complement: a sign bit, and these bits before and after the point. It saturates."""

    whole: int
    fraction: int

    @property
    def name(self) -> str:
        return f"Q{self.whole}.{self.fraction}"

    @property
    def bits(self) -> int:
        return 1 + self.whole + self.fraction

    def _nearest_word(self, x: Real) -> int:
        return round(Fraction(x) * (1 << self.fraction))

    def word(self, x: Real) -> int:
        """The signed integer that the hardware holds."""
        limit = 1 << (self.bits - 1)
        return max(-limit, min(self._nearest_word(x), limit - 1))

    def store(self, x: Real) -> Real:
        return Fraction(self.word(x), 1 << self.fraction)

    def overflows(self, x: Real) -> bool:
        return self.word(x) != self._nearest_word(x)

    def step(self, x: Real) -> Real:
        return Fraction(1, 1 << self.fraction)


def finest(bits: int, least: Real, most: Real) -> FixedPoint | None:
    """The format of this word length with the most bits after the point that holds both numbers."""
    for whole in range(bits):
        form = FixedPoint(whole, bits - 1 - whole)
        if not form.overflows(least) and not form.overflows(most):
            return form
    return None


def read_fixed(value: Any) -> list[FixedPoint]:
    """One name such as "Q3.12" or "Q15", or several."""
    names = value if isinstance(value, list | tuple) else [value]
    return [_read_name(name) for name in names]


def _read_name(name: Any) -> FixedPoint:
    if isinstance(name, str) and (match := _Q_NAME.fullmatch(name)):
        sizes = match.groupdict(default="0")
        form = FixedPoint(int(sizes["whole"]), int(sizes["fraction"]))
        if 1 < form.bits <= MOST_BITS:
            return form
    raise InputError(
        "fixed must be like 'Q3.12' (a sign bit, 3 bits before the point and 12 after), "
        f"with at most {MOST_BITS} bits in all, not {quote(name)}"
    )
