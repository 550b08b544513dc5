"""The user's record of how a routine did on each case, against which later audits are compared.

It holds the cases themselves, so it means the same after an upgrade or on another machine.
"""

import hashlib
import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from kmoracle import InputError, Problem, clip, former_verdict, problem_json, verify
from kmverify.auditing.case_record import Record
from kmverify.auditing.quality import MEASURES, Figures, read_aims
from kmverify.cases.seeded import Case
from kmverify.files import json_text
from kmverify.files.atomic import write_text
from kmverify.subjects import protocol
from kmverify.subjects.trial import FAULTS, Outcome

FORMAT = 2
_LOSS = 1e3  # a pole error has to grow this much, so that another BLAS does not trip it
_NOISE = 1e-13  # and errors below this count as equal
_MAX_BYTES = 2**28
_OPTIONAL = ("mutated", "quality", "best", "rules")


@dataclass(frozen=True)
class Entry:
    case: Case
    outcome: str | None
    warned: bool
    error: float | None
    order: int
    kinds: tuple[str, ...]
    quality: Figures | None
    best: Figures | None
    former_rules: bool  # whether the first release judged it
    data: dict[str, Any]  # as in the file, with the user's own keys


@dataclass(frozen=True)
class Baseline:
    seed: int
    examples: int
    tol: float | None
    aims: tuple[str, ...] | None
    entries: dict[int, Entry]
    data: dict[str, Any]

    @cached_property
    def _by_request(self) -> dict[str, dict[int, Entry]]:
        found: dict[str, dict[int, Entry]] = {}
        for index, entry in self.entries.items():
            found.setdefault(fingerprint(entry.case.problem), {})[index] = entry
        return found

    def entry(self, record: Record) -> Entry | None:
        same = self._by_request.get(fingerprint(problem_json.from_dict(record.problem)), {})
        return same.get(record.index) or next(iter(same.values()), None)


def compare(entry: Entry | None, record: Record) -> tuple[str | None, str]:
    """Whether the record is known, new, lost, rejudged or stale (None if as before), and how."""
    if entry is None:
        return "new" if record.is_fault else None, ""
    status, text = _compare(entry, record)
    worse = ("new", "lost")
    if (
        entry.former_rules
        and status in worse
        and _compare(entry, _formerly(record))[0] not in worse
    ):
        return "rejudged", f"was {entry.outcome}, and is {record.outcome} by today's rules"
    return status, text


def _formerly(record: Record) -> Record:
    """The record that the first release would have made of the same answer."""
    if record.slip:
        return replace(record, outcome=Outcome.REFUSED.value)
    problem = problem_json.from_dict(record.problem)
    if problem.F is None:
        return record
    return replace(record, outcome=former_verdict(verify(problem)).value, kind=None)


def _compare(entry: Entry, record: Record) -> tuple[str | None, str]:
    change = f"was {entry.outcome or 'skipped'}, and is now {record.outcome or 'skipped'}"
    if record.kind == "entrywise" and entry.outcome == Outcome.ILL_CONDITIONED:
        # Any change of rounding can carry the same miss across the limit of the excuse.
        same = not entry.former_rules and (record.error or 0) <= 10 * (entry.error or 0)
        return "known" if same else "new", ""
    if record.is_fault:
        fell_silent = entry.warned and not record.warning and record.outcome == Outcome.FAIL
        return "known" if record.outcome == entry.outcome and not fell_silent else "new", ""
    if entry.outcome in FAULTS or (entry.outcome and record.outcome is None):
        return "stale", change
    if entry.outcome != Outcome.PASS:
        return None, ""
    if entry.error is None or record.error is None:
        return (None, "") if record.outcome == Outcome.PASS else ("lost", change)
    growth = f"the relative pole error grew from {entry.error:.1e} to {record.error:.1e}"
    if record.outcome != Outcome.PASS:
        # A pole at the rim of its disc crosses it with any change of rounding.
        return ("lost", f"{change}; {growth}") if record.error > 10 * entry.error else (None, "")
    # A block of length p turns an error e into its p-th root, and so its growth too.
    root = 1 / max(entry.order, record.order)
    lost = record.error > max(_LOSS**root, 10) * max(entry.error, _NOISE**root)
    return ("lost", growth) if lost else (None, "")


def accepts(entry: Entry | None, record: Record, weakness: str) -> bool:
    """Whether the entry has this weakness or worse, or the same miss with no better gain known."""
    if entry is None or weakness in entry.kinds or weakness != record.kind:
        return entry is not None and weakness in entry.kinds
    return entry.outcome in FAULTS or (entry.outcome == record.outcome and not entry.kinds)


def fingerprint(problem: Problem) -> str:
    """A digest of the request, without its gain, its tolerances and the order of its poles."""
    request = protocol.request(problem)
    request["poles"].sort()
    return hashlib.sha256(json.dumps(request).encode()).hexdigest()[:16]


def load(path: str | os.PathLike[str]) -> Baseline:
    data = json_text.read(path, _MAX_BYTES)
    if not (isinstance(data, dict) and data.get("kind") == "baseline"):
        raise InputError(f"{path} is not a baseline")
    if (version := data.get("format")) not in (1, FORMAT):
        raise InputError(
            f"{path} has format {clip(repr(version))}, and this release reads 1 and {FORMAT}"
        )
    try:
        if version == 1:
            cases = [_made_room(item, _OPTIONAL) for item in _field(data, "cases", list)]
            data = _made_room(data, ("aim",)) | {"cases": cases}
        entries = [_entry(item, version) for item in _field(data, "cases", list)]
        tol = _field(data, "tol", float, int, type(None))
        seed, examples = _field(data, "seed", int), _field(data, "examples", int)
        aims = None if data.get("aim") is None else read_aims(data["aim"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Baseline(seed, examples, tol, aims, {entry.case.index: entry for entry in entries}, data)


def _made_room(data: Any, keys: tuple[str, ...]) -> Any:
    """In format 1 these keys were the user's own."""
    if not isinstance(data, dict):
        return data
    return {f"about_{key}" if key in keys else key: value for key, value in data.items()}


def _field(data: Any, key: str, *types: type) -> Any:
    if not isinstance(data, dict):
        raise InputError(f"a case must be an object, not {clip(repr(data))}")
    if type(data.get(key)) not in types:
        raise InputError(f"{key} cannot be {clip(json.dumps(data.get(key), default=str))}")
    return data.get(key)


def _figures(item: dict[str, Any], key: str) -> Figures | None:
    if not (given := _field(item, key, dict, type(None))):
        return None
    if not all(0 < _field(given, name, float, int) < 1e309 for name in MEASURES):
        raise InputError(f"the figures in {key} must be positive")
    return {name: float(given[name]) for name in MEASURES}


def _entry(item: Any, version: int) -> Entry:
    index = _field(item, "case", int)
    try:
        outcome = _field(item, "outcome", str)
        if outcome != "skipped" and outcome not in list(Outcome):
            raise InputError(f"outcome must be one of {', '.join(Outcome)}, skipped")
        problem = protocol.as_received(problem_json.from_dict(item.get("problem")), True)
        former = version == 1 or item.get("rules") == 1
        return Entry(
            Case(index, protocol.printable(str(item.get("source", "baseline"))), problem),
            None if outcome == "skipped" else outcome,
            bool(item.get("warned")),
            _field(item, "error", float, int, type(None)),
            max(_field(item, "order", int, type(None)) or 1, 1),
            (*filter(None, [item.get("kind")]), *["mutates-arguments"] * bool(item.get("mutated"))),
            None if former else _figures(item, "quality"),
            None if former else _figures(item, "best"),
            former,
            item | {"rules": 1} if former else item,
        )
    except InputError as error:
        raise InputError(f"case {index}: {error}") from None


def save(
    path: str | os.PathLike[str],
    heading: dict[str, Any],
    records: Iterable[Record],
    older: Baseline | None,
    best: dict[int, Figures],
) -> None:
    """One case to a line. The user's own keys stay, and so do cases that were not run this time."""
    kept = older.entries if older and older.seed == heading["seed"] else {}
    items = {index: entry.data for index, entry in kept.items()}
    for record in records:
        entry = older.entry(record) if older else None
        request = {k: v for k, v in record.problem.items() if k not in ("F", "K", "tol", "format")}
        fields = {
            "case": record.index,
            "outcome": record.outcome or "skipped",
            "kind": record.kind,
            "warned": record.warning is not None,
            "error": _one_digit(record.error),
            "order": record.order,
            "mutated": record.mutated,
            "quality": record.quality,
            "best": best.get(record.index) or (entry and entry.best),
            "rules": None,
            "source": record.source,
            "problem": request,
        }
        item = (entry.data if entry else {}) | fields
        items[record.index] = {k: v for k, v in item.items() if v or k not in _OPTIONAL}
    top = {**(older.data if older else {}), "format": FORMAT, "kind": "baseline", **heading}
    top["examples"] = max(heading["examples"], older.examples if older and kept else 0)
    lines = [f"  {json.dumps(k)}: {json.dumps(v)}," for k, v in top.items() if k != "cases"]
    cases = ",\n".join(f"    {json.dumps(items[index])}" for index in sorted(items))
    write_text(path, "\n".join(["{", *lines, '  "cases": [', cases, "  ]", "}", ""]))


def _one_digit(error: float | None) -> float | None:
    """So that an update changes few lines."""
    if error is None:
        return None
    short = float(f"{error:.0e}")
    return short if math.isfinite(short) else error
