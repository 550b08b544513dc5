"""The audit with its subject in this process, for tools that audit hundreds of routines.

The cases, verdicts and rules are the audit's own. Only the subject's process is left out.
"""

import json
import signal
from contextlib import contextmanager, nullcontext
from unittest import mock

import kmverify
from kmverify.auditing import Finding, baseline, case_record, comparison
from kmverify.auditing.comparison import Status
from kmverify.auditing.reports import summary
from kmverify.subjects import contract, function_server, protocol, trial

CPU_SECONDS = 2  # for one call


class Hang(BaseException):
    """No routine's `except Exception` may swallow it."""


@contextmanager
def time_limit(seconds):
    """In CPU time, so that a busy machine changes nothing."""

    def stop(*_):
        raise Hang

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def call(routine, request):
    """The routine's answer as the protocol carries it, or None if it hangs."""
    request = {"id": 0, "convention": "A-BK", **request}
    try:
        with time_limit(CPU_SECONDS):
            return json.loads(json.dumps(function_server.answer(routine, request, [])))
    except Hang:
        return None


class Session:
    def __init__(self, answer, limits):
        self._answer = answer
        greeting = {"invalid": True, "forms": True}
        self.contract = contract.agree("routine", greeting, "A-BK", tuple(limits))

    def ask(self, problem):
        return self.ask_request(protocol.request(problem))

    def ask_request(self, request):
        message = self._answer(request)
        if message is None:
            return protocol.Answer("timeout", message="no answer in time")
        return protocol.read_answer(message)


class Workers:
    timeout = CPU_SECONDS

    def __init__(self, session):
        self._session = session

    def contract(self, subject):
        return self._session.contract

    def map(self, subject, task, items):
        return ((item, task(self._session, item)) for item in items)


def audit(answer, limits=(), **options):
    """Audit a function from a request to an answer, such as ``partial(call, routine)``."""
    workers = nullcontext(Workers(Session(answer, limits)))
    with mock.patch("kmverify.auditing.auditor.Workers", lambda *_: workers):
        return kmverify.audit(lambda A, B, poles: None, **{"shrink": 0, "compare": 0, **options})


def _no_search():
    """Better gains for refusals and excused misses show weaknesses that fail no default audit."""
    return mock.patch("kmverify.auditing.case_record.own_design", lambda problem: None)


def write_baseline(answer, path, limits=()):
    with _no_search():
        return audit(answer, limits, baseline=path, update_baseline=True)


class _Alarm(Exception):
    pass


class Guard:
    """The default audit against the baseline of an original routine, made as cheap as can be.

    It stops at the first case that is sure to fail the audit, and so tries the core first. An
    answer that is the original's is not judged again.
    """

    def __init__(self, original, path, limits=()):
        self._path = path
        self._limits = limits
        self._baseline = baseline.load(path)
        self._originals = {}
        session = Session(original, limits)
        with _no_search():
            for index, entry in self._baseline.entries.items():
                attempt = trial.attempt(session, entry.case.problem)
                record = case_record.describe(entry.case, attempt)
                self._originals[index] = attempt, record

    def _record(self, session, index):
        before, record = self._originals[index]
        if before.outcome is None:
            return record
        problem = before.problem.without_gain()
        answer = session.ask(problem)
        if answer == before.answer:
            return record
        entry = self._baseline.entries[index]
        record = case_record.describe(entry.case, trial.judge(problem, answer, "A-BK"))
        status = comparison.compare(entry, record).status
        is_sure = not comparison.needs_copies_to_compare(entry, record) and not record.quality
        if status in (Status.NEW, Status.LOST) and is_sure:
            raise _Alarm(f"{record.level}: {record.kind or record.outcome}, on {record.source}")
        return record

    def alarm(self, answer):
        """What fails the audit, or None."""
        session = Session(answer, self._limits)
        entries = self._baseline.entries
        core_first = sorted(entries, key=lambda index: entries[index].case.level != "core")
        with _no_search():
            try:
                records = {index: self._record(session, index) for index in core_first}
            except _Alarm as alarm:
                return str(alarm)
            with (
                mock.patch("kmverify.auditing.baseline.load", lambda path: self._baseline),
                mock.patch("kmverify.auditing.campaign._try", lambda _, t: records[t[0].index]),
            ):
                (subject,) = audit(answer, self._limits, baseline=self._path).subjects
        for item in summary.regressions(subject):
            if isinstance(item, Finding):
                return f"{item.level}: {item.kind}, on {item.source}"
            return str(item)
        return "nothing was judged" if subject.exit_code else None
