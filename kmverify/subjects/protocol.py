"""The JSON lines that pass between the audit and a subject. docs/adapters.md describes them."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kmoracle import (
    InputError,
    Problem,
    Region,
    Scalar,
    clip,
    extras,
    time_of,
    to_complex,
    to_float,
)

VERSION = 1
_LONGEST_TEXT = 500
_REPORTED = ("shape", "computed_poles", "eigenvectors", "singular")
_NOT_FOR_SUBJECTS = {
    "E": "a descriptor matrix E",
    "output": "output feedback",
    "region": "a region",
}
# A string, which is left alone, or a number that is not finite as C, R and others print it.
_STRING_OR_SPECIAL = re.compile(
    r"""
    "(?:[^"\\]|\\.)*+(?:"|\Z)
    | (?P<sign>[-+]?)
      (?: (?P<infinite> inf(?:inity)?\b | 1\.\#inf0* )
        | nan\b(?:\(\w*\))? | na\b | 1\.\#(?:ind|qnan)0* )
    """,
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Answer:
    """What came back. ``status`` is gain, refused, error, malformed, died or timeout.

    ``slip`` marks an error that the first release took for a refusal. ``reported`` holds, unparsed,
    what the subject says of its own result.
    """

    status: str
    gain: Any = None
    message: str = ""
    warning: str | None = None
    mutated: bool = False
    seconds: float = 0.0
    slip: bool = False
    reported: dict[str, Any] = field(default_factory=dict)


def as_received(problem: Problem, takes_blocks: bool, adjacent: bool = False) -> Problem:
    """The request in float64, which is what a subject gets and so what it is judged against."""
    if beyond := _NOT_FOR_SUBJECTS.keys() & set(extras(problem)):
        raise InputError(
            "a subject takes A, B and poles, so it cannot be given "
            f"{_NOT_FOR_SUBJECTS[min(beyond)]}; judge such a gain with verify"
        )
    poles = [to_complex(pole) for pole in problem.poles]
    if adjacent:
        poles = _conjugates_adjacent(poles)
    blocks = {
        to_complex(pole): sizes
        for pole, sizes in (problem.blocks or {}).items()
        if takes_blocks and poles.count(to_complex(pole)) == sum(sizes)  # unless rounding merged it
    }
    terms: dict[str, Any] = {"tol": problem.tol, "atol": problem.atol, "time": problem.time}
    if problem.keep is not None:
        terms |= {"keep": kept_below(_alpha(problem), time_of(problem)), "time": time_of(problem)}
    return Problem(_in_float64(problem.A), _in_float64(problem.B), poles, blocks, **terms)


def _in_float64(matrix: Any) -> Any:
    rounded = np.array([[to_float(x) for x in row] for row in matrix])
    return rounded + 0.0  # which turns -0.0 into 0.0


def kept_below(alpha: float, time: str | None) -> Region:
    return Region(radius=alpha) if time == "discrete" else Region(decay=-alpha)


def _alpha(problem: Problem) -> float:
    """The bound by which SB01BD and its kin are told which modes to keep."""
    keep = problem.keep
    time = time_of(problem)
    if isinstance(keep, Region) and time:
        if time == "discrete" and keep == Region(decay=0):
            return 1.0
        alpha = keep.radius
        if time == "continuous" and keep.decay is not None:
            alpha = -keep.decay
        if alpha is not None and keep == kept_below(alpha, time):
            return float(alpha)
    raise InputError(
        "a subject is told which modes to keep by one bound, alpha, so keep must be 'stable', a "
        "decay in continuous time, or a radius in discrete time"
    )


def _conjugates_adjacent(poles: list[complex]) -> list[complex]:
    """In the given order, but with each conjugate moved up to follow its pole."""
    rest = list(poles)
    ordered = []
    while rest:
        pole = rest.pop(0)
        ordered.append(pole)
        if pole.imag:
            ordered.append(rest.pop(rest.index(pole.conjugate())))
    return ordered


def _pair(z: Scalar) -> list[float]:
    return [float(z.real) + 0.0, float(z.imag) + 0.0]


def _time_sent(problem: Problem) -> str:
    """A request always names a domain, even for poles that are stable in neither."""
    time = time_of(problem)
    return "continuous" if time is None else time


def request(problem: Problem) -> dict[str, Any]:
    data: dict[str, Any] = {
        "time": _time_sent(problem),
        "n": problem.n,
        "m": problem.m,
        "A": [[float(x) for x in row] for row in problem.A],
        "B": [[float(x) for x in row] for row in problem.B],
        "poles": [_pair(pole) for pole in problem.poles],
    }
    if problem.keep is not None:
        data["alpha"] = _alpha(problem)
    if problem.blocks:
        data["blocks"] = [{"pole": _pair(z), "sizes": s} for z, s in problem.blocks.items()]
    return data


def read_request(data: Any) -> Problem:
    try:
        blocks = {complex(*item["pole"]): item["sizes"] for item in data.get("blocks", [])}
        keep = kept_below(data["alpha"], data.get("time")) if "alpha" in data else None
        poles = [complex(*pair) for pair in data["poles"]]
        problem = Problem(data["A"], data["B"], poles, blocks, keep=keep)
        stated = data.get("time") != _time_sent(problem)
        return problem.replace(time=data.get("time") if stated else None)
    except (AttributeError, KeyError, OverflowError, TypeError):
        raise InputError("a request needs A, B, and poles as pairs [real, imaginary]") from None


def read_line(line: str | bytes) -> dict[str, Any] | None:
    """The object on a line, or None if the line is other output."""
    try:
        message = _loads(line)
    except (ValueError, RecursionError):
        return None
    return message if isinstance(message, dict) else None


def _loads(line: str | bytes) -> Any:
    """JSON, in which nan and inf may stand bare, as printf writes them."""
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        if not error.doc.lstrip().startswith("{"):
            raise
        return json.loads(_STRING_OR_SPECIAL.sub(_quote_special, error.doc))


def _quote_special(found: re.Match[str]) -> str:
    if found["sign"] is None:
        return found[0]
    return f'"{found["sign"]}inf"' if found["infinite"] else '"nan"'


def read_garbled(line: bytes, awaited: int | None) -> dict[str, Any] | None:
    """What a line stands for that is meant as the awaited message, and is not JSON.

    ``awaited`` is the id of a request, or None for the greeting. A program may log what it likes,
    so the line must begin as that message would, or be one line of it laid out over several.
    """
    text = line.decode(errors="replace").strip()
    if awaited is None:
        meant = re.match(r'(?:\{.*)?"kmverify"\s*:', text)
    elif text.startswith("{"):
        has_id = re.search(rf'"id"\s*:\s*{awaited}\b', text)
        meant = re.search(r'"(?:gain|refused|error)"', text) if has_id else None
    else:
        meant = re.match(r'"(?:gain|refused)"\s*:', text)
    if not meant:
        return None
    trouble = f"is not one line of JSON ({_why_not_json(text)}): {clip(text, 200)}"
    if awaited is None:
        return {"kmverify": VERSION, "error": f"its greeting {trouble}"}
    return {"id": awaited, "malformed": f"its answer {trouble}"}


def _why_not_json(text: str) -> str:
    try:
        _loads(text)
    except json.JSONDecodeError as error:
        return f"{error.msg.lower()} at column {error.colno}"
    except (ValueError, RecursionError):
        pass
    return "it cannot be read"


def check_greeting(name: str, greeting: dict[str, Any]) -> None:
    if greeting["kmverify"] != VERSION:
        raise InputError(
            f"{name} speaks protocol {clip(repr(greeting['kmverify']))}, and this release "
            f"speaks protocol {VERSION}"
        )
    if greeting.get("error"):
        raise InputError(f"cannot load {name}: {printable(str(greeting['error']))}")


def read_answer(message: dict[str, Any], seconds: float = 0.0) -> Answer:
    warning = message.get("warning")
    details: dict[str, Any] = {
        "warning": printable(str(warning)) if warning else None,
        "mutated": message.get("mutated") is True,
        "seconds": seconds,
        "slip": message.get("slip") is True,
        "reported": {key: message[key] for key in _REPORTED if key in message},
    }
    for status in ("error", "refused", "malformed"):
        if message.get(status) not in (None, False):
            return Answer(status, message=printable(str(message[status])), **details)
    if message.get("gain") is None:
        return Answer("malformed", message="the answer has no gain, refused or error", **details)
    return Answer("gain", _with_nan(message["gain"]), **details)


def _with_nan(gain: Any, depth: int = 2) -> Any:
    """Most JSON libraries write a number that is not finite as null."""
    if isinstance(gain, list) and depth:
        return [_with_nan(entry, depth - 1) for entry in gain]
    return "nan" if gain is None else gain


def printable(text: str) -> str:
    """A subject's text on one short line, with nothing that a terminal or XML would act on."""
    short = clip(" ".join(text.split()), _LONGEST_TEXT)
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short)
