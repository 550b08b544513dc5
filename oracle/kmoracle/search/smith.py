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


def local_form(loop: Loop, N: arb_mat, pole: Scalar, blocks: Partition) -> LocalForm:
    """Reduce at the working precision. Raises ZeroDivisionError where that is not enough."""
    n, g, order = loop.n, len(blocks), blocks[0]
    U, _, Wh = np.linalg.svd(loop.approx - loop.approx_pole(pole) * np.eye(n))
    shifted = (acb_mat(N) - acb_mat(balls.identity(n)) * balls.point(pole)).tolist()
    rows = [row + border for row, border in zip(shifted, U[:, -g:].tolist(), strict=True)]
    inverse = acb_mat(rows + [border + [0] * g for border in Wh[-g:].tolist()]).inv()
    right, corners = _expand(inverse, n, order)
    left, _ = _expand(inverse.transpose(), n, order)
    G = [[acb_poly([corner[i][j] for corner in corners]) for j in range(g)] for i in range(g)]
    for k in reversed(range(g)):
        size = blocks[k]
        if size == order:
            break
        pairs = [(i, j) for i in range(k + 1) for j in range(k + 1)]
        row, column = max(pairs, key=lambda pair: abs(G[pair[0]][pair[1]][size]).mid())
        for index, vectors in ((row, left), (column, right)):
            G[k], G[index] = G[index], G[k]
            vectors[k], vectors[index] = vectors[index], vectors[k]
            G = _transposed(G)
        for vectors in (left, right):
            _clear_column(G, vectors, k, size, order)
            G = _transposed(G)
    return LocalForm(
        blocks,
        G,
        [chain[:size] for chain, size in zip(right, blocks, strict=True)],
        [chain[:size] for chain, size in zip(left, blocks, strict=True)],
    )


def _transposed(G: list[list[acb_poly]]) -> list[list[acb_poly]]:
    return [list(column) for column in zip(*G, strict=True)]


def _expand(
    inverse: acb_mat, n: int, order: int
) -> tuple[list[list[acb_mat]], list[list[list[acb]]]]:
    """The Taylor coefficients of each column of X(s), and of G(s)."""
    rows = [row[n:] for row in inverse.tolist()]
    g = len(rows) - n
    vectors: list[list[acb_mat]] = [[] for _ in range(g)]
    corners = []
    for k in range(order):
        if k:
            rows = (inverse * acb_mat(rows[:n] + [[0] * g] * g)).tolist()
        corners.append(rows[n:])
        for j, series in enumerate(vectors):
            series.append(acb_mat([[row[j]] for row in rows[:n]]))
    return vectors, corners


def _clear_column(
    G: list[list[acb_poly]], vectors: list[list[acb_mat]], k: int, size: int, order: int
) -> None:
    """Subtract multiples of row k, so that the rows above lose their terms of order ≥ size."""
    pivot = G[k][k].right_shift(size)
    if pivot[0].contains(0):
        raise ZeroDivisionError("the pivot vanishes")
    for i in range(k):
        quotient: list[acb] = []
        for a in range(order - size):
            known = sum(q * pivot[a - b] for b, q in enumerate(quotient))
            quotient.append((G[i][k][size + a] - known) / pivot[0])
        factor = acb_poly(quotient)
        G[i] = [(x - factor * y).truncate(order) for x, y in zip(G[i], G[k], strict=True)]
        for a in range(order):
            for b, q in enumerate(quotient[: a + 1]):
                vectors[i][a] = vectors[i][a] - vectors[k][a - b] * q
