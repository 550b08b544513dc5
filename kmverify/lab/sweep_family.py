"""The family of a sweep: one from the catalogue, or a user's function from a value to a problem."""

import inspect
import math
import numbers
import runpy
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmoracle import InputError, Problem, as_problem, clip, to_float
from kmverify.cases import catalogue


@dataclass(frozen=True)
class SweptFamily:
    name: str
    quantity: str
    build: Callable[[Any], Problem]
    values: Sequence[float] = ()  # the defaults; a user's family has none
    typical: float | None = None  # the member whose precision is varied by default
    whole: bool = False  # whether the quantity is known to be a count

    def label(self, value: Any) -> float:
        """The value as the table and the files hold it."""
        if self.whole:
            return int(value)
        if isinstance(value, numbers.Integral) and not self.values:
            return int(value)
        return to_float(value)


def read_family(family: Any) -> SweptFamily:
    """From a name in the catalogue, ``file.py:function``, or a function."""
    if callable(family):
        return _own(family, getattr(family, "__name__", "family").strip("<>"))
    if not isinstance(family, str):
        raise InputError(f"a family is a function or the name of one, not {clip(repr(family))}")
    file, colon, function = family.rpartition(":")
    if colon:
        return _own(_load(file, function), function)
    if family.endswith(".py"):
        raise InputError(f"name the function too, as in {clip(family)}:family")
    known = catalogue.family(family)
    return SweptFamily(family, known.quantity, known, known.values, known.typical[0], known.whole)


def check_value(value: Any, name: str) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(to_float(value)):
        raise InputError(f"{name} must be real and finite, not {clip(repr(value))}")


def _load(file: str, name: str) -> Callable[[Any], Any]:
    """Run the file, as the user asked. It may import its neighbours, as a script can."""
    if not file.endswith(".py") or not Path(file).is_file():
        raise InputError(f"there is no Python file {clip(file, 80)}; give file.py:function")
    folder = str(Path(file).resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):  # so that --json stays alone on standard output
            namespace = runpy.run_path(file)
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} did not load: {type(error).__name__}: {error}") from error
    if not callable(namespace.get(name)):
        raise InputError(f"{file} has no function named {clip(name)}")
    return namespace[name]


def _own(function: Callable[[Any], Any], name: str) -> SweptFamily:
    def build(value: Any) -> Problem:
        call = f"{name}({value})"
        try:
            with redirect_stdout(sys.stderr):
                problem = function(value)
        except Exception as error:
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from error
        if not isinstance(problem, Problem):
            raise InputError(f"{call} must return a kmverify.Problem, not {clip(repr(problem))}")
        try:
            return _state_feedback(problem)
        except InputError as error:
            raise InputError(f"{call} cannot be swept: {error}") from None

    return SweptFamily(name, _first_argument(function), build)


def _state_feedback(problem: Problem) -> Problem:
    """The request alone, as every subject takes it. An observer becomes its dual."""
    plain = as_problem(problem, None, None).without_gain()
    if not plain.observer:
        return plain
    dual = Problem(plain.A, plain.B, plain.poles, plain.blocks)
    return dual.replace(tol=plain.tol, atol=plain.atol, time=plain.time)


def _first_argument(function: Callable[[Any], Any]) -> str:
    """Its name labels the table and the plot."""
    try:
        return next(iter(inspect.signature(function).parameters), "value")
    except (TypeError, ValueError):
        return "value"
