"""How the characteristic polynomial answers to small changes of a problem's numbers, in float64.

With R = (M - zI)⁻¹, a change of the closed loop multiplies p(z) by 1 + tr RΔM, to first order. To
ask that it become the requested t(z) at n points is to ask for the poles. Nothing here is a proof.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.scalars import to_complex, to_float
from kmoracle.problem.request import Problem

Array: TypeAlias = NDArray[Any]
ROUNDS = 40  # of `least_step`, for a largest entry near its least
MOST_TERMS = 5e6  # in a system of equations: the points, times the numbers that may change


def numbers(problem: Problem) -> dict[str, Matrix]:
    """A, B and F, and the poles as rows of a real and an imaginary part."""
    poles = tuple((z.real, abs(z.imag)) for z in problem.poles)
    return {"A": problem.A, "B": problem.B, "F": problem.F or (), "poles": poles}


def _floats(X: Matrix) -> Array:
    return np.array([[to_float(x) for x in row] for row in X])


class FirstOrder:
    """The unknown d holds the change of each number that has a unit, in that unit.

    A pole moves together with its repeats and its conjugate.
    """

    def __init__(self, problem: Problem, units: Mapping[str, Matrix]) -> None:
        self.given = {name: _floats(X) for name, X in numbers(problem).items()}
        self.units = {name: _floats(X) for name, X in units.items()}
        self._signs = np.sign([to_complex(z).imag for z in problem.poles])
        _, first, self._group = np.unique(
            self.given["poles"], axis=0, return_index=True, return_inverse=True
        )
        if "poles" in units:
            self.units["poles"] = self.units["poles"][first]
        self.size = sum(X.size for X in self.units.values())
        self.points = _points(self.poles(self.given))

    def poles(self, data: Mapping[str, Array]) -> Array:
        return data["poles"][:, 0] + 1j * self._signs * data["poles"][:, 1]

    def moved(self, d: Array) -> dict[str, Array]:
        data, start = dict(self.given), 0
        for name, unit in self.units.items():
            change = unit * d[start : start + unit.size].reshape(unit.shape)
            data[name] = data[name] + (change[self._group.ravel()] if name == "poles" else change)
            start += unit.size
        return data

    def gradient(self, data: Mapping[str, Array], G: Array) -> Array:
        """From gradients in the entries of M, one matrix each, to rows in the unknown."""
        chain: dict[str, Callable[[], Array]] = {
            "A": lambda: G,
            "B": lambda: G @ data["F"].T,
            "F": lambda: data["B"].T @ G,
            "poles": lambda: np.zeros((len(G), 1, 1), G.dtype),
        }
        return np.hstack([(chain[k]() * u).reshape(len(G), -1) for k, u in self.units.items()])

    def equations(self, d: Array) -> tuple[Array, Array]:
        """J and r, real, such that a further step s should have Js = r.

        Real parts come first, and then the imaginary parts for the points off the real axis.
        """
        data, z = self.moved(d), self.points
        poles = self.poles(data)
        shifted = z[:, None, None] * np.eye(len(poles)) - (data["A"] + data["B"] @ data["F"])
        (phase, size), gaps = np.linalg.slogdet(shifted), z[:, None] - poles
        ratio = np.exp(np.log(gaps).sum(axis=1) - size) / phase
        J = self.gradient(data, -np.linalg.inv(shifted).transpose(0, 2, 1))
        if (unit := self.units.get("poles")) is not None:  # which come last
            members = self._group.reshape(-1, 1) == np.arange(len(unit))
            parts = [ratio[:, None] * way / gaps @ members for way in (1, 1j * self._signs)]
            J[:, -unit.size :] = (np.stack(parts, axis=2) * unit).reshape(len(z), -1)
        off = z.imag != 0
        return np.vstack([J.real, J[off].imag]), np.hstack([ratio.real - 1, ratio[off].imag])

    def dual(self) -> list[tuple[complex, complex]]:
        """The points, with the weights that best show the least change to be large."""
        y, count = least_step(*self.equations(np.zeros(self.size)), ROUNDS)[1], len(self.points)
        weights = y[:count].astype(complex)
        weights[self.points.imag != 0] -= 1j * y[count:]
        return list(zip(map(complex, self.points), map(complex, weights), strict=True))


def _points(poles: Array) -> Array:
    """One beside each simple pole, and a ring around a repeated one; none below the real axis."""
    points = []
    for k, (pole, count) in enumerate(Counter(poles[poles.imag >= 0].tolist()).items()):
        gap = np.abs(poles[poles != pole] - pole).min(initial=abs(pole) or np.inf)
        gap = max(gap, 1e-3 * abs(pole)) * (1 + k / len(poles)) if gap < np.inf else 1.0
        ring = np.exp(2j * np.pi * np.arange(count) / count).round(12)
        points += list(pole + ring * gap * (0.01 if count == 1 else 0.2))
    return np.array([z for z in points if z.imag >= 0])


def least_step(J: Array, r: Array, rounds: int = 1) -> tuple[Array, Array]:
    """An s with Js = r, and weights y for the equations. No such s is within yᵀr/‖Jᵀy‖₁ of 0.

    One round gives the least 2-norm. Further ones (Lawson's method) lower the largest entry.
    """
    sizes = np.linalg.norm(J, axis=1)
    sizes[sizes == 0] = 1
    U, values, V = np.linalg.svd(J / sizes[:, None], full_matrices=False)
    kept = values > 1e-14 * values[0]
    back, V = U[:, kept] / values[kept] / sizes[:, None], V[kept]
    wanted, weights = r @ back, np.ones(J.shape[1])
    steps, duals = [], []
    for _ in range(rounds):
        duals.append(np.linalg.solve(V / weights @ V.T, wanted))
        steps.append(duals[-1] @ V / weights)
        weights *= np.abs(steps[-1])
        weights = np.maximum(weights / (weights.max() or 1), 1e-6)
    best = max(duals, key=lambda y: y @ wanted / (np.abs(y @ V).sum() or 1))
    return min(steps, key=lambda s: np.abs(s).max()), back @ best
