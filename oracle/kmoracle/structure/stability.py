"""Exact tests that every root of a polynomial is stable."""

from flint import fmpq_poly

from kmoracle.problem.time_domain import CONTINUOUS


def in_left_half_plane(polynomial: fmpq_poly) -> bool:
    """Routh's test: the first column of the table has one sign throughout."""
    descending = (polynomial / polynomial.leading_coefficient()).coeffs()[::-1]
    above = descending[0::2]
    below = descending[1::2]
    while below:
        if below[0] <= 0:
            return False
        ratio = above[0] / below[0]
        rest = [x - ratio * y for x, y in zip(above[1:], [*below[1:], 0], strict=False)]
        above = below
        below = rest
    return True


def in_unit_disc(polynomial: fmpq_poly) -> bool:
    """z = (1+s)/(1-s) maps the left half-plane onto the disc; a root at -1 lowers the degree."""
    n = polynomial.degree()
    plus = fmpq_poly([1, 1])
    minus = fmpq_poly([1, -1])
    terms = (c * plus**k * minus ** (n - k) for k, c in enumerate(polynomial.coeffs()))
    mapped = sum(terms, fmpq_poly())
    return mapped.degree() == n and in_left_half_plane(mapped)


def is_stable(polynomial: fmpq_poly, time: str) -> bool:
    if time == CONTINUOUS:
        return in_left_half_plane(polynomial)
    return in_unit_disc(polynomial)
