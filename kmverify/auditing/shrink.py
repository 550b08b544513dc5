"""From the cases that show one kind of finding to a few small reproducers."""

import re
import time
from dataclasses import dataclass

from kmoracle import problem_json
from kmverify.auditing.case_record import Record, describe
from kmverify.cases import simplification
from kmverify.cases.case import Case
from kmverify.cases.classes import classify
from kmverify.subjects import trial
from kmverify.subjects.session import Session
from kmverify.subjects.trial import Outcome

_ATTEMPTS = 300  # requests to the subject, for one reproducer
_REPRODUCERS = 4  # for one kind
_PLAIN = frozenset({"one-input", "real-distinct"})  # the classes that are the absence of others
_LARGE_ERROR = 1e-2  # a miss this large is as convincing as any larger one
_KEPT_SHARE = 0.1  # of the miss
# The numbers in a subject's words change with the case, but the line that raised an error does not.
_NUMBERS = re.compile(r"(?<!line )(?<![\d.])[-+]?\d[\d.]*(e[-+]?\d+)?j?")
_LISTS = re.compile(r"[(\[][#,\s]*[)\]]")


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


def smallest(samples: list[Sample]) -> Reproducer:
    """One case, as it is, for all of them."""
    record = min((sample.record for sample in samples), key=rank)
    return _standing_for(record, frozenset(record.classes) - _PLAIN, samples)


def reproduce(
    session: Session | None, kind: str, samples: list[Sample], seconds: float
) -> list[Reproducer]:
    """One kind may hide several causes.

    The classes that survive shrinking are taken as the cause. Cases that lack them, or on which
    the subject broke down in other words, cannot have it. So the smallest of those is shrunk next.
    """
    left = sorted(samples, key=lambda sample: rank(sample.record))
    found: list[Reproducer] = []
    for turn in range(1, _REPRODUCERS + 1):
        if not left:
            break
        original = left[0].record
        record = original
        if session and seconds:
            record = _shrink(session, kind, original, seconds)
        cause = (frozenset(record.classes) & frozenset(original.classes)) - _PLAIN
        covered = left
        if turn < _REPRODUCERS:
            covered = [sample for sample in left if _may_have(sample.record, cause, original)]
        left = [sample for sample in left if sample not in covered]
        found = _with(found, _standing_for(record, cause, covered), cause)
    return found


def _may_have(record: Record, cause: frozenset[str], original: Record) -> bool:
    return cause <= set(record.classes) and _complaint(record) == _complaint(original)


def _standing_for(record: Record, cause: frozenset[str], samples: list[Sample]) -> Reproducer:
    shared = cause.intersection(*(sample.record.classes for sample in samples))
    return Reproducer(record, sum(sample.count for sample in samples), shared)


def _with(found: list[Reproducer], new: Reproducer, cause: frozenset[str]) -> list[Reproducer]:
    """An earlier reproducer that is no smaller, and has this cause too, adds nothing."""
    kept = []
    for old in found:
        alike = cause <= old.classes and _complaint(old.record) == _complaint(new.record)
        if alike and old.record.n >= new.record.n:
            new = Reproducer(new.record, new.count + old.count, new.classes & old.classes)
        else:
            kept.append(old)
    return [*kept, new]


def _complaint(record: Record) -> str:
    """What a subject said as it refused or broke down, less the numbers of the case.

    That is all that tells one of its errors from another.
    """
    if record.outcome not in (Outcome.REFUSED, Outcome.CRASHED):
        return ""
    return _LISTS.sub("#", _NUMBERS.sub("#", record.message))


def _shrink(session: Session, kind: str, original: Record, seconds: float) -> Record:
    """Take the first simpler problem that shows the same fault, and start again from that."""
    deadline = time.monotonic() + seconds
    best = original
    problem = problem_json.from_dict(original.problem).without_gain()
    candidates = simplification.candidates(problem)
    seen: set[str] = set()
    while len(seen) < _ATTEMPTS and time.monotonic() < deadline:
        if (candidate := next(candidates, None)) is None:
            break
        candidate = session.contract.received(candidate)
        if (
            simplification.size(candidate) >= simplification.size(problem)
            or repr(candidate) in seen
        ):
            continue
        classes = classify(candidate)
        if not _may_step(best, classes):
            continue
        seen.add(repr(candidate))
        case = Case(original.index, original.source, candidate, original.level, classes)
        record = describe(case, trial.attempt(session, candidate))
        if _shows_the_same(kind, record, original):
            best = record
            problem = candidate
            candidates = simplification.candidates(candidate)
    return best


def _may_step(record: Record, classes: tuple[str, ...]) -> bool:
    """A step into a new class may take another branch of the routine, with a fault of its own.

    The last step, from two states to one, is allowed if it keeps all that may be the cause.
    """
    gained = set(classes) - _PLAIN - set(record.classes)
    lost = set(record.classes) - _PLAIN - set(classes)
    if record.n == 2 and not lost:
        return gained <= {"one-state", "discrete-time"}  # as a lone pole at 0 suggests
    return not gained


def _shows_the_same(kind: str, record: Record, original: Record) -> bool:
    """The same kind, in the same words, as silently, and with much of the miss."""
    if kind not in record.evidence or _complaint(record) != _complaint(original):
        return False
    if (record.warning is None) != (original.warning is None):
        return False
    about_blocks = kind == "wrong-blocks" or "inadmissible" in original.classes
    if original.error is None or original.outcome == Outcome.PASS or about_blocks:
        return True
    least_error = _KEPT_SHARE * min(original.error, _LARGE_ERROR)
    return record.error is not None and record.error >= least_error
