"""The audit with its subject in this process, for tools that audit hundreds of routines.

The cases, verdicts and rules are the audit's own. Only the subject's process is left out, and what
does not depend on the routine is worked out once.
"""

import json
import signal
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from unittest import mock

import kmverify
from kmverify.auditing import baseline, case_record
from kmverify.subjects import contract, function_server, protocol, trial

CPU_SECONDS = 3  # for one call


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


def _remembered(function, most=3000):
    known = {}

    def remembering(problem):
        key = repr(problem)
        if key in known:
            return known[key]
        result = function(problem)
        if len(known) < most:  # the first are the original routine's, which others repeat most
            known[key] = result
        return result

    return remembering


_verify = _remembered(trial.verify)
_own_design = _remembered(case_record.own_design)
_load = cache(baseline.load)


def audit(answer, limits=(), **options):
    """Audit a function from a request to an answer, such as ``partial(call, routine)``."""
    workers = nullcontext(Workers(Session(answer, limits)))
    stand_ins = {
        "kmverify.auditing.auditor.Workers": lambda *_: workers,
        "kmverify.subjects.trial.verify": _verify,
        "kmverify.auditing.case_record.own_design": _own_design,
    }
    if not options.get("update_baseline"):
        stand_ins["kmverify.auditing.baseline.load"] = _load
    with ExitStack() as stack:
        for name, stand_in in stand_ins.items():
            stack.enter_context(mock.patch(name, stand_in))
        return kmverify.audit(lambda A, B, poles: None, **{"shrink": 0, "compare": 0, **options})


def first_alarm(answer, path, limits=()):
    """What fails the default audit against this baseline, or None.

    A fault on a core case fails the whole audit too, so the first few are tried first.
    """
    for examples in (3, 40):
        result = audit(answer, limits, baseline=path, levels="core", examples=examples)
        gross = [f for f in result.findings if f.fault and not f.known and not f.forbidden]
        if gross:
            return f"core: {gross[0].kind}"
    (subject,) = audit(answer, limits, baseline=path).subjects
    for finding in subject.findings:
        if finding.fault and not finding.known:
            return f"{finding.level}: {finding.kind}, from {finding.source}"
    if subject.lost:
        return f"lost accuracy on {len(subject.lost)}, such as {subject.lost[0]}"
    if subject.worse:
        return "lost quality"
    return "nothing was judged" if subject.exit_code else None
