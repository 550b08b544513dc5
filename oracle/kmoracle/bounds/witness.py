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
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, costs, floats
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS, Real, Scalar
from kmoracle.bounds.loop import Loop
from kmoracle.problem.spectrum import Structure, weyr

FLOAT_BITS = 112  # for a float64 basis, whose products then round nothing that matters
_SMALL_DEFECT = 1e-8  # of a float64 inverse. Any below 1 is sound, but balls are then sharper.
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
    basis: arb_mat | Array  # V, exactly
    above: arb_mat  # exact: the part of T above its diagonal blocks
    bits: int
    size: Real  # at least ‖VTV⁻¹ - M‖

    @cached_property
    def V(self) -> arb_mat:
        """A float64 basis becomes balls on first use, since a plain verdict never asks."""
        if isinstance(self.basis, np.ndarray):
            return balls.from_array(self.basis)
        return self.basis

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
            is_noise = size * 2 ** (bits - _NOISE_BITS) < balls.real(loop.scale.low)
            if is_noise or balls.is_very_sharp(size):
                break
    return best


def certify_floats(loop: Loop, structure: Structure, V: Array, above: Array) -> Witness | None:
    """As `certify`, ten times faster for a large loop. None unless V is well conditioned.

    ``above`` is in the loop's unit. If d = ‖PV - I‖ < 1, then V⁻¹ is within ‖P‖d/(1 - d) of P.
    """
    V = np.where(np.abs(V) > floats.LEAST_ENTRY, V, 0.0)
    try:
        P = FloatBall.of(np.linalg.inv(V))
    except np.linalg.LinAlgError:
        return None
    T = _float_triangular(loop, structure, above)
    head, tail = loop.split
    basis = FloatBall.of(V)
    rounded_poles = basis @ FloatBall(np.zeros(V.shape), T.rad)
    R = floats.residual(head, V, T.mid) + tail @ basis + rounded_poles
    with balls.precision(FLOAT_BITS):
        d = (P @ basis).distance_to_identity()
        if not d < _SMALL_DEFECT:
            return None
        inverse_error = R.norm() * P.norm() * d / (1 - d)
        unit = balls.real(loop.unit)
        size = ((R @ P).norm() + inverse_error) * unit
        if not size.is_finite():
            return None
        exact_above = balls.from_array(above) * unit
        return Witness(structure, V, exact_above, FLOAT_BITS, balls.upper(size))


def _float_triangular(loop: Loop, structure: Structure, above: Array) -> FloatBall:
    """`triangular` in the loop's unit. The radii allow for the rounding of the poles."""
    upper = above.copy()
    steps = np.zeros(above.shape)
    for pole, span in spans(steps_of(structure)):
        z = complex(loop.approx_pole(pole))
        upper[span, : span.stop] = 0
        steps[span, span] = z.real
        if pole.imag:
            steps[span[::2], span[1::2]] = z.imag
            steps[span[1::2], span[::2]] = -z.imag
    return FloatBall(upper + steps, EPS * np.abs(steps) + floats.TINY)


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
