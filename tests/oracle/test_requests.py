"""Partial placement, regions, descriptor plants, output feedback and chosen eigenvectors."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import control
import known_requests
import numpy as np
import pytest
from examples import dense, free, integrators
from hypothesis import given, settings
from hypothesis import strategies as st

import kmverify
from kmoracle import problem_json
from kmverify import InputError, Problem, Region, certificate, check_certificate, place, verify
from kmverify.cli import main
from kmverify.strategies import requests

NAN = float("nan")
CHAIN = [[1, 1, 0], [0, -4, 1], [0, 0, -5]], [[0], [0], [1]]
DESCRIPTOR = {"A": [[0, 1], [2, 1]], "B": [0, 1], "poles": [-1, -2], "E": [[2, 0], [0, 4]]}
OUTPUT = {"A": [[0, 1], [0, -3]], "B": [0, 1], "C": [1, 0], "poles": [-1, -2], "output": True}
VECTORS = {
    "A": [[0, 1], [2, 3]],
    "B": np.eye(2),
    "poles": [-1, -2],
    "eigenvectors": [[1, 1], [0, 1]],
}
STORED = {
    "partial": Problem(*CHAIN, [-2], K=[90, 18, 3], keep="stable"),
    "listed": Problem(*CHAIN, [-2], K=[90, 18, 3], keep=[-4, -5]),
    "region": Problem(*integrators(2), K=[2, 3], region=Region(decay="0.9", damping=0.7)),
    "descriptor": Problem(**DESCRIPTOR, K=[18, 13]),
    "output": Problem(**OUTPUT, K=2),
    "eigenvectors": Problem(**VECTORS | {"eigenvectors": [[1, NAN], [0, 1]]}, K=[[1, 2], [2, 5]]),
}


@pytest.mark.parametrize("kind", known_requests.KINDS)
def test_known_answers(kind):
    for seed in range(25):
        result = known_requests.outcome(*known_requests.make(kind, seed))
        assert result in ("pass", "fail", "ill-conditioned"), seed


@pytest.mark.parametrize("kind", [*known_requests.KINDS, "eigenvectors"])
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_each_strategy_plants_a_gain_and_place_finds_one(kind, data):
    problem = data.draw(requests(kind, max_states=4))
    assert verify(problem)
    if kind not in ("region", "output"):
        design = place(problem, restarts=1, max_iterations=30)
        assert design.report and not (kind == "eigenvectors" and (design.angles > 1e-7).any())


@pytest.mark.parametrize("name", STORED)
def test_files_and_certificates(name, tmp_path):
    problem = STORED[name]
    for suffix in ("json", "mat", "npz"):
        kmverify.save(problem, tmp_path / f"p.{suffix}")
        assert kmverify.load(tmp_path / f"p.{suffix}") == problem
    assert problem_json.to_dict(problem)["format"] == 2
    assert eval(repr(problem)) == problem
    data = json.loads(json.dumps(certificate(pickle.loads(pickle.dumps(verify(problem))))))
    assert data["verdict"] == "pass" and not check_certificate({**data, "verdict": "fail"})
    stored = Path(__file__).parents[1] / f"formats/problem_2_{name}.json"
    assert kmverify.load(stored) == problem


def test_a_key_that_was_descriptive_stays_so():
    about = {"E": "steel", "keep": "forever", "region": "north", "output": "x1", "eigenvectors": 2}
    data = {"format": 1, "A": [[0, 1], [0, 0]], "B": [[0], [1]], "poles": [-1, -2], **about}
    problem = problem_json.from_dict(data)
    assert problem.about == about and problem_json.to_dict(problem) == data


class TestPartial:
    def test_only_the_unstable_mode_moves(self):
        assert place(*CHAIN, [-2], keep="stable").K.tolist() == [[90, 18, 3]]
        assert place(
            np.transpose(CHAIN[0]), C=[0, 0, 1], poles=[-2], keep=[-4, -5]
        ).L.T.tolist() == [[90, 18, 3]]
        moved = place(*CHAIN, [-2, -4, -5.001]).K
        assert verify(*CHAIN, [-2], K=moved, keep="stable").verdict == "fail"

    def test_four_modes_of_a_large_plant_with_one_input(self):
        rng, n = np.random.default_rng(0), 60
        Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
        A, B = (
            Q @ np.diag([1, 2, 3, 4, *np.linspace(-1, -9, n - 4)]) @ Q.T,
            rng.standard_normal((n, 1)),
        )
        design = place(A, B, [-1.5, -2.5, -3 + 1j, -3 - 1j], keep="stable")
        assert design.report and np.abs(design.F @ Q[:, 4:]).max() < 1e-11 * design.gain

    def test_kept_modes_may_be_irrational_and_defective(self):
        A = np.eye(5, k=1)
        A[-1] = -np.convolve([1, -1], np.convolve([1, 3, 1], [1, 3, 1]))[:0:-1]
        design = place(A, np.eye(5)[:, -1:], [-7], keep="stable")
        assert design.K.tolist() == [[8, 48, 88, 48, 8]]  # 8·(s² + 3s + 1)²
        assert sorted(design.report.blocks.values()) == [[1], [2], [2]]
        assert certificate(design.report)["verdict"] == "pass"

    def test_a_list_may_split_a_repeated_mode(self):
        assert place(*integrators(2), [-1], keep=[0]).K.tolist() == [[0, 1]]

    def test_place_varga(self):
        A, B, *_ = dense(6, 2)
        poles = [-3 - k for k in range(int((np.linalg.eigvals(A).real > -0.5).sum()))]
        K, keep = control.place_varga(A, B, poles, alpha=-0.5), Region(decay=0.5)
        assert len(poles) < 6 and verify(A, B, poles, K=K, keep=keep)
        kept = np.linalg.eigvals(A)[np.linalg.eigvals(A).real < -0.5]
        moved = place(A, B, [*poles, *(1.001 * kept)]).K
        assert verify(A, B, poles, K=moved, keep=keep).verdict == "fail"

    @pytest.mark.parametrize(
        ("poles", "keep", "words"),
        [
            ([-2, -3], "stable", r"1 mode\(s\) to move \(1\), but poles lists 2. It keeps -5, -4"),
            ([-2], Region(decay=4), r"on the boundary of keep \(-4\).*-5, -4, 1"),
            ([-2], [-4.5, -5], "does not pick out a mode"),
        ],
    )
    def test_a_bad_choice_lists_the_modes(self, poles, keep, words):
        with pytest.raises(InputError, match=words):
            place(*CHAIN, poles, keep=keep)

    def test_a_fixed_mode_cannot_be_among_those_that_move(self):
        with pytest.raises(kmverify.UnreachableError):
            place(np.diag([1, 2, -1]), [1, 0, 1], [-2, -3], keep="stable")
        assert place(np.diag([1, 2, -1]), [1, 1, 0], [-2, -3], keep="stable").report


class TestRegions:
    def test_each_margin_is_bounded(self):
        report = verify(*integrators(2), K=[25, 6], region=Region(decay=1, damping=0.7, radius=6))
        assert report.verdict == "fail" and report.stable and "damping" in report.reasons[0]
        for name, margin in {"decay": 2, "damping": 0.6 - 0.7, "disc": 1}.items():
            assert report.margins[name].lower == pytest.approx(margin) == report.margins[name].upper

    @pytest.mark.parametrize(
        ("K", "region", "time"),
        [
            ([2, 0], "stable", None),
            ([1, 1], "damping=1/2", None),
            ([3, 2], "decay=1", None),
            ([1, -1], "stable", "discrete"),
            ([2, 4], "radius=3", None),
        ],
    )
    def test_the_boundary_is_outside(self, K, region, time):
        report = verify(*integrators(2), K=K, region=region, time=time)
        assert certificate(report)["verdict"] == "fail"

    def test_a_system_gives_the_rate_its_unit(self):
        system = control.ss([[0]], [[1]], [[1]], [[0]], 0.1)  # the pole 0.9 decays at 1.05 a second
        verdicts = [verify(system, F=0.9, region=Region(decay=d)).verdict for d in (1, 1.1)]
        assert verdicts == ["pass", "fail"]

    def test_a_large_loop_and_a_deadbeat_one(self):
        A, *_ = dense(30, 1)
        edge = -np.linalg.eigvals(A).real.max()
        assert [bool(verify(region=Region(decay=edge + d), **free(A))) for d in (-1e-9, 1e-9)] == [
            True,
            False,
        ]
        report = verify(
            *integrators(3), K=[0, 0, 0], region="decay=99,damping=0.99", time="discrete"
        )
        assert certificate(report)["verdict"] == "pass"

    def test_refusals(self):
        for call in (
            lambda: Region(damping=1),
            lambda: Region(centre=1),
            lambda: place(STORED["region"]),
        ):
            with pytest.raises(InputError):
                call()


class TestDescriptor:
    def test_the_true_loop_is_judged(self):
        assert place(**DESCRIPTOR).K.tolist() == [[18, 13]]
        report = verify(**DESCRIPTOR, K=[4, 4])
        assert report.verdict == "fail" and report.eigenvalues[0].real == pytest.approx(-0.375)

    def test_rounding_is_judged_against_the_given_matrices(self):
        A, B, _, _ = dense(4, 1)
        U, _, Vh = np.linalg.svd(dense(4, 1, 1)[0])
        E, poles = U * [1, 1, 1, 1e-9] @ Vh, [-1, -2, -3, -4]
        with pytest.warns(kmverify.IllConditionedWarning):
            K = place(A, B, poles, E=E, tol=1e-14).K
        nearby = verify(
            A, B, poles, K=K, E=E * (1 + 1e-16 * np.arange(16).reshape(4, 4)), tol=1e-14
        )
        assert nearby.verdict == "ill-conditioned"
        assert certificate(verify(A, B, poles, K=K * [1.01, 1, 1, 1], E=E))["verdict"] == "fail"

    def test_a_singular_one_is_refused(self):
        with pytest.raises(InputError, match="E is singular"):
            verify(**DESCRIPTOR | {"E": [[1, 0], [0, 0]]}, K=[1, 1])

    def test_a_workspace_says_that_it_was_not_used(self, tmp_path, capsys):
        script = tmp_path / "plant.m"
        script.write_text("E = [2 0; 0 4]; A = [0 1; 2 1]; B = [0; 1]; poles = [-1 -2]; K = [4 4];")
        assert main(["verify", str(script)]) == 0
        assert "E was NOT used" in capsys.readouterr().out.split("\n\n")[1]
        assert main(["verify", str(script), "--var", "E=E"]) == 1


def test_output_feedback(tmp_path, capsys):
    assert verify(**OUTPUT, K=2) and not verify(**OUTPUT, K=2.1)
    assert verify(**OUTPUT | {"poles": None}, K=2, region="decay=0.5")
    with pytest.raises(InputError, match="output=True"):
        verify(OUTPUT["A"], OUTPUT["B"], [-1, -2], K=2)
    with pytest.raises(InputError, match="D = 0"):
        verify(control.ss(OUTPUT["A"], [[0], [1]], [[1, 0]], 1), [-1, -2], K=2, output=True)
    script = tmp_path / "plant.m"
    script.write_text("A = [0 1; 0 -3]; B = [0; 1]; C = [1 0]; K = 2; poles = [-1 -2];")
    assert main(["verify", str(script)]) == 2 and "--output" in capsys.readouterr().err
    assert main(["verify", str(script), "--output"]) == 0
    assert main(["verify", str(script), "--output", "--region", "decay=1.5"]) == 1


class TestEigenvectors:
    def test_achievable_ones_are_met(self):
        design = place(**VECTORS)
        assert design.K.tolist() == [[1, 2], [2, 5]] and design.angles == pytest.approx([0, 0])

    def test_the_angle_to_those_that_are_not(self):
        design = place(*integrators(2), [-1, -2], eigenvectors=[[1, NAN], [0, NAN]])
        assert design.angles[0] == pytest.approx(np.pi / 4) and np.isnan(design.angles[1])

    def test_zeros_decouple_and_the_rest_is_optimised(self):
        A, B, *_ = dense(5, 3)
        poles, X = [-1 + 1j, -2, -1 - 1j, -3, -4], np.full((5, 5), NAN)
        X[0, [1, 2]] = 0
        design, rough = (place(A, B, poles, eigenvectors=X, max_iterations=k) for k in (None, 0))
        values, vectors = np.linalg.eig(A + B @ design.F)
        assert np.abs(vectors[0, values.real > -2.5]).max() < 1e-10
        assert design.condition < 0.9 * rough.condition

    def test_a_chain(self):
        X = [[1, 0], [1, 2]]
        design = place(np.zeros((2, 2)), np.eye(2), [-1, -1], {-1: [2]}, eigenvectors=X)
        assert pytest.approx(X @ np.array([[-1, 1], [0, -1]]) @ np.linalg.inv(X)) == design.F

    def test_dependent_ones_are_refused(self):
        with pytest.raises(InputError, match="dependent"):
            place(**VECTORS | {"eigenvectors": [[1, 1], [0, 0]]})


def test_other_functions_refuse_what_they_cannot_honour():
    with pytest.raises(InputError, match="has E"):
        kmverify.exact.exact_form(STORED["descriptor"])
    assert verify(STORED["descriptor"], tol=Fraction(0)).exact_chains.Lambda.trace() == -3
