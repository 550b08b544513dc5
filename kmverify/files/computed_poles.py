"""Noticing that a workspace's variable `poles` holds a result, such as eig(A), and not the request.

A gain always passes against the eigenvalues of its own loop, so such a pass would say nothing.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kmoracle import InputError, Problem, Reader, extras, show_list, to_complex
from kmverify.files import namesakes
from kmverify.files.selection import Selection

# Names that a request often has, unless they mark it as the other problem's or the plant's.
_REQUEST = re.compile(r"(?i)p_?(?:[cd0-9]|cl|des\w*)?|\w*(?:pole|des|lam|eig|root|target)\w*|j|mu")
_OBSERVER = re.compile(r"(?i)obs|est")
_OPEN_LOOP = re.compile(r"(?i)open|(?<![a-z])ol|ol$")
_LOOP_OF = {"F": "A+BF", "K": "A-BK", "L": "A-LC"}
_ROUNDING = 1e-10  # between a polynomial and that of its computed roots, with room to spare
_TYPED_DIGITS = 12  # more than people type, and fewer than a computed eigenvalue has


def doubts(problem: Problem, selection: Selection, gains: Mapping[str, Any]) -> list[str]:
    is_stored = "poles" in selection.parts and "poles" not in selection.chosen
    if not is_stored or extras(problem):
        return []
    with np.errstate(all="ignore"):
        A = _floats(problem.A)
        poles = _floats([problem.poles])[0]
        rivals = _rivals(problem, selection.scope.values, A, poles)
        loops = {"A": A}
        # Round numbers with no other request in sight are just the poles of a gain that works.
        if rivals or not _look_typed(poles):
            loops |= _closed_loops(problem, A, gains)
        loop = next((name for name, M in loops.items() if _is_spectrum(poles, M)), None)
    if loop is None:
        return []

    variable = selection.origins["poles"]
    doubt = f"The variable {variable} is exactly eig({loop}), so it may be a result"
    if not rivals and loop == "A":
        return [f"{doubt} and not the request."]
    if not rivals:
        return [
            f"{doubt}, against which any gain passes. If it is, say what you asked for with "
            "--poles, --polynomial or --region."
        ]
    unstable_in_either_time = any(z.real > 0 and abs(z) > 1 for z in poles)
    if loop != "A" and unstable_in_either_time:
        doubt += ", and that loop is unstable"
    name, rival = next(iter(rivals.items()))
    return [
        f"{doubt}. The variable {name} holds other poles ({show_list(rival)}); if they are the "
        f"request, give --var poles={name}."
    ]


def _look_typed(poles: Any) -> bool:
    return all(float(f"{x:.{_TYPED_DIGITS}g}") == x for x in (*poles.real, *poles.imag))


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
        except InputError:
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
        except InputError:  # a gain that the problem has no use for may be anything
            continue
        loops[_LOOP_OF[name]] = A + _floats(problem.B) @ _floats(F)
    return loops


def _is_spectrum(poles: Any, M: Any) -> bool:
    if not M.imag.any():
        M = M.real
    try:
        return _are_roots(poles, np.linalg.eigvals(M))
    except np.linalg.LinAlgError:  # also for entries that are not finite
        return False


def _are_roots(these: Any, those: Any) -> bool:
    """Whether two lists agree to rounding. Coefficients do, even where a cluster scatters."""
    size = np.abs(these).max()
    if size == 0:
        size = 1.0
    scale = np.poly(-np.abs(these) / size - _ROUNDING**0.5)
    difference = np.abs(np.poly(these / size) - np.poly(those / size))
    return bool((difference <= _ROUNDING * scale).all())
