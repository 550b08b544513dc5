"""The file that records how a routine did on each case, for later audits to be compared with.

It holds the cases themselves, so it means the same after an upgrade or on another machine.
"""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kmoracle import InputError, clip, problem_json
from kmverify.auditing.case_record import Record, Result, fingerprint
from kmverify.auditing.kinds import CONTRACT_KINDS
from kmverify.auditing.probes import Probe, Response
from kmverify.auditing.quality import MEASURES, Figures, read_aims
from kmverify.cases.case import CORE, HARD, Case
from kmverify.files import json_text
from kmverify.files.atomic import write_text
from kmverify.subjects import protocol
from kmverify.subjects.trial import Outcome

# Each format came with its own rules for verdicts, so this is also the number of today's rules.
FORMAT = 3
_MAX_BYTES = 2**28
# The keys that each format took. In an older file they are the user's own.
_KEYS_OF_HEADING = {2: ("aim",), 3: ("levels", "probes")}
_KEYS_OF_CASE = {2: ("mutated", "quality", "best", "rules"), 3: ("level", "unsteady", "conduct")}
_NONE = type(None)


@dataclass(frozen=True)
class Entry:
    """One case. The error in its ``result`` is the largest over its renumbered copies."""

    case: Case
    result: Result
    steady: bool  # whether its outcome is no matter of luck: those copies all had it too
    kinds: tuple[str, ...]
    quality: Figures | None
    best: Figures | None
    rules: int  # the format whose rules judged it
    data: dict[str, Any]  # as in the file, with the user's own keys


@dataclass(frozen=True)
class Baseline:
    version: int
    seed: int
    examples: int
    levels: list[str] | None
    tol: float | None
    aims: tuple[str, ...] | None
    entries: dict[int, Entry]
    probes: dict[str, Response]
    data: dict[str, Any]

    @cached_property
    def _by_request(self) -> dict[str, dict[int, Entry]]:
        found: dict[str, dict[int, Entry]] = {}
        for index, entry in self.entries.items():
            found.setdefault(fingerprint(entry.case.problem), {})[index] = entry
        return found

    def entry(self, record: Record) -> Entry | None:
        """The entry for the same request: the one with the same number, if there are several."""
        same = self._by_request.get(record.fingerprint, {})
        if record.index in same:
            return same[record.index]
        return next(iter(same.values()), None)


# Reading


def load(path: str | os.PathLike[str]) -> Baseline:
    data = json_text.read(path, _MAX_BYTES)
    if not (isinstance(data, dict) and data.get("kind") == "baseline"):
        raise InputError(f"{path} is not a baseline")
    version: Any = data.get("format")
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {clip(repr(version))}, and this release reads 1 to {FORMAT}"
        )
    try:
        return _baseline(data, int(version))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _baseline(data: dict[str, Any], version: int) -> Baseline:
    data = _made_room(data, _KEYS_OF_HEADING, version)
    entries = [_entry(item, version) for item in _field(data, "cases", list)]
    return Baseline(
        version=version,
        seed=_field(data, "seed", int),
        examples=_field(data, "examples", int),
        levels=_field(data, "levels", list, _NONE),
        tol=_field(data, "tol", float, int, _NONE),
        aims=None if data.get("aim") is None else read_aims(data["aim"]),
        entries={entry.case.index: entry for entry in entries},
        probes=_responses(data),
        data=data,
    )


def _made_room(data: dict[str, Any], keys: dict[int, Any], version: int) -> dict[str, Any]:
    """With each key that a later format took renamed to about_KEY."""
    taken = [key for since, names in keys.items() if since > version for key in names]
    return {f"about_{key}" if key in taken else key: value for key, value in data.items()}


def _field(data: Any, key: str, *types: type) -> Any:
    if not isinstance(data, dict):
        raise InputError(f"a case must be an object, not {clip(repr(data))}")
    if type(data.get(key)) not in types:
        raise InputError(f"{key} cannot be {clip(json.dumps(data.get(key), default=str))}")
    return data.get(key)


def _responses(data: dict[str, Any]) -> dict[str, Response]:
    given = _field(data, "probes", dict, _NONE) or {}
    try:
        return {name: Response(value) for name, value in given.items()}
    except ValueError:
        raise InputError(f"each of the probes must be one of {', '.join(Response)}") from None


def _figures(item: dict[str, Any], key: str) -> Figures | None:
    given = _field(item, key, dict, _NONE)
    if not given:
        return None
    if not all(0 < _field(given, name, float, int) < 1e309 for name in MEASURES):
        raise InputError(f"the figures in {key} must be positive")
    return {name: float(given[name]) for name in MEASURES}


def _result(item: dict[str, Any]) -> Result:
    outcome = _field(item, "outcome", str)
    if outcome not in (*Outcome, "skipped"):
        raise InputError(f"outcome must be one of {', '.join(Outcome)}, skipped")
    return Result(
        outcome=None if outcome == "skipped" else outcome,
        warned=bool(item.get("warned")),
        error=_field(item, "error", float, int, _NONE),
        order=max(_field(item, "order", int, _NONE) or 1, 1),
    )


def _kinds(item: dict[str, Any]) -> tuple[str, ...]:
    kinds = [item.get("kind"), *(_field(item, "conduct", list, _NONE) or ())]
    if item.get("mutated"):
        kinds.append("mutates-arguments")
    return tuple(kind for kind in kinds if isinstance(kind, str))


def _entry(item: Any, version: int) -> Entry:
    index = _field(item, "case", int)
    item = _made_room(item, _KEYS_OF_CASE, version)
    rules = version
    if item.get("rules") in range(1, version):  # an update did not run this case
        rules = int(item["rules"])
    if rules < FORMAT:
        item["rules"] = rules
    try:
        result = _result(item)
        problem = protocol.as_received(problem_json.from_dict(item.get("problem")), True)
        source = protocol.printable(str(item.get("source", "baseline")))
        level = CORE if item.get("level") == CORE else HARD
        return Entry(
            case=Case(index, source, problem, level),
            result=result,
            steady=not item.get("unsteady"),
            kinds=_kinds(item),
            quality=_figures(item, "quality"),
            best=_figures(item, "best"),
            rules=rules,
            data=item,
        )
    except InputError as error:
        raise InputError(f"case {index}: {error}") from None


# Writing


def save(
    path: str | os.PathLike[str],
    heading: dict[str, Any],
    records: Iterable[Record],
    older: Baseline | None,
    best: Mapping[str, Figures],
    copies: Mapping[int, Sequence[Result]],
    probes: Iterable[Probe],
) -> None:
    """One case to a line. The user's own keys stay, and so does what was not run this time.

    ``best`` goes by a record's fingerprint, and ``copies`` by its index.
    """
    top = {"format": FORMAT, "kind": "baseline", **heading}
    items = {}
    responses: dict[str, str] = {}
    if older:
        top = older.data | top
        responses |= older.probes
    if older and older.seed == heading["seed"]:
        items = {index: entry.data for index, entry in older.entries.items()}
        top["examples"] = max(heading["examples"], older.examples)
        top["levels"] = _either(older.levels, heading.get("levels"))
    for record in records:
        entry = older.entry(record) if older else None
        item = _item(record, copies.get(record.index, ()), best.get(record.fingerprint))
        items[record.index] = _with_own_keys(item, entry)
    top["examples"] = max(top["examples"], len(items))
    responses |= {probe.name: probe.response for probe in probes}
    write_text(path, _text(top, responses, [items[index] for index in sorted(items)]))


def _either(some: Iterable[str] | None, others: Iterable[str] | None) -> list[str] | None:
    """The levels in either list, where None stands for all."""
    if some is None or others is None:
        return None
    return list(dict.fromkeys([*some, *others]))


def _item(record: Record, copies: Sequence[Result], best: Figures | None) -> dict[str, Any]:
    results = [record.result, *copies]
    errors = [result.error for result in results if result.error is not None]
    request = {k: v for k, v in record.problem.items() if k not in ("F", "K", "tol", "format")}
    return {
        "case": record.index,
        "level": record.level,
        "outcome": record.outcome or "skipped",
        # Whether a matrix comes out exactly singular is luck, even if it does so in every order.
        "unsteady": record.singular or any(copy.outcome != record.outcome for copy in copies),
        "kind": record.kind,
        "warned": all(result.warned for result in results),
        "error": _one_digit(max(errors)) if errors else None,
        "order": record.order,
        "mutated": record.mutated,
        "conduct": [kind for kind in CONTRACT_KINDS if kind in record.conduct],
        "quality": record.quality,
        "best": best,
        "rules": None,
        "source": record.source,
        "problem": request,
    }


def _with_own_keys(item: dict[str, Any], entry: Entry | None) -> dict[str, Any]:
    """And without the keys of later formats that have nothing to say."""
    if entry:
        item = entry.data | item
        if item["best"] is None:
            item["best"] = entry.best
    optional = [key for keys in _KEYS_OF_CASE.values() for key in keys]
    return {key: value for key, value in item.items() if value or key not in optional}


def _text(top: dict[str, Any], responses: dict[str, str], items: list[dict[str, Any]]) -> str:
    settings = {key: value for key, value in top.items() if key not in ("cases", "probes")}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in settings.items()]
    cases = ",\n".join(f"    {json.dumps(item)}" for item in items)
    probes = json.dumps(dict(sorted(responses.items())), indent=2).replace("\n", "\n  ")
    return "\n".join(["{", *lines, '  "cases": [', cases, "  ],", f'  "probes": {probes}', "}", ""])


def _one_digit(error: float) -> float:
    """So that an update changes few lines."""
    short = float(f"{error:.0e}")
    return short if math.isfinite(short) else error
