"""Methods 1 and 2, their gradients, and the published figures."""

import json

import mpmath
import numpy as np
import planted
import pytest
from examples import dense
from scipy.signal import place_poles

import kmfixtures
from kmverify import GainLimitError, InputError, Problem, load, place, tradeoff
from kmverify.cli import main
from kmverify.solver import newton
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.objectives import Objective
from kmverify.solver.request import Request

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["reachable", "unreachable"])
def space(request):
    blocks = {-1 + 2j: [2], -3.0: [2, 1]}
    A, B, _, _ = dense(7, 2)
    if request.param == "unreachable":
        A[-1], A[-1, -1], B[-1] = 0, -3, 0
    plan = Request(Problem(A, B, planted.pole_list(blocks), blocks)).plain_plan()
    return ChainSpace(plan, np.random.default_rng(0))


def by_definition(space, name, alpha, V):
    """The paper's f₁ or f₂ in mpmath, or the rescue's measure of sensitivity."""

    def square(X):
        return mpmath.mnorm(X, "f") ** 2

    A, B, J, Q = (
        mpmath.matrix(X.tolist()) for X in (space.A, space.B, space.layout.real_jordan, space.Q)
    )
    M = V * J * V**-1
    F = (B.T * B) ** -1 * B.T * (M - A)
    poles = np.diag(space.layout.jordan)
    if name == "sensitivity":
        Y, G, X, states = V**-1 * B, F * Q.T, Q * V, range(space.n)
        robustness = sum(
            (Y[i, j] * G[j, k] * X[k, c] / abs(poles[i])) ** 2
            for i in states
            for c in states
            if poles[c] in (poles[i], poles[i].conjugate())
            for j in range(B.cols)
            for k in states
        )
    elif name == "conditioning":
        robustness = square(V) + square(V**-1)
    else:
        robustness = square(M) - sum(abs(poles) ** 2)
    return alpha * robustness + (1 - alpha) * square(F), square(V) + square(V**-1)


@pytest.mark.parametrize(
    ("name", "alpha"),
    [
        ("conditioning", 1),
        ("conditioning", 0.3),
        ("conditioning", 0),
        ("normality", 1),
        ("normality", 0.6),
        ("sensitivity", 1),
    ],
)
def test_gradients_against_differences_at_fifty_digits(space, name, alpha):
    objective = Objective(space, name, alpha, barrier=0.01)
    x = np.random.default_rng(1).standard_normal(14)
    value = objective(x)
    with mpmath.workdps(50):
        V, h = mpmath.matrix(space.forward(x).tolist()), mpmath.mpf("1e-20")

        def total(V):
            f, spread = by_definition(space, name, alpha, V)
            return mpmath.log(f) + objective.barrier * mpmath.log(spread)

        assert value.total == pytest.approx(float(total(V)), abs=1e-6)
        for k, unit in enumerate(np.eye(14)):  # V is affine in x
            step = h * mpmath.matrix((space.forward(unit) - space.forward(0 * unit)).tolist())
            slope = float((total(V + step) - total(V - step)) / (2 * h))
            assert value.gradient[k] == pytest.approx(slope, rel=1e-6, abs=1e-8)


def test_newtons_derivatives_against_differences():
    rng = np.random.default_rng(0)
    basis, x, h = rng.standard_normal((5, 3, 3)), rng.standard_normal(5), 1e-4

    def half_spread(x):
        V = np.tensordot(x, basis, 1)
        return (np.sum(V**2) + np.sum(np.linalg.inv(V) ** 2)) / 2

    def slopes(f, x):
        return np.array([(f(x + step) - f(x - step)) / (2 * h) for step in h * np.eye(5)])

    (gradient,), (hessian,) = newton.derivatives(basis, x[None])
    assert gradient == pytest.approx(slopes(half_spread, x), rel=1e-4)
    assert hessian == pytest.approx(slopes(lambda y: slopes(half_spread, y), x), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_newton_finds_what_many_descents_do(seed):
    A, B, poles, _ = dense(4, 2, seed)
    descents = place(A, B, poles, restarts=8)
    assert place(A, B, poles).condition == pytest.approx(descents.condition, rel=1e-6)


def test_reproduce_meets_every_published_figure(capsys):
    assert main(["reproduce", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert "not available" in result["table_2"] and len(result["table_1"]) == 11
    for row in result["table_1"]:
        best, limited, paper = (
            row["default"],
            row["at_paper_gain"],
            row["published"]["Schmid et al."],
        )
        assert best["verdict"] == limited["verdict"] == "pass"
        for figures in row["published"].values():
            places = len(figures["condition"].partition(".")[2])
            assert round(best["condition"], places) <= float(figures["condition"])
        assert np.linalg.norm(limited["F"]) <= 1.001 * float(paper["gain"])
        assert limited["condition"] <= 1.001 * float(paper["condition"])
    reached = [round(result["table_1"][k - 1]["default"]["condition"], 2) for k in (2, 6, 7)]
    assert np.all(np.array(reached) <= [49.26, 113.03, 16.82])
    departure, gain = result["li_chu_lin"]
    assert departure["departure"] <= 18.52 and np.linalg.norm(gain["F"]) <= 3.826


def test_the_figures_are_those_of_the_returned_matrices():
    A, B, poles, _ = dense(6, 2)
    design = place(A, B, poles)
    M, X = A + B @ design.F, design.X
    assert design.condition == pytest.approx(np.linalg.norm(X) * np.linalg.norm(np.linalg.inv(X)))
    assert design.departure**2 == pytest.approx(np.sum(M**2) - np.sum(np.abs(poles) ** 2))
    assert design.gain == pytest.approx(np.linalg.norm(design.K)) and design.converged


def test_with_an_input_for_each_state_the_loop_can_be_normal():
    A, B, _, _ = dense(4, 4)
    poles = [-1, -2, -1 + 3j, -1 - 3j]
    assert place(A, B, poles).condition == pytest.approx(4)
    assert place(A, B, poles, objective="normality").departure < 1e-3


def test_no_worse_conditioned_than_scipy():
    A, B, poles, _ = dense(20, 5)

    def condition(F):
        return np.linalg.cond(np.linalg.eig(A + B @ F)[1], "fro").real

    assert condition(place(A, B, poles).F) <= condition(-place_poles(A, B, poles).gain_matrix)


@pytest.mark.parametrize("options", [{"alpha": 0}, {"objective": "normality"}, {"alpha": 1e-12}])
def test_the_blocks_are_kept_where_the_infimum_loses_them(options):
    # F = 0 and a normal loop both need the blocks [1, 1, 1].
    design = place(-np.eye(3), np.eye(3), [-1] * 3, {-1: [2, 1]}, **options)
    assert design.report.verdict == "pass" and design.gain < 0.1
    assert np.linalg.matrix_rank(design.F, 1e-6 * design.gain) == 1


def test_alpha_trades_robustness_for_gain():
    problem = load(kmfixtures.path("byers_nash_02"))
    robust, between, least = (place(problem, alpha=alpha) for alpha in (1, 0.99, 0))
    assert robust.gain > between.gain > least.gain
    assert robust.condition < between.condition < least.condition


def test_an_unattainable_gain_limit_is_said():
    # tr(A+BF) must drop by 3, so with B = I the least gain is diag(-1, -2), of norm √5.
    with pytest.raises(GainLimitError, match="found no gain") as error:
        place(np.zeros((2, 2)), np.eye(2), [-1, -2], max_gain=2)
    assert error.value.least_gain == pytest.approx(5**0.5, rel=1e-3)


@pytest.mark.parametrize(
    "budget", [{"max_iterations": 1}, {"max_iterations": 0}, {"time_limit": 0}]
)
def test_a_spent_budget_still_gives_a_verified_gain(budget):
    design = place(*dense(8, 3)[:3], **budget)
    assert design.report.verdict == "pass" and not design.converged


@pytest.mark.parametrize(
    "option",
    [
        {"alpha": 2},
        {"alpha": np.nan},
        {"objective": "speed"},
        {"max_gain": 0},
        {"seed": -1},
        {"restarts": 0},
        {"time_limit": "1"},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        place([[0]], [[1]], [-1], **option)


def test_the_tradeoff_curve(tmp_path, capsys):
    file, picture = kmfixtures.path("byers_nash_02"), tmp_path / "curve.png"
    assert main(["tradeoff", str(file), "--points", "4", "--json", "--plot", str(picture)]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    gains, conditions = ([point[key] for point in points] for key in ("gain", "condition"))
    assert len(points) == 4 and gains == sorted(gains) and conditions == sorted(conditions)[::-1]
    assert np.interp(289.5, gains, conditions) == pytest.approx(51.11, rel=0.02)  # the paper's
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert len(tradeoff([[0, 1], [0, 0]], [0, 1], [-1, -2]).designs) == 1
