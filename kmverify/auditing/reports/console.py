"""An audit as text: every finding in full or, against a baseline, only what has changed."""

import shlex
import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from kmoracle import clip
from kmverify.auditing.case_record import KINDS
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.results import (
    Change,
    Finding,
    Results,
    SubjectAudit,
    marks_of,
    suggested_convention,
)
from kmverify.subjects.protocol import printable
from kmverify.subjects.trial import Outcome

_MOST = 3  # lines in a list of changes


def render(audit: Results) -> str:
    heading = f"{counted(audit.examples, 'case')}, seed {audit.seed}, tol {audit.tol:g}"
    if audit.baseline:
        (subject,) = audit.subjects
        counts = ", ".join(f"{n} {outcome}" for outcome, n in subject.counts.items() if n)
        lines = [_title(subject), _fill(conclusion(subject)), *_against_baseline(audit, subject)]
        return "\n".join([*lines, f"{heading}: {counts or 'none tried'}"])
    rows = [[short_name(s, 40), *s.counts.values(), s.skipped] for s in audit.subjects]
    table = tabulate(rows, ["subject", *Outcome, "skipped"], disable_numparse=[0])
    return "\n\n".join([*map(_in_full, audit.subjects), f"{heading}\n{table}"])


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def short_name(subject: SubjectAudit, most: int) -> str:
    """The end of a path or a command tells subjects apart better than its start."""
    return subject.name if len(subject.name) <= most else "..." + subject.name[3 - most :]


def misread_sign(subject: SubjectAudit) -> str | None:
    marks = marks_of(subject)
    if not (other := suggested_convention(marks, subject.convention)):
        return None
    return (
        f"{marks['wrong-sign']} of its {marks['judged']} gains pass with the opposite sign, so its "
        f"convention is {other} and not {subject.convention}. Give --convention {other}, or mend "
        "the routine's sign."
    )


def conclusion(subject: SubjectAudit) -> str:
    """A few sentences, the one that decides the exit code first."""
    if misread := misread_sign(subject):
        return misread
    marks, sentences = marks_of(subject), []
    accepted = marks["known"] or marks["rejudged"]
    if marks["new"]:
        sentences.append(f"{counted(marks['new'], 'new fault' if accepted else 'fault')}.")
    if subject.lost:
        sentences.append(f"Accuracy was lost on {counted(len(subject.lost), 'case')}.")
    sentences += [
        f"Quality was lost: {MEASURES[name]} is worse on {s.worse} of {s.paired} cases and better "
        f"on {s.better}, by a factor of {s.change:.3g} on average."
        for name, s in subject.quality.items()
        if s.aimed and s.lost
    ]
    if subject.unanswered:
        sentences.append(f"The answers stop early: {subject.unanswered} are missing.")
    if not (marks["judged"] or marks["settled"]):
        sentences.append("No gain could be judged.")
    if not sentences:
        sentences.append("No new faults." if accepted else "No faults.")
    if marks["known"]:
        sentences.append(f"{counted(marks['known'], 'known fault')}.")
    if marks["rejudged"]:
        sentences.append(f"{counted(marks['rejudged'], 'case')} rejudged.")
    return " ".join(sentences)


def particulars(subject: SubjectAudit) -> str:
    marks, sentences = marks_of(subject), []
    if marks["fail"]:
        sentences.append(f"{counted(marks['fail'], 'wrong gain')}, {marks['silent-fail']} silent.")
    if marks["avoidable"]:
        misses = counted(marks["avoidable"], "avoidable miss")
        sentences.append(f"{misses}, {marks['silent-avoidable']} silent.")
    if marks["impossible"]:
        requests = counted(marks["impossible"], "impossible request")
        sentences.append(f"It refused {marks['rightly-refused']} of {requests}.")
    return "" if misread_sign(subject) else " ".join(sentences)


def label(finding: Finding) -> str:
    weight = "known fault" if finding.known else "fault" if finding.fault else "weakness"
    return "silent " * finding.silent + ("rejudged fault" if finding.rejudged else weight)


def scope(finding: Finding) -> str:
    shared = f" ({', '.join(finding.classes)})" if finding.classes else ""
    return counted(finding.count, "case") + shared


def shown(subject: SubjectAudit) -> Sequence[Finding]:
    """With the wrong convention, the findings would be noise."""
    return () if misread_sign(subject) else subject.findings


def regressions(subject: SubjectAudit) -> list[Finding | Change]:
    """What fails the audit, worst first."""
    if misread_sign(subject):
        return []
    return [
        *(f for f in subject.findings if f.fault and not f.known),
        *subject.lost,
        *subject.worse,
    ]


def regression_lines(subject: SubjectAudit) -> list[str]:
    items = regressions(subject)
    heads = [*items[:1], *subject.lost[:1], *subject.worse[:1]]
    lines = _listed(sorted(items, key=lambda item: item not in heads))
    if items and isinstance(first := items[0], Finding):
        size = f"n = {first.problem.n}, m = {first.problem.m}"
        lines.append(f"The first has {size}: {clip(first.message, 200)}")
        if first.file is None or len(repr(first.problem)) <= 200:  # a log may outlive the file
            lines.append(repr(first.problem))
    return lines


def accepted_lines(audit: Results) -> list[str]:
    """After --update-baseline."""
    (subject,) = audit.subjects
    known = [finding for finding in subject.findings if finding.known]
    faults = counted(marks_of(subject)["known"], "fault")
    title = f"Wrote {printable(str(audit.baseline))}, which accepts {faults}{':' if known else '.'}"
    return [title, *_listed(known, len(known))]


def outdated_lines(subject: SubjectAudit) -> list[str]:
    lines = []
    for title, changes in (
        ("Rejudged: worse only by rules that are newer than the baseline", subject.rejudged),
        ("Stale in the baseline", subject.stale),
    ):
        lines += [f"{title}:", *_listed(changes)] if changes else []
    if marks_of(subject)["unguarded"]:
        lines.append("The baseline is too old to guard the quality of the gains.")
    return lines


def _listed(items: Sequence[Finding | Change], most: int = _MOST) -> list[str]:
    lines = []
    for item in items[:most]:
        text = f"{item.kind}, {scope(item)}" if isinstance(item, Finding) else str(item)
        lines.append("  " + printable(f"{text}: {item.file}" if item.file else text))
    return lines + [f"  and {len(items) - most} more"] * (len(items) > most)


def _against_baseline(audit: Results, subject: SubjectAudit) -> list[str]:
    if audit.updated:
        return accepted_lines(audit)
    if not (items := regressions(subject)):
        outdated = outdated_lines(subject)
        return [*outdated, *["--update-baseline brings it up to date."] * bool(outdated)]
    lines = regression_lines(subject)
    if items[0].rerun:
        lines.append(
            f"Run {'it' if items[0] not in subject.worse else 'them'} again: {items[0].rerun}"
        )
    other_aim = ", or name the routine's measure with --aim" * bool(subject.worse)
    return [*lines, f"If this is meant, accept it with --update-baseline{other_aim}."]


def _title(subject: SubjectAudit) -> str:
    terms = ", ".join(filter(None, [subject.version, subject.convention, *subject.limits]))
    return f"== {subject.name} ({terms})"


def _fill(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False
    )


def finding_text(finding: Finding) -> str:
    problem, file = finding.problem, finding.file
    lines = [
        f"{scope(finding)}. Smallest: n = {problem.n}, m = {problem.m}, from {finding.source}",
        f"{finding.outcome}: {finding.message}",
        *([f"it warned: {finding.warning}"] if finding.warning else []),
    ]
    steps = [finding.rerun or (f"saved as {file}" if file else repr(problem))]
    if file and finding.test:
        words = shlex.split(finding.rerun or "")
        python = words[words.index("--python") + 1] if "--python" in words else "python"
        steps.append(shlex.join([python, "-m", "pytest", str(file.with_suffix(".py"))]))
    title = f"[{label(finding)}] {finding.kind}: {KINDS[finding.kind]}"
    return "\n".join([title, *(_fill(line, "  ") for line in lines), *(f"  {x}" for x in steps)])


def _in_full(subject: SubjectAudit) -> str:
    summary = [f"{conclusion(subject)} {particulars(subject)}"]
    if (count := subject.quality["condition"].compared) and not misread_sign(subject):
        ratios = (f"{name} {s.median:.3g} ({s.worst:.3g})" for name, s in subject.quality.items())
        summary.append(
            f"Times the best design known, median (worst) of {counted(count, 'case')}: "
            f"{', '.join(ratios)}."
        )
    parts = [_title(subject), *map(finding_text, shown(subject)), "\n".join(map(_fill, summary))]
    return "\n\n".join(parts)
