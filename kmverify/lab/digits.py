"""Numbers at other precisions: cut to decimal digits, or computed to many."""

import math
import random
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, partial

from kmoracle import (
    Budget,
    Matrix,
    Problem,
    Real,
    Report,
    costs,
    first_order,
    from_parts,
    gain_in_arithmetic,
    time_of,
    to_float,
    with_feedback,
)
from kmverify.lab import trials
from kmverify.solver.design import Design, exact_gain, placed_blocks

# The names of the methods below, and of their family, in a sweep.
PLAIN = "plain Klein-Moore"
EXACT = "rounded exact gain"
PRECISION = "precision"

MOST = 1000  # digits that a user may ask for
FLOAT64_DIGITS = 17  # significant digits that spell any float64 in full
_FEW = 13  # digits, up to which float64 computes a rounding error well enough, and much sooner
_SEARCHED = (40, 200)  # digits of the exact gain among which `needed_by_design` looks, in turn
_RUN = 3  # counts of digits in a row that must pass, so that a lucky rounding does not count


def _leading(x: Real) -> int:
    """The power of ten that the first digit stands for."""
    size = abs(Fraction(x))
    power = math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    # The logarithms are rounded, so near a power of ten they may be one off.
    if size >= Fraction(10) ** (power + 1):
        return power + 1
    if size < Fraction(10) ** power:
        return power - 1
    return power


def each(F: Matrix, change: Callable[[Real], Real]) -> Matrix:
    """Change every entry but the zeros."""
    return tuple(tuple(change(x) if x else 0 for x in row) for row in F)


def to_significant(F: Matrix, digits: int) -> Matrix:
    return each(F, lambda x: round(Fraction(x), digits - 1 - _leading(x)))


def to_float64(F: Matrix) -> Matrix:
    return each(F, to_float)


def with_numbers(problem: Problem, changed: Mapping[str, Matrix]) -> Problem:
    """The problem with its gain replaced or, if it is a plain one, any of its `numbers`.

    An observer's may become its dual.
    """
    if changed.keys() == {"F"}:
        return with_feedback(problem, changed["F"])
    numbers = {**first_order.numbers(problem), **changed}
    moved = {}
    for pole, (x, y) in zip(problem.poles, numbers["poles"], strict=True):
        moved[pole] = from_parts(x, y if pole.imag >= 0 else -y)
    blocks = None
    if problem.blocks:
        blocks = {moved[pole]: sizes for pole, sizes in problem.blocks.items()}
    return Problem(
        numbers["A"],
        numbers["B"],
        [moved[pole] for pole in problem.poles],
        blocks,
        F=numbers["F"],
        tol=problem.tol,
        atol=problem.atol,
        time=time_of(problem),
    )


def _blurred(problem: Problem, digits: Mapping[str, int], seed: int) -> Problem:
    """With the largest errors of rounding to these digits, even in entries that have fewer."""
    source = random.Random(seed)

    def blur(x: Real, count: int) -> Real:
        error = source.choice((-5, 5))
        if isinstance(x, float) and count <= _FEW:
            return x + error * 10.0 ** (math.floor(math.log10(abs(x))) - count)
        return Fraction(x) + error * Fraction(10) ** (_leading(x) - count)

    given = first_order.numbers(problem)
    changed = {}
    for name, count in digits.items():
        change: Callable[[Real], Real] = partial(blur, count=count)
        if name == "poles":  # repeated and conjugate poles must stay so
            change = cache(change)
        changed[name] = each(given[name], change)
    return with_numbers(problem, changed)


def _survives(problem: Problem, digits: Mapping[str, int], budget: Budget) -> bool:
    """Whether the problem passes under several draws of the largest rounding errors."""
    # Errors in many entries average out, so fewer draws show their effect.
    draws = 6 if problem.n <= costs.SMALL_INQUIRY else 2
    seeds = range(1, draws + 1)
    return all(trials.passes(_blurred(problem, digits, seed), budget) for seed in seeds)


def _fewest(passes: Callable[[int], bool], available: int) -> int | None:
    """By bisection, among few digits first, since many are dearer to judge."""
    low = 1
    high = min(_FEW, available)
    while True:
        count = bisect_left(range(high + 1), True, low, key=passes)
        if count <= high:
            return count
        if high == available:
            return None
        low = high + 1
        high = min(2 * high, available)


def needed(
    problem: Problem,
    F: Matrix,
    budget: Budget,
    available: int = FLOAT64_DIGITS,
    *,
    any_rounding: bool = False,
) -> int | None:
    """The significant digits from which F passes when rounded; None if ``available`` is too few.

    With ``any_rounding``, errors of the full size must pass, so that the count also holds for
    gains near F.
    """
    if any_rounding:
        exact = with_feedback(problem, F)
        return _fewest(lambda count: _survives(exact, {"F": count}, budget), available)

    @cache
    def gain_passes(G: Matrix) -> bool:
        return trials.passes(with_feedback(problem, G), budget)

    def passes_from(count: int) -> bool:
        counts = (min(count + k, available) for k in range(_RUN))
        return all(gain_passes(to_significant(F, k)) for k in counts)

    return _fewest(passes_from, available)


def needed_together(problem: Problem, names: Iterable[str], budget: Budget) -> dict[str, int]:
    """The significant digits of these numbers with which a passing problem goes on passing."""

    def alone(name: str) -> int:
        def passes(count: int) -> bool:
            return trials.passes(_blurred(problem, {name: count}, 0), budget)

        count = _fewest(passes, FLOAT64_DIGITS)
        return FLOAT64_DIGITS + 1 if count is None else count

    counts = {name: alone(name) for name in names}
    while not _survives(problem, counts, budget):
        if min(counts.values()) > FLOAT64_DIGITS:
            return {}
        counts = {name: count + 1 for name, count in counts.items()}
    return counts


def precise_gain(design: Design, digits: int, budget: Budget) -> Matrix | None:
    budget.check("the exact gain")
    budget.require(costs.ball_products(design.problem.n, 8 * digits), "the exact gain")
    return exact_gain(design, digits)


def needed_by_design(design: Design, budget: Budget) -> int | None:
    """To how many digits the design's exact gain must be right; None if no count tried will do."""
    for available in _SEARCHED:
        F = precise_gain(design, available, budget)
        if F is None:
            continue
        count = needed(design.problem, F, budget, available, any_rounding=True)
        if count is not None:
            return count
    return None


def rounded_exact(design: Design, digits: int, budget: Budget) -> Report | None:
    """The verdict on the exact gain, correctly rounded to these significant digits."""
    F = precise_gain(design, digits, budget)
    if F is None:
        return None
    return trials.judge(design.problem, budget, to_significant(F, digits))


def plain_method(design: Design, digits: int, budget: Budget) -> Report | None:
    """The verdict on the Klein-Moore formula run in these digits, if it gives a gain."""
    problem = design.problem.without_gain()
    budget.require(costs.plain_formula(problem.n, digits), "the plain formula")
    F = gain_in_arithmetic(problem.replace(blocks=placed_blocks(design)), digits)
    if F is None:
        return None
    return trials.judge(problem, budget, F)
