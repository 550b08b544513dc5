"""Gains in float32, float16, decimals and fixed point, against NumPy and closed forms."""

import io
import json

import nbformat
import numpy as np
import pytest
from examples import dense, integrators
from nbclient import NotebookClient
from scipy.signal import StateSpace

from kmverify import InputError, Region, explain, place, verify
from kmverify.cli import main
from kmverify.lab.bench import Bench

pytestmark = pytest.mark.filterwarnings("error")


def test_margins_and_moves_of_a_scalar_loop():
    # The pole is 1.3 - K, and in Q0.2 the gain 0.35 becomes 0.25.
    found = explain([[1.3]], [[1]], [0.95], K=[[0.35]], fixed=["Q0.2", "Q7"], decimals=0)
    coarse, fine, none = (found.hardware.formats[k] for k in ("Q0.2", "Q0.7", "0 decimals"))
    assert found.hardware.own.margin.lower == pytest.approx(0.05)
    assert (coarse.stable, coarse.margin.upper, coarse.moved) == pytest.approx((False, -0.05, 0.1))
    assert fine.stable and not fine.lands and fine.gain.tolist() == [[45 / 128]]
    assert none.zeroed == 1 and none.stable is False
    # One bit after the point gives 0.5, and three give 0.375.
    word = found.hardware.fewest_bits["stable"]
    assert (word.bits, word.format, word.but_not) == (2, "Q0.1", (3,))


def test_overflow_follows_the_convention():
    def stored(name, **gain):
        return explain(*integrators(2), [-2, -4], fixed="Q3.4", **gain).hardware.formats[name]

    assert stored("Q3.4", F=[-8, -6]).overflows == 0 and stored("Q3.4", F=[-8, -6]).lands
    saturated = stored("Q3.4", K=[8, 6])
    assert saturated.overflows == 1 and saturated.gain.tolist() == [[8 - 1 / 16, 6]]
    infinite = stored("float16", K=[70000, 6])
    assert infinite.overflows == 1 and infinite.stable is None


@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_bits_against_trying_them_all(seed):
    A, B, _, _ = dense(4, 2, seed)
    wanted = np.array([-4, -3, -2, -1])
    K = place(A, B, wanted).K
    words = explain(A, B, wanted, K=K, region=Region(decay=0.97)).hardware.fewest_bits
    whole = int(np.ceil(np.log2(np.abs(K).max() + 0.5)))
    poles = [np.linalg.eigvals(A - B @ (np.round(K * 2**k) / 2**k)) for k in range(50)]
    goals = {
        "stable": lambda z: z.real.max() < 0,
        "in_region": lambda z: z.real.max() < -0.97,
        "lands": lambda z: np.abs(np.sort_complex(z) / wanted - 1).max() < 1e-6,
    }
    for goal, holds in goals.items():
        assert words[goal].format == f"Q{whole}.{[*map(holds, poles)].index(True)}"


def test_a_better_rounding_is_representable_and_better():
    A, B, _, _ = dense(6, 3)
    wanted = -np.arange(1.0, 7)
    found = explain(A, B, wanted, K=place(A, B, wanted).K, fixed="Q7.8").hardware.formats

    def error(stored):
        return np.abs(np.sort_complex(np.linalg.eigvals(A - B @ stored.gain))[::-1] - wanted).max()

    for name, kept in (("Q7.8", lambda K: np.round(K * 256) / 256), ("float16", np.float16)):
        plain, better = found[name], found[name].better
        assert (kept(better.gain) == better.gain).all() and error(better) < error(plain) / 5
        assert better.pole_error.upper == pytest.approx(error(better), rel=1e-2)
        assert better.lands == bool(verify(A, B, wanted, K=better.gain))


def test_a_region_in_place_of_the_poles():
    assert explain(*integrators(2), K=[2, 3], region=Region(decay=0.9)).cause == "none"
    assert explain(*integrators(2), F=[2, 3], region=Region(decay=0.9)).cause == "sign"
    slow = explain(*integrators(2), K=[2, 3], region=Region(decay=1.1), digits=5)
    assert slow.cause == "region" and slow.hardware.own.stable and "not all in" in str(slow)
    with pytest.raises(InputError, match="give one, or give poles"):
        explain(*integrators(2), region="stable")


def test_the_time_and_a_systems_period():
    plant = StateSpace([[1]], [[1]], [[1]], [[0]], dt=0.1)  # the pole 0.5 decays at 6.93 a second
    for decay, inside in ((6.9, True), (7, False)):
        found = explain(plant, [0.5], K=[[0.5]], region=Region(decay=decay))
        assert found.hardware.own.in_region is inside
    labels = [text.get_text() for text in found.plot().legends[0].get_texts()]
    assert {"unit circle", "region"} <= set(labels)
    assert explain([[1]], [[1]], [0.5], K=[[0.5]], time="continuous").hardware.own.stable is False


@pytest.mark.parametrize("bad", ["3.12", "Q", "Q0.0", "Q100.100", "Q-1.4", 16])
def test_a_bad_format_is_refused(bad):
    with pytest.raises(InputError, match="fixed must be like"):
        explain(*integrators(2), [-1, -2], fixed=bad)


@pytest.mark.parametrize("poles", [["--poles=-1,-2"], []])
def test_the_command(poles, capsys):
    plant = ["explain", "--A", "0,1;0,0", "--B", "0;1", "--K", "2,3", *poles]
    assert main([*plant, "--fixed", "Q1.6", "--region", "decay=0.9", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)["hardware"]
    assert data["own"]["in_region"] and data["own"]["lands"] == (True if poles else None)
    assert data["formats"]["Q1.6"]["overflows"] == 2
    assert data["fewest_bits"]["in_region"] == {"bits": 3, "format": "Q2.0", "but_not": []}


def test_plots_appear_in_a_fresh_kernel():
    cells = [
        "import kmverify, numpy as np\nplant = np.zeros((2, 2)), np.eye(2), [-1, -2]",
        "kmverify.explain(*plant).plot()",
        "kmverify.tradeoff(*plant, points=2).plot()",
        "from kmverify.lab.sweeps import Point, Sweep\n"
        "Sweep('f', 'n', None, ('m',), (Point(1, 'm', 'pass', 1, 1, 1, 1),), True).plot()",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, timeout=300).execute()
    for cell in notebook.cells[1:]:
        assert sum("image/png" in output.get("data", ()) for output in cell.outputs) == 1


@pytest.mark.parametrize("poles", [', "poles": [-1, -2]', ""])
def test_a_region_beside_a_problem_on_standard_input(poles, capsys, monkeypatch):
    text = '{"A": [[0, 1], [0, 0]], "B": [0, 1], "K": [2, 3]' + poles + "}"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert main(["explain", "-", "--region", "decay=0.9"]) == 0
    assert capsys.readouterr().out.startswith("none: the gain passes")


def test_float64_eigenvalues_reject_no_word_length(monkeypatch):
    """They are made right for the gain as given, and far off for every rounding of it."""
    problem = [[0]], [[1]], [-1 / 3]
    monkeypatch.setattr(np.linalg, "eigvals", lambda M: np.where(M[0] == -1 / 3, M[0], 1e3))
    word = explain(*problem, K=[[1 / 3]]).hardware.fewest_bits["lands"]
    assert word.format == "Q0.20"  # with k bits, 1/3 is off by 2⁻ᵏ of itself


def test_an_undecided_word_length_is_not_called_too_short(monkeypatch):
    meets = Bench._meets

    def doubtful(self, goal, F, budget):
        return None if F == ((-0.25,),) else meets(self, goal, F, budget)

    monkeypatch.setattr(Bench, "_meets", doubtful)
    word = explain([[1.3]], [[1]], [0.95], K=[[0.35]]).hardware.fewest_bits["stable"]
    assert (word.bits, word.but_not, word.undecided) == (2, (), (3,))
