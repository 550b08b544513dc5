"""The number formats in which a gain is shipped."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from kmoracle import InputError, Real, quote, to_float

MOST_BITS = 128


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
class Fixed:
    """Whole multiples of one step, from -limit up to a step short of it. It saturates."""

    name: str
    unit: Fraction
    limit: Real = math.inf

    def _nearest(self, x: Real) -> Fraction:
        return round(Fraction(x) / self.unit) * self.unit

    def store(self, x: Real) -> Real:
        return max(-self.limit, min(self._nearest(x), self.limit - self.unit))

    def overflows(self, x: Real) -> bool:
        return not -self.limit <= self._nearest(x) < self.limit

    def step(self, x: Real) -> Real:
        return self.unit


def decimal(places: int) -> Fixed:
    return Fixed(f"{places} decimals", Fraction(1, 10**places))


def binary(whole: int, fraction: int) -> Fixed:
    """Two's complement: a sign bit, and these bits before and after the point."""
    return Fixed(f"Q{whole}.{fraction}", Fraction(1, 2**fraction), 2**whole)


def read_fixed(value: Any) -> list[Fixed]:
    """One name such as "Q3.12" or "Q15", or several."""
    found = []
    for name in value if isinstance(value, list | tuple) else [value]:
        match = isinstance(name, str) and re.fullmatch(r"[Qq](?:([0-9]{1,3})\.)?([0-9]{1,3})", name)
        if not match or not 0 < int(match[1] or 0) + int(match[2]) < MOST_BITS:
            raise InputError(
                "fixed must be like 'Q3.12' (a sign bit, 3 bits before the point and 12 after), "
                f"with at most {MOST_BITS} bits in all, not {quote(name)}"
            )
        found.append(binary(int(match[1] or 0), int(match[2])))
    return found
