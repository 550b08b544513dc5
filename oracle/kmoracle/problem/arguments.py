"""From the leading arguments of `verify`, `place` and their kin to a problem."""

from typing import Any

from kmoracle.arithmetic.errors import InputError
from kmoracle.problem import later_keys, time_domain
from kmoracle.problem.parts import check_no_feedthrough
from kmoracle.problem.request import Problem, extras, without_eigenvectors


def as_problem(
    A: Any, B: Any, poles: Any, *, observer: bool = False, general: bool = False, **parts: Any
) -> Problem:
    """They are a `Problem` alone, a state-space system and poles, or A, B (or C) and poles.

    Unless ``general``, anything but state feedback with all n poles listed is refused.
    """
    if parts.get("L") is not None:
        observer = True
    if isinstance(A, Problem):
        problem = _from_problem(A, B, poles, observer, parts)
    elif all(hasattr(A, name) for name in "ABC"):
        problem = _from_system(A, B, poles, observer, parts)
    else:
        problem = _from_matrices(A, B, poles, observer, parts)
    if general:
        return problem
    if problem.eigenvectors:  # in a file of format 1 they may only describe
        problem = without_eigenvectors(problem)
    if extras(problem):
        raise InputError(
            f"this problem has {' and '.join(extras(problem))}, which this function does not "
            "take; verify and place do"
        )
    return problem


def _from_problem(
    problem: Problem, B: Any, poles: Any, observer: bool, parts: dict[str, Any]
) -> Problem:
    held = (B, poles, parts.pop("C", None), parts.pop("polynomial", None))
    if any(part is not None for part in held):
        raise InputError("a Problem already holds its plant and its poles")
    if observer and not problem.observer:
        raise InputError("this Problem is one of state feedback; an observer needs C")
    for name, present in (("output", problem.output), ("keep", problem.keep is not None)):
        value = parts.pop(name, None)
        changes_nothing = value is None or value is False or (value is True and present)
        if not changes_nothing:
            raise InputError(
                f"{name} shapes the rest of a problem, so give it as the Problem is made"
            )
    return problem.replace(**parts)


def _from_system(
    system: Any, second: Any, poles: Any, observer: bool, parts: dict[str, Any]
) -> Problem:
    """The poles may be the second argument, since the system stands for both A and B."""
    if parts.pop("C", None) is not None or (second is not None and poles is not None):
        raise InputError("a state-space system already holds B and C; give it and the poles")
    if poles is None:
        poles = second
    _take_time(system, parts)
    E = getattr(system, "E", None)
    if parts.get("E") is None and later_keys.counts("E", {"A": system.A, "E": E}):
        parts["E"] = E
    if parts.get("output"):
        check_no_feedthrough(getattr(system, "D", None))
        return Problem(system.A, system.C if observer else system.B, poles, C=system.C, **parts)
    if observer:
        return Problem(system.A, None, poles, C=system.C, **parts)
    return Problem(system.A, system.B, poles, **parts)


def _take_time(system: Any, parts: dict[str, Any]) -> None:
    """What the caller states comes before what the system holds."""
    if parts.get("dt") is not None:
        return
    if parts.get("time") is None:
        parts["time"] = time_domain.of_system(system)
    period = getattr(system, "dt", None)
    if parts["time"] == time_domain.DISCRETE and period and period > 0:
        parts["dt"] = period


def _from_matrices(A: Any, B: Any, poles: Any, observer: bool, parts: dict[str, Any]) -> Problem:
    if hasattr(A, "to_ss") or hasattr(A, "den"):
        raise InputError(
            f"a {type(A).__name__} has no states for a gain to act on; convert it to state space"
        )
    C = parts.pop("C", None)
    has_request = any(x is not None for x in (poles, parts.get("region"), parts.get("polynomial")))
    if C is not None and not has_request and not parts.get("output"):
        return Problem(A, None, B, C=C, **parts)  # as in verify(A, poles, C=C, L=L)
    if observer and C is None:
        if B is None:
            raise InputError("C is missing: an observer (A-LC) needs A, C and the poles")
        return Problem(A, None, poles, C=B, **parts)  # as in verify(A, C, poles, L=L)
    return Problem(A, B, poles, C=C, **parts)
