"""From the cases that show one kind of finding to a few small reproducers."""

import time
from dataclasses import dataclass

from kmoracle import Problem, problem_json
from kmverify.auditing.case_record import Record, describe
from kmverify.cases import simplification
from kmverify.cases.classes import classify
from kmverify.cases.seeded import Case
from kmverify.subjects import trial
from kmverify.subjects.session import Session

_ATTEMPTS = 300  # requests to the subject, for one reproducer
_REPRODUCERS = 4  # for one kind
_PLAIN = frozenset({"one-input", "real-distinct"})
_SMALLER = _PLAIN | {"one-state", "full-actuation", "several-inputs", "discrete-time"}


@dataclass(frozen=True)
class Sample:
    """The smallest of ``count`` cases of one kind that have the same classes."""

    record: Record
    count: int


@dataclass(frozen=True)
class Reproducer:
    """A shrunk record. It stands for ``count`` cases that share ``classes``."""

    record: Record
    count: int
    classes: frozenset[str]


def rank(record: Record) -> tuple[int, float, int]:
    """The smallest case first, and of those the plainest miss."""
    return record.n, -(record.error or 0), record.index


def reproduce(
    session: Session | None, kind: str, samples: list[Sample], seconds: float
) -> list[Reproducer]:
    """One kind may hide several causes.

    The classes that survive shrinking are taken as the cause. Cases that lack them cannot have
    it, so the smallest of those is shrunk next.
    """
    left = sorted(samples, key=lambda sample: rank(sample.record))
    found: list[Reproducer] = []
    for turn in range(1, _REPRODUCERS + 1):
        if not left:
            break
        original = left[0].record
        record = _shrink(session, kind, original, seconds) if session else original
        cause = frozenset(record.classes) & frozenset(original.classes) - _PLAIN
        covered = [s for s in left if turn == _REPRODUCERS or cause <= set(s.record.classes)]
        left = [s for s in left if turn < _REPRODUCERS and not cause <= set(s.record.classes)]
        shared = cause.intersection(*(sample.record.classes for sample in covered))
        new = Reproducer(record, sum(sample.count for sample in covered), shared)
        # An earlier reproducer that is no smaller, and has these classes too, adds nothing.
        for old in [old for old in found if old.record.n >= record.n and cause <= old.classes]:
            found.remove(old)
            new = Reproducer(record, new.count + old.count, new.classes & old.classes)
        found.append(new)
    return found


def _shrink(session: Session, kind: str, original: Record, seconds: float) -> Record:
    """A step must keep the kind, the silence and much of the miss, and bring no new hardship."""
    deadline, attempts = time.monotonic() + seconds, 0
    allowed = _SMALLER | set(original.classes)
    landed = original.outcome == "pass" or kind == "wrong-blocks" or "inadmissible" in allowed
    least_error = 0.0 if landed else min(original.error or 0, 1e-2) / 10
    best, problem = original, problem_json.from_dict(original.problem).without_gain()
    seen: set[str] = set()
    candidates = simplification.candidates(problem)
    while attempts < _ATTEMPTS and time.monotonic() < deadline:
        if (candidate := next(candidates, None)) is None:
            break
        candidate = session.contract.received(candidate)
        if not _is_new_and_smaller(candidate, problem, seen):
            continue
        classes = classify(candidate)
        if not allowed.issuperset(classes):
            continue
        attempts += 1
        case = Case(original.index, original.source, candidate)
        record = describe(case, trial.attempt(session, candidate), classes)
        as_silent = (record.warning is None) == (original.warning is None)
        if kind in record.kinds and as_silent and (record.error or 0) >= least_error:
            best, problem, candidates = record, candidate, simplification.candidates(candidate)
    return best


def _is_new_and_smaller(candidate: Problem, problem: Problem, seen: set[str]) -> bool:
    if simplification.size(candidate) >= simplification.size(problem) or repr(candidate) in seen:
        return False
    seen.add(repr(candidate))
    return True
