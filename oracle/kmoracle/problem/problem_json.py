"""A problem as the JSON object of a problem file. Writing and reading lose nothing."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kmoracle.arithmetic.conversion import exact
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import clip, quote
from kmoracle.problem import time_domain
from kmoracle.problem.request import Problem, mathematics

FORMATS = (1, 2)
KEYS = ("A", "B", "C", "poles", "blocks", "F", "K", "L", "tol", "atol", "time")
# These keys were once free for descriptions, so each counts only with a value of its own form.
_LATER_KEYS = {"time": time_domain.is_domain}
_MISSPELLINGS = {
    "blocks": "blocks block blocs bloks blcoks blokcs blocksizes block_sizes jordan_blocks",
    "tol": "tol tolerance rtol reltol rel_tol",
    "atol": "atol abstol abs_tol",
}


def _descriptive(value: Any) -> Any:
    """A descriptive entry as strict JSON. What JSON has no form for becomes text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _descriptive(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_descriptive(item) for item in value]
    try:
        return to_json(exact(value))
    except InputError:
        return str(value)


def to_dict(problem: Problem) -> dict[str, Any]:
    """The JSON object of a problem file, in the oldest format that means the same."""
    data = mathematics(problem)
    # A plant's other matrix (C beside B, B beside C) rides along as a descriptive entry.
    spare = "B" if problem.observer else "C"
    reserved = {*KEYS, "format", "observer"} - {spare, *_LATER_KEYS}
    about = _descriptive({k: v for k, v in problem.about.items() if k not in reserved})
    if problem.observer and spare in about:
        about["observer"] = True
    for key in _LATER_KEYS.keys() & about.keys():
        value = about.pop(key)
        if value != data.get(key):  # it must neither be lost nor be read as part of the problem
            about[f"about_{key}" if key in data or _LATER_KEYS[key](value) else key] = value
    newer = problem.time not in (None, time_domain.infer(problem.poles))
    return {"format": 2 if newer else 1, **about, **data}


def check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", 1)
    if version not in (*FORMATS, *map(str, FORMATS)) or isinstance(version, bool):
        raise InputError(
            f"this problem has format {quote(version)}, and this release reads formats 1 and 2"
        )


def is_observer(data: Mapping[str, Any]) -> bool:
    """Whether these entries pose an observer's problem. Entries that pose both are refused."""
    has = {key for key, value in data.items() if value is not None}
    if "observer" in has:
        if not isinstance(data["observer"], bool):
            raise InputError(f"observer must be true or false, not {quote(data['observer'])}")
        return data["observer"]
    feedback = sorted(has & {"F", "K"})
    if feedback and {"B", "C", "L"} <= has:
        raise InputError(
            f"both {feedback[0]} and L are given, so the poles could be the controller's or the "
            "observer's; choose with --feedback or --observer (in Python, observer=False or True)"
        )
    if "B" not in has:
        return "L" in has or ("C" in has and not feedback)
    return "L" in has and not feedback


def misspelt(key: str, value: Any) -> str | None:
    """The optional key that this one seems meant for. Ignoring it could change the verdict."""
    word = key.lower().strip().replace("-", "_").replace(" ", "_")
    if isinstance(value, str):
        with suppress(InputError):
            value = exact(value)
    if key in (*KEYS, "observer") or value is None or isinstance(value, str):
        return None
    if isinstance(value, bool):
        return "observer" if word == "observer" else None
    return next((name for name, words in _MISSPELLINGS.items() if word in words.split()), None)


def from_dict(data: Any) -> Problem:
    """Read the JSON object of a problem file. Keys that are not part of the problem are kept."""
    if not isinstance(data, Mapping):
        raise InputError("a problem must be an object with the keys A, B and poles")
    check_format(data)
    has = {key for key, value in data.items() if value is not None}
    observer = is_observer(data)
    missing = [key for key in ("A", "C" if observer else "B", "poles") if key not in has]
    if missing:
        found = clip(", ".join(map(str, data)), 200) or "nothing"
        raise InputError(f"the problem lacks {' and '.join(missing)}; it holds {found}")
    for key, value in data.items():
        meant = misspelt(str(key), value)
        if meant and meant not in has:
            raise InputError(
                f"the key {key!r} would be ignored; call it {meant!r} if that is what it means, "
                "or else give it a name less like that one"
            )
    used = set(KEYS) - ({"B", "F", "K"} if observer else {"C", "L"})
    used -= {key for key, counts in _LATER_KEYS.items() if not counts(data.get(key))}
    about = {k: v for k, v in data.items() if k == "time" or k not in (*used, "format", "observer")}
    return Problem(**{key: data[key] for key in used & has}, about=about)
