"""Certified simple poles without the characteristic polynomial, when they are where they should be.

Let V be float64 eigenvectors in real form, T the requested real block diagonal matrix, and
G = V⁻¹MV - T. A unitary change makes T the diagonal of the poles, and keeps g = ‖G‖_F. If the poles
are δ > 2g apart, the Bauer-Fike theorem and continuity put exactly one eigenvalue within g of each.
The Schur complement of its row and column then puts it within g²/(δ - 2g) of λ + Gᵢᵢ.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.scalars import conjugate
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness, triangular
from kmoracle.problem.spectrum import Structure

BITS = 112


@dataclass(frozen=True)
class Enclosure:
    roots: list[acb]  # one for each requested pole, in their order
    witness: Witness


def enclose(loop: Loop) -> Enclosure | None:
    """None unless the poles are distinct, and the balls come out tight against the errors."""
    structure: Structure = dict.fromkeys(loop.poles, (1,))
    if len(structure) < loop.n or loop.n < 2:
        return None
    upper = [pole for pole in loop.poles if pole.imag >= 0]
    proposal = _propose(loop, np.array([loop.approx_pole(pole) for pole in upper], dtype=complex))
    if proposal is None:
        return None
    V, P = map(balls.from_array, proposal)
    above = arb_mat(loop.n, loop.n)
    with balls.precision(BITS):
        R = arb_mat(loop.M) * V - V * triangular(structure, above)
        # With d = ‖PV - I‖ < 1, V⁻¹ = (PV)⁻¹P, and (PV)⁻¹ is within d/(1 - d) of I.
        d = balls.norm(P * V - balls.identity(loop.n))
        if not d < 1e-4:
            return None
        G = P * R
        g = balls.norm(G) / (1 - d)
        gap = _separation(loop)
        if not gap > 1e4 * g:
            return None
        blur = arb(0, (g * d + g * g / (gap - 2 * g)).upper())
        roots, k = {}, 0
        for pole in upper:
            if pole.imag:
                real, imag = (G[k, k] + G[k + 1, k + 1]) / 2, (G[k, k + 1] - G[k + 1, k]) / 2
                roots[pole] = balls.point(pole) + acb(real + blur, imag + blur)
                roots[conjugate(pole)] = roots[pole].conjugate()
            else:  # alone in a disc that is symmetric about the real axis, so it is real
                roots[pole] = balls.point(pole) + acb(G[k, k] + blur)
            k += 2 if pole.imag else 1
        # V⁻¹ = P + (I - PV)V⁻¹, and ‖V⁻¹‖ ≤ ‖P‖/(1 - d).
        size = balls.norm(R * P) + balls.norm(R) * d * balls.norm(P) / (1 - d)
        witness = Witness(structure, V, above, BITS, balls.upper(size))
    return Enclosure([roots[pole] for pole in loop.poles], witness)


def _propose(loop: Loop, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    try:
        values, vectors = np.linalg.eig(loop.approx)
        nearest = vectors[:, np.abs(values[:, None] - upper).argmin(axis=0)].T
        pairs = zip(nearest, (pole for pole in loop.poles if pole.imag >= 0), strict=True)
        V = np.array([part for x, z in pairs for part in (x.real, x.imag)[: 2 if z.imag else 1]]).T
        P = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        return None
    # Not worth the ball arithmetic unless the float eigenvalues are near the poles.
    close = np.abs(values[:, None] - upper).min(axis=0).max() < 1e-6
    return (V, P) if close and np.isfinite(P).all() else None


def _separation(loop: Loop) -> arb:
    """A lower bound on the distance between any two poles, from their places on a fine grid."""
    step = loop.unit / 2**56  # no pole is beyond four units, so the places fit in 64 bits
    x, y = (
        np.array([Fraction(getattr(pole, part)) // step for pole in loop.poles], dtype=np.int64)
        for part in ("real", "imag")
    )
    apart = np.maximum(np.abs(x[:, None] - x), np.abs(y[:, None] - y))
    return (int(apart[~np.eye(loop.n, dtype=bool)].min()) - 1) * balls.real(step)
