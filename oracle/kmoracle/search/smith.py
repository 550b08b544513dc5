"""The local Smith form of N - sI at one pole: equations for its blocks, and its Jordan chains.

Border N - (λ+s)I with as many rows and columns as the pole has blocks. The corner G(s) of the
inverse then has the Smith form of N - sI at λ, and (N - λ - s)X(s) + U·G(s) = 0. Row and column
operations bring G as near to diag(s^p₁, s^p₂, ...) as it goes. What is left in entry (i, j) below
order min(pᵢ, pⱼ) vanishes when N has the blocks. Nothing here is a proof; it proposes witnesses.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, acb_poly, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.problem.spectrum import Partition


@dataclass(frozen=True)
class LocalForm:
    blocks: Partition
    G: list[list[acb_poly]]
    right: list[list[acb_mat]]  # per block, its Jordan chain as n×1 matrices
    left: list[list[acb_mat]]

    def equations(self) -> list[tuple[acb, acb_mat]]:
        """Each value that must vanish, with its gradient in the entries of N."""
        found = []
        for i, ys in enumerate(self.left):
            for j, xs in enumerate(self.right):
                for k in range(min(len(ys), len(xs))):
                    terms = [ys[a] * xs[k - a].transpose() for a in range(k + 1)]
                    found.append((self.G[i][j][k], -sum(terms[1:], terms[0])))
        return found


def approx_eigenvector(loop: Loop, pole: Scalar) -> acb_mat:
    """The chain of a simple pole, in float64: the least singular vector of M - λI."""
    _, _, Vh = np.linalg.svd(loop.approx_shifted(pole))
    return balls.from_array(Vh[-1:].conj().T.astype(complex))


def local_form(loop: Loop, N: arb_mat, pole: Scalar, blocks: Partition) -> LocalForm:
    """Reduce at the working precision. Raises ZeroDivisionError where that is not enough."""
    count = len(blocks)
    order = blocks[0]  # of the Taylor series
    inverse = _bordered(loop, N, pole, count).inv()
    right, corners = _expand(inverse, loop.n, order)
    left, _ = _expand(inverse.transpose(), loop.n, order)
    G = [
        [acb_poly([corner[i][j] for corner in corners]) for j in range(count)] for i in range(count)
    ]
    for k in reversed(range(count)):  # the shortest block first
        size = blocks[k]
        if size == order:
            break
        row, column = _pivot(G, k, size)
        # Each operation on the rows of G is one on the left chains. For columns, transpose.
        _swap_rows(G, left, k, row)
        G = _transposed(G)
        _swap_rows(G, right, k, column)
        G = _transposed(G)
        _clear_column(G, left, k, size, order)
        G = _transposed(G)
        _clear_column(G, right, k, size, order)
        G = _transposed(G)
    right = [chain[:size] for chain, size in zip(right, blocks, strict=True)]
    left = [chain[:size] for chain, size in zip(left, blocks, strict=True)]
    return LocalForm(blocks, G, right, left)


def _bordered(loop: Loop, N: arb_mat, pole: Scalar, count: int) -> acb_mat:
    """N - λI, made invertible by a border of the least singular vectors of M - λI."""
    U, _, Vh = np.linalg.svd(loop.approx_shifted(pole))
    shifted = acb_mat(N) - acb_mat(balls.identity(loop.n)) * balls.point(pole)
    pairs = zip(shifted.tolist(), U[:, -count:].tolist(), strict=True)
    top = [row + border for row, border in pairs]
    bottom = [border + [0] * count for border in Vh[-count:].tolist()]
    return acb_mat(top + bottom)


def _expand(
    inverse: acb_mat, n: int, order: int
) -> tuple[list[list[acb_mat]], list[list[list[acb]]]]:
    """The Taylor coefficients of each column of X(s), and of G(s)."""
    count = inverse.nrows() - n
    rows = [row[n:] for row in inverse.tolist()]  # those of X, and then those of G
    vectors: list[list[acb_mat]] = [[] for _ in range(count)]
    corners = []
    for k in range(order):
        if k > 0:
            rows = (inverse * acb_mat(rows[:n] + [[0] * count] * count)).tolist()
        corners.append(rows[n:])
        for j, series in enumerate(vectors):
            series.append(acb_mat([[row[j]] for row in rows[:n]]))
    return vectors, corners


def _pivot(G: list[list[acb_poly]], k: int, size: int) -> tuple[int, int]:
    """The entry, up to row and column k, with the largest term of order ``size``."""
    terms = {(i, j): abs(G[i][j][size]).mid() for i in range(k + 1) for j in range(k + 1)}
    return max(terms, key=lambda place: terms[place])


def _transposed(G: list[list[acb_poly]]) -> list[list[acb_poly]]:
    return [list(column) for column in zip(*G, strict=True)]


def _swap_rows(G: list[list[acb_poly]], vectors: list[list[acb_mat]], i: int, k: int) -> None:
    G[i], G[k] = G[k], G[i]
    vectors[i], vectors[k] = vectors[k], vectors[i]


def _clear_column(
    G: list[list[acb_poly]], vectors: list[list[acb_mat]], k: int, size: int, order: int
) -> None:
    """Subtract multiples of row k, so that the rows above lose their terms of order ≥ size."""
    pivot = G[k][k].right_shift(size)
    if pivot[0].contains(0):
        raise ZeroDivisionError("the pivot vanishes")
    for i in range(k):
        quotient: list[acb] = []  # the Taylor coefficients of G[i][k] / G[k][k], by long division
        for a in range(order - size):
            known = sum(q * pivot[a - b] for b, q in enumerate(quotient))
            quotient.append((G[i][k][size + a] - known) / pivot[0])
        factor = acb_poly(quotient)
        G[i] = [(x - factor * y).truncate(order) for x, y in zip(G[i], G[k], strict=True)]
        for a in range(order):
            for b, q in enumerate(quotient[: a + 1]):
                vectors[i][a] = vectors[i][a] - vectors[k][a - b] * q
