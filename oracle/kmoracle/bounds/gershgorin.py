"""Certified eigenvalues without the characteristic polynomial, for a loop with good eigenvectors.

The idea is Gershgorin's: a nearly diagonal matrix has its eigenvalues in small discs about its
diagonal entries. Here the radii come from norms, and not from his sums along rows.

Let V be float64 eigenvectors in real form, T the real block diagonal matrix of float64 eigenvalues,
and G = V⁻¹MV - T. A unitary change makes T diagonal, and keeps g = ‖G‖_F. If a group of k entries
of T is δ > 2g from the others, the Bauer-Fike theorem and continuity put exactly k eigenvalues
within g of it. By the Schur complement they are eigenvalues of the group's own block of T + G,
changed by at most g²/(δ - 2g). So a lone one is that near its diagonal entry.

V⁻¹ is never formed. Let P be a float64 inverse of V, with d = ‖PV - I‖ < 1, and let R = MV - VT.
Then V⁻¹ = (PV)⁻¹P, and (PV)⁻¹ is within d/(1 - d) of I. So g ≤ ‖PR‖/(1 - d), and G is within gd
of PR.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb, arb

from kmoracle.arithmetic import balls, floats
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS
from kmoracle.bounds.loop import Loop, Split
from kmoracle.bounds.witness import FLOAT_BITS
from kmoracle.roots.enclosure import Root

BITS = FLOAT_BITS  # enough for an eigenvalue and its correction, of 53 bits each
_SMALL_DEFECT = 1e-4  # the largest d. Any below 1 is sound, but would blur the figures.
_NEAR = 300  # times g: closer eigenvalues share a ball. The argument needs more than 2.
_FAR = 1e300  # stands for the gap of a group that has no other beside it
_FAINT_INPUT = 1e-6  # the share of its terms below which a product may be a rounded zero
_MOST_EXPONENT = 200  # so that scaling an entry of V neither underflows nor overflows


@dataclass(frozen=True)
class Enclosure:
    """All but the roots are for M/`Loop.unit`. A pair's columns are adjacent, the upper first."""

    loop: Loop
    roots: list[Root]
    values: Array
    V: FloatBall
    P: FloatBall
    R: FloatBall  # MV - VT
    excess: arb  # d/(1 - d)

    def seems_reachable(self, B: Array) -> bool:
        """An estimate: whether the inputs act on every left eigenvector, and none is repeated."""
        if any(root.blurred for root in self.roots):
            return False
        action = np.abs(self.P.mid @ B).max(axis=1)
        terms = (np.abs(self.P.mid) @ np.abs(B)).max(axis=1)
        return bool((action / terms > _FAINT_INPUT).all())


def enclose(loop: Loop) -> Enclosure | None:
    """None unless the balls come out small against the gaps between them."""
    return enclose_similar(loop, loop.split)


def enclose_similar(loop: Loop, split: Split) -> Enclosure | None:
    """The same from any matrix that is similar to M, in the loop's unit.

    The roots are then the loop's, but V, P and R are that matrix's.
    """
    head, tail = split
    # Until the end, state i is scaled by 2^scaling[i], which balances the matrix.
    scaling = _balancing(head + tail.mid)
    scaled = FloatBall.of(head).scaled(-scaling, scaling)
    tail = tail.scaled(-scaling, scaling)
    M = scaled.mid
    rest = FloatBall(tail.mid, tail.rad + scaled.rad)
    proposal = approx_eigenvectors(M + rest.mid)
    if proposal is None:
        return None
    values, V, P = proposal
    if not _are_paired(values):
        return None
    R = floats.residual(M, V.mid, block_diagonal(values, values.imag > 0)) + rest @ V
    PR = P @ R
    with balls.precision(BITS):
        d = (P @ V).distance_to_identity()
        if not d < _SMALL_DEFECT:
            return None
        g = PR.norm() / (1 - d)
        if not g.is_finite():
            return None
        roots = _roots(values, PR, g, d, balls.real(loop.unit))
        if roots is None:
            return None
        excess = d / (1 - d)
    unscaled = np.zeros_like(scaling)
    V = V.scaled(scaling, unscaled)
    P = P.scaled(unscaled, -scaling)
    R = R.scaled(scaling, unscaled)
    return Enclosure(loop, roots, values, V, P, R, excess)


def _balancing(M: Array) -> Array:
    """Exponents that even out rows and columns. They are small, so that scaling V is exact.

    Any would be sound. SciPy's `matrix_balance` stops further from the balance, which leaves the
    balls of real plants up to a hundred times wider, and importing it slows every command.
    """
    floor = np.abs(np.diag(M)).max() / 8 + 1e-100  # couplings below this are not worth evening
    sizes = np.abs(M) + floor * np.eye(len(M))
    d = np.ones(len(M))
    for _ in range(100):
        rows = sizes @ d / d
        columns = sizes.T @ (1 / d) * d
        step = (rows / columns) ** 0.35  # below the 0.5 of one state alone, since all move at once
        if not np.abs(np.log2(step)).max() > 0.05:
            break
        d *= step
    return np.nan_to_num(np.log2(d)).round().clip(-_MOST_EXPONENT, _MOST_EXPONENT).astype(int)


def approx_eigenvectors(M: Array) -> tuple[Array, FloatBall, FloatBall] | None:
    """The eigenvalues, V and P. A pair's columns hold the parts of its upper eigenvector."""
    try:
        values, vectors = np.linalg.eig(M)
        columns = np.where(values.imag < 0, -vectors.imag, vectors.real)
        V = np.where(np.abs(columns) > floats.LEAST_ENTRY, columns, 0.0)
        P = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        return None
    return values.astype(complex), FloatBall.of(V), FloatBall.of(P)


def _are_paired(values: Array) -> bool:
    """Whether each value above the real axis is followed by its conjugate, as LAPACK promises."""
    upper = np.flatnonzero(values[:-1].imag > 0)
    if 2 * len(upper) != np.count_nonzero(values.imag):
        return False
    return bool((values[upper] == values[upper + 1].conj()).all())


def block_diagonal(values: Array, starts_pair: Array) -> Array:
    """The real form of diag(values), with [[a, b], [-b, a]] for the pair a ± jb."""
    T = np.diag(values.real)
    first = np.flatnonzero(starts_pair)
    T[first, first + 1] = values[first].imag
    T[first + 1, first] = -values[first].imag
    return T


def _roots(values: Array, PR: FloatBall, g: arb, d: arb, unit: arb) -> list[Root] | None:
    """A ball around each eigenvalue; None if nearness does not sort them into groups."""
    gaps = np.abs(values[:, None] - values)
    near = gaps <= _NEAR * balls.float_bounds(g).upper + 1e-300
    # A gap took a subtraction and a modulus, which round by under 2·eps. So 8·eps is ample.
    apart = np.where(near, _FAR, gaps).min(axis=1) * (1 - 8 * EPS)
    roots: list[Root] = []
    for k, value in enumerate(values.tolist()):
        group = np.flatnonzero(near[k])
        is_alone = len(group) == 1
        if is_alone and value.imag < 0:
            roots.append(Root(roots[-1].ball.conjugate()))
            continue
        if not is_alone and (near[group] != near[k]).any():
            return None
        delta = float(apart[group].min())
        inverse_error = g * d
        coupling = g * g / (delta - 2 * g)
        blur = inverse_error + coupling
        if is_alone:
            shift = _lone_shift(PR, k, value, blur)
        else:
            width = float(gaps[k, group].max() * (1 + 8 * EPS))
            blur += _group_norm(PR, values, group) + width
            shift = acb(balls.plus_or_minus(blur), balls.plus_or_minus(blur))
        roots.append(Root((value + shift) * unit, blurred=not is_alone))
    return roots


def _lone_shift(PR: FloatBall, k: int, value: complex, blur: arb) -> acb:
    """The diagonal entry of PR in the coordinates that make T diagonal, give or take the blur."""
    doubt = balls.plus_or_minus(blur)
    if not value.imag:  # alone in a disc that is symmetric about the real axis, so it is real
        return acb(PR.entry(k, k) + doubt)
    real = (PR.entry(k, k) + PR.entry(k + 1, k + 1)) / 2
    imag = (PR.entry(k, k + 1) - PR.entry(k + 1, k)) / 2
    return acb(real + doubt, imag + doubt)


def _group_norm(PR: FloatBall, values: Array, group: Array) -> arb:
    """At least the norm of a group's block, which lies within its columns and its mirror's."""
    mirror = group + np.sign(values[group].imag).astype(int)
    own = np.union1d(group, mirror)
    return PR[np.ix_(own, own)].norm()
