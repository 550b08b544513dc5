"""Gains at other precisions: cut to decimal digits or to float32, or computed to many digits."""

import math
import random
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from kmoracle import balls
from kmoracle.arrays import Matrix
from kmoracle.budget import Budget
from kmoracle.errors import InputError
from kmoracle.judge import verify
from kmoracle.parametric_precise import gain_in_arithmetic
from kmoracle.problem import Problem, with_feedback
from kmoracle.report import Report
from kmoracle.scalars import Real, clip, to_float
from kmverify.solver.design import Design
from kmverify.solver.refine import refine

MOST = 1000  # digits
_SEARCHED = 200  # how far `needed` looks
_SHORT = 14  # significant digits, beyond which a number does not look printed


def check(value: object, name: str, least: int = 1) -> None:
    if value is not None and not (type(value) is int and least <= value <= MOST):
        raise InputError(
            f"{name} must be an integer from {least} to {MOST}, not {clip(repr(value))}"
        )


def _leading(x: Real) -> int:
    """The power of ten of the first digit."""
    size = abs(Fraction(x))
    power = math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    return power + (size >= Fraction(10) ** (power + 1)) - (size < Fraction(10) ** power)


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


def printed_units(F: Matrix) -> tuple[int, Matrix] | None:
    """If the gain looks printed: its significant digits, and a unit of each entry's last digit.

    It may have been printed to a number of decimals or of significant digits. The larger of the
    two units covers both.
    """
    shown = [
        Fraction(repr(x)) if isinstance(x, float) else Fraction(x) for row in F for x in row if x
    ]
    lengths = [
        next((k for k in range(1, _SHORT + 1) if to_significant(((x,),), k) == ((x,),)), None)
        for x in shown
    ]
    if not shown or None in lengths:
        return None
    digits = max(filter(None, lengths))
    last = min(_leading(x) - (k or 1) + 1 for x, k in zip(shown, lengths, strict=True))
    return digits, tuple(
        tuple(Fraction(10) ** (max(last, _leading(x) - digits + 1) if x else last) for x in row)
        for row in F
    )


def blurred(F: Matrix, digits: int) -> Matrix:
    """F with errors like those of rounding to these digits, even in entries that have fewer."""
    source = random.Random(digits)
    return _each(
        F, lambda x: x + Fraction(source.uniform(-5, 5)) * Fraction(10) ** (_leading(x) - digits)
    )


def needed(
    problem: Problem,
    F: Matrix,
    available: int = 17,
    cut: Callable[[Matrix, int], Matrix] = to_significant,
) -> int | None:
    """The significant digits from which F passes when cut; None if ``available`` is too few.

    A lucky rounding does not count, so the next two counts must pass as well.
    """
    verdict = cache(lambda gain: bool(judge(problem, gain)))

    def passes(count: int) -> bool:
        return all(verdict(cut(F, min(count + extra, available))) for extra in range(3))

    low, high = 0, min(17, available)
    while not passes(high):
        if high == available:
            return None
        low, high = high, min(2 * high, available)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def exact_gain(design: Design, digits: int) -> Matrix | None:
    """The gain that the design's parameter gives in exact arithmetic, to more than these digits."""
    source = design._source
    if source is None or not source.frame.reachable:
        return tuple(map(tuple, design.F.tolist()))
    with np.errstate(all="ignore"):
        refined = refine(source.frame, source.layout, source.H, Budget(), int(3.33 * digits) + 40)
    if refined is None:
        return None
    return tuple(tuple(balls.midpoint(x) for x in row) for row in refined.F.tolist())


def needed_by_design(design: Design) -> int | None:
    """To how many digits the design's exact gain must be right; None if even 200 are too few."""
    for available in (40, _SEARCHED):
        F = exact_gain(design, available)
        if F and (count := needed(design.problem, F, available, blurred)):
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
