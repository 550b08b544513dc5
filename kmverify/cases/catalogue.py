"""Named families of hard problems. Each is a deterministic function of one quantity."""

import cmath
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmoracle import InputError, Problem, clip

# What varies within a family.
SIZE = "size"
BLOCK_LENGTH = "block-length"
GAP = "gap"
DISTANCE = "distance"
SCALING = "scaling"
_LARGEST = 100  # size or block length

Array = NDArray[np.float64]
_Parts = tuple[Any, Any, Sequence[complex]]


@dataclass(frozen=True)
class Family:
    """``family(value)`` is a problem that some gain solves. All its numbers are float64.

    Attributes
    ----------
    quantity : str
        What varies: size, block-length, gap, distance (to unreachability) or scaling.
    values : tuple
        Its default values, from easy to hard.
    typical : tuple
        The few of those that an audit tries first.
    """

    name: str
    quantity: str
    values: tuple[float, ...]
    typical: tuple[float, ...]
    description: str
    _build: Callable[[Any], _Parts]

    @property
    def whole(self) -> bool:
        """Whether the quantity is a count."""
        return self.quantity in (SIZE, BLOCK_LENGTH)

    def __call__(self, value: float) -> Problem:
        if self.whole and not (self.values[0] <= value <= _LARGEST and value == int(value)):
            raise InputError(
                f"the {self.quantity} of {self.name} must be a whole number from "
                f"{self.values[0]} to {_LARGEST}, not {value:g}"
            )
        if not 1e-100 <= value <= 1e100:
            raise InputError(
                f"the {self.quantity} of {self.name} must be from 1e-100 to 1e100, not {value:g}"
            )
        A, B, poles = self._build(int(value) if self.whole else float(value))
        return Problem(
            np.asarray(A, float) + 0.0,
            np.asarray(B, float) + 0.0,
            np.asarray(poles, complex),
            about={"name": f"{self.name}, {self.quantity} {value:g}"},
        )


FAMILIES: dict[str, Family] = {}


def family(name: str) -> Family:
    """Look a family up by name."""
    if name not in FAMILIES:
        raise InputError(f"no family is named {clip(name)!r}; there are: {', '.join(FAMILIES)}")
    return FAMILIES[name]


def _family(
    quantity: str, values: Sequence[float], *typical: float
) -> Callable[[Callable[[Any], _Parts]], None]:
    def register(build: Callable[[Any], _Parts]) -> None:
        name = build.__name__.strip("_").replace("_", "-")
        FAMILIES[name] = Family(name, quantity, tuple(values), typical, build.__doc__ or "", build)

    return register


def integrator_chains(*lengths: int) -> tuple[Array, Array]:
    """The Brunovsky pair with these controllability indices."""
    n = sum(lengths)
    A = np.eye(n, k=1)
    B = np.zeros((n, len(lengths)))
    for column, end in enumerate(np.cumsum(lengths)):
        A[end - 1] = 0
        B[end - 1, column] = 1
    return A, B


def _dense(n: int, m: int) -> tuple[Array, Array]:
    """Entries in (-1, 1). Python promises that `random` repeats in every release."""
    source = random.Random(1000 * n + m)
    entries = np.array([[2 * source.random() - 1 for _ in range(n + m)] for _ in range(n)])
    return entries[:, :n], entries[:, n:]


def _decades(first: int, last: int) -> list[float]:
    step = 1 if last > first else -1
    return [float(f"1e{k}") for k in range(first, last + step, step)]


def _first_integers(n: int) -> list[complex]:
    return [-1.0 - k for k in range(n)]


@_family(SIZE, range(2, 21), 15, 6)
def _diagonal(n: int) -> _Parts:
    """A = diag(1, ..., n), B = ones, poles -1, ..., -n."""
    return np.diag(np.arange(1.0, n + 1)), np.ones((n, 1)), _first_integers(n)


@_family(GAP, _decades(-1, -14), 1e-8, 1e-4)
def _close_poles(gap: float) -> _Parts:
    """Three integrators, poles -1 and -1 ± gap."""
    return *integrator_chains(3), [-1, -1 - gap, -1 + gap]


@_family(SIZE, range(4, 17), 4)
def _uneven_chains(n: int) -> _Parts:
    """Integrator chains of n - 1 and 1, poles -1, -1, -2, -2, ...: no gain is diagonalising."""
    return *integrator_chains(n - 1, 1), [-1.0 - k // 2 for k in range(n)]


@_family(SIZE, range(4, 17, 2), 4)
def _conjugates_apart(n: int) -> _Parts:
    """n integrators, poles -1 + j, -2 + j, ... followed by their conjugates."""
    upper = [complex(-1 - k, 1) for k in range(n // 2)]
    return *integrator_chains(n), [*upper, *[-1.0] * (n % 2), *(z.conjugate() for z in upper)]


@_family(SCALING, _decades(0, 12), 1e6)
def _scaled_states(scaling: float) -> _Parts:
    """A dense plant with one input, whose four states have units from 1 to the scaling."""
    A, B = _dense(4, 1)
    units = np.array([scaling ** (k / 3) for k in range(4)])
    return A * units[:, None] / units, B * units[:, None], _first_integers(4)


@_family(DISTANCE, _decades(-1, -14), 1e-5)
def _weak_mode(distance: float) -> _Parts:
    """Modes 1, 2, 3, 4 in reflected coordinates. The input reaches the last by the distance."""
    H = np.eye(4) - 0.5  # orthogonal, and exact in binary
    B = 0.5 * np.array([[-1 - distance]] * 3 + [[-3 + distance]])  # H·(1, 1, 1, distance)
    return H @ np.diag([1.0, 2, 3, 4]) @ H, B, _first_integers(4)


@_family(BLOCK_LENGTH, range(1, 17), 5)
def _jordan_block(length: int) -> _Parts:
    """A dense plant with one input, all poles at -1."""
    return *_dense(length, 1), [-1] * length


@_family(BLOCK_LENGTH, range(1, 9), 2)
def _complex_block(length: int) -> _Parts:
    """A dense plant with one input, all poles at -1 ± j."""
    return *_dense(2 * length, 1), [-1 + 1j, -1 - 1j] * length


@_family(BLOCK_LENGTH, range(1, 13), 4)
def _deadbeat(length: int) -> _Parts:
    """Integrators sampled with a hold at period 1/10, all poles at 0."""
    terms = [1 / (10**k * math.factorial(k)) for k in range(length + 1)]
    A = [[terms[j - i] if j >= i else 0 for j in range(length)] for i in range(length)]
    return A, [[terms[length - i]] for i in range(length)], [0] * length


@_family(GAP, _decades(-1, -14), 1e-6)
def _close_pairs(gap: float) -> _Parts:
    """Integrator chains of 3 and 1, poles -1, -1 - gap, -2, -2 - gap."""
    return *integrator_chains(3, 1), [-1, -1 - gap, -2, -2 - gap]


@_family(DISTANCE, _decades(-1, -14), 1e-6)
def _twin_modes(distance: float) -> _Parts:
    """A = diag(1, 1 + distance, 2), B = ones, poles -1, -2, -3."""
    return np.diag([1, 1 + distance, 2]), np.ones((3, 1)), _first_integers(3)


@_family(SCALING, _decades(0, 16), 1e8)
def _scaled_inputs(scaling: float) -> _Parts:
    """A dense plant of five states, whose second input is weaker by the scaling."""
    A, B = _dense(5, 2)
    return A, B / [1, scaling], [-1, -2, -3, -1 + 1j, -1 - 1j]


@_family(SCALING, _decades(0, 12), 1e6)
def _fast_plant(scaling: float) -> _Parts:
    """A dense plant of four states with one input. A and the poles are times the scaling."""
    A, B = _dense(4, 1)
    return scaling * A, B, [scaling * z for z in (-1, -2, -1 + 1j, -1 - 1j)]


@_family(SCALING, _decades(0, 8), 1e2)
def _fast_poles(scaling: float) -> _Parts:
    """A dense plant of four states with two inputs, poles -1, ..., -4 times the scaling."""
    return *_dense(4, 2), [scaling * z for z in _first_integers(4)]


@_family(SIZE, range(2, 17), 6)
def _laub(n: int) -> _Parts:
    """After Laub: modes 1 - n, ..., 0 in a chain with couplings 0.1, poles -12, -14, ...."""
    A = np.diag(np.arange(1.0 - n, 1)) + 0.1 * np.eye(n, k=-1)
    return A, np.eye(n, 1), [-12.0 - 2 * k for k in range(n)]


@_family(SIZE, range(2, 21), 10)
def _wilkinson(n: int) -> _Parts:
    """Wilkinson's bidiagonal matrix, modes n, ..., 1 with couplings n, poles -1, ..., -n."""
    A = np.diag(np.arange(float(n), 0, -1)) + n * np.eye(n, k=-1)
    return A, np.eye(n, 1), _first_integers(n)


@_family(SIZE, range(2, 25, 2), 8)
def _heat_rod(n: int) -> _Parts:
    """A rod of n cells heated at one end, with the Butterworth poles of radius 2."""
    A = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    upper = [cmath.rect(2, math.pi * (0.5 + (k + 0.5) / n)) for k in range(n // 2)]
    pairs = [z for pole in upper for z in (pole, pole.conjugate())]
    return A, np.eye(n, 1), pairs + [-2] * (n % 2)


@_family(SIZE, range(3, 31, 3), 12)
def _dense_plant(n: int) -> _Parts:
    """A dense plant with three inputs, poles spread evenly from -1 to -2."""
    return *_dense(n, 3), [-1 - k / (n - 1) for k in range(n)]
