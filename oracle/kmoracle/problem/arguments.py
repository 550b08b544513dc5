"""From the leading arguments of `verify`, `place` and their kin to a problem."""

from typing import Any

from kmoracle.arithmetic.errors import InputError
from kmoracle.problem import problem_json, region, time_domain
from kmoracle.problem.parts import check_no_feedthrough
from kmoracle.problem.request import Problem, extras, without_eigenvectors


def as_problem(
    A: Any, B: Any, poles: Any, *, observer: bool = False, general: bool = False, **parts: Any
) -> Problem:
    """They are a `Problem` alone, a state-space system and poles, or A, B (or C) and poles.

    Unless ``general``, anything but state feedback with all n poles listed is refused.
    """
    problem = _assemble(A, B, poles, observer or parts.get("L") is not None, parts)
    if not general and problem.eigenvectors:  # in a file of format 1 they may only describe
        problem = without_eigenvectors(problem)
    if not general and (names := extras(problem)):
        raise InputError(
            f"this problem has {' and '.join(names)}, which this function does not take; verify "
            "and place do"
        )
    return problem


def _assemble(A: Any, B: Any, poles: Any, observer: bool, parts: dict[str, Any]) -> Problem:
    C, output = parts.pop("C", None), parts.get("output")
    if isinstance(A, Problem):
        if B is not None or poles is not None or C is not None:
            raise InputError("a Problem already holds its plant and its poles")
        if observer and not A.observer:
            raise InputError("this Problem is one of state feedback; an observer needs C")
        for name, held in (("output", A.output), ("keep", A.keep is not None)):
            if (
                (value := parts.pop(name, None)) is not None
                and value is not False
                and not (held and value is True)
            ):
                raise InputError(
                    f"{name} shapes the rest of a problem, so give it as the Problem is made"
                )
        return A.replace(**parts)
    if all(hasattr(A, name) for name in "ABC"):
        if C is not None or (B is not None and poles is not None):
            raise InputError("a state-space system already holds B and C; give it and the poles")
        poles = B if poles is None else poles
        _take_from_system(A, parts)
        A, B, C = A.A, (A.C if observer else A.B), (A.C if output else None)
    elif hasattr(A, "to_ss") or hasattr(A, "den"):
        raise InputError(
            f"a {type(A).__name__} has no states for a gain to act on; convert it to state space"
        )
    elif C is not None and poles is None and not output and parts.get("region") is None:
        B, poles = None, B
    if observer and C is None:
        if B is None:
            raise InputError("C is missing: an observer (A-LC) needs A, C and the poles")
        B, C = None, B
    return Problem(A, B, poles, C=C, **parts)


def _take_from_system(system: Any, parts: dict[str, Any]) -> None:
    E = getattr(system, "E", None)
    E = E if problem_json.counts("E", {"A": system.A, "E": E}) else None
    for name, value in (("time", time_domain.of_system(system)), ("E", E)):
        parts[name] = value if parts.get(name) is None else parts[name]
    if parts.get("output"):
        check_no_feedthrough(getattr(system, "D", None))
    period = getattr(system, "dt", None)
    if parts["time"] == time_domain.DISCRETE and period and period is not True:
        for name in parts.keys() & {"region", "keep"}:
            parts[name] = region.per_sample(parts[name], period)
