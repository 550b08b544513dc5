"""A random problem for each class, so that a short audit is sure to meet the rare ones.

Most plants hold small integers, which makes shared poles and fixed modes exact in float64.
"""

import cmath
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kmoracle import Problem, Region
from kmverify.cases.catalogue import Array, integrator_chains

Plant = tuple[Array, Array]


@dataclass(frozen=True)
class Recipe:
    name: str
    least: int  # states
    make: Callable[[random.Random, int], Problem]


RECIPES: list[Recipe] = []


def _recipe(least: int) -> Callable[[Callable[[random.Random, int], Problem]], None]:
    def register(make: Callable[[random.Random, int], Problem]) -> None:
        RECIPES.append(Recipe(make.__name__.strip("_").replace("_", "-"), least, make))

    return register


def _inputs(n: int, two_from: int) -> int:
    """One input for a small plant, and two from this many states on."""
    return 2 if n >= two_from else 1


def _integers(rng: random.Random, rows: int, columns: int) -> Array:
    return np.reshape([float(rng.randint(-2, 2)) for _ in range(rows * columns)], (rows, columns))


def _mix(rng: random.Random, A: Array, B: Array) -> Plant:
    """Change the coordinates by integer shears."""
    if len(A) == 1:
        return A, B
    A, B = A.copy(), B.copy()
    for _ in range(len(A)):
        i, j = rng.sample(range(len(A)), 2)
        sign = rng.choice((-1, 1))
        A[i] += sign * A[j]
        B[i] += sign * B[j]
        A[:, j] -= sign * A[:, i]
    return A, B


def _plant(rng: random.Random, n: int, m: int | None = None) -> Plant:
    """A reachable pair whose indices are about equal. By default it has one input or two."""
    if m is None:
        m = rng.randint(1, _inputs(n, two_from=3))
    return _with_indices(rng, [(n + k) // m for k in range(m)])


def _with_indices(rng: random.Random, indices: Sequence[int]) -> Plant:
    """Chains of integrators, hidden by a feedback and a change of coordinates."""
    A, B = integrator_chains(*indices)
    return _mix(rng, A + B @ _integers(rng, B.shape[1], len(A)), B)


def _uneven_plant(rng: random.Random, n: int) -> Plant:
    rng.randint(1, 2)  # an unused draw, without which each seed would give other cases
    return _with_indices(rng, (n - 1, 1))


def _dense(rng: random.Random, n: int, m: int) -> Plant:
    entries = np.array([[rng.uniform(-2, 2) for _ in range(n + m)] for _ in range(n)])
    return entries[:, :n], entries[:, n:]


def _fill(rng: random.Random, n: int, *poles: complex) -> list[complex]:
    """These poles, then other negative halves up to n. No mode of an integer plant is a half."""
    return [*poles, *(-0.5 - k for k in rng.sample(range(n + 1), n - len(poles)))]


def _pair(rng: random.Random) -> list[complex]:
    pole = complex(-rng.randint(1, 3), rng.choice((-2.5, -1.5, 0.5, 1.5)))
    return [pole, pole.conjugate()]


def _with_fixed_mode(rng: random.Random, n: int, mode: float) -> Plant:
    A, B = _plant(rng, n - 1)
    A = np.block([[A, _integers(rng, n - 1, 1)], [np.zeros((1, n - 1)), mode]])
    B = np.vstack([B, np.zeros(B.shape[1])])
    return _mix(rng, A, B) if n > 2 else (A, B)


@_recipe(2)
def _one_input(rng: random.Random, n: int) -> Problem:
    return Problem(*_dense(rng, n, 1), [z * rng.uniform(0.9, 1.1) for z in _fill(rng, n)])


@_recipe(2)
def _unreachable(rng: random.Random, n: int) -> Problem:
    return Problem(*_with_fixed_mode(rng, n, rng.choice((-1, 1, 2))), _fill(rng, n))


@_recipe(2)
def _complex(rng: random.Random, n: int) -> Problem:
    return Problem(*_dense(rng, n, _inputs(n, two_from=3)), _fill(rng, n, *_pair(rng)))


@_recipe(3)
def _repeated(rng: random.Random, n: int) -> Problem:
    return Problem(*_plant(rng, n, 2), _fill(rng, n, -2, -2))


@_recipe(2)
def _shared_pole(rng: random.Random, n: int) -> Problem:
    A, B = integrator_chains(n)
    A += np.diag([-1.0 - rng.randint(0, 2), *_integers(rng, 1, n - 1)[0]])
    return Problem(*_mix(rng, A, B), _fill(rng, n, A[0, 0]))


@_recipe(2)
def _zero_pole(rng: random.Random, n: int) -> Problem:
    return Problem(*_dense(rng, n, _inputs(n, two_from=4)), _fill(rng, n, 0))


@_recipe(3)
def _conjugates_apart(rng: random.Random, n: int) -> Problem:
    first, second = _pair(rng)
    poles = [first, first - 3, second, second - 3] if n > 3 else [first, -4, second]
    return Problem(*_plant(rng, n), _fill(rng, n, *poles))


@_recipe(2)
def _dependent_inputs(rng: random.Random, n: int) -> Problem:
    A, B = _plant(rng, n)
    return Problem(A, np.hstack([B, rng.choice((-1, 1, 2)) * B[:, :1]]), _fill(rng, n))


@_recipe(2)
def _fixed_modes(rng: random.Random, n: int) -> Problem:
    mode = -rng.randint(1, 3)
    return Problem(*_with_fixed_mode(rng, n, mode), _fill(rng, n, mode))


@_recipe(2)
def _above_rank(rng: random.Random, n: int) -> Problem:
    A, B = _plant(rng, n)
    return Problem(A, B, _fill(rng, n, *[-2] * (B.shape[1] + 1)))


@_recipe(4)
def _inadmissible(rng: random.Random, n: int) -> Problem:
    plant = _uneven_plant(rng, n)
    return Problem(*plant, _fill(rng, n, -1, -1, -2, -2), {-1: [1, 1], -2: [1, 1]})


@_recipe(2)
def _chosen_blocks(rng: random.Random, n: int) -> Problem:
    return Problem(*_plant(rng, n, 2), _fill(rng, n, -2, -2), {-2: [2]})


@_recipe(1)
def _one_state(rng: random.Random, n: int) -> Problem:
    return Problem(*_dense(rng, 1, _inputs(n, two_from=6)), _fill(rng, 1))


@_recipe(2)
def _full_actuation(rng: random.Random, n: int) -> Problem:
    return Problem(*_dense(rng, n, n), _fill(rng, n, *(_pair(rng) if n > 2 else ())))


@_recipe(4)
def _repeated_complex(rng: random.Random, n: int) -> Problem:
    return Problem(*_plant(rng, n, 2), _fill(rng, n, *_pair(rng) * 2))


@_recipe(4)
def _defective_complex(rng: random.Random, n: int) -> Problem:
    return Problem(*_plant(rng, n, 1), _fill(rng, n, *_pair(rng) * 2))


@_recipe(2)
def _imaginary_pole(rng: random.Random, n: int) -> Problem:
    pole = 1j * rng.choice((0.5, 1.5, 2.5))
    return Problem(*_plant(rng, n), _fill(rng, n, pole, pole.conjugate()))


@_recipe(1)
def _positive_pole(rng: random.Random, n: int) -> Problem:
    poles = [k / 10 for k in (rng.randint(5, 9), *rng.sample(range(-9, 5), n - 1))]
    return Problem(*_dense(rng, n, _inputs(n, two_from=4)), poles)


@_recipe(4)
def _uneven_indices(rng: random.Random, n: int) -> Problem:
    return Problem(*_uneven_plant(rng, n), _fill(rng, n))


@_recipe(2)
def _close_poles(rng: random.Random, n: int) -> Problem:
    return Problem(*_plant(rng, n), _fill(rng, n, -1, -1 - 2.0 ** -rng.randint(11, 16)))


@_recipe(2)
def _badly_scaled(rng: random.Random, n: int) -> Problem:
    A, B = _dense(rng, n, _inputs(n, two_from=4))
    units = 2.0 ** np.array([rng.randint(18, 24), 0, *(rng.randint(0, 18) for _ in range(n - 2))])
    return Problem(A * units[:, None] / units, B * units[:, None], _fill(rng, n))


@_recipe(2)
def _nearly_unreachable(rng: random.Random, n: int) -> Problem:
    A, B = integrator_chains(n)
    A += np.diag(np.arange(n, 0.0, -1))
    A[0, 1] = 2.0 ** -rng.randint(15, 18)
    return Problem(*_mix(rng, A, B), _fill(rng, n))


@_recipe(3)
def _companion_form(rng: random.Random, n: int) -> Problem:
    """As from a transfer function, whose coefficients span many orders of magnitude."""
    speed = rng.choice((10, 100, 1000))
    A, B = integrator_chains(n)
    A[-1] = -np.poly([speed * rng.randint(-9, 2) / 10 for _ in range(n)])[:0:-1]
    if rng.random() >= 0.5:  # with the coefficients in the first row
        A, B = A[::-1, ::-1], B[::-1]
    return Problem(A, B, [speed * z for z in _fill(rng, n, *_pair(rng))])


def _held(rng: random.Random, n: int, period: float) -> Plant:
    """A dense plant behind a zero-order hold."""
    from scipy.linalg import expm  # which is slow to import

    m = _inputs(n, two_from=3)
    whole = expm(period * np.vstack([np.hstack(_dense(rng, n, m)), np.zeros((m, n + m))]))
    return whole[:n, :n], whole[:n, n:]


@_recipe(2)
def _discrete_time(rng: random.Random, n: int) -> Problem:
    period = rng.choice((0.1, 0.01, 0.001))
    poles = [cmath.exp(period * z) for z in _fill(rng, n, *_pair(rng))]
    return Problem(*_held(rng, n, period), poles, time="discrete")


@_recipe(2)
def _left_of_the_origin(rng: random.Random, n: int) -> Problem:
    """Discrete poles that would pass for continuous ones."""
    poles = [-k / 10 for k in rng.sample(range(10), n)]
    return Problem(*_held(rng, n, 0.5), poles, time="discrete")


def _two_groups(rng: random.Random, n: int) -> tuple[Array, Array, int]:
    """A plant with k modes within 2 of the origin, and the others within 2 of -5."""
    A, B = _dense(rng, n, _inputs(n, two_from=4))
    k = rng.randint(1, n - 1)
    A[:k, :k] /= k
    A[k:, :k] = 0
    A[k:, k:] = A[k:, k:] / (n - k) - 5 * np.eye(n - k)
    return *_mix(rng, A, B), k


@_recipe(2)
def _kept_modes(rng: random.Random, n: int) -> Problem:
    A, B, k = _two_groups(rng, n)
    poles = _fill(rng, k, *(_pair(rng) if k > 1 else ()))
    return Problem(A, B, poles, keep=Region(decay=2.5), time="continuous")


@_recipe(2)
def _kept_discrete_modes(rng: random.Random, n: int) -> Problem:
    A, B, k = _two_groups(rng, n)
    poles = [j / 10 for j in rng.sample(range(1, 10), k)]
    return Problem(np.eye(n) + A / 5, B, poles, keep=Region(radius=0.5), time="discrete")


def much_freedom(rng: random.Random, n: int) -> Problem:
    """Many inputs and crowded poles, where an optimiser has the most to gain, and gains slowly."""
    poles = [-1 - (k + rng.uniform(0, 0.5)) / 20 for k in range(n)]
    return Problem(*_dense(rng, n, n - 2), poles)
