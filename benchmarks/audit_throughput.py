"""The audit's speed and memory with a fast subject (SLICOT's SB01BD) at n ≤ 8.

Run it on an idle machine with two cores or more:  python benchmarks/audit_throughput.py
Each figure is for the whole command, start-up included and shrinking left out.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=10_000)
    examples = parser.parse_args().examples
    short, one, two = measure(examples // 10, 1), measure(examples, 1), measure(examples, 2)
    rate, speed_up = one.cases / one.seconds, one.seconds / two.seconds
    growth = one.megabytes / short.megabytes
    print(f"cases a second on one core:  {rate:6.0f}  (target 50 or more)")
    print(f"  by CPU time:               {one.cases / one.cpu_seconds:6.0f}")
    print(f"speed-up on two cores:       {speed_up:6.2f}  (target 1.7 or more)")
    print(f"  by CPU time:               {2 * one.cpu_seconds / two.cpu_seconds:6.2f}")
    print(f"memory for 10× the cases:    {growth:6.2f}  (target 1.1 or less)")
    return 0 if rate >= 50 and speed_up >= 1.7 and growth <= 1.1 else 1


if __name__ == "__main__":
    sys.exit(main())
