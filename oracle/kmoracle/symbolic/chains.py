"""Jordan chains of A+BF as formulas, from a kernel basis of [A - sI, B] that is polynomial in s.

Take the first n independent columns of [B, AB, A²B, ...]. For each input, the first of its columns
that is left out gives a relation Σ AᵏBuₖ = 0. With u(s) = Σ uₖsᵏ, the vector x(s) = (sI - A)⁻¹Bu(s)
is then a polynomial, and these m vectors [x; u] are a basis N(s) of the kernel at every s.

Differentiating (A - sI)x + Bu = 0 gives the chain equations. So the Taylor coefficients of N(s)k(s)
at a pole form a chain, for any polynomial k. The paper steps along a chain with a pseudo-inverse.
That gives the same chains under another parameter, but its formulas are far longer.
"""

from dataclasses import dataclass
from math import comb
from typing import Any

from kmoracle.arithmetic.errors import UnreachableError
from kmoracle.problem.spectrum import Partition
from kmoracle.symbolic import matrices
from kmoracle.symbolic.matrices import Rows
from kmoracle.symbolic.ring import Quotient, Ring


def right_divide(W: Rows, V: Rows, ring: Ring) -> tuple[Rows | None, Quotient]:
    """WV⁻¹, or None if V is singular, and det V."""
    top, top_scales = zip(*map(ring.cleared, W), strict=True)
    bottom, scales = zip(*map(ring.cleared, V), strict=True)
    adjugate, determinant = matrices.cramer(list(top), list(bottom), ring.reduce)
    unscaled = ring.quotient(determinant)
    for scale in scales:
        unscaled /= ring.quotient(scale)
    if determinant == 0:
        return None, unscaled
    result = [
        [ring.quotient(x * scale, determinant * own) for x, scale in zip(row, scales, strict=True)]
        for row, own in zip(adjugate, top_scales, strict=True)
    ]
    return result, unscaled


@dataclass(frozen=True)
class KernelBasis:
    columns: list[Rows]  # for each input, the coefficients of [x(s); u(s)] from s⁰ up
    indices: Partition  # the controllability indices
    reachability: Quotient  # the determinant of the n columns taken

    def moved_to(self, ring: Ring) -> "KernelBasis":
        columns = [matrices.mapped(lambda x: x.moved_to(ring), rows) for rows in self.columns]
        return KernelBasis(columns, self.indices, self.reachability)

    def taylor(self, pole: Quotient, order: int) -> Rows:
        """The (n+m)×m coefficient of (s - pole)^order in N(s)."""
        columns = []
        for coefficients in self.columns:
            weights = [comb(k, order) * pole ** max(k - order, 0) for k in range(len(coefficients))]
            columns.append(matrices.apply(matrices.transpose(coefficients), weights))
        return matrices.transpose(columns)

    def chains(self, pole: Quotient, sizes: Partition, parameter: Rows) -> Rows:
        """The vectors [x; Fx] of the pole's chains, one for each vector of its parameter."""
        series = [self.taylor(pole, order) for order in range(sizes[0])]
        vectors: Rows = []
        for size in sizes:
            own = parameter[len(vectors) : len(vectors) + size]
            for step in range(size):
                terms = [matrices.apply(series[k], own[step - k]) for k in range(step + 1)]
                vectors.append([sum(parts) for parts in zip(*terms, strict=True)])
        return vectors


def kernel_basis(A: Rows, B: Rows, ring: Ring) -> KernelBasis:
    taken, left_out = _independent_columns(A, B, ring)
    if len(taken) < len(A):
        raise UnreachableError(
            f"the plant is not reachable: the inputs reach at most {len(taken)} of its {len(A)} "
            "states, whatever the values of the symbols. This function needs a reachable plant"
        )
    weights, determinant = right_divide(left_out, list(taken.values()), ring)
    assert weights is not None

    m = len(left_out)
    lengths = [sum(owner == j for owner, _ in taken) for j in range(m)]
    columns = []
    for j, length in enumerate(lengths):
        u = [[ring.number(0)] * m for _ in range(length + 1)]
        u[length][j] = ring.number(1)
        for (owner, power), weight in zip(taken, weights[j], strict=True):
            if power <= length:  # a column depends on earlier ones only
                u[power][owner] -= weight
        columns.append(_with_states(A, B, u, ring))
    indices = tuple(sorted(filter(None, lengths), reverse=True))
    return KernelBasis(columns, indices, determinant)


def _independent_columns(A: Rows, B: Rows, ring: Ring) -> tuple[dict[tuple[int, int], Any], Rows]:
    """The columns taken, by input and power of A, and each input's first that is left out."""
    taken: dict[tuple[int, int], Any] = {}
    current = matrices.transpose(B)
    for power in range(len(A)):
        for j, column in enumerate(current):
            if len(taken) == len(A) or (power > 0 and (j, power - 1) not in taken):
                continue
            candidates = ring.numerators([*taken.values(), column])
            rank, _ = matrices.largest_minors(candidates, ring.reduce)
            if rank > len(taken):
                taken[j, power] = column
                current[j] = matrices.apply(A, column)
    return taken, current


def _with_states(A: Rows, B: Rows, u: Rows, ring: Ring) -> Rows:
    """The coefficients of [x; u]. Those of x follow from (sI - A)x = Bu, from the top down."""
    x = [[ring.number(0)] * len(A)]
    for inputs in reversed(u[1:]):
        x.insert(0, matrices.add(matrices.apply(A, x[0]), matrices.apply(B, inputs)))
    return [states + inputs for states, inputs in zip(x, u, strict=True)]
