"""Whether a key of a problem file is part of the problem, or only describes it.

Any key that a format does not define is free for descriptions. So a key that a later format gave a
meaning may be a description in an older file, and must then stay one. In a file of its own format
or later, it always counts. A key of format 2 also counts in a file of format 1 if its value can
only be meant that way.
"""

from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.errors import InputError
from kmoracle.problem import region, time_domain

EXTRAS = ("keep", "region", "E", "output", "eigenvectors")
INTRODUCED = {"time": 2, **dict.fromkeys(EXTRAS, 2), "dt": 3, "polynomial": 3}
LATER_KEYS = tuple(INTRODUCED)

Entries = Mapping[str, Any]


def version(data: Entries) -> int:
    """The format that the entries declare."""
    return {"2": 2, "3": 3}.get(str(data.get("format")), 1)


def is_strict(data: Entries) -> bool:
    """Whether the file's format makes the keys of format 2 part of the problem."""
    return version(data) >= 2


def counts(key: str, data: Entries) -> bool:
    """Whether one of the later keys is part of the problem here."""
    value = data.get(key)
    if value is None or (key == "output" and value is False):
        return False
    if version(data) >= INTRODUCED[key]:
        return True
    return _IS_PLAINLY_MEANT[key](value, data)


def unused(data: Entries, counted: Collection[str]) -> list[str]:
    """A note on each key that is taken as a description, but does not look like one."""
    E = data.get("E")
    looks_meant = {
        "time": str(data.get("time")).strip().lower().startswith(("cont", "disc")),
        "region": region.is_region(data.get("region")),
        "output": str(data.get("output")).lower() in ("1", "true"),
        "E": (isinstance(E, list) or _height(E) > 0) and not _is_identity(E),
    }
    return [
        f'The key {key} was NOT USED, as it does not fit here. With "format": 2 it must.'
        for key, likely in looks_meant.items()
        if likely and key not in counted
    ]


def _is_time(value: Any, data: Entries) -> bool:
    return time_domain.is_domain(value)


def _is_region(value: Any, data: Entries) -> bool:
    return region.is_region(value) and data.get("poles") is None


def _is_keep(value: Any, data: Entries) -> bool:
    """With all n poles listed, it was a description."""
    return _size(data.get("poles")) < _height(data.get("A"))


def _is_output(value: Any, data: Entries) -> bool:
    """It was a description with no gain, or with one that can only be for the state."""
    if value is not True or "C" not in data:
        return False
    gain = _size(data.get("F")) or _size(data.get("K"))
    square_output = _size(data.get("C")) == _height(data.get("A")) ** 2
    return gain > 0 and (gain != _size(data.get("B")) or square_output)


def _is_square(value: Any, data: Entries) -> bool:
    n = _height(data.get("A"))
    return n > 0 and _height(value) == n and _size(value) == n * n


def _is_descriptor(E: Any, data: Entries) -> bool:
    """A bare number beside a matrix is some constant, and an identity would change nothing."""
    if isinstance(E, Real | str) and not isinstance(data.get("A"), Real | str):
        return False
    if _is_square(E, data):
        return not _is_identity(E)
    n = _height(data.get("A"))
    if not isinstance(E, list) or len(E) != n:
        return False
    if not all(isinstance(row, list) and len(row) == n for row in E):
        return False
    # A slip in one entry must not drop the matrix, but a table of names and numbers is none.
    numbers = [x for row in E for x in row if _size(x) == 1]
    return 2 * len(numbers) > n * n


def _is_sole_request(value: Any, data: Entries) -> bool:
    """No older release opened a file that has neither poles nor a region."""
    return data.get("poles") is None and not counts("region", data)


def _is_sample_time(value: Any, data: Entries) -> bool:
    """Older files have it as a description. One with a polynomial for its request is not older."""
    return counts("polynomial", data)


_IS_PLAINLY_MEANT: dict[str, Callable[[Any, Entries], bool]] = {
    "time": _is_time,
    "keep": _is_keep,
    "region": _is_region,
    "E": _is_descriptor,
    "output": _is_output,
    "eigenvectors": _is_square,
    "dt": _is_sample_time,
    "polynomial": _is_sole_request,
}


def _numbers(value: Any) -> tuple[tuple[Any, ...], ...]:
    """The rows of a matrix of numbers, with null for a number; no rows for anything else."""
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        value = [[0 if x is None else x for x in row] for row in value]
    try:
        return Reader().matrix(value, "")
    except InputError:
        return ()


def _height(value: Any) -> int:
    return len(_numbers(value))


def _size(value: Any) -> int:
    return sum(map(len, _numbers(value)))


def _is_identity(value: Any) -> bool:
    try:
        rows = Reader().matrix(value, "")
    except InputError:
        return False
    n = len(rows)
    return rows == tuple(tuple(int(i == j) for j in range(n)) for i in range(n))
