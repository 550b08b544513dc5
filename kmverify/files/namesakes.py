"""Variables of a workspace that share the name of a part, and are something else.

A vector of instants is called time, and a spring constant is called K. A variable that the user
names with --var is put to none of these tests.
"""

from collections.abc import Collection, Mapping
from typing import Any

from kmoracle import problem_json
from kmverify.files.variables import Unusable

GAINS = ("F", "K", "L")
FORMAT_3_KEYS = ("dt", "polynomial")


def is_part(name: str, value: Any, declared: Collection[str] = ()) -> bool:
    """Whether a workspace's variable counts as the part of its name.

    A name that came after the first format might be anything there. So it counts only if the
    file declares it, or if it is `time` and its value leaves no doubt.
    """
    if name in problem_json.FIRST_KEYS or name in declared:
        return True
    return name == "time" and problem_json.counts(name, {name: value})


def shape(value: Any) -> tuple[int, int] | None:
    """The rows and columns of a value, or None if only running a script would tell."""
    if value is None or isinstance(value, Unusable):
        return None
    sizes: tuple[int, ...] = getattr(value, "shape", ())
    if isinstance(value, list | tuple) and value:
        sizes = (len(value),)
        if isinstance(value[0], list | tuple):
            sizes = (len(value), len(value[0]))
    *_, rows, columns = [1, 1, *sizes]  # a flat list is a row, and a number is 1×1
    return rows, columns


def why_no_gain(name: str, parts: Mapping[str, Any]) -> str | None:
    """Why the variable F, K or L cannot be a gain for the plant among these parts, if it cannot."""
    value = parts[name]
    if isinstance(value, Unusable):
        return None if value.may_fit else f"is no gain: it {value.reason}"
    size = shape(value)
    state = shape(parts.get("A"))
    if size is None or state is None:
        return None

    n = state[0]
    channels = count_channels(parts.get("C" if name == "L" else "B"), n)
    if channels is None:
        return None if n in size else f"is no gain for {n} states: it is {size[0]}×{size[1]}"
    if name == "L":
        return _misfit(size, (n, channels))
    if parts.get("output") is True:
        return None

    outputs = count_channels(parts.get("C"), n)
    if outputs is not None and size[0] * size[1] == channels * outputs:
        return _misfit(size, (channels, n), ". For output feedback, A-BKC, give --output")
    return _misfit(size, (channels, n))


def count_channels(value: Any, n: int) -> int | None:
    """The inputs of a B or the outputs of a C, if it fits n states either way round."""
    size = shape(value)
    if size is None or n not in size or n == 0:
        return None
    return size[0] * size[1] // n


def _misfit(size: tuple[int, int], wanted: tuple[int, int], hint: str = "") -> str | None:
    is_transposed = size == wanted[::-1]
    if size == wanted or (is_transposed and 1 in size):
        return None
    if is_transposed:
        hint = ", so it may be transposed"
    return f"is no gain: it is {size[0]}×{size[1]} and not {wanted[0]}×{wanted[1]}{hint}"
