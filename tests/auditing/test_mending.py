"""From a finding to its cure: what is suggested is red with the bug, and green without it."""

import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from audit_support import QUICK, QUICK_FLAGS, double_integrator, write_subject

import kmverify
from kmverify import Problem
from kmverify.cli import main

UNREACHABLE = Problem(np.diag([1, 2]), [1, 0], [-1, -2])
BUGS = {
    "wrong-poles": ("return 1.001 * ackermann(A, B, poles)", double_integrator(-1)),
    "not-real": ("return ackermann(A, B, poles) + 1e-20j", double_integrator(-1)),
    "exception": ("return B @ B", UNREACHABLE),
    "answered-impossible": ("return B.T", UNREACHABLE),
    "needless-refusal": ("raise ValueError('no')", double_integrator(-1)),
    "mutates-arguments": ("K = ackermann(A, B, poles); A += 1; return K", double_integrator(-1)),
}


def passes(test_file):
    (test,) = [f for name, f in runpy.run_path(str(test_file)).items() if name.startswith("test_")]
    try:
        test()
    except (Exception, pytest.fail.Exception):
        return False
    return True


@pytest.mark.parametrize("kind", BUGS)
def test_the_command_and_the_standalone_test(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    bug, case = BUGS[kind]
    subject = write_subject(tmp_path, f"def place(A, B, poles): {bug}")
    (finding,) = kmverify.audit(
        subject, cases=[case], out="kmverify-audit", shrink=0, **QUICK
    ).findings
    again = [*shlex.split(finding.rerun)[1:], "--workers", "1", "--shrink", "0"]
    assert finding.kind == kind and "kmverify" not in finding.test
    assert (main(again), passes(finding.file.with_suffix(".py"))) == (1, False)
    write_subject(tmp_path)
    assert (main(again), passes(finding.file.with_suffix(".py"))) == (0, True)


def test_a_standalone_test_of_jordan_blocks(tmp_path):
    options = QUICK | {"limits": []}
    case = Problem(np.zeros((2, 2)), np.eye(2), [-1, -1], {-1: [2]})
    subject = write_subject(tmp_path, "def place(A, B, poles, blocks): return np.eye(2)")
    (finding,) = kmverify.audit(subject, cases=[case], out=tmp_path, shrink=0, **options).findings
    assert finding.kind == "wrong-blocks" and not passes(finding.file.with_suffix(".py"))
    write_subject(tmp_path, "def place(A, B, poles, blocks): return [[1, 3], [0, 1]]")
    assert passes(finding.file.with_suffix(".py"))


def test_a_wrong_convention_is_named_and_no_baseline_accepts_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subject = write_subject(tmp_path, "place = lambda *request: -ackermann(*request)")
    flags = shlex.split("--examples 10 --workers 1 --baseline b.json --update-baseline")
    assert main(["audit", subject, *QUICK_FLAGS, *flags]) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert "is A+BF and not A-BK. Give --convention A+BF" in text and not Path("b.json").exists()


def test_a_forbidden_weakness_fails_unless_the_baseline_has_it(tmp_path):
    subject = write_subject(tmp_path, f"def place(A, B, poles): {BUGS['mutates-arguments'][0]}")
    options = {"examples": 1, "shrink": 0, **QUICK}
    assert kmverify.audit(subject, fail_on="huge-gain", **options)
    strict = kmverify.audit(subject, fail_on="weakness", **options)
    assert strict.exit_code == 1 and strict.findings[0].fault and "<failure" in strict.to_junit()
    options |= {"fail_on": "mutates-arguments", "baseline": tmp_path / "b.json"}
    written = kmverify.audit(subject, update_baseline=True, **options)
    assert written and "accepts 1 fault:\n  mutates-arguments, 1 case" in str(written)


def test_a_refusal_mends_a_solvable_case_only_if_the_command_allows_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    subject = write_subject(tmp_path, "def place(A, B, poles): return B.T")
    options = {"cases": [double_integrator(-1)], "out": "o", "shrink": False, **QUICK}
    (finding,) = kmverify.audit(subject, **options).findings
    write_subject(tmp_path, "def place(A, B, poles): raise ValueError('beyond me')")
    again = [*shlex.split(finding.rerun)[1:], "--workers", "1", "--shrink", "0"]
    assert main(again) == 0
    assert main([word for word in again if word != "--may-refuse"]) == 4


def test_a_parameter_that_only_shares_the_name_of_the_time_domain_is_left_alone(tmp_path):
    body = "place = lambda A, B, p, time=4.0, dtime=0.25: time * dtime * ackermann(A, B, p)"
    assert kmverify.audit(write_subject(tmp_path, body), cases=[double_integrator(-1)], **QUICK)
