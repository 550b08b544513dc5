"""Which changes against a baseline count, and which are put down to rounding."""

import json
from dataclasses import replace

import pytest

from kmverify import Problem
from kmverify.auditing import baseline
from kmverify.auditing.case_record import Record, fingerprint
from kmverify.auditing.comparison import Comparison

REQUEST = {"A": [[0]], "B": [[1]], "poles": [-1]}
PASSING = Record(0, "", (), "pass", None, "", None, False, 1e-15, 1, 0, REQUEST)
PASSING = replace(PASSING, fingerprint=fingerprint(Problem(**REQUEST)))
WRONG = {"outcome": "fail", "kind": "wrong-poles", "error": 1.0}
NEAR_MISS = WRONG | {"error": 3e-6}
WARNED_FAIL = {"outcome": "fail", "warning": "hm"}
CHOICE = {"quality": {"condition": 1, "gain": 1, "departure": 1}}


def stored(folder, records, copies=None, version=3):
    path = folder / "b.json"
    heading = {"seed": 0, "examples": len(records), "tol": None}
    baseline.save(path, heading, records, None, {}, copies or {}, [])
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": version}))
    return baseline.load(path)


def status(known, record, copies=()):
    return Comparison(known, (), [record], {0: copies}).of_case(record).status


def results(*changes):
    return [replace(PASSING, **change).result for change in changes]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ({}, {"error": 1e-12}, ""),
        ({}, {"error": 1e-9}, "lost"),
        ({"error": 0.0, "order": 2}, {"error": 1e-7, "order": 2}, ""),
        ({"error": 1e-8, "order": 2}, {"error": 1e-4, "order": 2}, "lost"),
        ({"error": 9e-7}, {"outcome": "ill-conditioned", "error": 2e-6}, ""),
        ({}, {"outcome": "ill-conditioned", "error": 2e-6}, "lost"),
        ({}, {"outcome": "refused", "error": None}, "lost"),
        ({}, {"outcome": None, "error": None}, "stale"),
        ({"outcome": "ill-conditioned"}, WRONG, "new"),
        ({"outcome": "ill-conditioned"}, {"outcome": "fail", "kind": "entrywise"}, "known"),
        ({"outcome": "ill-conditioned"}, WRONG | {"kind": "entrywise"}, "new"),
        ({}, {"outcome": "fail", "kind": "wrong-blocks"}, "new"),
        ({"outcome": "fail"}, {"outcome": "crashed"}, "new"),
        ({"outcome": "fail"}, WARNED_FAIL, "known"),
        (WARNED_FAIL, {"outcome": "fail"}, "new"),
        ({"outcome": "timeout"}, {}, "stale"),
        ({"outcome": "fail"}, {"outcome": "fail", "fingerprint": "another"}, "new"),
    ],
)
def test_one_case_whose_copies_agree(tmp_path, version, before, after, expected):
    known = stored(tmp_path, [replace(PASSING, **before)], version=version)
    assert status(known, replace(PASSING, **after), results(*[after] * 8)) == expected


def test_a_case_whose_copies_disagreed_never_counts(tmp_path):
    known = stored(tmp_path, [PASSING], {0: results({}, NEAR_MISS, {})})
    assert status(known, replace(PASSING, **WRONG), results(*[WRONG] * 8)) == "known"
    known = stored(tmp_path, [replace(PASSING, **WRONG)], {0: results({})})
    assert status(known, PASSING) == ""


@pytest.mark.parametrize(
    ("before", "now", "expected"),
    [
        ({"error": 2e-9}, WRONG | {"error": 1e-3}, "known"),
        ({"error": 2e-9}, WRONG, "new"),
        ({"error": 2e-12}, WRONG | {"error": 1e-3}, "new"),
        ({"error": 1e-3, "outcome": "ill-conditioned"}, WRONG | {"error": 1e6}, "known"),
        ({"error": 1e-7}, {"outcome": "crashed", "error": None}, "new"),
        ({}, {"outcome": "refused", "error": None, "singular": True}, ""),
        ({"outcome": "refused", "error": None, "singular": True}, WRONG, "known"),
        ({"outcome": "refused", "error": None}, WRONG, "new"),
        (
            {"outcome": "refused", "singular": True},
            {"outcome": "crashed", "kind": "exception"},
            "new",
        ),
    ],
)
def test_what_rounding_can_do_to_every_copy(tmp_path, before, now, expected):
    known = stored(tmp_path, [replace(PASSING, **before)])
    assert status(known, replace(PASSING, **now), results(*[now] * 8)) == expected


def test_a_lucky_error_is_not_the_standard(tmp_path):
    known = stored(tmp_path, [PASSING], {0: results({"error": 1e-9})})
    assert status(known, replace(PASSING, error=1e-8)) == ""


@pytest.mark.parametrize(
    ("level", "now", "bad_copies", "expected"),
    [
        ("hard", WRONG, 5, "known"),
        ("hard", WRONG, 6, "new"),
        ("core", WRONG, 0, "new"),
        ("core", {"outcome": "refused", "error": None}, 0, "lost"),
        ("core", NEAR_MISS, 5, "known"),
        ("core", NEAR_MISS, 6, "new"),
    ],
)
def test_most_copies_must_be_worse_unless_a_core_case_is_plainly_wrong(
    tmp_path, level, now, bad_copies, expected
):
    known = stored(tmp_path, [replace(PASSING, level=level)])
    copies = results(*[now] * bad_copies, *[{}] * (8 - bad_copies))
    assert status(known, replace(PASSING, level=level, **now), copies) == expected


def fifty(change, indices, **common):
    records = [replace(PASSING, index=k, **common) for k in range(50)]
    return [replace(record, **change) if record.index in indices else record for record in records]


@pytest.mark.parametrize(
    ("version", "was_poor", "is_poor", "lost"),
    [(2, 0, 2, 0), (2, 0, 3, 3), (3, 0, 10, 0), (3, 0, 11, 11), (3, 8, 14, 0)],
)
def test_with_a_choice_accuracy_may_wander(tmp_path, version, was_poor, is_poor, lost):
    before = fifty({"error": 1e-9}, range(50 - was_poor, 50), **CHOICE)
    now = fifty({"error": 1e-9}, range(is_poor), **CHOICE)
    against = Comparison(stored(tmp_path, before, version=version), (), now, {})
    assert [against.of_case(record).status for record in now].count("lost") == lost


@pytest.mark.parametrize(
    ("warned", "warns", "new"), [(0, 2, False), (0, 3, True), (6, 9, False), (2, 20, True)]
)
def test_warnings_count_if_they_go_one_way(tmp_path, warned, warns, new):
    warning = {"warning": "hm", "conduct": {"needless-warning": "it lands"}}
    before = fifty(warning, range(50 - warned, 50), level="core")
    now = fifty(warning, range(warns), level="core")
    against = Comparison(stored(tmp_path, before), (), now, {})
    assert (against.of_kind("needless-warning", now[0], "") == "new") is new
