"""From a tally to findings: shrinking each group in the workers, and saving its reproducers."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmoracle import Problem, problem_json
from kmverify import files
from kmverify.auditing import shrink, standalone
from kmverify.auditing.case_record import KINDS, WEAKNESSES, Record
from kmverify.auditing.counting import Group, Tally
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.results import Change, Finding
from kmverify.cases.classes import CLASSES
from kmverify.files.atomic import write_text
from kmverify.subjects.contract import Contract
from kmverify.subjects.session import Session

Job = tuple[Group, list[shrink.Sample], float]
_ACCEPTED = ("known", "rejudged")


def jobs(tally: Tally, seconds: float, weaknesses: bool) -> list[Job]:
    """What does not fail the build may not be worth its time to shrink."""
    shrunk = ("new", "") if weaknesses else ("new",)
    return [
        (group, list(samples.values()), seconds if group.status in shrunk else 0.0)
        for group, samples in tally.groups.items()
    ]


def reproduce(session: Session | None, job: Job) -> list[shrink.Reproducer]:
    group, samples, seconds = job
    return shrink.reproduce(session if seconds else None, group.kind, samples, seconds)


def severity(finding: Finding) -> tuple[Any, ...]:
    """A silent wrong answer is the worst."""
    kind = list(KINDS).index(finding.kind)
    return finding.known, not finding.fault, not finding.silent, kind, finding.warning is not None


@dataclass(frozen=True)
class Writer:
    """Saves one subject's reproducers, if there is a folder, and says how to run them again."""

    contract: Contract
    folder: Path | None
    command: tuple[str, ...]  # the arguments that audit this subject; none if it has no name
    against_baseline: tuple[str, ...]  # those that add the baseline
    imports: str | None

    def findings(self, group: Group, reproducers: list[shrink.Reproducer]) -> Iterator[Finding]:
        kind, known = group.kind, group.status in _ACCEPTED
        stem = f"{group.status}-" * known + kind + "-warned" * group.warned
        flags = ["--fail-on", kind] * (kind in WEAKNESSES)
        for number, reproducer in enumerate(reproducers, 1):
            record = reproducer.record
            problem, file = self._save(kind, record, f"{stem}-{number}")
            test = None
            if self.imports and kind != "undecided":
                test = standalone.source(self.imports, self.contract, kind, record)
            if test and file:
                write_text(file.with_suffix(".py"), test)
            yield Finding(
                self.contract.name,
                kind,
                str(record.outcome),
                KINDS[kind] if kind == "mutates-arguments" else record.message,
                record.warning,
                reproducer.count,
                tuple(name for name in CLASSES if name in reproducer.classes),
                f"case {record.index} ({record.source})",
                known,
                problem,
                file,
                group.status == "rejudged",
                kind in WEAKNESSES and bool(group.status),
                self._rerun(*flags, "--may-refuse", "--case", file) if file else None,
                test,
            )

    def lost_accuracy(self, record: Record, text: str) -> Change:
        _, file = self._save("lost-accuracy", record, f"lost-{record.index}")
        rerun = self._rerun(*self.against_baseline, "--case", file) if file else None
        return Change(record.index, record.source, record.classes, text, file, rerun)

    def lost_quality(self, measure: str, ratio: float, record: Record) -> Change:
        """No one case shows such a loss, so its command is the whole audit."""
        _, file = self._save("lost-quality", record, f"worse-{measure}-{record.index}")
        text = f"{MEASURES[measure]} is {ratio:.3g} times the baseline's"
        rerun = self._rerun(*self.against_baseline, "--aim", measure)
        return Change(record.index, record.source, record.classes, text, file, rerun)

    def _rerun(self, *more: str | Path) -> str | None:
        words = ["kmverify", "audit", *self.command, *map(str, more)]
        return shlex.join(words) if self.command else None

    def _save(self, kind: str, record: Record, stem: str) -> tuple[Problem, Path | None]:
        about: dict[str, Any] = {"subject": self.contract.name, "kind": kind}
        about |= {"outcome": record.outcome, "message": record.message}
        about |= {"warning": record.warning, "from": record.source}
        if record.landing_gain:
            about["landing_F"] = record.landing_gain
        problem = problem_json.from_dict(record.problem)
        problem = problem.replace(about={"name": kind, "audit": about})
        if self.folder is None:
            return problem, None
        self.folder.mkdir(exist_ok=True)
        files.save(problem, self.folder / f"{stem}.json")
        return problem, self.folder / f"{stem}.json"
