"""What to tell the user of a workspace or a script, whose names were not chosen for kmverify."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kmoracle import Problem, Reader, clip, extras, problem_json, show, show_list, to_complex
from kmverify.files import namesakes
from kmverify.files.variables import EMPTY, Unusable

# Names that a request often has, unless they mark it as the other problem's or the plant's.
_REQUEST = re.compile(r"(?i)p_?(?:[cd0-9]|cl|des\w*)?|\w*(?:pole|des|lam|eig|root|target)\w*|j|mu")
_OBSERVER = re.compile(r"(?i)obs|est")
_OPEN_LOOP = re.compile(r"(?i)open|(?<![a-z])ol|ol$")
_ROUNDING = 1e-10  # between a polynomial and that of its computed roots, with room to spare


def account(problem: Problem, origins: Mapping[str, str], *, other: bool) -> str:
    """Which problem was taken, and from which variables. ``other`` offers state feedback too."""
    listed = [
        role if origins[role] == role else f"{role} = {clip(origins[role])}"
        for role in problem_json.KEYS
        if role in origins
    ]
    if not listed:
        return ""
    kind = (
        "an observer's problem, A-LC"
        if problem.observer
        else f"a problem of {'output' if problem.output else 'state'} feedback"
    )
    offer = " For the gain K of A-BK, give --feedback." if problem.observer and other else ""
    return f"Read the file's {', '.join(listed)} as {kind}.{offer}"


def on_descriptor(
    problem: Problem, values: Mapping[str, Any], origins: Mapping[str, str]
) -> list[str]:
    """An E that was not asked for may be a descriptor matrix, or Young's modulus."""
    value = values.get("E")
    if problem.E or value is None or isinstance(value, str):
        return []
    if namesakes.shape(value) not in (None, (problem.n, problem.n)) or value is EMPTY:
        return []
    name = origins.get("E", "E")
    return [
        f"Warning: the variable {name} was NOT used. If the plant is Ex' = Ax + Bu, this is about "
        f"another loop; give --var E={name}."
    ]


def on_feedthrough(problem: Problem, values: Mapping[str, Any]) -> list[str]:
    if not (problem.output and isinstance(D := values.get("D"), Unusable) and D.may_fit):
        return []
    return [f"Warning: D {D.reason}, and was taken as zero. If it is not, this is another loop."]


def on_tolerances(
    problem: Problem, values: Mapping[str, Any], used: Mapping[str, Any], chosen: Mapping[str, Any]
) -> list[str]:
    """A name such as tol may be there for another purpose, so say what was done."""
    notes = [
        f"The file's variable {key} = {show(getattr(problem, key))} was taken as the tolerance."
        for key in ("tol", "atol")
        if key in used and key not in chosen
    ]
    for key, value in values.items():
        meant = problem_json.misspelt(key, value)
        if meant in problem_json.KEYS and meant not in used:
            notes.append(f"The variable {key} was ignored. To use it, give --var {meant}={key}.")
    return notes


def doubts(
    problem: Problem,
    values: Mapping[str, Any],
    origins: Mapping[str, str],
    gains: Mapping[str, Any],
) -> list[str]:
    """Signs that ``poles`` holds a result and not the request. No verdict rests on these."""
    if "poles" not in origins or extras(problem):
        return []
    with np.errstate(all="ignore"):
        A, poles = _floats(problem.A), _floats([problem.poles])[0]
        rivals = _rivals(problem, values, A, poles)
        loops = {"A": A, **(_closed_loops(problem, A, gains) if rivals else {})}
        loop = next((name for name, M in loops.items() if _is_spectrum(poles, M)), None)
    if loop is None:
        return []
    doubt = f"The variable {origins['poles']} is exactly eig({loop}), so it may be a result"
    if not rivals:
        return [f"{doubt} and not the request."]
    unstable = loop != "A" and any(z.real > 0 and abs(z) > 1 for z in poles)
    name, rival = next(iter(rivals.items()))
    return [
        f"{doubt}{', and that loop is unstable' * unstable}. The variable {name} holds other "
        f"poles ({show_list(rival)}); if they are the request, give --var poles={name}."
    ]


def _floats(matrix: Any) -> Any:
    return np.array([[to_complex(z) for z in row] for row in matrix])


def _rivals(problem: Problem, values: Mapping[str, Any], A: Any, poles: Any) -> dict[str, Any]:
    """The other variables that could be the request, by name and by value."""
    rivals = {}
    for name, value in values.items():
        if not _REQUEST.fullmatch(name[:64]) or _OPEN_LOOP.search(name):
            continue
        if namesakes.shape(value) not in ((1, problem.n), (problem.n, 1)):
            continue
        if _OBSERVER.search(name) and not problem.observer:
            continue
        try:
            vector = Reader().vector(value, name)
        except ValueError:
            continue
        floats = _floats([vector])[0]
        if not _are_roots(floats, poles) and not _is_spectrum(floats, A):
            rivals[name] = vector
    return rivals


def _closed_loops(problem: Problem, A: Any, gains: Mapping[str, Any]) -> dict[str, Any]:
    loops = {}
    for name, gain in gains.items():
        try:
            F = problem.replace(**{name: gain}).F
        except ValueError:  # a gain that the problem has no use for may be anything
            continue
        loops[{"F": "A+BF", "K": "A-BK", "L": "A-LC"}[name]] = A + _floats(problem.B) @ _floats(F)
    return loops


def _is_spectrum(poles: Any, M: Any) -> bool:
    try:
        return _are_roots(poles, np.linalg.eigvals(M if M.imag.any() else M.real))
    except np.linalg.LinAlgError:  # also for entries that are not finite
        return False


def _are_roots(these: Any, those: Any) -> bool:
    """Whether two lists agree to rounding. Coefficients do, even where a cluster scatters."""
    size = np.abs(these).max() or 1.0
    scale = np.poly(-np.abs(these) / size - _ROUNDING**0.5)
    return bool((np.abs(np.poly(these / size) - np.poly(those / size)) <= _ROUNDING * scale).all())
