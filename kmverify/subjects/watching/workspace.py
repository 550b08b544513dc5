"""Reading how a program ended: its variables, as those of any workspace, and what it lacked."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmoracle import InputError
from kmverify.files import formats, variables
from kmverify.files.variables import Unusable, Variables
from kmverify.subjects.watching import ending, records

# What assets/octave/kmverify_ending.m writes.
_OCTAVE_VARIABLES = "variables.txt"
_OCTAVE_FACTS = "facts.txt"
_UNDEFINED = re.compile(r"'(\w+)' undefined")
_IN_PACKAGE = re.compile(r"belongs to the (\w+) package[^.]*not\s+be\s+installed")
_NOT_LOADABLE = re.compile(r"package (\w+) is not installed")


@dataclass(frozen=True)
class Function:
    """A Python function of the user's own. Its module is None if the script itself defines it."""

    name: str
    module: str | None
    arguments: int


@dataclass(frozen=True)
class Ending:
    """What a program left. ``variables`` is None if it had no chance to save them.

    The errors are the last that it met, which stopped it only if its exit code says so.
    """

    variables: Variables | None = None
    functions: tuple[Function, ...] = ()
    missing_module: str | None = None
    missing_package: str | None = None  # of Octave
    undefined: str | None = None  # a name that Octave does not know
    error: str | None = None  # the first line of Octave's message
    skipped_drawing: bool = False
    hidden_by: tuple[str, ...] = ()  # files that took the place of a wrapper


def read(folder: Path) -> Ending:
    try:
        if (folder / ending.FILE).exists():
            return _of_python(json.loads((folder / ending.FILE).read_bytes()))
        if (folder / _OCTAVE_FACTS).exists():
            return _of_octave(folder)
    except ValueError:  # it was killed as it wrote
        pass
    return Ending()


def _of_python(saved: Mapping[str, Any]) -> Ending:
    functions = []
    for found in saved["variables"].values():
        if "function" in found:
            module = None if found["module"] == "__main__" else found["module"]
            functions.append(Function(found["function"], module, found["arguments"]))
    return Ending(
        Variables(dict(_flatten(saved["variables"], ""))),
        tuple(functions),
        missing_module=saved["missing_module"],
    )


def _flatten(described: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """The variables, with an object's attributes named as a struct's fields are."""
    for key, found in described.items():
        name = prefix + key
        if "fields" in found:
            yield from _flatten(found["fields"], f"{name}.")
        elif "system" in found:
            yield from _system(name, found).items()
        elif "function" not in found:
            yield name, _value(found)


def _value(found: Mapping[str, Any]) -> Any:
    if "too_large" in found:
        return variables.TOO_LARGE
    if name := found.get("two_values"):
        return Unusable(
            "has one value in main() and another outside it; with --var, name the one that you "
            f"mean as main.{name} or global.{name}"
        )
    if "other" in found:
        return Unusable(f"is not an array of numbers (its type is {found['other']})", False)
    if found["value"] == []:
        return variables.EMPTY
    try:
        return records.numbers(found["value"])
    except InputError:
        return Unusable("holds a number that cannot be read")


def _system(name: str, found: Mapping[str, Any]) -> dict[str, Any]:
    matrices = {key.lower(): _value(matrix) for key, matrix in found["system"].items()}
    sample_time = 0.0
    if found["time"] == "discrete":
        sample_time = -1.0 if found["dt"] is None else found["dt"]  # -1 is MATLAB's "not given"
    parts = variables.system(name, matrices, sample_time)
    if found["time"] is None:
        del parts[f"{name}.time"]
    return parts


def _of_octave(folder: Path) -> Ending:
    facts: dict[str, list[str]] = {}
    for line in (folder / _OCTAVE_FACTS).read_text("utf-8", "replace").splitlines():
        kind, _, text = line.partition("\t")
        facts.setdefault(kind, []).append(text)
    # Octave says what it lacks only in the words of its message.
    message = " ".join(facts.get("error", []))
    package = _IN_PACKAGE.search(message) or _NOT_LOADABLE.match(message)
    undefined = _UNDEFINED.match(message)
    return Ending(
        _octave_variables(folder / _OCTAVE_VARIABLES, facts),
        missing_package=package[1] if package else None,
        undefined=undefined[1] if undefined else None,
        error=next(iter(facts.get("error", [])), None),
        skipped_drawing="drew" in facts,
        hidden_by=tuple(facts.get("hidden", [])),
    )


def _octave_variables(path: Path, facts: Mapping[str, list[str]]) -> Variables | None:
    if "saved" not in facts:
        return None
    values: dict[str, Any] = {}
    if path.exists():  # a script may end with no variables
        try:
            values.update(formats.read_variables(path).values)
        except InputError:  # beyond the limits of a file; the calls still get their verdicts
            return None
    for name in facts.get("large", []):
        values[name] = variables.TOO_LARGE
    for text in facts.get("other", []):
        name, _, kind = text.partition("\t")
        values[name] = Unusable(f"is not an array of numbers (its class is {kind})", False)
    return Variables(values)
