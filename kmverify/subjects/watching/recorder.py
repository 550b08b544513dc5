"""Turning each call of a watched Python routine into a record. docs/run.md gives the format.

This runs in the user's program, whose Python may lack kmverify, so it needs the standard library
alone.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import numbers
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FrameType, FunctionType, SimpleNamespace
from typing import Any

from . import patching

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
        call, thread = SimpleNamespace(original=original), threading.get_ident()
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
            name, result = _GAIN_NAMES[convention], call.result
            with _noting_trouble(record):
                record[name] = _plain(getattr(result, "gain_matrix", getattr(result, name, result)))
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
    file, line = frame.f_code.co_filename, frame.f_lineno
    with contextlib.suppress(Exception):  # IPython gives each cell a made-up file
        _, label = sys.modules["IPython"].get_ipython().compile.format_code_name(file)
        notebook = os.environ.get("JPY_SESSION_NAME", "<notebook>")
        return {"file": notebook, "cell": int(label.strip("In[]")), "line": line}
    return {"file": file, "line": line}


def _request(routine: str, function: Any, args: Any, kwargs: Any) -> dict[str, Any]:
    """The plant and the poles, which come first: as A, B and poles, or as a system and poles."""
    try:
        bound = inspect.signature(function).bind(*args, **kwargs)
    except ValueError:  # compiled functions may have no signature
        values, named = list(args), kwargs
    else:
        if getattr(function, "partial", None) is True:
            bound.apply_defaults()
        values, named = list(bound.args), {**bound.arguments, **kwargs}
        values += [value for name, value in bound.kwargs.items() if name in bound.arguments]
        if next(iter(named), None) in ("self", "cls"):
            del values[0]
    if named.get("observer") is True:
        raise TypeError("it designs an observer; give its gain to kmverify.verify as L")
    request: dict[str, Any] = {}
    E = named.get("E")
    if values and all(hasattr(values[0], name) for name in "ABC"):
        system = values[0]
        values[:1] = system.A, system.B
        E = getattr(system, "E", None) if E is None else E
        dt = getattr(system, "dt", None)  # None is continuous to SciPy, and either to others
        if dt is not None or type(system).__module__.startswith("scipy"):
            request["time"] = "discrete" if dt else "continuous"
    if len(values) < 3:
        raise TypeError("its arguments do not start with A, B and poles, or a system and poles")
    request.update(A=_plain(values[0]), B=_plain(values[1]), poles=_plain(values[2]))
    if E is not None:
        with contextlib.suppress(TypeError):  # some other thing of that name
            request["E"] = _plain(E)
    if isinstance(named.get("blocks"), Mapping):
        request["blocks"] = _plain(list(named["blocks"].items()))
    if str(named.get("time")) in ("continuous", "discrete"):
        request["time"] = named["time"]
    # Sampled plants are often placed without dtime, so its default says nothing of time.
    if routine == _VARGA and "dtime" in named:
        request["time"] = "discrete" if named["dtime"] else "continuous"
    # As in an audit, any other routine has to declare that its alpha means modes to keep.
    if routine == _VARGA or getattr(function, "partial", None) is True:
        request["alpha"] = _plain(named.get("alpha"))
    return request


def _plain(value: Any) -> Any:
    """A number or an array of them as strict JSON, with no rounding."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    if hasattr(value, "_mpf_"):  # mpmath's and sympy's floats
        sign, mantissa, exponent, _ = value._mpf_
        if not mantissa:
            return _plain(float(value))
        top, bottom = (-1) ** sign * int(mantissa) << max(exponent, 0), 1 << max(-exponent, 0)
    elif isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
    elif hasattr(value, "as_integer_ratio"):
        top, bottom = value.as_integer_ratio()
    elif isinstance(value, numbers.Complex):
        return {"re": _plain(value.real), "im": _plain(value.imag)}
    elif hasattr(value, "as_real_imag") and value.is_number and not value.is_real:  # sympy
        return dict(zip(("re", "im"), map(_plain, value.as_real_imag()), strict=True))
    else:
        raise TypeError(f"a value of type {type(value).__name__} is not a number or an array")
    return f"{top}/{bottom}"
