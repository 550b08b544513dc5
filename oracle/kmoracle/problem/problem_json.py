"""A problem as the JSON object of a problem file. Writing and reading lose nothing."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from kmoracle.arithmetic.conversion import exact
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import clip, quote
from kmoracle.problem import later_keys, time_domain
from kmoracle.problem.later_keys import EXTRAS as EXTRAS
from kmoracle.problem.later_keys import LATER_KEYS as LATER_KEYS
from kmoracle.problem.later_keys import counts as counts
from kmoracle.problem.later_keys import is_strict as is_strict
from kmoracle.problem.parts import check_no_feedthrough, is_square_matrix
from kmoracle.problem.request import Problem, extras, mathematics, with_notes

FORMATS = (1, 2, 3)
FIRST_KEYS = ("A", "B", "C", "poles", "blocks", "F", "K", "L", "tol", "atol")
KEYS = (*FIRST_KEYS, *LATER_KEYS)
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
    header = {"format": _oldest_format(problem, data)}
    # A plant's other matrix (C beside B, B beside C) rides along as a descriptive entry.
    spare = "B" if problem.observer else "C"
    reserved = {*FIRST_KEYS, "format", "observer"} - {spare}
    about = _descriptive({k: v for k, v in problem.about.items() if k not in reserved})
    if problem.observer and spare in about:
        about["observer"] = True
    for key in LATER_KEYS:
        if key not in about:
            continue
        value = about.pop(key)
        if key in data and value == data[key]:
            continue
        # The description must be neither lost nor misread, so it may need another name.
        is_reserved = header["format"] >= later_keys.INTRODUCED[key]
        if is_reserved or key in data or counts(key, {**data, key: value}):
            key = f"about_{key}"
        about[key] = value
    return header | about | data


def _oldest_format(problem: Problem, data: Mapping[str, Any]) -> int:
    if "dt" in data or "polynomial" in data:
        return 3
    if extras(problem) or problem.time not in (None, time_domain.infer(problem.poles)):
        return 2
    return 1


def check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", 1)
    if version not in (*FORMATS, *map(str, FORMATS)) or isinstance(version, bool):
        raise InputError(
            f"this problem has format {quote(version)}, and this release reads formats 1 to 3"
        )


def is_observer(data: Mapping[str, Any]) -> bool:
    """Whether these entries pose an observer's problem. Entries that pose both are refused."""
    has = _present(data)
    if counts("output", data) and not data.get("observer"):
        return False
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


def _present(data: Mapping[str, Any]) -> set[str]:
    return {key for key, value in data.items() if value is not None}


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
    for name, words in _MISSPELLINGS.items():
        if word in words.split():
            return name
    return None


def _counted(data: Mapping[str, Any], meant: Collection[str]) -> set[str]:
    return {key for key in LATER_KEYS if key in meant or counts(key, data)}


def missing_parts(data: Mapping[str, Any], meant: Collection[str] = ()) -> list[str]:
    """What these entries lack of a plant and a request."""
    counted = _counted(data, meant)
    request = next((key for key in ("region", "polynomial") if key in counted), "poles")
    needed = ("A", "C" if is_observer(data) else "B", request)
    return [key for key in needed if key not in _present(data)]


def from_dict(data: Any, meant: Collection[str] = ()) -> Problem:
    """Read the JSON object of a problem file. Keys that are not part of the problem are kept.

    The keys in ``meant`` were asked for, so a value of the wrong form is an error. A matrix stands
    for the poles only if it was asked for.
    """
    if not isinstance(data, Mapping):
        raise InputError("a problem must be an object with the keys A, B and poles")
    check_format(data)
    _check_keys(data, meant)
    counted = _counted(data, meant)
    if is_observer(data):
        aside = {"B", "F", "K"}
    elif "output" in counted:
        aside = {"L"}
    else:
        aside = {"C", "L"}
    if "output" in counted:
        check_no_feedthrough(data.get("D"))
    used = (set(FIRST_KEYS) - aside) | counted
    # The first release kept ``time`` among the descriptions, and programs may read it there.
    taken = (used | {"format", "observer"}) - {"time"}
    about = {key: value for key, value in data.items() if key not in taken}
    problem = Problem(**{key: data[key] for key in used & _present(data)}, about=about)
    return with_notes(problem, later_keys.unused(data, counted))


def in_words(parts: Sequence[str]) -> str:
    """As in "A, B and poles"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _check_keys(data: Mapping[str, Any], meant: Collection[str]) -> None:
    missing = missing_parts(data, meant)
    if missing:
        found = clip(", ".join(map(str, data)), 200) or "nothing"
        raise InputError(f"the problem lacks {in_words(missing)}; it holds {found}")
    for key, value in data.items():
        word = misspelt(str(key), value)
        if word and word not in _present(data):
            raise InputError(
                f"the key {key!r} would be ignored; call it {word!r} if that is what it means, "
                "or else give it a name less like that one"
            )
    if "poles" not in meant and is_square_matrix(data.get("poles")):
        raise InputError(
            "poles must be a list, not a square matrix; to request the eigenvalues of a matrix, "
            "call it polynomial"
        )
