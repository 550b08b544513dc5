"""What an audit found, in sentences. The console, the page and the tests all use these."""

from collections import Counter

from kmverify.auditing.probes import CONTRACT
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.results import Change, Finding, SubjectAudit, marks_of, suggested_convention
from kmverify.cases import vectors
from kmverify.cases.case import CORE, GIVEN, HARD
from kmverify.subjects.trial import Outcome

_AS_GOOD = 1.05  # a measure within this factor of the best known is not worth a figure
# For each outcome but a pass: what happened on one case, and on several.
_OUTCOME_WORDS = {
    Outcome.FAIL: ("wrong gain", "wrong gains"),
    Outcome.CRASHED: ("crash", "crashes"),
    Outcome.TIMEOUT: ("timeout", "timeouts"),
    Outcome.ILL_CONDITIONED: ("miss that rounding explains", "misses that rounding explains"),
    Outcome.REFUSED: ("refusal", "refusals"),
    Outcome.UNDECIDED: ("gain with no verdict", "gains with no verdict"),
}
_SHORTFALLS = {
    "condition": "its eigenvectors are {:.2g} times worse conditioned",
    "gain": "its gain is {:.2g} times larger",
    "departure": "its loop is {:.2g} times further from a normal matrix",
}


def counted(number: int, noun: str, plural: str | None = None) -> str:
    if number == 1:
        return f"1 {noun}"
    return f"{number} {plural or noun + 's'}"


def _in_a_row(parts: list[str]) -> str:
    if len(parts) <= 2:
        return " and ".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def short_name(subject: SubjectAudit, most: int) -> str:
    """The end of a path or a command tells subjects apart better than its start."""
    if len(subject.name) <= most:
        return subject.name
    return "..." + subject.name[3 - most :]


def misread_sign(subject: SubjectAudit) -> str | None:
    marks = marks_of(subject)
    other = suggested_convention(marks, subject.convention)
    if other is None:
        return None
    return (
        f"{marks['wrong-sign']} of its {marks['judged']} gains pass with the opposite sign, so its "
        f"convention is {other} and not {subject.convention}. Give --convention {other}, or mend "
        "the routine's sign."
    )


# What decides the exit code


def conclusion(subject: SubjectAudit) -> str:
    """A few sentences, the one that decides the exit code first."""
    if misread := misread_sign(subject):
        return misread
    marks = marks_of(subject)
    sentences = _complaints(subject)
    if not sentences:
        sentences = ["No new faults." if _accepts_some(marks) else "No faults."]
    if marks["known"]:
        sentences.append(f"{counted(marks['known'], 'known fault')}.")
    if marks["rejudged"]:
        sentences.append(f"{counted(marks['rejudged'], 'case')} rejudged.")
    return " ".join(sentences)


def _accepts_some(marks: Counter[str]) -> bool:
    return marks["known"] > 0 or marks["rejudged"] > 0


def _complaints(subject: SubjectAudit) -> list[str]:
    marks = marks_of(subject)
    sentences = []
    if marks["new"]:
        noun = "new fault" if _accepts_some(marks) else "fault"
        sentences.append(f"{counted(marks['new'], noun)}.")
    if subject.lost:
        sentences.append(f"Accuracy was lost on {counted(len(subject.lost), 'case')}.")
    for name, standing in subject.quality.items():
        if standing.aimed and standing.lost:
            sentences.append(
                f"Quality was lost: {MEASURES[name]} is worse on {standing.worse} of "
                f"{standing.paired} cases and better on {standing.better}, by a factor of "
                f"{standing.change:.3g} on average."
            )
    if subject.unanswered:
        sentences.append(f"The answers stop early: {subject.unanswered} are missing.")
    if not (marks["judged"] or marks["settled"]):
        sentences.append("No gain could be judged.")
    return sentences


def regressions(subject: SubjectAudit) -> list[Finding | Change]:
    """What fails the audit, worst first."""
    if misread_sign(subject):
        return []
    faults = [finding for finding in subject.findings if finding.fault and not finding.known]
    return [*faults, *subject.lost, *subject.worse]


def shows_alone(item: Finding | Change) -> bool:
    """Whether its one case, run against the baseline, fails. Warnings count only in numbers."""
    if isinstance(item, Finding):
        return item.kind != "needless-warning"
    return item.alone


# Level by level


def by_level(subject: SubjectAudit) -> list[tuple[str, str]]:
    """A heading and its sentences for each level that was tried, the core first."""
    if misread_sign(subject):
        return []
    parts = [
        ("Core", on_core(subject)),
        ("Hard cases", _on_cases(marks_of(subject, HARD))),
        ("Given cases", _on_cases(marks_of(subject, GIVEN))),
        ("Contract", _on_contract(marks_of(subject, CONTRACT))),
        ("Quality", _on_quality(subject)),
    ]
    return [(heading, text) for heading, text in parts if text]


def on_core(subject: SubjectAudit) -> str | None:
    marks = marks_of(subject, CORE)
    size = vectors.core_size()
    met = marks["tried"] + marks["skipped"]
    if not met:
        if not marks_of(subject, HARD):
            return None
        return f"none of its {size} plain cases was tried. --level core tries them."
    if not marks["tried"]:
        return "no case is within its declared limits."
    if met < size:
        return f"it passes {_passes(marks)} tried{_the_rest(marks)}. The whole core has {size}."
    within = " within its limits" if marks["skipped"] else ""
    return f"it passes {_passes(marks)}{within}{_the_rest(marks)}."


def _passes(marks: Counter[str]) -> str:
    if marks["pass"] == marks["tried"] > 1:
        return f"all {marks['tried']} core cases"
    return f"{marks['pass']} of {counted(marks['tried'], 'core case')}"


def _the_rest(marks: Counter[str]) -> str:
    parts = []
    for outcome, words in _OUTCOME_WORDS.items():
        if not marks[outcome]:
            continue
        part = counted(marks[outcome], *words)
        if outcome == Outcome.FAIL and marks["silent-fail"]:
            part += f" ({marks['silent-fail']} with no warning)"
        if outcome == Outcome.ILL_CONDITIONED and marks["avoidable"]:
            part += f" ({marks['avoidable']} avoidable)"
        parts.append(part)
    return f", with {_in_a_row(parts)}" if parts else ""


def _on_cases(marks: Counter[str]) -> str | None:
    if not marks["tried"]:
        return None
    text = f"it passes {marks['pass']} of {marks['tried']}{_the_rest(marks)}."
    if marks["impossible"]:
        requests = counted(marks["impossible"], "impossible request")
        text += f" It refused {marks['rightly-refused']} of {requests}."
    return text


def _on_contract(marks: Counter[str]) -> str | None:
    if not marks["tried"]:
        return None
    share = "all" if marks["right"] == marks["tried"] else f"{marks['right']} of"
    calls = counted(marks["tried"], "call")
    return f"it handles {share} {calls} with an invalid request or another type of array."


def _on_quality(subject: SubjectAudit) -> str | None:
    compared = subject.quality["condition"].compared
    if not compared:
        return None
    shortfalls = [
        _SHORTFALLS[name].format(standing.median)
        for name, standing in subject.quality.items()
        if standing.median and standing.median > _AS_GOOD
    ]
    basis = "on the one case that was compared" if compared == 1 else f"median of {compared} cases"
    if not shortfalls:
        return f"where many gains pass, its own is as good as the best known ({basis})."
    return f"where many gains pass, {_in_a_row(shortfalls)} than the best known ({basis})."


def on_skipped(subject: SubjectAudit) -> str | None:
    """Why cases were left out."""
    marks = marks_of(subject)
    beyond = marks["skipped"] - marks["not-partial"]
    parts = []
    if beyond:
        parts.append(f"{counted(beyond, 'case')} beyond its limits ({', '.join(subject.limits)})")
    if marks["not-partial"]:
        cases = counted(marks["not-partial"], "case")
        parts.append(f"{cases} of partial placement, which it does not offer")
    return f"{', and '.join(parts)}." if parts else None


# One finding


def label(finding: Finding) -> str:
    if finding.rejudged:
        weight = "rejudged fault"
    elif finding.known:
        weight = "known fault"
    elif finding.fault:
        weight = "fault"
    else:
        weight = "weakness"
    return f"silent {weight}" if finding.silent else weight


def scope(finding: Finding) -> str:
    nouns = {CORE: "core case", CONTRACT: "call"}
    text = counted(finding.count, nouns.get(finding.level, "case"))
    if finding.classes:
        text += f" ({', '.join(finding.classes)})"
    return text


def shown(subject: SubjectAudit) -> tuple[Finding, ...]:
    """With the wrong convention, the findings would be noise."""
    return () if misread_sign(subject) else subject.findings
