"""Adding records up, in memory that does not grow with their number."""

import bisect
import math
from collections import Counter, defaultdict
from typing import NamedTuple

from kmverify.auditing.baseline import FORMAT, Entry
from kmverify.auditing.case_record import Record
from kmverify.auditing.comparison import Comparison, Status
from kmverify.auditing.kinds import AVOIDABLE
from kmverify.auditing.probes import CONTRACT, Probe, Response
from kmverify.auditing.quality import MEASURES, Figures
from kmverify.auditing.shrink import Sample, rank
from kmverify.cases.classes import IMPOSSIBLE
from kmverify.subjects.contract import NOT_PARTIAL
from kmverify.subjects.trial import Outcome

ALL = "all"  # stands beside the names of the classes and the levels
BEST = -17  # the decades of pole error that are told apart
WORST = 1
_WORST_CASES = 3  # that are kept as reproducers of a loss of quality
_CHANGES = (Status.LOST, Status.STALE, Status.REJUDGED)


class Group(NamedTuple):
    """What the cases behind one finding, or a few, have in common."""

    kind: str
    warned: bool
    status: Status
    level: str


class Tally:
    """The results of one subject.

    Attributes
    ----------
    marks
        For each class and level, and for `ALL`: how many cases have each outcome, each status and
        each of the marks that `_marks` gives.
    decades
        Likewise, how many have their pole error in each decade.
    groups, probes
        For each group of cases, a sample for each set of classes; and the probes that went wrong.
    changes
        The records that are lost, stale or rejudged, each with what changed.
    compared
        The first records that have a quality.
    ratios, worst
        For each measure, its ratios to the baseline, and the records with the largest.
    """

    def __init__(self, comparison: Comparison, compare: int) -> None:
        self.marks: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.decades: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self.groups: defaultdict[Group, dict[tuple[str, ...], Sample]] = defaultdict(dict)
        self.probes: defaultdict[tuple[str, Status], list[Probe]] = defaultdict(list)
        self.changes: dict[Status, list[tuple[Record, str]]] = {status: [] for status in _CHANGES}
        self.compared: list[Record] = []
        self.ratios: dict[str, list[float]] = {name: [] for name in MEASURES}
        self.worst: dict[str, list[tuple[float, Record]]] = {name: [] for name in MEASURES}
        self._comparison = comparison
        self._compare = compare

    def add(self, record: Record) -> None:
        difference = self._comparison.of_case(record)
        if difference.status in self.changes:
            change = (record, difference.text)
            bisect.insort(self.changes[difference.status], change, key=lambda item: item[0].index)
        statuses = {difference.status}
        for kind in record.evidence:
            status = self._comparison.of_kind(kind, record, difference.status)
            self._add_sample(Group(kind, record.warning is not None, status, record.level), record)
            statuses.add(status)
        marks = _marks(record) + [status for status in statuses if status != Status.SAME]
        for name in (ALL, record.level, *record.classes):
            self.marks[name].update(marks)
            if record.error is not None and IMPOSSIBLE.isdisjoint(record.classes):
                self.decades[name][_decade(record.error, record.order)] += 1
        entry = self._comparison.entry(record)
        if entry and entry.rules < FORMAT:
            self.marks[ALL]["older"] += 1
        if record.quality:
            self._add_quality(record, record.quality, entry)

    def add_probe(self, probe: Probe) -> None:
        self.marks[CONTRACT]["tried"] += 1
        if probe.response == Response.RIGHT:
            self.marks[CONTRACT]["right"] += 1
            return
        status = self._comparison.of_probe(probe)
        self.probes[probe.kind, status].append(probe)
        if status != Status.SAME:
            self.marks[CONTRACT][status] += 1
            self.marks[ALL][status] += 1

    def _add_sample(self, group: Group, record: Record) -> None:
        older = self.groups[group].get(record.classes, Sample(record, 0))
        smallest = min(older.record, record, key=rank)
        self.groups[group][record.classes] = Sample(smallest, older.count + 1)

    def _add_quality(self, record: Record, quality: Figures, entry: Entry | None) -> None:
        bisect.insort(self.compared, record, key=lambda record: record.index)
        del self.compared[self._compare :]
        if entry is None:
            return
        if entry.rules == 1:  # that format has no measures
            self.marks[ALL]["unguarded"] += 1
        for name, before in (entry.quality or {}).items():
            ratio = quality[name] / before
            self.ratios[name].append(ratio)
            bisect.insort(self.worst[name], (ratio, record), key=lambda item: -item[0])
            del self.worst[name][_WORST_CASES:]


def _decade(error: float, order: int) -> int:
    """The power undoes a Jordan block's root, so that all cases share one scale."""
    if error == 0:
        return BEST
    return max(BEST, min(WORST, math.ceil(order * math.log10(error))))


def _marks(record: Record) -> list[str]:
    if record.outcome is None:
        return ["skipped", "not-partial"] if record.message == NOT_PARTIAL else ["skipped"]
    impossible = not IMPOSSIBLE.isdisjoint(record.classes)
    silent = record.warning is None
    marks = {
        record.outcome: True,
        "tried": True,
        "judged": record.outcome in (Outcome.PASS, Outcome.FAIL, Outcome.ILL_CONDITIONED),
        "impossible": impossible,
        "rightly-refused": impossible and record.outcome == Outcome.REFUSED,
        "silent-fail": silent and record.outcome == Outcome.FAIL,
        "avoidable": record.kind in AVOIDABLE,
        "silent-avoidable": silent and record.kind in AVOIDABLE,
        "needless-refusal": record.kind == "needless-refusal",
        "wrong-sign": record.kind == "wrong-sign",
    }
    return [mark for mark, applies in marks.items() if applies]
