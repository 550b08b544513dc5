"""The audit's speed and memory, as ratios.

    python benchmarks/audit_throughput.py [--release PATH/TO/AN/EARLIER/python]

Run it on an idle machine with two cores or more. The subject is a fast one, SLICOT's SB01BD.
It exits 1 if a ratio misses its target.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import psutil

from kmverify.cases.vectors import core_size

SUBJECT = """\
import numpy as np
from slycot import sb01bd

def place(A, B, poles):
    pairs = [z for pole in poles[poles.imag > 0] for z in (pole, pole.conjugate())]
    ordered = np.array([*poles[poles.imag == 0], *pairs], complex)
    return sb01bd(*B.shape, len(A), -1e300, A, B, ordered, "C")[5]
"""
# What a user would write in place of the audit.
PLAIN_LOOP = """\
import sys
import warnings
import numpy as np
import kmverify
from kmverify.cases import vectors
from subject import place

warnings.simplefilter("ignore")
for case in vectors.of_level("core")[: int(sys.argv[1])]:
    A, B = np.array(case["A"]), np.array(case["B"])
    poles = np.array([complex(*pair) for pair in case["poles"]])
    assert kmverify.verify(A, B, poles, F=place(A, B, poles), time=case["time"])
"""
AUDIT = ["-m", "kmverify", "audit", "--quiet"]
FAST = [*AUDIT, "subject.py:place", "--convention", "A+BF", "--shrink", "0"]
ROUNDS = 3  # of the short commands, of which the quickest counts


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float  # of all the processes together
    megabytes: float  # the peak of their summed resident memory


def measure(title: str, arguments: list[str], python: str = sys.executable) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "subject.py").write_text(SUBJECT)
        cpu = {}
        peak = 0
        started = time.perf_counter()
        process = psutil.Popen([python, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.05)
        run = Run(time.perf_counter() - started, sum(cpu.values()), peak / 1e6)
    if process.returncode not in (0, 1):
        raise SystemExit(f"{title} exited with code {process.returncode}")
    print(
        f"{title:32} {run.seconds:6.1f} s, {run.cpu_seconds:6.1f} s CPU, {run.megabytes:4.0f} MB",
        flush=True,
    )
    return run


def check(title: str, ratio: float, by_cpu: float | None, low: float, high: float) -> bool:
    target = f"{low} or more" if low else f"{high} or less"
    aside = "" if by_cpu is None else f"; {by_cpu:.2f} by CPU time"
    print(f"{title:40} {ratio:5.2f}  (target {target}{aside})", flush=True)
    return low <= ratio <= high


def core() -> bool:
    """Less the time for one case, which is start-up. Seeking the best designs is not judging."""
    options = ["--level", "core", "--compare", "0", "--workers", "1", "--examples"]
    commands = {"the audit": [*FAST, *options], "a plain loop": ["-c", PLAIN_LOOP]}
    runs = defaultdict(list)
    for _, name, count in product(range(ROUNDS), commands, (1, core_size())):
        runs[name, count].append(measure(f"{name}, {count}", [*commands[name], str(count)]))

    def ratio(clock: str, less_start_up: bool = True) -> float:
        least = {key: min(getattr(run, clock) for run in each) for key, each in runs.items()}
        times = {name: least[name, core_size()] for name in commands}
        if less_start_up:
            times = {name: times[name] - least[name, 1] for name in commands}
        return times["the audit"] / times["a plain loop"]

    print(f"with start-up: {ratio('seconds', False):.2f}; {ratio('cpu_seconds', False):.2f} by CPU")
    return check("the core against a plain loop", ratio("seconds"), ratio("cpu_seconds"), 0, 1.5)


def full_run(examples: int) -> bool:
    def run(count: int, workers: int) -> Run:
        options = ["--limit", "max-states=8", "--examples", str(count), "--workers", str(workers)]
        return measure(f"{count} cases, {workers} worker(s)", [*FAST, *options])

    short, one, two = run(examples // 10, 1), run(examples, 1), run(examples, 2)
    by_cpu = 2 * one.cpu_seconds / two.cpu_seconds
    scales = check("speed-up on two cores", one.seconds / two.seconds, by_cpu, 1.6, float("inf"))
    bounded = check("memory for 10× the cases", one.megabytes / short.megabytes, None, 0, 1.1)
    return scales and bounded


def against_release(python: str) -> bool:
    before = measure("scipy-yt, the earlier release", [*AUDIT, "scipy-yt"], python)
    now = measure("scipy-yt", [*AUDIT, "scipy-yt"])
    by_cpu = now.cpu_seconds / before.cpu_seconds
    return check("the default audit against that", now.seconds / before.seconds, by_cpu, 0, 2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=10_000, help="of the full run; 0 skips it")
    parser.add_argument("--release", metavar="PYTHON", help="one that has a release with no core")
    arguments = parser.parse_args()
    met = [core()]
    if arguments.release:
        met.append(against_release(arguments.release))
    if arguments.examples:
        met.append(full_run(arguments.examples))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
