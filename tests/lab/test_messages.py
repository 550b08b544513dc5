"""What `explain` says first, and what it leaves for --verbose."""

import numpy as np
import pytest
from examples import diagonal, integrators

from kmverify import Region, explain
from kmverify.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def first_line(found):
    return str(found).splitlines()[0]


def test_a_sign_error_takes_three_lines_and_the_rest_is_verbose(capsys):
    command = ["explain", "--A", "0,1;0,0", "--B", "0;1", "--poles=-1,-2", "--F", "2,3"]
    assert main(command) == 0
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert main([*command, "--verbose"]) == 0
    verbose = capsys.readouterr().out
    assert all(word in verbose for word in ("float16", "Suggested gain", "sensitivity"))


@pytest.mark.parametrize(
    "parts",
    [
        {"poles": [-1, -2], "K": [-2, -3]},
        {"poles": [-4, -5], "K": [2, -3]},
        {"poles": [-4, -5], "K": [2, -3], "fixed": "Q3.4"},
        {"poles": [-4, -5], "K": [2, -3], "time_limit": 0},
        {"poles": [2, 3], "K": [6, -5]},  # which passes
        {"poles": [-2, -3], "K": [6, 5], "time": "discrete"},
        {"region": "stable", "K": [2, -3]},
        {"A": [[3]], "B": [[1]], "poles": [0.5], "K": [[2.5]], "fixed": "Q0.7"},  # by overflow
    ],
)
def test_unstable_is_in_the_first_line(parts):
    A, B = integrators(2)
    found = explain(**{"A": A, "B": B} | parts)
    assert "unstable" in first_line(found)


def test_a_zero_gain_is_just_wrong():
    for plant in (integrators(2), ([[0, 1e8], [0, 0]], [0, 1e-8])):
        found = explain(*plant, [-1, -2], K=[0, 0])
        assert found.cause == "implementation" and "not stable" in first_line(found)
        text = found.text(verbose=True)
        assert "backward stable" not in text and "these units" not in text


def test_a_format_is_answered_first_with_its_words():
    # The pole is 10.25 - K. In Q3.12 the gain saturates just below 8.
    found = explain([[10.25]], [[1]], [-1.05], K=[[11.3]], fixed="Q3.12")
    assert first_line(found).startswith("The gain is right, but K overflows in Q3.12")
    assert "Q4.11 has as many bits" in " ".join(str(found).split())
    assert f"K = [{round(11.3 * 2**11)}]" in str(found) and "float16" not in str(found)
    assert found.to_dict()["hardware"]["formats"]["Q3.12"]["words"] == [[2**15 - 1]]


def test_the_words_have_the_sign_and_shape_of_the_gain():
    A, B = integrators(2)
    for parts, words in (
        ({"A": A, "B": B, "K": [2, 3]}, [[32, 48]]),
        ({"A": A, "B": B, "F": [-2, -3]}, [[-32, -48]]),
        ({"A": A, "C": [[1, 0]], "L": [3, 2]}, [[48], [32]]),
    ):
        found = explain(**parts, poles=[-1, -2], fixed="Q3.4")
        assert found.hardware.formats["Q3.4"].words == words


def test_the_close_ups_hold_the_poles_of_each_format_asked_about():
    found = explain([[0, 1], [0, 0]], [0, 7], [-1, -2], K=[2 / 7, 3 / 7], fixed=["Q0.5", "Q0.11"])
    for axes in found.plot().axes[1:]:
        points = np.vstack([line.get_xydata() for line in axes.lines[3:]])
        assert len(points) >= 2 and np.abs(points).max() < axes.get_xlim()[1]


def test_more_digits_than_float64_holds_are_called_that():
    found = explain(*diagonal(24))
    assert found.digits_needed > 17 and "float64 cannot hold" in found.next_step


def test_a_region_beside_the_poles_asks_about_rounding():
    found = explain(*integrators(2), [-1, -2], K=[2, 3], region=Region(decay=0.9))
    assert "float16" in str(found) and "to stay in the region" in str(found)


SAMPLED = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "poles": [0.5, 0.6]}


def test_the_time_that_the_poles_show_holds_for_the_region_too():
    # This gain gives -1.5 and -2, which would be stable in continuous time.
    found = explain(**SAMPLED, K=[750, 17.5], region="stable")
    assert found.hardware.own.in_region is False
    assert "unstable in discrete time (inferred from the poles)" in first_line(found)
    assert "inferred" not in explain(**SAMPLED, K=[750, 17.5], dt=0.1).text(verbose=True)


def test_a_decay_is_read_with_the_sample_time_or_said_to_be_per_sample():
    # The pole 0.6 decays at 0.51 a sample, which is 5.1 a second.
    timed = explain(**SAMPLED, K=[20, 8], region=Region(decay=5), dt=0.1)
    assert timed.hardware.own.in_region and not timed.notes
    untimed = explain(**SAMPLED, K=[20, 8], region=Region(decay=5))
    assert untimed.hardware.own.in_region is False and "per sample" in str(untimed)
