"""`place` against SciPy's YT method, and with `keep` against a plain verdict, as ratios.

Run it alone: ``python benchmarks/place_speed.py``. It exits 1 if a ratio misses its must.
"""

import statistics
import sys
import time
import warnings
from functools import partial

import control
import numpy as np
from plants import dense
from scipy.signal import place_poles
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import race

import kmverify

METHODS = {
    "place": lambda *problem: kmverify.place(*problem).K,
    "SciPy YT": lambda *problem: place_poles(*problem).gain_matrix,
    "place_varga": control.place_varga,
}


def condition(A, B, K):
    """The Frobenius condition of unit eigenvectors: one yardstick for every method."""
    return abs(np.linalg.cond(np.linalg.eig(A - B @ K)[1], "fro"))


def against_scipy(n, m, plants):
    """How many times faster `place` is in the median, and whether its condition is never worse."""
    times = []
    conditions = []
    for seed in range(plants):
        A, B, poles, _ = dense(n, m, seed)
        gains, best = race({name: partial(f, A, B, poles) for name, f in METHODS.items()})
        times.append(best)
        conditions.append({name: condition(A, B, K) for name, K in gains.items()})
    for name in METHODS:
        seconds = statistics.median(row[name] for row in times)
        figure = statistics.median(row[name] for row in conditions)
        print(f"n={n}, m={m}, {name}: {1e3 * seconds:.1f} ms, condition {figure:.4g}")
    faster = statistics.median(row["SciPy YT"] / row["place"] for row in times)
    return faster, all(row["place"] <= row["SciPy YT"] for row in conditions)


def small():
    faster, _ = against_scipy(4, 2, plants=21)
    slower = 1 / faster
    return "n=4, m=2, against SciPy YT", f"{slower:.2f}x the time", "2x", "1x", slower <= 2


def large(n, m, plants, must, aim):
    faster, no_worse = against_scipy(n, m, plants)
    job = f"n={n}, m={m}, against SciPy YT at no worse a condition"
    return job, f"{faster:.1f}x faster", f"{must}x", aim, faster >= must and no_worse


def seconds_with_keep(n, moved, seed):
    """Each plant is used once, since the modes of the last one are remembered."""
    rng = np.random.default_rng(seed)
    G = rng.standard_normal((n, n))
    A = (G + G.T) / 2
    modes = np.linalg.eigvalsh(A)
    A -= np.eye(n) * (modes[-moved] + modes[-moved - 1]) / 2
    B = rng.standard_normal((n, 1))
    start = time.perf_counter()
    design = kmverify.place(A, B, -np.arange(1, moved + 1), keep="stable", time="continuous")
    seconds = time.perf_counter() - start
    assert design.report.verdict == "pass"
    return seconds


def with_keep(n=200, moved=4):
    A, B, poles, F = dense(n, n // 5)
    _, best = race({"verify": partial(kmverify.verify, A, B, poles, F=F)})
    seconds = min(seconds_with_keep(n, moved, seed) for seed in range(3))
    print(f"n={n}: place with keep {seconds:.2f} s, verify {1e3 * best['verify']:.0f} ms")
    ratio = seconds / best["verify"]
    job = f"keep, {moved} modes of {n} moved, against verify on a dense loop"
    return job, f"{ratio:.1f}x the time", "50x", "10x", ratio <= 50


def main():
    warnings.simplefilter("ignore")
    with threadpool_limits(1):  # the fastest setting for every method at these sizes
        rows = [
            small(),
            large(20, 5, plants=21, must=2, aim=""),
            large(50, 10, plants=5, must=53, aim="100x"),
            with_keep(),
        ]
    print("\n" + tabulate(rows, ("place", "measured", "must", "aim", "met")))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
