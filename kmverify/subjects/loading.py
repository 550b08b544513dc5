"""From the name of a subject to the command that runs it. No subject's code runs here."""

import base64
import hashlib
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from kmoracle import InputError, clip
from kmverify.files import shell
from kmverify.subjects import finding
from kmverify.subjects.contract import read_convention, read_limits

ASSETS = Path(__file__).parent / "assets"
# The function in peers.py, and the lines that give a standalone test the same routine.
PYTHON_PEERS = {
    "scipy-yt": ("scipy_yt", "from scipy.signal import place_poles as place"),
    "scipy-knv0": (
        "scipy_knv0",
        "from functools import partial\nfrom scipy.signal import place_poles\n\n"
        'place = partial(place_poles, method="KNV0")',
    ),
    "control-place": ("control_place", "from control import place"),
    "control-varga": ("control_varga", "from control import place_varga as place"),
    "control-acker": ("control_acker", "from control import acker as place"),
    "kmverify": ("own_solver", None),
}
_OCTAVE = "pkg load control; kmverify_driver(@octave_place, 'A-BK', '-', '-', {'time', 'alpha'})"
_PROGRAMS = {
    "octave": [
        *("octave-cli", "--quiet", "--norc", "--no-history"),
        *("--path", str(ASSETS), "--eval", _OCTAVE),
    ],
    "scilab": [
        *("scilab-cli", "-nb", "-nouserstartup", "-noatomsautoload", "-quit"),
        *("-f", str(ASSETS / "scilab_ppol.sce")),
    ],
}
BUILT_IN = (*PYTHON_PEERS, *_PROGRAMS)


@dataclass(frozen=True)
class Subject:
    """A way to start an implementation. It can be sent to another process or machine."""

    name: str
    command: tuple[str, ...] = ()  # empty for a function that the worker's own Python serves
    setup: str = field(default="", repr=False)  # tells function_server where the function is
    convention: str | None = None
    limits: tuple[str, ...] = ()
    folder: str = field(default_factory=os.getcwd)
    source: str = ""
    words: tuple[str, ...] = ()  # that name it on the command line, if any do
    imports: str | None = None  # Python code that binds the name `place` to it
    python: str | None = None  # the interpreter that the user named for it

    def program(self) -> tuple[str, ...]:
        if self.command:
            return self.command
        return sys.executable, "-P", str(ASSETS.with_name("function_server.py"))


def load(
    given: "str | os.PathLike[str] | Callable[..., Any] | Subject",
    convention: str | None = None,
    limits: Iterable[str] = (),
    python: "str | os.PathLike[str] | None" = None,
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
    if python is not None:
        subject = _in_environment(subject, os.fspath(python))
    elif subject.setup and not subject.command:
        setup = json.loads(subject.setup)
        setup["path"] = list(dict.fromkeys([*setup["path"], *map(os.path.abspath, sys.path)]))
        subject = replace(subject, setup=json.dumps(setup))
    if convention is not None:
        subject = replace(subject, convention=read_convention(convention))
    return replace(subject, limits=read_limits([*subject.limits, *read_limits(limits)]))


def _in_environment(subject: Subject, python: str) -> Subject:
    if not subject.setup or "pickled" in json.loads(subject.setup):
        raise InputError(
            "another interpreter takes a Python subject by name (module:function, file.py:function "
            f"or a built-in), and {subject.name} is not given so"
        )
    found = finding.python(python)
    # Links are not followed, because a virtual environment's interpreter is one.
    command = os.path.abspath(found), subject.program()[-1]
    return replace(
        subject, command=command, words=(*subject.words, "--python", found), python=found
    )


def _served(name: str, path: list[str], imports: str | None, **where: str) -> Subject:
    return Subject(name, setup=json.dumps({"path": path, **where}), words=(name,), imports=imports)


def _imports(place: str, function: str) -> str:
    top, dot, rest = function.partition(".")
    if place.endswith(".py"):
        return f"import runpy\n\nplace = runpy.run_path({place!r})[{top!r}]{dot}{rest}"
    if rest:
        return f"from {place} import {top}\n\nplace = {function}"
    if top == "place":
        return f"from {place} import place"
    return f"from {place} import {top} as place"


def _from_text(text: str) -> Subject:
    if text in PYTHON_PEERS:
        return _served(text, [], PYTHON_PEERS[text][1], peer=PYTHON_PEERS[text][0])
    if text in _PROGRAMS:
        program, *arguments = _PROGRAMS[text]
        if text == "octave":
            program = finding.octave() or program
        return _external(text, [program, *arguments])
    if text.startswith("exec:"):
        command = text.removeprefix("exec:")
        try:
            return _external(text, shell.split(command))
        except ValueError as error:
            raise InputError(f"cannot run {command!r}: {error}") from None
    place, _, function = text.rpartition(":")
    if not place or not re.fullmatch(r"[\w.]+", function):
        raise InputError(
            f"{clip(text, 80)!r} is not a subject. Give module:function, file.py:function, "
            f"exec:COMMAND, a file of answers, or one of: {', '.join(BUILT_IN)}"
        )
    imports = _imports(place, function)
    if not place.endswith(".py"):
        return _served(text, [os.getcwd()], imports, module=place, function=function)
    file = Path(place).resolve()
    if not file.is_file():
        raise InputError(f"there is no file {place}")
    return _served(text, [str(file.parent)], imports, file=str(file), function=function)


def _external(name: str, words: list[str]) -> Subject:
    if not words:
        raise InputError("exec: needs a command")
    if not shutil.which(words[0]):
        raise InputError(f"the program {words[0]} was not found")
    files = [os.stat(word) for word in words if os.path.isfile(word)]
    stamp = repr([(file.st_size, file.st_mtime_ns) for file in files]).encode()
    return Subject(name, tuple(words), source=hashlib.sha256(stamp).hexdigest()[:16], words=(name,))


def _from_function(function: Callable[..., Any]) -> Subject:
    import cloudpickle

    inner = function.func if isinstance(function, partial) else function
    home = getattr(inner, "__module__", None) or ""
    own_name = getattr(function, "__name__", type(function).__name__)
    name = f"{home}:{own_name}"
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
    subject = _served(name, [], None, pickled=base64.b64encode(pickled).decode())
    subject = replace(subject, source=hashlib.sha256(pickled).hexdigest()[:16], words=())
    place = getattr(module, "__file__", None) if by_value else home
    if place and home != "__main__" and getattr(module, own_name, None) is function:
        return replace(subject, words=(f"{place}:{own_name}",), imports=_imports(place, own_name))
    return subject


def _importable(module: str) -> bool:
    top = module.partition(".")[0]
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
    return any(finder.find_spec(top, None) for finder in finders)
