"""The adapters in examples/adapters, as they stand. CI has what they need, so none skips there."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from kmverify import Problem
from kmverify.files import shell
from kmverify.subjects import loading, trial
from kmverify.subjects.session import Session

ADAPTERS = Path(__file__).parents[2] / "examples" / "adapters"
PROGRAMS = {"c": "cc", "r": "Rscript", "octave": "octave-cli"}


@pytest.fixture(scope="module", params=PROGRAMS)
def adapter(request, tmp_path_factory):
    program = PROGRAMS[request.param]
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"needs {program}")
    if request.param == "c":
        words = [tmp_path_factory.mktemp("c") / "adapter"]
        strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
        subprocess.run([program, *strict, "-o", *words, ADAPTERS / "adapter.c", "-lm"], check=True)
    elif request.param == "r":
        words = [program, ADAPTERS / "adapter.R"]
    else:
        words = [program, "--quiet", "--no-history", ADAPTERS / "adapter.m"]
    session = Session(loading.load(f"exec:{shell.join(words)}"), timeout=120)
    yield session
    assert session.close(patience=60) == "exited with code 0"


@pytest.mark.parametrize(
    "poles", [[-3], [-1, -1], [-1 + 2j, -4, -1 - 2j], [-1 - 1j, -2 + 1j, -3, -2 - 1j, -1 + 1j]]
)
def test_plain_problems_pass(adapter, poles):
    n = len(poles)
    rng = np.random.default_rng(n)
    problem = Problem(rng.standard_normal((n, n)), rng.standard_normal((n, 1)), poles)
    assert trial.attempt(adapter, problem).outcome == "pass"


def test_several_inputs_pass_or_are_declared_beyond_it(adapter):
    problem = Problem(np.eye(3, k=1), [[1, 2], [0, 3], [5, 0]], [-1, -2, -3])
    expected = None if "one-input" in adapter.contract.limits else "pass"
    assert trial.attempt(adapter, problem).outcome == expected


def test_no_digit_is_lost(adapter):
    """For x' = u, the gain is minus the pole."""
    assert adapter.ask(Problem(0, 1, -1 / 3)).gain == [[1 / 3]]


def test_a_refusal_comes_back_with_its_reason(adapter):
    request = {"n": 1, "m": 2, "A": [[0]], "B": [[1, 1]], "poles": [[-1, 0], [-2, 0]]}
    answer = adapter.ask_request(request)
    assert answer.status == "refused" and answer.message


@pytest.mark.parametrize("adapter", ["c", "r"], indirect=True)
def test_a_gain_that_overflows_is_not_finite(adapter):
    found = trial.attempt(adapter, Problem(np.eye(2, k=1), [0, 1], [-1e200, -2e200]))
    assert found.outcome == "fail" and "not finite" in found.message
