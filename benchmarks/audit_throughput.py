"""The audit's speed and memory with a fast subject (SLICOT's SB01BD) at n ≤ 8.

Run it on an idle machine with two cores or more:  python benchmarks/audit_throughput.py
Each figure is for the whole command, start-up included and shrinking left out. It exits 1 if a
ratio misses its target.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import kmverify
from kmverify.cases import seeded

SUBJECT = """\
import numpy as np
from slycot import sb01bd

def place(A, B, poles):
    pairs = [z for pole in poles[poles.imag > 0] for z in (pole, pole.conjugate())]
    ordered = np.array([*poles[poles.imag == 0], *pairs], complex)
    return sb01bd(*B.shape, len(A), -1e300, A, B, ordered, "C")[5]
"""


@dataclass(frozen=True)
class Run:
    cases: int
    seconds: float
    cpu_seconds: float  # of all the processes together
    megabytes: float  # the peak of their summed resident memory


def measure(examples: int, workers: int) -> Run:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        Path(folder, "subject.py").write_text(SUBJECT)
        options = f"--convention A+BF --limit max-states=8 --shrink 0 --examples {examples}"
        options += f" --workers {workers} --json --quiet"
        command = [sys.executable, "-m", "kmverify", "audit", "subject.py:place", *options.split()]
        started, cpu, peak = time.perf_counter(), {}, 0
        audit = psutil.Popen(command, cwd=folder, stdout=output)
        while True:
            with contextlib.suppress(psutil.Error):
                family = [audit, *audit.children(recursive=True)]
                cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
                peak = max(peak, sum(process.memory_info().rss for process in family))
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                audit.wait(0.2)
                break
        seconds = time.perf_counter() - started
        output.seek(0)
        cases = sum(json.load(output)["counts"].values())
    run = Run(cases, seconds, sum(cpu.values()), peak / 1e6)
    print(
        f"{workers} worker(s), {cases:6d} cases: {seconds:6.1f} s, {run.cpu_seconds:6.1f} s CPU, "
        f"{cases / seconds:4.0f} cases/s, {run.megabytes:4.0f} MB",
        flush=True,
    )
    return run


def bare_rate(examples: int) -> float:
    """Cases a second for a plain loop that makes each case, calls the subject and verifies."""
    subject, count = {}, 0
    exec(SUBJECT, subject)
    started = time.perf_counter()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for index in range(examples):
            problem = seeded.make(0, index).problem
            if problem.n <= 8 and problem.keep is None:
                A, B = np.array(problem.A, float), np.array(problem.B, float)
                poles, count = np.array(problem.poles, complex), count + 1
                with contextlib.suppress(ArithmeticError, ValueError):
                    kmverify.verify(A, B, poles, F=subject["place"](A, B, poles))
    return count / (time.perf_counter() - started)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=10_000)
    examples = parser.parse_args().examples
    short, one, two = measure(examples // 10, 1), measure(examples, 1), measure(examples, 2)
    overhead = bare_rate(examples) / (one.cases / one.seconds)
    speed_up, growth = one.seconds / two.seconds, one.megabytes / short.megabytes
    print(f"time against a plain loop:   {overhead:6.2f}  (target 3 or less)")
    print(f"speed-up on two cores:       {speed_up:6.2f}  (target 1.7 or more)")
    print(f"  by CPU time:               {2 * one.cpu_seconds / two.cpu_seconds:6.2f}")
    print(f"memory for 10× the cases:    {growth:6.2f}  (target 1.1 or less)")
    return 0 if overhead <= 3 and speed_up >= 1.7 and growth <= 1.1 else 1


if __name__ == "__main__":
    sys.exit(main())
