"""`verify` on structured plants and wrong gains, and with its report printed.

Run it alone: ``python benchmarks/real_use.py [PLANT.json ...]``. Each file adds a plant with its
LQR gain. It exits 1 if a ratio misses its target.
"""

import sys
from functools import partial

import numpy as np
import plants
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import race

import kmverify


def judge(plant, verdict="pass", factor=1):
    A, B, poles, F = plant

    def job():
        report = kmverify.verify(A, B, poles, F=F * factor)
        assert report.verdict == verdict, report
        return report

    return job


def ratio(name, job, rival, target):
    best = race({"job": job, "rival": rival}, 2)[1]
    found = best["job"] / best["rival"]
    return name, f"{1e3 * best['job']:.0f} ms", f"{found:.2f}x", f"{target}x", found <= target


def main(files):
    structured = {
        f.__name__: f(54) for f in (plants.springs, plants.wide_exponents, plants.unreachable_modes)
    }
    structured |= {file: plants.from_file(file) for file in files}
    large = A, B, _, F = plants.dense(200, 40)
    right = judge(large)
    with threadpool_limits(1):
        rows = [
            ratio(
                f"{name}, against a dense plant", judge(x), judge(plants.dense(*np.shape(x[1]))), 5
            )
            for name, x in structured.items()
        ]
        rows += [
            ratio(
                "n=200, a gain off by 0.1%, against the right one",
                judge(large, "fail", 1.001),
                right,
                3,
            ),
            ratio("n=200, printed, against not printed", lambda: str(right()), right, 2),
            ratio("n=200, against numpy.linalg.eig", right, partial(np.linalg.eig, A + B @ F), 15),
        ]
    print(tabulate(rows, ("verify", "time", "ratio", "at most", "met")))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
