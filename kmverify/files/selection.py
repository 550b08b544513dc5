"""Choosing, among a file's variables and the parts given beside it, those that make the problem.

A *role* is the name of a part, such as A or poles. The user *chooses* a part by giving its value
(``--K 1,2``) or by naming its variable (``--var K=gain``). Any other part is *stored*: the file
holds it under the role's own name. What is chosen displaces what is stored.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError, Reader, problem_json, quote, time_domain
from kmverify.files import lookup, namesakes
from kmverify.files.lookup import Scope
from kmverify.files.namesakes import FORMAT_3_KEYS, GAINS
from kmverify.files.variables import EMPTY, PERIOD, Unusable, Variables

# Each way to say where the poles must go, with the stored parts that it takes the place of.
_DISPLACES = {
    "poles": ("polynomial",),
    "polynomial": ("poles", "region", "eigenvectors"),
    "region": ("poles", "polynomial", "blocks", "keep", "eigenvectors"),
}


@dataclass(frozen=True)
class Selection:
    """The parts at hand, before it is settled whether they pose an observer's problem."""

    found: Variables
    scope: Scope
    parts: dict[str, Any]  # by role
    chosen: frozenset[str]  # the roles that the user gave or named
    declared: frozenset[str]  # the later roles that the file itself says are parts
    origins: dict[str, str]  # for each role that is read from the file, its variable
    about: dict[str, Any]  # the descriptive entries
    hidden: dict[str, Any]  # more of them, which must not be seen while the problem is built
    displaced_request: dict[str, Any]  # the file's poles or polynomial, if a region was chosen
    ignored: dict[str, str]  # variables called F, K or L that are no gain, each with the reason

    @property
    def output(self) -> bool:
        return "output" in self.chosen or problem_json.counts("output", self.entries)

    @property
    def entries(self) -> dict[str, Any]:
        """All of it, as the object of a JSON problem."""
        return {**self.about, **self.parts}


def check_roles(roles: list[str]) -> None:
    for role in roles:
        if role not in problem_json.KEYS:
            raise InputError(
                f"{quote(role)} is no part of a problem; those are {', '.join(problem_json.KEYS)}"
            )


def select(found: Variables, names: Mapping[str, str], given: Mapping[str, Any]) -> Selection:
    """``names`` maps a role to its variable, and ``given`` maps a role to its value."""
    check_roles([*names, *given])
    if not found.workspace:
        problem_json.check_format(found.values)
    scope = lookup.scope_of(found, names)
    declared = found.declared
    if scope.is_system:  # whose E can be nothing else
        declared |= {"E"}

    named = {role: name for role, name in names.items() if role not in given}
    chosen = {role: lookup.pick(found, name, scope) for role, name in named.items()}
    chosen.update(given)

    roles = _stored_roles(found, scope, declared)
    displaced = _displaced_roles(chosen, scope)
    hidden = _hidden_keys(found, chosen, displaced) - set(names.values())
    taken = {*names.values(), *displaced, *hidden}
    stored = {role: scope.values[role] for role in roles if role not in taken}
    parts = {role: value for role, value in (stored | chosen).items() if not _is_blank(value)}
    parts |= _sample_time(parts, scope)

    about = _descriptions(found, scope, {*roles, *names.values()})
    described = about if found.workspace else found.values
    ignored = {}
    if found.workspace:
        ignored = _unrelated_gains({**about, **parts}, stored)
    parts = {role: value for role, value in parts.items() if role not in ignored}

    origins = {role: scope.full_names.get(role, role) for role in stored} | named
    return Selection(
        found=found,
        scope=scope,
        parts=parts,
        chosen=frozenset(chosen),
        declared=declared,
        origins=origins,
        about={key: value for key, value in about.items() if key not in hidden},
        hidden={key: value for key, value in described.items() if key in hidden},
        displaced_request=_displaced_request(scope, chosen, set(roles) - hidden),
        ignored=ignored,
    )


def is_observer(selection: Selection, choice: bool | None) -> bool:
    """Whether the problem is an observer's. ``choice`` is what the user said, if anything."""
    if selection.output:
        choice = False
    if choice is None:
        choice = _stored_choice(selection)

    gains = [name for name in GAINS if name in selection.chosen]
    if len(gains) > 1:
        raise InputError(
            f"both {gains[0]} and {gains[1]} are given; give one gain: F means A+BF, "
            "K means A-BK, and L means A-LC"
        )
    if gains:
        is_observers_gain = gains == ["L"]
        if choice is not None and choice != is_observers_gain:
            wanted = "an observer's, whose gain is L" if choice else "one of feedback, with F or K"
            raise InputError(f"{gains[0]} is given, but the problem is marked as {wanted}")
        return is_observers_gain

    parts = selection.parts
    has_gain = any(name in parts for name in GAINS)
    if choice is None and "C" in selection.chosen and "B" in parts and not has_gain:
        raise InputError("both B and C are given; choose with --feedback or --observer")
    return problem_json.is_observer({**parts, "observer": choice})


def _stored_choice(selection: Selection) -> Any:
    """The file's own entry `observer`. In a workspace, only a single 0 or 1 is that."""
    value = selection.scope.values.get("observer")
    if not selection.found.workspace or isinstance(value, bool):
        return value
    try:
        numbers = Reader().vector(value, "observer")
    except InputError:  # absent, or some other thing of that name
        return None
    if numbers in ((0,), (1,)):
        return bool(numbers[0])
    return None


def _stored_roles(found: Variables, scope: Scope, declared: frozenset[str]) -> list[str]:
    """The roles that the file holds. Of JSON's later keys, `problem_json` has the last word."""
    present = [role for role in problem_json.KEYS if role in scope.values]
    if found.workspace:
        return [role for role in present if namesakes.is_part(role, scope.values[role], declared)]
    # A later key that is null is a description, and is kept as one.
    nulls = [key for key in problem_json.LATER_KEYS if scope.values.get(key) is None]
    return [role for role in present if role not in nulls]


def _displaced_roles(chosen: Mapping[str, Any], scope: Scope) -> set[str]:
    roles = set(chosen)
    if roles & set(GAINS):
        roles.update(GAINS)
    for role, others in _DISPLACES.items():
        if role in chosen:
            roles.update(others)
    if "poles" in chosen and "poles" not in scope.values:
        roles.add("region")
    if chosen.get("time") == time_domain.CONTINUOUS:
        roles.add("dt")
    return roles


def _displaced_request(scope: Scope, chosen: Mapping[str, Any], roles: set[str]) -> dict[str, Any]:
    if "region" not in chosen:
        return {}
    return {role: scope.values[role] for role in ("poles", "polynomial", "keep") if role in roles}


def _hidden_keys(found: Variables, chosen: Mapping[str, Any], displaced: set[str]) -> set[str]:
    """The descriptions that, beside the chosen parts, would be lost or be taken for parts."""
    later = {*displaced, *FORMAT_3_KEYS} & set(problem_json.LATER_KEYS)
    if "polynomial" in chosen:  # with the poles gone, any keep would seem to be needed
        later.add("keep")
    if found.workspace:  # a region or the like in the record of a saved problem is a part
        recorded = found.about.keys() - set(FORMAT_3_KEYS)
        return later - recorded - found.declared
    # A file that is given its request by an option may be older than its keys make it look.
    entries = found.values | {role: chosen[role] for role in ("poles", "region") if role in chosen}
    stored = {key: found.values[key] for key in later if key in found.values}
    return {key for key in stored if not problem_json.counts(key, entries | {key: stored[key]})}


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, Unusable) and value == EMPTY)


def _sample_time(parts: Mapping[str, Any], scope: Scope) -> dict[str, Any]:
    """The dt of a system object, unless the user has said otherwise."""
    period = scope.values.get(PERIOD)
    if "dt" in parts or parts.get("time") != time_domain.DISCRETE or not isinstance(period, float):
        return {}
    return {"dt": period}


def _unrelated_gains(entries: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, str]:
    candidates = [name for name in GAINS if name in stored and name in entries]
    reasons = {name: namesakes.why_no_gain(name, entries) for name in candidates}
    return {name: reason for name, reason in reasons.items() if reason is not None}


def _descriptions(found: Variables, scope: Scope, parts: set[str]) -> dict[str, Any]:
    """Every other key of a JSON file, but only the text variables of a workspace."""
    reserved = {*parts, "observer"}
    others = {key: value for key, value in scope.values.items() if key not in reserved}
    if not found.workspace:
        return others

    about = dict(found.about)
    for key, value in others.items():
        is_plain_text = isinstance(value, str) and "." not in key and key != "format"
        if is_plain_text and not problem_json.misspelt(key, value):
            about[key] = value
    return about
