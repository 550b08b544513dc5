"""The audit of one subject: its cases into the journal, and the journal into a result."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from kmverify import __version__
from kmverify.auditing import baseline, findings, journal
from kmverify.auditing.baseline import Baseline
from kmverify.auditing.case_record import Record, describe
from kmverify.auditing.counting import ALL, Tally
from kmverify.auditing.offline import Answers
from kmverify.auditing.plan import Order, Plan
from kmverify.auditing.results import Change, Finding, SubjectAudit
from kmverify.subjects import trial
from kmverify.subjects.contract import Contract
from kmverify.subjects.loading import Subject
from kmverify.subjects.session import Session
from kmverify.subjects.workers import Workers


@dataclass(frozen=True)
class Campaign:
    subject: Subject | Answers
    contract: Contract
    plan: Plan
    workers: Workers
    folder: Path
    keep: bool  # whether the folder outlives the audit
    fresh: bool
    shrink: float
    progress: bool
    baseline: Baseline | None
    new_baseline: Path | None

    def run(self) -> SubjectAudit:
        fresh = self.fresh or isinstance(self.subject, Answers)
        with journal.opened(self.folder, self._heading(), fresh) as log:
            self._try_cases(log)
            tally = self._tally(log, self.baseline)
            if self.new_baseline and tally.marks[ALL]["judged"]:
                heading = {"subject": self.contract.name, "seed": self.plan.seed}
                heading |= {"examples": self.plan.examples, "tol": self.plan.tol}
                baseline.save(self.new_baseline, heading, self._records(log), self.baseline)
                tally = self._tally(log, baseline.load(self.new_baseline))
            result = self._result(tally, log.findings if self.keep else None)
            log.finish()
        return result

    def _heading(self) -> dict[str, Any]:
        heading: dict[str, Any] = {"kmverify": __version__, "subject": asdict(self.contract)}
        if isinstance(self.subject, Subject):
            heading |= {"code": self.subject.source, "timeout": self.workers.timeout}
        return heading | self.plan.identity()

    def _bar(self, title: str, total: int, done: int = 0) -> Any:
        """In a log, where nothing is overwritten, a line every half minute is enough."""
        line = "{desc}: {n} of {total}{postfix} [{elapsed}<{remaining}]\n"
        logged: Any = {"mininterval": 30, "maxinterval": 60, "delay": 30, "bar_format": line}
        return tqdm(
            desc=f"{self.contract.name}{title}",
            total=total,
            initial=done,
            unit="",
            leave=not sys.stderr.isatty(),
            disable=not self.progress,
            **({} if sys.stderr.isatty() else logged),
        )

    def _records(self, log: journal.Journal) -> Iterator[Record]:
        return (record for record in log.records() if record.index < self.plan.examples)

    def _try_cases(self, log: journal.Journal) -> None:
        done, faults = bytearray(self.plan.examples), 0
        for record in self._records(log):
            done[record.index], faults = True, faults + record.is_fault
        resumed = done.count(True)
        if self.progress:
            rest = f", resuming after {resumed}" if resumed else ""
            print(f"{self.contract.name}: {self.plan.examples} cases{rest}", file=sys.stderr)
        records: Iterable[Record]
        if isinstance(self.subject, Answers):
            total, records = self.subject.count, self.subject.records(self.plan.tol)
        else:
            total = self.plan.examples
            orders = (self.plan.order(index) for index in range(total) if not done[index])
            records = (record for _, record in self.workers.map(self.subject, _try, orders))
        with self._bar("", total, resumed) as bar:
            for record in records:
                log.add(record)
                faults += record.is_fault
                bar.set_postfix_str(f"{faults} faults", refresh=False)
                bar.update()

    def _tally(self, log: journal.Journal, known: Baseline | None) -> Tally:
        tally = Tally(known)
        for record in self._records(log):
            tally.add(record)
        return tally

    def _findings(self, tally: Tally, folder: Path | None) -> Iterator[Finding]:
        jobs = findings.jobs(tally, self.shrink)
        with self._bar(", shrinking", len(jobs)) as bar:
            if isinstance(self.subject, Answers) or not self.shrink:
                finished: Any = ((job, findings.reproduce(None, job)) for job in jobs)
            else:
                finished = self.workers.map(self.subject, findings.reproduce, jobs)
            for job, reproducers in finished:
                yield from findings.save(self.contract.name, job[0], reproducers, folder)
                bar.update()

    def _result(self, tally: Tally, folder: Path | None) -> SubjectAudit:
        contract, marks, unanswered = self.contract, tally.marks[ALL], 0
        if isinstance(self.subject, Answers):
            unanswered = max(self.subject.count - marks["tried"] - marks["skipped"], 0)
        stale = sorted(tally.stale, key=lambda item: item[0].index)
        return SubjectAudit(
            contract.name,
            contract.version,
            contract.convention,
            contract.limits,
            tuple(sorted(self._findings(tally, folder), key=findings.severity)),
            tuple(findings.losses(contract.name, tally, folder)),
            tuple(Change(r.index, r.source, r.classes, text) for r, text in stale),
            unanswered,
            dict(tally.marks),
            dict(tally.decades),
        )


def _try(session: Session, order: Order) -> Record:
    case = order.case()
    return describe(case, trial.attempt(session, case.problem))
