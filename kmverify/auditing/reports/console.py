"""An audit as text."""

import shlex
import textwrap

from tabulate import tabulate

from kmverify.auditing.case_record import KINDS
from kmverify.auditing.results import Finding, Results, SubjectAudit, marks_of
from kmverify.subjects.protocol import printable
from kmverify.subjects.trial import Outcome

_MOST_CHANGES = 10


def render(audit: Results) -> str:
    rows = [[s.name, *s.counts.values(), s.skipped] for s in audit.subjects]
    table = tabulate(rows, ["subject", *Outcome, "skipped"], disable_numparse=[0])
    heading = f"{counted(audit.examples, 'case')}, seed {audit.seed}, tol {audit.tol:g}"
    return "\n\n".join([*map(_subject, audit.subjects), f"{heading}\n{table}"])


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def conclusion(subject: SubjectAudit) -> str:
    """A few sentences, the one that decides the exit code first."""
    marks, sentences = marks_of(subject), []
    if marks["new"]:
        sentences.append(f"{counted(marks['new'], 'new fault' if marks['known'] else 'fault')}.")
    if subject.lost:
        sentences.append(f"Accuracy was lost on {counted(len(subject.lost), 'case')}.")
    if subject.unanswered:
        sentences.append(f"The answers stop early: {subject.unanswered} are missing.")
    if not marks["judged"]:
        sentences.append("No gain could be judged.")
    if not sentences:
        sentences.append("No new faults." if marks["known"] else "No faults.")
    if marks["known"]:
        sentences.append(f"{counted(marks['known'], 'known fault')}.")
    if marks["fail"]:
        sentences.append(f"{counted(marks['fail'], 'wrong gain')}, {marks['silent-fail']} silent.")
    if marks["avoidable"]:
        misses = counted(marks["avoidable"], "avoidable miss")
        sentences.append(f"{misses}, {marks['silent-avoidable']} silent.")
    if marks["impossible"]:
        requests = counted(marks["impossible"], "impossible request")
        sentences.append(f"It refused {marks['rightly-refused']} of {requests}.")
    return " ".join(sentences)


def label(finding: Finding) -> str:
    weight = "known fault" if finding.known else "fault" if finding.fault else "weakness"
    return f"silent {weight}" if finding.silent else weight


def scope(finding: Finding) -> str:
    shared = f" ({', '.join(finding.classes)})" if finding.classes else ""
    return counted(finding.count, "case") + shared


def finding_text(finding: Finding) -> str:
    problem = finding.problem
    lines = [
        f"{scope(finding)}. Smallest: n = {problem.n}, m = {problem.m}, from {finding.source}",
        f"{finding.outcome}: {finding.message}",
        *([f"it warned: {finding.warning}"] if finding.warning else []),
    ]
    wrapped = [
        textwrap.fill(
            line, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
        for line in lines
    ]
    if finding.file is None:
        replay = repr(problem)
    else:
        path = shlex.quote(str(finding.file))
        replay = (
            f"kmverify verify {path}" if problem.F is not None else f"replay with --case {path}"
        )
    title = f"[{label(finding)}] {finding.kind}: {KINDS[finding.kind]}"
    return "\n".join([title, *wrapped, f"  {replay}"])


def _subject(subject: SubjectAudit) -> str:
    terms = ", ".join(filter(None, [subject.version, subject.convention, *subject.limits]))
    parts = [f"== {subject.name} ({terms})"]
    parts += [finding_text(finding) for finding in subject.findings if not finding.known]
    for title, changes in (
        ("Lost accuracy", subject.lost),
        ("Stale in the baseline", subject.stale),
    ):
        lines = [f"  {printable(str(change))}" for change in changes[:_MOST_CHANGES]]
        if len(changes) > _MOST_CHANGES:
            lines.append(f"  and {len(changes) - _MOST_CHANGES} more")
        if lines:
            parts.append("\n".join([f"{title}:", *lines]))
    return "\n\n".join([*parts, textwrap.fill(conclusion(subject), 100)])
