"""Matrices as lists of rows, over formulas, polynomials or balls.

Nothing here divides by an entry that might vanish, so each result holds at every point.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

Rows: TypeAlias = list[list[Any]]


def entries(M: Rows) -> list[Any]:
    return [entry for row in M for entry in row]


def mapped(convert: Callable[[Any], Any], M: Rows) -> Rows:
    return [[convert(entry) for entry in row] for row in M]


def transpose(M: Rows) -> Rows:
    return [list(column) for column in zip(*M, strict=True)]


def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))


def apply(M: Rows, vector: Sequence[Any]) -> list[Any]:
    return [dot(row, vector) for row in M]


def product(left: Rows, right: Rows) -> Rows:
    columns = transpose(right)
    return [apply(columns, row) for row in left]


def add(left: Sequence[Any], right: Sequence[Any]) -> list[Any]:
    return [a + b for a, b in zip(left, right, strict=True)]


def closed_loop(A: Rows, B: Rows, F: Rows) -> Rows:
    return [add(row, feedback) for row, feedback in zip(A, product(B, F), strict=True)]


def multiply_polynomials(left: Sequence[Any], right: Sequence[Any]) -> list[Any]:
    result = [0] * (len(left) + len(right) - 1)
    for i, a in enumerate(left):
        for j, b in enumerate(right):
            result[i + j] += a * b
    return result


def characteristic_polynomial(M: Rows, one: Any) -> list[Any]:
    """det(sI - M), highest power first, by Berkowitz's recurrence over the leading submatrices.

    If M' borders M with a row r, a column c and a corner d, then its polynomial is the polynomial
    part of det(sI - M)·(s - d - rc/s - rMc/s² - ...).
    """
    coefficients = [one]
    for k in range(len(M)):
        leading = [row[:k] for row in M[:k]]
        column = [row[k] for row in M[:k]]
        series = [one, -M[k][k]]
        for _ in range(k):
            series.append(-dot(M[k][:k], column))
            column = apply(leading, column)
        coefficients = [
            sum(series[i - j] * coefficients[j] for j in range(min(i, k) + 1)) for i in range(k + 2)
        ]
    return coefficients


def polynomial_at(coefficients: Sequence[Any], M: Rows) -> Rows:
    """A monic polynomial of a matrix, by Horner's rule."""
    result = [row.copy() for row in M]
    for step, coefficient in enumerate(coefficients[1:]):
        if step > 0:
            result = product(result, M)
        for k, row in enumerate(result):
            row[k] += coefficient
    return result


def largest_minors(M: Rows, reduce: Callable[[Any], Any]) -> tuple[int, list[Any]]:
    """The rank r of a matrix of polynomials, and some r×r minors that are not identically zero.

    After k steps of Bareiss's elimination, the entries left are the minors that border the k×k
    minor of the pivots. ``reduce`` applies the relations between the variables. It serves only to
    test for zero, so that the divisions stay exact. The first minor returned is that of the pivots.
    All that border it are identically zero, so the rank is exactly r wherever it does not vanish.
    """
    rank = 0
    minors: list[Any] = []
    previous = 1
    while True:
        places = [(i, j) for i, row in enumerate(M) for j, x in enumerate(row) if reduce(x) != 0]
        if not places:
            return rank, minors
        places.sort(key=lambda place: _length(M[place[0]][place[1]]))
        rank += 1
        minors = [reduce(M[i][j]) for i, j in places]
        i, j = places[0]
        pivot = M[i][j]
        M = [
            [(pivot * x - row[j] * M[i][c]) / previous for c, x in enumerate(row) if c != j]
            for row in M[:i] + M[i + 1 :]
        ]
        previous = pivot


def _length(polynomial: Any) -> tuple[int, int]:
    return len(polynomial), polynomial.total_degree()


def cramer(W: Rows, V: Rows, reduce: Callable[[Any], Any]) -> tuple[Rows, Any]:
    """W·adj(V) and det V, for matrices of polynomials. Their quotient is WV⁻¹.

    Each entry is an n×n minor of [V; W] with at most one row of W. All are expanded together,
    column by column, which takes about 2ⁿ steps. Elimination would swell the polynomials.
    """
    n = len(V)
    stacked = V + W
    minors: dict[tuple[int, ...], Any] = {(): 1}  # by the rows used, in order
    for column in range(n):
        larger: dict[tuple[int, ...], Any] = {}
        for used, minor in minors.items():
            has_row_of_W = any(i >= n for i in used)
            for i in range(n if has_row_of_W else len(stacked)):
                if i in used or stacked[i][column] == 0:
                    continue
                rows = tuple(sorted((*used, i)))
                sign = (-1) ** (column - rows.index(i))
                larger[rows] = larger.get(rows, 0) + minor * (sign * stacked[i][column])
        minors = {rows: reduce(minor) for rows, minor in larger.items()}

    zero = 0 * V[0][0]

    def with_row_replaced(j: int, i: int) -> Any:
        rows = (*range(j), *range(j + 1, n), n + i)
        return (-1) ** (n - 1 - j) * minors.get(rows, zero)

    adjugate = [[with_row_replaced(j, i) for j in range(n)] for i in range(len(W))]
    return adjugate, minors.get(tuple(range(n)), zero)
