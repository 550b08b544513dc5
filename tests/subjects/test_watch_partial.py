"""Watched calls that keep the modes below alpha. The plant's modes are 1, 0, -4 and -5."""

import numpy as np
import pytest

from kmverify import verify, watch

A = np.array([[1.0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -4, 1], [0, 0, 0, -5]])
B = np.eye(4)[:, 3:]


def gain_for(spectrum):
    """Ackermann's formula, which is exact enough on these small integers."""
    powers = [np.linalg.matrix_power(A, k) for k in range(5)]
    target = sum(c * power for c, power in zip(np.poly(spectrum)[::-1], powers, strict=True))
    return np.linalg.solve(np.hstack([power @ B for power in powers[:4]]), target)[-1]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("inputs", "poles", "options", "outcome"),
    [
        (B, [-2, -3], {"alpha": -1}, "pass"),
        (B, [-9, -2, -7, -1], {"alpha": -1}, "pass"),
        (B, [-1 + 1j, -1 - 1j, -8], {"alpha": -0.5}, "pass"),
        (B, [-9, -2], {"alpha": 0}, "pass"),  # a mode on the boundary
        (B, [-9], {"alpha": 3}, "pass"),  # nothing to move
        (B, [-1, -2, -3, -6], {"alpha": -np.inf}, "pass"),
        (B, [0.1, 0.2, 0.3], {"dtime": True, "alpha": 0.5}, "pass"),
        (B, [0.1, 0.2, 0.3, 0.4], {"dtime": True, "alpha": 0}, "pass"),
        (np.eye(4)[:, 2:3], [-9, -2, -7], {}, "pass"),  # -5 is out of reach
        (np.eye(4)[:, 1:2], [-9, -2], {"alpha": -4.5}, "pass"),  # and so is -4
        (B, [-9], {"alpha": -1}, "bad-input"),
        (B, [-9, -2], {}, "bad-input"),
        (B, [-1 + 1j, -1 - 1j], {"alpha": 0.5}, "bad-input"),
    ],
)
def test_place_varga(inputs, poles, options, outcome):
    control = pytest.importorskip("control")
    pytest.importorskip("slycot")
    with watch() as calls:
        control.place_varga(A, inputs, poles, **options)
    assert [call.outcome for call in calls] == [outcome]


@pytest.mark.parametrize(
    ("poles", "alpha", "spectrum", "outcome"),
    [
        ([-2, -3], -1, [-2, -3, -4, -5], "pass"),
        ([-2, -3], -1, [-2, -3, -4, -6], "fail"),  # a kept mode moved
        ([-2, -3, -6, -7], -1, [-7, -3, -4, -5], "pass"),
        ([-2, -3, -6, -7], -1, [-2, -3, -6, -7], "fail"),  # alpha ignored
        ([-2, -3, -6, -7], -1, [-2, -2, -4, -5], "fail"),  # a pole used twice
        ([-2, -3, -6, -7], -1, [-2, 1, -4, -5], "fail"),  # a mode left behind
        ([-2, -3], 0, [-2, 0, -4, -5], "pass"),
        ([-2, -3], 0, [-2, -3, -4, -6], "undecided"),
    ],
)
def test_each_reading_of_the_contract(poles, alpha, spectrum, outcome):
    def routine(A, B, poles, alpha=alpha):
        return gain_for(spectrum)

    routine.partial = True
    with watch(routine, convention="A-BK") as calls:
        routine(A, B, poles)
    (call,) = calls
    assert call.verdict == outcome
    if call.report is not None:
        assert verify(call.problem).verdict == outcome
        assert ("Not used" in " ".join(call.notes)) == (len(call.problem.poles) < len(poles))
