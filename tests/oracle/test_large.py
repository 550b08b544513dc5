"""Large plants and short limits: what is still decided, and what is shown."""

import json

import numpy as np
import pytest
from examples import dense

from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.verdict import judge
from kmverify import IllConditionedWarning, InputError, Problem, place, save, verify
from kmverify.cli import main


@pytest.mark.parametrize(
    ("poles", "verdict"),
    [([-1.4, -1.6], "undecided"), ([-1, -2 - 1e-6], "undecided"), ([-1, -2.01], "fail")],
)
def test_with_no_time_for_the_poles_only_their_sum_convicts(monkeypatch, poles, verdict):
    def late(evidence):
        raise OutOfTime("finding the poles would not finish within the time limit")

    monkeypatch.setattr(judge, "_report", late)
    report = verify([[0, 1], [0, 0]], [[0], [1]], poles, K=[2, 3])
    assert report.verdict == verdict
    assert json.dumps(report.to_dict()) and str(report).startswith(verdict)


def test_a_large_report_shows_the_worst_poles_and_a_count():
    A, B, poles, F = dense(60, 12)
    poles[np.argmin(abs(poles.imag))] = 1234.5
    report = verify(A, B, poles, F=F)
    text = str(report)
    assert report.verdict == "fail" and len(report.poles) == 60
    assert text.count("\n") < 30 and "\n1234.5" in text
    assert "the worst 10 of 60. Of the others, 0 miss" in text


def test_a_large_gain_goes_to_the_file_and_not_to_the_screen(tmp_path, capsys):
    A, B, poles, _ = dense(40, 20)
    save(Problem(A, B, poles), tmp_path / "large.npz")
    assert main(["place", str(tmp_path / "large.npz")]) == 0
    shown = capsys.readouterr().out
    assert len(shown) < 3000 and "--out" in shown


def test_place_with_no_time_returns_a_gain_and_claims_nothing_false():
    A, B, _, _ = dense(40, 1)
    with pytest.warns(IllConditionedWarning):
        design = place(A, B, -1 - np.arange(40) / 10, total_time_limit=0)
    assert design.F.shape == (1, 40) and design.report.verdict != "pass"
    with pytest.raises(InputError, match="total_time_limit"):
        place(A, B, -1 - np.arange(40), total_time_limit=-1)
