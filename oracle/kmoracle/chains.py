"""The Jordan chains of a closed loop, rebuilt from A, B and the gain alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb_mat, arb_mat, fmpq_mat
from numpy.typing import NDArray

from kmoracle import balls, jordan, rational
from kmoracle.balls import Bounds
from kmoracle.loop import Loop
from kmoracle.scalars import Scalar, conjugate, parts
from kmoracle.smith import local_form
from kmoracle.spectrum import Partition, Structure
from kmoracle.witness import Witness


@dataclass(frozen=True, eq=False)
class Chains:
    """Jordan chains, with proven figures for (A+BF)X = XΛ.

    ``residual`` bounds ‖MX - XΛ‖ / ((‖A‖ + ‖B‖‖F‖)‖X‖) above, and ``condition`` encloses ‖X‖‖X⁻¹‖,
    in Frobenius norms. If ``exact``, both figures are those of rational chains that satisfy the
    equation exactly, and ``X`` holds them rounded.
    """

    X: NDArray[np.complex128]
    Lambda: NDArray[np.complex128]
    residual: float
    condition: Bounds
    exact: bool = False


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


def measure(loop: Loop, X: acb_mat, Lambda: acb_mat) -> Chains:
    residual = balls.norm(acb_mat(arb_mat(loop.M)) * X - X * Lambda) / balls.norm(X)
    bound = loop.relative(0, balls.upper(residual)).upper
    return Chains(balls.approx_array(X), balls.approx_array(Lambda), bound, condition(X))


def _stack(
    structure: Structure, chains: dict[Scalar, list[list[acb_mat]]]
) -> tuple[acb_mat, acb_mat]:
    """X and Λ from the chains of the poles on and above the real axis."""
    columns = []
    for pole in structure:
        for chain in chains[conjugate(pole) if pole.imag < 0 else pole]:
            # A power of two, so that exact chains stay exact.
            size = balls.norm(acb_mat([v.entries() for v in chain]))
            factor = 1 / balls.real(Fraction(2) ** _order(balls.upper(size)))
            for vector in chain:
                columns.append(
                    ((vector.conjugate() if pole.imag < 0 else vector) * factor).entries()
                )
    blocks = [(pole, size) for pole, sizes in structure.items() for size in sizes]
    return acb_mat(columns).transpose(), jordan_matrix(blocks)


def _order(size: float | Fraction) -> int:
    if not 0 < size < math.inf:
        return 0
    top, bottom = size.as_integer_ratio()
    return top.bit_length() - bottom.bit_length()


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


def rebuild_exactly(loop: Loop, structure: Structure) -> Chains:
    """For a loop that has the poles exactly. Each link is checked in rational arithmetic."""
    exact = {z: exact_chains(loop.M, z, sizes) for z, sizes in structure.items() if z.imag >= 0}
    for bits in (256, 4096):
        with balls.precision(bits):
            chains = {
                pole: [
                    [acb_mat(arb_mat(x)) + acb_mat(arb_mat(y)) * 1j for x, y in c] for c in found
                ]
                for pole, found in exact.items()
            }
            X, Lambda = _stack(structure, chains)
            result = Chains(
                balls.approx_array(X), balls.approx_array(Lambda), 0.0, condition(X), True
            )
        if result.condition.upper < math.inf:
            break
    return result


def rebuild(loop: Loop, judged: Loop, witness: Witness, scaling: Sequence[int]) -> Chains | None:
    """The chains of the witness's matrix, rounded to float64 and then measured against M.

    The witness belongs to ``judged``, which is the loop with state i scaled by 2^scaling[i].
    """
    with balls.precision(max(witness.bits, 192)):
        D = acb_mat(loop.n, loop.n)
        for i, exponent in enumerate(scaling):
            D[i, i] = balls.real(Fraction(2) ** exponent)
        chains = {}
        try:
            N = witness.nearby().mid()
            for pole, sizes in witness.structure.items():
                if pole.imag >= 0 and sizes == (1,):
                    shifted = judged.approx - judged.approx_pole(pole) * np.eye(loop.n)
                    vector = np.linalg.svd(shifted)[2][-1:].conj().T
                    chains[pole] = [[D * balls.from_array(vector.astype(complex))]]
                elif pole.imag >= 0:
                    found = local_form(judged, N, pole, sizes).right
                    chains[pole] = [[D * vector for vector in chain] for chain in found]
        except ZeroDivisionError:
            return None
        X, Lambda = _stack(witness.structure, chains)
        rounded = balls.approx_array(X)
        return (
            measure(loop, balls.from_array(rounded), Lambda) if np.isfinite(rounded).all() else None
        )
