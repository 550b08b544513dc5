"""What to tell the user about a problem that was read. No verdict rests on these remarks.

Most are for a workspace or a script, whose names were not chosen for kmverify.
"""

import re
from collections.abc import Mapping
from typing import Any

from kmoracle import Problem, Region, clip, problem_json, show, time_domain
from kmverify.files import namesakes
from kmverify.files.namesakes import GAINS
from kmverify.files.selection import Selection
from kmverify.files.variables import EMPTY, Unusable

_FREE = (None, "*", "?", "x", "free")  # what marks an entry of a pattern as free
_PATTERN_NAME = re.compile(r"(?i)(?:\w+_|[FKL])?(?:pattern|mask|sparsity|structure)(?:_\w+)?")


def on_what_was_read(problem: Problem, selection: Selection, used: Mapping[str, Any]) -> list[str]:
    """Which of a workspace's variables were taken, and which were left in spite of their names."""
    notes = _account(problem, selection, used)
    notes += [f"The variable {name} {reason}." for name, reason in selection.ignored.items()]
    for role in ("tol", "atol"):  # such a name may be there for another purpose
        if role in used and role not in selection.chosen:
            value = show(getattr(problem, role))
            notes.append(f"The variable {role} = {value} was taken as the tolerance.")
    for name, value in selection.scope.values.items():
        meant = problem_json.misspelt(name, value)
        if meant in problem_json.KEYS and meant not in used:
            notes.append(f"The variable {name} was ignored. To use it, give --var {meant}={name}.")
    return notes


def on_likely_mistakes(
    problem: Problem, selection: Selection, gains: Mapping[str, Any]
) -> list[str]:
    """Signs that a workspace was meant to pose another problem than this one."""
    from kmverify.files import computed_poles  # which takes NumPy

    return [
        *computed_poles.doubts(problem, selection, gains),
        *_on_descriptor(problem, selection),
        *_on_feedthrough(problem, selection),
    ]


def on_sample_time(problem: Problem, selection: Selection) -> list[str]:
    """A dt that only describes is worth a word where the meaning of a region rests on the time."""
    area = problem.keep if problem.region is None else problem.region
    if problem.dt is not None or "dt" in selection.chosen or not isinstance(area, Region):
        return []
    rests_on_time = problem.time is None or (problem.time == time_domain.DISCRETE and area.decay)
    for name in ("dt", "Ts"):
        value = selection.scope.values.get(name)
        if rests_on_time and namesakes.shape(value) == (1, 1) and not isinstance(value, str):
            return [
                f"The value of {name} was NOT used. If the plant is sampled at that interval, give "
                f"--var dt={name}."
            ]
    return []


def on_pattern(problem: Problem, selection: Selection, gains: Mapping[str, Any]) -> list[str]:
    """Warn that a new gain will not keep the entries that the file seems to hold fixed."""
    patterns = [name for name, value in gains.items() if _is_partly_free(value)]
    sizes = ((problem.m, problem.n), (problem.n, problem.m))
    for name, value in selection.scope.values.items():
        if _PATTERN_NAME.fullmatch(name[:64]) and namesakes.shape(value) in sizes:
            patterns.append(name)
    return [
        f"Warning: {clip(name)} looks like a pattern of zeros or fixed entries, and was NOT used. "
        "`place` takes no such pattern, so any entry of its gain may be nonzero. `verify` can "
        "judge a gain with that pattern from another tool."
        for name in patterns
    ]


def _is_partly_free(gain: Any) -> bool:
    """Whether some entries are numbers, and the others are null, NaN or a mark such as *."""
    entries = _entries(gain)
    free = [x for x in entries if x != x or x in (*_FREE, "nan", "NaN")]
    return 0 < len(free) < len(entries)


def has_free_marks(gain: Any) -> bool:
    """NaN is no such mark here, since a gain that holds one gets a verdict."""
    if not isinstance(gain, list):
        return False
    marks = [x for x in _entries(gain) if x is None or isinstance(x, str)]
    return any(x in _FREE for x in marks) and _is_partly_free(gain)


def _entries(gain: Any) -> list[Any]:
    rows = gain.tolist() if hasattr(gain, "tolist") else gain
    if not isinstance(rows, list):
        return []
    entries = []
    for row in rows:
        entries += row if isinstance(row, list) else [row]
    return entries


def _account(problem: Problem, selection: Selection, used: Mapping[str, Any]) -> list[str]:
    """Which problem was taken, and from which variables."""
    listed = []
    for role in problem_json.KEYS:
        if role in used and role in selection.origins:
            name = selection.origins[role]
            listed.append(role if name == role else f"{role} = {clip(name)}")
    if not listed:
        return []

    if problem.observer:
        kind = "an observer's problem, A-LC"
    elif problem.output:
        kind = "a problem of output feedback"
    else:
        kind = "a problem of state feedback"
    note = f"Read the variables {', '.join(listed)} as {kind}."
    if problem.observer and "B" in selection.parts and selection.chosen.isdisjoint(GAINS):
        note += " For the gain K of A-BK, give --feedback."
    return [note]


def _on_descriptor(problem: Problem, selection: Selection) -> list[str]:
    """An E that was not asked for may be a descriptor matrix, or Young's modulus."""
    value = selection.scope.values.get("E")
    if problem.E or value is None or value is EMPTY or isinstance(value, str):
        return []
    if namesakes.shape(value) not in (None, (problem.n, problem.n)):
        return []
    name = selection.scope.full_names.get("E", "E")
    return [
        f"Warning: the variable {name} was NOT used. If the plant is Ex' = Ax + Bu, this is about "
        f"another loop; give --var E={name}."
    ]


def _on_feedthrough(problem: Problem, selection: Selection) -> list[str]:
    D = selection.scope.values.get("D")
    if problem.output and isinstance(D, Unusable) and D.may_fit:
        return [
            f"Warning: D {D.reason}, and was taken as zero. If it is not, this is another loop."
        ]
    return []
