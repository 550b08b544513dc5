"""The audit of one subject: its cases into the journal, and the journal into a result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from kmoracle import problem_json
from kmverify import __version__
from kmverify.auditing import baseline, comparison, findings, journal, probes, quality
from kmverify.auditing.baseline import Baseline
from kmverify.auditing.case_record import Record, Result, describe, result_of
from kmverify.auditing.comparison import Comparison, Status
from kmverify.auditing.counting import ALL, Tally
from kmverify.auditing.offline import Answers
from kmverify.auditing.plan import Order, Plan
from kmverify.auditing.probes import CONTRACT, Probe
from kmverify.auditing.reports.summary import counted
from kmverify.auditing.results import Change, Finding, SubjectAudit, suggested_convention
from kmverify.cases import renumbering
from kmverify.subjects import trial
from kmverify.subjects.contract import Contract
from kmverify.subjects.loading import Subject
from kmverify.subjects.session import Session
from kmverify.subjects.trial import Outcome
from kmverify.subjects.workers import DEFAULT_TIMEOUT, Workers

# In a log, where nothing is overwritten, a line of progress every half minute is enough.
_LOGGED_PROGRESS = {
    "mininterval": 30,
    "maxinterval": 60,
    "delay": 30,
    "bar_format": "{desc}: {n} of {total}{postfix} [{elapsed}<{remaining}]\n",
}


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
        folder = journal.folder_that_spares(self.plan.files, self.folder)
        return journal.opened(folder, self._heading(), fresh)

    def run(self, log: journal.Journal) -> tuple[Tally, bool]:
        """The tally, and whether the baseline was written."""
        self._try_cases(log)
        probed = self._probe()
        copies = self._try_copies(log)
        tally = self._tally(log, self.options.baseline, copies, probed)
        self._find_best_designs(tally.compared)
        path = self.options.baseline_path
        if path is None or not self.options.update_baseline or not self._is_worth_keeping(tally):
            return tally, False
        heading = {
            "subject": self.contract.name,
            "seed": self.plan.seed,
            "examples": self.plan.examples,
            "levels": self.plan.levels,
            "tol": self.plan.tol,
            "aim": self.options.aims,
        }
        older = self.options.baseline
        baseline.save(path, heading, self._records(log), older, self.best, copies, probed)
        return self._tally(log, baseline.load(path), copies, probed), True

    def result(self, log: journal.Journal, tally: Tally) -> SubjectAudit:
        marks = tally.marks[ALL]
        if self.plan.own:
            marks["settled"] = marks["refused" if self.options.may_refuse else "rightly-refused"]
        elif not self.plan.examples:
            marks["settled"] = tally.marks[CONTRACT]["tried"]
        writer = self._writer(log)
        standings = self._standings(tally)
        worse = [
            writer.lost_quality(name, ratio, record)
            for name, standing in standings.items()
            if standing.aimed and standing.lost
            for ratio, record in tally.worst[name]
        ]
        return SubjectAudit(
            name=self.contract.name,
            version=self.contract.version,
            convention=self.contract.convention,
            limits=self.contract.limits,
            findings=tuple(sorted(self._findings(tally, writer), key=findings.severity)),
            lost=tuple(writer.lost_accuracy(*change) for change in tally.changes[Status.LOST]),
            stale=_changes(tally, Status.STALE),
            unanswered=self.subject.unanswered if isinstance(self.subject, Answers) else 0,
            _marks=dict(tally.marks),
            _decades=dict(tally.decades),
            quality=standings,
            worse=tuple(worse),
            rejudged=_changes(tally, Status.REJUDGED),
        )

    # Asking the subject

    def _heading(self) -> dict[str, Any]:
        heading: dict[str, Any] = {"kmverify": __version__, "subject": asdict(self.contract)}
        if isinstance(self.subject, Subject):
            heading |= {"code": self.subject.source, "timeout": self.workers.timeout}
            heading["baseline"] = self._has_baseline  # which decides what is measured
        return heading | self.plan.identity()

    def _bar(self, title: str, total: int, done: int = 0) -> Any:
        logged = not sys.stderr.isatty()
        style: Any = _LOGGED_PROGRESS if logged else {}
        return tqdm(
            desc=f"{self.contract.name}{title}",
            total=total,
            initial=done,
            unit="",
            leave=logged,
            disable=not self.options.progress,
            **style,
        )

    def _map(self, title: str, task: Callable[[Any, Any], Any], items: list[Any]) -> Iterator[Any]:
        """Each item with its result: in the workers, unless there is no subject to run there."""
        if not items:
            return
        with self._bar(title, len(items)) as bar:
            if isinstance(self.subject, Answers):
                finished: Any = ((item, task(None, item)) for item in items)
            else:
                finished = self.workers.map(self.subject, task, items)
            for pair in finished:
                yield pair
                bar.update()

    def _records(self, log: journal.Journal) -> Iterator[Record]:
        """A journal that is resumed may hold more cases than are wanted now."""
        return (record for record in log.records() if record.index in self.plan.indices)

    def _try_cases(self, log: journal.Journal) -> None:
        done = set()
        faults = 0
        for record in self._records(log):
            done.add(record.index)
            if record.is_fault:
                faults += 1
        if self.options.progress and self.plan.examples:
            cases = counted(self.plan.examples, "case")
            rest = f", resuming after {len(done)}" if done else ""
            print(f"{self.contract.name}: {cases}{rest}", file=sys.stderr)
        with self._bar("", self.plan.examples, len(done)) as bar:
            for record in self._new_records(done):
                log.add(record)
                if record.is_fault:
                    faults += 1
                bar.set_postfix_str(counted(faults, "fault"), refresh=False)
                bar.update()

    def _new_records(self, done: set[int]) -> Iterator[Record]:
        if isinstance(self.subject, Answers):
            yield from self.subject.records(self.plan.tol)
            return
        measured = 0

        def tasks() -> Iterator[tuple[Order, bool]]:
            """Without a baseline, the quality of the core's gains serves only the first few."""
            for index in self.plan.indices:
                if index not in done:
                    wanted = self._has_baseline or measured < self.options.compare
                    yield self.plan.order(index), wanted or index not in self.plan.core

        for _, record in self.workers.map(self.subject, _try, tasks()):
            if record.quality:
                measured += 1
            yield record

    @property
    def _has_baseline(self) -> bool:
        return self.options.baseline_path is not None

    def _probe(self) -> list[Probe]:
        if isinstance(self.subject, Answers) or not self.plan.probes:
            return []
        finished = self._map(", contract", probes.put, probes.wanted(self.contract))
        return sorted((probe for _, found in finished for probe in found), key=probes.rank)

    def _try_copies(self, log: journal.Journal) -> dict[int, list[Result]]:
        """The results on the renumbered copies of each case for which they decide something."""
        known = self.options.baseline
        if self.options.update_baseline:
            wanted = list(filter(comparison.needs_copies_to_store, self._records(log)))
        elif known:
            needs = comparison.needs_copies_to_compare
            wanted = [record for record in self._records(log) if needs(known.entry(record), record)]
        else:
            return {}
        if isinstance(self.subject, Answers):
            return {r.index: self.subject.copies(r.index, self.plan.tol) for r in wanted}
        finished = self._map(", renumbering", _try_renumbered, wanted)
        return {record.index: results for record, results in finished}

    # Adding up

    def _tally(
        self,
        log: journal.Journal,
        known: Baseline | None,
        copies: dict[int, list[Result]],
        probed: list[Probe],
    ) -> Tally:
        against = Comparison(known, self.options.fail_on, self._records(log), copies)
        tally = Tally(against, self.options.compare)
        for record in self._records(log):
            tally.add(record)
        for probe in probed:
            tally.add_probe(probe)
        return tally

    def _misreads_sign(self, tally: Tally) -> bool:
        return suggested_convention(tally.marks[ALL], self.contract.convention) is not None

    def _is_worth_keeping(self, tally: Tally) -> bool:
        """A baseline of a routine that was called wrongly would accept anything."""
        if self._misreads_sign(tally):
            return False
        if not self.plan.examples:
            return tally.marks[CONTRACT]["tried"] > 0
        return tally.marks[ALL]["judged"] > 0

    def _find_best_designs(self, records: list[Record]) -> None:
        """Searching is dear, so what the baseline or an earlier subject has is not sought again."""
        known = self.options.baseline
        for record in records:
            entry = known.entry(record) if known else None
            if entry and entry.best:
                self.best[record.fingerprint] = entry.best
        wanted = {r.fingerprint: r for r in records if r.fingerprint not in self.best}
        for record, found in self._map(", comparing", _best_design, list(wanted.values())):
            self.best[record.fingerprint] = found
        for record in records:
            found = self.best[record.fingerprint]
            self.best[record.fingerprint] = quality.least(found, record.quality)

    def _standings(self, tally: Tally) -> dict[str, quality.Standing]:
        pairs = [(r.quality, self.best[r.fingerprint]) for r in tally.compared if r.quality]
        standings = {}
        for name, to_baseline in tally.ratios.items():
            to_best = [own[name] / best[name] for own, best in pairs]
            standings[name] = quality.standing(name in self.options.aims, to_best, to_baseline)
        return standings

    # Findings

    def _writer(self, log: journal.Journal) -> findings.Writer:
        folder = log.findings if self.options.keep else None
        subject = self.subject
        if isinstance(subject, Answers) or not subject.words:
            return findings.Writer(self.contract, folder)
        against = ("--baseline", str(self.options.baseline_path)) if self._has_baseline else ()
        command = self._command(subject)
        return findings.Writer(
            self.contract, folder, command, against, subject.imports, subject.python
        )

    def _command(self, subject: Subject) -> tuple[str, ...]:
        """The arguments that audit this subject on the same terms."""
        words = list(subject.words)
        if subject.convention:
            words += ["--convention", subject.convention]
        for limit in subject.limits:
            words += ["--limit", limit]
        if self.plan.tol is not None:
            words += ["--tol", repr(self.plan.tol)]
        if self.workers.timeout != DEFAULT_TIMEOUT:
            words += ["--timeout", f"{self.workers.timeout:g}"]
        return tuple(words)

    def _findings(self, tally: Tally, writer: findings.Writer) -> Iterator[Finding]:
        seconds = 0.0 if self._misreads_sign(tally) else self.options.shrink
        jobs = findings.jobs(tally, seconds, weaknesses=not self._has_baseline)
        for job, reproducers in self._map(", shrinking", findings.reproduce, jobs):
            yield from writer.findings(job.group, reproducers)
        for (_, status), probed in tally.probes.items():
            yield writer.of_probes(status, probed)


def _changes(tally: Tally, status: Status) -> tuple[Change, ...]:
    return tuple(Change(r.index, r.source, r.classes, text) for r, text in tally.changes[status])


# The tasks that run in the workers


def _try(session: Session, task: tuple[Order, bool]) -> Record:
    order, measure = task
    case = order.case()
    return describe(case, trial.attempt(session, case.problem), measure)


def _try_renumbered(session: Session, record: Record) -> list[Result]:
    results = []
    for copy in renumbering.copies(problem_json.from_dict(record.problem)):
        results.append(result_of(trial.attempt(session, copy)))
        if results[-1].outcome == record.outcome == Outcome.TIMEOUT:  # each costs the whole wait
            break
    return results


def _best_design(session: Session | None, record: Record) -> quality.Figures:
    return quality.best_design(problem_json.from_dict(record.problem))
