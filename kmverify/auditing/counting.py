"""Adding records up, in memory that does not grow with their number."""

import bisect
import math
from collections import Counter, defaultdict
from typing import NamedTuple

from kmverify.auditing import baseline
from kmverify.auditing.baseline import Baseline, Entry
from kmverify.auditing.case_record import AVOIDABLE, Record
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.shrink import Sample, rank
from kmverify.cases.classes import IMPOSSIBLE
from kmverify.subjects.trial import Outcome

ALL = "all"  # stands beside the names of the classes
BEST, WORST = -17, 1  # decades of pole error that are told apart
_WANDERING = 0.05  # the share of the cases with a choice that may lose accuracy and still pass
_WORST_CASES = 3  # that are kept as reproducers of a loss of quality


class Group(NamedTuple):
    kind: str
    warned: bool
    status: str  # new, known or rejudged; empty for a weakness that the user lets pass


class Tally:
    """``marks[name]`` counts the outcomes in a class, and the marks that `_marks` gives.

    ``compared`` holds the first records that have a quality. For each measure, ``ratios`` holds
    those to the baseline, and ``worst`` the records with the largest.
    """

    def __init__(self, known: Baseline | None, fail_on: tuple[str, ...], compare: int) -> None:
        self.marks: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.decades: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self.groups: defaultdict[Group, dict[tuple[str, ...], Sample]] = defaultdict(dict)
        self.changes: dict[str, list[tuple[Record, str]]] = {
            "lost": [],
            "stale": [],
            "rejudged": [],
        }
        self.compared: list[Record] = []
        self.ratios: dict[str, list[float]] = {name: [] for name in MEASURES}
        self.worst: dict[str, list[tuple[float, Record]]] = {name: [] for name in MEASURES}
        self._wandered: list[tuple[Record, str]] = []
        self._known, self._fail_on, self._compare = known, fail_on, compare

    def add(self, record: Record) -> None:
        entry = self._known.entry(record) if self._known else None
        status, text = baseline.compare(entry, record)
        if status == "lost" and record.quality and entry and entry.quality:
            self._wandered.append((record, text))
            status = None
        if status in self.changes:
            self.changes[status].append((record, text))
        statuses = {kind: self._status(kind, entry, record, status) for kind in record.kinds}
        for name in (ALL, *record.classes):
            self.marks[name].update(_marks(record, {status, *statuses.values()}))
            if record.error is not None and not IMPOSSIBLE & set(record.classes):
                self.decades[name][_decade(record.error, record.order)] += 1
        for kind in record.kinds:
            group = Group(kind, record.warning is not None, statuses[kind])
            older = self.groups[group].get(record.classes, Sample(record, 0))
            smallest = min(older.record, record, key=rank)
            self.groups[group][record.classes] = Sample(smallest, older.count + 1)
        if record.quality:
            bisect.insort(self.compared, record, key=lambda record: record.index)
            del self.compared[self._compare :]
            self.marks[ALL]["unguarded"] += bool(entry and entry.former_rules)
            for name, before in ((entry and entry.quality) or {}).items():
                self.ratios[name].append(ratio := record.quality[name] / before)
                bisect.insort(self.worst[name], (ratio, record), key=lambda item: -item[0])
                del self.worst[name][_WORST_CASES:]

    def close(self) -> None:
        """Given a choice, rounding can send a routine to a less accurate gain now and then."""
        if len(self._wandered) > _WANDERING * len(self.ratios["gain"]):
            self.changes["lost"] += self._wandered
            for record, _ in self._wandered:
                for name in (ALL, *record.classes):
                    self.marks[name]["lost"] += 1
        for changes in self.changes.values():
            changes.sort(key=lambda item: item[0].index)

    def _status(self, kind: str, entry: Entry | None, record: Record, status: str | None) -> str:
        if record.is_fault and kind == record.kind:
            return str(status)
        if kind not in self._fail_on:
            return ""
        return "known" if status == "rejudged" or baseline.accepts(entry, record, kind) else "new"


def _decade(error: float, order: int) -> int:
    """The power undoes a Jordan block's root, so that all cases share one scale."""
    return max(BEST, min(WORST, math.ceil(order * math.log10(error)))) if error else BEST


def _marks(record: Record, statuses: set[str | None]) -> list[str]:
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
        "wrong-sign": record.kind == "wrong-sign",
        **{status: True for status in statuses if status},
    }
    return [mark for mark, applies in marks.items() if applies]
