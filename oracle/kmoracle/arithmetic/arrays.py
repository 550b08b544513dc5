"""Turning a caller's matrices and vectors into exact tuples, with errors that name the place."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_INPUTS, MAX_STATES, MAX_TOTAL_DIGITS
from kmoracle.arithmetic.notation import exact_bits, show
from kmoracle.arithmetic.scalars import Scalar

Matrix: TypeAlias = tuple[tuple[Any, ...], ...]  # rows of exact scalars

_LONGEST = max(MAX_STATES, MAX_INPUTS)
_SHORT_TEXT = 40  # characters of a number that is worth remembering


def _written(text: str) -> tuple[Scalar, int]:
    """The number, and the bits that it expands to."""
    number = conversion.exact(text)
    return number, exact_bits(number)


_remembered = lru_cache(256)(_written)  # a sparse plant spells the same zero many times


def transpose(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def shape(matrix: Matrix) -> tuple[int, int]:
    return len(matrix), len(matrix[0])


def negate(matrix: Matrix) -> Matrix:
    """Each entry is subtracted from 0, so that no zero becomes -0.0."""
    return tuple(tuple(scalars.from_parts(0 - z.real, 0 - z.imag) for z in row) for row in matrix)


def _items(value: Any, name: str) -> list[Any] | None:
    """The members of a list-like value, or None for a scalar."""
    if isinstance(value, str | float | int | complex):
        return None
    if not isinstance(value, list | tuple):
        value = _unwrap(value, name)
    if not isinstance(value, Iterable) or isinstance(value, str):
        return None
    items = list(islice(value, _LONGEST + 1))
    _check_size((len(items),), name)
    return items


def _rows(value: Any, name: str) -> list[list[Any]]:
    """The rows of a value, all of one length, with their entries still as the caller gave them."""
    items = _items(value, name)
    if items is None:
        items = [value]
    nested = [_items(item, name) for item in items]
    rows = [row for row in nested if row is not None]
    if not rows:
        rows = [items]
    elif len(rows) < len(items):
        raise InputError(f"{name} mixes rows and single numbers")
    width = len(rows[0])
    for i, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"row {i + 1} of {name} has {len(row)} entries, but row 1 has {width}")
    if width == 0:
        raise InputError(f"{name} is empty")
    return rows


def _unwrap(value: Any, name: str) -> Any:
    """Another library's array as nested lists. Anything else comes back as it is."""
    if hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
        return value
    if hasattr(value, "rows") and isinstance(getattr(value, "cols", None), int):  # mpmath
        _check_size((value.rows, value.cols), name)
    dimensions = getattr(value, "shape", None)
    if isinstance(dimensions, tuple):
        _check_size(dimensions, name)
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif hasattr(value, "to_numpy") and hasattr(value, "columns"):
        value = value.to_numpy(dtype=object)  # iterating over a data frame gives its labels
    unordered = isinstance(value, Set) and name != "poles"
    if unordered or isinstance(value, Mapping | bytes | bytearray):
        raise InputError(f"{name} must be an array of numbers, not a {type(value).__name__}")
    if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M", "V"):  # times, records
        raise InputError(f"{name} must hold numbers, not {scalars.clip(str(value.dtype))}")
    return value.tolist() if hasattr(value, "tolist") else value


def _is_float_array(value: Any) -> bool:
    return (
        type(value).__name__ == "ndarray"
        and value.dtype == float
        and value.ndim == 2
        and value.size > 0
    )


def _check_size(dimensions: tuple[int, ...], name: str) -> None:
    if len(dimensions) > 2:
        raise InputError(f"{name} has {len(dimensions)} dimensions, but a matrix has 2")
    if max(dimensions, default=0) > _LONGEST:
        raise InputError(f"{name} is larger than the limit of {MAX_STATES} states or inputs")


@dataclass
class Reader:
    """Reads the arrays of one problem, and remembers the irrational numbers that it had to cut."""

    irrational: dict[str, dict[Scalar, Any]] = field(default_factory=dict)
    _written_bits: int = 0

    def matrix(self, value: Any, name: str) -> Matrix:
        """Read a 2-D array. A flat list becomes one row, and a scalar 1×1."""
        if value is None:
            raise InputError(f"{name} is missing")
        if _is_float_array(value):
            _check_size(value.shape, name)
            return tuple(map(tuple, value.tolist()))
        exact_rows = []
        for i, row in enumerate(_rows(value, name)):
            # A float is exact as it is, and a large plant has a quarter of a million of them.
            entries = (
                x if type(x) is float else self._entry(x, name, i, j) for j, x in enumerate(row)
            )
            exact_rows.append(tuple(entries))
        return tuple(exact_rows)

    def real_matrix(self, value: Any, name: str) -> Matrix:
        """Read a matrix whose entries must be real and finite."""
        matrix = self.matrix(value, name)
        if _is_float_array(value) and (abs(value) < math.inf).all():
            return matrix
        for i, row in enumerate(matrix):
            for j, z in enumerate(row):
                if type(z) is int or (type(z) is float and math.isfinite(z)):  # the quick cases
                    continue
                if not scalars.is_finite(z) or z.imag:
                    raise InputError(
                        f"{name} must be real and finite, but row {i + 1}, column {j + 1} "
                        f"is {show(z)}"
                    )
        return matrix

    def vector(self, value: Any, name: str) -> tuple[Scalar, ...]:
        """Read a flat list, a row or a column."""
        matrix = self.matrix(value, name)
        rows, columns = shape(matrix)
        if min(rows, columns) > 1:
            raise InputError(f"{name} must be a list, not a {rows}×{columns} matrix")
        return tuple(z for row in matrix for z in row)

    def _entry(self, value: Any, name: str, i: int, j: int) -> Scalar:
        if type(value) is complex:  # the quick case, for a long list of poles
            return scalars.from_parts(value.real, value.imag)
        if getattr(value, "shape", None) == () and hasattr(value, "tolist"):
            value = value.tolist()
        try:
            if isinstance(value, str):
                read = _remembered if len(value) < _SHORT_TEXT else _written
                number, bits = read(value)
                self._written_bits += bits
            else:
                number = conversion.exact(value)
                if conversion.is_irrational(value):
                    self.irrational.setdefault(name, {})[number] = value
        except InputError as error:
            raise InputError(f"{name}, row {i + 1}, column {j + 1}: {error}") from None
        digits = self._written_bits * 3 // 10
        if digits > MAX_TOTAL_DIGITS:
            raise InputError(
                f"written out in full, the numbers up to {name} have more than the limit of "
                f"{MAX_TOTAL_DIGITS:,} digits in all"
            )
        return number
