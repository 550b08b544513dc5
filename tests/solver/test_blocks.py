"""The choice of the Jordan blocks that a request leaves open, and that X is always a basis."""

import ast
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from examples import dense
from scipy.linalg import block_diag

from kmverify import (
    IllConditionedWarning,
    InputError,
    Problem,
    compare_blocks,
    klein_moore,
    load,
    place,
)
from kmverify.cli import main
from kmverify.solver import basis
from kmverify.solver.attempts import Goal
from kmverify.solver.layout import Layout
from kmverify.solver.rebuilt_chains import eigenvectors_at_poles
from kmverify.solver.request import Request
from kmverify.solver.structure_choice import _is_plainly_better

pytestmark = pytest.mark.filterwarnings("error")

# Sampling has barely moved this plant's indices from (3, 1) to (2, 2).
FILE = Path(__file__).with_name("nearly_uneven.json")
UNEVEN = load(FILE)
POLE = UNEVEN.poles[0]


def barely_even(coupling):
    """Chains of 3 and 1 integrators, with the second input coupled into the first chain."""
    A = np.diag([1.0, 1, 0], k=1)
    A[0, 3] = coupling
    return A, np.eye(4)[:, 2:]


def assert_basis(design, condition=1e6):
    A, B = (np.array(M, float) for M in (design.problem.A, design.problem.B))
    M = A + B @ design.F
    residual = np.linalg.norm(M @ design.X - design.X @ design.Lambda)
    assert residual <= 1e-10 * np.linalg.norm(M) * np.linalg.norm(design.X)
    assert np.linalg.cond(design.X) < condition


def asked_for_in(note):
    return ast.literal_eval(re.search(r"\{.*\}", note).group())


def test_barely_admissible_blocks_are_passed_over_and_can_be_asked_for():
    design = place(UNEVEN)
    assert design.blocks == design.report.blocks == {POLE: [3, 1]} and design.gain < 1e5
    shortest = place(UNEVEN, blocks=asked_for_in(design.notes[0]))
    assert shortest.blocks == {POLE: [2, 2]} and shortest.gain > 1e7 and not shortest.notes


@pytest.mark.parametrize(("coupling", "sizes"), [(1, [2, 2]), (0.05, [2, 2]), (1e-4, [3, 1])])
def test_the_shortest_blocks_stay_unless_others_are_plainly_better(coupling, sizes):
    design = place(*barely_even(coupling), [-1] * 4)
    assert design.blocks == {-1: sizes}
    assert bool(design.notes) == (sizes == [3, 1])


@pytest.mark.parametrize("goal", [{"alpha": 0}, {"alpha": 0.5}, {"objective": "normality"}])
def test_blocks_are_compared_by_the_objective(goal):
    design = place(UNEVEN, **goal, restarts=3)
    assert design.report and design.blocks == {POLE: [3, 1]} and design.gain < 1e5
    assert ("departure" in design.notes[0]) == ("objective" in goal)


@pytest.mark.parametrize(
    ("gain", "condition", "alpha", "wins"),
    [(1, 101, 1, True), (1, 1e3, 1, False), (1, 1e9, 0, True), (1e5, 50, 1, False)],
)
def test_a_huge_gain_is_not_kept_for_about_the_same_condition(gain, condition, alpha, wins):
    best = SimpleNamespace(passes=True, design=SimpleNamespace(gain=1e6, condition=100))
    rival = SimpleNamespace(gain=gain, condition=condition)
    assert _is_plainly_better(rival, best, Goal(alpha=alpha)) == wins


def test_the_note_says_what_a_deadbeat_loop_loses():
    A, B = barely_even(1e-4)
    design = place(A + np.eye(4), B, [0] * 4, time="discrete")
    assert "settles in 3 steps rather than 2" in design.notes[0]


def test_only_the_open_blocks_change():
    A, B = barely_even(1e-4)
    design = place(A, B, [-1, -1, -2, -2], {-1: [1, 1]})
    assert design.blocks == {-1: [1, 1], -2: [2]}
    assert asked_for_in(design.notes[0]) == {-2: [1, 1]}


def test_a_complex_pair():
    design = place(*barely_even(1e-4), [-1 + 1j, -1 - 1j] * 2)
    assert design.blocks == {-1 + 1j: [2], -1 - 1j: [2]}
    assert asked_for_in(design.notes[0]) == {-1 + 1j: [1, 1]}


def test_longer_blocks_can_meet_a_limit_on_the_gain():
    design = place(*barely_even(1e-4), [-1] * 4, max_gain=10, restarts=2)
    assert design.blocks == {-1: [3, 1]} and "within max_gain" in design.notes[0]


@pytest.mark.parametrize("kept", [True, False])
def test_beside_a_mode_that_stays(kept):
    A, B = barely_even(1e-4)
    A = block_diag(A + np.eye(4), -5)
    B = np.vstack([B, [1, 0] if kept else [0, 0]])
    request = {"poles": [-1] * 4, "keep": [-5]} if kept else {"poles": [-1] * 4 + [-5]}
    comparison = compare_blocks(A, B, **request, restarts=2)
    assert comparison.candidates[0].design.blocks[-1] == [2, 2]
    assert comparison.chosen.blocks[-1] == [3, 1] and "shortest" in comparison.chosen.notes[0]


def test_the_comparison_measures_rounding():
    shortest, chosen, *_ = compare_blocks(UNEVEN).candidates
    assert [shortest.chosen, chosen.chosen] == [False, True]
    assert (chosen.design.F == place(UNEVEN).F).all()
    A, B = np.array(UNEVEN.A), np.array(UNEVEN.B)
    poles = np.linalg.eigvals(A + B @ shortest.design.F.astype(np.float32))
    assert shortest.float32_error == pytest.approx(np.abs(poles - POLE).max(), rel=0.05)
    assert shortest.float32_stable == (np.abs(poles).max() < 1)


def test_nothing_to_compare():
    A, B, poles, _ = dense(4, 2)
    assert len(compare_blocks(A, B, poles).candidates) == 1
    assert len(compare_blocks(UNEVEN, blocks={POLE: [2, 2]}).candidates) == 1
    with pytest.raises(InputError, match="fixes the blocks"):
        compare_blocks(A, B, poles, parameter=np.ones((2, 4)))


def test_the_command(capsys):
    assert main(["place", str(FILE), "--compare-blocks"]) == 0
    assert re.search(r"\n\[3, 1\] .* pass \(chosen\)", capsys.readouterr().out)
    assert main(["place", str(FILE), "--compare-blocks", "--json"]) == 0
    design = json.loads(capsys.readouterr().out)["design"]
    assert [row["chosen"] for row in design["candidates"]][:2] == [False, True]
    typed = re.search(r"\{.*\}", design["notes"][0]).group()
    assert main(["place", str(FILE), "--blocks", typed, "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["design"]["blocks"].values()) == [[2, 2]]


class TestBasis:
    @pytest.mark.parametrize("skew", [0, 1])
    def test_eigenvectors_rebuilt_in_float64(self, skew):
        J = block_diag(-np.eye(2), *[[[-2, 3], [-3, -2]]] * 2, -5)
        T = np.eye(7) + skew * np.random.default_rng(0).standard_normal((7, 7))
        M = T @ J @ np.linalg.inv(T)
        poles = Problem(M, np.ones(7), [-1, -1, -5] + [-2 - 3j, -2 + 3j] * 2).poles
        layout = Layout({pole: (1,) * poles.count(pole) for pole in poles})
        X = eigenvectors_at_poles(M, layout)
        assert np.abs(M @ X - X @ layout.jordan).max() < 1e-12 and np.linalg.cond(X) < 1e3

    def test_two_aims_with_one_nearest_eigenvector(self):
        # The first state integrates the second, so at -1 every eigenvector has x₂ = -x₁.
        A, B, _, _ = dense(4, 2)
        A[0], B[0] = [0, 1, 0, 0], 0
        design = place(A, B, [-1, -1, -3, -3], eigenvectors=np.eye(4))
        assert_basis(design)
        assert "Column 2 of the eigenvectors" in design.notes[0]

    def test_a_repeated_complex_pair(self):
        A, B, _, _ = dense(4, 3)
        design = place(A, B, [-1 + 1j, -1 - 1j] * 2, eigenvectors=np.ones((4, 4)))
        assert_basis(design)
        assert "Column 3 of the eigenvectors" in design.notes[0]

    def test_a_parameter_with_proportional_columns(self):
        A, B, _, _ = dense(4, 2)
        design = place(A, B, [-1, -1, -3, -3], parameter=[[1, 3, 1, 0], [0.1, 0.3, 0, 1]])
        assert_basis(design)
        assert "rebuilt" in design.notes[0]

    def test_whole_chains_that_are_dependent(self):
        design = place(UNEVEN, eigenvectors=np.eye(4))
        assert_basis(design, condition=1e9)
        assert "Column 3 of the eigenvectors" in design.notes[0]
        assert design.angles[0] == pytest.approx(np.arccos(1 / 21**0.5), abs=1e-2)  # (1, -2, 4)

    def test_a_new_pole_at_an_irrational_kept_mode(self):
        mode = (-5 + 5**0.5) / 2
        design = place([[-3, 1], [1, -2.0]], [[1], [0]], [mode], keep=[mode])
        assert_basis(design)
        assert (design.Lambda == [[mode, 1], [0, mode]]).all()
        assert "agree to rounding" in design.notes[0]

    @pytest.mark.parametrize(
        ("kept", "poles", "keep"),
        [
            (np.diag([-1, -2]), [-1, -1], [-1, -2]),
            (np.diag([0, -2]), [0, -3], [0, -2]),
            ([[-1, 2], [-2, -1]], [-1 - 2j, -1 + 2j], [-1 + 2j, -1 - 2j]),
        ],
    )
    @pytest.mark.parametrize("inputs", [1, 2])
    def test_a_rotation_does_not_change_the_blocks(self, kept, poles, keep, inputs):
        A = block_diag(kept, np.diag([1, 2])).astype(float)
        B = np.array([[1.0, 0], [1, 1], [1, 2], [1, -1]])[:, :inputs]
        Q, _ = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))
        with warnings.catch_warnings():  # the verdict may hold the poles to be distinct
            warnings.simplefilter("ignore", IllConditionedWarning)
            design = place(Q @ A @ Q.T, Q @ B, poles, keep=keep)
        assert_basis(design)
        assert design.blocks[poles[0]] == place(A, B, poles, keep=keep).blocks[poles[0]]

    def test_listed_poles_that_agree_to_rounding(self):
        design = place([[0, 1], [0, 0]], [0, 1], [-1, -1 - 1e-15])
        assert_basis(design)
        assert design.blocks == {-1: [2]}

    def test_a_singular_X_that_cannot_be_mended_has_a_note(self):
        # The eigenvectors of a chain of integrators are the columns of a Vandermonde matrix.
        request = np.eye(16, k=1), np.eye(16)[:, -1], -np.arange(1, 17)
        for design in (place(*request), klein_moore(*request)):
            assert "no usable basis" in design.notes[-1]

    def test_wrong_chains_are_mended_or_noted(self):
        A, B, poles, _ = dense(4, 2)
        request = Request(Problem(A, B, poles))
        wrong = replace(place(A, B, poles), X=np.eye(4))
        assert "does not hold this loop's chains" in basis.noted(wrong, request).notes[0]
        mended = basis.mended(wrong, request, None)
        assert_basis(mended)
        assert "rebuilt" in mended.notes[0]
