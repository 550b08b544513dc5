"""Adding records up, in memory that does not grow with their number."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from kmverify.auditing.baseline import Baseline
from kmverify.auditing.case_record import AVOIDABLE, Record
from kmverify.auditing.shrink import Sample, rank
from kmverify.cases.classes import IMPOSSIBLE
from kmverify.subjects.trial import Outcome

ALL = "all"  # stands beside the names of the classes
BEST, WORST = -17, 1  # decades of pole error that are told apart


class Group(NamedTuple):
    kind: str
    warned: bool
    known: bool


class Tally:
    """``marks[name]`` counts the outcomes in a class, and the marks that `_marks` gives."""

    def __init__(self, baseline: Baseline | None) -> None:
        self.marks: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.decades: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self.groups: defaultdict[Group, dict[tuple[str, ...], Sample]] = defaultdict(dict)
        self.lost: list[tuple[Record, str]] = []
        self.stale: list[tuple[Record, str]] = []
        self._baseline = baseline

    def add(self, record: Record) -> None:
        status, text = "new" if record.is_fault else None, ""
        if self._baseline:
            status, text = self._baseline.compare(record)
        if status in ("lost", "stale"):
            (self.lost if status == "lost" else self.stale).append((record, text))
        for name in (ALL, *record.classes):
            self.marks[name].update(_marks(record, status))
            if record.error is not None and not IMPOSSIBLE & set(record.classes):
                self.decades[name][_decade(record.error, record.order)] += 1
        for kind in record.kinds:
            group = Group(
                kind, record.warning is not None, status == "known" and kind == record.kind
            )
            older = self.groups[group].get(record.classes, Sample(record, 0))
            smallest = min(older.record, record, key=rank)
            self.groups[group][record.classes] = Sample(smallest, older.count + 1)


def _decade(error: float, order: int) -> int:
    """The power undoes a Jordan block's root, so that all cases share one scale."""
    return max(BEST, min(WORST, math.ceil(order * math.log10(error)))) if error else BEST


def _marks(record: Record, status: str | None) -> list[str]:
    impossible = bool(IMPOSSIBLE & set(record.classes)) and record.outcome is not None
    silent = record.warning is None
    marks = {
        record.outcome or "skipped": True,
        "tried": record.outcome is not None,
        "judged": record.outcome in (Outcome.PASS, Outcome.FAIL, Outcome.ILL_CONDITIONED),
        "impossible": impossible,
        "rightly-refused": impossible and record.outcome == Outcome.REFUSED,
        "silent-fail": silent and record.outcome == Outcome.FAIL,
        "avoidable": record.kind in AVOIDABLE,
        "silent-avoidable": silent and record.kind in AVOIDABLE,
        "needless-refusal": record.kind == "needless-refusal",
        status or "": status is not None,
    }
    return [mark for mark, applies in marks.items() if applies]
