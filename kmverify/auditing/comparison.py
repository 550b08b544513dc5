"""What has changed against a baseline, and which of those changes are no accident of rounding.

A harmless rewrite changes every rounding error, and so can change any result that rests on luck.
Three things tell luck from a regression:

- A case whose renumbered copies disagreed when the baseline was written never counts.
- A case that is worse now counts if rounding cannot explain its error, and most of its copies are
  worse too. Only a gross change on a core case counts at once.
- Changes that come and go on any one case, such as a warning, count if they go one way over many.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from kmoracle import EPS, former_verdict, problem_json, verify
from kmverify.auditing.baseline import FORMAT, Baseline, Entry
from kmverify.auditing.case_record import Record, Result
from kmverify.auditing.kinds import CONTRACT_KINDS
from kmverify.auditing.probes import Probe
from kmverify.auditing.quality import CHANCE
from kmverify.cases.case import CORE
from kmverify.cases.renumbering import order_may_matter
from kmverify.subjects.trial import Outcome

_LOSS = 1e3  # a passing gain's pole error has to grow this much, so that another BLAS does not
_NOISE = 1e-13  # and errors below this count as equal
_RIM = 10  # a change of rounding can grow an error this much, and carry it across any limit
_MOST = 0.75  # of the copies
_PLAINLY_RIGHT = 1e-10  # an error this small is far from any limit
_PLAINLY_WRONG = 1e-4  # and on a core case, one this large is far from any rounding
_FIRST_WARNINGS = 3  # cases that have to warn, where none did
_WANDERING = 0.05  # in an older baseline, the share of the cases with a choice that may be lost
_MISSES = ("wrong-poles", "unstable", "entrywise")


class Status(StrEnum):
    SAME = ""  # or, of a weakness, one that the user lets pass
    KNOWN = "known"
    NEW = "new"
    LOST = "lost"
    STALE = "stale"
    REJUDGED = "rejudged"


_WORSE = (Status.NEW, Status.LOST)


@dataclass(frozen=True)
class Difference:
    status: Status
    text: str = ""


# One case


def _differ(before: Result, now: Result) -> Difference:
    change = f"was {before.outcome or 'skipped'}, and is now {now.outcome or 'skipped'}"
    if now.is_fault:
        fell_silent = before.warned and not now.warned and now.outcome == Outcome.FAIL
        if now.outcome == before.outcome and not fell_silent:
            return Difference(Status.KNOWN)
        return Difference(Status.NEW)
    if before.is_fault or (before.outcome and now.outcome is None):
        return Difference(Status.STALE, change)
    if before.outcome != Outcome.PASS:
        return Difference(Status.SAME)
    if before.error is None or now.error is None:
        if now.outcome == Outcome.PASS:
            return Difference(Status.SAME)
        return Difference(Status.LOST, change)
    growth = f"the relative pole error grew from {before.error:.1e} to {now.error:.1e}"
    if now.outcome == Outcome.PASS and _is_less_accurate(now, before):
        return Difference(Status.LOST, growth)
    if now.outcome != Outcome.PASS and not _is_at_the_rim(before, now):
        return Difference(Status.LOST, f"{change}; {growth}")
    return Difference(Status.SAME)


def _is_less_accurate(one: Result, other: Result) -> bool:
    if one.error is None or other.error is None:
        return False
    # A block of length p turns an error e into its p-th root, and so its growth too.
    root = 1 / max(one.order, other.order)
    return one.error > max(_LOSS**root, _RIM) * max(other.error, _NOISE**root)


def _is_at_the_rim(before: Result, now: Result) -> bool:
    if before.error is None or now.error is None:
        return False
    return now.error <= _RIM * before.error


def _is_luck(entry: Entry, record: Record, copies: Sequence[Result]) -> bool:
    """Whether rounding may explain that the record is worse than its entry."""
    before = entry.result
    if before.outcome == Outcome.REFUSED and record.kind == "exception":
        return False  # luck can turn a refusal into a gain, but not into a broken refusal
    if not entry.steady:
        return True
    if _is_gross(entry, record):
        return False
    if record.singular or _is_within_reach_of_rounding(before, record):
        return True
    worse = [copy for copy in copies if _differ(before, copy).status in _WORSE]
    return len(worse) < _MOST * len(copies)


def _is_within_reach_of_rounding(before: Result, record: Record) -> bool:
    """Whether the routine already magnified rounding so much that this error is no surprise.

    A rewrite such as an inverse in place of a solve can magnify it twice over, on every copy.
    """
    if before.is_fault or before.error is None or record.error is None:
        return False
    if record.is_fault and record.kind not in _MISSES:
        return False
    magnification = before.error / EPS ** (1 / before.order)
    reach = max(_RIM, magnification) * before.error
    return min(record.error, 1.0) <= reach  # beyond 1, an error is as bad as any


def _is_gross(entry: Entry, record: Record) -> bool:
    if entry.case.level != CORE or entry.result.outcome != Outcome.PASS:
        return False
    if record.outcome == Outcome.PASS or order_may_matter(entry.case.problem):
        return False
    return record.error is None or record.error > _PLAINLY_WRONG ** (1 / record.order)


def compare(entry: Entry | None, record: Record, copies: Sequence[Result] = ()) -> Difference:
    if entry is None:
        return Difference(Status.NEW if record.is_fault else Status.SAME)
    if entry.rules < FORMAT:
        return _compare_with_older(entry, record)
    found = _differ(entry.result, record.result)
    if found.status in _WORSE and _is_luck(entry, record, copies):
        return Difference(Status.KNOWN if record.is_fault else Status.SAME)
    if found.status == Status.STALE and not entry.steady:
        return Difference(Status.SAME)
    return found


def needs_copies_to_compare(entry: Entry | None, record: Record) -> bool:
    if entry is None or entry.rules < FORMAT or _is_gross(entry, record):
        return False
    return compare(entry, record).status in _WORSE and not _may_wander(entry, record)


def needs_copies_to_store(record: Record) -> bool:
    """Most core cases are steady by their design, if they pass with digits to spare."""
    if record.outcome is None:
        return False
    if record.level != CORE or record.outcome != Outcome.PASS or record.error is None:
        return True
    if order_may_matter(problem_json.from_dict(record.problem)):
        return True
    return record.error > _PLAINLY_RIGHT ** (1 / record.order)


def _may_wander(entry: Entry, record: Record) -> bool:
    """Given a choice, rounding can send a routine to a passing gain that is far less accurate."""
    return record.quality is not None and entry.quality is not None


# One case of an older baseline, which has no copies and was judged by the rules of its release


def _compare_with_older(entry: Entry, record: Record) -> Difference:
    found = _differ_from_older(entry, record)
    if found.status not in _WORSE and record.outcome == entry.result.outcome:
        return found
    formerly = _formerly(record, entry.rules)
    if found.status in _WORSE:
        by_the_rules_alone = _differ_from_older(entry, formerly).status not in _WORSE
    else:
        by_the_rules_alone = formerly.outcome == entry.result.outcome
    if not by_the_rules_alone:
        return found
    text = f"was {entry.result.outcome}, and is {record.outcome} by today's rules"
    return Difference(Status.REJUDGED, text)


def _differ_from_older(entry: Entry, record: Record) -> Difference:
    before = entry.result
    if record.kind == "entrywise" and before.outcome == Outcome.ILL_CONDITIONED:
        # The first release knew no entrywise error, so against it such a case is rejudged.
        known = entry.rules > 1 and _is_at_the_rim(before, record.result)
        return Difference(Status.KNOWN if known else Status.NEW)
    return _differ(before, record.result)


def _formerly(record: Record, rules: int) -> Record:
    """The record that the release with these rules would have made of the same answer."""
    if record.slip and rules == 1:
        return replace(record, outcome=Outcome.REFUSED.value)
    problem = problem_json.from_dict(record.problem)
    if problem.F is None:
        return record
    outcome = former_verdict(verify(problem), rules).value
    if rules > 1 and outcome == record.outcome:
        return record
    return replace(record, outcome=outcome, kind=None)


# All the cases


def _goes_one_way(worse: int, better: int) -> bool:
    """The sign test: luck makes a case better as often as worse."""
    if worse <= better:
        return False
    from scipy.special import bdtr

    return bool(bdtr(better, worse + better, 0.5) <= CHANCE)


class Comparison:
    """The status of each result of one audit, against the baseline if there is one."""

    def __init__(
        self,
        known: Baseline | None,
        fail_on: tuple[str, ...],
        records: Iterable[Record],
        copies: Mapping[int, Sequence[Result]],
    ) -> None:
        self._known = known
        self._fail_on = fail_on
        self._copies = copies
        entries = known.entries.values() if known else ()
        self._known_kinds = {kind for entry in entries for kind in entry.kinds}
        counts = self._count_changes(records) if known else Counter[str]()
        self._accuracy_is_lost = _goes_one_way(counts["less accurate"], counts["more accurate"])
        self._older_accuracy_is_lost = counts["older, less accurate"] > _WANDERING * counts["older"]
        if "needless-warning" in self._known_kinds:
            self._warns_more = _goes_one_way(counts["warns"], counts["is quiet"])
        else:
            self._warns_more = counts["warns"] >= _FIRST_WARNINGS

    def _count_changes(self, records: Iterable[Record]) -> Counter[str]:
        counts = Counter[str]()
        for record in records:
            entry = self.entry(record)
            if entry is None or not record.outcome == entry.result.outcome == Outcome.PASS:
                continue
            warns = "needless-warning" in record.conduct
            if warns != ("needless-warning" in entry.kinds):
                counts["warns" if warns else "is quiet"] += 1
            if not _may_wander(entry, record):
                continue
            older = entry.rules < FORMAT
            if older:
                counts["older"] += 1
            if _is_less_accurate(record.result, entry.result):
                counts["older, less accurate" if older else "less accurate"] += 1
            elif _is_less_accurate(entry.result, record.result) and not older:
                counts["more accurate"] += 1
        return counts

    def entry(self, record: Record) -> Entry | None:
        return self._known.entry(record) if self._known else None

    def of_case(self, record: Record) -> Difference:
        entry = self.entry(record)
        found = compare(entry, record, self._copies.get(record.index, ()))
        if entry is None or found.status != Status.LOST or not _may_wander(entry, record):
            return found
        counts = self._older_accuracy_is_lost if entry.rules < FORMAT else self._accuracy_is_lost
        return found if counts else Difference(Status.SAME)

    def of_kind(self, kind: str, record: Record, case: Status) -> Status:
        """The status of one kind that a record shows. ``case`` is that of the record."""
        if record.is_fault and kind == record.kind:
            return case
        entry = self.entry(record)
        if entry is None:
            return Status.NEW if kind in self._fail_on else Status.SAME
        if kind in CONTRACT_KINDS:
            is_new = self._is_new_conduct(kind, entry, record)
        else:
            is_new = kind in self._fail_on and _is_new_weakness(kind, entry, record, case)
        if is_new:
            return Status.NEW
        return Status.KNOWN if kind in self._fail_on else Status.SAME

    def _is_new_conduct(self, kind: str, entry: Entry, record: Record) -> bool:
        if kind in entry.kinds:
            return False
        if entry.rules < FORMAT:  # it recorded no other conduct, and this one counted on request
            return kind == "mutates-arguments" and kind in self._fail_on
        if kind == "needless-warning":
            return self._warns_more and entry.result.outcome == Outcome.PASS
        if entry.case.level == CORE:
            return entry.result.outcome == Outcome.PASS
        return kind not in self._known_kinds  # where else it shows may be a matter of luck

    def of_probe(self, probe: Probe) -> Status:
        """The status of a probe that was not met rightly."""
        before = self._known.probes.get(probe.name) if self._known else None
        if before is not None and probe.response.is_worse_than(before):
            return Status.NEW
        if probe.kind not in self._fail_on:
            return Status.SAME
        if before is None and not (self._known and self._known.version < FORMAT):
            return Status.NEW
        return Status.KNOWN


def _is_new_weakness(kind: str, entry: Entry, record: Record, case: Status) -> bool:
    """For a weakness of the outcome, such as an avoidable miss."""
    before = entry.result
    if kind in entry.kinds or before.is_fault or case == Status.REJUDGED or not entry.steady:
        return False
    if entry.rules < FORMAT:
        # The same outcome with no weakness means only that no better gain was known then.
        return before.outcome != record.outcome or bool(entry.kinds)
    return case == Status.LOST or before.outcome is None
