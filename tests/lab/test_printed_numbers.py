"""Numbers copied from a screen: right gains are recognised, and wrong ones are proven wrong."""

import numpy as np
import printed_numbers
import pytest
from examples import dense, integrators

from kmoracle import Budget, inexact_data, printed
from kmverify import Problem, explain, load, place, verify

pytestmark = pytest.mark.filterwarnings("error")


def points_to_explain(report):
    says_why = any("cut short" in note for note in report.notes)
    return says_why and "kmverify explain" in str(report)


@pytest.mark.parametrize("seed", range(12))
def test_a_share_of_the_long_run(seed):
    case = printed_numbers.case(seed, most=7)
    right, wrong = explain(case.right), explain(case.wrong)
    assert right.cause in printed_numbers.EXCUSES and wrong.cause == "implementation"
    assert points_to_explain(right.report) == (right.cause != "none")
    assert not points_to_explain(wrong.report)


def test_forty_states():
    A, B, poles, F = dense(40, 4)
    assert explain(A, B, poles, F=F.round(4)).cause == "printed-digits"


def test_the_gain_alone():
    found = explain([[0, 1], [-2, -1]], [0, 7], [-3, -4], K=[1.4286, 0.8571])
    assert found.cause == "printed-digits" and list(found.inputs) == ["K"]
    assert found.K.tolist() == [[10 / 7, 6 / 7]]


def test_the_digits_advised_for_each_input_are_enough():
    exact = {"A": [[0, 1], [2 / 3, -1 / 7]], "B": [[0], [1 / 3]], "K": [[92, 228 / 7]]}
    found = explain(poles=[-5, -6], **{name: np.round(X, 4) for name, X in exact.items()})
    assert found.cause == "printed-digits" and "routine" not in str(found)
    assert {name: has for name, (has, _) in found.inputs.items()} == {"A": 4, "B": 4, "K": 6}

    def verdict(fewer):
        cut = np.vectorize(lambda x, name: float(f"{x:.{found.inputs[name][1] - fewer}g}"))
        return verify(poles=[-5, -6], **{name: cut(X, name) for name, X in exact.items()}).verdict

    assert (verdict(0), verdict(3)) == ("pass", "fail")


def test_only_the_poles_or_only_an_observers_plant():
    A, B, poles, F = dense(4, 2)
    assert list(explain(A, B, poles.round(4), F=F).inputs) == ["poles"]
    found = explain(A.T.round(4), C=B.T.round(4), poles=poles, L=-F.T)
    assert found.cause == "printed-digits" and list(found.inputs) == ["A", "C"]


def test_requested_blocks_with_a_printed_plant():
    A, B, _, _ = dense(4, 2)
    request = {"poles": [-1, -1, -2, -2], "blocks": {-1: [1, 1], -2: [1, 1]}}
    K = place(A, B, **request).K
    assert explain(A.round(4), B.round(4), K=K.round(4), **request).cause == "printed-digits"


@pytest.mark.parametrize("K", [[1.4288, 0.8571], [1.4286, 0.8573]])
def test_two_units_off_is_wrong_beyond_the_digits(K):
    assert explain([[0, 1], [-2, -1]], [0, 7], [-3, -4], K=K).cause == "implementation"


def test_chosen_numbers_are_not_taken_for_printed_ones():
    A, B = [[0, 1], [9.81, -0.25]], [0, 0.5]
    assert printed.storages(Problem(A, B, [-1.5, -2], K=[np.pi, np.e])) == {}
    found = explain(A, B, [-1.5, -2], K=np.array([25.62, 6.5]) * (1 + 1e-4 / 3))
    assert found.cause == "implementation" and not points_to_explain(found.report)


def test_a_failed_search_is_no_evidence(monkeypatch):
    monkeypatch.setattr("kmverify.lab.last_digits.diagnoses", lambda *_: iter(()))
    A, B, poles, F = dense(5, 2)
    assert explain(A, B, poles, F=F.round(4)).cause == "undecided"


@pytest.mark.parametrize("seed", range(30))
def test_no_proof_rules_out_a_planted_gain_at_the_edge_of_its_units(seed):
    rng = np.random.default_rng(seed)
    A, B, poles, F = dense(2 + seed % 5, 1 + seed % 3, seed)
    if seed % 10 == 9:
        A, B, poles, F = *integrators(3), np.full(3, -1.0), -np.array([[1.0, 3, 3]])
    unit, parts, units = 10.0 ** -(1 + seed % 4), {"A": A, "B": B, "F": F}, {}
    for name in ("F", "AF", "ABF")[seed // 3 % 3]:
        parts[name] = parts[name] + 0.999 * unit * rng.choice([-1, 1], parts[name].shape)
        units[name] = np.full(parts[name].shape, unit).tolist()
    if seed % 2:
        poles, units["poles"] = poles + 0.999 * unit, [(unit, 0.0)] * len(poles)
    problem = Problem(poles=poles, **parts)
    assert not inexact_data.trace_rules_out(problem, units)
    assert not inexact_data.rules_out(problem, units, Budget())
    if list(units) == ["F"] and problem.m == 1 and unit >= 1e-2:  # where the proof is sharp
        assert inexact_data.rules_out(problem, {"F": [[0.9 * unit] * problem.n]}, Budget())


def test_a_last_digit_may_have_cost_a_coupling():
    """With 0.33332 for its 0.3333, this gain would give the block that is asked for."""
    A, K = [[0, 0.3333], [0, 0]], [[1, 0.3333], [0, 1]]
    assert explain(A, np.eye(2), [-1, -1], K=K, blocks={-1: [2]}).cause != "implementation"


@pytest.mark.parametrize(
    ("poles", "K"),
    [([-10, -20, -30], [6000, 1100, 0]), ([-100, -120], [12000, 0]), ([-100, -125], [12500, 300])],
)
def test_the_zeros_that_end_a_whole_number_are_digits_too(poles, K):
    n = len(poles)
    found = explain(np.eye(n, k=1), np.eye(n)[-1], poles, K=K)
    assert found.cause == "implementation" and "as exact" in found.next_step


@pytest.mark.parametrize(
    ("A", "B", "poles", "K"),
    [
        ([[0, 1], [-6667, -1429]], [0, 3333], [-500, -600], [88, -0.09857]),
        ([[0, 1], [0, 0]], [0, 7], [-1, -2], [37 / 128, 55 / 128]),  # 2/7 and 3/7
    ],
)
def test_whole_numbers_beside_printed_ones_and_short_words_may_be_cut(A, B, poles, K):
    assert explain(A, B, poles, K=K).cause == "printed-digits"


def test_the_reader_s_warnings_are_shown(tmp_path):
    (tmp_path / "p.m").write_text("A = 0; B = 1; E = 2; K = 1; poles = -1;")
    found = explain(load(tmp_path / "p.m"))
    assert "E was NOT used" in str(found) and "E was NOT used" in " ".join(found.to_dict()["notes"])


@pytest.mark.parametrize("nines", [4, 6, 8])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_chopped_gain_is_a_cut_one(nines, sign):
    exact = np.array([2.1, 3.2]) - 10.0 ** -(2 + nines)
    A = [[0, 1], exact - [2, 3]]
    found = explain(A, [0, sign], [-1, -2], K=sign * np.array([2.09, 3.19]))
    assert found.cause == "printed-digits" and points_to_explain(found.report)


def test_a_chopped_plant_and_chopped_poles_are_cut_ones():
    assert explain([[1.2349]], [[1]], [-1], K=[[2.23499999]], tol=1e-9).cause == "printed-digits"
    poles = -np.array([1.23499999, 2.34599999]) + 1e-10 / 3
    K = [poles.prod(), -poles.sum()]
    assert explain(*integrators(2), [-1.234, -2.345], K=K).cause == "printed-digits"


def test_a_whole_unit_is_a_slip_and_no_proof_is_claimed():
    found = explain(*integrators(4), [-1, -2, -3, -4], K=[24, 49, 35, 10])
    assert found.cause == "implementation" and found.K.tolist() == [[24, 50, 35, 10]]
    assert "one whole unit" in found.summary and "beyond" not in found.summary


@pytest.mark.parametrize("period", [0.1, 0.001])
@pytest.mark.parametrize("rates", [(3, 3, 3), (0, 2, 2), (1, 2, 3)])
def test_no_proof_rules_out_a_sampled_gain_or_poles_that_were_cut(period, rates):
    A, B = np.eye(3) + period * np.eye(3, k=1), period * np.eye(3)[:, -1:]
    poles = 1 - period * np.array(rates) / 7
    K = np.poly(-np.array(rates) / 7)[:0:-1]
    assert verify(A, B, poles, K=K, dt=period).verdict == "pass"
    for unit in (1e-3, 1e-7):
        for shift in (0, 0.99 * unit):
            problem = Problem(A, B, poles - shift, K=K + 0.99 * unit, dt=period)
            units = {"F": [[unit] * 3], "poles": [(shift * 1.01, 0)] * 3}
            assert not inexact_data.trace_rules_out(problem, units)
            assert not inexact_data.rules_out(problem, units, Budget())


def test_digits_are_not_cleared_where_a_sampled_double_pole_could_land():
    entry = "1273999901/1287000000"  # 98/99 less 1/13,000,000
    problem = [[entry, 0], [0, entry]], [[1, 0], [0, 1]], ["98/99"] * 2
    assert verify(*problem, F=[["1.06e-6", 0], [0, "1.06e-6"]], dt=1)
    assert explain(*problem, F=[["1.1e-6", 0], [0, "1.1e-6"]], dt=1).cause != "implementation"
