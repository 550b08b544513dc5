"""A request given as a polynomial, or as a square matrix that stands for its own polynomial.

Its roots become the poles. One that is irrational is the middle of a proven ball of 120 digits.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import acb_poly, fmpq_poly

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix, Reader, shape
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.problem import rounding, splitting
from kmoracle.roots import modes
from kmoracle.roots.modes import Mode

MAX_DEGREE = 100  # the roots are found as the problem is made, where no time limit applies

Coefficients = tuple[Fraction, ...]  # of a monic polynomial, the lowest power first


@dataclass(frozen=True)
class Polynomial:
    """One row of coefficients with the highest power first, or the rows of a square matrix."""

    rows: Matrix
    is_cut: bool = False  # whether it held irrational numbers

    @property
    def is_matrix(self) -> bool:
        return len(self.rows) > 1

    @property
    def degree(self) -> int:
        return len(self.rows) if self.is_matrix else len(self.rows[0]) - 1

    @property
    def is_rounded(self) -> bool:
        return self.is_cut or rounding.any_rounded(self.rows)

    def monic(self) -> fmpq_poly:
        if self.is_matrix:
            return rational.matrix(self.rows).charpoly()
        given = fmpq_poly([rational.to_fmpq(c) for c in reversed(self.rows[0])])
        return given / given.leading_coefficient()

    def modes(self, tol: Real) -> list[Mode]:
        """Its roots with repeats. Those that rounding has split are merged."""
        found = modes.of_polynomial(self.monic())
        if self.is_rounded and self.is_matrix:
            found = modes.merged(found, tol, splitting.of_matrix(self.rows))
        elif self.is_rounded:
            found = modes.merged(found, tol, splitting.of_coefficients(self.rows[0]))
        if any(mode.root.blurred and mode.is_cut for mode in found):
            raise InputError(
                "some roots of this polynomial are too close to tell apart; list the poles instead"
            )
        return found

    def minimal_polynomials(self, found: list[Mode]) -> dict[Scalar, Coefficients | None]:
        """For each of these roots that is irrational: the irreducible factor that it belongs to."""
        factors = [factor for factor, _ in rational.monic_factors(self.monic())]
        return {mode.value: _factor_of(mode, factors) for mode in found if mode.is_cut}


def _factor_of(mode: Mode, factors: list[fmpq_poly]) -> Coefficients | None:
    """One factor vanishes at the root. None if its ball does not show which."""
    with balls.precision(2 * modes.BITS):
        possible = [factor for factor in factors if acb_poly(factor)(mode.root.ball).contains(0)]
    if len(possible) != 1:
        return None
    return tuple(rational.to_fraction(c) for c in possible[0].coeffs())


def read(value: Any, n: int, partial: bool, name: str = "polynomial") -> Polynomial:
    """With ``partial``, it holds only the new poles, so its degree may be below n."""
    reader = Reader()
    rows = reader.real_matrix(_coefficients_of(value), name)
    height, width = shape(rows)
    if width == 1:
        rows = (tuple(row[0] for row in rows),)
    elif height not in (1, width):
        raise InputError(
            f"{name} must be a list of coefficients or a square matrix, but it is {height}×{width}"
        )
    polynomial = Polynomial(rows, is_cut=bool(reader.irrational))
    _check_degree(polynomial, n, partial, name)
    return polynomial


def _coefficients_of(value: Any) -> Any:
    """The coefficients of another library's polynomial, with the highest power first."""
    if hasattr(value, "all_coeffs"):  # sympy's Poly
        return value.all_coeffs()
    if hasattr(value, "basis_name"):  # NumPy's series, which start with the lowest power
        from numpy.polynomial import Polynomial as PowerSeries

        return value.convert(kind=PowerSeries).coef[::-1]
    if type(value).__name__ == "poly1d":
        return value.coeffs
    return value


def _check_degree(polynomial: Polynomial, n: int, partial: bool, name: str) -> None:
    degree = polynomial.degree
    fits = degree == n or (partial and degree < n)
    if not fits and polynomial.is_matrix:
        raise InputError(f"A has {n} states, so the matrix in {name} must be {n}×{n}")
    if not fits:
        raise InputError(
            f"A has {n} states, so {name} must list {n + 1} coefficients, from the highest power "
            f"down and with the leading 1, not {degree + 1}"
        )
    if not polynomial.is_matrix and polynomial.rows[0][0] == 0:
        raise InputError(f"{name} starts with 0, but its highest power must come first")
    if degree > MAX_DEGREE:
        raise InputError(
            f"{name} may have a degree of at most {MAX_DEGREE}; list the poles instead"
        )
