"""An audit as tests for pytest and JUnit: one for the whole, and one for each level and class."""

from dataclasses import dataclass
from typing import Literal

from kmverify.auditing.probes import CONTRACT
from kmverify.auditing.reports import console, summary
from kmverify.auditing.reports.summary import counted
from kmverify.auditing.results import Change, Finding, SubjectAudit, marks_of
from kmverify.cases.case import CORE
from kmverify.cases.classes import CLASSES

OVERALL = "overall"
NAMES = (OVERALL, CORE, CONTRACT, *CLASSES)


@dataclass(frozen=True)
class Check:
    status: Literal["passed", "failed", "known", "skipped"]
    message: str = ""
    details: str = ""


def check(subject: SubjectAudit, name: str) -> Check:
    if name == OVERALL:
        return _overall(subject)
    marks = marks_of(subject, name)
    tried = counted(marks["tried"], "case")
    failures = []
    if marks["new"]:
        failures.append(counted(marks["new"], "new fault"))
    if marks["lost"]:
        failures.append(f"lost accuracy on {marks['lost']}")
    if failures:
        return Check("failed", f"{' and '.join(failures)} of {tried}", f"See the test {OVERALL!r}.")
    if marks["rejudged"]:
        return Check("known", f"{marks['rejudged']} rejudged and {marks['known']} known of {tried}")
    if marks["known"]:
        return Check("known", f"{counted(marks['known'], 'known fault')} of {tried}")
    if not marks["tried"]:
        return Check("skipped", "no case of this class was tried")
    return Check("passed")


def _overall(subject: SubjectAudit) -> Check:
    """It carries the reproducers, so that each is shown once however many classes it is in."""
    if subject.exit_code == 0:
        return Check("passed")
    details = map(_details, summary.regressions(subject))
    return Check("failed", summary.conclusion(subject), "\n\n".join(details))


def _details(item: Finding | Change) -> str:
    if isinstance(item, Finding):
        return console.finding_text(item)
    return "\n  ".join(str(part) for part in (item, item.file, item.rerun) if part)
