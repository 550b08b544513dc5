"""How the characteristic polynomial answers to small changes of a problem's numbers, in float64.

With R = (M - zI)⁻¹, a change of the closed loop multiplies p(z) by 1 + tr RΔM, to first order. To
ask that it become the requested t(z) at n points is to ask for the poles. Nothing here is a proof.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.floats import Array
from kmoracle.arithmetic.scalars import to_complex, to_float
from kmoracle.problem.request import Problem

ROUNDS = 40  # of `least_step`, for a largest entry near its least
_NOISE = 1e-14  # of the largest singular value: equations that repeat others to rounding
_LEAST_WEIGHT = 1e-6  # of the largest, which keeps Lawson's systems solvable


def numbers(problem: Problem) -> dict[str, Matrix]:
    """A, B and F, and the poles as rows of a real and an imaginary part."""
    poles = tuple((z.real, abs(z.imag)) for z in problem.poles)
    F = () if problem.F is None else problem.F
    return {"A": problem.A, "B": problem.B, "F": F, "poles": poles}


def _floats(X: Matrix) -> Array:
    return np.array([[to_float(x) for x in row] for row in X])


class FirstOrder:
    """The unknown d holds the change of each number that has a unit, in that unit.

    A pole moves together with its repeats and its conjugate: they are one *group*. The poles come
    last among the units.
    """

    def __init__(self, problem: Problem, units: Mapping[str, Matrix]) -> None:
        self.given = {name: _floats(X) for name, X in numbers(problem).items()}
        self.units = {name: _floats(X) for name, X in units.items()}
        self._signs = np.sign([to_complex(z).imag for z in problem.poles])
        _, first_members, groups = np.unique(
            self.given["poles"], axis=0, return_index=True, return_inverse=True
        )
        self._group = groups.ravel()  # of each pole
        if "poles" in units:
            self.units["poles"] = self.units["poles"][first_members]
        self.size = sum(X.size for X in self.units.values())
        self.points = _points(self.poles(self.given))

    def poles(self, data: Mapping[str, Array]) -> Array:
        real, imag = data["poles"].T
        return real + 1j * self._signs * imag

    def moved(self, d: Array) -> dict[str, Array]:
        """The problem's numbers after the change d."""
        data = dict(self.given)
        start = 0
        for name, unit in self.units.items():
            change = unit * d[start : start + unit.size].reshape(unit.shape)
            if name == "poles":
                change = change[self._group]
            data[name] = data[name] + change
            start += unit.size
        return data

    def gradient(self, data: Mapping[str, Array], G: Array) -> Array:
        """From gradients in the entries of M, one matrix each, to rows in the unknown."""
        columns = []
        for name, unit in self.units.items():
            if name == "A":
                own = G
            elif name == "B":
                own = G @ data["F"].T
            elif name == "F":
                own = data["B"].T @ G
            else:  # M does not depend on the poles
                own = np.zeros((len(G), 1, 1), G.dtype)
            columns.append((own * unit).reshape(len(G), -1))
        return np.hstack(columns)

    def equations(self, d: Array) -> tuple[Array, Array]:
        """J and r, real, such that a further step s should have Js = r.

        Real parts come first, and then the imaginary parts for the points off the real axis.
        """
        data = self.moved(d)
        poles = self.poles(data)
        M = data["A"] + data["B"] @ data["F"]
        shifted = self.points[:, None, None] * np.eye(len(M)) - M
        gaps = self.points[:, None] - poles
        phase, log_size = np.linalg.slogdet(shifted)
        ratio = np.exp(np.log(gaps).sum(axis=1) - log_size) / phase  # t(z)/p(z)
        J = self.gradient(data, -np.linalg.inv(shifted).transpose(0, 2, 1))
        if "poles" in self.units:
            J[:, -self.units["poles"].size :] = self._pole_columns(ratio, gaps)
        off_axis = self.points.imag != 0
        r = np.hstack([ratio.real - 1, ratio[off_axis].imag])
        return np.vstack([J.real, J[off_axis].imag]), r

    def _pole_columns(self, ratio: Array, gaps: Array) -> Array:
        """How much nearer the target comes at each point, as each group's two parts move."""
        unit = self.units["poles"]
        members = self._group[:, None] == np.arange(len(unit))
        by_real = ratio[:, None] / gaps @ members
        by_imag = ratio[:, None] * (1j * self._signs) / gaps @ members
        return (np.stack([by_real, by_imag], axis=2) * unit).reshape(len(ratio), -1)

    def dual(self) -> list[tuple[complex, complex]]:
        """The points, with the weights that best show the least change to be large."""
        _, y = least_step(*self.equations(np.zeros(self.size)), ROUNDS)
        count = len(self.points)
        weights = y[:count].astype(complex)
        weights[self.points.imag != 0] -= 1j * y[count:]
        return list(zip(map(complex, self.points), map(complex, weights), strict=True))


def _points(poles: Array) -> Array:
    """One beside each simple pole, and a ring around a repeated one; none below the real axis."""
    points = []
    counts = Counter(poles[poles.imag >= 0].tolist())
    for k, (pole, count) in enumerate(counts.items()):
        room = _room(pole, poles, 1 + k / len(poles))
        ring = np.exp(2j * np.pi * np.arange(count) / count).round(12)  # so that -1 is real
        share = 0.01 if count == 1 else 0.2
        points += list(pole + ring * room * share)
    return np.array([z for z in points if z.imag >= 0])


def _room(pole: complex, poles: Array, stretch: float) -> float:
    """About the distance to zero or another pole. The stretch keeps close poles' points apart."""
    gaps = list(np.abs(poles[poles != pole] - pole))
    if pole != 0:
        gaps.append(abs(pole))
    if not gaps:
        return 1.0
    return max(min(gaps), 1e-3 * abs(pole)) * stretch


def least_step(J: Array, r: Array, rounds: int = 1) -> tuple[Array, Array]:
    """An s with Js = r, and weights y for the equations. No such s is within yᵀr/‖Jᵀy‖₁ of 0.

    One round gives the least 2-norm. Further ones (Lawson's method) lower the largest entry.
    """
    sizes = np.linalg.norm(J, axis=1)
    sizes[sizes == 0] = 1
    U, values, V = np.linalg.svd(J / sizes[:, None], full_matrices=False)
    kept = values > _NOISE * values[0]
    # The same equations with orthonormal rows: Vs = wanted.
    back = U[:, kept] / values[kept] / sizes[:, None]
    V = V[kept]
    wanted = r @ back
    weights = np.ones(J.shape[1])
    steps = []
    duals = []
    for _ in range(rounds):
        y = np.linalg.solve(V / weights @ V.T, wanted)
        step = y @ V / weights
        duals.append(y)
        steps.append(step)
        weights *= np.abs(step)
        weights = np.maximum(weights / _nonzero(weights.max()), _LEAST_WEIGHT)
    best_step = min(steps, key=lambda s: np.abs(s).max())
    best_dual = max(duals, key=lambda y: y @ wanted / _nonzero(np.abs(y @ V).sum()))
    return best_step, back @ best_dual


def _nonzero(divisor: float) -> float:
    return 1.0 if divisor == 0 else divisor
