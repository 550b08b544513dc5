"""A problem as the JSON object of a problem file. Writing and reading lose nothing."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.conversion import exact
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import clip, quote
from kmoracle.problem import region, time_domain
from kmoracle.problem.parts import check_no_feedthrough
from kmoracle.problem.request import Problem, extras, mathematics, with_notes

FORMATS = (1, 2)
EXTRAS = ("keep", "region", "E", "output", "eigenvectors")
_LATER_KEYS = ("time", *EXTRAS)
FIRST_KEYS = ("A", "B", "C", "poles", "blocks", "F", "K", "L", "tol", "atol")
KEYS = (*FIRST_KEYS, *_LATER_KEYS)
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
    newer = extras(problem) or problem.time not in (None, time_domain.infer(problem.poles))
    for key in (key for key in _LATER_KEYS if key in about):
        value = about.pop(key)
        if key not in data or value != data[key]:  # it must neither be lost nor be misread
            taken = newer or key in data or counts(key, {**data, key: value})
            about[f"about_{key}" if taken else key] = value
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


def counts(key: str, data: Mapping[str, Any]) -> bool:
    """Whether a key that format 1 left free for descriptions is part of the problem here."""
    value = data.get(key)
    if value is None or is_strict(data):
        return value is not None and not (key == "output" and value is False)
    if key == "time":
        return time_domain.is_domain(value)
    if key == "region":
        return region.is_region(value) and data.get("poles") is None
    if key == "output" and not (value is True and "C" in data):
        return False
    n = _count(data.get("A"))[0]
    if key == "keep":  # with all n poles listed, it was a description
        return _count(data.get("poles"))[1] < n
    if key == "output":  # and so it was with no gain, or one that can only be for the state
        sizes = {name: _count(data.get(name))[1] for name in "BCFK"}
        gain = sizes["F"] or sizes["K"]
        return gain > 0 and (gain != sizes["B"] or sizes["C"] == n * n)
    if key == "E":
        return _is_descriptor(value, data.get("A"), n)
    return _count(value) == (n, n * n) != (0, 0)


def _is_descriptor(E: Any, A: Any, n: int) -> bool:
    """A bare number beside a matrix is some constant, and an identity would change nothing."""
    if isinstance(E, Real | str) and not isinstance(A, Real | str):
        return False
    if _count(E) == (n, n * n) != (0, 0):
        return not _is_identity(E)
    if not (isinstance(E, list) and [isinstance(row, list) and len(row) for row in E] == [n] * n):
        return False
    # A slip in one entry must not drop the matrix, but a table of names and numbers is none.
    return 2 * sum(_count(x) == (1, 1) for row in E for x in row) > n * n


def _is_identity(value: Any) -> bool:
    with suppress(InputError):
        rows = Reader().matrix(value, "")
        return rows == tuple(tuple(int(i == j) for j in range(len(rows))) for i in range(len(rows)))
    return False


def is_strict(data: Mapping[str, Any]) -> bool:
    """Whether the file's format makes all the later keys part of the problem."""
    return str(data.get("format")) == "2"


def _unused(data: Mapping[str, Any], later: set[str]) -> list[str]:
    """A note on each key that is taken as a description, but does not look like one."""
    likely = {
        "time": str(data.get("time")).strip().lower().startswith(("cont", "disc")),
        "region": region.is_region(data.get("region")),
        "output": str(data.get("output")).lower() in ("1", "true"),
        "E": (isinstance(E := data.get("E"), list) or _count(E)[0]) and not _is_identity(E),
    }
    return [
        f'The key {key} was NOT USED, as it does not fit here. With "format": 2 it must.'
        for key in likely
        if likely[key] and key not in later
    ]


def _count(value: Any) -> tuple[int, int]:
    """The rows and the entries of a matrix of numbers; zeros for anything else."""
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        value = [[0 if x is None else x for x in row] for row in value]
    try:
        rows = Reader().matrix(value, "")
    except InputError:
        return 0, 0
    return len(rows), len(rows) * len(rows[0])


def from_dict(data: Any, meant: Collection[str] = ()) -> Problem:
    """Read the JSON object of a problem file. Keys that are not part of the problem are kept.

    The keys in ``meant`` were asked for, so a value of the wrong form is an error.
    """
    if not isinstance(data, Mapping):
        raise InputError("a problem must be an object with the keys A, B and poles")
    check_format(data)
    has = {key for key, value in data.items() if value is not None}
    observer = is_observer(data)
    later = {key for key in _LATER_KEYS if key in meant or counts(key, data)}
    needed = "A", "C" if observer else "B", "region" if "region" in later else "poles"
    missing = [key for key in needed if key not in has]
    if missing:
        found = clip(", ".join(map(str, data)), 200) or "nothing"
        raise InputError(f"the problem lacks {' and '.join(missing)}; it holds {found}")
    for key, value in data.items():
        word = misspelt(str(key), value)
        if word and word not in has:
            raise InputError(
                f"the key {key!r} would be ignored; call it {word!r} if that is what it means, "
                "or else give it a name less like that one"
            )
    aside = {"B", "F", "K"} if observer else {"L"} if "output" in later else {"C", "L"}
    used = set(FIRST_KEYS) - aside | later
    if "output" in later:
        check_no_feedthrough(data.get("D"))
    about = {k: v for k, v in data.items() if k == "time" or k not in (*used, "format", "observer")}
    problem = Problem(**{key: data[key] for key in used & has}, about=about)
    return with_notes(problem, _unused(data, later))
