"""`explain` on numbers copied from a screen, with causes known by construction.

Each seed gives a right gain, printed alone or with its plant and poles, and that gain off by 20%.
Half of the seeds round the numbers, and half chop them.
Run as a script for the long version: ``python tools/printed_numbers.py 200 [FIRST_SEED]``. It exits
1 if a right gain is blamed, if under 95% are recognised, or if a wrong gain is excused.
"""

import sys
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, solve_continuous_are

import kmverify

FAMILIES = ("dense", "placed", "masses", "sampled", "companion", "repeated")
EXCUSES = ("printed-digits", "none")


def _masses(rng, n, m):
    """A chain of masses, springs and dampers, with forces on m of them."""
    count = max(n // 2, 1)
    links = np.eye(count) - np.eye(count, k=-1)
    inertia = rng.uniform(0.5, 2, (count, 1))
    springs = links.T * rng.uniform(1, 9, count) @ links
    dampers = links.T * rng.uniform(0.1, 0.5, count) @ links
    A = np.block([[0 * links, np.eye(count)], [-springs / inertia, -dampers / inertia]])
    pushed = rng.permutation(count)[:m]
    return A, np.vstack([0 * links, np.eye(count) / inertia])[:, pushed]


def _companion(rng, n):
    poles = -np.cumsum(rng.uniform(0.5, 3, n))
    own = np.poly(rng.uniform(-3, 1, n))[:0:-1]
    A = np.vstack([np.eye(n, k=1)[:-1], -own])
    return A, np.eye(n)[:, -1:], poles, (np.poly(poles)[:0:-1] - own)[None]


def _placed(A, B, poles):
    with warnings.catch_warnings(action="ignore"):
        return A, B, poles, kmverify.place(A, B, poles, restarts=1, max_iterations=30).K


def right_gain(family, n, rng):
    """A, B, the poles and K. Only "placed" and "repeated" owe anything to the solver."""
    m = int(rng.integers(1 + n // 9, 3 + n // 5))
    A = rng.standard_normal((n, n))
    B = rng.standard_normal((n, min(m, n)))
    if family == "companion":
        return _companion(rng, 2 + n % 5)
    if family == "placed":
        modes = np.linalg.eigvals(A)
        return _placed(A, B, -np.abs(modes.real) - 1 + 1j * modes.imag)
    if family == "repeated":
        size = 2 + n % 7
        poles = -np.resize(rng.uniform(1, 4, (size + 1) // 2), size)
        if n < size:
            return right_gain(family, size + 7, rng)
        return _placed(A[:size, :size], B[:size, :3], poles)
    K = rng.standard_normal(B.T.shape)
    if family != "dense":
        A, B = _masses(rng, n, m)
        K = B.T @ solve_continuous_are(A, B, 10 * np.eye(len(A)), np.eye(B.shape[1]))
    if family == "sampled":
        held = expm(0.05 * np.vstack([np.hstack([A, B]), np.zeros((len(K), sum(B.shape)))]))
        A, B = np.hsplit(held[: len(A)], [len(A)])
    return A, B, np.linalg.eigvals(A - B @ K), K


def _chopped(X, places):
    if np.iscomplexobj(X):
        return _chopped(X.real, places) + 1j * _chopped(X.imag, places)
    return np.trunc(X * 10**places) / 10**places


@dataclass(frozen=True)
class Case:
    label: str
    right: kmverify.Problem
    wrong: kmverify.Problem


def case(seed, most=50):
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed // 2 % len(FAMILIES)]
    A, B, poles, K = right_gain(family, int(rng.integers(2, most + 1)), rng)
    places = int(rng.integers(3, 7))
    how = ("rounded", "chopped")[seed // (2 * len(FAMILIES)) % 2]
    cut = np.round if how == "rounded" else _chopped
    what = ("the gain", "everything")[seed % 2]
    if what == "everything":
        A, B, poles = (cut(X, places) for X in (A, B, poles))
    return Case(
        f"seed {seed}: {family} {B.shape}, {what} {how} to {places} decimals",
        right=kmverify.Problem(A, B, poles, K=cut(K, places)),
        wrong=kmverify.Problem(A, B, poles, K=cut(1.2 * K, places)),
    )


def main(count, first=0):
    right = Counter()
    wrong = Counter()
    for seed in range(first, first + count):
        drawn = case(seed)
        on_right = str(kmverify.explain(drawn.right).cause)
        on_wrong = str(kmverify.explain(drawn.wrong).cause)
        right[on_right] += 1
        wrong[on_wrong] += 1
        if on_right not in EXCUSES or on_wrong != "implementation":
            print(drawn.label, on_right, on_wrong, flush=True)
    print("right gains:", dict(right), "\noff by 20%:", dict(wrong))
    is_blamed = right["implementation"] > 0
    is_excused = any(wrong[cause] for cause in EXCUSES)
    is_recognised = sum(right[cause] for cause in EXCUSES) >= 0.95 * count
    return 1 if is_blamed or is_excused or not is_recognised else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
