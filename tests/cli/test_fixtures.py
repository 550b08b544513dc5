"""The shipped problem files give their published and expected answers."""

import json
from fractions import Fraction

import numpy as np
import pytest

import kmfixtures
from kmverify import load, place, verify
from kmverify.cli import main

REPORTS = kmfixtures.paths("reports")


@pytest.mark.parametrize("number", range(1, 12))
def test_byers_nash_deadbeat(number, tmp_path, capsys):
    file = kmfixtures.path(f"byers_nash_{number:02}")
    assert main(["place", str(file), "--json"]) == 0
    placed = tmp_path / "placed.json"
    placed.write_text(capsys.readouterr().out)
    assert main(["verify", str(placed), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["verdict"], report["blocks"]) == ("pass", json.loads(file.read_text())["blocks"])


@pytest.mark.parametrize("file", REPORTS, ids=[file.stem for file in REPORTS])
def test_report_cases(file):
    problem = load(file)
    expected = problem.about["expected"]
    design = place(problem)
    assert bool(design.report) == expected["solvable"]
    if "verdict" in expected:
        assert verify(problem).verdict == expected["verdict"]
    if "exact_F" in expected:
        exact = [[Fraction(x) for x in expected["exact_F"]]]
        assert pytest.approx(np.array(exact, float), rel=1e-12) == design.F
        assert verify(problem, F=exact, tol=0).verdict == "pass"


def test_the_demo_places_a_published_case_and_catches_scipy(capsys):
    assert main(["demo"]) == 0
    verdicts = [line.split(":")[0] for line in capsys.readouterr().out.splitlines()]
    assert [word for word in verdicts if word in ("pass", "fail")] == ["pass", "fail", "pass"]


def test_an_internal_error_is_not_a_verdict(monkeypatch, capsys):
    monkeypatch.setattr("kmoracle.verdict.judge.decide", lambda evidence: 1 / 0)
    assert main(["verify", str(kmfixtures.path("scalar_added_to_matrix"))]) == 70
    assert "no verdict was reached" in capsys.readouterr().err
