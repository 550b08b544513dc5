"""From a tally to findings: shrinking each group in the workers, and saving its reproducers."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from kmoracle import Problem, problem_json
from kmverify import files
from kmverify.auditing import shrink, standalone
from kmverify.auditing.case_record import Record
from kmverify.auditing.comparison import Status
from kmverify.auditing.counting import Group, Tally
from kmverify.auditing.kinds import CONTRACT_KINDS, KINDS, WEAKNESSES
from kmverify.auditing.probes import CONTRACT, Probe, Response
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.results import Change, Finding
from kmverify.cases.case import CORE
from kmverify.cases.classes import CLASSES
from kmverify.files import shell
from kmverify.files.atomic import write_text
from kmverify.subjects.contract import Contract
from kmverify.subjects.session import Session

_ACCEPTED = (Status.KNOWN, Status.REJUDGED)


class Job(NamedTuple):
    group: Group
    samples: list[shrink.Sample]
    seconds: float


def jobs(tally: Tally, seconds: float, weaknesses: bool) -> list[Job]:
    """What does not fail the build is shrunk only if ``weaknesses`` says that it is wanted."""
    found = []
    for group, samples in tally.groups.items():
        wanted = group.status == Status.NEW or (weaknesses and group.status == Status.SAME)
        found.append(Job(group, list(samples.values()), seconds if wanted else 0.0))
    return found


def reproduce(session: Session | None, job: Job) -> list[shrink.Reproducer]:
    # Most conduct is examined on the core alone, and a shrunk case is no longer one of the core.
    if job.group.level == CORE and job.group.kind in CONTRACT_KINDS:
        return [shrink.smallest(job.samples)]
    return shrink.reproduce(session, job.group.kind, job.samples, job.seconds)


def severity(finding: Finding) -> tuple[Any, ...]:
    """What fails the audit comes first, and of that, a silent wrong answer on the core."""
    return (
        finding.known,
        not finding.fault,
        finding.level != CORE,
        not finding.silent,
        list(KINDS).index(finding.kind),
        finding.warning is not None,
    )


def _stem(group: Group) -> str:
    words = [group.kind]
    if group.level == CORE:
        words.insert(0, CORE)
    if group.status in _ACCEPTED:
        words.insert(0, group.status)
    elif group.status == Status.NEW and group.kind in CONTRACT_KINDS:
        words.insert(0, group.status)  # the same weakness may be let pass on other cases
    if group.warned:
        words.append("warned")
    return "-".join(words)


@dataclass(frozen=True)
class Writer:
    """Saves one subject's reproducers, if there is a folder, and says how to run them again."""

    contract: Contract
    folder: Path | None
    command: tuple[str, ...] = ()  # the arguments that audit this subject; none if it has no name
    against_baseline: tuple[str, ...] = ()  # those that add the baseline, if there is one
    imports: str | None = None
    python: str | None = None

    def findings(self, group: Group, reproducers: list[shrink.Reproducer]) -> Iterator[Finding]:
        kind = group.kind
        flags = ["--fail-on", kind] if kind in WEAKNESSES else []
        for number, reproducer in enumerate(reproducers, 1):
            record = reproducer.record
            problem, file = self._save(kind, record, f"{_stem(group)}-{number}")
            yield Finding(
                subject=self.contract.name,
                kind=kind,
                outcome=str(record.outcome),
                message=record.evidence[kind],
                warning=record.warning,
                count=reproducer.count,
                classes=tuple(name for name in CLASSES if name in reproducer.classes),
                source=f"case {record.index} ({record.source})",
                known=group.status in _ACCEPTED,
                problem=problem,
                file=file,
                rejudged=group.status == Status.REJUDGED,
                forbidden=kind in WEAKNESSES and group.status != Status.SAME,
                rerun=self._rerun(*flags, "--may-refuse", "--case", file) if file else None,
                test=self._test(kind, record, file),
                level=group.level,
                python=self.python,
            )

    def of_probes(self, status: Status, probes: list[Probe]) -> Finding:
        """One finding for the probes of one kind. A wrong answer shows it better than an error."""
        shown = next((probe for probe in probes if probe.response == Response.WRONG), probes[0])
        return Finding(
            subject=self.contract.name,
            kind=shown.kind,
            outcome=shown.outcome,
            message=shown.message,
            warning=shown.warning,
            count=len(probes),
            classes=(),
            source=shown.name,
            known=status in _ACCEPTED,
            problem=shown.problem,
            file=None,
            forbidden=status != Status.SAME,
            rerun=self._rerun(*self.against_baseline, "--level", CONTRACT, "--fail-on", shown.kind),
            level=CONTRACT,
            python=self.python,
        )

    def lost_accuracy(self, record: Record, text: str) -> Change:
        _, file = self._save("lost-accuracy", record, f"lost-{record.index}")
        alone = record.quality is None  # given a choice of gain, one loss may be luck
        rerun = None
        if not alone:
            rerun = self._rerun(*self.against_baseline)
        elif file:
            rerun = self._rerun(*self.against_baseline, "--case", file)
        return Change(record.index, record.source, record.classes, text, file, rerun, alone)

    def lost_quality(self, measure: str, ratio: float, record: Record) -> Change:
        """No one case shows such a loss, so its command is the whole audit."""
        _, file = self._save("lost-quality", record, f"worse-{measure}-{record.index}")
        text = f"{MEASURES[measure]} is {ratio:.3g} times the baseline's"
        rerun = self._rerun(*self.against_baseline, "--aim", measure)
        return Change(record.index, record.source, record.classes, text, file, rerun, alone=False)

    def _rerun(self, *more: str | Path) -> str | None:
        if not self.command:
            return None
        return shell.join(["kmverify", "audit", *self.command, *more])

    def _test(self, kind: str, record: Record, file: Path | None) -> str | None:
        if self.imports is None:
            return None
        test = standalone.source(self.imports, self.contract, kind, record)
        if test and file:
            write_text(file.with_suffix(".py"), test)
        return test

    def _save(self, kind: str, record: Record, stem: str) -> tuple[Problem, Path | None]:
        about: dict[str, Any] = {
            "subject": self.contract.name,
            "kind": kind,
            "level": record.level,
            "outcome": record.outcome,
            "message": record.evidence.get(kind, record.message),
            "warning": record.warning,
            "from": record.source,
        }
        if record.landing_gain:
            about["landing_F"] = record.landing_gain
        problem = problem_json.from_dict(record.problem)
        problem = problem.replace(about={"name": kind, "audit": about})
        if self.folder is None:
            return problem, None
        file = self.folder / f"{stem}.json"
        self.folder.mkdir(exist_ok=True)
        files.save(problem, file)
        return problem, file
