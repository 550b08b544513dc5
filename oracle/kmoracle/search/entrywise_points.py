"""Choosing the point z, the vector v and the direction u for `bounds.entrywise`.

Each score is that module's bound, worked out roughly in float64. The names follow its header.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, arb, fmpq_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.floats import Array
from kmoracle.arithmetic.scalars import Real, Scalar, from_parts
from kmoracle.bounds.entrywise import Freedom, Pencil
from kmoracle.bounds.loop import Loop, binary_order, largest_order

_DIRECTIONS = np.exp(1j * np.array([0.6, 2.3]))  # two rays, clear of both axes
_CIRCLES = 12  # around the spectrum
_WORST_POLES = 4  # around which points are tried
_AROUND = [0.3j, 3 + 2j, 20j]  # a pole, in units of how far it moved
_ACROSS = [1e2, 1e3, 1e4, 1e6]  # at right angles to that move, where lost damping shows


@dataclass(frozen=True)
class Candidate:
    """A point in float64, in the unit of the poles."""

    z: complex
    slack: float  # how far a pole may lie from z, or else how far the ratio may miss
    pole: Scalar | None = None  # if z is a requested pole
    ratio: complex = 0  # t(z)/p(z) - 1, if it is not


@dataclass(frozen=True)
class Proposal:
    score: float  # roughly the bound that it will give
    point: Scalar
    vector: list[Real]
    direction: complex


class Scout:
    """The pencil and the poles in float64, from which points are proposed and scored.

    ``achieved`` holds the eigenvalue matched to each requested pole.
    """

    def __init__(
        self, loop: Loop, Z: Pencil, freedom: Sequence[Freedom], achieved: Sequence[acb]
    ) -> None:
        self._loop = loop
        self._slope_changes = Z.drift is not None
        order = largest_order(loop.poles)
        self._unit = Fraction(2) ** order
        (self._constant, self._slope, self._weights), self._columns = _equilibrated(Z, order)
        with balls.precision(128):
            unit = balls.real(self._unit)
            requested = [balls.point(pole) for pole in loop.poles]
            pairs = zip(achieved, requested, strict=True)
            self._poles = np.array([complex(z / unit) for z in requested])
            self._shifts = np.array([complex((root - z) / unit) for root, z in pairs])
            self._radii = np.array([float(free.radius / unit) for free in freedom])
            self._sizes = np.array([float(free.size / unit) for free in freedom])
            self._tolerances = np.array([float(free.tolerance / unit) for free in freedom])
            self._origin = float(freedom[0].origin / unit)

    def candidates(self) -> list[Candidate]:
        """The poles that moved most, and then other points at which the polynomial has to move."""
        found = []
        for k in self._distinct_poles()[: costs.entrywise_poles(self._loop.n)]:
            found.append(Candidate(self._poles[k], self._radii[k], pole=self._loop.poles[k]))
        points = np.concatenate([self._near_poles(), self._circles(), self._beside_modes()])
        points = points[np.isfinite(points)]
        for z, ratio, slack in zip(points, *self._ratios(points), strict=True):
            if abs(ratio) > slack:
                found.append(Candidate(z, slack, ratio=ratio))
        return found

    def propose(self, candidate: Candidate) -> Proposal | None:
        """The best v and u at this point; None if it promises no bound."""
        try:
            score, v, u = self._score(candidate)
        except np.linalg.LinAlgError:
            return None
        if not score > 0:
            return None
        point = candidate.pole
        if point is None:
            z = candidate.z
            point = from_parts(Fraction(z.real) * self._unit, Fraction(z.imag) * self._unit)
        pairs = zip(v, self._columns, strict=True)
        return Proposal(score, point, [Fraction(x) * Fraction(2) ** k for x, k in pairs], u)

    def _score(self, candidate: Candidate) -> tuple[float, Array, complex]:
        inverse = np.linalg.inv(self._constant - candidate.z * self._slope)
        moduli = np.abs(inverse)
        slope = np.abs(self._slope)
        W = self._weights
        if self._slope_changes:
            W = W + abs(candidate.z) * slope
        if candidate.pole is not None:
            v = _perron(moduli @ (W + candidate.slack * slope))
            rho = (moduli @ (W @ v) / v).max()
            sigma = (moduli @ (slope @ v) / v).max()
            return (1 - candidate.slack * sigma) / rho, v, 1
        v = _perron(moduli @ W)
        rho = (moduli @ (W @ v) / v).max()
        terms = inverse.T[W > 0] * W[W > 0]
        score, u = _best_direction(terms, candidate, len(W) * rho)
        return score, v, u

    def _distinct_poles(self) -> list[int]:
        """An index for each pole on or above the real axis, those that moved most first."""
        index_of = {}
        for k in np.argsort(-np.abs(self._shifts)):
            if self._poles[k].imag >= 0:
                index_of[self._loop.poles[k]] = k
        return list(index_of.values())

    def _near_poles(self) -> Array:
        worst = np.argsort(-np.abs(self._shifts))[:_WORST_POLES]
        shifts = self._shifts[worst]
        offsets = np.hstack([np.outer(np.abs(shifts), _AROUND), 1j * np.outer(shifts, _ACROSS)])
        return (self._poles[worst, None] + offsets).ravel()

    def _circles(self) -> Array:
        """About zero, and about the origin of the coefficients, near which sampled poles gather."""
        spectrum = np.concatenate([self._poles, self._poles + self._shifts])
        circles = []
        for centre in dict.fromkeys([0.0, self._origin]):
            moduli = np.abs(spectrum - centre)
            least = moduli[moduli > 0].min(initial=1)
            radii = np.geomspace(least / 4, 8 * moduli.max(initial=1), _CIRCLES)
            circles.append(centre + np.outer(radii, _DIRECTIONS).ravel())
        return np.concatenate(circles)

    def _beside_modes(self) -> Array:
        """A dozen points or so, each just off one of the plant's own modes."""
        n = self._loop.n
        modes: Array = np.zeros(0)
        with suppress(np.linalg.LinAlgError):
            modes = np.linalg.eigvals(np.linalg.solve(self._slope[:n, :n], self._constant[:n, :n]))
        return modes[modes.imag >= 0][:: 1 + n // 12] * (1 + 0.01j)

    def _ratios(self, z: Array) -> tuple[Array, Array]:
        """`entrywise.ratio_to_target` at each point."""
        to_poles = z[:, None] - self._poles
        to_roots = to_poles - self._shifts
        quotient = np.prod(to_poles / to_roots, axis=1)
        in_discs = np.abs(quotient) * _compounded(self._radii / np.abs(to_poles))
        sizes = np.abs(z - self._origin)[:, None] + self._sizes
        natural = np.prod(sizes / np.abs(to_roots), axis=1)
        in_coefficients = natural * _compounded(self._tolerances / sizes)
        return quotient - 1, np.minimum(in_discs, in_coefficients)


def _compounded(shares: Array) -> Array:
    """∏(1 + x) - 1 along each row, without the cancellation."""
    return np.expm1(np.log1p(shares).sum(axis=1))


def _best_direction(terms: Array, candidate: Candidate, curve: float) -> tuple[float, complex]:
    """The way that the ratio has to go, or one across the entries that move it most."""
    largest = terms[np.argsort(-np.abs(terms))[:3]]
    u = np.exp(1j * np.angle(np.array([candidate.ratio, *(1j * largest)])))
    g = np.clip(np.abs((u.conj() * candidate.ratio).real) - candidate.slack, 0, 1)
    kappa = np.abs((u.conj()[:, None] * terms).real).sum(axis=1)
    scores = np.nan_to_num(2 * g / (kappa + np.sqrt(kappa**2 + 4 * g * curve**2)))
    return scores.max(), complex(u[scores.argmax()])


def _perron(X: Array) -> Array:
    """A positive vector that X ≥ 0 stretches little more than it must.

    Powers of a positive matrix lose no small entry, however widely the vector ranges.
    """
    radius = np.abs(np.linalg.eigvals(X)).max()
    if radius > 0:
        X = X / radius
    X = (X + np.eye(len(X))) / 2  # the identity keeps every entry of v above zero
    for _ in range(6):
        X = X @ X
    v = X.sum(axis=1)
    if not np.isfinite(v).all():
        raise np.linalg.LinAlgError("the powers overflow")
    return v


def _equilibrated(Z: Pencil, order: int) -> tuple[list[Array], list[int]]:
    """The pencil in float64, with z in units of 2^order, and the exponents given to its columns.

    Rows and columns are scaled apart, and the entries may lie beyond the range of float64, so
    SciPy's balancing does not serve.
    """
    constant, constant_orders = _mantissas_and_orders(Z.constant)
    slope, slope_orders = _mantissas_and_orders(Z.slope)
    weights, weight_orders = _mantissas_and_orders(Z.weights)
    slope_orders += order
    rows, columns = _levelling(np.maximum(constant_orders, slope_orders))
    matrices = [
        constant * np.exp2(constant_orders + rows + columns),
        slope * np.exp2(slope_orders + rows + columns),
        weights * np.exp2(weight_orders + rows + columns),
    ]
    return matrices, [int(k) for k in columns]


def _mantissas_and_orders(X: fmpq_mat) -> tuple[Array, Array]:
    """Each entry as m·2^k with m near 1. A zero has k = -∞."""
    shape = (X.nrows(), X.ncols())
    mantissas = np.zeros(shape)
    orders = np.full(shape, -np.inf)
    with balls.precision(64):
        for k, x in enumerate(X.entries()):
            if x:
                order = binary_order(x)
                orders.flat[k] = order
                mantissas.flat[k] = float(arb(x) * balls.power_of_two(-order))
    return mantissas, orders


def _levelling(orders: Array) -> tuple[Array, Array]:
    """Exponents for the rows and the columns that bring the largest entry of each near 1."""
    present = np.isfinite(orders)
    rows = np.zeros((len(orders), 1))
    columns = np.zeros(len(orders))
    for _ in range(40):  # least squares on the exponents, which forgets the units
        rows -= np.mean(orders + rows + columns, axis=1, where=present, keepdims=True)
        columns -= np.mean(orders + rows + columns, axis=0, where=present)
    for _ in range(8):  # Ruiz's iteration, which levels the maxima
        rows -= (orders + rows + columns).max(axis=1, keepdims=True) / 2
        columns -= (orders + rows + columns).max(axis=0) / 2
    return rows.round(), columns.round()
