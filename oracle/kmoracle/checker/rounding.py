"""What the rounding of the data to float64 can explain."""

from collections.abc import Callable, Iterable

from .algebra import binary_order, squared_norm, transpose
from .plant import Loop, Plant
from .reading import Matrix, Q

EPS = Q(1, 2**52)
_FLOAT_BITS = 53
_FLOAT_ORDER = 1024  # float64 ends at 2¹⁰²⁴
_TYPED_BITS = 40  # a number that is meant exactly, such as 0.375, is shorter than this


def level(n: int) -> Q:
    """The relative error that a backward stable method may leave, as in LAPACK's tests."""
    return 30 * n * EPS


def looks_like_float64(x: Q) -> bool:
    """Whether x is a float64 that uses nearly all its bits."""
    if x == 0:
        return False
    lowest_bit = x.numerator & -x.numerator
    significant_bits = (abs(x.numerator) // lowest_bit).bit_length()
    if not _TYPED_BITS < significant_bits <= _FLOAT_BITS:
        return False
    return binary_order(x) < _FLOAT_ORDER and Q(float(x)) == x


def looks_rounded(x: Q) -> bool:
    """Whether x is such a float64, or a longer binary fraction, as mpmath makes."""
    is_binary = x.denominator > 1 and x.denominator.bit_count() == 1
    return looks_like_float64(x) or (is_binary and abs(x.numerator) > 2**_FLOAT_BITS)


def entries(matrices: Iterable[Matrix]) -> Iterable[Q]:
    return (x for X in matrices for row in X for x in row)


def squared_drift_of_modes(plant: Plant) -> Q:
    """The square of how far rounding the plant may move a mode: as far as a double one moves."""
    return level(plant.n) * squared_norm(plant.A)


def in_loop(loop: Loop, is_inexact: Callable[[Q], bool]) -> Q:
    """30·n·eps times the largest term of A + BF in which a number is inexact."""
    plant = loop.plant
    if plant.is_folded:  # the reduction mixes all the terms
        if any(is_inexact(x) for x in entries(loop.given.values())):
            return level(plant.n) * loop.scale.low
        return Q(0)

    def largest(values: Iterable[Q]) -> Q:
        return max((abs(x) for x in values), default=Q(0))

    terms = [largest(filter(is_inexact, row)) for row in plant.A]
    for column, row in zip(transpose(plant.B), loop.F, strict=True):
        terms.append(largest(filter(is_inexact, column)) * largest(row))
        terms.append(largest(column) * largest(filter(is_inexact, row)))
    return level(plant.n) * max(terms)
