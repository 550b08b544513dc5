"""Turning a caller's matrices and vectors into exact tuples, with errors that name the place."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from kmoracle import scalars
from kmoracle.errors import InputError
from kmoracle.limits import MAX_INPUTS, MAX_STATES
from kmoracle.notation import show
from kmoracle.scalars import Scalar

Matrix: TypeAlias = tuple[tuple[Any, ...], ...]  # rows of exact scalars


def transpose(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def shape(matrix: Matrix) -> tuple[int, int]:
    return len(matrix), len(matrix[0])


def negate(matrix: Matrix) -> Matrix:
    return tuple(tuple(scalars.from_parts(0 - z.real, 0 - z.imag) for z in row) for row in matrix)


def _items(value: Any, name: str) -> list[Any] | None:
    """The members of a list-like value, or None for a scalar."""
    if isinstance(value, str | float | int):
        return None
    if isinstance(value, Mapping | bytes):
        raise InputError(f"{name} must hold numbers, not a {type(value).__name__}")
    if max(getattr(value, "shape", None) or (0,)) > max(MAX_STATES, MAX_INPUTS):
        raise InputError(f"{name} is larger than the limit of {MAX_STATES} states or inputs")
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else None


@dataclass
class Reader:
    """Reads the arrays of one problem, and remembers the irrational numbers that it had to cut."""

    irrational: dict[str, dict[Scalar, Any]] = field(default_factory=dict)

    def matrix(self, value: Any, name: str) -> Matrix:
        """Read a 2-D array. A flat list becomes one row, and a scalar 1×1."""
        if value is None:
            raise InputError(f"{name} is missing")
        items = _items(value, name)
        if items is None:
            items = [value]
        nested = [_items(item, name) for item in items]
        rows = [row for row in nested if row is not None] or [items]
        if any(row is None for row in nested) and rows[0] is not items:
            raise InputError(f"{name} mixes rows and single numbers")
        if max(len(rows), len(rows[0])) > max(MAX_STATES, MAX_INPUTS):
            raise InputError(f"{name} is larger than the limit of {MAX_STATES} states or inputs")
        for i, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"row {i + 1} of {name} has {len(row)} entries, but row 1 has {len(rows[0])}"
                )
        if not rows[0]:
            raise InputError(f"{name} is empty")
        return tuple(
            tuple(x if type(x) is float else self._entry(x, name, i, j) for j, x in enumerate(row))
            for i, row in enumerate(rows)
        )

    def real_matrix(self, value: Any, name: str) -> Matrix:
        """Read a matrix whose entries must be real and finite."""
        matrix = self.matrix(value, name)
        for i, row in enumerate(matrix):
            for j, z in enumerate(row):
                if (type(z) is float and z - z == 0) or type(z) is int:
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
        if getattr(value, "shape", None) == () and hasattr(value, "tolist"):
            value = value.tolist()
        try:
            number = scalars.exact(value)
        except InputError as error:
            raise InputError(f"{name}, row {i + 1}, column {j + 1}: {error}") from None
        if scalars.is_irrational(value):
            self.irrational.setdefault(name, {})[number] = value
        return number
