"""The audit of one subject: its cases into the journal, and the journal into a result."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from kmoracle import problem_json
from kmverify import __version__
from kmverify.auditing import baseline, findings, journal, quality
from kmverify.auditing.baseline import Baseline
from kmverify.auditing.case_record import Record, describe
from kmverify.auditing.counting import ALL, Tally
from kmverify.auditing.offline import Answers
from kmverify.auditing.plan import Order, Plan
from kmverify.auditing.results import Change, Finding, SubjectAudit, suggested_convention
from kmverify.subjects import trial
from kmverify.subjects.contract import Contract
from kmverify.subjects.loading import Subject
from kmverify.subjects.session import Session
from kmverify.subjects.workers import DEFAULT_TIMEOUT, Workers


@dataclass(frozen=True)
class Options:
    """What the user asked of every subject."""

    keep: bool  # whether the folder outlives the audit
    fresh: bool
    shrink: float
    progress: bool
    baseline: Baseline | None
    baseline_path: Path | None
    update_baseline: bool
    fail_on: tuple[str, ...]
    aims: tuple[str, ...]
    compare: int
    may_refuse: bool


@dataclass(frozen=True)
class Campaign:
    """``best`` holds the best figures known for each request. All the subjects add to it."""

    subject: Subject | Answers
    contract: Contract
    plan: Plan
    workers: Workers
    folder: Path
    options: Options
    best: dict[str, quality.Figures]

    def open_journal(self) -> AbstractContextManager[journal.Journal]:
        fresh = self.options.fresh or isinstance(self.subject, Answers)
        return journal.opened(journal.sparing(self.folder, self.plan.files), self._heading(), fresh)

    def run(self, log: journal.Journal) -> tuple[Tally, bool]:
        """The tally, and whether the baseline was written."""
        options = self.options
        self._try_cases(log)
        tally = self._tally(log, options.baseline)
        self._find_best_designs(tally.compared)
        marks, path = tally.marks[ALL], options.baseline_path
        misread = suggested_convention(marks, self.contract.convention)
        if misread or not (path and options.update_baseline and marks["judged"]):
            return tally, False
        heading = {"subject": self.contract.name, "seed": self.plan.seed}
        heading |= {"examples": self.plan.examples, "tol": self.plan.tol, "aim": options.aims}
        best = {record.index: self.best[_key(record)] for record in tally.compared}
        baseline.save(path, heading, self._records(log), options.baseline, best)
        return self._tally(log, baseline.load(path)), True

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
            disable=not self.options.progress,
            **({} if sys.stderr.isatty() else logged),
        )

    def _records(self, log: journal.Journal) -> Iterator[Record]:
        return (record for record in log.records() if record.index < self.plan.examples)

    def _try_cases(self, log: journal.Journal) -> None:
        done, faults = bytearray(self.plan.examples), 0
        for record in self._records(log):
            done[record.index], faults = True, faults + record.is_fault
        resumed = done.count(True)
        if self.options.progress:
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
        tally = Tally(known, self.options.fail_on, self.options.compare)
        for record in self._records(log):
            tally.add(record)
        tally.close()
        return tally

    def _map(self, title: str, task: Callable[[Any, Any], Any], items: list[Any]) -> Iterator[Any]:
        """Each item with its result: in the workers, unless there is no subject to run there."""
        with self._bar(title, len(items)) as bar:
            if isinstance(self.subject, Answers):
                finished: Any = ((item, task(None, item)) for item in items)
            else:
                finished = self.workers.map(self.subject, task, items)
            for pair in finished:
                yield pair
                bar.update()

    def _find_best_designs(self, records: list[Record]) -> None:
        """Searching is dear, so what the baseline or an earlier subject has is not sought again."""
        known = self.options.baseline
        for record in records:
            if known and (entry := known.entry(record)) and entry.best:
                self.best[_key(record)] = entry.best
        wanted = {_key(record): record for record in records if _key(record) not in self.best}
        for record, found in self._map(", comparing", _best_design, list(wanted.values())):
            self.best[_key(record)] = found
        for record in records:
            self.best[_key(record)] = quality.least(self.best[_key(record)], record.quality)

    def _standings(self, tally: Tally) -> dict[str, quality.Standing]:
        pairs = [(record.quality or {}, self.best[_key(record)]) for record in tally.compared]
        return {
            name: quality.standing(
                name in self.options.aims, [own[name] / best[name] for own, best in pairs], ratios
            )
            for name, ratios in tally.ratios.items()
        }

    def _writer(self, log: journal.Journal) -> findings.Writer:
        subject, folder = self.subject, log.findings if self.options.keep else None
        if isinstance(subject, Answers) or not subject.words:
            return findings.Writer(self.contract, folder, (), (), None)
        flags = [("--convention", subject.convention), *(("--limit", x) for x in subject.limits)]
        flags.append(("--tol", None if self.plan.tol is None else repr(self.plan.tol)))
        if self.workers.timeout != DEFAULT_TIMEOUT:
            flags.append(("--timeout", f"{self.workers.timeout:g}"))
        words = (*subject.words, *(word for flag in flags if flag[1] for word in map(str, flag)))
        against = "--baseline", str(self.options.baseline_path)
        return findings.Writer(self.contract, folder, words, against, subject.imports)

    def _findings(self, tally: Tally, writer: findings.Writer) -> Iterator[Finding]:
        misread = suggested_convention(tally.marks[ALL], self.contract.convention)
        seconds = 0.0 if misread else self.options.shrink
        jobs = findings.jobs(tally, seconds, weaknesses=not self.options.baseline_path)
        for job, reproducers in self._map(", shrinking", findings.reproduce, jobs):
            yield from writer.findings(job[0], reproducers)

    def result(self, log: journal.Journal, tally: Tally) -> SubjectAudit:
        contract, marks, unanswered = self.contract, tally.marks[ALL], 0
        if isinstance(self.subject, Answers):
            unanswered = max(self.subject.count - marks["tried"] - marks["skipped"], 0)
        if self.plan.own:
            marks["settled"] = marks["refused" if self.options.may_refuse else "rightly-refused"]
        writer, standings = self._writer(log), self._standings(tally)
        stale, rejudged = (
            tuple(Change(r.index, r.source, r.classes, text) for r, text in tally.changes[status])
            for status in ("stale", "rejudged")
        )
        return SubjectAudit(
            contract.name,
            contract.version,
            contract.convention,
            contract.limits,
            tuple(sorted(self._findings(tally, writer), key=findings.severity)),
            tuple(writer.lost_accuracy(*change) for change in tally.changes["lost"]),
            stale,
            unanswered,
            dict(tally.marks),
            dict(tally.decades),
            standings,
            tuple(
                writer.lost_quality(name, *case)
                for name, standing in standings.items()
                if standing.aimed and standing.lost
                for case in tally.worst[name]
            ),
            rejudged,
        )


def _key(record: Record) -> str:
    return baseline.fingerprint(problem_json.from_dict(record.problem))


def _best_design(session: Session | None, record: Record) -> quality.Figures:
    return quality.best_design(problem_json.from_dict(record.problem))


def _try(session: Session, order: Order) -> Record:
    case = order.case()
    return describe(case, trial.attempt(session, case.problem))
