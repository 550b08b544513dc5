"""Large plants and short limits: what is still decided, and what is shown."""

import json
import math

import numpy as np
import pytest
from examples import dense
from flint import acb, arb, fmpq_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.roots.enclosure import enclose_roots, isolate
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

    monkeypatch.setattr(judge, "decide", late)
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


def test_roots_from_guesses_are_enclosed_or_given_up():
    """The roots are ±√k for 2 ≤ k ≤ 9, among them ±2 and ±3, and -1 ± j√2."""
    polynomial = math.prod(fmpq_poly([-k, 0, 1]) for k in range(2, 10)) * fmpq_poly([3, 2, 1])
    with balls.precision(600):
        truth = [acb(sign * arb(k).sqrt()) for k in range(2, 10) for sign in (1, -1)]
        truth += [acb(-1, sign * arb(2).sqrt()) for sign in (1, -1)]
    guesses = [acb(complex(z) * 1.001) for z in truth]
    with balls.precision(200):
        assert isolate(polynomial, [guesses[2], *guesses[1:]]) is None  # one found twice
        assert isolate(polynomial, guesses[1:]) is None
        found = isolate(polynomial, guesses)
        known = enclose_roots(polynomial, factor=True, guesses=[guesses])
    assert all(b.contains(z) and b.rad() < 2.0**-190 for b, z in zip(found, truth, strict=True))
    assert sorted(root.exact for root in known if root.exact) == [-3, -2, 2, 3]


def test_a_division_by_e_that_would_outlast_the_limit_is_not_begun():
    n, rng = 250, np.random.default_rng(0)
    plant = -np.eye(n), np.ones((n, 1))
    dense = verify(*plant, K=np.zeros((1, n)), E=rng.random((n, n)), region="stable", time_limit=5)
    assert dense.codes == ("budget",) and "division by E" in dense.reasons[0]


def test_an_e_of_interleaved_blocks_is_divided_block_by_block():
    n, rng = 24, np.random.default_rng(0)
    E = np.kron([[2, 1], [0, 1]], np.diag(np.arange(1, n // 2 + 1)))
    M = np.triu(rng.integers(-3, 4, (n, n)), 1) - np.diag(np.arange(1, n + 1))
    B, F = rng.integers(-3, 4, (n, 2)), rng.integers(-3, 4, (2, n))
    assert verify(E @ M - B @ F, B, np.diag(M), F=F, E=E).exact
