"""The real SciPy, python-control, Octave and Scilab.

No test needs a peer to keep a bug. Whatever misses the audit reports in the installed version are
confirmed in mpmath, and tests/auditing plants the faults that it must find.
"""

import json
import random
import shlex
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
from audit_support import require_octave
from scipy.optimize import linear_sum_assignment

import kmverify
from kmverify.cases.catalogue import family
from kmverify.cases.recipes import RECIPES
from kmverify.cli import main
from kmverify.subjects import loading
from kmverify.subjects.workers import Workers

MISSES = ("wrong-poles", "unstable", "entrywise", "answered-impossible", "avoidable-miss")


def audit(subject, examples, **options):
    return kmverify.audit(subject, examples=examples, workers=1, timeout=120, compare=0, **options)


def worst_miss(problem):
    """The farthest that a requested pole is from the eigenvalue matched to it, over its size."""
    with mpmath.workdps(80):
        A, B, F = (mpmath.matrix(np.array(M, float)) for M in (problem.A, problem.B, problem.F))
        achieved = mpmath.eig(A + B * F, right=False) if problem.n > 1 else list(A + B * F)
    poles = np.array([complex(z) for z in problem.poles])[:, None]
    distances = abs(np.array(achieved, complex) - poles) / np.where(poles == 0, 1, abs(poles))
    return distances[linear_sum_assignment(distances)].max()


def check_that_it_works_and_is_blamed_justly(result, passes):
    assert result.counts["pass"] >= passes
    assert result.counts["crashed"] == result.counts["timeout"] == 0
    for finding in result.findings:
        if finding.kind in MISSES:
            assert worst_miss(finding.problem) > 1e-9, finding.source


def test_scipy_yt():
    result = audit("scipy-yt", 20, shrink=0)
    check_that_it_works_and_is_blamed_justly(result, passes=8)
    # What SciPy documents that it does not take is not held against it.
    assert result.subjects[0].skipped and "above-rank" not in result.subjects[0].classes


@pytest.mark.parametrize("subject", ["scipy-knv0", "control-place"])
def test_the_other_ways_into_scipy(subject):
    result = audit(subject, 7, shrink=0)
    check_that_it_works_and_is_blamed_justly(result, passes=2)
    assert ("complex" in result.subjects[0].classes) == (subject == "control-place")


def test_control_varga():
    result = audit("control-varga", 20, shrink=0)
    check_that_it_works_and_is_blamed_justly(result, passes=10)
    assert "slycot" in result.subjects[0].version


def test_place_varga_takes_conjugates_that_are_put_in_order():
    cases = [family("conjugates-apart")(4)]
    result = audit("control-varga", 1, cases=cases, limits=["adjacent-conjugates"])
    assert result.counts["pass"] == 1


def test_scilab():
    shutil.which("scilab-cli") or pytest.skip("Scilab is not installed")
    unreachable = kmverify.Problem(np.diag([1, 2]), [1, 0], [-1, -2])
    cases = [family("conjugates-apart")(4), family("dense-plant")(6), unreachable]
    result = audit("scilab", 3, cases=cases)
    assert (result.counts["pass"], result.counts["refused"], result.exit_code) == (2, 1, 0)
    assert result.subjects[0].version.startswith("Scilab ")


def test_control_acker():
    check_that_it_works_and_is_blamed_justly(audit("control-acker", 20, shrink=0), passes=4)


def test_octave():
    require_octave()
    result = audit("octave", 20, shrink=0)
    check_that_it_works_and_is_blamed_justly(result, passes=15)
    # Its place says in its second output that a mode was out of reach, which counts as a warning.
    impossible = [f for f in result.findings if f.kind == "answered-impossible"]
    assert not any(finding.silent for finding in impossible)


def octave(folder, code):
    command = ["octave-cli", "--quiet", "--norc", "--eval", code]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def test_exported_cases_answered_in_octave(tmp_path):
    require_octave()
    assert main(["audit", "--export", str(tmp_path / "cases.jsonl"), "--examples", "12"]) == 0
    octave(tmp_path, "pkg load control; kmverify_driver(@place, 'A-BK', 'cases.jsonl', 'a.jsonl')")
    through_files, live = kmverify.audit(tmp_path / "a.jsonl"), audit("octave", 12, shrink=0)
    assert through_files.counts == live.counts and live.counts["pass"] >= 1


def test_the_driver_loses_no_digit_and_tells_refusals_from_crashes(tmp_path):
    require_octave()
    rng = np.random.default_rng(0)
    B = rng.standard_normal((6, 5)) * 10.0 ** rng.integers(-200, 200, (6, 5))
    flags = []
    for k in range(1, 7):
        kmverify.save(kmverify.Problem(k * np.eye(6), B, [-1] * 6), tmp_path / f"{k}.json")
        flags += ["--case", str(tmp_path / f"{k}.json")]
    (tmp_path / "odd.m").write_text(
        """function K = odd(A, B, poles)
          K = B.';
          switch A(1)
            case 2, error('no "thanks" \\\\ %s', char(10));
            case 3, K = no_such_function();
            case 4, K = 'text';
            case 5, K(1) = NaN; K(2) = -Inf; warning('beware');
            case 6, K(1) = 1 - 2i;
          end
        end"""
    )
    assert main(["audit", "--export", str(tmp_path / "cases.jsonl"), *flags]) == 0
    octave(tmp_path, "kmverify_driver(@odd, 'A+BF', 'cases.jsonl', 'a.jsonl')")
    _, *answers = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    assert answers[0]["gain"] == B.T.tolist()
    assert answers[1]["refused"].startswith('no "thanks" \\')
    assert "no_such_function" in answers[2]["error"] and "char" in answers[3]["malformed"]
    assert [row[0] for row in answers[4]["gain"][:2]] == ["nan", "-Inf"]
    assert answers[4]["warning"] == "beware" and "warning" not in answers[5]
    assert answers[5]["gain"][0][0] == "1-2j"


OCTAVE_ERRORS = {
    "if rows(A) > 0, K = [A; ones(1, 5)]; else, error('unreachable'); end": "crashed",
    "if rows(A) < 0, K = [A; ones(1, 5)]; else, error('unreachable'); end": "refused",
    "K = reshape(A, 3, 3);": "crashed",
    "K = unparsable();": "crashed",
    "K = {A} + 1;": "crashed",
    "K = repmat(A, [1 2], [3 4; 5 6], 7);": "crashed",
    "assert(false, 'no');": "refused",
    "K = chol(-A);": "refused",
    "K = place(A, B, 1i);": "refused",  # from compiled code
}


def test_an_error_of_the_language_is_no_refusal(tmp_path):
    require_octave()
    branches = "".join(f"case {k}, {code}\n" for k, code in enumerate(OCTAVE_ERRORS, 1))
    (tmp_path / "odd.m").write_text(f"function K = odd(A, B, p)\nswitch A\n{branches}end\nend")
    (tmp_path / "unparsable.m").write_text("function K = unparsable()\nK = (1 +;\nend")
    start = "pkg load control; kmverify_driver(@odd, 'A-BK', '-', '-')"
    words = ["octave-cli", "--quiet", "--path", str(tmp_path), "--path", str(loading.ASSETS)]
    subject = loading.load("exec:" + shlex.join([*words, "--eval", start]))
    problems = [kmverify.Problem(k + 1, 1, -1) for k in range(len(OCTAVE_ERRORS))]
    with Workers(1, timeout=120) as workers:
        outcomes = [trial.outcome for _, trial in workers.trials(subject, problems)]
    assert dict(zip(OCTAVE_ERRORS, outcomes, strict=True)) == OCTAVE_ERRORS


@pytest.mark.parametrize("subject", ["control-varga", "octave", "kmverify"])
def test_partial_placement_and_discrete_time(subject):
    if subject == "octave":
        require_octave()
    recipes = [r for r in RECIPES if "kept" in r.name or r.name == "left-of-the-origin"]
    cases = [recipe.make(random.Random(n), n) for recipe in recipes for n in (2, 5)]
    assert audit(subject, 6, cases=cases).counts["pass"] == 6
