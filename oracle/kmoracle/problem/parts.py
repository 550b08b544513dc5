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


def is_square_matrix(value: Any) -> bool:
    """Whether the poles were given as a matrix that has them as its eigenvalues."""
    try:
        rows = Reader().matrix(value, "poles")
    except InputError:
        return False
    height, width = shape(rows)
    if height != width or height == 1:
        return False
    if height == 2 and _could_be_parts(rows):
        raise InputError(
            "poles is 2×2, so it could hold real and imaginary parts, or be a matrix with the "
            "poles as its eigenvalues; list the poles, or give the matrix as polynomial"
        )
    return True


def _could_be_parts(rows: Matrix) -> bool:
    """Whether the rows, or the columns, spell two real poles or a conjugate pair."""
    for (a, b), (c, d) in (rows, transpose(rows)):
        if b == d == 0 or (a == c and b + d == 0):
            return True
    return False


def read_poles(reader: Reader, value: Any, partial: bool) -> tuple[Scalar, ...]:
    """With ``partial``, other modes are kept, so the list may be empty."""
    if partial and _is_empty(value):
        return ()
    poles = reader.vector(value, "poles")
    for index, pole in enumerate(poles):
        if not scalars.is_finite(pole):
            raise InputError(f"poles must be finite, but pole {index + 1} is {show(pole)}")
    return poles


def _is_empty(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not value
    return getattr(value, "size", None) == 0


def check_pole_count(count: int, n: int, outputs: int | None) -> None:
    """``outputs`` is the number of rows of an observer's C."""
    if count == n:
        return
    message = f"A has {n} states, so poles must list {n} values with repeats, not {count}"
    if outputs is not None and count == n - outputs:
        message += "; that many suggest a reduced-order observer, which `kmverify explain` judges"
    elif count < n:
        message += '; to move only some modes, give keep="stable" (--keep stable)'
    elif count == n + 1:
        message += "; if these are coefficients, give them as polynomial (--polynomial)"
    raise InputError(message)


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
        raise InputError(f"E must be {n}×{n}, as A is, but it is {len(E)}×{len(E[0])}")
    exact = rational.matrix(E)
    rank = exact.rank()
    if rank < n:
        raise InputError(
            f"E is singular (its rank is {rank} of {n}), so the plant has algebraic constraints "
            "and poles at infinity. Only an invertible E is supported, so eliminate them first"
        )
    if "E" in reader.irrational:
        # The diagonal of |E⁻¹||E| says how much a relative change of the entries is magnified.
        spread = rational.magnitudes(exact.inv()) * rational.magnitudes(exact)
        if max(spread[k, k] for k in range(n)) > round(1 / conversion.CUT_MATTERS):
            raise InputError("E is singular to all the digits kept of its irrational numbers")
    return E


def read_eigenvectors(value: Any, poles: tuple[Scalar, ...]) -> Matrix:
    """None stands for a free entry, which is given as NaN or as JSON's null."""
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        value = [[float("nan") if x is None else x for x in row] for row in value]
    rows = Reader().matrix(value, "eigenvectors")
    n = len(poles)
    if shape(rows) != (n, n):
        raise InputError(
            f"eigenvectors must be {n}×{n}, with a column for each pole and NaN for a free entry, "
            f"but it is {len(rows)}×{len(rows[0])}"
        )
    rows = tuple(tuple(None if z != z else z for z in row) for row in rows)
    for number, (pole, column) in enumerate(zip(poles, transpose(rows), strict=True), 1):
        _check_eigenvector([z for z in column if z is not None], pole, number)
    return rows


def _check_eigenvector(entries: list[Scalar], pole: Scalar, number: int) -> None:
    finite = all(map(scalars.is_finite, entries))
    if pole.imag and not finite:
        raise InputError(f"column {number} of eigenvectors must be finite")
    if not pole.imag and (not finite or any(z.imag for z in entries)):
        raise InputError(
            f"column {number} of eigenvectors must be real and finite, as the pole {show(pole)} is"
        )


def check_no_feedthrough(D: Any) -> None:
    try:
        rows = Reader().matrix(D, "D")
    except InputError:  # absent, or some other thing of that name
        return
    if any(map(any, rows)):
        raise InputError("output feedback is judged as A-BKC, which needs D = 0, and this D is not")
