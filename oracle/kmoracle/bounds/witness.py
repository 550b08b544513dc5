"""Upper bounds on the backward error, from a nearby matrix that has the structure.

A witness is a real invertible V and a block upper triangular T. Each diagonal block of T is one
*step*: λI for a real pole, or copies of [[a, b], [-b, a]] for the pair a ± jb. If the widths of a
pole's steps are the Weyr characteristic of its blocks, then every (T - λI)^k has at least the
nullity that those blocks give. By the Gerstenhaber-Hesselink theorem such a T is a limit of
matrices with exactly those blocks. So ‖VTV⁻¹ - M‖ bounds the backward error, however V and the
upper part of T were found.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import arb_mat, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.problem.spectrum import Structure, weyr

Steps: TypeAlias = Sequence[tuple[Scalar, int]]  # (pole on or above the real axis, width)


def steps_of(structure: Structure) -> list[tuple[Scalar, int]]:
    return [(z, w) for z, blocks in structure.items() if z.imag >= 0 for w in weyr(blocks)]


def spans(steps: Steps) -> Iterator[tuple[Scalar, range]]:
    """The pole and the columns of each step."""
    start = 0
    for pole, width in steps:
        stop = start + (2 * width if pole.imag else width)
        yield pole, range(start, stop)
        start = stop


@dataclass(frozen=True)
class Witness:
    structure: Structure
    V: arb_mat  # exact
    above: arb_mat  # exact: the part of T above its diagonal blocks
    bits: int
    size: Real  # at least ‖VTV⁻¹ - M‖

    def nearby(self) -> arb_mat:
        """The matrix VTV⁻¹, at the working precision."""
        return self.V * triangular(self.structure, self.above) * self.V.inv()


def triangular(structure: Structure, above: arb_mat) -> arb_mat:
    """Build T, overwriting whatever was proposed on and below the diagonal blocks."""
    rows = above.tolist()
    for pole, span in spans(steps_of(structure)):
        a, b = balls.real(pole.real), balls.real(pole.imag)
        for i in span:
            rows[i][: span.stop] = [0] * span.stop
            rows[i][i] = a
        for i in span[::2] if pole.imag else ():
            rows[i][i + 1], rows[i + 1][i] = b, -b
    return arb_mat(rows)


def certify(
    loop: Loop, structure: Structure, V: arb_mat, above: arb_mat, bits: int, budget: Budget
) -> Witness | None:
    """Bound ‖(VT - MV)V⁻¹‖ in ball arithmetic, whose solve also proves that V is invertible."""
    V, above = V.mid(), above.mid()
    best = None
    for working in budget.precisions(bits, 4 * bits):
        if not budget.affords(balls.seconds(loop.n, working)):
            break
        with balls.precision(working):
            residual = V * triangular(structure, above) - arb_mat(loop.M) * V
            size = balls.norm(V.transpose().solve(residual.transpose(), nonstop=True))
            if balls.upper(size) < math.inf:
                best = Witness(structure, V, above, working, balls.upper(size))
                if size.rel_accuracy_bits() > 20 or size * 2 ** (bits - 12) < balls.real(
                    loop.scale[0]
                ):
                    break
    return best


@dataclass(frozen=True)
class NearbyGain:
    """The gain F + S·G of `Loop.gain_units`, and a witness for what its loop still lacks."""

    G: fmpq_mat
    change: Real  # at least ‖G‖
    rest: Witness


def certify_gain(loop: Loop, G: fmpq_mat, near: Witness, budget: Budget) -> NearbyGain | None:
    moved = loop.with_gain(loop.F + loop.gain_units * G)
    rest = certify(moved, near.structure, near.V, near.above, near.bits, budget)
    with balls.precision(64):
        return NearbyGain(G, balls.upper(balls.norm(arb_mat(G))), rest) if rest else None
