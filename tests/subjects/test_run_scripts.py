"""`kmverify run` on scripts as people write them. Each expected gain was worked out by hand."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from kmverify import load
from kmverify.cli import main
from kmverify.files import shell
from kmverify.subjects.watching import records, startup, workspace

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
# The double integrator, on which the poles -1 and -2 take K = [2 3].
PLANT = "A, B = [[0, 1], [0, 0]], [[0], [1]]\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Run a script in a fresh folder. Gives the exit code, and the JSON or the text."""
    monkeypatch.chdir(tmp_path)

    def run(name, text, *options, as_json=True):
        Path(name).write_text(text, "utf-8")
        code = main(["run", *(["--json"] if as_json else []), *options, name])
        out, _ = capfd.readouterr()
        return code, json.loads(out) if as_json else out

    return run


def offered(result):
    """The options of each command that the notes suggest."""
    lines = [line for note in result["notes"] for line in note.splitlines()]
    return [shell.split(line)[2:-1] for line in lines if line.startswith("kmverify run ")]


def suggested(result):
    (options,) = offered(result)
    return options


def gains(result):
    return [np.array(load(call["saved"]).K, float).ravel() for call in result["calls"]]


@needs_octave
def test_a_descriptor_system_is_judged_on_its_own_matrices(run):
    script = """\
A = [0 1; -2 -1]; B = [0; 1]; E = [2 1; 0 3];
K = place(dss(A, B, [1 0], 0, E), [-1 -2]);
truth = sort(eig(A - B*K, E)); save -ascii -double truth truth
K = place(dss(A, B, [1 0], 0, eye(2)), [-1 -2]);
K = place(E\\A, E\\B, [-1 -2]);
"""
    _, result = run("a.m", script, "--save-all", "--var", "E=E", "--poles=-1,-2")
    descriptor, identity, divided = result["calls"]
    truth = np.loadtxt("truth")  # +0.98 and +1.88 with control 3.4.0
    assert descriptor["verdict"] == ("pass" if np.allclose(truth, [-2, -1]) else "fail")
    assert np.allclose(sorted(z[0] for z in descriptor["eigenvalues"]), truth)
    assert load(descriptor["saved"]).E == ((2, 1), (0, 3))
    assert [x["verdict"] for x in (identity, divided, result["workspace"])] == ["pass"] * 3


@needs_octave
def test_a_gain_typed_out_in_octave_is_pointed_out_and_then_judged(run):
    script = """\
A = [0 1 0; 0 0 1; -3 -4 -2];  B = [0; 0; 2];  p = [-2 -3 -4];  c = poly(p);
K = [0 0 1] / ctrb(A, B) * (A^3 + c(2)*A^2 + c(3)*A + c(4));  % without eye()
right = [10.5 11 3.5]; f = @sin; long = 1:1e5; cells = {1}; g = tf(1, [1 1]); s.inner.g = g;
"""
    code, result = run("a.m", script)
    assert (code, result["workspace"]) == (4, None) and "--watch" not in str(result["notes"])
    code, result = run("a.m", script, *offered(result)[0])
    assert (code, result["workspace"]["verdict"], result["calls"]) == (1, "fail", [])
    assert min(z[0] for z in result["workspace"]["eigenvalues"]) == pytest.approx(-31.43, abs=0.01)
    code, result = run("a.m", f"{script}sim('model')", "--var", "K=right,polynomial=c", "--tol=0")
    assert (code, result["workspace"]["verdict"]) == (2, "pass")
    assert "no function or variable sim" in result["notes"][0]
    assert "--wrappers" not in result["notes"][0] and "kmverify verify" in result["notes"][0]
    _, result = run("a.m", "sim('model'); K = place(A, B, p);")
    assert "--wrappers" in result["notes"][0]


@needs_octave
def test_a_script_written_for_matlab_runs_to_its_end(run):
    script = """\
clear all; close all; set(0, 'DefaultAxesFontSize', 12);
[A, B] = tank_pair(0.5);
sys = ss(A, B, [1 0], 0); figure(1); step(sys); bode(sys); grid on; sgtitle('open loop');
h(1) = plot(1:2); set(h, 'LineWidth', 2); set(gca, 'FontSize', 9); legend(h, 'x'); xline(0);
limits = xlim; plot(limits, [1 1] * limits(2)); assert(numel(step(sys, 0:2)), 3);
[K, digits, message] = place(A, B, [-2 -3]); assert(digits > 10 && isempty(message));
design();

function [A, B] = tank_pair(r)
  A = [-r 0; r -2*r];
  B = [1; 0];
end
%{
function design()
%}
function design()
  acker([1 3; 0 -2], [0; 1], [-4 -4]);
end
"""
    code, result = run("a.m", script, "--save-all")
    assert (code, result["stopped"]) == (0, None)
    assert [(Path(x["file"]).name, x["line"]) for x in result["calls"]] == [("a.m", 6), ("a.m", 17)]
    assert np.allclose(gains(result), [[3.5, 4], [25 / 3, 7]])


@needs_octave
def test_the_symbolic_package_is_loaded_or_named(run, monkeypatch):
    monkeypatch.setenv("PYTHON", sys.executable)  # the package needs a Python with SymPy
    script = "syms s\nA = [0 1; -7 -1]; B = [0; 4]; K = acker(A, B, [-5 -5]);"
    code, result = run("a.m", script, "--save-all")
    if result["stopped"]:
        assert "octave-symbolic" in result["notes"][0]
    else:
        assert code == 0 and np.allclose(gains(result), [[4.5, 2.25]])
    _, result = run("b.m", "pkg load unheard")
    assert "unheard package" in result["notes"][0]


def test_octaves_words_for_a_package_that_is_not_installed(tmp_path):
    lines = [
        "'syms' undefined near line 3, column 1",
        "The 'syms' function belongs to the symbolic package from Octave Forge",
        "which seems to not be installed in your system.",
    ]
    (tmp_path / "facts.txt").write_text("".join(f"error\t{line}\n" for line in lines))
    assert workspace.read(tmp_path).missing_package == "symbolic"


@needs_octave
def test_a_reduced_observer_is_recognised(run, capfd):
    script = "A = [0 1 0; 0 0 1; -2 -5 -4]; C = [1 0 0]; L = [9; 1]; poles = [-6 -7];"
    code, result = run("a.m", script)
    (note,) = result["notes"]
    assert code == 4 and "reduced-order" in note and "keep" not in note
    assert main(shell.split(note[note.index("kmverify verify") :])[1:]) == 0


@needs_octave
def test_poles_for_the_wrong_plane_pass_and_are_called_unstable(run):
    script = "place(c2d(ss([0 1; 0 -3], [0; 5], [1 0], 0), 0.02), [-4 -6]);"
    code, out = run("a.m", script, as_json=False)
    assert code == 0 and "unstable" in out.splitlines()[0]
    assert "continuous" in out


def test_a_matrix_as_the_request(run):
    script = f"{PLANT}G = [[-2, 1], [-1, -2]]\nK = [[5, 4]]\nloop = [[0, 1], [-5, -4]]"
    code, result = run("a.py", script)
    assert (code, suggested(result)) == (4, ["--var", "K=K", "--var", "poles=G"])
    assert "only because the gain meets it" in result["notes"][0]
    code, out = run("a.py", script, *suggested(result), as_json=False)
    assert code == 0 and "stands for its eigenvalues: -2+1j, -2-1j" in out


def test_a_sampled_loop_is_not_passed_as_a_continuous_one(run):
    """Its poles are -1.5 and -2."""
    script = "Ad, Bd, Ts = [[1, 0.1], [0, 1]], [[0.005], [0.1]], 0.1\nKd = [[750, 17.5]]"
    assert [run("a.py", script, *x)[0] for x in offered(run("a.py", script)[1])] == [1, 1]


def test_a_name_with_two_values_is_not_judged_until_one_is_chosen(run):
    script = f"{PLANT}def main():\n    K = [2, 3]\n    return K\nK = [-k for k in main()]"
    code, result = run("a.py", script, "--poles=-1,-2")
    assert code == 2 and "main.K or global.K" in result["workspace"]["message"]
    assert run("a.py", script, "--poles=-1,-2", "--var", "K=global.K")[0] == 1
    assert run("a.py", script, "--poles=-1,-2", "--var", "K=main.K")[0] == 0


def test_the_last_call_of_main_counts(run):
    script = f"{PLANT}def main(k):\n    K = [k, 3]\nmain(2)\nmain(7)"
    assert run("a.py", script, "--poles=-1,-2")[0] == 1


@pytest.mark.parametrize(("name", "names"), [("poles", "K=K"), ("p", "poles=p")])
def test_a_pass_against_computed_poles_is_called_empty(run, name, names):
    script = f"{PLANT}K = [2, 3]\ndef eig(M): return [-1, -2]\n{name} = eig([[0, 1], [-2, -3]])"
    code, result = run("a.py", script, "--var", names)
    assert code == 0 and f"computes {name} as eigenvalues" in result["notes"][0]


@pytest.mark.parametrize(
    ("option", "code"),
    [
        ("--poles=-1,-2", 0),
        ("--poles=-1,-3", 1),
        ("--polynomial=1,3,2", 0),
        ("--region=decay=0.9", 0),
        ("--region=radius=1.5", 1),
    ],
)
def test_each_way_to_state_the_request(run, option, code):
    found, result = run("a.py", f"{PLANT}K = [2, 3]", option)
    assert found == code and (result["workspace"]["saved"] is None) == (code == 0)


def test_variables_in_objects_in_main_and_after_an_error(run):
    Path("parameters.py").write_text(PLANT)
    script = """\
import subprocess, sys, types
import parameters as P
class Touchy:
    def __getattr__(self, name): raise SystemExit(9)
touchy, huge, loop = Touchy(), [10**5000], []
loop.append(loop)
def main():
    design = types.SimpleNamespace(gain=[[2, 3]], asked={"poles": [-1, -2]})
    subprocess.run([sys.executable, "-c", "K = 0"])
    import absent_module
main()
"""
    code, result = run("a.py", script, "--var", "K=design.gain,poles=design.asked.poles")
    assert (code, result["workspace"]["verdict"]) == (2, "pass")
    assert "absent_module" in result["notes"][0] and "--python" in result["notes"][0]


def test_a_program_that_is_killed_leaves_no_variables(run):
    code, result = run("a.py", f"{PLANT}K = [2, 3]\nimport os; os._exit(0)", "--poles=-1,-2")
    assert (code, result["workspace"]["outcome"]) == (2, "bad-input")


def test_a_sampled_system_brings_its_time_domain(run):
    """The loop has the poles -1 and -2, which are stable in continuous time alone."""
    script = f"""{PLANT}
class System:
    A, B, C, dt = A, B, [[1, 0]], 0.1
    def __mul__(self, other): ...
plant, K = System(), [[2, 3]]
del A, B
"""
    code, result = run("a.py", script, "--region", "stable")
    assert (code, result["workspace"]["time"]) == (1, "discrete")


def test_watch_is_suggested_only_for_a_routine_that_could_take_it(run):
    assert "--watch" not in str(run("a.py", "def simulate(x, t): ...")[1]["notes"])
    script = f"def ackermann(A, B, p): return [[2, 3]]\n{PLANT}print(ackermann(A, B, [-1, -2]))"
    code, result = run("a.py", script, *suggested(run("a.py", script)[1]))
    assert (code, len(result["calls"])) == (0, 1)


def test_a_gain_that_was_judged_draws_no_note_and_can_be_saved(run):
    script = f"def f(A, B, p): return [[2, 3]]\n{PLANT}K = f(A, B, [-1, -2])\nF = [-2, -3]"
    code, result = run("a.py", script, "--watch=a:f", "--convention=A-BK", "--save-all")
    assert (code, result["notes"], gains(result)[0].tolist()) == (0, [], [2, 3])


def test_a_miss_points_to_explain_and_an_unstable_pass_says_so(run):
    script = f"def f(A, B, p): return [[6, -5]]\n{PLANT}f(A, B, [2, 3]); f(A, B, [-2, -3])"
    _, out = run("a.py", script, "--watch=a:f", "--convention=A-BK", as_json=False)
    passed, failed = (line for line in out.splitlines() if "a.py:3" in line)
    assert passed.startswith("pass") and "unstable" in passed and "unstable" in failed
    assert main(shell.split(out.split("run: kmverify ")[1].splitlines()[0])) == 0


def test_a_notebook_on_a_console_without_greek(run, monkeypatch):
    nbformat = pytest.importorskip("nbformat")
    pytest.importorskip("nbclient")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    cells = ["print('λ')", f"{PLANT}K = [2, 3]", "import absent_module", "K = 0"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in cells])
    Path("a.ipynb").write_text(nbformat.writes(notebook), "utf-8")
    code, out = run("a.ipynb", nbformat.writes(notebook), "--poles=-1,-2", as_json=False)
    assert code == 2 and out.startswith("\\u03bb\npass") and "--python" in out


def test_no_two_processes_append_to_one_file(tmp_path, monkeypatch):
    clock = iter(range(4))
    monkeypatch.setattr(startup, "time", type(sys)("time"))
    startup.time.time = lambda: next(clock)
    for line, process in enumerate([7, 3, 7, 3]):
        with monkeypatch.context() as patch:
            patch.setattr("os.getpid", lambda process=process: process)
            startup._append(str(tmp_path), {"format": 1, "routine": "f", "file": "", "line": line})
    assert len(list(tmp_path.iterdir())) == 2
    assert [record["line"] for record in records.gather(tmp_path)] == [0, 1, 2, 3]


# A sampled double integrator. The dead-beat observer has L = [2, 1], so this one is wrong.
SERVO = """\
from scipy.signal import place_poles
import numpy as np
Ac, C = np.array([[0, 1], [0, 0]]), np.array([[1, 0]])
Ad, Bd, Ts = np.array([[1, 1], [0, 1]]), np.array([[0.5], [1]]), 1
pc, po = [0.5, 0.6], [0, 0]
K = place_poles(Ad, Bd, pc).gain_matrix
L = np.array([[2], [1.5]])
"""


def test_an_observer_beside_a_watched_call_gets_its_plant_and_its_poles(run):
    options = suggested(run("a.py", SERVO)[1])
    assert " ".join(options) == "--var A=Ad --var L=L --var poles=po --time discrete"
    code, result = run("a.py", SERVO, *options)
    assert (code, result["notes"]) == (1, [])


def test_a_request_that_was_given_is_not_guessed_again(run):
    script = SERVO.replace("Ad", "A").replace("Bd", "B")
    (note,) = run("a.py", script, "--var", "poles=po")[1]["notes"]
    assert note.endswith("add --var L=L") and "pc" not in note


def test_a_gain_is_noted_beside_one_that_was_judged_and_without_a_plant(run):
    script = PLANT + "K, L = [[2, 3]], [[7], [12]]\n"
    code, result = run("a.py", script, "--var", "K=K", "--poles=-1,-2")
    (note,) = result["notes"]
    assert code == 0 and "variable L" in note and "C=NAME" in note


@pytest.mark.parametrize("option", [["--dt", "1"], ["--var", "dt=Ts"]])
def test_a_call_is_saved_with_the_sample_time_unless_it_is_continuous(run, option):
    script = SERVO + "place_poles(Ac, Bd, [-1, -2])\n"
    _, result = run("a.py", script, "--save-all", *option)
    assert [load(call["saved"]).dt for call in result["calls"]] == [1, None]
    assert "a.py:8 was saved without your dt" in result["notes"][-1]


def test_an_option_of_ours_after_the_script_is_pointed_out(run, capfd):
    Path("a.py").write_text("")
    main(["run", "a.py", "--var", "poles=p", "--poles=-1,-2", "--verbose"])
    out = capfd.readouterr().out
    assert "not use --var" in out and "not use --poles" in out and "--verbose" not in out
