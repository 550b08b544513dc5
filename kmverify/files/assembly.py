"""From a file's variables and the parts given beside it, to the problem that they pose.

`selection` finds the parts, this module builds the problem, `refusals` says why none can be built,
and `remarks` says what the user should know about the one that was.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kmoracle import InputError, Problem, check_no_feedthrough, problem_json, with_notes
from kmverify.files import part_forms, reduced_observer, refusals, remarks, skipped
from kmverify.files.namesakes import GAINS
from kmverify.files.selection import Selection, is_observer, select
from kmverify.files.variables import Unusable, Variables


@dataclass(frozen=True)
class Reading:
    """A problem, and what the user's way of posing it tells beside."""

    problem: Problem
    gain_name: str  # F, K or L: the convention in which to show this user a gain
    doubts: tuple[str, ...] = ()  # likely mistakes, which the problem's notes hold too

    def with_doubts(self, doubts: Iterable[str]) -> "Reading":
        added = tuple(doubts)
        return replace(self, problem=with_notes(self.problem, added), doubts=self.doubts + added)


def assemble(
    found: Variables,
    names: Mapping[str, str],
    parts: Mapping[str, Any],
    observer: bool | None,
    *,
    gain: bool | None = None,
) -> Reading:
    """The problem in these variables.

    ``names`` maps a role, such as poles, to its variable, and ``parts`` gives a role its value.
    A gain chosen in either way sets aside the other gains in the file. ``gain`` is True if there
    must be one, and False if none is wanted; its name then still tells which problem is meant.
    """
    selection = select(found, names, parts)
    # Without A, no choice between the two problems would help.
    refusals.check_usable(selection, {"A": selection.parts.get("A")})
    observer = is_observer(selection, observer)

    used = _parts_for(selection, observer)
    gains = {name: used[name] for name in GAINS if name in used}
    if gain is False:
        unwanted = gains.keys() - parts.keys()
        used = {role: value for role, value in used.items() if role not in unwanted}
    problem = _build(selection, used, observer)
    if gain and not gains:
        raise refusals.no_gain(selection, observer)

    doubts = skipped.notes(found.skipped)
    if found.workspace:
        problem = with_notes(problem, remarks.on_what_was_read(problem, selection, used))
        doubts += remarks.on_likely_mistakes(problem, selection, gains)
    doubts += remarks.on_sample_time(problem, selection)
    if gain is False:
        doubts += remarks.on_pattern(problem, selection, gains)
    return Reading(problem, _gain_name(found, gains, observer)).with_doubts(doubts)


def _parts_for(selection: Selection, observer: bool) -> dict[str, Any]:
    """The parts of the one problem that is meant. The other's are set aside."""
    parts = selection.parts
    if observer:
        aside = {"B", "F", "K"}
    elif selection.output:
        check_no_feedthrough(selection.scope.values.get("D"))
        parts = {"output": True, **parts}
        aside = {"L"}
    else:
        aside = {"C", "L"}
    return {role: value for role, value in parts.items() if role not in aside}


def _gain_name(found: Variables, gains: Mapping[str, Any], observer: bool) -> str:
    if observer:
        return "L"
    if "K" in gains:
        return "K"
    if "F" in gains:
        return "F"
    # With no gain named, a workspace gets the convention of the programs that write workspaces.
    return "K" if found.workspace else "F"


def _build(selection: Selection, used: Mapping[str, Any], observer: bool) -> Problem:
    if "F" in used and "K" in used:
        raise refusals.two_gains()
    refusals.check_usable(selection, used)
    entries = {**selection.about, **used, "observer": observer}
    meant = (selection.chosen | selection.declared) & entries.keys()
    if "dt" in used and "dt" not in selection.origins:  # as is a system object's
        meant |= {"dt"}
    if missing := problem_json.missing_parts(entries, meant):
        raise refusals.lacking(missing, selection.found)
    refusals.check_poles_are_listed(selection)

    entries |= _in_json_form(selection, used, meant)
    notes = []
    if "poles" in meant and (poles := part_forms.poles_in_two_columns(used["poles"])):
        entries["poles"] = poles
        notes.append("The two columns of poles were read as real and imaginary parts.")
    # The plant's other matrix is kept as a description, so that saving does not lose it.
    spare = "B" if observer else "C"
    if spare in selection.parts and not isinstance(selection.parts[spare], Unusable):
        entries[spare] = selection.parts[spare]

    try:
        problem = _from_entries(entries, meant, selection.displaced_request)
    except InputError as error:
        _refuse_a_pattern(used)
        if not used.keys() & {"F", "K"}:
            reduced_observer.refuse_if_meant(selection)
        if observer and _only_feedback_fits(entries):  # L and C may be a circuit's
            raise InputError(f"{error} {refusals.NOT_AN_OBSERVER}") from None
        raise
    problem = problem.replace(about={**problem.about, **selection.hidden})
    return with_notes(problem, notes)


def _refuse_a_pattern(used: Mapping[str, Any]) -> None:
    for name in GAINS:
        if remarks.has_free_marks(used.get(name)):
            raise refusals.pattern_for_gain(name) from None


def _from_entries(
    entries: dict[str, Any], meant: frozenset[str], displaced_request: Mapping[str, Any]
) -> Problem:
    """The problem. If a region has displaced the file's poles, they still show its time domain."""
    problem = problem_json.from_dict(entries, meant)
    if problem.time is not None or not displaced_request:
        return problem
    as_stored = {key: value for key, value in entries.items() if key != "region"}
    try:
        stored = problem_json.from_dict(
            {**as_stored, **displaced_request}, {*meant, *displaced_request} - {"region"}
        )
    except InputError:  # they are no request for this plant, so they show nothing
        return problem
    return stored.replace(region=problem.region)


def _in_json_form(
    selection: Selection, used: Mapping[str, Any], meant: frozenset[str]
) -> dict[str, Any]:
    """Those of the parts that a workspace or an option writes in a way of its own."""
    forms = {role: part_forms.single(used[role], role) for role in ("tol", "atol") if role in used}
    if "dt" in used and "dt" in meant:
        forms["dt"] = part_forms.single(used["dt"], "dt")
    if "keep" in used and "keep" in selection.chosen:
        forms["keep"] = part_forms.keep(used["keep"])
    if "blocks" in used and (selection.found.workspace or "blocks" in selection.chosen):
        forms["blocks"] = part_forms.blocks(used["blocks"])
    return forms


def _only_feedback_fits(entries: Mapping[str, Any]) -> bool:
    """Whether B fits A, while C or L does not."""
    return "B" in entries and _fit(entries, ["A", "B"]) and not _fit(entries, ["A", "C", "L"])


def _fit(entries: Mapping[str, Any], roles: list[str]) -> bool:
    try:
        Problem(**{role: entries[role] for role in roles if role in entries}, region="stable")
    except InputError:
        return False
    return True
