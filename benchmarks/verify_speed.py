"""`verify` on large loops that are hard to enclose, as ratios within this run.

Run it alone: ``python benchmarks/verify_speed.py [--largest]``. It exits 1 if a ratio is beyond its
limit. With ``--largest`` it also judges a deadbeat gain and a partial placement of 500 states.
"""

import sys
import time
from functools import partial

import numpy as np
import plants
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import race

import kmverify

N = 200
ROUNDS = 15  # the most that `race` runs


def passes(plant, **options):
    A, B, poles, F = plant
    report = kmverify.verify(A, B, poles, F=F, **options)
    assert report.verdict == "pass", report


def deadbeat(n):
    return partial(passes, plants.deadbeat(n, n // 5), blocks={0: [5] * (n // 5)})


def with_keep(n, count):
    """Each call takes another plant, because the modes of the last one are remembered."""
    fresh = iter([plants.few_unstable_modes(n, seed) for seed in range(count)])
    return lambda: passes(next(fresh), keep="stable", time="continuous")


def ratio(name, job, rival, limit, aim):
    _, best = race({"job": job, "rival": rival}, seconds=4)
    found = best["job"] / best["rival"]
    return name, f"{best['job']:.3f} s", f"{found:.1f}x", f"{limit}x", f"{aim}x", found <= limit


def once(name, job):
    start = time.perf_counter()
    job()
    return name, f"{time.perf_counter() - start:.1f} s", "", "decided", "", True


def main(arguments):
    plant = plants.dense(N, N // 5)
    A, B, _, F = plant
    dense = partial(passes, plant)
    eig = partial(np.linalg.eig, A + B @ F)
    with threadpool_limits(1):
        rows = [
            ratio("keep, 4 modes moved, against dense", with_keep(N, ROUNDS), dense, 25, 5),
            ratio("deadbeat, against dense", deadbeat(N), dense, 35, 10),
            ratio("dense, against numpy.linalg.eig", dense, eig, 6, 3),
        ]
        if "--largest" in arguments:
            rows.append(once("deadbeat, n=500", deadbeat(500)))
            rows.append(once("keep, 4 modes moved, n=500", with_keep(500, 1)))
    print(tabulate(rows, (f"verify, n={N}", "time", "ratio", "at most", "aim", "met")))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
