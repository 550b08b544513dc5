"""Baselines, and the conformance suite that pytest users get."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from audit_support import ACKERMANN, QUICK, write_subject

import kmverify
from kmverify import InputError

# Of the first 6 cases, case 3 is the unreachable one.
ANSWERS_ANYWAY = """
def place(A, B, poles):
    try:
        return ackermann(A, B, poles) * FACTOR
    except ValueError:
        return 0 * B.T
"""


def run(folder, body, **options):
    subject = write_subject(folder, body)
    return kmverify.audit(subject, baseline=folder / "b.json", shrink=0, **QUICK, **options)


def test_the_life_of_a_baseline(tmp_path):
    path = tmp_path / "b.json"
    with pytest.raises(InputError, match="--update-baseline"):
        run(tmp_path, "place = ackermann")
    first = run(tmp_path, ANSWERS_ANYWAY + "FACTOR = 1", update_baseline=True, examples=6, seed=2)
    assert first.exit_code == 0 and first.counts["fail"] == 1 and first.findings[0].known

    # The seed and the number of cases now come from the file.
    drift = run(tmp_path, ANSWERS_ANYWAY + "FACTOR = 1 + 1e-9", out=tmp_path / "out")
    (subject,) = drift.subjects
    assert (drift.seed, drift.examples, drift.exit_code, drift.counts["fail"]) == (2, 6, 1, 1)
    assert 0 in [change.case for change in subject.lost]
    assert kmverify.verify(kmverify.load(subject.lost[0].file)).pole_error.lower > 1e-11

    wrong = run(tmp_path, ANSWERS_ANYWAY + "FACTOR = 2")
    assert wrong.exit_code == 1 and not wrong.findings[0].known and wrong.findings[-1].known

    mended = run(tmp_path, "place = ackermann")
    assert mended.exit_code == 0 and [change.case for change in mended.subjects[0].stale] == [3]

    data = json.loads(path.read_text())
    data["owner"], data["cases"][0]["note"] = "ours", "see the tracker"
    data["cases"][0]["problem"] = {"A": [[1]], "B": [[2]], "poles": [-3]}
    path.write_text(json.dumps(data))
    assert (
        not run(tmp_path, "place = ackermann", update_baseline=True, examples=4).subjects[0].stale
    )
    data = json.loads(path.read_text())
    assert (data["owner"], data["cases"][0]["note"]) == ("ours", "see the tracker")
    assert data["cases"][0]["problem"]["poles"] == [-3]  # the stored case was the one replayed
    assert (data["cases"][3]["outcome"], len(data["cases"])) == ("refused", 6)

    before = path.read_text()
    refusing = "def place(A, B, poles): raise ValueError"
    assert not run(tmp_path, refusing, update_baseline=True) and path.read_text() == before


# The first release wrote this file for the routine below. It passed case 1, which has the gain for
# six poles at -109 and not -100, and took the error in case 3 for a refusal.
FORMER = Path(__file__).parents[1] / "formats/baseline_1_former_rules.json"
AS_IT_WAS = """
def place(A, B, poles):
    if len(A) == 6:
        return np.poly([-109.0] * 6)[:0:-1]
    if len(A) == 4:
        return np.poly(poles)[:0:-1] * [1, 1, 1, 0]
    return B @ B if len(A) == 2 else (A - poles) / B
"""


def test_what_only_newer_rules_convict_is_rejudged(tmp_path):
    shutil.copy(FORMER, tmp_path / "b.json")
    result = run(tmp_path, AS_IT_WAS)
    (subject,) = result.to_dict()["subjects"]
    assert result and [change["case"] for change in subject["rejudged"]] == [1, 3]
    assert subject["faults"] == {"new": 0, "known": 1}
    for text in (str(result), result.to_html(), result.to_junit()):
        assert "case 1 (six integrators): was pass, and is fail by today" in text
    worse = run(tmp_path, AS_IT_WAS.replace("109", "300"))
    assert worse.exit_code == 1 and [change.case for change in worse.subjects[0].rejudged] == [3]

    # An update of some cases leaves the others under the rules that judged them.
    run(tmp_path, AS_IT_WAS, update_baseline=True, examples=2)
    assert json.loads((tmp_path / "b.json").read_text())["format"] == 3
    result = run(tmp_path, AS_IT_WAS)
    assert result and [change.case for change in result.subjects[0].rejudged] == [3]


# The second release wrote baseline_2_former_rules.json for this routine. It passed case 0, a gain
# for other poles of a plant sampled at 1 kHz, and failed case 1 for an error of 1e-7.
SAMPLED = """
def place(A, B, poles):
    if len(A) == 4:
        shifted = np.expm1([-2.5e-3, -2.5e-3, -3.5e-3, -3.5e-3])
        return ackermann(1e3 * (A - np.eye(4)), 1e3 * B, 1e3 * SPEED * shifted)
    return ackermann(A, B, poles + 1e-7 * (len(A) == 2))
"""


def test_the_new_rules_of_discrete_time_turn_no_baseline_red(tmp_path):
    shutil.copy(FORMER.with_name("baseline_2_former_rules.json"), tmp_path / "b.json")
    result = run(tmp_path, SAMPLED + "SPEED = 1", fail_on="weakness")
    assert result and [change.message for change in result.subjects[0].rejudged] == [
        "was pass, and is fail by today's rules",
        "was fail, and is pass by today's rules",
    ]
    assert run(tmp_path, SAMPLED + "SPEED = 3").exit_code == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "not valid JSON"),
        ('{"A": 1}', "not a baseline"),
        ('{"kind": "baseline", "format": 4}', "format 4"),
        ('{"kind": "baseline", "format": 1, "cases": [3]}', "must be an object"),
        ('{"kind": "baseline", "format": 1, "cases": [{"case": 4, "outcome": "ok"}]}', "case 4"),
    ],
)
def test_a_damaged_baseline_is_refused_and_not_overwritten(tmp_path, text, words):
    (tmp_path / "b.json").write_text(text)
    with pytest.raises(InputError, match=words):
        run(tmp_path, "place = ackermann", update_baseline=True)
    assert (tmp_path / "b.json").read_text() == text


def test_the_conformance_suite(tmp_path, monkeypatch):
    for name in ("CI", "BUILD_NUMBER"):  # with either, pytest's last lines repeat each failure
        monkeypatch.delenv(name, raising=False)

    def pytest_on(body, *flags):
        (tmp_path / "suite").mkdir(exist_ok=True)
        (tmp_path / "suite/test_mine.py").write_text(
            f"{ACKERMANN}{body}\nfrom kmverify.pytest_plugin import conformance\n"
            "test_place = conformance(place, convention='A-BK', limits=['one-input'], examples=6,\n"
            "                         baseline='b.json', shrink=0)\n"
        )
        command = [sys.executable, "-B", "-m", "pytest", "-q", "-rf", *flags]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    missing = pytest_on("place = ackermann")
    assert "1 failed" in missing.stdout and "there is no baseline" in missing.stdout
    # That run found the plugin by its entry point. The others start sooner without every plugin.
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_PLUGINS", "kmverify.pytest_plugin")
    known = pytest_on(ANSWERS_ANYWAY + "FACTOR = 1", "--kmverify-update-baseline")
    assert known.returncode == 0 and "xfailed" in known.stdout, known.stdout
    assert re.search(r"which accepts .*:\n(.*\n)*  answered-impossible, 1 case", known.stdout)
    wrong = "place = lambda *request: 2 * ackermann(*request)"
    broken = pytest_on(wrong, "--import-mode=importlib")
    assert "1 failed" in broken.stdout and len(broken.stdout.splitlines()) < 20, broken.stdout
    assert "case 3 (random: unreachable): was fail, and is now refused" in broken.stdout
    again = shlex.split(re.search("Run it again: pytest (.*)", broken.stdout)[1])
    assert (
        "FAILED suite/test_mine.py::test_place[one-input]"
        in pytest_on(wrong, *again, "-k", "one-input").stdout
    )
    assert pytest_on("place = ackermann", *again).returncode == 0
    shutil.copy(FORMER, tmp_path / "suite/b.json")
    upgraded = pytest_on(AS_IT_WAS, "--kmverify-examples=4")
    assert upgraded.returncode == 0 and "Rejudged" in upgraded.stdout


def test_the_plugin_imports_nothing_heavy():
    code = "import sys, kmverify.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "kmverify.pytest_plugin" in loaded.split()
    assert not {"numpy", "flint", "kmoracle", "kmverify.auditing"} & set(loaded.split())


def test_a_miss_that_only_the_entrywise_error_convicts_is_rejudged(tmp_path):
    """The first release excused this gain, which is off by 1e-6 in its smallest entry."""
    poles = [-1000, -2000, -3000, -4000]
    problem = {"A": np.eye(4, k=1).tolist(), "B": [[0], [0], [0], [1]], "poles": poles}
    case = {"case": 0, "outcome": "ill-conditioned", "warned": False, "problem": problem}
    own = {"quality": "poor", "best": 1, "rules": "ours", "mutated": "by hand"}
    heading = {"format": 1, "kind": "baseline", "seed": 0, "examples": 1, "aim": "speed"}
    (tmp_path / "b.json").write_text(json.dumps(heading | {"cases": [case | own]}))
    body = "place = lambda A, B, poles: np.poly(poles)[:0:-1] * [1, 1, 1, 1.000001]"
    result = run(tmp_path, body, examples=1)
    assert result and [(x.kind, x.rejudged) for x in result.findings] == [("entrywise", True)]
    assert run(tmp_path, body.replace("1.000001", "2"), examples=1).exit_code == 1

    run(tmp_path, body, examples=1, update_baseline=True)
    saved = json.loads((tmp_path / "b.json").read_text())
    assert saved["about_aim"] == "speed"
    assert {key: saved["cases"][0][f"about_{key}"] for key in own} == own
