"""`verify` and start-up against their rivals, as ratios within this run.

Run it alone: ``python benchmarks/speed.py``. It exits 1 if a ratio misses its target. The ratio for
start-up assumes that Python may cache its bytecode, as it does for an installed package.
"""

import subprocess
import sys
import warnings
from functools import partial

import mpmath
import numpy as np
from plants import dense
from scipy.linalg import block_diag
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import race

import kmfixtures
import kmverify


def verification(n, m, target):
    A, B, poles, F = dense(n, m, 0)

    def eig():
        with mpmath.workdps(50):
            return mpmath.eig(mpmath.matrix((A + B @ F).tolist()), right=False)

    results, best = race({"verify": partial(kmverify.verify, A, B, poles, F=F), "mpmath": eig})
    assert results["verify"].verdict == "pass"
    print(f"n={n}: verify {1e3 * best['verify']:.1f} ms, mpmath.eig {best['mpmath']:.2f} s")
    ratio = best["mpmath"] / best["verify"]
    job = f"verify, n={n}, against mpmath.eig at 50 digits"
    return job, f"{ratio:.0f}x faster", f"{target}x", ratio >= target


def defective(name, blocks):
    A, B, poles, F = dense(20, 5, 0)
    J = block_diag(*(z * np.eye(p) + np.eye(p, k=1) for z, sizes in blocks.items() for p in sizes))
    Q = np.linalg.qr(A)[0]
    hard = partial(kmverify.verify, Q @ J @ Q.T - B @ F, B, np.diag(J), F=F, blocks=blocks)
    results, best = race({"simple": partial(kmverify.verify, A, B, poles, F=F), "hard": hard})
    assert results["hard"].verdict == "pass"
    ratio = best["hard"] / best["simple"]
    return f"verify, n=20, {name}, against simple poles", f"{ratio:.1f}x slower", "10x", ratio <= 10


def start_up(fixture):
    def python(*arguments):
        return partial(subprocess.run, [sys.executable, *arguments], capture_output=True)

    ours = python("-m", "kmverify", "verify", kmfixtures.path(fixture))
    results, best = race({"ours": ours, "import": python("-c", "import numpy, scipy.linalg")}, 4)
    verdict, ratio = results["ours"].stdout.decode().split(":")[0], best["ours"] / best["import"]
    job = f"kmverify verify ({verdict}), against importing NumPy and scipy.linalg"
    return job, f"{ratio:.2f}x the time", "1.5x", ratio <= 1.5


def main():
    warnings.simplefilter("ignore")
    with threadpool_limits(1):  # the fastest setting for every method at these sizes
        rows = [
            verification(20, 5, 20),
            verification(50, 10, 50),
            defective("five blocks of 4", {0: [4] * 5}),
            defective("mixed blocks", {-1: [3, 2], -2: [2, 2, 1], -3: [4], -4: [3, 2, 1]}),
            defective("ten blocks of 2", {-k: [2] for k in range(1, 11)}),
            start_up("gain_printed_to_four_decimals"),
            start_up("scalar_added_to_matrix"),
        ]
    print("\n" + tabulate(rows, ("job", "measured", "target", "met")))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
