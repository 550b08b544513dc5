"""An audit as text: a summary and every finding or, against a baseline, only what has changed."""

import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from kmoracle import clip
from kmverify.auditing.kinds import CONTRACT_KINDS, KINDS, ON_INVALID
from kmverify.auditing.probes import CONTRACT
from kmverify.auditing.reports import summary
from kmverify.auditing.reports.summary import counted
from kmverify.auditing.results import Change, Finding, Results, SubjectAudit, marks_of
from kmverify.cases.case import CORE
from kmverify.files import shell
from kmverify.subjects.protocol import printable
from kmverify.subjects.trial import Outcome

_WIDTH = 100
_MOST = 3  # lines in a list of changes
_LONGEST_IN_A_LOG = 200  # characters of a message or a problem


def render(audit: Results) -> str:
    heading = f"{counted(audit.examples, 'case')}, seed {audit.seed}, tol {audit.tol:g}"
    if audit.baseline:
        (subject,) = audit.subjects
        counts = ", ".join(f"{n} {outcome}" for outcome, n in subject.counts.items() if n)
        lines = [_title(subject), _fill(summary.conclusion(subject))]
        if marks_of(subject, CORE) and not summary.misread_sign(subject):
            lines.append(_fill(f"Core: {summary.on_core(subject)}"))
        lines += _against_baseline(audit, subject)
        return "\n".join([*lines, f"{heading}: {counts or 'none tried'}"])
    parts = [_summary(subject) for subject in audit.subjects]
    for subject in audit.subjects:
        if shown := summary.shown(subject):
            parts += [f"== Findings for {subject.name}", *map(finding_text, shown)]
    if audit.examples:
        parts.append(f"{heading}\n{_table(audit)}")
    return "\n\n".join(parts)


def _title(subject: SubjectAudit) -> str:
    terms = ", ".join(filter(None, [subject.version, subject.convention, *subject.limits]))
    return f"== {subject.name} ({terms})"


def _fill(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _summary(subject: SubjectAudit) -> str:
    lines = [f"{heading}: {text}" for heading, text in summary.by_level(subject)]
    if skipped := summary.on_skipped(subject):
        lines.append(f"Skipped: {skipped}")
    lines.append(f"Result: {summary.conclusion(subject)}")
    return "\n".join([_title(subject), *map(_fill, lines)])


def _table(audit: Results) -> str:
    rows = []
    for subject in audit.subjects:
        core = marks_of(subject, CORE)
        passes = f"{core['pass']}/{core['tried']}" if core["tried"] else "-"
        name = summary.short_name(subject, 40)
        rows.append([name, passes, *subject.counts.values(), subject.skipped])
    return tabulate(rows, ["subject", "core", *Outcome, "skipped"], disable_numparse=[0, 1])


def finding_text(finding: Finding) -> str:
    title = f"[{summary.label(finding)}] {finding.kind}: {KINDS[finding.kind]}"
    if finding.level == CONTRACT:
        lines = [f"{summary.scope(finding)}, such as {finding.source}"]
    else:
        size = f"n = {finding.problem.n}, m = {finding.problem.m}"
        lines = [f"{summary.scope(finding)}. Smallest: {size}, from {finding.source}"]
    if finding.kind in CONTRACT_KINDS:
        lines.append(finding.message)
    else:
        lines.append(f"{finding.outcome}: {finding.message}")
    if finding.warning:
        lines.append(f"it warned: {finding.warning}")
    steps = [f"  {step}" for step in _next_steps(finding)]
    return "\n".join([title, *(_fill(line, "  ") for line in lines), *steps])


def _next_steps(finding: Finding) -> list[str]:
    if finding.rerun:
        steps = [finding.rerun]
    elif finding.file:
        steps = [f"saved as {finding.file}"]
    elif finding.kind in ON_INVALID:  # its message holds the request
        steps = []
    else:
        steps = [repr(finding.problem)]
    if finding.file and finding.test:
        python = finding.python or "python"
        steps.append(shell.join([python, "-m", "pytest", finding.file.with_suffix(".py")]))
    return steps


# Against a baseline


def regression_lines(subject: SubjectAudit) -> list[str]:
    items = summary.regressions(subject)
    if not items:
        return []
    # The first of each sort is listed, however many there are of another.
    heads = [items[0], *subject.lost[:1], *subject.worse[:1]]
    lines = _listed(sorted(items, key=lambda item: item not in heads))
    if isinstance(items[0], Finding):
        lines += _on_the_first(items[0])
    return lines


def _on_the_first(finding: Finding) -> list[str]:
    if finding.kind in ON_INVALID:
        return [f"The first: {finding.message}"]
    message = clip(finding.message, _LONGEST_IN_A_LOG)
    lines = [f"The first has n = {finding.problem.n}, m = {finding.problem.m}: {message}"]
    if finding.kind == "needless-warning":
        lines.append(f"It warned: {clip(str(finding.warning), _LONGEST_IN_A_LOG)}")
    problem = repr(finding.problem)
    if finding.file is None or len(problem) <= _LONGEST_IN_A_LOG:  # a log may outlive the file
        lines.append(problem)
    return lines


def accepted_lines(audit: Results) -> list[str]:
    """After --update-baseline."""
    (subject,) = audit.subjects
    known = [finding for finding in subject.findings if finding.known]
    faults = counted(marks_of(subject)["known"], "fault")
    title = f"Wrote {printable(str(audit.baseline))}, which accepts {faults}"
    lines = [f"{title}:", *_listed(known, len(known))] if known else [f"{title}."]
    weaknesses = [f.kind for f in subject.findings if f.kind in CONTRACT_KINDS and not f.known]
    if weaknesses:
        lines.append(_fill(f"It accepts these weaknesses: {', '.join(dict.fromkeys(weaknesses))}."))
    return lines


def outdated_lines(subject: SubjectAudit, update_flag: str) -> list[str]:
    lines = []
    if subject.rejudged:
        lines.append("Rejudged: changed only by rules that are newer than the baseline:")
        lines += _listed(subject.rejudged)
    if subject.stale:
        lines.append("Stale in the baseline:")
        lines += _listed(subject.stale)
    if marks_of(subject)["unguarded"]:
        lines.append("The baseline is too old to guard the quality of the gains.")
    if marks_of(subject)["older"]:
        lines.append("The baseline is from an earlier release, so rounding alone can fail it.")
    if lines:
        lines.append(f"{update_flag} brings it up to date.")
    return lines


def _listed(items: Sequence[Finding | Change], most: int = _MOST) -> list[str]:
    lines = []
    for item in items[:most]:
        text = f"{item.kind}, {summary.scope(item)}" if isinstance(item, Finding) else str(item)
        if item.file:
            text += f": {item.file}"
        lines.append(f"  {printable(text)}")
    if len(items) > most:
        lines.append(f"  and {len(items) - most} more")
    return lines


def _against_baseline(audit: Results, subject: SubjectAudit) -> list[str]:
    if audit.updated:
        return accepted_lines(audit)
    items = summary.regressions(subject)
    if not items:
        return outdated_lines(subject, "--update-baseline")
    lines = regression_lines(subject)
    if items[0].rerun:
        lines.append(f"Run it again: {items[0].rerun}")
    advice = "If this is meant, accept it with --update-baseline"
    if subject.worse:
        advice += ", or name the routine's measure with --aim"
    return [*lines, f"{advice}."]
