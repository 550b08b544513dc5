"""Plants and gains in Brunovsky coordinates, through polynomial matrices.

Chain j of the Brunovsky pair (A₀, B₀) has c_j integrators. Under feedback F its closed loop has
the invariant factors of D(s) = diag(s^c_j) - FΨ(s), where column j of Ψ holds 1, s, ...,
s^(c_j - 1) in the rows of chain j. So a gain can be read off from any D of that shape. No Jordan
chain is ever built here, which makes these gains independent of the Klein-Moore form.
"""

from itertools import accumulate

from flint import fmpq, fmpq_mat, fmpq_poly

from kmoracle import Partition, Structure, rational
from kmverify.strategies.choices import Choices

Columns = list[list[fmpq_poly]]  # a polynomial matrix, column by column

_S = fmpq_poly([0, 1])


def pair(indices: Partition) -> tuple[fmpq_mat, fmpq_mat]:
    """Chains of integrators, each driven by one input at its last state."""
    n = sum(indices)
    ends = list(accumulate(indices))
    A = fmpq_mat(n, n)
    B = fmpq_mat(n, len(indices))
    for i in range(n):
        if i + 1 in ends:
            B[i, ends.index(i + 1)] = 1
        else:
            A[i, i + 1] = 1
    return A, B


def draw_open_loop(
    choose: Choices, indices: Partition, factor: fmpq_poly, coupling: fmpq
) -> fmpq_mat:
    """A small feedback whose closed loop has ``factor`` in its characteristic polynomial.

    The gains on the first state are multiples of ``coupling``, so that they stay small when that
    state is scaled by it.
    """

    def entry(degree: int, on_diagonal: bool) -> fmpq_poly:
        lower = [choose.integer(-2, 2) for _ in range(degree)]
        return fmpq_poly([*lower, 1]) if on_diagonal else fmpq_poly(lower)

    degrees = [indices[0] - factor.degree(), *indices[1:]]
    D = [[entry(degree, i == j) for i in range(len(degrees))] for j, degree in enumerate(degrees)]
    D[0] = [factor * (p + (coupling - 1) * p[0]) for p in D[0]]
    return _gain(D, indices)


def draw_closed_loop(choose: Choices, indices: Partition, structure: Structure) -> fmpq_mat:
    """A gain with an admissible structure, by the construction that proves Rosenbrock's theorem."""
    m = len(indices)
    factors = [_invariant_factor(structure, k) for k in range(m)]
    D = _with_degrees(factors, indices)
    if m > 1:
        for _ in range(choose.integer(0, m)):
            _shear(choose, D, indices)
    return _gain(_monic(D, indices), indices)


def _invariant_factor(structure: Structure, k: int) -> fmpq_poly:
    """The polynomial that has each pole as often as its k-th largest block is long."""
    roots = [pole for pole, sizes in structure.items() if k < len(sizes) for _ in range(sizes[k])]
    return rational.polynomial_with_roots(roots)


def _with_degrees(factors: list[fmpq_poly], indices: Partition) -> Columns:
    """A matrix with these invariant factors, whose column degrees are the indices.

    Start from the diagonal one, and move degree from column to column by unimodular operations.
    """
    m = len(indices)
    D = [[factors[j] if i == j else fmpq_poly() for i in range(m)] for j in range(m)]
    degrees = [factor.degree() for factor in factors]
    while tuple(degrees) != indices:
        short = next(k for k in range(m) if degrees[k] < indices[k])
        long = max(k for k in range(short) if degrees[k] > indices[k])
        # A row operation raises the short column's degree, and then it cancels the long one's top.
        for column in D:
            column[long] += _S * column[short]
        top = D[long][long][degrees[long]] * _S ** (degrees[long] - degrees[short] - 1)
        D[long] = [a - top * b for a, b in zip(D[long], D[short], strict=True)]
        degrees[long] -= 1
        degrees[short] += 1
        D = _monic(D, tuple(degrees))
    return D


def _shear(choose: Choices, D: Columns, indices: Partition) -> None:
    """A column operation that keeps the degrees, and so gives another gain with the same blocks."""
    m = len(indices)
    j = choose.integer(0, m - 1)
    k = (j + choose.integer(1, m - 1)) % m
    if indices[j] >= indices[k]:
        multiple = choose.integer(-2, 2) * _S ** choose.integer(0, indices[j] - indices[k])
        D[j] = [a + multiple * b for a, b in zip(D[j], D[k], strict=True)]


def _monic(D: Columns, degrees: Partition) -> Columns:
    """Multiply by the inverse of the matrix of each column's leading coefficients."""
    leading = [[entry[d] for entry in column] for column, d in zip(D, degrees, strict=True)]
    inverse = rational.from_columns(leading, len(D)).inv().tolist()
    return [
        [sum((x * p for x, p in zip(row, column, strict=True)), fmpq_poly()) for row in inverse]
        for column in D
    ]


def _gain(D: Columns, indices: Partition) -> fmpq_mat:
    columns = [
        [-entry[power] for entry in column]
        for column, index in zip(D, indices, strict=True)
        for power in range(index)
    ]
    return rational.from_columns(columns, len(indices))
