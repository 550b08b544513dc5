"""What rounding can have done to a plant and to its closed loop.

`problem/rounding.py` defines which numbers are uncertain, and by what share of themselves. Every
question of the form "could rounding explain this?" takes its size from here.

- Whether a pole could cross a boundary is asked entry by entry, in `Uncertain`.
- The rules for Jordan blocks measure changes in norm, so they take the norm of that uncertainty:
  `in_plant` for A, and `in_loop` for A+BF. Those are about float64 gains, so they count any
  uncertain number at float64's level.
- A float64 gain must be rounded even if the data are exact, which gives `one_rounding`.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction

from flint import arb_mat, fmpq, fmpq_mat

from kmoracle.arithmetic import balls, irrational, rational
from kmoracle.arithmetic.arrays import Matrix, transpose
from kmoracle.arithmetic.rational import magnitudes, to_fmpq
from kmoracle.arithmetic.scalars import EPS, Real, rounding_level
from kmoracle.bounds.loop import Loop
from kmoracle.problem import rounding
from kmoracle.problem.request import Problem, cut_numbers, gain_name, plant_is_rounded, posed

_BITS = 96


@dataclass(frozen=True)
class Uncertain:
    """A loop, and the matrices that it was made from, with how far each entry may be off."""

    loop: Loop
    given: dict[str, fmpq_mat]  # A, and any of B, F, C and E
    slack: dict[str, arb_mat]
    share: Fraction  # the largest, of any entry


def of_loop(problem: Problem, loop: Loop) -> Uncertain | None:
    """The uncertainty of the closed loop; None if all its numbers are exact."""
    return _uncertain(problem, loop, "ABFCE")


def of_plant(problem: Problem, plant: Loop) -> Uncertain | None:
    """The same for the open loop."""
    return _uncertain(problem, plant, "AE")


def of_cut(problem: Problem, loop: Loop) -> Uncertain | None:
    """Only what cutting irrational numbers did to the closed loop; None if none was cut."""
    cut = _cut_matrices(problem)
    if not cut:
        return None
    matrices = _matrices(problem, "ABFCE")
    shares = {}
    for name, rows in matrices.items():
        share = irrational.RELATIVE_ERROR if name in cut else Fraction(0)
        shares[name] = [share] * (len(rows) * len(rows[0]))
    return _with_shares(loop, matrices, shares)


def _uncertain(problem: Problem, loop: Loop, names: str) -> Uncertain | None:
    cut = _cut_matrices(problem)
    matrices = _matrices(problem, names)
    shares = {
        name: [rounding.uncertainty(x, loop.n, cut=name in cut) for row in rows for x in row]
        for name, rows in matrices.items()
    }
    if not any(map(any, shares.values())):
        return None
    return _with_shares(loop, matrices, shares)


def _matrices(problem: Problem, names: str) -> dict[str, Matrix]:
    given = posed(problem)
    return {name: getattr(given, name) for name in names if getattr(given, name)}


def _cut_matrices(problem: Problem) -> Collection[str]:
    """The matrices that held irrational numbers, by the attributes that hold them."""
    attributes = {"A": "A", "B": "B", "C": "C", "E": "E", gain_name(problem): "F"}
    if problem.observer:
        attributes["C"] = "B"
    return {attributes[name] for name in cut_numbers(problem) if name in attributes}


def _with_shares(
    loop: Loop, matrices: dict[str, Matrix], shares: dict[str, list[Fraction]]
) -> Uncertain:
    given = {name: rational.matrix(rows) for name, rows in matrices.items()}
    distinct = {share for own in shares.values() for share in own}
    slack = {}
    with balls.precision(_BITS):
        ball_of = {share: balls.real(share) for share in distinct}
        for name, X in given.items():
            pairs = zip(arb_mat(X).entries(), shares[name], strict=True)
            sizes = [(abs(x) * ball_of[share]).upper() for x, share in pairs]
            slack[name] = arb_mat(X.nrows(), X.ncols(), sizes)
    return Uncertain(loop, given, slack, max(distinct))


def in_plant(problem: Problem, loop: Loop) -> Real:
    """At least 30·n·eps·‖A‖ if the plant looks rounded, and otherwise zero."""
    if not plant_is_rounded(problem):
        return 0
    with balls.precision(_BITS):
        return rounding_level(loop.n) * balls.upper(balls.norm(arb_mat(loop.A)))


def squared_in_modes(problem: Problem, A: fmpq_mat) -> fmpq:
    """The square of how far that can move a double mode, or a sensitive simple one.

    It is ‖A‖ times `in_plant`, since a change δ splits a double mode by √(δ‖A‖).
    """
    if not plant_is_rounded(problem):
        return fmpq(0)
    return sum(x * x for x in A.entries()) * to_fmpq(rounding_level(problem.n))


def in_loop(loop: Loop) -> Fraction:
    """How far rounding can have moved M: 30·n·eps times its largest term that looks rounded.

    With A = [[0, 0.1], [0, 0]] and B = 3I, the correctly rounded gain for M = 0 leaves 1e-18 in the
    corner. That M is exactly one block of size 2, and no float64 gain does better.
    """
    level = rounding_level(loop.n)
    if loop.given:  # its terms are not those that were rounded
        given = (rational.to_rows(X) for X in loop.given.values())
        if any(map(rounding.any_rounded, given)):
            return level * Fraction(loop.scale.low)
        return Fraction(0)
    A, B, F = map(rational.to_rows, (loop.A, loop.B, loop.F))
    terms = [_largest_rounded(row) for row in A]
    for column, row in zip(transpose(B), F, strict=True):
        terms.append(_largest_rounded(column) * _largest(row))
        terms.append(_largest(column) * _largest_rounded(row))
    return level * max(terms)


def _largest(values: Iterable[Real]) -> Fraction:
    return max((abs(Fraction(x)) for x in values), default=Fraction(0))


def _largest_rounded(values: Iterable[Real]) -> Fraction:
    return _largest(filter(rounding.looks_rounded, values))


def may_stand_for_zero(loop: Loop) -> bool:
    """Whether a term of A+BF is within rounding of the whole, which no units could show."""
    level = to_fmpq(rounding_level(loop.n)) * to_fmpq(loop.scale.low)
    terms = magnitudes(loop.A) + magnitudes(loop.B) * magnitudes(loop.F)
    return any(0 < x <= level for x in terms.entries())


def one_rounding(size: Real) -> Fraction:
    """What one rounding to float64 leaves in a matrix of this size."""
    return Fraction(EPS) * Fraction(size)
