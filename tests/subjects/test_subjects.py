"""Loading subjects, and surviving whatever they do."""

import functools
import shlex
import sys
import venv
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from audit_support import QUICK, double_integrator, is_alive, write_subject

import kmverify
from kmverify import InputError, Problem
from kmverify.subjects import loading
from kmverify.subjects.workers import Workers

# What the subject does on a request, with the outcome and the words that must follow.
MISCHIEF = [
    ("print('{\"id\": 2, \"gain\": [[0, 0]]}'); os.write(1, b'\\xff' * 10**6)", "pass", ""),
    ("sys.stdin.read()", "pass", ""),
    ("K = K[0].tolist()", "pass", ""),
    ("A[:] = 7", "pass", ""),
    ("warnings.warn('careful')", "pass", ""),
    ("import logging; logging.warning('logged')", "pass", ""),
    ("warnings.warn('old', DeprecationWarning)", "pass", ""),
    ("raise ValueError('no')", "refused", "ValueError: no"),
    ("raise NotImplementedError", "refused", "NotImplementedError"),
    ("raise ValueError('cannot broadcast this shape')", "refused", "shape"),
    ("np.linalg.inv(A)", "refused", "Singular"),
    ("B @ B", "crashed", "core dimension"),
    ("np.vstack([A, B])", "crashed", "(subject.py, line"),
    ("np.linalg.inv(B)", "crashed", "square"),
    ("A.reshape(3)", "crashed", "reshape"),
    ("a, b, c = poles", "crashed", "unpack"),
    ("[][0]", "crashed", "IndexError: list index out of range (subject.py, line"),
    ("sys.exit(0)", "crashed", "exited with code 0"),
    ("os.kill(os.getpid(), 9)", "crashed", "SIGKILL"),
    ("K = None", "crashed", "NoneType"),
    ("K = '__import__(\"os\")'", "crashed", "is not a number"),
    ("K = np.eye(3)", "crashed", "must be 1×2"),
    ("K = K, A", "crashed", "tuple"),
    ("K = K * np.nan", "fail", "not finite"),
    ("K = K + 1e-20j", "fail", "not real"),
    ("K = K * 1e300", "fail", "miss"),
    ("pass", "pass", ""),
]


def test_mischief_costs_one_case(tmp_path):
    branches = "".join(
        f"    if poles[0] == {-100 - k}:\n        {code}\n" for k, (code, *_) in enumerate(MISCHIEF)
    )
    body = f"def place(A, B, poles):\n    K = ackermann(A, B, poles)\n{branches}    return K"
    subject = loading.load(write_subject(tmp_path, body), "A-BK")
    problems = [double_integrator(-100 - k) for k in range(len(MISCHIEF))]
    with Workers(1, timeout=120) as workers:
        trials = [trial for _, trial in workers.trials(subject, problems)]
    for trial, (code, outcome, words) in zip(trials, MISCHIEF, strict=True):
        assert trial.outcome == outcome and words in trial.message, code
    assert [trial.warning for trial in trials if trial.warning] == ["careful", "logged"]
    assert [k for k, trial in enumerate(trials) if trial.answer.mutated] == [3]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a daemon be adopted")
@pytest.mark.parametrize(
    ("end", "outcome"), [("time.sleep(600)", "timeout"), ("os._exit(1)", "crashed")]
)
def test_no_process_is_left_behind(tmp_path, end, outcome):
    body = f"""
def place(A, B, poles):
    if poles[0] == -1:
        daemon = "setsid sleep 600 & echo $! $PPID > {tmp_path}/pids"
        subprocess.run(daemon, shell=True)
        {end}
    return ackermann(A, B, poles)
"""
    subject = loading.load(write_subject(tmp_path, body), "A-BK")
    with Workers(1, timeout=3) as workers:
        trials = dict(workers.trials(subject, map(double_integrator, (-1, -2))))
        pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
        assert len(pids) == 2 and not any(map(is_alive, pids))
    assert (trials[0].outcome, trials[1].outcome) == (outcome, "pass")


def test_a_subject_is_judged_on_the_floats_that_it_received():
    def exact(A, B, poles):
        return [[Fraction(poles[0]) - Fraction(A[0, 0])]]

    exact.convention = "A+BF"
    result = kmverify.audit(exact, cases=[Problem("1/3", 1, "-0.1")], tol=0, workers=1)
    assert result.counts["pass"] == 1


def test_blocks_go_to_a_function_that_has_the_parameter():
    def echo(A, B, poles, blocks, prefix):
        raise ValueError(f"{prefix} {A.dtype} {poles.dtype} {blocks}")

    problems = [
        Problem(np.eye(2), np.eye(2), [-1, -1], {-1: [2]}),
        Problem(np.eye(2), np.eye(2), [1j, -1j]),
    ]
    with Workers(1) as workers:
        subject = loading.load(functools.partial(echo, prefix="got"), "A-BK")
        said = [trial.message for _, trial in workers.trials(subject, problems)]
    assert said == [
        "ValueError: got float64 float64 {-1.0: [2]}",
        "ValueError: got float64 complex128 None",
    ]


def test_the_time_domain_goes_to_a_function_that_has_the_parameter():
    def echo(A, B, poles, time, dtime, alpha="its own"):
        raise ValueError(f"{time} {dtime} {alpha}")

    problems = [Problem(0, 1, -0.5), Problem(0, 1, -0.5, time="discrete"), Problem(0, 1, 0.5)]
    with Workers(1) as workers:
        said = [trial.message for _, trial in workers.trials(loading.load(echo, "A-BK"), problems)]
    assert (
        said == ["ValueError: continuous False its own"] + ["ValueError: discrete True its own"] * 2
    )


def test_a_module_in_the_current_folder_declares_its_own_contract(tmp_path, monkeypatch):
    body = "place = ackermann\nplace.convention, place.limits = 'A-BK', ['one-input']"
    write_subject(tmp_path, body, "mine.py")
    monkeypatch.chdir(tmp_path)
    cases = [double_integrator(-1), Problem(0, [[1, 1]], -1)]
    (subject,) = kmverify.audit("mine:place", cases=cases, workers=1).subjects
    assert (subject.counts["pass"], subject.skipped, subject.limits) == (1, 1, ("one-input",))
    with pytest.raises(InputError, match="declares the convention A-BK"):
        kmverify.audit("mine:place", convention="A+BF", workers=1)


def test_a_function_in_an_environment_that_has_only_numpy(tmp_path, monkeypatch):
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    for part in Path(np.__file__).parent.parent.glob("numpy*"):
        (packages / part.name).symlink_to(part)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    body = """
import importlib.util, fractions
assert not any(map(importlib.util.find_spec, ["kmverify", "kmoracle", "scipy", "workers"]))
def place(A, B, poles):
    K = ackermann(A, B, poles)
    return [K, K + 0j, [fractions.Fraction(x) for x in K[0]], K * np.nan, None][int(-poles[0]) - 1]
"""
    subject, cases = write_subject(tmp_path, body), [double_integrator(-k) for k in range(1, 6)]
    result = kmverify.audit(subject, python=tmp_path / "env", cases=cases, shrink=0, **QUICK)
    assert result.counts["pass"] == 3
    assert {finding.kind for finding in result.findings} == {"not-finite", "not-a-gain"}
    with pytest.raises(InputError, match="No module named 'scipy'"):
        kmverify.audit("scipy-yt", python=tmp_path / "env/bin/python", workers=1)


def test_an_external_command_in_another_language(tmp_path):
    script = tmp_path / "one state.sh"
    script.write_text(
        """echo 'Welcome!'
        echo '{"kmverify": 1, "name": "shell", "version": "0.1", "convention": "A+BF"}'
        read request; echo '{"id": 99, "gain": [[0]]}'; echo '{"id": 1, "gain": [["-1/3"]]}'
        read request; echo '{"id": 2, "gain": [[1]], "warning": "unsure"}'
        read request; echo '{"id": 3, "refused": "no"}'
        read request; echo '{"id": 4}'
        """
    )
    command, cases = f"exec:sh {shlex.quote(str(script))}", [Problem(0, 3, -1)] * 4
    result = kmverify.audit(command, cases=cases, tol=0, shrink=0, workers=1)
    assert {key for key, count in result.counts.items() if count == 1} == {
        "pass",
        "fail",
        "refused",
        "crashed",
    }
    assert (result.subjects[0].name, result.subjects[0].version) == ("shell", "0.1")
    assert (result.findings[0].warning, result.findings[0].silent) == ("unsure", False)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "has no attribute 'place'"),
        ("place = 3", "not a function"),
        ("def place(A, B): pass", r"f\(A, B, poles\)"),
        ("import no_such_module", "No module named"),
        ("print('goodbye', flush=True); os._exit(5)", "code 5.*goodbye"),
        ("place = ackermann\nplace.limits = ['small']", "'small' is not a limit"),
    ],
)
def test_a_subject_that_does_not_load_is_bad_input(tmp_path, body, words):
    with pytest.raises(InputError, match=words):
        kmverify.audit(write_subject(tmp_path, body), **QUICK)


def test_the_convention_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match="state the sign convention"):
        kmverify.audit(write_subject(tmp_path), workers=1)


def test_an_audit_that_judges_nothing_does_not_pass(tmp_path):
    subject = write_subject(tmp_path, "def place(A, B, poles): raise ValueError('never')")
    refusing = kmverify.audit(subject, examples=4, shrink=0, **QUICK)
    assert refusing.counts["refused"] and refusing.exit_code == 4
    limited = kmverify.audit(subject, examples=4, **QUICK | {"limits": ["max-states=0"]})
    assert limited.subjects[0].skipped == 4 and limited.exit_code == 4


def test_a_miss_is_a_finding_only_where_some_float64_gain_lands():
    from kmverify.cases.catalogue import family

    def rounded_once(A, B, poles):
        """For A = diag(a) and B = ones, the exact gain is k_i = p(a_i) / ∏(a_i - a_j)."""
        a, p = [Fraction(x) for x in np.diag(A)], [Fraction(x) for x in poles]
        K = [np.prod([x - z for z in p]) / np.prod([x - y for y in a if y != x]) for x in a]
        return np.nextafter([float(k) for k in K], np.inf)

    # At size 10 the exact gain is a float64. At size 30 it is not, and nothing lands.
    cases = [family("diagonal")(10), family("diagonal")(30)]
    result = kmverify.audit(rounded_once, convention="A-BK", cases=cases, shrink=0, workers=1)
    (finding,) = result.findings
    assert result.counts["ill-conditioned"] == 2 and result.exit_code == 0
    assert (finding.kind, finding.count, finding.problem.n) == ("avoidable-miss", 1, 10)
    assert finding.silent and not finding.fault
    assert kmverify.verify(finding.problem, F=finding.problem.about["audit"]["landing_F"])


def test_an_error_in_the_oracle_costs_one_case_and_passes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("kmverify.subjects.trial.verify", lambda problem: 1 / 0)
    result = kmverify.audit(
        write_subject(tmp_path), cases=[double_integrator(-1)], shrink=0, **QUICK
    )
    (finding,) = result.findings
    assert (result.exit_code, finding.kind) == (4, "undecided")
    assert "internal error" in finding.message


def test_a_routine_that_declares_alpha_must_leave_the_kept_modes(tmp_path):
    body = """
def place(A, B, poles, alpha):
    return ackermann(A, B, [*poles, *(z - SHIFT for z in np.linalg.eigvals(A) if z < alpha)])
place.partial = True
"""
    options = {
        "cases": [Problem(np.diag([-3, 1]), [1, 1], [-2], keep="stable")],
        "shrink": 0,
        **QUICK,
    }
    assert (
        kmverify.audit(write_subject(tmp_path, body + "SHIFT = 0"), **options).counts["pass"] == 1
    )
    (moved,) = kmverify.audit(write_subject(tmp_path, body + "SHIFT = 0.5"), **options).findings
    assert moved.kind == "wrong-poles" and "kept-modes" in moved.classes and "alpha=0" in moved.test
    assert kmverify.audit(write_subject(tmp_path), **options).subjects[0].skipped == 1


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"poles": [-1], "E": 2}, "descriptor"),
        ({"poles": [-1], "C": 1, "output": True}, "output feedback"),
        ({"region": "stable"}, "a region"),
        ({"poles": [-1], "keep": {"damping": 0.5}}, "one bound"),
        ({"poles": [-1], "keep": "stable"}, "leaves 0"),
    ],
)
def test_a_case_that_no_subject_can_be_given(parts, words):
    with pytest.raises(InputError, match=f"case 0.*{words}"):
        kmverify.audit("kmverify", cases=[Problem(-1, 1, **parts)])
