"""Sampled plants, the time domain of a problem, and the sample time."""

import json
import math
from pathlib import Path

import known_answers
import known_sampled
import numpy as np
import pytest
from scipy.signal import StateSpace

from kmoracle import former_verdict, problem_json
from kmverify import InputError, Problem, Region, certificate, load, verify

EDGES = Path(__file__).parent / "edges"
INTEGRATOR = [[1]], [[1]]  # whose pole is 1 - K


@pytest.mark.parametrize(
    ("name", "verdict", "formerly"),
    [("fast_sampling", "fail", "pass"), ("near_deadbeat", "pass", "fail")],
)
def test_the_rules_of_discrete_time(name, verdict, formerly):
    report = verify(load(EDGES / f"{name}.json"))
    assert report.verdict == verdict
    assert certificate(report)["verdict"] == verdict
    assert former_verdict(report, rules=2) == formerly


def test_known_answers_on_sampled_plants():
    for seed in (*range(80), 1350):  # each plant, gain and rate, and a split that ω barely sees
        case = known_sampled.make(seed)
        assert known_answers.outcome(case) == ("pass" if case.gain == "rounded" else "fail"), seed


def test_a_repeated_pole_may_move_as_far_as_a_simple_one():
    # Two uncoupled integrators, each with its pole 5e-8 off: half of 0.1% of the margin.
    plant = np.eye(2), np.eye(2)
    near = verify(*plant, [0.9999] * 2, K=np.eye(2) * (1e-4 + 5e-8))
    far = verify(*plant, [0.9999] * 2, K=np.diag([1e-4 + 2e-7, 1e-4 - 2e-7]) * 1.001)
    assert (near.verdict, far.verdict) == ("pass", "fail")
    assert certificate(near) and certificate(far)


def test_a_region_keeps_the_time_that_the_poles_showed():
    problem = load(EDGES / "region_forgets_time.json")
    report = verify(problem, region="stable")
    assert (report.verdict, report.time, report.stable) == ("fail", "discrete", False)
    assert "discrete time (inferred from the poles)" in report.headline
    saved = json.loads(json.dumps(problem_json.to_dict(report.problem)))
    assert verify(problem_json.from_dict(saved)).verdict == "fail"


def test_an_assumed_time_is_named():
    assert "continuous time (assumed)" in verify([[-2]], [[1]], K=0, region="stable").headline
    stated = verify([[-2]], [[1]], K=0, region="stable", time="continuous")
    assert "assumed" not in str(stated)


@pytest.mark.parametrize(("decay", "verdict"), [(80, "pass"), (120, "fail")])
def test_a_decay_is_a_rate_in_the_unit_of_dt(decay, verdict):
    K = 1 - math.exp(-0.1)  # a pole at s = -100, sampled at 1 kHz
    report = verify(*INTEGRATOR, K=K, region=Region(decay=decay), dt=0.001)
    assert (report.verdict, report.time) == (verdict, "discrete")
    assert report.margins["decay"].lower == pytest.approx(0.1 - decay / 1000)
    assert "per unit of time" in report.reasons[0]
    assert certificate(report)["problem"]["dt"] == 0.001
    system = StateSpace(*INTEGRATOR, [[1]], [[0]], dt=0.001)
    assert verify(system, K=K, region=Region(decay=decay)).margins == report.margins


def test_a_decay_with_no_dt_says_that_it_is_per_sample():
    report = verify(*INTEGRATOR, K=0.5, region=Region(decay=80), time="discrete")
    assert report.verdict == "fail" and "80 per sample" in report.reasons[0]
    assert any("give dt" in note for note in report.notes)


def test_keep_reads_its_decay_with_dt():
    A, B = [[0.5, 0], [0, 0.99]], [[1], [1]]  # the rates are 693 and 10 at 1 kHz
    assert verify(A, B, [0.75], K=[0, 0.24], keep=Region(decay=100), dt=0.001)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": -1}, "above 0"),
        ({"dt": "x"}, "sample time"),
        ({"dt": 1, "time": "continuous"}, "dt"),
    ],
)
def test_a_bad_sample_time(options, message):
    with pytest.raises(InputError, match=message):
        Problem(*INTEGRATOR, [0.5], **options)


def test_dt_stays_a_description_in_an_older_file():
    old = {"A": [[1]], "B": [[1]], "poles": [-0.5], "dt": 0.01}
    problem = problem_json.from_dict(old)
    assert (problem.dt, problem.time, problem.about["dt"]) == (None, None, 0.01)
    assert problem_json.to_dict(problem) == {"format": 1, **old}
    newer = problem_json.to_dict(problem.replace(dt=0.5))
    assert (newer["format"], newer["dt"], newer["about_dt"]) == (3, 0.5, 0.01)


def test_instability_leads_the_report():
    A, B = [[0, 1], [0, 0]], [[0], [1]]
    missed = verify(A, B, [-1000, -2], K=[-1234, -615])  # (s - 617)(s + 2)
    assert "unstable" in missed.headline and "+617, where -1000" in missed.headline
    asked = verify(A, B, [-2, -3], K=[6, 5], time="discrete")
    assert asked and "unstable" in asked.headline and "meant for continuous" in asked.warnings[0]
    assert "unstable in both" in verify(A, B, [2, 3], K=[6, -5]).headline
    assert "unstable" not in verify(A, B, [0, -3], K=[0, 3]).headline


@pytest.mark.parametrize("period", [0.1, 1e-4])
@pytest.mark.parametrize(
    ("pole", "verdict"), [(0.1j, "pass"), (0.101j, "fail"), (0.001 + 0.1j, "fail")]
)
def test_fast_sampling_hides_no_wrong_oscillator(pole, verdict, period):
    A, B = np.array([[1, period], [0, 1]]), np.array([[0], [period]])
    wanted, given = np.exp(period * np.array([[0.1j, -0.1j], [pole, pole.conjugate()]]))
    report = verify(A, B, wanted, K=known_answers.ackermann(A, B, given), dt=period)
    assert report.verdict == verdict and certificate(report)


def test_a_marginal_pole_that_lands_outside_is_called_unstable():
    report = verify([[0, 1], [0, 0]], [0, 1], [0, -3], K=[-3e-7, 3])
    assert report and "unstable" in report.headline and "where 0 was requested" in report.headline
