"""The published test vectors."""

import hashlib
import json
from collections import Counter

import numpy as np
import pytest

import kmverify
from kmverify import InputError, Problem
from kmverify.cases import renumbering, vectors
from kmverify.cases.classes import classify
from kmverify.cli import main
from kmverify.subjects.contract import Contract

PUBLISHED = {1: "a68547d711bb4d983b7dd1fd6affad98c208bea2787e212ffd43fa40266a5d46"}
CORE = vectors.of_level("core")


@pytest.mark.parametrize("version", vectors.VERSIONS)
def test_a_published_version_never_changes(version, capsys):
    assert main(["vectors", "--version", str(version)]) == 0
    text = capsys.readouterr().out
    assert hashlib.sha256(text.encode()).hexdigest() == PUBLISHED[version]
    data = json.loads(text, parse_constant=pytest.fail)
    assert (data["format"], data["version"]) == (1, version)
    assert len({case["id"] for case in data["cases"]}) == len(data["cases"])
    for case in data["cases"]:
        assert {"id", "level", "classes", "time", "A", "B", "poles"} <= set(case)


def test_an_unknown_version_is_bad_input(capsys):
    assert main(["vectors", "--version", "0"]) == 2
    assert "this release has 1" in capsys.readouterr().err


def test_the_oracle_confirms_each_expected_value():
    """The polynomial is that of the loop of a gain that the oracle passes at 1e-9."""
    for vector in CORE:
        problem = vectors.problem(vector)
        assert ("K" in vector) == (problem.m == 1), vector["id"]
        K = vector.get("K") or kmverify.place(problem, restarts=1, max_iterations=0).K
        assert kmverify.verify(problem, K=K, tol=1e-9), vector["id"]
        loop = np.array(vector["A"]) - np.array(vector["B"]) @ K
        margin = np.array(vector["tolerance"]) / 10
        assert np.all(abs(np.poly(loop) - vector["polynomial"]) <= margin), vector["id"]
        assert list(classify(problem)) == vector["classes"], vector["id"]


def test_each_tolerance_rejects_poles_that_are_slightly_off():
    for vector in CORE:
        poles = np.array([complex(*pair) for pair in vector["poles"]])
        size = 1 if vector["time"] == "discrete" else abs(poles).max()
        wrong = np.poly(poles - 1e-4 * size)
        assert np.any(abs(wrong - vector["polynomial"]) > vector["tolerance"]), vector["id"]


def test_the_oracle_refuses_each_invalid_request():
    for vector in vectors.of_level("invalid"):
        poles = [complex(*map(float, pair)) for pair in vector["poles"]]
        with pytest.raises(InputError):
            Problem(np.array(vector["A"], float), np.array(vector["B"], float), poles)


@pytest.mark.parametrize(
    ("limits", "least"),
    [(("one-input",), 120), (("one-input", "real-poles", "distinct-poles"), 60)],
)
def test_a_routine_with_limits_still_gets_many_cases(limits, least):
    contract = Contract("", "", "A-BK", limits)
    assert sum(not contract.excludes(vectors.problem(vector)) for vector in CORE) >= least


def test_the_core_is_balanced():
    def cell(vector):
        n, m = np.shape(vector["B"])
        inputs = "one" if m == 1 else "several" if m < n else "n"
        return inputs, "complex" in vector["classes"], n % 2

    counts = Counter(map(cell, CORE))
    assert len(counts) == 12 and min(counts.values()) >= 10


def test_a_renumbered_copy_is_the_same_problem():
    # (s + 1)(s + 2)(s + 3)(s + 4) for a chain of integrators, whose input drives the last state
    problem = Problem(np.eye(4, k=1), [0, 0, 0, 1], [-1, -2, -3, -4], tol=0)
    copies = renumbering.copies(problem)
    assert len({repr(copy) for copy in [problem, *copies]}) == 9
    for copy in copies:
        A, state = np.array(copy.A, float), np.array(copy.B, float).T
        K = sum(k * state @ np.linalg.matrix_power(A.T, p) for p, k in enumerate([10, 35, 50, 24]))
        assert kmverify.verify(copy, K=K).exact
    assert renumbering.copies(Problem(1, 1, -1)) == []
