"""`kmverify verify` and `kmverify place` on files, options, folders and standard input."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from kmverify import load
from kmverify.cli import main

A, B, C, K, L = [[0, 1], [2, 3]], [[0], [1]], [[1, 0]], [[4, 6]], [[6], [22]]
GOOD = {"A": A, "B": B, "poles": [-1, -2], "K": K}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a fresh folder, after writing the given files there."""
    monkeypatch.chdir(tmp_path)

    def run(line, files=None):
        for name, content in (files or {}).items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
        return main(line.split()), *capsys.readouterr()

    return run


@pytest.mark.parametrize("command", ["verify", "place"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[0, 1]]}, "A must be square, but it is 1×2"),
        ({"B": [[0], [1], [2]]}, "B must have 2 rows"),
        ({"A": [[0, np.nan], [2, 3]]}, "A must be real and finite, but row 1, column 2 is nan"),
        ({"B": [["inf"], [1]]}, "B must be real and finite"),
        ({"poles": ["-1+1j", -2]}, "lacks its conjugate -1-1j"),
        ({"poles": [-1]}, "poles must list 2 values"),
        ({"poles": None}, "lacks poles"),
        ({"blocks": {"-1": [2]}}, "add up to 2"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_input_gets_one_message(run, command, change, message):
    code, out, err = run(f"{command} p.json --json", {"p.json": {**GOOD, **change}})
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: p.json: ")
    assert message in err


@pytest.mark.parametrize(
    ("change", "message"), [({"K": [[1, 2, 3]]}, "K must be 1×2"), ({"F": K}, "both F and K")]
)
def test_a_bad_gain_stops_verify_but_not_place(run, change, message):
    code, _, err = run("verify p.json", {"p.json": {**GOOD, **change}})
    assert (code, message in err) == (2, True)
    assert run("place p.json")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify", "give a problem file"),
        ("verify none.json", "cannot read none.json"),
        ("place .", "cannot read ."),
        ("verify p.json --K none.csv", "--K: cannot read none.csv"),
        ("verify p.json --K 1,2 --F 1,2", "both F and K"),
        ("verify p.json --K 1,2 --K 4,6", "more than once"),
        ("verify p.json --L 1,2", "lacks C"),
        ("verify p.json --K 4,6 --observer", "marked as an observer's"),
        ("verify p.json --F p.json", "no variable F"),
        ("verify p.json --F k.json", "no variable F"),
        ("verify p.json --var poles", "PART=NAME"),
        ("verify p.json --var p=poles", "'p' is no part of a problem"),
        ("verify p.json --tol nan", "tol must be"),
        ("verify - --K -", "only one file"),
        ("verify p.json k.json --certificate c.json", "one problem"),
        ("verify p.json --certificate p.json", "overwrite"),
        ("verify a.csv", "--A a.csv"),
        ("place --A a.csv --B 0,1", "lacks poles; give --poles"),
        ("place --A a.csv --B 0,1 --C 1,0 --poles=-1,-2", "--feedback or --observer"),
        ("place p.json -o p.xlsx", ".json, .mat or .npz"),
    ],
)
def test_bad_options(run, line, message):
    code, out, err = run(line, {"p.json": GOOD, "k.json": {"K": K}, "a.csv": "0 1\n2 3\n"})
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_one_matrix_a_file(run):
    np.save("k.npy", K)
    files = {"a.csv": "0,1\n2,3\n", "b.txt": "0\n1\n", "k.csv": "4,6\n", "p.csv": "-1\n-2\n"}
    assert run("verify --A a.csv --B b.txt --K k.csv --poles=-1,-2 --tol 0", files)[0] == 0
    assert run("verify --A a.csv --B b.txt --K k.npy --poles p.csv --tol 0")[0] == 0
    assert run("verify --A a.csv --B b.txt --F k.csv --poles p.csv")[0] == 1


def test_typed_numbers_are_not_taken_for_a_file_name(run):
    assert run("verify --A 0 --B 1 --K 1 --poles -1", {"1": "7\n"})[0] == 0


def test_a_column_with_decimal_commas(run):
    def inputs(options, files=None):
        code, out, err = run(f"place --A a.csv --B b.csv --poles=-1,-2 --json {options}", files)
        return json.loads(out)["B"] if code == 0 else err

    assert inputs("", {"a.csv": "0,1\n2,3\n", "b.csv": "0,5\n1,5\n"}) == [[0, 5], [1, 5]]
    assert "--B: line 1, '0,5', is two numbers or one" in inputs("", {"a.csv": "0;1\n2;3\n"})
    assert inputs("--decimal comma") == [[0.5], [1.5]]
    assert inputs("--K k.csv", {"k.csv": "0,5;2\n"}) == [[0.5], [1.5]]
    assert inputs("", {"b.csv": "0\n1,5\n"}) == [[0], [1.5]]
    assert "unequal length" in inputs("", {"a.csv": "0,1.5\n2,3\n"})
    assert "--decimal" in inputs("", {"a.csv": "0 1\n2 3\n", "b.csv": "0,1;1,0"})


def test_a_misspelt_gain_is_listed_and_can_be_named(run):
    files = {"p.json": {"A": A, "B": B, "p": [-1, -2], "k": K}}
    assert "it holds A, B, p, k" in run("verify p.json", files)[2]
    assert "--var K=NAME" in run("verify p.json --var poles=p")[2]
    assert run("verify p.json --var poles=p --var K=k")[0] == 0


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("verify -", json.dumps(GOOD)),
        ("verify -", "clc\nA = [0 1; 2 3]; B = [0 1]'; poles = [-1 -2]; K = [4 6];"),
        ("verify --A 0,1;2,3 --B 0,1 --poles=-1,-2 --K -", "4 6\n"),
    ],
)
def test_standard_input(run, monkeypatch, line, text):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    assert run(line)[0] == 0


@pytest.mark.parametrize("name", ["w.json", "w.mat", "w.npz", "w.m"])
def test_a_workspace_with_a_controller_and_an_observer(run, name):
    values = {**GOOD, "C": C, "D": [[0]], "K": [[1, 1]], "L": L}
    scipy.io.savemat("w.mat", values)
    np.savez("w.npz", **values)
    typed = "".join(f"{key} = {value};\n".replace("], [", "]; [") for key, value in values.items())
    code, _, err = run(f"verify {name}", {"w.json": values, "w.m": typed})
    assert code == 2
    assert "--feedback or --observer" in err
    assert run(f"verify {name} --observer")[0] == run(f"verify {name} --var L=L")[0] == 0
    assert run(f"verify {name} --feedback")[0] == 1
    for flag, gain, expected in (("--observer", "L", L), ("--feedback", "F", -np.array(K))):
        code, out, _ = run(f"place {name} {flag} --json")
        np.testing.assert_allclose(json.loads(out)[gain], expected)
        assert run("verify result.json", {"result.json": out})[0] == code == 0


@pytest.mark.parametrize("out", ["r.json", "r.mat", "r.npz"])
def test_what_place_writes_verify_reads(run, out):
    plant = {"A": [["0.1", 1], [2, "1/3"]], "B": [[1, 0], [0, 1]], "note": [np.nan]}
    line = f"place p.json --poles=-1/7,-1/7 --blocks {{-1/7:[2]}} --json -o {out}"
    code, printed, _ = run(line, {"p.json": plant})
    data = json.loads(printed, parse_constant=pytest.fail)
    assert (code, data["verdict"], data["note"]) == (0, "pass", ["nan"])
    code, report, _ = run(f"verify {out} --json", {"printed.json": printed})
    assert (code, json.loads(report)["blocks"]) == (0, {"-1/7": [2]})
    assert load(out) == load("printed.json")
    assert load(out).about["verdict"] == "pass"


def test_place_loses_neither_a_workspace_nor_its_result(run):
    scipy.io.savemat("w.mat", GOOD)
    before = Path("w.mat").read_bytes()
    assert run("place w.mat -o w.mat")[0] == 2
    assert Path("w.mat").read_bytes() == before
    code, out, err = run("place w.mat -o none/r.json")
    assert (code, out[:4]) == (2, "pass")
    assert "cannot write none/r.json" in err


def test_the_verdict_is_printed_whether_or_not_a_certificate_is_written(run):
    assert run("verify p.json --certificate c.json", {"p.json": GOOD})[0] == 0
    assert run("check c.json")[0] == 0
    code, out, err = run("verify p.json --certificate none/c.json")
    assert (code, out[:4]) == (2, "pass")
    assert "cannot write none/c.json" in err


def test_many_files(run):
    files = {"d/a.json": "{", "d/b.json": GOOD, "d/e/c.json": {**GOOD, "K": [[1, 1]]}}
    code, out, _ = run("verify d none.mat", {**files, "d/notes.txt": "x", "d/.hidden.json": "x"})
    assert code == 2
    assert [line.split()[:2] for line in out.splitlines()[:4]] == [
        ["bad-input", "d/a.json:"],
        ["pass", "d/b.json"],
        ["fail", "d/e/c.json:"],
        ["bad-input", "none.mat:"],
    ]
    assert out.endswith("4 files: 1 pass, 1 fail, 2 bad-input\n")
    code, out, _ = run("verify d/b.json d/e --json")
    summary = json.loads(out)
    assert (code, summary["format"], summary["counts"]["fail"]) == (1, 1, 1)
    assert [result["verdict"] for result in summary["results"]] == ["pass", "fail"]
    assert run("verify d/b.json d/e --K 4,6")[0] == 0
    Path("empty").mkdir()
    assert run("verify empty")[0] == 2


def test_a_bug_on_one_file_does_not_hide_the_others(run, monkeypatch):
    monkeypatch.setattr("kmverify.cli.verify.verify", lambda *_, **__: 1 / 0)
    code, out, _ = run("verify a.json b.json", {"a.json": GOOD, "b.json": "{"})
    assert code == 70
    assert out.endswith("2 files: 1 bad-input, 1 internal-error\n")


def test_verifying_json_imports_no_other_reader(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(GOOD))
    code = "import sys, kmverify.cli; kmverify.cli.main(['verify', 'p.json']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert words[0] == "pass:"
    assert not {"scipy.io", "sympy", "kmverify.files.table", "kmverify.files.script"} & set(words)
