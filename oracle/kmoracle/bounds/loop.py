"""The closed loop M = A+BF, held exactly, with the scale against which errors are measured."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb_mat, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.problem.request import Problem


def binary_order(x: Real | fmpq) -> int:
    """An integer within one of log₂|x|, for nonzero x."""
    top, bottom = (x.p, x.q) if isinstance(x, fmpq) else x.as_integer_ratio()
    return int(abs(top).bit_length() - bottom.bit_length())


def largest_order(poles: Iterable[Scalar]) -> int | None:
    return max((binary_order(x) for z in poles for x in (z.real, z.imag) if x), default=None)


@dataclass(frozen=True)
class Loop:
    A: fmpq_mat
    B: fmpq_mat
    F: fmpq_mat
    M: fmpq_mat
    poles: tuple[Scalar, ...]
    scale: tuple[Real, Real]  # bounds on ‖A‖ + ‖B‖‖F‖
    given: dict[str, fmpq_mat] | None = None  # by name, if E or C was folded into A, B and F

    @staticmethod
    def of(problem: Problem) -> "Loop":
        assert problem.F is not None
        A, B, F = map(rational.matrix, (problem.A, problem.B, problem.F))
        with balls.precision(96):
            scale = balls.norm(arb_mat(A)) + balls.norm(arb_mat(B)) * balls.norm(arb_mat(F))
            return Loop(A, B, F, A + B * F, problem.poles, (balls.lower(scale), balls.upper(scale)))

    @property
    def n(self) -> int:
        return len(self.poles)

    @cached_property
    def charpoly(self) -> fmpq_poly:
        integers, denominator = self.M.numer_denom()
        coefficients = integers.charpoly().coeffs()
        return fmpq_poly([c * denominator**k for k, c in enumerate(coefficients)]) / (
            denominator**self.n
        )

    @cached_property
    def target(self) -> fmpq_poly:
        return rational.polynomial_with_roots(self.poles)

    def charpoly_seconds(self) -> float:
        """A low estimate of what `charpoly` costs, since it cannot be interrupted."""
        if self.n <= 12:
            return 0.0
        bits = max(x.bit_length() for x in self.M.numer_denom()[0].entries())
        return 1e-11 * self.n**4 * bits

    @cached_property
    def natural_size(self) -> tuple[Real, Real]:
        """Bounds on the larger of ‖A‖ and the norm of the poles: a scale that no gain inflates."""
        with balls.precision(96):
            poles = acb_mat([[balls.point(pole) for pole in self.poles]])
            size = balls.norm(arb_mat(self.A)).max(balls.norm(poles))
            return balls.lower(size), balls.upper(size)

    @cached_property
    def weighted_inputs(self) -> fmpq_mat:
        """BS, where the diagonal S holds the largest entry of each row of F."""
        sizes = [max(map(abs, row)) for row in self.F.tolist()]
        return fmpq_mat(
            [[b * s for b, s in zip(row, sizes, strict=True)] for row in self.B.tolist()]
        )

    @cached_property
    def unit(self) -> Fraction:
        """A power of two near the size of M and the poles. Float proposals use this unit."""
        orders = [largest_order(self.poles), binary_order(self.scale[1]) if self.scale[1] else None]
        return Fraction(2) ** max((k for k in orders if k is not None), default=0)

    @cached_property
    def approx(self) -> NDArray[np.float64]:
        """M in units, rounded."""
        with balls.precision(64):
            return balls.approx_array(arb_mat(self.M) / balls.real(self.unit))

    def approx_pole(self, pole: Scalar) -> complex | float:
        """A pole in units, rounded."""
        order = binary_order(self.unit)
        real, imag = (
            math.ldexp(x, -order) if isinstance(x, float) else float(x / self.unit)
            for x in (pole.real, pole.imag)
        )
        return complex(real, imag) if pole.imag else real

    def relative(self, low: Real, high: Real, *, fine: bool = False) -> Bounds:
        """Turn bounds on ‖E‖ into bounds on ‖E‖ / (‖A‖ + ‖B‖‖F‖)."""
        least, most = self.scale
        if not most:
            return Bounds(math.inf if low else 0.0, math.inf if high else 0.0)
        top = math.inf if high == math.inf else Fraction(high) / Fraction(least)
        return balls.enclose(Fraction(low) / Fraction(most), top, fine=fine)

    def trace_gap(self) -> Real:
        """A lower bound on ‖E‖: it must supply the missing trace, and |tr E| ≤ √n ‖E‖."""
        gap = sum(self.M[i, i] - rational.to_fmpq(z.real) for i, z in enumerate(self.poles))
        with balls.precision(64):
            return balls.lower(abs(arb(gap)) / arb(self.n).sqrt())
