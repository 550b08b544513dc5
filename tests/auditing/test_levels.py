"""The core beside the hard cases: which are tried, what is said of them, and what is stored."""

import json
import runpy
import shlex
from functools import partial
from pathlib import Path

import in_process
import numpy as np
import pytest
import rewrites
from audit_support import QUICK, write_subject

import kmverify
from kmverify import Problem
from kmverify.auditing import baseline, plan
from kmverify.cases import seeded, vectors
from kmverify.cli import main

FORMATS = Path(__file__).parents[1] / "formats"
CORE = vectors.core_size()


def levels_of(chosen):
    return ["core" if index in chosen.core else "hard" for index in chosen.indices]


def test_the_order_of_the_cases():
    default = plan.make(None, None, None, None, None)
    assert levels_of(default) == ["hard"] * 100 + ["core"] * CORE and default.probes
    short = plan.make(None, 100, None, None, None)
    assert levels_of(short) == ["hard"] * 100 and not short.probes
    longer = plan.make(3, 101 + CORE, None, None, None)
    assert longer.order(100 + CORE).case().problem == seeded.make(3, 100).problem and longer.probes
    assert levels_of(plan.make(None, 150, None, None, None, "hard")) == ["hard"] * 150
    assert levels_of(plan.make(None, 9999, None, None, None, "core")) == ["core"] * CORE


@pytest.mark.parametrize("stored", [100, 130])
def test_an_older_baseline_keeps_its_cases_and_gains_the_core_in_an_update(tmp_path, stored):
    request = {"A": [[0]], "B": [[1]], "poles": [-1]}
    cases = [{"case": k, "outcome": "pass", "problem": request} for k in range(stored)]
    heading = {"kind": "baseline", "format": 2, "seed": 0, "examples": stored}
    (tmp_path / "b.json").write_text(json.dumps(heading | {"cases": cases}))
    known = baseline.load(tmp_path / "b.json")
    as_it_was = plan.make(None, None, None, None, known)
    assert list(as_it_was.indices) == list(range(stored)) and not as_it_was.probes
    assert levels_of(plan.make(None, 1000, None, None, known)) == ["hard"] * 1000
    updated = plan.make(None, None, None, None, known, updating=True)
    assert levels_of(updated) == ["hard"] * stored + ["core"] * CORE and updated.probes
    assert updated.order(stored - 1).case().problem == Problem(**request)


def test_keys_that_format_3_took_stay_the_users_own(tmp_path):
    data = json.loads((FORMATS / "baseline_2.json").read_text())
    own = {"level": "core", "unsteady": "on ARM", "conduct": 3}
    data |= {"levels": 2, "probes": "ours"}
    data["cases"][0] |= own
    (tmp_path / "b.json").write_text(json.dumps(data))
    options = {"baseline": tmp_path / "b.json", "update_baseline": True, "examples": 1}
    assert kmverify.audit(write_subject(tmp_path), shrink=0, **options, **QUICK)
    saved = json.loads((tmp_path / "b.json").read_text())
    assert (saved["format"], saved["about_levels"], saved["about_probes"]) == (3, 2, "ours")
    assert {key: saved["cases"][0][f"about_{key}"] for key in own} == own
    assert [case.get("rules") for case in saved["cases"]] == [None] + [2] * 7


def test_a_stored_baseline_of_format_3_opens():
    stored = baseline.load(FORMATS / "baseline_3.json")
    assert [entry.case.level for entry in stored.entries.values()] == ["core"] * 6
    assert stored.probes["core-whole-numbers-01 as list"] == "error"
    assert kmverify.audit("scipy-yt", baseline=FORMATS / "baseline_3.json", workers=1)


def test_the_summary_leads_with_the_core_and_says_why_cases_were_skipped():
    sound = partial(in_process.call, rewrites.ackermann)
    text = str(in_process.audit(sound, ["max-states=1", "one-input"], levels="core"))
    one_state = [v for v in vectors.of_level("core") if np.shape(v["B"]) == (1, 1)]
    assert (
        text.split("\n")[1] == f"Core: it passes all {len(one_state)} core cases within its limits."
    )
    kept = Problem(np.diag([-3, 1]), [1, 1], [-2], keep="stable")
    result = in_process.audit(sound, cases=[kept, Problem(0, 1, -1)])
    for text in (str(result), result.to_html()):
        assert "1 case of partial placement, which it does not offer" in text
        assert "limits" not in text and "Core" not in text


def test_the_contract_through_a_real_process_and_back_to_green(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    careless = "place = lambda A, B, poles: ackermann(A, B, poles)[0].astype(A.dtype)"
    careful = """
def place(A, B, poles):
    A, B, poles = np.array(A, float), np.array(B, float), np.asarray_chkfinite(poles)
    return ackermann(A, B, poles)
"""
    options = {"levels": ["core", "contract"], "examples": 3, "out": "o", **QUICK}
    result = kmverify.audit(write_subject(tmp_path, careless), **options)
    found = {finding.kind: finding for finding in result.findings}
    assert result and set(found) - {"crashes-on-invalid"} == {
        "gain-shape",
        "integer-input",
        "list-input",
        "accepts-invalid",
    }
    assert sum(result.counts.values()) == 3 and "Contract: it handles" in str(result)
    assert "The request" in result.to_html()

    again = [*shlex.split(found["gain-shape"].rerun)[1:], "--workers", "1"]
    standalone = str(found["gain-shape"].file.with_suffix(".py"))
    assert main(again) == 1
    with pytest.raises(AssertionError):
        runpy.run_path(standalone)["test_gain_shape"]()
    write_subject(tmp_path, careful)
    runpy.run_path(standalone)["test_gain_shape"]()
    assert main([*shlex.split(found["integer-input"].rerun)[1:], "--workers", "1"]) == 0


def answer_exported(folder, routine):
    """As a driver on another machine would."""
    heading, *requests = map(json.loads, (folder / "cases.jsonl").read_text().splitlines())
    lines = [{"kmverify": 1, "convention": "A-BK", "cases": heading}]
    lines += [in_process.call(routine, request) | {"request": request} for request in requests]
    (folder / "a.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return folder / "a.jsonl"


@pytest.mark.parametrize("exported", [False, True])
def test_renumbered_copies_decide_what_counts(tmp_path, exported):
    first = seeded.make(0, 0).problem

    def unlucky(A, B, poles):
        return rewrites.ackermann(A, B, poles) * (1.01 if np.array_equal(A, first.A) else 1)

    def broken(A, B, poles):
        return rewrites.ackermann(A, B, poles) * 1.01

    def run(routine, **options):
        if exported:
            return kmverify.audit(
                answer_exported(tmp_path, routine), compare=0, workers=1, **options
            )
        return in_process.audit(partial(in_process.call, routine), examples=1, **options)

    assert main(["audit", "--export", str(tmp_path / "cases.jsonl"), "--examples", "1"]) == 0
    steady, unsteady = tmp_path / "steady.json", tmp_path / "unsteady.json"
    assert run(rewrites.ackermann, baseline=steady, update_baseline=True)
    by_luck = run(unlucky, baseline=steady)
    assert by_luck and by_luck.counts["fail"] == 1
    assert run(broken, baseline=steady).exit_code == 1
    assert run(unlucky, baseline=unsteady, update_baseline=True)
    assert json.loads(unsteady.read_text())["cases"][0]["unsteady"]


def shrunk(routine, problem):
    answer = partial(in_process.call, routine)
    (finding,) = in_process.audit(answer, cases=[problem], shrink=600).findings
    return finding


def test_a_reproducer_does_not_shrink_into_another_fault():
    problem = Problem(np.eye(4, k=1), [0, 0, 0, 1], [-1 + 1j, -1 - 1j, -2, -3])

    def two_errors(A, B, poles):
        if len(A) < 3:
            raise KeyError(len(A))
        return [][len(A)]

    def two_wrong_gains(A, B, poles):
        wrong = len(A) == 1 or np.iscomplexobj(poles)
        return rewrites.ackermann(A, B, poles) * (1.01 if wrong else 1)

    crash = shrunk(two_errors, problem)
    assert crash.problem.n == 3 and "IndexError" in crash.message
    miss = shrunk(two_wrong_gains, problem)
    assert miss.problem.n == 2 and miss.classes == ("complex",)
