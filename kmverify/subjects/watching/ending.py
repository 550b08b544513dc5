"""Saving how a Python program ended: its variables, and the exception that stopped it, if any.

This runs in the user's program, whose Python may lack kmverify, so it needs the standard library
alone. `workspace` reads what it writes.
"""

from __future__ import annotations

import atexit
import json
import numbers
import os
import sys
from collections.abc import Mapping
from types import FrameType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from . import values

FILE = "ending.json"
# What `programs` puts in the environment. The .m files read these too.
FOLDER_VARIABLE = "KMVERIFY_RUN"  # the folder to write in
SIZE_VARIABLE = "KMVERIFY_LARGEST"  # the most rows or columns of an array that is saved
MAIN_VARIABLE = "KMVERIFY_MAIN"  # not empty if the variables of a function main() are wanted too
# The first process removes this one, so that no subprocess saves its variables in place of its own.
FIRST_VARIABLE = "KMVERIFY_FIRST"

_DEEPEST = 2  # as in design.plant.A
_MOST_FIELDS = 200  # a dictionary with more is a table of data
_LONGEST_TEXT = 200
_IPYTHONS_OWN = ("In", "Out", "exit", "quit", "get_ipython", "open")


def save_at_exit() -> None:
    if os.environ.pop(FIRST_VARIABLE, None) is None:
        return
    owner = os.getpid()
    frames: list[FrameType] = []

    def hold_main(frame: FrameType, event: str, argument: Any) -> None:
        """Keep the last frame of the script's main(), whose variables would else be gone."""
        if frame.f_code.co_name == "main" and frame.f_globals.get("__name__") == "__main__":
            frames[:] = [frame]

    def at_exit() -> None:
        if os.getpid() == owner:  # and not a fork of it
            if os.environ.get(MAIN_VARIABLE):
                sys.setprofile(None)
            save(vars(sys.modules["__main__"]), frames[0].f_locals if frames else {})

    if os.environ.get(MAIN_VARIABLE):
        sys.setprofile(hold_main)
    atexit.register(at_exit)


def save(variables: Mapping[str, Any], in_main: Mapping[str, Any] = MappingProxyType({})) -> None:
    if "get_ipython" in variables:
        variables = {name: value for name, value in variables.items() if name not in _IPYTHONS_OWN}
    ending: dict[str, Any] = {"missing_module": None}
    uncaught = getattr(sys, "last_value", None)  # IPython sets it for a failed cell too
    if isinstance(uncaught, ModuleNotFoundError):
        ending["missing_module"] = uncaught.name
    try:
        largest = int(os.environ[SIZE_VARIABLE])
        ending["variables"] = _merge(
            _describe_all(variables, largest, 0), _describe_all(in_main, largest, 0)
        )
        with open(os.path.join(os.environ[FOLDER_VARIABLE], FILE), "w", encoding="ascii") as file:
            json.dump(ending, file)
    except (KeyError, OSError, ValueError) as trouble:
        print(f"kmverify: the program's variables were lost: {trouble}", file=sys.stderr)


def _merge(outside: dict[str, Any], in_main: dict[str, Any]) -> dict[str, Any]:
    """Where a name has two values, either may be the stale one, so the user has to choose."""
    merged = {**outside, **in_main}
    for name in in_main:
        if name in outside and json.dumps(outside[name]) != json.dumps(in_main[name]):
            merged[name] = {"two_values": name}
            merged[f"main.{name}"] = in_main[name]
            merged[f"global.{name}"] = outside[name]
    return merged


def _describe_all(variables: Mapping[Any, Any], largest: int, depth: int) -> dict[str, Any]:
    described = {}
    for name, value in list(variables.items()):
        if not isinstance(name, str) or name.startswith("_"):
            continue
        try:
            description = _describe(value, largest, depth)
            json.dumps(description)  # or one integer that is too long would cost every variable
        except Exception:  # whatever the value is, reading it must not change how the program ends
            description = {"other": type(value).__name__}
        if description:
            described[name] = description
    return described


def _describe(value: Any, largest: int, depth: int) -> dict[str, Any]:
    """One of value, too_large, system, fields, function and other; or nothing, for a library."""
    if isinstance(value, str):
        return {"value": value} if len(value) <= _LONGEST_TEXT else {}
    if isinstance(value, FunctionType):
        return _describe_function(value)
    if isinstance(value, ModuleType) and not _is_users(value):
        return {}
    if _is_array(value):
        if max(_sizes(value), default=0) > largest or len(_sizes(value)) > 2:
            return {"too_large": True}
        return {"value": values.plain(value)}
    if hasattr(type(value), "__mul__") and values.is_system(value):  # no mere bag of A, B and C
        return _describe_system(value, largest)
    if callable(value):
        return {}
    fields = value if isinstance(value, Mapping) else vars(value)
    if depth < _DEEPEST and len(fields) <= _MOST_FIELDS:
        return {"fields": _describe_all(fields, largest, depth + 1)}
    return {"other": type(value).__name__}


def _is_array(value: Any) -> bool:
    if isinstance(value, (numbers.Number, list, tuple)) or values.is_frame(value):
        return True
    return hasattr(type(value), "tolist") or hasattr(type(value), "as_real_imag")


def _sizes(array: Any) -> tuple[int, ...]:
    """Its shape, which is found without copying it."""
    if not isinstance(array, (list, tuple)):
        return tuple(getattr(array, "shape", ()))
    return (len(array), *_sizes(array[0])) if array else (0,)


def _describe_system(system: Any, largest: int) -> dict[str, Any]:
    matrices = {name: getattr(system, name, None) for name in "ABCDE"}
    given = {name: matrix for name, matrix in matrices.items() if matrix is not None}
    return {
        "system": _describe_all(given, largest, _DEEPEST),
        "time": values.time_of(system),
        "dt": values.sample_time(system),
    }


def _describe_function(function: FunctionType) -> dict[str, Any]:
    """A function of the user's own is worth naming, since --watch could take it."""
    home = function.__module__
    if home != "__main__" and not _is_users(sys.modules.get(home)):
        return {}
    code = getattr(function, "__wrapped__", function).__code__
    return {"function": function.__name__, "module": home, "arguments": code.co_argcount}


def _is_users(module: Any) -> bool:
    """Whether a module lies beside the script, as a file of parameters does."""
    file = vars(module).get("__file__") if module else None
    if not file or "site-packages" in file:
        return False
    beside = os.path.join(os.path.abspath(sys.path[0]), "")
    return os.path.abspath(file).startswith(beside)
