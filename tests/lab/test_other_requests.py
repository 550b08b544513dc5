"""`explain` on other closed loops: keep, E, output feedback, and estimators of other forms."""

import json
from fractions import Fraction

import numpy as np
import pytest
from examples import dense, integrators
from scipy.signal import StateSpace

from kmoracle import Budget, inexact_data, plain_units
from kmverify import InputError, Problem, explain, verify
from kmverify.cli import main
from kmverify.files import shell

pytestmark = pytest.mark.filterwarnings("error")

# Each has one right gain, worked out by hand.
REQUESTS = {
    # Only the mode 2 moves, to 2 - 7k.
    "keep": (
        {"A": [[2, 0], [1, -3]], "B": [7, 1], "poles": [-1], "keep": "stable"},
        [[3 / 7, 0]],
    ),
    # 3s² + 7k₂s + 7k₁ = 3(s + 1)(s + 2).
    "E": (
        {"A": [[0, 1], [0, 0]], "B": [0, 7], "E": [[1, 0], [0, 3]], "poles": [-1, -2]},
        [[6 / 7, 9 / 7]],
    ),
    # s² + 3s + 7k = (s + 1)(s + 2).
    "output": (
        {"A": [[0, 1], [0, -3]], "B": [0, 7], "C": [[1, 0]], "output": True, "poles": [-1, -2]},
        [[2 / 7]],
    ),
}
each_request = pytest.mark.parametrize(("parts", "K"), REQUESTS.values(), ids=REQUESTS)


@each_request
def test_each_cause(parts, K):
    K = np.array(K)
    for cause, gain in (
        ("none", K),
        ("sign", -K),
        ("printed-digits", K.round(4)),
        ("implementation", 1.2 * K),
        ("implementation", (1.2 * K).round(4)),
    ):
        found = explain(**parts, K=gain, digits=8)
        assert found.cause == cause
        if cause != "none":
            assert found.K.tolist() == [pytest.approx(K[0].tolist(), abs=1e-12)]
            assert verify(**parts, K=found.K).verdict == "pass"
        assert found.text(verbose=True) and json.dumps(found.to_dict(), allow_nan=False)


@each_request
def test_the_hardware(parts, K):
    found = explain(**parts, K=K, fixed="Q1.6")
    stored = found.hardware.formats["Q1.6"]
    assert stored.words == np.round(64 * np.array(K)).tolist()
    feedback = np.outer(parts["B"], stored.gain @ parts.get("C", np.eye(2)))
    poles = np.linalg.eigvals(np.linalg.solve(parts.get("E", np.eye(2)), parts["A"] - feedback))
    assert stored.stable and stored.margin.lower == pytest.approx(-poles.real.max())
    assert found.hardware.fewest_bits["lands"].bits > 16 and found.plot().axes


def test_a_kept_mode_that_moved_is_named():
    parts, _ = REQUESTS["keep"]
    # s² + 6s + 5 has the roots -1 and -5.
    found = explain(**parts, K=[1, -2])
    assert found.cause == "implementation"
    assert "moves the mode -3, which was to be kept" in found.summary


def test_poles_that_no_output_gain_gives():
    parts = REQUESTS["output"][0] | {"poles": [-4, -5]}  # their sum is always -3
    found = explain(**parts, K=[[20 / 7]])
    assert found.cause == "implementation" and found.K is None
    assert "cannot place every set of poles" in found.next_step
    with pytest.raises(InputError, match="output feedback is explained for a gain"):
        explain(**parts)


def test_without_a_gain_and_with_a_fixed_mode():
    for name in ("keep", "E"):
        parts, K = REQUESTS[name]
        assert explain(**parts).K.tolist() == [pytest.approx(K[0], abs=1e-12)]
    stuck = explain(np.diag([1, 2]), [1, 0], [-1, -2], E=2 * np.eye(2), K=[3, 0])
    assert stuck.cause == "impossible" and "Include 1 " in stuck.next_step


@pytest.mark.parametrize("kind", ["keep", "E", "output"])
@pytest.mark.parametrize("seed", range(5))
def test_no_proof_rules_out_a_planted_problem_at_the_edge_of_its_units(kind, seed):
    rng = np.random.default_rng(seed)
    A, B, _, F = dense(3, 1, seed)
    parts, request = {"A": A, "B": B, "F": F}, {}
    if kind == "E":
        parts["E"] = np.eye(3) + 0.3 * rng.standard_normal((3, 3))
        request["poles"] = np.linalg.eigvals(np.linalg.solve(parts["E"], A + B @ F))
    elif kind == "output":
        parts |= {"C": rng.standard_normal((2, 3)), "F": F[:, :2]}
        request = {"poles": np.linalg.eigvals(A + B @ F[:, :2] @ parts["C"]), "output": True}
    else:  # feeding back the first modal coordinate moves only its mode, from 2 to -1
        X = np.eye(3) + 0.3 * rng.standard_normal((3, 3))
        left = np.linalg.inv(X)
        parts |= {"A": X @ np.diag([2, -3, -5]) @ left, "F": -3 * left[:1] / (left[0] @ B)}
        request = {"poles": [-1], "keep": "stable"}
    assert verify(**parts, **request).verdict == "pass"

    def is_ruled_out(scale):
        moved = {k: X + 1e-4 * rng.choice([-1, 1], X.shape) for k, X in parts.items()}
        units = {k: np.full(X.shape, 1.0001e-4).tolist() for k, X in parts.items()}
        problem = Problem(**moved | {"F": scale * moved["F"]}, **request)
        carried = plain_units.carry_over(problem, units, Budget())
        return inexact_data.trace_rules_out(*carried) or inexact_data.rules_out(*carried, Budget())

    assert not is_ruled_out(1) and is_ruled_out(1.5)


TRACKER = {"A": [[1, "0.5"], [0, 1]], "C": [[1, 0]], "poles": ["0.3", "0.4"]}


def test_a_current_estimator():
    found = explain(**TRACKER, L=["0.88", "0.84"])
    assert found.cause == "form" and "A-LCA" in found.summary and "C·A" in found.next_step
    assert found.K.tolist() == [pytest.approx([1.3, 0.84])] and found.suggestion.verdict == "pass"
    assert main(shell.split(found.command)[1:]) == 0
    assert explain(**TRACKER, L=["0.88", "0.84"], time="continuous").cause == "implementation"


def test_a_current_estimator_that_was_printed():
    # The determinant of A-LCA is 1 - l₁, and its trace is 2 - l₁ - l₂/2.
    poles = [Fraction(1, 3), Fraction(1, 7)]
    found = explain(**TRACKER | {"poles": poles}, L=np.round([20 / 21, 8 / 7], 4))
    assert found.cause == "form" and "cut to" in found.summary


REDUCED = {"A": [[0, 1, 0], [0, 0, 1], [-2, -5, -4]], "C": [[1, 0, 0]], "poles": [-6, -7]}


def test_a_reduced_order_observer():
    found = explain(**REDUCED, L=[[9], [1]])
    assert found.cause == "form" and "reduced-order" in found.summary and "keep=" not in str(found)
    assert main(shell.split(found.command)[1:]) == 0
    wrong = explain(**REDUCED, L=[[9], [3]])
    assert wrong.cause == "implementation" and wrong.K.tolist() == [[9, 1]]
    assert "A22-L·A12" in str(wrong)
    system = StateSpace(REDUCED["A"], [[0], [0], [1]], REDUCED["C"], 0)
    assert explain(system, [-6, -7], L=[9, 1]).cause == "form"
    with pytest.raises(InputError, match="poles"):
        explain(*integrators(3), [-6, -7], K=[9, 1])


@pytest.mark.parametrize("more", [[], ["--region", "decay=5"], ["--tol", "0"]])
def test_a_reduced_order_observer_in_a_file(more, tmp_path, capsys):
    file = tmp_path / "observer.m"
    file.write_text("A = [0 1 0; 0 0 1; -2 -5 -4]; C = [1 0 0]; L = [9; 1]; poles = [-6 -7];")
    assert main(["explain", str(file), *more]) == 0
    assert capsys.readouterr().out.startswith("form: the gain is right for a reduced-order")


@pytest.mark.parametrize("polynomial", [[1, 3, 1], [[0, 1], [-1, -3]], [2, 6, 2]])
def test_a_polynomial(polynomial):
    K = np.array([1 / 7, 3 / 7])
    for cause, gain in (("none", K), ("printed-digits", K.round(4)), ("implementation", 2 * K)):
        found = explain([[0, 1], [0, 0]], [0, 7], polynomial=polynomial, K=gain, digits=9)
        assert found.cause == cause


def test_a_printed_polynomial_is_not_held_against_the_gain():
    K = np.array([np.pi, 2 * np.e])
    assert explain(*integrators(2), polynomial=[1, 5.4366, 3.1416], K=K).cause == "undecided"
    wrong = explain(*integrators(2), polynomial=[1, 5.4366, 3.1416], K=1.01 * K)
    assert wrong.cause == "implementation" and "the polynomial to 5 digits" in wrong.next_step
