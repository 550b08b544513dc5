"""What the audit's tests share: quick subjects, and ways to watch processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import cache

import numpy as np
import psutil
import pytest

long = pytest.mark.skipif(not os.environ.get("KMVERIFY_LONG"), reason="set KMVERIFY_LONG=1")

# The text of a module with a quick routine for one input, to which a test adds its own lines.
ACKERMANN = """\
import os, subprocess, sys, time, warnings
import numpy as np

def ackermann(A, B, poles):
    powers = [np.linalg.matrix_power(A, k) for k in range(len(A) + 1)]
    krylov = np.hstack([power @ B for power in powers[:-1]])
    if np.linalg.matrix_rank(krylov) < len(A):
        raise ValueError("not reachable")
    polynomial = sum(c * power for c, power in zip(np.poly(poles).real[::-1], powers))
    return np.linalg.solve(krylov, polynomial)[-1:]

"""
QUICK = {"convention": "A-BK", "limits": ["one-input", "max-states=8"], "workers": 1, "compare": 0}
QUICK_FLAGS = ["--convention", "A-BK", "--limit", "one-input", "--limit", "max-states=8"]


def write_subject(folder, body="place = ackermann", name="subject.py"):
    (folder / name).write_text(ACKERMANN + body + "\n")
    return f"{folder / name}:place"


def double_integrator(first_pole):
    """Its gain is K = [-10·first_pole, 10 - first_pole]."""
    import kmverify

    return kmverify.Problem(np.eye(2, k=1), [[0], [1]], [first_pole, -10])


def start(*arguments, **options):
    command = [sys.executable, "-m", "kmverify", "audit", *map(str, arguments)]
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def journal(out):
    """The finished cases in the one journal under this folder, in the order written."""
    lines = [line for path in out.glob("*/results.jsonl") for line in path.read_text().split("\n")]
    return [json.loads(line) for line in lines if line.startswith('{"index"') and line[-1] == "}"]


def by_index(out):
    return sorted(({**record, "seconds": 0} for record in journal(out)), key=lambda r: r["index"])


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited condition never held"
        time.sleep(0.02)


def is_alive(process):
    try:
        process = psutil.Process(process) if isinstance(process, int) else process
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@cache
def _has_octave():
    command = ["octave-cli", "--quiet", "--eval", "pkg load control"]
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def require_octave():
    if not _has_octave():
        pytest.skip("Octave with its control package is not installed")
