"""Running a user's program in a process of its own, with its placement calls recorded."""

import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kmoracle import MAX_STATES, InputError
from kmverify.files import atomic
from kmverify.subjects import finding
from kmverify.subjects.watching import ending, octave, records, startup, targets, workspace

ASSETS = Path(__file__).parent / "assets"
# Variables that nobody asked for serve only a note, which is not worth saving large arrays for.
_LARGEST_UNASKED = 60
_SECONDS_TO_TIDY_UP = 2  # after Ctrl-C, which the program gets too


@dataclass(frozen=True)
class Program:
    """``module`` is its name if it is in Python, and ``octave_file`` its path if it is not."""

    name: str
    command: tuple[str, ...]
    module: str | None = None
    octave_file: Path | None = None
    is_notebook: bool = False  # whose variables are in its kernel, and not in the first process
    source: bytes = b""  # its text, if it is one file


@dataclass(frozen=True)
class Run:
    """``stopped`` says how the program ended, unless it ran to its end."""

    records: list[dict[str, Any]]
    stopped: str | None = None
    interrupted: bool = False
    ending: workspace.Ending = field(default_factory=workspace.Ending)


def module(name: str, arguments: Sequence[str], python: str | None) -> Program:
    return Program(name, (_python(python), "-m", name, *arguments), name)


def script(path: str, arguments: Sequence[str], python: str | None) -> Program:
    file = Path(path)
    if not file.is_file():
        hint = "" if file.suffix or file.exists() else f"; for a module, give -m {path}"
        raise InputError(f"there is no file {path}{hint}")
    suffix = file.suffix.lower()
    if suffix in (".py", ".pyw", ""):
        command: tuple[str, ...] = (_python(python), "--", path, *arguments)
        return Program(path, command, file.stem, source=_text(file))
    if suffix == ".ipynb":
        return _notebook(path, arguments, python)
    if suffix == ".m":
        full = os.path.abspath(path)
        options = ("--quiet", "--no-history", "--path", os.path.dirname(full))
        command = (_octave(), *options, full, *arguments)
        return Program(path, command, octave_file=Path(full), source=_text(file))
    raise InputError(
        f"{path} is not a .py, .m or .ipynb script, or a .jsonl file of recorded calls. "
        "To judge a problem file, use `kmverify verify`"
    )


def _text(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def _notebook(path: str, arguments: Sequence[str], python: str | None) -> Program:
    if arguments:
        raise InputError(f"a notebook takes no arguments; options go before {path}")
    if python is None and not all(map(importlib.util.find_spec, ("nbclient", "ipykernel"))):
        raise InputError('to run a notebook, install the extra: pip install "kmverify[notebook]"')
    command = (_python(python), str(ASSETS / "run_notebook.py"), os.path.abspath(path))
    return Program(path, command, Path(path).stem, is_notebook=True, source=_text(Path(path)))


def _python(given: str | None) -> str:
    return sys.executable if given is None else finding.python(given)


def _octave() -> str:
    found = finding.octave()
    if not found:
        raise InputError(
            "a .m script runs in Octave, and octave-cli was not found. Get it with its control "
            "package from https://octave.org/download, or by `apt install octave octave-control`, "
            "and put its folder on PATH. To record the calls in MATLAB instead, see --wrappers"
        )
    return found


def run(
    program: Program,
    watched: Sequence[str],
    convention: str | None,
    *,
    quiet: bool,
    for_variables: bool,
) -> Run:
    """Run it to its end.

    With ``quiet``, its standard output goes to standard error. ``for_variables`` says that its
    final variables are to be judged.
    """
    further = _further(program, watched, convention)
    with tempfile.TemporaryDirectory(prefix="kmverify-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        octave.prepare(folder, program.octave_file)
        if program.octave_file:
            octave.write_local_functions(folder, program.octave_file, program.source)
        environment = _environment(folder, further) | _for_ending(program, for_variables)
        try:
            process = subprocess.Popen(
                program.command, env=environment, stdout=2 if quiet else None
            )
        except OSError as error:
            raise InputError(f"cannot run {program.command[0]}: {error.strerror}") from None
        interrupted = _wait(process)
        stopped = "was interrupted" if interrupted else _how_it_stopped(process.returncode)
        made = records.gather(folder)
        for record in made:
            if Path(record["file"]).parent.name == octave.LOCAL_FUNCTIONS and program.octave_file:
                record["file"] = str(program.octave_file)
        return Run(made, stopped, interrupted, workspace.read(folder))


def _wait(process: "subprocess.Popen[bytes]") -> bool:
    """Whether Ctrl-C ended the wait. The calls so far are then still worth their verdicts."""
    try:
        process.wait()
    except KeyboardInterrupt:
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_TIDY_UP)
        finally:
            process.kill()
        return True
    return False


def _further(program: Program, watched: Sequence[str], convention: str | None) -> list[list[str]]:
    found = []
    for text in watched:
        if program.module is None:
            raise InputError("--watch is for Python; in a .m script, place and acker are watched")
        home, function = targets.read_target(text)
        homes = {home, "__main__"} if home == program.module else {home}
        found += [[name, function, text, targets.required_convention(convention)] for name in homes]
    return found


def _environment(folder: Path, further: list[list[str]]) -> dict[str, str]:
    """Each Python or Octave that inherits this records its calls, so subprocesses do too."""
    path = [str(ASSETS / "python"), os.environ.get("PYTHONPATH")]
    return {
        "KMVERIFY_SITE_INITFILE": os.environ.get("OCTAVE_SITE_INITFILE", ""),
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, path)),
        "OCTAVE_SITE_INITFILE": str(ASSETS / "octave" / "site.rc"),
        "KMVERIFY_ASSETS": str(ASSETS),
        "KMVERIFY_CALLS": str(folder / "calls.jsonl"),  # for wrappers of the user's, in MATLAB
        ending.FOLDER_VARIABLE: str(folder),
        startup.WATCH_VARIABLE: json.dumps(further),
    }


def _for_ending(program: Program, for_variables: bool) -> dict[str, str]:
    """Which variables to save. What takes time is done only if they are to be judged."""
    environment = {ending.SIZE_VARIABLE: str(MAX_STATES if for_variables else _LARGEST_UNASKED)}
    if not program.is_notebook:
        environment[ending.FIRST_VARIABLE] = "yes"
    if for_variables:
        environment["KMVERIFY_ASKED"] = "yes"  # for Octave, which then evaluates symbolic numbers
    if for_variables and re.search(rb"(?m)^def main\(", program.source):
        environment[ending.MAIN_VARIABLE] = "yes"
    return environment


def _how_it_stopped(code: int) -> str | None:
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
