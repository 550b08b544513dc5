"""What every reader returns: named values, with a struct's fields named ``struct.field``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from kmoracle import InputError, limits


@dataclass(frozen=True)
class Unusable:
    """A variable that cannot be part of a problem. It is an error only if the problem needs it."""

    reason: str  # completes a sentence that starts with the variable's name


@dataclass(frozen=True)
class Variables:
    """The content of one file.

    In a ``workspace``, names were not chosen with kmverify in mind and most are beside the point.
    ``about`` holds descriptive entries that were stored apart from the variables.
    """

    values: dict[str, Any]
    workspace: bool = True
    about: dict[str, Any] = field(default_factory=dict)


TOO_LARGE = Unusable(f"is larger than the limit of {limits.MAX_STATES} states or inputs")
TOO_PACKED = Unusable(f"unpacks to more than the limit of {limits.MAX_FILE_BYTES // 2**20} MiB")
CELL = Unusable("is a cell array, not a matrix")
STRUCT_ARRAY = Unusable("is an array of structs; save the one that you mean")
OBJECT = Unusable(
    "is an object; for a system, save the matrices that [A, B, C] = ssdata(sys) gives"
)


def unfit(shape: Sequence[int]) -> Unusable | None:
    """Why an array of this shape cannot be part of a problem, judged before it is read."""
    if any(size < 0 for size in shape):
        raise InputError("it is damaged: an array has a negative size")
    if len(shape) > 2:
        return Unusable(f"has {len(shape)} dimensions, but a matrix has 2")
    if max(shape, default=0) > limits.MAX_STATES:
        return TOO_LARGE
    return None if math.prod(shape) else Unusable("is empty")


@dataclass
class Collector:
    """Gathers the variables of one file, and holds its reader to the limits."""

    values: dict[str, Any] = field(default_factory=dict)
    room: int = limits.MAX_FILE_BYTES
    count: int = 0

    def add(self, name: str, value: Any) -> None:
        self.visit()
        self.values[name] = Unusable("is stored more than once") if name in self.values else value

    def visit(self, depth: int = 0) -> None:
        self.count += 1
        if self.count > limits.MAX_VARIABLES:
            raise InputError(f"it holds more than the limit of {limits.MAX_VARIABLES:,} variables")
        if depth > limits.MAX_NESTING:
            raise InputError(
                f"its structs and cells nest deeper than the limit of {limits.MAX_NESTING}"
            )

    def spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise InputError(f"it {TOO_PACKED.reason}")
