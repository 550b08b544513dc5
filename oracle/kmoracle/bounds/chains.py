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
        figures = (self.residual, self.condition, self.exact)
        if isinstance(self.X, np.ndarray):
            return Chains, (self.X, self.Lambda, *figures)
        return _from_lists, (self.X.tolist(), self.Lambda.tolist(), *figures)


def _from_lists(X: list[Any], Lambda: list[Any], *figures: Any) -> Chains:
    import mpmath

    return Chains(mpmath.matrix(X), mpmath.matrix(Lambda), *figures)


def jordan_matrix(blocks: Iterable[tuple[Scalar, int]]) -> acb_mat:
    """Λ for these blocks, each given as its pole and its size."""
    columns = [(pole, level) for pole, size in blocks for level in range(size)]
    result = acb_mat(len(columns), len(columns))
    for k, (pole, level) in enumerate(columns):
        result[k, k] = balls.point(pole)
        if level > 0:
            result[k - 1, k] = 1
    return result


def condition(X: acb_mat) -> Bounds:
    """Bounds on ‖X‖‖X⁻¹‖, which in Frobenius norms is never below n."""
    value = balls.norm(X) * balls.norm(X.inv(nonstop=True))
    return balls.enclose(max(balls.lower(value), X.nrows()), balls.upper(value))


def bits_for(digits: int | None) -> int:
    """Those of float64, or a little more than the digits need."""
    if digits is None:
        return 53
    return 10 * digits // 3 + 8


def rounded(M: acb_mat, digits: int | None) -> acb_mat:
    """The midpoints in float64, or to a little more than these digits."""
    if digits is None:
        return balls.from_array(balls.approx_array(M))
    with balls.precision(bits_for(digits)):
        return (M.mid() * arb(1)).mid()  # the product is what rounds


def _published(M: acb_mat, digits: int | None) -> Any:
    """As the caller gets it: a NumPy array, or an mpmath matrix if digits were asked for."""
    if digits is None:
        return balls.approx_array(M)
    return balls.to_mpmath(M)


def measure(loop: Loop, X: acb_mat, Lambda: acb_mat, digits: int | None = None) -> Chains:
    """The proven figures of any X and Λ, at the working precision."""
    residual = balls.norm(acb_mat(arb_mat(loop.M)) * X - X * Lambda) / balls.norm(X)
    bound = loop.relative(0, balls.upper(residual), fine=digits is not None).upper
    return Chains(_published(X, digits), _published(Lambda, digits), bound, condition(X))


def stack(
    structure: Structure, chains: dict[Scalar, list[list[acb_mat]]]
) -> tuple[acb_mat, acb_mat]:
    """X and Λ from the chains of the poles on and above the real axis."""
    columns = []
    for pole in structure:
        if pole.imag < 0:
            own = [[vector.conjugate() for vector in chain] for chain in chains[conjugate(pole)]]
        else:
            own = chains[pole]
        for chain in own:
            factor = _normaliser(chain)
            columns += [(vector * factor).entries() for vector in chain]
    blocks = [(pole, size) for pole, sizes in structure.items() for size in sizes]
    return acb_mat(columns).transpose(), jordan_matrix(blocks)


def _normaliser(chain: list[acb_mat]) -> arb:
    """What brings a chain's norm near 1. It is a power of two, so exact chains stay exact."""
    size = balls.upper(balls.norm(acb_mat([vector.entries() for vector in chain])))
    if not 0 < size < math.inf:
        return arb(1)
    return balls.power_of_two(-binary_order(size))


def exact_chains(
    M: fmpq_mat, pole: Scalar, blocks: Partition
) -> list[list[tuple[fmpq_mat, fmpq_mat]]]:
    """The chains of an exact eigenvalue, each vector as its real and its imaginary part."""
    n = M.nrows()
    a, b = map(rational.to_fmpq, parts(pole))
    shifted = M - rational.identity(n) * a
    zero = fmpq_mat(n, 1)
    chains = []
    tops = jordan.generators(M, rational.minimal_polynomial(pole), blocks)
    for top, size in zip(tops, blocks, strict=True):
        x = rational.from_columns([top], n)
        y = zero
        if b:  # (M - λ̄I)^size removes the conjugate's share of x + jy
            for _ in range(size):
                x, y = shifted * x - y * b, shifted * y + x * b
        chain = []
        for _ in range(size):  # M - λI leads down the chain
            chain.append((x, y))
            x, y = shifted * x + y * b, shifted * y - x * b
        if x != zero or y != zero:
            raise ArithmeticError("an exact Jordan chain does not end in an eigenvector")
        chains.append(chain[::-1])
    return chains


def exact_basis(loop: Loop, structure: Structure) -> tuple[acb_mat, acb_mat]:
    """X and Λ for a loop that has the poles exactly, as balls at the working precision."""
    chains = {}
    for pole, sizes in structure.items():
        if pole.imag >= 0:
            chains[pole] = [
                [acb_mat(arb_mat(x)) + acb_mat(arb_mat(y)) * 1j for x, y in chain]
                for chain in exact_chains(loop.M, pole, sizes)
            ]
    return stack(structure, chains)


def rebuild_exactly(loop: Loop, structure: Structure, digits: int | None) -> Chains:
    """Each link is checked in rational arithmetic, so the residual is zero."""
    for bits in (256, 4096):  # the second is for an X that is too near singular for the first
        with balls.precision(bits + bits_for(digits)):
            X, Lambda = exact_basis(loop, structure)
            figure = condition(X)
        if figure.upper < math.inf:
            break
    X = _published(rounded(X, digits), digits)
    Lambda = _published(rounded(Lambda, digits), digits)
    return Chains(X, Lambda, 0.0, figure, exact=True)
