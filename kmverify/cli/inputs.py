"""The arguments through which a command takes problems."""

import functools
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import click

from kmoracle import InputError, time_domain
from kmverify.files import assembly, formats, source
from kmverify.files.assembly import Reading
from kmverify.files.variables import Variables

_PARTS = {
    "A": "The state matrix: a file, or numbers such as '0,1;0,0'.",
    "B": "The input matrix, likewise.",
    "C": "The output matrix, for an observer or for --output.",
    "E": "The descriptor matrix of Ex' = Ax + Bu.",
    "F": "A gain for A+BF.",
    "K": "A gain for A-BK.",
    "L": "An observer's gain, for A-LC.",
    "poles": "All n poles, as in --poles=-1,-2+1j,-2-1j, or a file.",
    "eigenvectors": "For place: a column for each pole, with NaN for a free entry.",
    "blocks": "Jordan block sizes, as in '{-1: [2, 1]}'.",
}
# The parts that are one word or number, each with the settings of its option.
_SETTINGS: dict[str, dict[str, Any]] = {
    "tol": {"type": float, "help": "Relative tolerance; 0 demands equality. [default: 1e-6]"},
    "atol": {"type": float, "help": "A pole this close always lands. [default: 0]"},
    "keep": {
        "metavar": "MODES",
        "help": "The modes that stay: 'stable', a region, or a list. --poles are the new ones.",
    },
    "region": {
        "metavar": "LIMITS",
        "help": "In place of poles: 'stable', or any of decay=0.9,damping=0.7,radius=9,centre=0.",
    },
    "output": {"is_flag": True, "default": None, "help": "Judge output feedback, A-BKC."},
    "time": {
        "type": click.Choice(time_domain.DOMAINS),
        "help": "Which poles count as stable. [default: told from the poles]",
    },
}
_OPTIONS = (
    *(
        click.option(f"--{role}", f"part_{role}", metavar="VALUE", multiple=True, help=text)
        for role, text in _PARTS.items()
    ),
    click.option(
        "--var",
        "mappings",
        metavar="PART=NAME",
        multiple=True,
        help="Take a part from a variable of another name, as in --var poles=p.",
    ),
    click.option(
        "--observer/--feedback", default=None, help="Which problem to take, if both are there."
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark of CSV files, if they leave it open.",
    ),
    *(click.option(f"--{role}", **settings) for role, settings in _SETTINGS.items()),
)


@dataclass(frozen=True)
class Inputs:
    """What the options say, which holds for every file that is named beside them."""

    parts: dict[str, Any]
    names: dict[str, str]
    observer: bool | None
    sources: tuple[str, ...]  # what the options for the parts were given

    def reads(self, path: str, file: str | None = None) -> bool:
        """Whether the path is this file, or one that an option names."""
        others = [name for name in (file, *self.sources) if name and os.path.isfile(name)]
        return os.path.isfile(path) and any(os.path.samefile(path, name) for name in others)

    def read(
        self, file: str | None, *, gain: bool | None = None, found: Variables | None = None
    ) -> Reading:
        """The problem, with a gain (True), without one (False), or as it comes.

        ``found`` holds the file's variables, if they have been read already.
        """
        typed = bool(self.parts.keys() & _PARTS.keys())
        if file is None and not typed:
            raise InputError("give a problem file, or the parts: --A, --B and --poles")
        held = found or (
            Variables({}, workspace=False) if file is None else formats.read_variables(file)
        )

        def build(parts: dict[str, Any]) -> Reading:
            return assembly.assemble(held, self.names, parts, self.observer, gain=gain)

        with nullcontext() if file is None else source.naming(source.label(file)):
            if not typed:
                return build(self.parts)
            from kmverify.files.parts import settle

            return settle(self.parts, build)


def takes_inputs(command: Callable[..., int]) -> Callable[..., int]:
    """Add the options that describe a problem; the command receives them as ``inputs``."""

    @functools.wraps(command)
    def wrapper(**options: Any) -> int:
        return command(inputs=_take_inputs(options), **options)

    for option in reversed(_OPTIONS):
        option(wrapper)
    return wrapper


def _take_inputs(options: dict[str, Any]) -> Inputs:
    """Remove the problem's options from a command's, and read what they name."""
    given = {}
    for role in _PARTS:
        values = options.pop(f"part_{role}")
        if len(values) > 1:
            raise InputError(f"--{role} is given more than once")
        if values:
            given[role] = values[0]
    if [*given.values(), options.get("file"), *options.get("files", ())].count(source.STDIN) > 1:
        raise InputError("standard input can stand for only one file")
    names, decimal = _read_mappings(options.pop("mappings")), options.pop("decimal")
    parts = {
        key: value
        for key in _SETTINGS
        if (value := options.pop(key)) is not None and value is not False
    }
    for role, text in given.items():
        from kmverify.files.parts import read

        parts[role] = read(role, text, names.pop(role, None), decimal)
    return Inputs(parts, names, options.pop("observer"), tuple(given.values()))


def _read_mappings(mappings: tuple[str, ...]) -> dict[str, str]:
    names: dict[str, str] = {}
    for mapping in (piece for text in mappings for piece in text.split(",")):
        role, _, name = map(str.strip, mapping.partition("="))
        if not name:
            raise InputError(f"--var takes PART=NAME, as in --var poles=p, not {mapping!r}")
        with source.naming("--var"):
            assembly.check_roles([role])
        if names.setdefault(role, name) != name:
            raise InputError(f"--var names {role} more than once")
    return names
