"""Repeated poles on sampled plants, with verdicts known by construction.

A continuous plant is sampled at 0.1 to 0.0001 of its poles' time constant. The gain is correctly
rounded, either for the requested poles or for others that are 1% to 30% away in continuous time.
Run as a script for the long version: ``python tools/known_sampled.py 4000 [FIRST_SEED]``. It exits
1 on a wrong verdict, or on one that the checker does not confirm.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from known_answers import Case, ackermann, main, stable_poles
from scipy.linalg import expm

import kmverify

PLANTS = ("integrators", "companion", "cart-pole", "masses", "dense")
GAINS = ("rounded", "shifted", "split", "one moved")
RATES = (0.1, 0.01, 0.001, 0.0001)


@dataclass
class Design:
    """A continuous problem, and the poles that its gain is really for."""

    A: np.ndarray
    B: np.ndarray
    poles: np.ndarray
    given: np.ndarray


def plant(rng, kind):
    n = int(rng.integers(2, 7))
    if kind == "cart-pole":
        A = [[0, 1, 0, 0], [0, -0.2, 2.7, 0], [0, 0, 0, 1], [0, -0.45, 31, 0]]
        return np.array(A) / 3, np.array([[0], [1.8], [0], [4.5]])
    if kind == "masses":
        k = rng.uniform(0.3, 3)
        A = [[0, 1, 0, 0], [-k, -0.1, k, 0], [0, 0, 0, 1], [k, 0, -k, -0.1]]
        return np.array(A), np.eye(4)[:, 1:2]
    if kind == "dense":
        return rng.standard_normal((n, n)), rng.standard_normal((n, 1))
    A = np.eye(n, k=1)
    if kind == "companion":
        A[-1] = -np.poly(rng.uniform(-2, 1, n))[:0:-1]
    return A, np.eye(n)[:, -1:]


def design(rng, kind, gain, distance):
    """The repeated pole has a size of 1. The wrong poles are ``distance`` of that away."""
    A, B = plant(rng, kind)
    n = len(A)
    is_complex = n >= 4 and rng.random() < 0.5
    pole = np.exp(1j * rng.uniform(2, 2.8)) if is_complex else -1 + 0j
    count = int(rng.integers(2, (n // 2 if is_complex else n) + 1))
    steps = {
        "rounded": np.zeros(count),
        "shifted": np.ones(count) * rng.choice([-1, 1]),
        "split": np.append(np.resize([1, -1], count - count % 2), [0] * (count % 2)),
        "one moved": np.eye(count)[0],
    }[gain]
    groups = [np.full(count, pole), pole * (1 + distance * steps)]
    if is_complex:
        groups = [np.concatenate([group, group.conj()]) for group in groups]
    rest = stable_poles(rng, n - len(groups[0]), 0.7)
    return Design(A, B, *(np.concatenate([group, rest]) for group in groups))


def sampled(design, period, with_blocks):
    n = len(design.A)
    held = expm(np.block([[design.A, design.B], [np.zeros((1, n + 1))]]) * period)
    A, B, poles = held[:n, :n], held[:n, n:], np.exp(design.poles * period)
    K = ackermann(A, B, np.exp(design.given * period))
    blocks = {z: [k] for z, k in Counter(poles.tolist()).items()} if with_blocks else None
    return A, B, poles, blocks, K


def make(seed):
    rng = np.random.default_rng(seed)
    kind, gain = PLANTS[seed % len(PLANTS)], GAINS[seed % len(GAINS)]
    rate = RATES[seed // 20 % len(RATES)]
    distance = 0.01 if rng.random() < 0.3 else 10 ** rng.uniform(-2, np.log10(0.3))
    A, B, poles, blocks, K = sampled(design(rng, kind, gain, distance), rate, rng.random() < 0.5)
    units = 2.0 ** (rng.integers(-20, 21, len(A)) * rng.integers(2))
    A, B, K = A * units / units[:, None], B / units[:, None], K * units
    time = "discrete" if rng.random() < 0.5 else None
    return Case(f"{kind} at {rate}", gain, kmverify.Problem(A, B, poles, blocks, K=K, time=time))


if __name__ == "__main__":
    main(make)
