"""Time and peak memory against the number of states, with m = n/5, each size in a new process.

Run it alone: ``python benchmarks/growth.py``. It exits 1 if any run takes 1 GB or more.
"""

import json
import resource
import subprocess
import sys
import time

import numpy as np
from plants import dense
from tabulate import tabulate

import kmverify

JOBS = ("place", "verify, right gain", "verify, wrong gain", "verify, deadbeat")
SIZES = (25, 50, 100, 200, 500)


def measure(job, n):
    A, B, poles, F = dense(n, n // 5, 0)
    kmverify.place(*dense(4, 2, 0)[:3])  # imports are not part of the time
    blocks = None
    if job == "verify, deadbeat":
        Q = np.linalg.qr(A)[0]
        A, poles, blocks = Q @ np.eye(n, k=n // 5) @ Q.T - B @ F, np.zeros(n), {0: [5] * (n // 5)}
    start = time.perf_counter()
    if job == "place":
        report = kmverify.place(A, B, poles).report
    else:
        report = kmverify.verify(A, B, poles, F=F * (1.01 if "wrong" in job else 1), blocks=blocks)
    str(report)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return job, n, report.verdict, seconds, peak // (2**20 if sys.platform == "darwin" else 2**10)


def main():
    rows = [
        json.loads(subprocess.check_output([sys.executable, __file__, job, str(n)]))
        for job in JOBS
        for n in SIZES
    ]
    print(tabulate(rows, ("job", "n", "verdict", "seconds", "peak MB"), floatfmt=".3f"))
    return 0 if all(row[-1] < 1000 for row in rows) else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
    else:
        sys.exit(main())
