"""The closed loop M = A+BF, held exactly, with the scale against which errors are measured."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, costs, floats, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.balls import Bounds, Ends
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS, Real, Scalar, is_float64
from kmoracle.problem.request import Problem, posed

# Entries within 2^±200, in a unit within 2^±400, have products that float64 holds.
_MODERATE_ORDER = 200
_MODERATE_UNIT_ORDER = 400


def binary_order(x: Real | fmpq) -> int:
    """An integer within one of log₂|x|, for nonzero x."""
    top, bottom = (x.p, x.q) if isinstance(x, fmpq) else x.as_integer_ratio()
    return int(abs(top).bit_length() - bottom.bit_length())


def largest_order(numbers: Iterable[Scalar]) -> int:
    """The binary order of the largest part of any of the numbers, or 0 if all are zero."""
    orders = (binary_order(x) for z in numbers for x in (z.real, z.imag) if x)
    return max(orders, default=0)


class Split(NamedTuple):
    """A matrix to about twice the precision of float64: the sum of these two."""

    head: Array
    tail: FloatBall


@dataclass
class _Paid:
    """The long steps that have been taken. They cost nothing when asked for again."""

    charpoly: bool = False


@dataclass(frozen=True)
class Loop:
    """The rational matrices are made on first use, since a plain case needs none of them."""

    parts: Sequence[Matrix | fmpq_mat]  # A, B and F
    poles: tuple[Scalar, ...]
    chosen_scale: Ends | None = None
    given: dict[str, fmpq_mat] | None = None  # by name, if E or C was folded into A, B and F
    _paid: _Paid = field(default_factory=_Paid, init=False, compare=False, repr=False)

    @staticmethod
    def of(problem: Problem) -> "Loop":
        """For a problem of plain state feedback, such as `reduction` gives."""
        assert problem.F is not None
        parts = (problem.A, problem.B, problem.F)
        plant = posed(problem)
        if plant.E is None and plant.C is None:
            return Loop(parts, problem.poles)
        given = _given_matrices(plant, problem.F)
        return Loop(parts, problem.poles, _scale_of_given(given), given)

    def with_gain(self, F: fmpq_mat) -> "Loop":
        """Another gain, measured against the same scale."""
        return Loop((self.A, self.B, F), self.poles, self.scale)

    # The exact loop.

    @cached_property
    def n(self) -> int:
        A = self.parts[0]
        return A.nrows() if isinstance(A, fmpq_mat) else len(A)

    @cached_property
    def A(self) -> fmpq_mat:
        return _exact(self.parts[0])

    @cached_property
    def B(self) -> fmpq_mat:
        return _exact(self.parts[1])

    @cached_property
    def F(self) -> fmpq_mat:
        return _exact(self.parts[2])

    @cached_property
    def M(self) -> fmpq_mat:
        return self.A + self.B * self.F

    @cached_property
    def target(self) -> fmpq_poly:
        """The monic polynomial of the requested poles."""
        return rational.polynomial_with_roots(self.poles)

    @cached_property
    def charpoly(self) -> fmpq_poly:
        """det(sI - M). It cannot be interrupted, so ask the budget for `charpoly_seconds` first."""
        integers, denominator = self.M.numer_denom()
        coefficients = integers.charpoly().coeffs()
        scaled = fmpq_poly([c * denominator**k for k, c in enumerate(coefficients)])
        self._paid.charpoly = True
        return scaled / denominator**self.n

    def charpoly_seconds(self) -> float:
        """What `charpoly` and its roots may still cost. Only a budget may act on this."""
        if self._paid.charpoly:
            return 0.0
        return self.charpoly_price

    @cached_property
    def charpoly_price(self) -> float:
        """What they cost in all, which chooses between them and another method."""
        if self.as_floats is None:
            return costs.charpoly(self.n, rational.whole_bits(self.M))
        return costs.charpoly(self.n, costs.whole_bits_of_loop(*self.as_floats))

    def in_balls(self) -> arb_mat:
        """M at the working precision. For a large float64 loop, the exact M would take longer."""
        if self.as_floats is None:
            return arb_mat(self.M)
        A, B, F = map(balls.from_array, self.as_floats)
        return A + B * F

    # The sizes against which errors are measured.

    @cached_property
    def scale(self) -> Ends:
        """Bounds on ‖A‖ + ‖B‖‖F‖."""
        if self.chosen_scale:
            return self.chosen_scale
        with balls.precision(96):
            if self.as_floats:
                a, b, f = (FloatBall.of(X).norm() for X in self.as_floats)
            else:
                a, b, f = (balls.norm(arb_mat(X)) for X in (self.A, self.B, self.F))
            return balls.ends(a + b * f)

    @cached_property
    def natural_size(self) -> Ends:
        """Bounds on the larger of ‖A‖ and the norm of the poles: a scale that no gain inflates."""
        with balls.precision(96):
            poles = acb_mat([[balls.point(pole) for pole in self.poles]])
            return balls.ends(balls.norm(arb_mat(self.A)).max(balls.norm(poles)))

    @cached_property
    def gain_units(self) -> fmpq_mat:
        """The diagonal S that holds the largest entry of each row of F."""
        S = fmpq_mat(self.F.nrows(), self.F.nrows())
        for i, row in enumerate(self.F.tolist()):
            S[i, i] = max(map(abs, row))
        return S

    def relative(self, low: Real, high: Real, *, fine: bool = False) -> Bounds:
        """Turn bounds on ‖E‖ into bounds on ‖E‖ / (‖A‖ + ‖B‖‖F‖)."""
        least, most = self.scale
        if not most:  # against a loop that is exactly zero, any change is infinite
            return Bounds(math.inf if low else 0.0, math.inf if high else 0.0)
        bottom = Fraction(low) / Fraction(most)
        top = math.inf if high == math.inf else Fraction(high) / Fraction(least)
        return balls.enclose(bottom, top, fine=fine)

    def trace_gap(self) -> Real:
        """A lower bound on ‖E‖: it must supply the missing trace, and |tr E| ≤ √n ‖E‖."""
        wanted = sum(rational.to_fmpq(z.real) for z in self.poles)
        with balls.precision(192):
            return balls.lower(abs(arb(self._trace - wanted)) / arb(self.n).sqrt())

    @cached_property
    def _trace(self) -> fmpq:
        if not self.as_floats:
            return sum(self.M[i, i] for i in range(self.n))
        # Far cheaper than M: tr A + tr BF as one dot product, in so many bits that nothing rounds.
        A, B, F = self.as_floats
        left = np.concatenate([np.diag(A), B.ravel()])
        right = np.concatenate([np.ones(self.n), F.T.ravel()])
        with balls.precision(8 * _MODERATE_ORDER):
            trace = balls.from_array(left[None, :]) * balls.from_array(right[:, None])
        return trace[0, 0].fmpq()  # which refuses a ball that is not exact

    # The loop in float64.

    @cached_property
    def unit(self) -> Fraction:
        """A power of two near the size of M and the poles. Float proposals use this unit."""
        return Fraction(2) ** self._unit_order

    @cached_property
    def _unit_order(self) -> int:
        return largest_order([*self.poles, self.scale.high])

    @cached_property
    def as_floats(self) -> list[Array] | None:
        """A, B and F, if they are large, and are float64 numbers of moderate size."""
        if self.n <= costs.SMALL_LOOP or any(isinstance(X, fmpq_mat) for X in self.parts):
            return None
        entries = [*chain.from_iterable(chain(*self.parts))]
        all_floats = set(map(type, entries)) == {float}  # the quick test, for the common case
        if not all_floats and not all(map(is_float64, entries)):
            return None
        arrays = [np.array(X, float) for X in self.parts]
        if any(np.abs(np.frexp(X)[1]).max() >= _MODERATE_ORDER for X in arrays):
            return None
        return arrays

    @cached_property
    def split(self) -> Split:
        """M in units, as a float64 matrix and a ball around what that lacks."""
        if self.as_floats and abs(self._unit_order) < _MODERATE_UNIT_ORDER:
            A, B, F = self.as_floats
            unit = float(self.unit)
            first, second, rest = floats.fine_product(B, F / unit)
            partial, first_error = floats.two_sum(A / unit, first)
            total, second_error = floats.two_sum(partial, second)
            return Split(total, first_error + second_error + rest)
        with balls.precision(160):
            M = arb_mat(self.M) / balls.real(self.unit)
            head = balls.approx_array(M)
            tail = balls.approx_array(M - balls.from_array(head))
        # The rounding of the tail, that of the 160 bits, and underflow.
        radius = 2 * EPS * np.abs(tail) + 2.0**-150 * np.abs(head) + floats.TINY
        return Split(head, FloatBall(tail, radius))

    @cached_property
    def approx(self) -> NDArray[np.float64]:
        """M in units, rounded."""
        head, tail = self.split
        return head + tail.mid

    def approx_pole(self, pole: Scalar) -> complex | float:
        """A pole in units, rounded."""
        if pole.imag:
            return complex(self._approx_real(pole.real), self._approx_real(pole.imag))
        return self._approx_real(pole.real)

    def _approx_real(self, x: Real) -> float:
        if isinstance(x, float):
            return math.ldexp(x, -self._unit_order)
        return float(x / self.unit)

    def approx_shifted(self, pole: Scalar) -> Array:
        """M - λI in units, rounded."""
        return self.approx - self.approx_pole(pole) * np.eye(self.n)

    @cached_property
    def _approx_eigenvalues(self) -> Array | None:
        try:
            return np.linalg.eigvals(self.approx) + 0j
        except np.linalg.LinAlgError:
            return None

    def guesses(self) -> Iterator[list[acb]]:
        """At the eigenvalues of a large loop: its float64 ones, and then the requested poles."""
        if self.n <= costs.LARGE_LOOP:
            return
        if self._approx_eigenvalues is not None:
            unit = balls.real(self.unit)
            yield [acb(z) * unit for z in self._approx_eigenvalues]
        yield [balls.point(z) for z in self.poles]


def _exact(X: Matrix | fmpq_mat) -> fmpq_mat:
    return X if isinstance(X, fmpq_mat) else rational.matrix(X)


def _given_matrices(plant: Problem, state_gain: Matrix) -> dict[str, fmpq_mat]:
    """The matrices of a plant with E or output feedback, as the caller gave them."""
    given = {"A": rational.matrix(plant.A), "B": rational.matrix(plant.B)}
    if plant.C:
        assert plant.F is not None
        given["F"] = rational.matrix(plant.F)
        given["C"] = rational.matrix(plant.C)
    else:
        given["F"] = rational.matrix(state_gain)
    if plant.E:
        E = rational.matrix(plant.E)
        if rational.identity(plant.n) != E:
            given["E"] = E
    return given


def _scale_of_given(given: dict[str, fmpq_mat]) -> Ends:
    """Bounds on (‖A‖ + ‖B‖‖F‖‖C‖ + ‖E‖‖M‖)‖E⁻¹‖, without the terms of a missing C or E.

    A change Δ of the given A + BFC - λE is the change E⁻¹Δ of M.
    """
    with balls.precision(256):
        matrices = {name: arb_mat(X) for name, X in given.items()}
        size = {name: balls.norm(X) for name, X in matrices.items()}
        scale = size["A"] + size["B"] * size["F"] * size.get("C", 1)
        if "E" not in given:
            return balls.ends(scale)
        inverse = matrices["E"].inv(nonstop=True)
        if balls.norm(inverse).rel_accuracy_bits() < 128:  # E is nearly singular
            inverse = arb_mat(given["E"].inv())
        state_gain = matrices["F"]
        if "C" in given:
            state_gain = state_gain * matrices["C"]
        M = inverse * (matrices["A"] + matrices["B"] * state_gain)
        return balls.ends((scale + size["E"] * balls.norm(M)) * balls.norm(inverse))
