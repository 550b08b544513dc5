"""The arguments through which a command takes problems."""

import functools
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, TypeAlias

import click

from kmoracle import InputError, time_domain
from kmverify.files import assembly, formats, selection, source
from kmverify.files.assembly import Reading
from kmverify.files.variables import Variables

Command: TypeAlias = Callable[..., int]

# The parts that are arrays, each with the help of its option.
_ARRAYS = {
    "A": 'The state matrix: a file, or numbers such as "0,1;0,0".',
    "B": "The input matrix, likewise.",
    "C": "The output matrix.",
    "E": "The descriptor matrix of Ex' = Ax + Bu.",
    "F": "A gain for A+BF.",
    "K": "A gain for A-BK.",
    "L": "An observer's gain, for A-LC.",
    "poles": "All n poles, as in --poles=-1,-2+1j,-2-1j, or a file.",
    "polynomial": "In place of poles: the coefficients, highest power first, as in 1,6,25.",
    "eigenvectors": "For place: a column for each pole, with NaN for a free entry.",
    "blocks": 'Jordan block sizes, as in "{-1: [2, 1]}".',
}
# The parts that are one word or number, each with the settings of its option.
_WORDS: dict[str, dict[str, Any]] = {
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
    "dt": {"type": float, "help": "The sample time of A and B, which implies discrete time."},
}
# The options that say how to read the parts.
_READING: dict[str, dict[str, Any]] = {
    "var": {
        "metavar": "PART=NAME",
        "multiple": True,
        "help": "Take a part from a variable of another name, as in --var poles=p.",
    },
    "observer": {"default": None, "help": "Which problem to take, if both are there."},
    "decimal": {
        "type": click.Choice(["point", "comma"]),
        "help": "The decimal mark of CSV files, if they leave it open.",
    },
}
_OPTIONS: dict[str, dict[str, Any]] = {
    **{
        role: {"metavar": "VALUE", "multiple": True, "help": text} for role, text in _ARRAYS.items()
    },
    **_READING,
    **_WORDS,
}


@dataclass(frozen=True)
class Inputs:
    """What the options say, which holds for every file that is named beside them."""

    parts: dict[str, Any]
    names: dict[str, str]
    observer: bool | None
    sources: tuple[str, ...]  # what the options for the arrays were given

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
        if file is not None:
            if found is None:
                found = formats.read_variables(file)
            with source.naming(source.label(file)):
                return self._assemble(found, gain)
        if found is None:
            if not self._has_arrays:
                raise InputError("give a problem file, or the parts: --A, --B and --poles")
            found = Variables({}, workspace=False)
        return self._assemble(found, gain)

    @property
    def _has_arrays(self) -> bool:
        return any(role in _ARRAYS for role in self.parts)

    def _assemble(self, found: Variables, gain: bool | None) -> Reading:
        def build(parts: dict[str, Any]) -> Reading:
            return assembly.assemble(found, self.names, parts, self.observer, gain=gain)

        if not self._has_arrays:
            return build(self.parts)
        from kmverify.files.parts import settle  # the readers of text load only when needed

        return settle(self.parts, build)


def input_options(
    *, only: Collection[str] | None = None, hidden: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Add the options that describe a problem; the command receives them as ``inputs``.

    ``only`` names those to add, if not all. Those in ``hidden`` are left out of --help, because
    the command has no use for them. They still parse, so that the command can say why.
    """
    offered = [name for name in _OPTIONS if only is None or name in only]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**options: Any) -> int:
            given = {name: options.pop(f"input_{name}") for name in offered}
            files = [options.get("file"), *options.get("files", ())]
            return command(inputs=_read_options(given, files), **options)

        for name in reversed(offered):
            flag = "--observer/--feedback" if name == "observer" else f"--{name}"
            click.option(flag, f"input_{name}", hidden=name in hidden, **_OPTIONS[name])(wrapper)
        return wrapper

    return decorate


takes_inputs = input_options()


def _read_options(given: dict[str, Any], files: list[str | None]) -> Inputs:
    arrays = {}
    for role in _ARRAYS:
        texts = given.get(role, ())
        if len(texts) > 1:
            raise InputError(f"--{role} is given more than once")
        if texts:
            arrays[role] = texts[0]
    if [*arrays.values(), *files].count(source.STDIN) > 1:
        raise InputError("standard input can stand for only one file")

    names = _read_mappings(given.get("var", ()))
    parts = {}
    for role in _WORDS:
        value = given.get(role)
        if value is not None and value is not False:  # some versions of click give a flag False
            parts[role] = value
    for role, text in arrays.items():
        from kmverify.files.parts import read

        parts[role] = read(role, text, names.pop(role, None), given.get("decimal"))
    return Inputs(parts, names, given.get("observer"), tuple(arrays.values()))


def _read_mappings(options: tuple[str, ...]) -> dict[str, str]:
    names: dict[str, str] = {}
    for mapping in (piece for text in options for piece in text.split(",")):
        role, _, name = map(str.strip, mapping.partition("="))
        if not name:
            raise InputError(f"--var takes PART=NAME, as in --var poles=p, not {mapping!r}")
        with source.naming("--var"):
            selection.check_roles([role])
        if names.setdefault(role, name) != name:
            raise InputError(f"--var names {role} more than once")
    return names
