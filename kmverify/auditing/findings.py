"""From a tally to findings: shrinking each group in the workers, and saving its reproducers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kmoracle import Problem, problem_json
from kmverify import files
from kmverify.auditing import shrink
from kmverify.auditing.case_record import KINDS, Record
from kmverify.auditing.counting import Group, Tally
from kmverify.auditing.results import Change, Finding
from kmverify.cases.classes import CLASSES
from kmverify.subjects.session import Session

Job = tuple[Group, list[shrink.Sample], float]


def jobs(tally: Tally, seconds: float) -> list[Job]:
    """Faults that the baseline knows are not worth a build's time to shrink."""
    return [
        (group, list(samples.values()), 0.0 if group.known else seconds)
        for group, samples in tally.groups.items()
    ]


def reproduce(session: Session | None, job: Job) -> list[shrink.Reproducer]:
    group, samples, seconds = job
    return shrink.reproduce(session if seconds else None, group.kind, samples, seconds)


def save(
    subject: str, group: Group, reproducers: list[shrink.Reproducer], folder: Path | None
) -> Iterator[Finding]:
    stem = "known-" * group.known + group.kind + "-warned" * group.warned
    for number, reproducer in enumerate(reproducers, 1):
        record = reproducer.record
        problem = _problem(subject, group.kind, record)
        yield Finding(
            subject,
            group.kind,
            str(record.outcome),
            KINDS[group.kind] if group.kind == "mutates-arguments" else record.message,
            record.warning,
            reproducer.count,
            tuple(name for name in CLASSES if name in reproducer.classes),
            f"case {record.index} ({record.source})",
            group.known,
            problem,
            _write(problem, folder, f"{stem}-{number}"),
        )


def losses(subject: str, tally: Tally, folder: Path | None) -> Iterator[Change]:
    for record, text in sorted(tally.lost, key=lambda item: item[0].index):
        file = _write(_problem(subject, "lost-accuracy", record), folder, f"lost-{record.index}")
        yield Change(record.index, record.source, record.classes, text, file)


def severity(finding: Finding) -> tuple[Any, ...]:
    """A silent wrong answer is the worst."""
    kind = list(KINDS).index(finding.kind)
    return finding.known, not finding.fault, not finding.silent, kind, finding.warning is not None


def _problem(subject: str, kind: str, record: Record) -> Problem:
    about: dict[str, Any] = {"subject": subject, "kind": kind, "outcome": record.outcome}
    about |= {"message": record.message, "warning": record.warning, "from": record.source}
    if record.landing_gain:
        about["landing_F"] = record.landing_gain
    return problem_json.from_dict(record.problem).replace(about={"name": kind, "audit": about})


def _write(problem: Problem, folder: Path | None, stem: str) -> Path | None:
    if folder is None:
        return None
    folder.mkdir(exist_ok=True)
    files.save(problem, folder / f"{stem}.json")
    return folder / f"{stem}.json"
