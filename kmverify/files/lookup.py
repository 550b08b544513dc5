"""Finding a variable by its name, also among the fields of a struct or a system object."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kmoracle import InputError, clip, problem_json, quote
from kmverify.files import namesakes
from kmverify.files.variables import OBJECT, PERIOD, Unusable, Variables


@dataclass(frozen=True)
class Scope:
    """A file's variables, joined by the fields of the struct that holds the plant."""

    values: dict[str, Any]
    full_names: dict[str, str] = field(default_factory=dict)  # plant.A for the field A
    is_system: bool = False  # whether that struct is a state-space object


def scope_of(found: Variables, names: Mapping[str, str]) -> Scope:
    """``names`` holds the variables that the user named, of which A may choose the struct."""
    values = dict(found.values)
    struct = _plant_struct(found, names)
    if struct is None:
        return Scope(values)

    full_names = {}
    for name, value in found.values.items():
        if not name.startswith(f"{struct}."):
            continue
        short = name.removeprefix(f"{struct}.")
        if short == "time" and not namesakes.is_part(short, value):
            continue  # it must not hide a time domain that stands outside the struct
        if short in found.values and _clashes(short):
            choice = f"choose with --var {short}={name}"
            values[short] = Unusable(f"stands both alone and as {name}; {choice}")
        else:
            values[short] = value
            full_names[short] = name
    return Scope(values, full_names, is_system=_is_object(found, struct))


def pick(found: Variables, name: str, scope: Scope | None = None) -> Any:
    """The variable of this name. In JSON, as in a struct, ``plant.A`` looks inside ``plant``."""
    if name in found.values:
        return found.values[name]
    if scope is not None and name in scope.values:
        return scope.values[name]

    value: Any = found.values
    for key in name.split("."):
        if not isinstance(value, dict) or key not in value:
            raise InputError(f"there is no variable {clip(name)!r}; {holdings(found)}")
        value = value[key]
    return value


def holdings(found: Variables) -> str:
    """The clause of a message that lists what the file does hold."""
    names = [clip(name) if name.isprintable() else quote(name) for name in found.values if name]
    if not names:
        return "it holds nothing"
    return f"it holds {clip(', '.join(names), 400)}"


def _plant_struct(found: Variables, names: Mapping[str, str]) -> str | None:
    """The name of the one struct that holds A, unless A is a variable of its own."""
    if not found.workspace:
        return None
    if "A" in names:
        struct, dot, _ = names["A"].rpartition(".")
        return struct if dot else None
    if "A" in found.values:
        return None

    structs = [name.removesuffix(".A") for name in found.values if name.endswith(".A")]
    if len(structs) > 1 and "ans" in structs:
        structs.remove("ans")  # it is a copy of the last result
    plain = [name for name in structs if not _is_object(found, name)]
    if plain:  # a system object is usually built from the struct beside it
        structs = plain
    if len(structs) > 1:
        raise InputError(
            f"several structs hold an A ({clip(', '.join(structs), 200)}); choose one, as in "
            f"--var A={clip(structs[0])}.A"
        )
    return next(iter(structs), None)


def _is_object(found: Variables, name: str) -> bool:
    value = found.values.get(name)
    return isinstance(value, Unusable) and value == OBJECT


def _clashes(name: str) -> bool:
    """Whether it is an error for a name to stand both alone and in the plant's struct."""
    return name not in (*problem_json.LATER_KEYS, "D", PERIOD)
