"""Drawing compatible parameters of the Klein-Moore form."""

from collections import Counter

from hypothesis.strategies import SearchStrategy

from kmoracle import InputError, Matrix, Problem, Real, Scalar, conjugate, from_parts, transpose
from kmverify.strategies.choices import Choices, strategy


def parameters(problem: Problem, *, exact: bool = True) -> SearchStrategy[Matrix]:
    """Compatible m×n parameters: real for a real pole, and conjugate for a conjugate pair.

    Their columns go with those of Λ. Some of them make V singular, as the zero matrix does.

    Parameters
    ----------
    problem : Problem
    exact : bool
        Whether the entries have integer parts from -9 to 9, or are tenths in that range,
        rounded to float64.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"parameters needs a Problem, not a {type(problem).__name__}")
    return strategy(draw_parameter, problem, exact)


def draw_parameter(choose: Choices, problem: Problem, exact: bool) -> Matrix:
    def part() -> Real:
        return choose.integer(-9, 9) if exact else choose.integer(-90, 90) / 10

    def entry(pole: Scalar) -> Scalar:
        real = part()
        imag = part() if pole.imag else 0
        return from_parts(real, imag)

    columns: dict[Scalar, list[tuple[Scalar, ...]]] = {}
    for pole, count in Counter(problem.poles).items():
        if conjugate(pole) in columns:
            columns[pole] = [tuple(map(conjugate, column)) for column in columns[conjugate(pole)]]
        else:
            columns[pole] = [tuple(entry(pole) for _ in range(problem.m)) for _ in range(count)]
    return transpose(tuple(column for group in columns.values() for column in group))
