"""The Jordan chains of a closed loop, rebuilt from A, B and the gain alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.scalars import Scalar, conjugate, parts
from kmoracle.bounds.loop import Loop, binary_order
from kmoracle.problem.spectrum import Partition, Structure
from kmoracle.structure import jordan


@dataclass(frozen=True, eq=False)
class Chains:
    """Jordan chains, with proven figures for (A+BF)X = XΛ.

    ``residual`` bounds ‖MX - XΛ‖ / ((‖A‖ + ‖B‖‖F‖)‖X‖) above, and ``condition`` encloses ‖X‖‖X⁻¹‖,
    in Frobenius norms. If ``exact``, both figures are those of rational chains that satisfy the
    equation exactly, and ``X`` holds them rounded. X and Λ are complex128 arrays, or mpmath
    matrices if digits were asked for.
    """

    X: Any
    Lambda: Any
    residual: float
    condition: Bounds
    exact: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        """mpmath's numbers can be pickled, but not its matrices."""
        X, Lambda, *rest = vars(self).values()
        if isinstance(X, np.ndarray):
            return Chains, (X, Lambda, *rest)
        return _from_lists, (X.tolist(), Lambda.tolist(), *rest)


def _from_lists(X: list[Any], Lambda: list[Any], *rest: Any) -> Chains:
    import mpmath

    return Chains(mpmath.matrix(X), mpmath.matrix(Lambda), *rest)


def jordan_matrix(blocks: Iterable[tuple[Scalar, int]]) -> acb_mat:
    columns = [(pole, level) for pole, size in blocks for level in range(size)]
    result = acb_mat(len(columns), len(columns))
    for k, (pole, level) in enumerate(columns):
        result[k, k] = balls.point(pole)
        if level:
            result[k - 1, k] = 1
    return result


def condition(X: acb_mat) -> Bounds:
    value = balls.norm(X) * balls.norm(X.inv(nonstop=True))
    return balls.enclose(max(balls.lower(value), X.nrows()), balls.upper(value))


def rounded(M: acb_mat, digits: int | None) -> acb_mat:
    """The midpoints in float64, or to a little more than these digits."""
    if digits is None:
        return balls.from_array(balls.approx_array(M))
    with balls.precision(bits_for(digits)):
        return (M.mid() * arb(1)).mid()


def bits_for(digits: int | None) -> int:
    return 53 if digits is None else 10 * digits // 3 + 8


def measure(loop: Loop, X: acb_mat, Lambda: acb_mat, digits: int | None = None) -> Chains:
    residual = balls.norm(acb_mat(arb_mat(loop.M)) * X - X * Lambda) / balls.norm(X)
    bound = loop.relative(0, balls.upper(residual), fine=digits is not None).upper
    publish = balls.approx_array if digits is None else balls.to_mpmath
    return Chains(publish(X), publish(Lambda), bound, condition(X))


def stack(
    structure: Structure, chains: dict[Scalar, list[list[acb_mat]]]
) -> tuple[acb_mat, acb_mat]:
    """X and Λ from the chains of the poles on and above the real axis."""
    columns = []
    for pole in structure:
        for chain in chains[conjugate(pole) if pole.imag < 0 else pole]:
            # A power of two, so that exact chains stay exact.
            size = balls.norm(acb_mat([v.entries() for v in chain]))
            factor = arb((1, -binary_order(balls.upper(size) or 1) if size.is_finite() else 0))
            for vector in chain:
                columns.append(
                    ((vector.conjugate() if pole.imag < 0 else vector) * factor).entries()
                )
    blocks = [(pole, size) for pole, sizes in structure.items() for size in sizes]
    return acb_mat(columns).transpose(), jordan_matrix(blocks)


def exact_chains(
    M: fmpq_mat, pole: Scalar, blocks: Partition
) -> list[list[tuple[fmpq_mat, fmpq_mat]]]:
    """The chains of an exact eigenvalue, each vector as its real and its imaginary part."""
    n = M.nrows()
    a, b = map(rational.to_fmpq, parts(pole))
    shifted = M - rational.identity(n) * a
    chains = []
    tops = jordan.generators(M, rational.minimal_polynomial(pole), blocks)
    for top, size in zip(tops, blocks, strict=True):
        x, y = rational.from_columns([top], n), fmpq_mat(n, 1)
        for _ in range(size if b else 0):  # project out the conjugate's share
            x, y = shifted * x - y * b, shifted * y + x * b
        chain = []
        for _ in range(size):
            chain.append((x, y))
            x, y = shifted * x + y * b, shifted * y - x * b
        if x != fmpq_mat(n, 1) or y != fmpq_mat(n, 1):
            raise ArithmeticError("an exact Jordan chain does not end in an eigenvector")
        chains.append(chain[::-1])
    return chains


def exact_basis(loop: Loop, structure: Structure) -> tuple[acb_mat, acb_mat]:
    """X and Λ for a loop that has the poles exactly, as balls at the working precision."""
    chains = {
        pole: [
            [acb_mat(arb_mat(x)) + acb_mat(arb_mat(y)) * 1j for x, y in chain]
            for chain in exact_chains(loop.M, pole, sizes)
        ]
        for pole, sizes in structure.items()
        if pole.imag >= 0
    }
    return stack(structure, chains)


def rebuild_exactly(loop: Loop, structure: Structure, digits: int | None) -> Chains:
    """Each link is checked in rational arithmetic, so the residual is zero."""
    for bits in (256, 4096):
        with balls.precision(bits + bits_for(digits)):
            basis = exact_basis(loop, structure)
            size = condition(basis[0])
        if size.upper < math.inf:
            break
    X, Lambda = (
        balls.to_mpmath(rounded(Z, digits)) if digits else balls.approx_array(Z) for Z in basis
    )
    return Chains(X, Lambda, 0.0, size, True)
