"""Running a user's program in a process of its own, with its placement calls recorded."""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmoracle import InputError
from kmverify.files import atomic
from kmverify.subjects.watching import records, startup, targets

ASSETS = Path(__file__).parent / "assets"
_PYTHON_UNSEEN = (
    "Subprocesses are watched too, unless they drop PYTHONPATH or start Python with -E, -I or -S."
)
_OCTAVE_UNSEEN = "Subprocesses are watched too, unless they start Octave with --norc."


@dataclass(frozen=True)
class Program:
    """``module`` is its name if it is in Python, and ``unseen`` says which calls would escape."""

    name: str
    command: tuple[str, ...]
    module: str | None
    unseen: str = _PYTHON_UNSEEN


@dataclass(frozen=True)
class Run:
    """``stopped`` says how the program ended, unless it ran to its end."""

    records: list[dict[str, Any]]
    stopped: str | None = None
    interrupted: bool = False


def module(name: str, arguments: Sequence[str], python: str | None) -> Program:
    return Program(name, (_python(python), "-m", name, *arguments), name)


def script(path: str, arguments: Sequence[str], python: str | None) -> Program:
    file = Path(path)
    if not file.is_file():
        hint = "" if file.suffix or file.exists() else f"; for a module, give -m {path}"
        raise InputError(f"there is no file {path}{hint}")
    suffix, full = file.suffix.lower(), os.path.abspath(path)
    if suffix in (".py", ".pyw", ""):
        return Program(path, (_python(python), "--", path, *arguments), file.stem)
    if suffix == ".ipynb":
        if arguments:
            raise InputError(f"a notebook takes no arguments; options go before {path}")
        if python is None and not all(map(importlib.util.find_spec, ("nbclient", "ipykernel"))):
            raise InputError(
                'to run a notebook, install the extra: pip install "kmverify[notebook]"'
            )
        return Program(path, (_python(python), str(ASSETS / "run_notebook.py"), full), file.stem)
    if suffix == ".m":
        options = ("--quiet", "--no-history", "--path", os.path.dirname(full))
        command = (_octave(), *options, full, *arguments)
        return Program(path, command, None, _OCTAVE_UNSEEN)
    raise InputError(
        f"{path} is not a .py, .m or .ipynb script, or a .jsonl file of recorded calls. "
        "To judge a problem file, use `kmverify verify`"
    )


def _python(given: str | None) -> str:
    """An interpreter, or that of an environment's folder."""
    if given is None:
        return sys.executable
    for place in ("bin/python", "Scripts/python"):
        given = shutil.which(os.path.join(given, place)) or given
    if not shutil.which(given):
        raise InputError(f"the interpreter {given} was not found")
    return given


def _octave() -> str:
    found = shutil.which("octave-cli")
    if not found:
        raise InputError(
            "a .m script runs in Octave, and octave-cli was not found. Get it with its control "
            "package from https://octave.org/download, or by `apt install octave octave-control`. "
            "To record the calls in MATLAB instead, see --wrappers"
        )
    return found


def run(program: Program, watched: Sequence[str], convention: str | None, quiet: bool) -> Run:
    """Run it to its end. With ``quiet``, its standard output goes to standard error."""
    further = _further(program, watched, convention)
    with tempfile.TemporaryDirectory(prefix="kmverify-", ignore_cleanup_errors=True) as folder:
        record = Path(folder, "calls.jsonl")
        record.touch()
        try:
            process = subprocess.Popen(
                program.command, env=_environment(record, further), stdout=2 if quiet else None
            )
        except OSError as error:
            raise InputError(f"cannot run {program.command[0]}: {error.strerror}") from None
        try:
            stopped, interrupted = _ending(process.wait()), False
        except KeyboardInterrupt:  # the calls so far are still worth their verdicts
            stopped, interrupted = "was interrupted", True
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                pass
            finally:
                process.kill()
        return Run(records.parse(record.read_bytes()), stopped, interrupted)


def _further(program: Program, watched: Sequence[str], convention: str | None) -> list[list[str]]:
    found = []
    for text in watched:
        if program.module is None:
            raise InputError("--watch is for Python; in a .m script, place and acker are watched")
        home, function = targets.read_target(text)
        homes = {home, "__main__"} if home == program.module else {home}
        found += [[name, function, text, targets.required_convention(convention)] for name in homes]
    return found


def _environment(record: Path, further: list[list[str]]) -> dict[str, str]:
    """Each Python or Octave that inherits this records its calls, so subprocesses do too."""
    path = [str(ASSETS / "python"), os.environ.get("PYTHONPATH")]
    return {
        "KMVERIFY_SITE_INITFILE": os.environ.get("OCTAVE_SITE_INITFILE", ""),
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, path)),
        "OCTAVE_SITE_INITFILE": str(ASSETS / "octave" / "site.rc"),
        "KMVERIFY_ASSETS": str(ASSETS),
        startup.RECORD_VARIABLE: str(record),
        startup.WATCH_VARIABLE: json.dumps(further),
    }


def _ending(code: int) -> str | None:
    if code < 0:
        return f"was ended by a signal ({signal.strsignal(-code)})"
    return f"exited with code {code}" if code else None


def copy_wrappers(folder: str) -> None:
    """Write the .m wrappers into a folder, and never over a routine of the user's own."""
    wrappers = {Path(folder, file.name): file.read_bytes() for file in ASSETS.glob("matlab/*.m")}
    try:
        for target in wrappers:
            if target.exists() and b"kmverify_record" not in target.read_bytes():
                raise InputError(f"{target} is there already; give the wrappers their own folder")
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    for target, content in wrappers.items():
        atomic.write_bytes(target, content)
