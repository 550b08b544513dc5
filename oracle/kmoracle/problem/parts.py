"""Reading each part of a problem, with an error that names the part and the cause."""

from typing import Any

from kmoracle.arithmetic import conversion, rational, scalars
from kmoracle.arithmetic.arrays import Matrix, Reader, shape, transpose
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Real, Scalar


def read_inputs(reader: Reader, value: Any, n: int) -> Matrix:
    B = reader.real_matrix(value, "B")
    if shape(B) == (1, n):
        return transpose(B)
    if len(B) != n:
        raise InputError(f"B must have {n} rows, as A does, but it is {len(B)}×{len(B[0])}")
    return B


def read_outputs(reader: Reader, value: Any, n: int) -> Matrix:
    C = reader.real_matrix(value, "C")
    if shape(C) == (n, 1):
        return C
    if len(C[0]) != n:
        raise InputError(f"C must have {n} columns, as A does, but it is {len(C)}×{len(C[0])}")
    return transpose(C)


def read_poles(reader: Reader, value: Any, n: int, partial: bool) -> tuple[Scalar, ...]:
    if partial and (
        getattr(value, "size", None) == 0 or (isinstance(value, list | tuple) and not value)
    ):
        return ()
    poles = reader.vector(value, "poles")
    if len(poles) != n and not partial:
        hint = '; to move only some modes, give keep="stable" (--keep stable)' * (len(poles) < n)
        raise InputError(
            f"A has {n} states, so poles must list {n} values with repeats, not {len(poles)}{hint}"
        )
    for index, pole in enumerate(poles):
        if not scalars.is_finite(pole):
            raise InputError(f"poles must be finite, but pole {index + 1} is {show(pole)}")
    return poles


def read_tolerance(value: Any, name: str) -> Real:
    try:
        number = conversion.exact(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if number.imag or not scalars.is_finite(number) or number.real < 0:
        raise InputError(f"{name} must be a finite number that is 0 or more, not {show(number)}")
    return number.real


def read_descriptor(reader: Reader, value: Any, n: int) -> Matrix:
    E = reader.real_matrix(value, "E")
    if shape(E) != (n, n):
        raise InputError("E must be {0}×{0}, as A is, but it is {1}×{2}".format(n, *shape(E)))
    if (rank := rational.matrix(E).rank()) < n:
        raise InputError(
            f"E is singular (its rank is {rank} of {n}), so the plant has algebraic constraints "
            "and poles at infinity. Only an invertible E is supported, so eliminate them first"
        )
    if "E" in reader.irrational:
        exact = rational.matrix(E)
        spread = (rational.magnitudes(exact.inv()) * rational.magnitudes(exact)).tolist()
        if max(row[k] for k, row in enumerate(spread)) > round(1 / conversion.CUT_MATTERS):
            raise InputError("E is singular to all the digits kept of its irrational numbers")
    return E


def read_eigenvectors(value: Any, poles: tuple[Scalar, ...]) -> Matrix:
    """None stands for a free entry, which is given as NaN or as JSON's null."""
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        value = [[float("nan") if x is None else x for x in row] for row in value]
    rows, n = Reader().matrix(value, "eigenvectors"), len(poles)
    if shape(rows) != (n, n):
        raise InputError(
            "eigenvectors must be {0}×{0}, with a column for each pole and NaN for a free entry, "
            "but it is {1}×{2}".format(n, *shape(rows))
        )
    rows = tuple(tuple(None if z != z else z for z in row) for row in rows)
    for k, (pole, column) in enumerate(zip(poles, transpose(rows), strict=True), 1):
        if any(
            not scalars.is_finite(z) or (z.imag and not pole.imag) for z in filter(None, column)
        ):
            kind = "finite" if pole.imag else f"real and finite, as the pole {show(pole)} is"
            raise InputError(f"column {k} of eigenvectors must be {kind}")
    return rows


def check_no_feedthrough(D: Any) -> None:
    try:
        rows = Reader().matrix(D, "D")
    except InputError:  # absent, or some other thing of that name
        return
    if any(map(any, rows)):
        raise InputError("output feedback is judged as A-BKC, which needs D = 0, and this D is not")
