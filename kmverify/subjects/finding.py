"""Finding the programs that run a user's code: a Python interpreter, and Octave."""

import os
import re
import shutil
from pathlib import Path

from kmoracle import InputError
from kmverify.files import shell

# Where an environment keeps its interpreter: on POSIX, a venv on Windows, and conda on Windows.
# The suffix is spelt out, since before Python 3.12 `which` adds none to a name with a folder.
_IN_ENVIRONMENT = ("bin/python", "Scripts/python.exe", "python.exe")
# Octave's installer for Windows leaves PATH alone. These are its folders, present and former.
_OCTAVE_ON_WINDOWS = (
    ("ProgramFiles", "GNU Octave"),
    ("LOCALAPPDATA", "Programs/GNU Octave"),
    ("SystemDrive", "Octave"),
)


def python(given: str) -> str:
    """The interpreter of this name or path, or the one in this environment's folder."""
    inside = [os.path.join(given, *place.split("/")) for place in _IN_ENVIRONMENT]
    for candidate in (*inside, given, f"{given}.exe"):
        if found := shutil.which(candidate):
            return found
    raise InputError(f"the interpreter {given} was not found")


def octave() -> str | None:
    """Octave's command-line program: the one on PATH, or else the newest that Windows has."""
    found = shutil.which("octave-cli")
    if found or not shell.on_windows():
        return found
    installed: list[Path] = []
    for variable, below in _OCTAVE_ON_WINDOWS:
        if root := os.environ.get(variable):
            folder = Path(root + os.sep, below)  # "C:" alone is that drive's current folder
            installed += folder.glob("Octave-*/mingw*/bin/octave-cli.exe")
    if not installed:
        return None
    return str(max(installed, key=_octave_version))


def _octave_version(program: Path) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", program.parents[2].name)]
