"""Each cause, on cases built to have it."""

import json

import numpy as np
import pytest
from examples import dense, diagonal, diagonal_gain, free, integrators

import kmfixtures
from kmverify import InputError, explain, load, verify
from kmverify.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def printed(F, spec):
    return np.array([[float(format(x, spec)) for x in row] for row in F])


def test_none():
    A, B, poles, F = dense(4, 2)
    found = explain(A, B, poles, F=F)
    assert found.cause == "none" and explain(A, B, poles).cause == "none"
    assert verify(A, B, poles, F=printed(F, f".{found.digits_needed}g")).verdict == "pass"
    assert verify(A, B, poles, F=printed(F, f".{found.digits_needed - 3}g")).verdict == "fail"


def test_sign_and_transposition():
    A, B, poles, F = dense(3, 3)
    for gain, words in (
        ({"K": F}, "as F, not K"),
        ({"F": -F}, "as K, not F"),
        ({"F": F.T}, "Transpose"),
        ({"K": F.T}, "Transpose it. Negate it, or give it as F"),
    ):
        found = explain(A, B, poles, **gain)
        assert found.cause == "sign" and words in found.next_step
        assert (found.F == F).all()
    assert explain(A.T, C=B.T, poles=poles, L=F.T).cause == "sign"


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("spec", [".4f", ".3g", ".2f"])
def test_printed_digits(m, spec):
    A, B, poles, F = dense(5, m, seed=2)
    found = explain(A, B, poles, F=printed(F, spec))
    assert found.cause == "printed-digits" and 5 <= found.digits_needed <= 10
    assert verify(A, B, poles, F=printed(found.F, f".{found.digits_needed}g")).verdict == "pass"


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("size", [1e-4, 3.0])
def test_implementation_shows_a_right_gain_at_least_as_near_as_the_planted_one(m, size):
    A, B, poles, F = dense(5, m, seed=2)
    change = size * np.random.default_rng(0).standard_normal(F.shape)
    found = explain(A, B, poles, F=F + change)
    assert found.cause == "implementation"
    assert verify(A, B, poles, F=found.F).verdict == "pass"
    assert found.distance == pytest.approx(np.linalg.norm(found.F - F - change))
    assert found.distance <= 1.0001 * np.linalg.norm(change)


@pytest.mark.parametrize("seed", range(8))
def test_the_digits_advised_are_enough_for_the_gain_that_was_cut(seed):
    A, B, poles, F = dense(3, 2, seed)
    needed = explain(A, B, poles, F=printed(F, ".3g")).digits_needed
    assert verify(A, B, poles, F=printed(F, f".{needed}g")).verdict == "pass"


@pytest.mark.parametrize(
    "store",
    [
        np.float32,
        np.float16,
        lambda K: np.round(K * 256) / 256,
        lambda K: 1e-2 * np.round(K * 1e2, 2),
    ],
)
def test_other_short_forms(store):
    K = np.array([[3 * 3.01, 6.01]]) / 7
    assert explain([[0, 1], [0, 0]], [0, 7], [-3, -3.01], K=store(K)).cause == "printed-digits"


def test_printed_and_under_the_other_convention():
    A, B, poles, F = dense(3, 3)
    for gain, words in (
        ({"K": printed(F, ".4f")}, "as F"),
        ({"F": printed(F.T, ".4f")}, "Transpose"),
    ):
        found = explain(A, B, poles, **gain)
        assert found.cause == "sign" and words in found.next_step and found.digits_needed > 5


def test_a_gain_without_poles_is_not_drawn_as_landing():
    figure = explain(*integrators(2), [-1, -2], K=[np.nan, 3]).plot()
    assert "achieved" not in [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_short_wrong_gain_is_not_excused_as_printed():
    assert explain(load(kmfixtures.path("scalar_added_to_matrix"))).cause == "implementation"
    assert explain(*integrators(4), [-1, -2, -3, -4], K=[24, 49, 35, 10]).cause == "implementation"
    assert explain(*integrators(2), [-1, -2], K=[np.nan, 3]).K.tolist() == [pytest.approx([2, 3])]


def test_design():
    exact = np.array(diagonal_gain(14), float)
    found = explain(*diagonal(14), F=exact + np.spacing(exact))
    assert found.cause == "design" and (exact == found.F).all()


@pytest.mark.parametrize("gain", [None, np.array(diagonal_gain(24), float)])
def test_problem(gain):
    found = explain(*diagonal(24), F=gain)
    assert found.cause == "problem" and "one input" in found.summary

    def off_by(digits):
        F = [[x + (-1) ** (k // 3) * x / 10**digits for k, x in enumerate(diagonal_gain(24)[0])]]
        return verify(*diagonal(24), F=F).verdict

    assert off_by(found.digits_needed + 1) == "pass" != off_by(found.digits_needed - 3)


def test_with_several_inputs_a_hard_problem_is_evidence_and_not_proof():
    A, B, _, _ = dense(12, 2)
    found = explain(A, B, -1000 - np.arange(12.0))
    assert found.cause == "problem" and "evidence and not proof" in found.summary


def test_impossible():
    stuck = explain(np.diag([1, 2]), [1, 0], [-1, -2], F=[-2, 0])
    assert stuck.cause == "impossible" and "Include 2" in stuck.next_step
    assert stuck.distance_to_unreachability == 0
    refused = explain(*integrators(2), [-1, -1], blocks={-1: [1, 1]})
    assert refused.cause == "impossible" and "{-1: [2]}" in refused.next_step


def test_the_evidence_of_a_triangular_loop():
    # The eigenvectors are (1, 0) and (3, -1), so each pole has the condition number √10.
    found = explain(poles=[-1, -2], **free([[-1, 3], [0, -2]]))
    figures = found.sensitivity
    assert figures.poles == pytest.approx({-1: 10**0.5, -2: 10**0.5})
    assert (figures.departure, figures.gain) == pytest.approx((3, 14**0.5))
    assert 10**0.5 + 3 <= figures.condition * (1 + 1e-12) < 2 * (10**0.5 + 3)
    assert found.distance_to_unreachability == pytest.approx(1, rel=1e-3)


def test_the_distance_to_unreachability_of_a_weak_input():
    found = explain(np.diag([0, 100]), [1, 1e-5], [-1, 100])
    assert found.distance_to_unreachability == pytest.approx(1e-5, rel=1e-3)


def test_other_precisions():
    exact = diagonal_gain(12)  # integers of up to nine digits
    low, high = (explain(*diagonal(12), F=exact, digits=d, decimals=0).reruns for d in (6, 40))
    assert {name: bool(report) for name, report in low.items()} == {
        "float32": False,
        "decimals": True,
        "digits": False,
        "exact_gain": False,
        "klein_moore": False,
    }
    assert high["exact_gain"] and high["klein_moore"]
    assert explain(*integrators(2), [-1, -2], K=[2, 3]).reruns["float32"]
    with pytest.raises(InputError, match="digits must be"):
        explain(*diagonal(2), digits=0)


def test_a_jordan_block_shows_as_its_ring():
    close_up = explain(*integrators(4), [-1] * 4, K=[1, 4, 6, 4]).plot().axes[1]
    scatter = close_up.lines[0]
    angles = np.arctan2(scatter.get_ydata(), scatter.get_xdata()) / (np.pi / 4)
    # The fourth roots of a real number of either sign.
    assert len(set(np.round(angles) % 8)) == 8 and np.median(abs(angles - np.round(angles))) < 0.01


@pytest.mark.parametrize("name", ["wrong_row_of_ackermann", "byers_nash_04"])
def test_the_command(name, tmp_path, capsys):
    file, picture = str(kmfixtures.path(name)), tmp_path / "poles.svg"
    assert main(["explain", file, "--json", "--digits", "20", "--plot", str(picture)]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["cause"] == ("none" if "nash" in name else "implementation")
    assert data["reruns"]["exact_gain"]["verdict"] == "pass" and "<svg" in picture.read_text()
    assert main(["explain", file]) == 0
    assert capsys.readouterr().out.startswith(data["cause"] + ": ")
    assert main(["explain", file, "--plot", "poles.bmp"]) == 2


def test_the_users_own_gain_comes_first():
    # s² - 3s + 2 has the roots 1 and 2.
    found = explain(*integrators(2), [-4, -5], K=[2, -3])
    text = found.text(verbose=True)
    own, suggested = text.split("Suggested gain")
    assert "is unstable" in own and "pole error of 6" in own and "K = [20, 9]" in suggested
    assert "passes" not in own and "the suggested gain in float32" in suggested
    assert sorted(z.real for z in found.hardware.own.poles) == pytest.approx([1, 2])
    assert found.hardware.formats["float32"].stable is False and found.reruns["float32"]


def test_a_true_zero_is_shown_as_zero():
    A, L = [[0, 1, 0], [980, 0, -2.8], [0, 0, -100]], [203, 30000, 1000000]
    found = explain(A, C=[[1, 0, 0]], poles=[-100, -101, -102], L=L)
    assert found.cause == "implementation" and found.K.tolist() == [[203, 11282, 0]]
    assert "L = [203;" in str(found)


def test_the_states_that_nothing_moves_or_sees_are_named():
    A, B = np.array([[0, 1, 0], [-2, -3, 0], [0, -1, 0]]), np.array([[0], [1], [0]])
    assert "no input moves x1 + x3" in explain(A, B, [-3, -4, -5]).summary
    assert "state along x1 + x3" in explain(A.T, C=B.T, poles=[-3, -4, -5]).summary
    twins = explain(np.diag([1, 1, 2]), [2, 1, 0], [-1, -2, -3])
    assert "no input moves x1 - 2 x2 or x3" in twins.summary
    turn = np.array([[0.6, -0.8], [0.8, 0.6]]) / 3
    noisy = explain(turn @ np.diag([1.1, 2.3]) @ np.linalg.inv(turn), turn[:, 0], [-1, -2])
    assert noisy.cause == "impossible" and "no input moves x1 - 0.75 x2" in noisy.summary


def test_without_time_it_returns_what_it_has():
    A, B, poles, F = dense(4, 2)
    found = explain(A, B, poles, F=1.2 * F, time_limit=0)
    assert found.cause == "undecided" and found.report.verdict == "fail" and found.skipped
    assert "Left undone" in str(found) and json.dumps(found.to_dict(), allow_nan=False)
    assert explain(A, B, poles, time_limit=0).plot().axes
    with pytest.raises(InputError, match="time_limit"):
        explain(A, B, poles, time_limit=-1)


def test_a_large_gain_is_not_printed_whole():
    A, B, poles, F = dense(20, 4)
    text = explain(A, B, poles, F=-F).text(verbose=True)
    assert "F is 4×20" in text and "the 8 worst" in text and len(text) < 4000
