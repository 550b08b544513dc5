"""`kmverify run`. On the double integrator, the poles -1 and -2 take K = [2 3]."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kmverify import load
from kmverify.cli import main

SAMPLE = Path(__file__).parent.parent / "formats" / "calls_1.jsonl"
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
MINE = """\
A, B = [[0, 1], [0, 0]], [[0], [1]]
def place(A, B, poles):
    return [[poles[0] * poles[1], -sum(poles)]]
"""
WATCH = "--watch mine:place --convention A-BK"


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Run a command line in a fresh folder, after writing the given files there."""
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)

    def run(line, files=None):
        for name, content in (files or {}).items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(content, "utf-8")
        code = main(["run", *line.split()])
        out, err = capfd.readouterr()
        return code, json.loads(out) if out and line.startswith("--json") else out, err

    return run


def found(result, *keys):
    return [tuple(call[key] for key in keys) for call in result["calls"]]


def test_a_scipy_script_with_a_plot(run):
    script = """\
import matplotlib
import numpy as np
from scipy.signal import place_poles as pp
A, B, C = np.array([[0.0, 1], [-2, -1]]), np.array([[0.0], [1]]), np.array([[1.0, 0]])
Ai, Bi = np.block([[A, np.zeros((2, 1))], [-C, np.zeros((1, 1))]]), np.vstack([B, [[0]]])
print(pp(Ai, Bi, [-3, -4, -5]).gain_matrix.round(6))
matplotlib.use("TkAgg")
import matplotlib.pyplot as plt
plt.plot([1, 2]); plt.show(); plt.waitforbuttonpress()
try: pp(A, B, [-1, -1])
except ValueError: pass
pp(np.eye(10, k=1), np.eye(10)[:, -1:], -10 * np.arange(1.0, 11))
"""
    code, result, err = run("--json servo.py", {"servo.py": script})
    assert "[[ 45.  11. -60.]]" in err and "Warning" not in err and result["stopped"] is None
    assert found(result, "routine", "line") == [("scipy.signal.place_poles", n) for n in (6, 12)]
    right, wrong = result["calls"]
    assert (right["verdict"], right["saved"], Path(right["file"]).name) == (
        "pass",
        None,
        "servo.py",
    )
    assert [(call["line"], call["message"][:10]) for call in result["raised"]] == [
        (10, "ValueError")
    ]
    # SciPy 1.17's second gain is far from the exact one, the coefficients of the polynomial.
    exact = np.poly(-10 * np.arange(1.0, 11))[:0:-1]
    if wrong["saved"] and not np.allclose(np.array(load(wrong["saved"]).K, float), exact):
        assert code == main(["verify", wrong["saved"]]) == 1


def test_a_script_runs_as_it_would_unwatched(run, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "site")
    script = "import sys, sitecustomize\nprint(__name__, __file__, sys.argv, sys.path, sys.hook)"
    files = {"code/a.py": script, "site/sitecustomize.py": "import sys; sys.hook = 1"}
    code, out, _ = run("code/a.py --json -m x", files)
    plain = subprocess.check_output([sys.executable, "code/a.py", "--json", "-m", "x"], text=True)
    assert code == 4 and out.startswith(f"{plain}No placement call was seen")


@pytest.mark.parametrize("ending", ["1 / 0", "raise SystemExit(1)", "os.kill(os.getpid(), 9)"])
def test_a_script_that_dies_loses_no_call(run, ending):
    script = f"import os\nfrom mine import *\nplace(A, B, [-1, -2])\n{ending}"
    code, result, err = run(f"--json {WATCH} a.py", {"a.py": script})
    assert (code, found(result, "line", "verdict")) == (2, [(3, "pass")])
    assert f"error: a.py {result['stopped']}" in err


def test_a_bad_call_is_saved_and_decides_the_exit_code(run):
    script = "from mine import *\nplace(A, B, [-1, -2])\nplace(A, [[0], [2]], [-1, -2])"
    code, out, _ = run(f"{WATCH} --watch mine:plaec a.py", {"a.py": script})
    (saved,) = Path("kmverify-run").iterdir()
    assert (code, load(saved).B, load(saved).K) == (1, ((0,), (2,)), ((2, 3),))
    for text in ("a.py:3 mine:place: ", str(saved), "1 pass, 1 fail", "No call of mine:plaec"):
        assert text in out
    code, out, err = run(f"{WATCH} --out a.py/below a.py")
    assert code == 2 and "1 pass, 1 fail" in out and "cannot save in a.py/below" in err


@pytest.mark.parametrize("how", ["own.py", "-m own"])
def test_a_routine_defined_in_the_script_itself(run, how):
    line = f"--json --watch own.py:place --convention A+BF {how}"
    code, result, _ = run(line, {"own.py": f"{MINE}place(A, B, [-1, -2])"})
    assert (code, found(result, "line", "verdict")) == (1, [(4, "fail")])


def test_a_test_suite_and_its_subprocesses(run, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    suite = """\
import subprocess, sys
from mine import *
def test_it():
    assert place(A, B, [-1, -2]) == [[2, 3]]
    subprocess.check_call([sys.executable, "-c", "from mine import *; place(A, B, [-1, -3])"])
"""
    code, result, err = run(f"--json {WATCH} -m pytest -q", {"test_it.py": suite})
    assert (code, found(result, "line", "verdict")) == (0, [(4, "pass"), (1, "pass")])
    assert "1 passed" in err


def test_a_notebook(run):
    nbformat = pytest.importorskip("nbformat")
    pytest.importorskip("nbclient")
    cells = ["from mine import *", "print('hello')\nplace(A, B, [-1, -2])", "1 / 0"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in cells])
    notebook.metadata.kernelspec = {"name": "elsewhere", "display_name": "", "language": "python"}
    text = nbformat.writes(notebook)
    code, result, err = run(f"--json {WATCH} a.ipynb", {"a.ipynb": text})
    assert found(result, "file", "cell", "line", "verdict") == [
        (str(Path("a.ipynb").absolute()), 2, 2, "pass")
    ]
    assert code == 2 and "hello" in err and "ZeroDivisionError" in err
    assert Path("a.ipynb").read_text() == text


@needs_octave
def test_an_octave_script(run):
    script = """\
clear all; close all; clc; pkg load control
plant = c2d(ss([0 1; 0 0], [0; 1], [1 0], 0), 0.5);
K = acker(plant.a, plant.b, [0 0])
[L, info] = place(plant.', roots([1 0.3 0.03])); assert(info.nap, 2);
try, place(1, [1; 1], -1); catch failure, disp(failure.message); end
pause; waitfor(0); cd ..; helper(argv(){1});
error('no plot');
"""
    helper = "function helper(pole)\n  place(1, 1, str2double(pole))\nend"
    code, result, err = run("--json é'%s/a.m -7", {"é'%s/a.m": script, "é'%s/helper.m": helper})
    assert found(result, "routine", "line", "verdict") == [
        ("acker", 3, "pass"),
        ("place", 4, "pass"),
        ("place", 2, "pass"),
    ]
    assert result["calls"][1]["time"] == "discrete"
    assert result["calls"][2]["file"] == str(Path("é'%s/helper.m").resolve())
    assert code == 2 and len(result["raised"]) == 1
    for text in ("K = 4 3", "not conformal", "ans = 8", "no plot"):
        assert text in " ".join(err.split())
    assert not any(word in err for word in ("rmpath", "shadows", "hides"))


@needs_octave
def test_octave_keeps_the_modes_below_alpha(run):
    script = """\
A = [1 1 0; 0 -4 1; 0 0 -5]; B = [0; 0; 1];
place(A, B, -2, 0); place(A, B, [-2 -30 -40], 0); place(A, B, [-2 -3], -4.5, 1e-9);
place(ss(A / 4, B, eye(3), 0, 0.1), [0.1 0.2], 0.5); place(A, [0; 1; 0], [-2 -3]);
"""
    code, result, _ = run("--json a.m", {"a.m": script})
    assert (code, found(result, "outcome")) == (0, [("pass",)] * 5)


@needs_octave
def test_a_routine_that_hides_the_wrapper_is_named(run):
    files = {"acker.m": "function K = acker(A, B, p)\n  K = 1;\nend", "a.m": "acker(0, 1, -1);"}
    code, out, _ = run("a.m", files)
    assert code == 4 and "acker.m hides the wrapper" in out


@needs_octave
def test_wrappers_record_calls_to_judge_later(run):
    assert run("--wrappers away")[0] == 0
    session = "pkg load control; addpath away; clear all; place([0 1; 0 0], [0; 1], [-1 -2] / 3);"
    subprocess.run(["octave-cli", "--no-history", "--eval", session], capture_output=True)
    code, result, _ = run("--json away/calls.jsonl")
    assert (code, found(result, "routine", "verdict")) == (0, [("place", "pass")])
    assert json.loads(Path("away/calls.jsonl").read_text())["poles"] == [[-1 / 3, -2 / 3]]
    # A script that was prepared for MATLAB meets two copies of the wrappers under `run`.
    code, result, _ = run("--json a.m", {"a.m": session})
    assert (code, found(result, "line", "verdict")) == (0, [(1, "pass")])


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_format_1_still_reads(run, encoding, newline):
    Path("calls.jsonl").write_text(SAMPLE.read_text("utf-8"), encoding, newline=newline)
    code, result, _ = run("--json calls.jsonl")
    assert found(result, "file", "line", "outcome") == [
        ("C:\\régler\\servo.m", 4, "pass"),
        ("study.ipynb", 2, "pass"),
        ("design.py", 7, "fail"),
        ("design.py", 9, "bad-input"),
        ("keep.m", 3, "pass"),
    ]
    assert (code, len(result["raised"])) == (2, 1)
    assert np.array_equal(load(result["calls"][2]["saved"]).F, [[2, 3]])


def test_a_line_cut_short_costs_no_other(run):
    whole = SAMPLE.read_text("utf-8").splitlines()[0]
    code, result, _ = run("--json a.jsonl", {"a.jsonl": f"{whole}\n{whole[:50]}\n{whole}"})
    assert (code, found(result, "verdict")) == (2, [("pass",), (None,), ("pass",)])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give one of SCRIPT"),
        ("pytest", "for a module, give -m pytest"),
        ("p.json", "use `kmverify verify`"),
        ("--watch mine:place mine.py", "sign convention"),
        ("--watch place --convention A-BK mine.py", "module:function"),
        ("--tol -1 mine.py", "tol must be"),
        ("--out p.json mine.py", "is a file"),
        ("--python no-such-python mine.py", "was not found"),
        ("place.m", "octave.org/download"),
        ("later.jsonl", "has format 2"),
        ("--wrappers .", "place.m is there already"),
    ],
)
def test_bad_input_gets_one_message(run, monkeypatch, line, message):
    monkeypatch.setenv("PATH", "")
    code, out, err = run(line, {"p.json": "{}", "place.m": "", "later.jsonl": '{"format": 2}'})
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err
