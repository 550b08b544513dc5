"""Numbers at other precisions: cut to decimal digits, or computed to many."""

import math
import random
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, partial

from kmoracle import (
    Matrix,
    Problem,
    Real,
    Report,
    first_order,
    from_parts,
    gain_in_arithmetic,
    time_of,
    to_float,
    with_feedback,
)
from kmverify.lab.clock import Clock
from kmverify.solver.design import Design, exact_gain

PLAIN, EXACT = "plain Klein-Moore", "rounded exact gain"  # the methods below, in a sweep
PRECISION = "precision"
MOST = 1000  # digits
_SEARCHED = 200  # how far `needed` looks


def _leading(x: Real) -> int:
    """The power of ten that the first digit stands for."""
    size = abs(Fraction(x))
    power = math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    return power + (size >= Fraction(10) ** (power + 1)) - (size < Fraction(10) ** power)


def each(F: Matrix, change: Callable[[Real], Real]) -> Matrix:
    """Change every entry but the zeros."""
    return tuple(tuple(change(x) if x else 0 for x in row) for row in F)


def to_significant(F: Matrix, digits: int) -> Matrix:
    return each(F, lambda x: round(Fraction(x), digits - 1 - _leading(x)))


def to_float64(F: Matrix) -> Matrix:
    return each(F, to_float)


def with_numbers(problem: Problem, changed: Mapping[str, Matrix]) -> Problem:
    """The problem with some of its `numbers` replaced. An observer's may become its dual."""
    if changed.keys() == {"F"}:
        return with_feedback(problem, changed["F"])
    A, B, F, parts = {**first_order.numbers(problem), **changed}.values()
    new = {
        z: from_parts(x, y if z.imag >= 0 else -y)
        for z, (x, y) in zip(problem.poles, parts, strict=True)
    }
    blocks = {new[z]: sizes for z, sizes in (problem.blocks or {}).items()}
    poles, time = [new[z] for z in problem.poles], time_of(problem)
    return Problem(A, B, poles, blocks, F=F, tol=problem.tol, atol=problem.atol, time=time)


def _blurred(problem: Problem, digits: Mapping[str, int], seed: int) -> Problem:
    """With the largest errors of rounding to these digits, even in entries that have fewer."""
    source, given = random.Random(seed), first_order.numbers(problem)

    def blur(x: Real, count: int) -> Real:
        if isinstance(x, float) and count < 14:  # the same, much sooner
            return x + source.choice((-5, 5)) * 10.0 ** (math.floor(math.log10(abs(x))) - count)
        return Fraction(x) + source.choice((-5, 5)) * Fraction(10) ** (_leading(x) - count)

    alike = cache(blur)  # so that repeated and conjugate poles stay so
    changed = {
        name: each(given[name], partial(alike if name == "poles" else blur, count=count))
        for name, count in digits.items()
    }
    return with_numbers(problem, changed)


def _seeds(problem: Problem) -> range:
    """Errors in many entries average out, so fewer draws show their effect."""
    return range(1, 7 if problem.n <= 10 else 3)


def _fewest(passes: Callable[[int], bool], available: int) -> int | None:
    """By bisection, among few digits first, since many are dearer to judge."""
    low, high = 1, min(13, available)
    while (count := bisect_left(range(high + 1), True, low, key=passes)) > high:
        if high == available:
            return None
        low, high = high + 1, min(2 * high, available)
    return count


def needed(
    problem: Problem, F: Matrix, clock: Clock, available: int = 17, *, any_rounding: bool = False
) -> int | None:
    """The significant digits from which F passes when rounded; None if ``available`` is too few.

    A lucky rounding does not count, so the next two counts must pass as well. With
    ``any_rounding``, errors of the full size must, so that the count also holds for gains near F.
    """
    verdict, exact = (
        cache(lambda G: clock.passes(with_feedback(problem, G))),
        with_feedback(problem, F),
    )

    def passes(count: int) -> bool:
        if any_rounding:
            return all(
                clock.passes(_blurred(exact, {"F": count}, seed)) for seed in _seeds(problem)
            )
        return all(verdict(to_significant(F, min(count + k, available))) for k in range(3))

    return _fewest(passes, available)


def needed_together(problem: Problem, names: Iterable[str], clock: Clock) -> dict[str, int]:
    """The significant digits of these numbers with which a passing problem goes on passing."""

    def alone(name: str) -> int:
        return _fewest(lambda count: clock.passes(_blurred(problem, {name: count}, 0)), 17) or 18

    counts = {name: alone(name) for name in names}
    while not all(clock.passes(_blurred(problem, counts, seed)) for seed in _seeds(problem)):
        if min(counts.values()) > 17:
            return {}
        counts = {name: count + 1 for name, count in counts.items()}
    return counts


def precise_gain(design: Design, digits: int, clock: Clock) -> Matrix | None:
    clock.need(seconds_for(design.problem.n, 8 * digits))
    return exact_gain(design, digits)


def seconds_for(n: int, bits: int) -> float:
    """A generous estimate for n products or inverses of n×n matrices of balls."""
    return 1e-9 * n**4 * max(bits, 400) * max(bits / 2000, 1)


def needed_by_design(design: Design, clock: Clock) -> int | None:
    """To how many digits the design's exact gain must be right; None if even 200 are too few."""
    for available in (40, _SEARCHED):
        F = precise_gain(design, available, clock)
        if F and (count := needed(design.problem, F, clock, available, any_rounding=True)):
            return count
    return None


def rounded_exact(design: Design, digits: int, clock: Clock) -> Report | None:
    """The verdict on the exact gain, correctly rounded to these significant digits."""
    F = precise_gain(design, digits, clock)
    return None if F is None else clock.judge(design.problem, to_significant(F, digits))


def plain_method(design: Design, digits: int, clock: Clock) -> Report | None:
    """The verdict on the Klein-Moore formula run in these digits, if it gives a gain."""
    problem = design.problem.without_gain()
    clock.need(10 * seconds_for(problem.n, 4 * digits))
    F = gain_in_arithmetic(problem.replace(blocks=design.blocks), digits)
    return None if F is None else clock.judge(problem, F)
