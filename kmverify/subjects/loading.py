"""From the name of a subject to the command that runs it. No subject's code runs here."""

import base64
import hashlib
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kmoracle import InputError, clip
from kmverify.subjects.contract import read_convention, read_limits

ASSETS = Path(__file__).parent / "assets"
PYTHON_PEERS = {
    "scipy-yt": "scipy_yt",
    "scipy-knv0": "scipy_knv0",
    "control-place": "control_place",
    "control-varga": "control_varga",
    "control-acker": "control_acker",
    "kmverify": "own_solver",
}
BUILT_IN = (*PYTHON_PEERS, "octave")


@dataclass(frozen=True)
class Subject:
    """A way to start an implementation. It can be sent to another process or machine."""

    name: str
    command: tuple[str, ...] = ()  # empty for a Python function, which function_server serves
    setup: str = field(default="", repr=False)  # tells that server where that function is
    convention: str | None = None
    limits: tuple[str, ...] = ()
    folder: str = field(default_factory=os.getcwd)
    source: str = ""


def load(
    given: "str | os.PathLike[str] | Callable[..., Any] | Subject",
    convention: str | None = None,
    limits: Iterable[str] = (),
) -> Subject:
    """Read a built-in's name, ``module:function``, ``file.py:function`` or ``exec:COMMAND``.

    A function may be given itself. Whether the subject starts is found out by its first session.
    """
    if isinstance(given, Subject):
        subject = given
    elif isinstance(given, str | os.PathLike):
        subject = _from_text(os.fspath(given))
    elif callable(given):
        subject = _from_function(given)
    else:
        raise InputError(f"a subject is a function or the name of one, not {clip(repr(given))}")
    return replace(
        subject,
        convention=read_convention(convention) or subject.convention,
        limits=read_limits([*subject.limits, *read_limits(limits)]),
    )


def _served(name: str, path: list[str], **where: str) -> Subject:
    path = [*path, *(os.path.abspath(entry) for entry in sys.path)]
    return Subject(name, setup=json.dumps({"path": path, **where}))


def _from_text(text: str) -> Subject:
    if text in PYTHON_PEERS:
        return _served(text, [], peer=PYTHON_PEERS[text])
    if text == "octave":
        start = "pkg load control; kmverify_driver(@octave_place, 'A-BK', '-', '-')"
        options = ("--quiet", "--norc", "--no-history", "--path", str(ASSETS), "--eval", start)
        return _external(text, ["octave-cli", *options])
    if text.startswith("exec:"):
        try:
            return _external(text, shlex.split(text[5:], posix=os.name == "posix"))
        except ValueError as error:
            raise InputError(f"cannot run {text[5:]!r}: {error}") from None
    place, _, function = text.rpartition(":")
    if not place or not re.fullmatch(r"[\w.]+", function):
        raise InputError(
            f"{clip(text, 80)!r} is not a subject. Give module:function, file.py:function, "
            f"exec:COMMAND, a file of answers, or one of: {', '.join(BUILT_IN)}"
        )
    if not place.endswith(".py"):
        return _served(text, [os.getcwd()], module=place, function=function)
    file = Path(place).resolve()
    if not file.is_file():
        raise InputError(f"there is no file {place}")
    return _served(text, [str(file.parent)], file=str(file), function=function)


def _external(name: str, words: list[str]) -> Subject:
    if not words or not shutil.which(words[0]):
        raise InputError(
            f"the program {words[0]} was not found" if words else "exec: needs a command"
        )
    files = [os.stat(word) for word in words if os.path.isfile(word)]
    stamp = repr([(file.st_size, file.st_mtime_ns) for file in files])
    return Subject(name, tuple(words), source=hashlib.sha256(stamp.encode()).hexdigest()[:16])


def _from_function(function: Callable[..., Any]) -> Subject:
    import cloudpickle

    home = getattr(function, "__module__", None) or ""
    name = f"{home}:{getattr(function, '__name__', type(function).__name__)}"
    # A module that was loaded from its path, as pytest may load a test, has to travel whole.
    module = sys.modules.get(home)
    by_value = module is not None and home != "__main__" and not _importable(home)
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}); give it as module:function"
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    subject = _served(name, [], pickled=base64.b64encode(pickled).decode())
    return replace(subject, source=hashlib.sha256(pickled).hexdigest()[:16])


def _importable(module: str) -> bool:
    top = module.partition(".")[0]
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
    return any(finder.find_spec(top, None) for finder in finders)
