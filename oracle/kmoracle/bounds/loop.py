"""The closed loop M = A+BF, held exactly, with the scale against which errors are measured."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, floats, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS, Real, Scalar, is_float64
from kmoracle.problem.request import Problem, posed

_SMALL = 12  # states, up to which everything exact is cheap
_LONG = 40  # states, beyond which FLINT is slow to isolate the roots


def binary_order(x: Real | fmpq) -> int:
    """An integer within one of log₂|x|, for nonzero x."""
    top, bottom = (x.p, x.q) if isinstance(x, fmpq) else x.as_integer_ratio()
    return int(abs(top).bit_length() - bottom.bit_length())


def largest_order(poles: Iterable[Scalar]) -> int | None:
    return max((binary_order(x) for z in poles for x in (z.real, z.imag) if x), default=None)


@dataclass(frozen=True)
class Loop:
    """The rational matrices are made on first use, since a plain case needs none of them."""

    parts: Sequence[Matrix | fmpq_mat]  # A, B and F
    poles: tuple[Scalar, ...]
    chosen_scale: tuple[Real, Real] | None = None
    given: dict[str, fmpq_mat] | None = None  # by name, if E or C was folded into A, B and F

    @staticmethod
    def of(problem: Problem) -> "Loop":
        """For a problem of plain state feedback, such as `reduction` gives."""
        assert problem.F is not None
        loop, plant = Loop((problem.A, problem.B, problem.F), problem.poles), posed(problem)
        if plant.E is None and plant.C is None:
            return loop
        named = {
            "A": plant.A,
            "B": plant.B,
            "F": plant.F if plant.C else problem.F,
            "C": plant.C,
            "E": plant.E,
        }
        given = {name: rational.matrix(rows) for name, rows in named.items() if rows}
        if given.get("E") == rational.identity(problem.n):
            del given["E"]
        # A change Δ of the given A + BFC - λE is the change E⁻¹Δ of M.
        with balls.precision(256):
            size = {name: balls.norm(arb_mat(X)) for name, X in given.items()}
            scale = size["A"] + size["B"] * size["F"] * size.get("C", 1)
            if "E" in given:
                A, B, F, E = (arb_mat(given[name]) for name in "ABFE")
                inverse = E.inv(nonstop=True)
                if balls.norm(inverse).rel_accuracy_bits() < 128:
                    inverse = arb_mat(given["E"].inv())
                M = inverse * (A + B * (F * arb_mat(given["C"]) if "C" in given else F))
                scale = (scale + size["E"] * balls.norm(M)) * balls.norm(inverse)
            return replace(loop, chosen_scale=(balls.lower(scale), balls.upper(scale)), given=given)

    def with_gain(self, F: fmpq_mat) -> "Loop":
        """Another gain, measured against the same scale."""
        return Loop((self.A, self.B, F), self.poles, self.scale)

    def _exact(self, k: int) -> fmpq_mat:
        return X if isinstance(X := self.parts[k], fmpq_mat) else rational.matrix(X)

    A = cached_property(lambda self: self._exact(0))
    B = cached_property(lambda self: self._exact(1))
    F = cached_property(lambda self: self._exact(2))

    @cached_property
    def M(self) -> fmpq_mat:
        return self.A + self.B * self.F

    @cached_property
    def n(self) -> int:
        return A.nrows() if isinstance(A := self.parts[0], fmpq_mat) else len(A)

    @cached_property
    def _floats(self) -> list[Array] | None:
        """A, B and F, if they are large, and are float64 numbers of moderate size."""
        if self.n <= _SMALL or any(isinstance(X, fmpq_mat) for X in self.parts):
            return None
        entries = [*chain.from_iterable(chain(*self.parts))]
        if set(map(type, entries)) != {float} and not all(map(is_float64, entries)):
            return None
        arrays = [np.array(X, float) for X in self.parts]
        return arrays if all(np.abs(np.frexp(X)[1]).max() < 200 for X in arrays) else None

    @cached_property
    def scale(self) -> tuple[Real, Real]:
        """Bounds on ‖A‖ + ‖B‖‖F‖."""
        if self.chosen_scale:
            return self.chosen_scale
        with balls.precision(96):
            if self._floats:
                a, b, f = (FloatBall.of(X).norm() for X in self._floats)
            else:
                a, b, f = (balls.norm(arb_mat(X)) for X in (self.A, self.B, self.F))
            return balls.lower(a + b * f), balls.upper(a + b * f)

    @cached_property
    def split(self) -> tuple[Array, FloatBall]:
        """M in units, as a float64 matrix and a ball around what that lacks."""
        if self._floats and abs(binary_order(self.unit)) < 400:
            (A, B, F), unit = self._floats, float(self.unit)
            first, second, rest = floats.fine_product(B, F / unit)
            partial, lacking = floats.two_sum(A / unit, first)
            total, more = floats.two_sum(partial, second)
            return total, lacking + more + rest
        with balls.precision(160):
            M = arb_mat(self.M) / balls.real(self.unit)
            first = balls.approx_array(M)
            second = balls.approx_array(M - balls.from_array(first))
        return first, FloatBall(
            second, 2 * EPS * np.abs(second) + 2.0**-150 * np.abs(first) + 2.0**-990
        )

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
        """What `charpoly` and its roots may cost on a slow machine. Neither can be interrupted."""
        if self.n <= _SMALL or "charpoly" in vars(self):
            return 0.0
        bits = max(x.bit_length() for x in self.M.numer_denom()[0].entries())
        return 6e-11 * self.n**4 * bits

    @cached_property
    def natural_size(self) -> tuple[Real, Real]:
        """Bounds on the larger of ‖A‖ and the norm of the poles: a scale that no gain inflates."""
        with balls.precision(96):
            poles = acb_mat([[balls.point(pole) for pole in self.poles]])
            size = balls.norm(arb_mat(self.A)).max(balls.norm(poles))
            return balls.lower(size), balls.upper(size)

    @cached_property
    def gain_units(self) -> fmpq_mat:
        """The diagonal S that holds the largest entry of each row of F."""
        sizes = [max(map(abs, row)) for row in self.F.tolist()]
        return fmpq_mat([[s * int(i == j) for j in range(len(sizes))] for i, s in enumerate(sizes)])

    @cached_property
    def unit(self) -> Fraction:
        """A power of two near the size of M and the poles. Float proposals use this unit."""
        orders = [largest_order(self.poles), binary_order(self.scale[1]) if self.scale[1] else None]
        return Fraction(2) ** max((k for k in orders if k is not None), default=0)

    @cached_property
    def approx(self) -> NDArray[np.float64]:
        """M in units, rounded."""
        return self.split[0] + self.split[1].mid

    def guesses(self) -> Iterator[list[acb]]:
        """At the eigenvalues of a large loop: its float64 ones, and then the requested poles."""
        if self.n > _LONG:
            with suppress(np.linalg.LinAlgError):
                yield [acb(z) * balls.real(self.unit) for z in np.linalg.eigvals(self.approx) + 0j]
            yield [balls.point(z) for z in self.poles]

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
        wanted = sum(rational.to_fmpq(z.real) for z in self.poles)
        with balls.precision(192):
            if self._floats and "M" not in vars(self):
                first, rest = self.split
                trace = sum(rest.entry(i, i) + first[i, i] for i in range(self.n))
                gap = trace * balls.real(self.unit) - wanted
            else:
                gap = arb(sum(self.M[i, i] for i in range(self.n)) - wanted)
            return balls.lower(abs(gap) / arb(self.n).sqrt())
