"""Sweeps over the catalogue of hard families."""

import csv
import json

import pytest

from kmverify import InputError, Problem, sweep
from kmverify.cli import main
from kmverify.lab.digits import EXACT, PLAIN
from kmverify.lab.sweep_points import Point
from kmverify.lab.sweeps import Sweep


def test_where_each_method_stops_landing(tmp_path, capsys):
    arguments = ["sweep", "diagonal", "--values", "4,15", "--out", str(tmp_path), "--json"]
    assert main([*arguments, "--workers", "2"]) == 0
    data = json.loads(capsys.readouterr().out)
    outcomes = {(point["value"], point["method"]): point["outcome"] for point in data["points"]}
    expected = {(n, method): "pass" for n in (4, 15) for method in data["methods"]}
    assert outcomes == expected | {(15, "scipy-yt"): "fail", (15, PLAIN): "fail"}
    assert json.loads((tmp_path / "diagonal.json").read_text()) == data
    rows = csv.DictReader((tmp_path / "diagonal.csv").read_text().splitlines())
    assert {(int(row["size"]), row["method"]): row["outcome"] for row in rows} == outcomes
    assert (tmp_path / "diagonal.png").read_bytes().startswith(b"\x89PNG")


def test_four_more_digits_give_a_block_of_four_one_more():
    result = sweep("jordan-block", (), vary="precision", at=4, values=[10, 50], workers=1)
    for method in (PLAIN, EXACT):
        low, high = (point.pole_error for point in result.points if point.method == method)
        assert 1e9 < low / high < 1e11


def test_a_function_is_a_subject_and_a_crash_is_a_gap_in_the_plot():
    def broken(A, B, poles):
        raise ZeroDivisionError

    result = sweep("close-poles", [broken], values=[0.1], convention="A-BK", workers=1)
    assert [point.outcome for point in result.points] == ["crashed", "pass", "pass"]
    assert "ZeroDivisionError" in result.points[0].message and "broken crashed" in str(result)
    assert result.plot().legends[0].get_texts()[-1].get_text() == "no gain"


def test_a_family_of_the_users_own():
    def damped(damping):
        return Problem([[0, 1], [0, damping]], C=[1, 0], polynomial=[1, 3, 2], L=[0, 0], tol=0)

    result = sweep(damped, ["kmverify"], values=(x for x in (1, -2, 0)), workers=1)
    assert (result.family, result.quantity) == ("damped", "damping")
    exact = [(point.value, point.miss) for point in result.points if point.method == EXACT]
    assert exact == [(-2, 0), (0, 0), (1, 0)]  # the gains are whole numbers
    assert result.plot().axes[0].get_xscale() == "linear"


def test_a_family_in_a_file_against_precision(tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        "import numpy as np, kmverify\n"
        "print('loading')\n"
        "def chain(n):\n"
        "    return kmverify.Problem(np.eye(n, k=1), np.eye(n)[:, -1], ['-1/3', '-2/3', -1][:n])\n"
    )
    options = ["--vary", "precision", "--at", "3", "--values", "4,12", "--workers", "1", "--json"]
    family = f"{tmp_path / 'own.py'}:chain"
    assert main(["sweep", family, *options, "--subject", "kmverify", "--out", str(tmp_path)]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    passed = {p["value"]: p["outcome"] == "pass" for p in points if p["method"] == EXACT}
    assert passed == {4: False, 12: True}
    assert (tmp_path / "chain-precision.png").exists()


def test_a_name_stays_text(tmp_path):
    name = r"=1+$\frac$"
    result = Sweep(
        "diagonal", "size", None, (name,), (Point(2, name, "pass", 0.0, 0.0, 0.0, 0.0),), True
    )
    assert result.to_csv().splitlines()[1].startswith("2,'=1+")
    result.plot(tmp_path / "names.svg")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "nothing"}, "no family"),
        ({"vary": "gap"}, "varies size or precision"),
        ({"values": [2.5]}, "whole number"),
        ({"vary": "precision", "values": [0]}, "precision in digits"),
        ({"at": 3}, "needs vary"),
        ({"values": [float("nan")]}, "finite"),
        ({"family": "missing.py:f"}, "no Python file"),
        ({"family": lambda x: 1 / x}, "give values"),
        ({"family": lambda x: 1 / x, "vary": "precision"}, "give at"),
        ({"family": lambda x: 1 / x, "values": [0]}, "raised ZeroDivisionError"),
        ({"family": lambda x: 1 / x, "values": [1]}, "must return a kmverify.Problem"),
        ({"family": lambda x: Problem(x, 1, region="stable"), "values": [1]}, "has region"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(InputError, match=words):
        sweep(**{"family": "diagonal", **options})
