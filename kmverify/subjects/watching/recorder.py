"""Turning each call of a watched Python routine into a record. `records` gives the format.

This runs in the user's program, whose Python may lack kmverify, so it needs the standard library
alone.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from types import FrameType, FunctionType, SimpleNamespace
from typing import Any

from . import patching, values
from .values import plain

FORMAT = 1
_VARGA = "control.place_varga"
# The name in reports, then the module and the attribute. All of them mean A-BK.
_KNOWN = (
    ("scipy.signal.place_poles", "scipy.signal", "place_poles"),
    ("control.place", "control.statefbk", "place"),
    (_VARGA, "control.statefbk", "place_varga"),
    ("control.place_acker", "control.statefbk", "place_acker"),
    ("control.acker", "control.statefbk", "acker"),  # its only name before python-control 0.10.2
)
_GAIN_NAMES = {"A-BK": "K", "A+BF": "F"}


class Recorder:
    """Hands ``sink`` a record of each outermost call of a watched routine, until it is stopped."""

    def __init__(self, sink: Callable[[dict[str, Any]], None]) -> None:
        self._sink = sink
        self._busy: set[int] = set()  # the threads that are inside a watched call
        self._watched: set[FunctionType] = set()
        self._undo: list[Callable[[], None]] = []
        self._stopped = False
        for routine, module, attribute in _KNOWN:
            self.watch_in(module, attribute, routine, "A-BK")

    def watch_in(self, module: str, path: str, routine: str, convention: str) -> None:
        """Watch a module's attribute, or one further down a dotted path, if it ever has it."""
        action = functools.partial(self.watch_attribute, path, routine, convention)
        self._undo.append(patching.AfterImport(module, action).cancel)

    def watch_attribute(self, path: str, routine: str, convention: str, owner: Any) -> None:
        *parents, name = path.split(".")
        try:
            owner = functools.reduce(getattr, parents, owner)
            found = getattr(owner, name)
        except AttributeError:
            return
        function = getattr(found, "__func__", found)
        if not isinstance(function, FunctionType):  # compiled, say, so there is no code to replace
            if not callable(found):
                return
            function = functools.wraps(found)(lambda *args, **kwargs: found(*args, **kwargs))
            setattr(owner, name, function)
            self._undo.append(lambda: setattr(owner, name, found))
        self.watch(function, routine, convention)

    def watch(self, function: FunctionType, routine: str, convention: str) -> None:
        if function not in self._watched:
            self._watched.add(function)
            observer = functools.partial(self._observe, routine, convention)
            self._undo.append(patching.intercept(function, observer))

    def stop(self) -> None:
        self._stopped = True
        while self._undo:
            self._undo.pop()()

    @contextlib.contextmanager
    def _observe(
        self, routine: str, convention: str, original: Any, args: Any, kwargs: Any
    ) -> Iterator[SimpleNamespace]:
        call = SimpleNamespace(original=original)
        thread = threading.get_ident()
        if self._stopped or thread in self._busy:
            yield call
            return
        record = {"format": FORMAT, "routine": routine, **_caller()}
        with _noting_trouble(record):  # before the call, which may overwrite its arguments
            record.update(_request(routine, original, args, kwargs))
        self._busy.add(thread)
        try:
            yield call
        except Exception as error:
            self._sink({**record, "raised": f"{type(error).__name__}: {error}"})
            raise
        else:
            with _noting_trouble(record):
                record.update(_gain(call.result, _GAIN_NAMES[convention], record))
            self._sink(record)
        finally:
            self._busy.discard(thread)


@contextlib.contextmanager
def _noting_trouble(record: dict[str, Any]) -> Iterator[None]:
    """Whatever the values are, reading them must not stop the program."""
    try:
        yield
    except Exception as error:
        record.setdefault("unread", str(error) or type(error).__name__)


def _caller() -> dict[str, Any]:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename != patching.STAND_IN_FILE:
        frame = frame.f_back
    while frame and frame.f_code.co_filename == patching.STAND_IN_FILE:
        frame = frame.f_back
    if frame is None:
        return {"file": "", "line": 0}
    file = frame.f_code.co_filename
    line = frame.f_lineno
    with contextlib.suppress(Exception):  # IPython gives each cell a made-up file
        _, label = sys.modules["IPython"].get_ipython().compile.format_code_name(file)
        notebook = os.environ.get("JPY_SESSION_NAME", "<notebook>")
        return {"file": notebook, "cell": int(label.strip("In[]")), "line": line}
    return {"file": file, "line": line}


def _request(routine: str, function: Any, args: Any, kwargs: Any) -> dict[str, Any]:
    """The plant and the poles, which come first: as A, B and poles, or as a system and poles."""
    ordered, named = _arguments(function, args, kwargs)
    if named.get("observer") is True:
        raise TypeError("it designs an observer; give its gain to kmverify.verify as L")
    request: dict[str, Any] = {}
    E = named.get("E")
    if ordered and values.is_system(ordered[0]):
        system = ordered[0]
        ordered = [system.A, system.B, *ordered[1:]]
        if E is None:
            E = getattr(system, "E", None)
        if time := values.time_of(system):
            request["time"] = time
        if dt := values.sample_time(system):
            request["dt"] = dt
    if len(ordered) < 3:
        raise TypeError("its arguments do not start with A, B and poles, or a system and poles")
    request.update(A=plain(ordered[0]), B=plain(ordered[1]), poles=plain(ordered[2]))
    if E is not None:
        with contextlib.suppress(TypeError):  # some other thing of that name
            request["E"] = plain(E)
    return {**request, **_terms(routine, function, named)}


def _arguments(function: Any, args: Any, kwargs: Any) -> tuple[list[Any], dict[str, Any]]:
    """A call's arguments in the order of its signature, without self, and the same by name."""
    try:
        bound = inspect.signature(function).bind(*args, **kwargs)
    except ValueError:  # compiled functions may have no signature
        return list(args), kwargs
    if _declares_partial(function):
        bound.apply_defaults()
    by_keyword = [value for name, value in bound.kwargs.items() if name in bound.arguments]
    ordered = [*bound.args, *by_keyword]
    named = {**bound.arguments, **kwargs}
    if next(iter(named), None) in ("self", "cls"):
        del ordered[0]
    return ordered, named


def _terms(routine: str, function: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    """What the optional arguments add to the request."""
    terms = {}
    if isinstance(named.get("blocks"), Mapping):
        terms["blocks"] = plain(list(named["blocks"].items()))
    if str(named.get("time")) in ("continuous", "discrete"):
        terms["time"] = named["time"]
    # Sampled plants are often placed without dtime, so its default says nothing of time.
    if routine == _VARGA and "dtime" in named:
        terms["time"] = "discrete" if named["dtime"] else "continuous"
    # As in an audit, any other routine has to declare that its alpha means modes to keep.
    if routine == _VARGA or _declares_partial(function):
        terms["alpha"] = plain(named.get("alpha"))
    return terms


def _declares_partial(function: Any) -> bool:
    return getattr(function, "partial", None) is True


def _gain(result: Any, name: str, request: Mapping[str, Any]) -> dict[str, Any]:
    """The gain in what a routine returned, under its name, with its place if it was in a tuple."""
    if not values.is_frame(result):  # where K might be a column
        result = getattr(result, "gain_matrix", getattr(result, name, result))
    if not isinstance(result, tuple) or "A" not in request:
        return {name: plain(result)}
    states = round(values.count(request["A"]) ** 0.5)
    inputs = values.count(request["B"]) // max(states, 1)
    forms = [(inputs, states), (states,)] if inputs == 1 else [(inputs, states)]
    if _shape(result) in forms:  # the tuple is the gain itself
        return {name: plain(result)}
    for form in forms:
        fitting = [index for index, item in enumerate(result) if _shape(item) == form]
        if len(fitting) == 1:
            return {name: plain(result[fitting[0]]), "item": fitting[0]}
        if fitting:
            raise TypeError(
                f"it returned a tuple, and {len(fitting)} of its items have the shape of a gain, "
                f"{inputs}×{states}. Name the script's variable with --var {name}=NAME"
            )
    raise TypeError(
        f"it returned a tuple, and none of its items has the shape of a gain, {inputs}×{states}"
    )


def _shape(value: Any) -> tuple[int, ...] | None:
    """None unless it is an array with rows of one length."""
    try:
        array = plain(value)
    except TypeError:
        return None
    if isinstance(array, list) and len({values.shape(row) for row in array}) > 1:
        return None
    return values.shape(array)
