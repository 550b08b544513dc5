"""What every reader returns: named values, with a struct's fields named ``struct.field``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kmoracle import MAX_STATES, InputError
from kmverify.files.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VARIABLES


@dataclass(frozen=True)
class Unusable:
    """A variable that cannot be part of a problem. It is an error only if the problem needs it."""

    reason: str  # completes a sentence that starts with the variable's name
    may_fit: bool = True  # whether it could be a matrix of the right shape, for all that is known
    may_be_system: bool = False  # whether it could be an object that holds the plant


@dataclass(frozen=True)
class Variables:
    """The content of one file.

    In a ``workspace``, names were not chosen with kmverify in mind and most are beside the point.
    ``about`` holds descriptive entries that were stored apart from the variables, and ``advice``
    says what else to try if a part is not there.
    """

    values: dict[str, Any]
    workspace: bool = True
    about: dict[str, Any] = field(default_factory=dict)
    advice: str = ""
    declared: frozenset[str] = frozenset()  # variables that the file itself says are parts
    skipped: tuple[str, ...] = ()  # text that holds a number, and is in no variable


TOO_LARGE = Unusable(f"is larger than the limit of {MAX_STATES} states or inputs", may_fit=False)
TOO_PACKED = Unusable(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
EMPTY = Unusable("is empty", may_fit=False)
CELL = Unusable("is a cell array, not a matrix", may_fit=False)
STRUCT_ARRAY = Unusable("is an array of structs; save the one that you mean", may_fit=False)
LINES = Unusable("is not one line of text", may_fit=False)
PERIOD = "(sample time)"  # of a system object; no variable can have this name
SSDATA = "save the matrices that [A, B, C] = ssdata(sys) gives"
OBJECT = Unusable(f"is an object; for a system, {SSDATA}", may_fit=False, may_be_system=True)


def system(name: str, fields: Mapping[str, Any], sample_time: Any) -> dict[str, Any]:
    """A state-space object with the fields a to e, as the struct of a problem's parts."""
    parts = {f"{name}.{key.upper()}": fields.get(key, EMPTY) for key in "abcde"}
    parts[f"{name}.time"] = "discrete" if sample_time else "continuous"
    if sample_time > 0:  # MATLAB and Octave write -1 for a sample time that is not specified
        parts[f"{name}.{PERIOD}"] = float(sample_time)
    return {name: OBJECT} | {key: value for key, value in parts.items() if value is not EMPTY}


def unfit(shape: Sequence[int]) -> Unusable | None:
    """Why an array of this shape cannot be part of a problem, judged before it is read."""
    if any(size < 0 for size in shape):
        raise InputError("it is damaged: an array has a negative size")
    if len(shape) > 2:
        return Unusable(f"has {len(shape)} dimensions, but a matrix has 2", may_fit=False)
    if max(shape, default=0) > MAX_STATES:
        return TOO_LARGE
    if math.prod(shape) == 0:
        return EMPTY
    return None


@dataclass
class Collector:
    """Gathers the variables of one file, and holds its reader to the limits."""

    values: dict[str, Any] = field(default_factory=dict)
    room: int = MAX_FILE_BYTES
    count: int = 0

    def add(self, name: str, value: Any) -> None:
        self.visit()
        if name in self.values:
            value = Unusable("is stored more than once")
        self.values[name] = value

    def visit(self, depth: int = 0) -> None:
        self.count += 1
        if self.count > MAX_VARIABLES:
            raise InputError(f"it holds more than the limit of {MAX_VARIABLES:,} variables")
        if depth > MAX_NESTING:
            raise InputError(f"its structs and cells nest deeper than the limit of {MAX_NESTING}")

    def spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise InputError(f"it {TOO_PACKED.reason}")
