"""Gains at other precisions: cut to decimal digits or to float32, or computed to many digits."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from kmoracle import (
    Matrix,
    Problem,
    Real,
    Report,
    gain_in_arithmetic,
    to_float,
    verify,
    with_feedback,
)
from kmverify.solver.design import Design, exact_gain

PLAIN, EXACT = "plain Klein-Moore", "rounded exact gain"  # the methods below, in a sweep
PRECISION = "precision"
MOST = 1000  # digits
_SEARCHED = 200  # how far `needed` looks


def _leading(x: Real, base: int = 10) -> int:
    """The power of the base that the first digit stands for."""
    size = abs(Fraction(x))
    power = math.floor(math.log(size.numerator, base) - math.log(size.denominator, base))
    return power + (size >= Fraction(base) ** (power + 1)) - (size < Fraction(base) ** power)


def _each(F: Matrix, change: Callable[[Real], Real]) -> Matrix:
    return tuple(tuple(change(x) if x else 0 for x in row) for row in F)


def to_significant(F: Matrix, digits: int) -> Matrix:
    return _each(F, lambda x: round(Fraction(x), digits - 1 - _leading(x)))


def to_decimals(F: Matrix, places: int) -> Matrix:
    return _each(F, lambda x: round(Fraction(x), places))


def to_float64(F: Matrix) -> Matrix:
    return _each(F, to_float)


def to_float32(F: Matrix) -> Matrix:
    with np.errstate(over="ignore"):
        return _each(F, lambda x: float(np.float32(to_float(x))))


def judge(problem: Problem, F: Matrix) -> Report:
    return verify(with_feedback(problem, F), time_limit=20)


@dataclass(frozen=True)
class Storage:
    """A short form that a gain seems to have been kept in."""

    description: str
    digits: int  # its worth in decimal digits
    units: Matrix  # of each entry's last digit


def storages(F: Matrix) -> Iterator[Storage]:
    """Printed decimals, and short binary numbers such as float32 or fixed point.

    The cut may have been to a number of places or of significant digits. The larger of the two
    units covers both. With only one digit, almost any gain would count as cut.
    """
    entries = [x for row in F for x in row if x]
    # Fifteen digits forgive the last bit, which a common scale factor may have disturbed.
    decimals = [Fraction(f"{x:.15g}") if isinstance(x, float) else Fraction(x) for x in entries]
    for base, values, least, most in ((10, decimals, 2, 14), (2, [*map(Fraction, entries)], 7, 32)):
        firsts = [_leading(x, base) for x in values]
        lengths = [
            next((k for k in range(1, most + 1) if x % Fraction(base) ** (first - k + 1) == 0), 0)
            for x, first in zip(values, firsts, strict=True)
        ]
        if not values or 0 in lengths or (count := max(lengths)) < least:
            continue
        last = min(first - k + 1 for first, k in zip(firsts, lengths, strict=True))
        powers = (
            (max(last, _leading(x, base) - count + 1) if x else last for x in row) for row in F
        )
        units = tuple(tuple(Fraction(base) ** k for k in row) for row in powers)
        if base == 10:
            yield Storage(f"the {count} significant digits shown", count, units)
        else:
            yield Storage(
                f"{count} bits, as in a short float or in fixed point", count * 3 // 10, units
            )


def _blurred(F: Matrix, digits: int, seed: int) -> Matrix:
    """F with the largest errors of rounding to these digits, even in entries that have fewer."""
    source = random.Random(seed)
    return _each(F, lambda x: x + source.choice((-5, 5)) * Fraction(10) ** (_leading(x) - digits))


def needed(
    problem: Problem, F: Matrix, available: int = 17, *, any_rounding: bool = False
) -> int | None:
    """The significant digits from which F passes when rounded; None if ``available`` is too few.

    A lucky rounding does not count, so the next two counts must pass as well. With
    ``any_rounding``, errors of the full size must, so that the count also holds for gains near F.
    """
    verdict = cache(lambda gain: bool(judge(problem, gain)))

    def passes(count: int) -> bool:
        if any_rounding:
            return all(verdict(_blurred(F, count, seed)) for seed in range(6))
        return all(verdict(to_significant(F, min(count + k, available))) for k in range(3))

    low, high = 0, min(17, available)
    while not passes(high):
        if high == available:
            return None
        low, high = high, min(2 * high, available)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def needed_by_design(design: Design) -> int | None:
    """To how many digits the design's exact gain must be right; None if even 200 are too few."""
    for available in (40, _SEARCHED):
        F = exact_gain(design, available)
        if F and (count := needed(design.problem, F, available, any_rounding=True)):
            return count
    return None


def rounded_exact(design: Design, digits: int) -> Report | None:
    """The verdict on the exact gain, correctly rounded to these significant digits."""
    F = exact_gain(design, digits)
    return None if F is None else judge(design.problem, to_significant(F, digits))


def plain_method(design: Design, digits: int) -> Report | None:
    """The verdict on the Klein-Moore formula run in these digits, if it gives a gain."""
    problem = design.problem.without_gain()
    F = gain_in_arithmetic(problem.replace(blocks=design.blocks), digits)
    return None if F is None else judge(problem, F)
