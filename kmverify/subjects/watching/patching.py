"""Putting a function under watch, under every name that it has, once its module is imported.

This runs in the user's program, whose Python may lack kmverify, so it needs the standard library
alone.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable
from types import FrameType, FunctionType
from typing import Any

# `warnings` skips the frames of a file so named. So a routine's warning still points at its caller.
STAND_IN_FILE = "<kmverify watch, unseen like importlib._bootstrap>"
_STAND_IN = """
def enclosing({cells}):
    def watched(*args, **kwargs):
        {cells}
        observe = "observe"
        with observe(args, kwargs) as call:
            call.result = call.original(*args, **kwargs)
        return call.result
    return watched
"""


def intercept(function: FunctionType, observer: Callable[..., Any]) -> Callable[[], None]:
    """Run each call inside ``with observer(original, args, kwargs)``. Returns the way to undo it.

    The function's code is replaced and the function stays, so aliases, earlier imports and default
    arguments are all caught.
    """
    code = function.__code__
    attributes = function.__dict__
    original = FunctionType(
        code, function.__globals__, None, function.__defaults__, function.__closure__
    )
    original.__kwdefaults__ = function.__kwdefaults__
    original.__annotations__ = function.__annotations__
    original.__dict__.update(attributes)

    def observe(args: Any, kwargs: Any) -> Any:
        return observer(original, args, kwargs)

    # New code must close over as many cells as the old.
    cells = [f"cell{k}" for k in range(len(code.co_freevars))]
    scope: dict[str, Any] = {}
    exec(compile(_STAND_IN.format(cells=", ".join(cells)), STAND_IN_FILE, "exec"), scope)
    template = scope["enclosing"](*cells).__code__
    constants = tuple(observe if value == "observe" else value for value in template.co_consts)
    stand_in = template.replace(co_consts=constants)
    function.__code__ = stand_in
    was_wrapper = "__wrapped__" in attributes
    attributes.setdefault("__wrapped__", original)  # for inspect.signature and inspect.getsource

    def undo() -> None:
        if function.__code__ is stand_in:  # or a later watch still depends on it
            function.__code__ = code
            if not was_wrapper:
                attributes.pop("__wrapped__", None)

    return undo


class AfterImport:
    """Calls ``action(module)`` for a module, at once or as soon as it has been imported."""

    def __init__(self, name: str, action: Callable[[Any], None]) -> None:
        self._name = name
        self._action = action
        sys.meta_path.insert(0, self)
        if sys.modules.get(name) is not None:
            action(sys.modules[name])

    def cancel(self) -> None:
        with contextlib.suppress(ValueError):
            sys.meta_path.remove(self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != self._name:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec.loader, self._action)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    def __init__(self, loader: Any, action: Callable[[Any], None]) -> None:
        self._loader = loader
        self._action = action

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = self._loader
        module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._action(module)


def after_definition(names: set[str], action: Callable[[Any], None]) -> None:
    """Call ``action(globals)`` as the main script defines each name, since no import ends it."""

    def on_line(frame: FrameType, event: str, argument: Any) -> Any:
        if defined := names & frame.f_globals.keys():
            names.difference_update(defined)
            action(frame.f_globals)
        if not names:
            sys.settrace(None)
        return on_line

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        in_main = frame.f_globals.get("__name__") in ("__main__", "__mp_main__")
        return on_line if in_main and frame.f_code.co_name == "<module>" else None

    sys.settrace(on_call)
