"""The forms that a part takes in a workspace or an option, turned into those of a JSON problem."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from kmoracle import InputError, Matrix, Reader, Scalar, conjugate, from_parts, is_region
from kmverify.files import json_text, namesakes, source


def single(value: Any, name: str) -> Any:
    """A workspace holds a number as a 1×1 matrix."""
    if name == "dt" and value is True:  # python-control's sample time that is not specified
        return value
    numbers = Reader().vector(value, name)
    if len(numbers) > 1:
        raise InputError(f"{name} must be one number, not {len(numbers)}")
    return numbers[0]


def keep(value: Any) -> Any:
    """The modes to keep may be typed as a list, such as ``-1,-2`` or ``[-1; -2]``."""
    if not isinstance(value, str) or is_region(value):
        return value
    return value.strip("[] ").replace(";", ",").split(",")


def blocks(value: Any) -> Any:
    """Blocks from a mapping, its JSON text, or a matrix with a pole and its sizes on each row."""
    if isinstance(value, str):
        with source.naming("blocks"):
            return json_text.loads(value)
    if isinstance(value, Mapping):
        return value
    rows = Reader().matrix(value, "blocks")
    sizes = {row[0]: [size for size in row[1:] if size != 0] for row in rows}
    if len(sizes) < len(rows) or not all(sizes.values()):
        raise InputError(
            'blocks must map each pole to its block sizes, as in {"-1": [2, 1]}, or have one row '
            "for each pole, with the pole and then its sizes, as in [-1 2 1]"
        )
    return sizes


def poles_in_two_columns(value: Any) -> list[Scalar] | None:
    """The poles, if each row of a table with no header holds a real and an imaginary part.

    Two such rows could as well be a matrix whose eigenvalues are wanted, so there must be more.
    """
    size = namesakes.shape(value)
    if size is None or size[0] <= 2 or size[1] != 2:
        return None
    rows: Matrix = Reader().matrix(value, "poles")
    if any(z.imag for row in rows for z in row):
        return None
    poles = [from_parts(real, imaginary) for real, imaginary in rows]
    if Counter(poles) != Counter(map(conjugate, poles)):
        return None
    return poles
