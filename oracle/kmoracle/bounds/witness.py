"""Upper bounds on the backward error, from a nearby matrix that has the structure.

A witness is a real invertible V and a block upper triangular T. Each diagonal block of T is one
*step*: λI for a real pole, or copies of [[a, b], [-b, a]] for the pair a ± jb. If the widths of a
pole's steps are the Weyr characteristic of its blocks, then every (T - λI)^k has at least the
nullity that those blocks give. By the Gerstenhaber-Hesselink theorem such a T is a limit of
matrices with exactly those blocks. So ‖VTV⁻¹ - M‖ bounds the backward error, however V and the
upper part of T were found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.problem.spectrum import Structure, weyr

_NOISE_BITS = 12  # that forming a residual may lose

Steps: TypeAlias = Sequence[tuple[Scalar, int]]  # (pole on or above the real axis, width)


def steps_of(structure: Structure) -> list[tuple[Scalar, int]]:
    """The steps of T, from the top left."""
    steps = []
    for pole, blocks in structure.items():
        if pole.imag >= 0:
            steps += [(pole, width) for width in weyr(blocks)]
    return steps


def spans(steps: Steps) -> Iterator[tuple[Scalar, range]]:
    """The pole and the columns of each step."""
    start = 0
    for pole, width in steps:
        columns = 2 * width if pole.imag else width
        yield pole, range(start, start + columns)
        start += columns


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
        a = balls.real(pole.real)
        b = balls.real(pole.imag)
        for i in span:
            rows[i][: span.stop] = [0] * span.stop
            rows[i][i] = a
        if pole.imag:
            for i in span[::2]:
                rows[i][i + 1] = b
                rows[i + 1][i] = -b
    return arb_mat(rows)


def certify(
    loop: Loop, structure: Structure, V: arb_mat, above: arb_mat, bits: int, budget: Budget
) -> Witness | None:
    """Bound ‖(VT - MV)V⁻¹‖ in ball arithmetic, whose solve also proves that V is invertible."""
    V = V.mid()
    above = above.mid()
    best = None
    for working in budget.precisions(bits, 4 * bits):
        if not budget.affords(costs.ball_inverse(loop.n, working)):
            break
        with balls.precision(working):
            residual = V * triangular(structure, above) - arb_mat(loop.M) * V
            size = balls.norm(V.transpose().solve(residual.transpose(), nonstop=True))
            if not size.is_finite():
                continue
            best = Witness(structure, V, above, working, balls.upper(size))
            # A size near the last of the proposal's own bits is noise, and not worth sharpening.
            is_noise = size * 2 ** (bits - _NOISE_BITS) < balls.real(loop.scale[0])
            if is_noise or balls.is_very_sharp(size):
                break
    return best


@dataclass(frozen=True)
class NearbyGain:
    """The gain F + S·G of `Loop.gain_units`, and a witness for what its loop still lacks."""

    G: fmpq_mat
    change: Real  # at least ‖G‖
    rest: Witness


def certify_gain(loop: Loop, G: fmpq_mat, near: Witness, budget: Budget) -> NearbyGain | None:
    """Bound what the loop lacks after the change G of the gain, with the basis of ``near``."""
    moved = loop.with_gain(loop.F + loop.gain_units * G)
    rest = certify(moved, near.structure, near.V, near.above, near.bits, budget)
    if rest is None:
        return None
    with balls.precision(64):
        return NearbyGain(G, balls.upper(balls.norm(arb_mat(G))), rest)
