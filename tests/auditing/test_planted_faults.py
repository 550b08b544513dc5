"""Planted faults are found within 100 cases and shrunk, and a sound routine has none."""

import pytest
from audit_faults import PLANTED, sound
from audit_support import long

import kmverify

ALWAYS = {
    "assumes_adjacent_conjugates",
    "spreads_repeated_complex_poles",
    "nan_on_a_shared_pole",
    "answers_when_inadmissible",
}


@pytest.mark.parametrize(
    "routine", [pytest.param(f, marks=() if f.__name__ in ALWAYS else long) for f in PLANTED]
)
def test_a_planted_fault_is_found_and_shrunk(routine, tmp_path):
    kinds, states = PLANTED[routine]
    timeout = 5 if "timeout" in kinds else 120
    options = {"examples": 100, "workers": 1, "timeout": timeout, "compare": 0, "out": tmp_path}
    result = kmverify.audit(routine, convention="A-BK", **options)
    found = [finding for finding in result.findings if finding.kind in kinds]
    assert result.exit_code == 1
    assert min(finding.problem.n for finding in found) <= states
    for finding in found:
        saved = kmverify.load(finding.file)
        assert repr(saved) == repr(finding.problem)
        assert saved.F is None or kmverify.verify(saved).verdict == "fail"


def test_a_sound_routine_has_no_findings():
    options = {"examples": 100, "workers": 1, "timeout": 120, "compare": 0}
    result = kmverify.audit(sound, convention="A-BK", **options)
    impossible = result.to_dict()["subjects"][0]["impossible"]
    assert result and not result.findings
    assert result.counts["refused"] == impossible["tried"] > 0


@long
def test_our_solver_never_fails_in_10000_cases():
    result = kmverify.audit("kmverify", examples=10_000, timeout=120)
    assert result, result
    assert sum(result.counts.values()) == 10_000
