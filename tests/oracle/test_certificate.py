"""Certificates: each kind of verdict has one, and a false one is refused."""

import copy
import json
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import hard_cases
import numpy as np
import planted
import pytest
from examples import dense, diagonal, diagonal_gain, free, integrators

from kmoracle import checker
from kmoracle.checker import reading
from kmverify import InputError, Problem, certificate, check_certificate, save, verify
from kmverify.cli import main

VERDICTS = ("pass", "fail", "ill-conditioned", "undecided")


def with_blocks(has, asks, pole=-1.0, units=1.0):
    blocks = {pole: has, -3.0: [1]}
    A, B, F = planted.plant(np.random.default_rng(0), blocks, 3)
    units = units ** np.arange(len(A))
    scaled = A * units / units[:, None], B / units[:, None]
    return Problem(*scaled, planted.pole_list(blocks), {pole: asks}, F=F * units)


def simple(factor=1.0):
    A, B, poles, F = dense(4, 2)
    return Problem(A, B, poles, F=factor * F)


def sampled_double_pole(first, second):
    """The pole -3 twice at 1 kHz, with the gain for roots that are this far from it."""
    a, b = 0.003 - first, 0.003 - second
    plant = [[1, 1e-3], [0, 1]], [[0], [1e-3]]
    return Problem(*plant, [0.997] * 2, K=[a * b * 1e6, (a + b) * 1e3], dt=1e-3)


THREE_LAGS = np.poly([-0.3] * 3)
TENTH = np.array([[0, 0.1], [0, 0]])
CASES = {
    "simple": ("pass", simple()),
    "exact": ("pass", Problem(poles=[3, 3], blocks={3: [2]}, **free([[3, "1e-30"], [0, 3]]))),
    "blocks": ("pass", with_blocks([2, 1], [2, 1])),
    "complex blocks": ("pass", with_blocks([2], [2], -1 + 2j)),
    "balanced": ("pass", with_blocks([2, 1], [2, 1], units=1e4)),
    "rounded away": ("pass", Problem(TENTH, 3 * np.eye(2), [0, 0], {0: [1, 1]}, F=-TENTH / 3)),
    "on the rim": ("pass", Problem([[100]], [[1]], [-2], F=[["-102.000002"]], tol="1e-6")),
    "observer": ("pass", Problem([[0, 1], [0, 0]], C=[[1, 0]], poles=[-0.1, -0.2], L=[0.3, 0.02])),
    "sensitive": (
        "ill-conditioned",
        Problem(*diagonal(8), F=np.array(diagonal_gain(8)) * (1 + 1e-14), tol=1e-14),
    ),
    "sensitive blocks": ("ill-conditioned", hard_cases.make(10)),
    "tol zero": ("ill-conditioned", Problem([[0]], [[3]], [-1], F=[[-1 / 3]], tol=0)),
    "miss": ("fail", simple(1.001)),
    "miss with the right trace": ("fail", Problem(*integrators(2), [-1, -2], K=[2.1, 3])),
    "unstable": ("fail", Problem(poles=[-1e-9 + 1j, -1e-9 - 1j], **free([[0, 1], [-1, 0]]))),
    "outside the disc": ("fail", Problem(poles=[1 - 1e-9], **free([[1]]))),
    "too defective": ("fail", with_blocks([2], [1, 1])),
    "not defective enough": ("fail", with_blocks([1, 1], [2], -1 + 2j)),
    "exact with other blocks": (
        "fail",
        Problem(poles=[3, 3], blocks={3: [2]}, **free([[3, 0], [0, 3]])),
    ),
    "inadmissible": ("fail", Problem(*integrators(2), [-1, -1], {-1: [1, 1]}, K=[1 + 1e-15, 2])),
    "unreachable": ("fail", Problem(np.diag([1, 7]), [1, 0], [-1, -2], F=[-2, 1e20])),
    "dropped entry": (
        "fail",
        Problem(*integrators(4), [-1e3, -2e3, -3e3, -4e3], K=[24e12, 5e10, 0, 1e4]),
    ),
    "moved cluster": ("fail", Problem(*integrators(6), [-1e3] * 6, K=np.poly([-1010] * 6)[:0:-1])),
    "wrong side": ("fail", Problem(poles=[0, -1e-9], atol=1e-6, **free(np.diag([1e-9, 1e-9])))),
    "sampled": (
        "pass",
        Problem(poles=[-0.5, -0.25], time="discrete", **free(np.diag([-0.5, -0.25 + 1e-9]))),
    ),
    "split by 1% at 1 kHz": ("fail", sampled_double_pole(-3e-5, 3e-5)),
    "moved within tol at 1 kHz": ("pass", sampled_double_pole(8e-7, 9e-7)),
    "polynomial": ("pass", Problem(*integrators(2), polynomial=[1, 3, 1], K=[1, 3 + 1e-9])),
    "exact polynomial": ("pass", Problem(*integrators(2), polynomial=[1, 3, 1], K=[1, 3], tol=0)),
    "missed polynomial": ("fail", Problem(*integrators(2), polynomial=[1, 3, 1], K=[1.1, 3])),
    "merged roots": (
        "pass",
        Problem(*integrators(3), polynomial=THREE_LAGS, K=THREE_LAGS[:0:-1] * (1 + 1e-12)),
    ),
    "no input": ("fail", Problem([[1]], [[0]], [-1], F=[[0]])),
    "complex gain": ("fail", simple(1 + 1e-20j)),
    "NaN gain": ("fail", simple(np.nan)),
}


@cache
def text(name):
    return json.dumps(certificate(verify(CASES[name][1])), allow_nan=False)


def holds(data):
    try:
        return check_certificate(data)
    except InputError:
        return False


@pytest.mark.parametrize("name", CASES)
def test_it_proves_its_verdict_and_no_other(name):
    data = json.loads(text(name))
    assert [v for v in VERDICTS if holds({**data, "verdict": v})] == [CASES[name][0]]


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path


def changed(data, path, change):
    data = holder = copy.deepcopy(data)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = change(holder[path[-1]])
    return data


def shift(value):
    """Move a number by 1/8 of its size or more, keeping its form."""
    if type(value) is int:
        return value + 1
    x, y = reading.number(value)
    x += max(abs(x), abs(y), 1) / 8
    return f"{x}{'+' if y >= 0 else ''}{y}j"


def test_every_number_of_a_passing_certificate_is_checked():
    data = json.loads(text("simple"))
    paths = [
        p
        for p in leaves(data)
        if p[0] == "witnesses" or p[1:2] in [("A",), ("B",), ("F",), ("poles",)]
    ]
    assert len(paths) > 100
    assert [path for path in paths if holds(changed(data, path, shift))] == []


@pytest.mark.parametrize("name", ["simple", "blocks", "miss", "too defective", "sensitive"])
def test_figures_cannot_be_improved(name):
    data = json.loads(text(name))
    eta = data["backward_error"]
    assert not holds(changed(data, ("backward_error", "upper"), lambda _: eta["lower"] / 2))
    assert not holds(changed(data, ("backward_error", "lower"), lambda _: eta["upper"] * 2))
    assert not holds(changed(data, ("pole_error", "upper"), lambda x: x / 2))


@pytest.mark.parametrize(
    ("name", "blocks"),
    [
        ("blocks", [3]),
        ("blocks", [1, 1, 1]),
        ("balanced", [3]),
        ("complex blocks", [1, 1]),
        ("exact", [1, 1]),
        ("too defective", [2]),
        ("not defective enough", [1, 1]),
    ],
)
def test_other_blocks_make_it_false(name, blocks):
    data = json.loads(text(name))
    data["problem"]["blocks"] = dict.fromkeys(data["problem"]["blocks"], blocks)
    assert not holds(data)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("simple", ("roots",)),
        ("sensitive", ("upper",)),
        ("dropped entry", ("entrywise",)),
        ("blocks", ("blocks",)),
        ("blocks", ("blocks", "exclusions")),
        ("miss", ("roots", "crowded")),
        ("miss with the right trace", ("determinant",)),
        ("too defective", ("rank",)),
        ("not defective enough", ("blocks", "rival")),
        ("unreachable", ("fixed",)),
    ],
)
def test_no_needed_witness_can_be_left_out(name, path):
    data = json.loads(text(name))
    del data["backward_error"]
    data.pop("entrywise_error", None)
    data.pop("pole_error", None)
    assert holds(data)
    (data["witnesses"] if len(path) == 1 else data["witnesses"][path[0]]).pop(path[-1])
    assert not holds(data)


@pytest.mark.parametrize("name", ["miss", "miss with the right trace", "complex gain", "NaN gain"])
def test_a_failure_cannot_be_pinned_on_a_right_gain(name):
    data = json.loads(text(name))
    right = {"K": [[2, 3]]} if "K" in data["problem"] else {"F": [list(r) for r in simple().F]}
    data["problem"] |= right
    assert not holds(data)


@pytest.mark.parametrize(
    "name", ["blocks", "miss with the right trace", "unreachable", "dropped entry"]
)
def test_rubbish_in_any_place_is_refused_without_a_crash(name):
    data = json.loads(text(name))
    paths = {path[:k] for path in leaves(data) for k in range(1, len(path) + 1)}
    for path in sorted((p for p in paths if not any(type(k) is int and k for k in p)), key=str):
        for rubbish in (None, "x", True, [[]], {"a": 1}, "1/0", "1e999999999"):
            assert not holds(changed(data, path, lambda _, new=rubbish: new)), (path, rubbish)


def test_a_mode_that_rounding_may_have_moved_has_one_verdict():
    problem = Problem(np.diag([-1e12 / 3, -1.00001]), [1, 0], [-2, -1], F=[1e12 / 3 - 2, 0])
    data = certificate(verify(problem))
    assert [v for v in VERDICTS if holds({**data, "verdict": v})] == ["ill-conditioned"]
    data["witnesses"]["fixed"]["crowded"] = [0]
    assert not holds({**data, "verdict": "fail"})


def test_a_large_gain_does_not_hide_a_block():
    data = json.loads(text("too defective"))
    data["problem"]["tol"], data["verdict"] = 0.3, "pass"
    data["witnesses"]["blocks"] = {"exclusions": []}
    assert data["backward_error"]["upper"] < 0.3 and not holds(data)


@pytest.mark.parametrize("n", [12, 60, 121])
def test_absurd_numbers_are_refused_before_any_work(n):
    data = json.loads(text("simple"))
    A = [[f"3e{(-1) ** (i + j) * 4999}" for j in range(n)] for i in range(n)]
    data["problem"] = {"A": A, "B": [[1]] * n, "poles": [-1] * n, "F": [[0] * n]}
    with pytest.raises(InputError, match=r"limit|1 to 120 states"):
        check_certificate(data)


def test_the_checker_stands_alone(tmp_path):
    shutil.copytree(Path(checker.__file__).parent, tmp_path / "checker")
    script = "import checker, json, sys; print(checker.check(json.load(sys.stdin)))"
    command = [sys.executable, "-S", "-c", script]
    done = subprocess.run(
        command, input=text("blocks"), cwd=tmp_path, capture_output=True, text=True
    )
    assert "the poles land" in done.stdout


@pytest.mark.parametrize(
    "file",
    sorted(Path(__file__).parents[1].glob("formats/certificate_*.json")),
    ids=lambda f: f.stem,
)
def test_stored_certificates_still_hold(file, capsys):
    assert main(["check", str(file)]) == 0
    statement = capsys.readouterr().out
    for older in "12":
        is_its_format = file.stem.startswith(f"certificate_{older}")
        assert (f"rules of format {older}" in statement) == is_its_format


def test_the_commands(tmp_path, capsys):
    problem, proof = tmp_path / "problem.json", tmp_path / "proof.json"
    save(CASES["miss"][1], problem)
    assert main(["verify", str(problem), "--certificate", str(proof)]) == 1
    capsys.readouterr()
    assert main(["check", str(proof), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "fail"
    proof.write_text(proof.read_text().replace('"verdict": "fail"', '"verdict": "pass"'))
    assert main(["check", str(proof)]) == 1
    assert main(["check", str(problem)]) == 2
    assert "not a kmverify certificate" in capsys.readouterr().err


def test_an_undecided_verdict_has_none():
    with pytest.raises(InputError, match="no certificate"):
        certificate(verify(hard_cases.make(10), time_limit=0))
