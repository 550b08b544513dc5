"""What `verify` and `place` make of files that were not written for them, and what they say."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

from kmverify import InputError, Problem, load
from kmverify.cli import main

PLANT = "A = [0 1; -2 -1];\nB = [0; 1];\n"  # K = [10 6] gives s² + 7s + 12
REQUEST = PLANT + "poles = [-3 -4];\n"
DESIGN = REQUEST + "K = [10 6];\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command on one file, and give the exit code and all that it printed, unwrapped."""
    monkeypatch.chdir(tmp_path)

    def run(line, text=None):
        if text is not None:
            (tmp_path / line.split()[1]).write_bytes(text.encode())
        return main(line.split()), " ".join("".join(capsys.readouterr()).split())

    return run


def shown_gain(output, title):
    return [round(float(x), 9) for x in output.partition(f"{title}: ")[2].split()[:2]]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--var poles=p", PLANT + "p = [-3 -4];\nK = place(A, B, p);"),
        ("--var K=K", REQUEST + "F = [1 2]; K = place(A, B, poles);"),
        ("", "K = 0.05;\nL = 0.25;\nC = [1 0];\n" + REQUEST),
        ("", f"function demo\n{REQUEST}end\n"),
        ("--feedback", REQUEST + "C = [1 0];\nL = [20; 100];"),
    ],
)
def test_place_has_no_use_for_a_stored_gain(run, options, text):
    code, out = run(f"place d.m {options}", text)
    assert (code, shown_gain(out, "K, for A-BK")) == (0, [10, 6])


@pytest.mark.parametrize(
    ("extra", "options", "title", "gain"),
    [
        ({}, "", "F, for A+BF (K = -F)", [-10, -6]),
        ({"F": [1, 1]}, "", "F, for A+BF (K = -F)", [-10, -6]),
        ({"K": [1, 1]}, "", "K, for A-BK", [10, 6]),
        ({"F": [1, 1]}, "--K 0,0", "K, for A-BK", [10, 6]),
        ({"G": [1, 1]}, "--var K=G", "K, for A-BK", [10, 6]),
    ],
)
def test_the_gain_is_shown_in_the_users_convention(run, extra, options, title, gain):
    text = json.dumps({"A": [[0, 1], [-2, -1]], "B": [0, 1], "poles": [-3, -4], **extra})
    assert shown_gain(run(f"place p.json {options}", text)[1], title) == gain
    data = json.loads(run(f"place p.json {options} --json")[1])
    assert ("K" in data, np.round(data["F"], 9).tolist()) == (False, [[-10, -6]])


def test_the_output_says_which_problem_it_took(run):
    code, out = run("place d.m", REQUEST + "C = [1 0];\nL = [20; 100];")
    assert (code, shown_gain(out, "L, for A-LC")) == (0, [6, 4])
    assert "A, C, poles as an observer's problem, A-LC. For the gain K" in out
    assert "--feedback" in out
    out = run(
        "verify d.m --var poles=p", "s.A = [0 1; -2 -1]; s.B = [0 1]; p = [-3 -4]; K = [10 6]"
    )
    assert "A = s.A, B = s.B, poles = p, K as a problem of state feedback" in out[1]


def test_a_variable_of_another_shape_is_no_gain(run):
    code, out = run("verify d.m", DESIGN + "F = 9.81; L = 0.25; C = [1 0];")
    assert code == 0
    assert "F is no gain: it is 1×1 and not 1×2" in out
    code, out = run("verify d.m --var K=F")
    assert (code, "K must be 1×2" in out) == (2, True)
    text = "A = [0 1 0; 0 0 1; 0 0 0]; B = [0 0; 1 0; 0 1]; K = [1 2; 3 4; 5 6];"
    code, out = run("verify d.m --poles=-1,-2,-3", text)
    assert (code, "no gain" in out, "may be transposed" in out) == (2, True, True)


def test_poles_that_are_a_result_are_pointed_out(run):
    plant = {"A": [[0, 1], [-2, -1]], "B": [[0], [1]], "p": [-3, -4], "x0": [1, 0]}
    scipy.io.savemat("w.mat", {**plant, "K": [1, -5], "poles": [1, 3]})
    scipy.io.savemat("right.mat", {**plant, "K": [10, 6], "poles": [-4, -3], "p_obs": [-8, -9]})
    for line in ("verify w.mat", "place w.mat", "verify w.mat right.mat"):
        out = run(line)[1]
        assert out.count("poles is exactly eig(A-BK)") == 1
        assert "that loop is unstable" in out
        assert "--var poles=p" in out
    code, out = run("verify w.mat --var poles=p")
    assert (code, "exactly eig" in out) == (1, False)
    assert (
        "exactly eig(A)," in run("place d.m", "A = [0 1; -2 -3]; B = [0; 1]; poles = [-1 -2];")[1]
    )


@pytest.mark.parametrize(
    "line",
    [
        "syms s",
        "syms x(t) real",
        "rng default",
        "rng(1)",
        'folder = "C:\\data\\";',
        "cd ..",
        "do = 2",
    ],
)
def test_an_unrelated_statement_does_not_refuse_a_script(run, line):
    assert run("verify d.m", f"{line}\n{DESIGN}{line}\n")[0] == 0


@pytest.mark.parametrize("command", ["verify", "place"])
@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("d.m", "m = 2; A = [0 1; 0 0]; B = [0; 1/m]; p = [-1 -2];", "B is computed (line 1: 'm'"),
        ("d.m", "sys = c2d(ss(1, 1, 1, 0), 0.1); acker(sys.a, sys.b, 0)", "lacks A, B and"),
        ("d.m", "function K = design(A, B)\npoles = [-1 -2];", "A is an argument of the function"),
        ("d.m", "[A, B] = ssdata(sys);", "A is the result of a call, on line 1"),
        ("d.m", "for k = 1:2\n" + DESIGN + "end", "A is assigned in a loop, on line 2"),
        ("d.m", "load plant\n" + DESIGN, "line 1: 'load' can change variables"),
        ("d.py", "A = [[0, 1], [2, 3]]", "it is a Python program"),
        ("d.txt", "import numpy as np\nA = np.eye(2)\n", "it is a Python program"),
        ("d.ipynb", "{}", "it is a notebook"),
        ("d.json", '{"cells": [], "nbformat": 4}', "it is a notebook"),
    ],
)
def test_a_program_that_cannot_be_read_is_sent_to_run(run, command, name, text, cause):
    code, out = run(f"{command} {name}", text)
    assert (code, cause in out, "`kmverify run`" in out) == (2, True, True), out


SAMPLED = {"A": [[1, 1], [0, 1]], "B": [0, 1], "poles": [0, -0.5]}  # stable in either time


@pytest.mark.parametrize("out", ["r.json", "r.mat", "r.npz"])
def test_the_time_is_saved_and_a_description_of_that_name_is_not_lost(run, out):
    text = json.dumps({**SAMPLED, "time": "12:30"})
    assert run(f"place p.json --time discrete -o {out}", text)[0] == 0
    assert (load("p.json").time, load("p.json").about) == (None, {"time": "12:30"})
    assert (load(out).time, "12:30" in load(out).about.values()) == ("discrete", True)
    assert json.loads(run(f"verify {out} --json")[1])["time"] == "discrete"
    assert json.loads(run(f"verify {out} --json --time continuous")[1])["time"] == "continuous"
    with pytest.raises(InputError, match="time"):
        load("p.json", time="sampled")


@pytest.mark.parametrize("time", [np.arange(9000.0), 0.5, "12:30", [], {"start": 0}])
def test_an_unrelated_variable_called_time_changes_nothing(run, time):
    scipy.io.savemat("w.mat", {**SAMPLED, "time": time})
    scipy.io.savemat("s.mat", {"s": {**SAMPLED, "time": "discrete"}, "time": time})
    scipy.io.savemat("t.mat", {"s": {**SAMPLED, "time": time}, "time": "discrete"})
    assert load("w.mat") == Problem(**SAMPLED)
    assert load("s.mat") == load("t.mat") == Problem(**SAMPLED, time="discrete")
    assert run("verify d.m", DESIGN + "time = 0:0.1:10;")[0] == 0


def test_digits_reach_the_oracle(run):
    text = PLANT + "poles = [-1 -1]; K = [-1 1];"
    assert run("verify d.m --digits 40", text)[0] == 0
    code, out = run("verify d.m --digits 0")
    assert (code, "digits" in out) == (2, True)


def help_written_to(descriptor):
    code = "import sys, kmverify.cli; sys.exit(kmverify.cli.main(['--help']))"
    done = subprocess.run([sys.executable, "-c", code], stdout=descriptor, stderr=subprocess.PIPE)
    os.close(descriptor)
    return done.returncode, done.stderr.decode()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no full device")
def test_a_full_disk_or_a_closed_pipe_is_one_line():
    full = help_written_to(os.open("/dev/full", os.O_WRONLY))
    assert full == (2, "error: cannot write the output: No space left on device\n")
    reader, writer = os.pipe()
    os.close(reader)
    assert help_written_to(writer) == (141, "error: cannot write the output: Broken pipe\n")
