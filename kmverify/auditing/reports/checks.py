"""An audit as a list of tests, one for each class and one for the whole, for pytest and JUnit."""

from dataclasses import dataclass
from typing import Literal

from kmverify.auditing.reports import console
from kmverify.auditing.results import Finding, SubjectAudit, marks_of
from kmverify.cases.classes import CLASSES

OVERALL = "overall"
NAMES = (OVERALL, *CLASSES)


@dataclass(frozen=True)
class Check:
    status: Literal["passed", "failed", "known", "skipped"]
    message: str = ""
    details: str = ""


def check(subject: SubjectAudit, name: str) -> Check:
    if name == OVERALL:
        return _overall(subject)
    marks = marks_of(subject, name)
    tried = console.counted(marks["tried"], "case")
    if marks["new"] or marks["lost"]:
        parts = [f"{console.counted(marks['new'], 'new fault')}"] if marks["new"] else []
        parts += [f"lost accuracy on {marks['lost']}"] if marks["lost"] else []
        return Check("failed", f"{' and '.join(parts)} of {tried}", f"See the test {OVERALL!r}.")
    if marks["rejudged"]:
        return Check("known", f"{marks['rejudged']} rejudged and {marks['known']} known of {tried}")
    if marks["known"]:
        return Check("known", f"{console.counted(marks['known'], 'known fault')} of {tried}")
    if not marks["tried"]:
        return Check("skipped", "no case of this class was tried")
    return Check("passed")


def _overall(subject: SubjectAudit) -> Check:
    """It carries the reproducers, so that each is shown once however many classes it is in."""
    if not subject.exit_code:
        return Check("passed")
    details = [
        console.finding_text(item)
        if isinstance(item, Finding)
        else "\n  ".join(map(str, filter(None, [item, item.file, item.rerun])))
        for item in console.regressions(subject)
    ]
    return Check("failed", console.conclusion(subject), "\n\n".join(details))
