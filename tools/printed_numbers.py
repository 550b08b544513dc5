"""`explain` on numbers copied from a screen, with causes known by construction.

Each seed gives a right gain, printed alone or with its plant and poles, and that gain off by 20%.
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
    springs, dampers = (links.T * rng.uniform(*r, count) @ links for r in ((1, 9), (0.1, 0.5)))
    A = np.block([[0 * links, np.eye(count)], [-springs / inertia, -dampers / inertia]])
    pushed = rng.permutation(count)[:m]
    return A, np.vstack([0 * links, np.eye(count) / inertia])[:, pushed]


def right_gain(family, n, rng):
    """A, B, the poles and K. Only "placed" and "repeated" owe anything to the solver."""
    m = int(rng.integers(1 + n // 9, 3 + n // 5))
    A, B = rng.standard_normal((n, n)), rng.standard_normal((n, min(m, n)))
    if family == "companion":
        n = 2 + n % 5
        poles, own = -np.cumsum(rng.uniform(0.5, 3, n)), np.poly(rng.uniform(-3, 1, n))[:0:-1]
        A = np.vstack([np.eye(n, k=1)[:-1], -own])
        return A, np.eye(n)[:, -1:], poles, (np.poly(poles)[:0:-1] - own)[None]
    if family in ("placed", "repeated"):
        modes = np.linalg.eigvals(A)
        poles = -np.abs(modes.real) - 1 + 1j * modes.imag
        if family == "repeated":
            n = 2 + n % 7
            A, B, poles = A[:n, :n], B[:n, :3], -np.resize(rng.uniform(1, 4, (n + 1) // 2), n)
            if len(A) < n:
                return right_gain(family, n + 7, rng)
        with warnings.catch_warnings(action="ignore"):
            return A, B, poles, kmverify.place(A, B, poles, restarts=1, max_iterations=30).K
    K = rng.standard_normal(B.T.shape)
    if family != "dense":
        A, B = _masses(rng, n, m)
        K = B.T @ solve_continuous_are(A, B, 10 * np.eye(len(A)), np.eye(B.shape[1]))
    if family == "sampled":
        held = expm(0.05 * np.vstack([np.hstack([A, B]), np.zeros((len(K), sum(B.shape)))]))
        A, B = np.hsplit(held[: len(A)], [len(A)])
    return A, B, np.linalg.eigvals(A - B @ K), K


@dataclass(frozen=True)
class Case:
    label: str
    right: kmverify.Problem
    wrong: kmverify.Problem


def case(seed, most=50):
    rng = np.random.default_rng(seed)
    family, everything = FAMILIES[seed // 2 % len(FAMILIES)], seed % 2
    A, B, poles, K = right_gain(family, int(rng.integers(2, most + 1)), rng)
    places = int(rng.integers(3, 7))
    if everything:
        A, B, poles = (X.round(places) for X in (A, B, poles))
    right, wrong = (kmverify.Problem(A, B, poles, K=(k * K).round(places)) for k in (1, 1.2))
    what = "everything" if everything else "the gain"
    return Case(f"seed {seed}: {family} {B.shape}, {what} at {places} decimals", right, wrong)


def main(count, first=0):
    right, wrong = Counter(), Counter()
    for seed in range(first, first + count):
        drawn = case(seed)
        causes = [str(kmverify.explain(problem).cause) for problem in (drawn.right, drawn.wrong)]
        right[causes[0]] += 1
        wrong[causes[1]] += 1
        if causes[0] not in EXCUSES or causes[1] != "implementation":
            print(drawn.label, *causes, flush=True)
    print("right gains:", dict(right), "\noff by 20%:", dict(wrong))
    recognised = sum(right[cause] for cause in EXCUSES) >= 0.95 * count
    return int(right["implementation"] or any(map(wrong.get, EXCUSES)) or not recognised)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
