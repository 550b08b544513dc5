"""Certified eigenvalues without the characteristic polynomial, for a loop with good eigenvectors.

Let V be float64 eigenvectors in real form, T the real block diagonal matrix of float64 eigenvalues,
and G = V⁻¹MV - T. A unitary change makes T diagonal, and keeps g = ‖G‖_F. If a group of k entries
of T is δ > 2g from the others, the Bauer-Fike theorem and continuity put exactly k eigenvalues
within g of it. By the Schur complement they are eigenvalues of the group's own block of T + G,
changed by at most g²/(δ - 2g). So a lone one is that near its diagonal entry.

V⁻¹ is never formed. If d = ‖PV - I‖ < 1, then V⁻¹ = (PV)⁻¹P, and (PV)⁻¹ is within d/(1 - d) of I.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls, floats
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS, Scalar, is_float64, to_complex
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import FLOAT_BITS, Witness
from kmoracle.roots.enclosure import Root

BITS = FLOAT_BITS  # enough for an eigenvalue and its correction, of 53 bits each
_SMALL_DEFECT = 1e-4  # the largest d. Any below 1 is sound, but would blur the figures.
_NEAR = 300  # times g: closer eigenvalues share a ball. The argument needs more than 2.
_FAR = 1e300  # stands for the gap of a group that has no other beside it
_FAINT_INPUT = 1e-6  # the share of its terms below which a product may be a rounded zero
_MOST_EXPONENT = 200  # so that scaling an entry of V neither underflows nor overflows


@dataclass(frozen=True)
class Enclosure:
    """All is in the loop's unit but the roots. A pair's columns are adjacent, the upper first."""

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


def enclose_similar(loop: Loop, split: tuple[Array, FloatBall]) -> Enclosure | None:
    """The same from any matrix that is similar to M, held as in `Loop.split`.

    The roots are then the loop's, but V, P and R are that matrix's.
    """
    # Everything but the result is in these units of the states.
    units = _balancing(split[0] + split[1].mid)
    head = FloatBall.of(split[0]).scaled(-units, units)
    tail = split[1].scaled(-units, units)
    M = head.mid
    rest = FloatBall(tail.mid, tail.rad + head.rad)
    proposal = approx_eigenvectors(M + rest.mid)
    if proposal is None:
        return None
    values, V, P = proposal
    if not _are_paired(values):
        return None
    R = floats.residual(M, V.mid, block_diagonal(values, values.imag > 0)) + rest @ V
    G = P @ R
    with balls.precision(BITS):
        d = (P @ V).distance_to_identity()
        if not d < _SMALL_DEFECT:
            return None
        g = G.norm() / (1 - d)
        if not g.is_finite():
            return None
        roots = _roots(values, G, g, d, balls.real(loop.unit))
        if roots is None:
            return None
        excess = d / (1 - d)
    same = np.zeros_like(units)
    V = V.scaled(units, same)
    P = P.scaled(same, -units)
    R = R.scaled(units, same)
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


def _roots(values: Array, G: FloatBall, g: arb, d: arb, unit: arb) -> list[Root] | None:
    """A ball around each eigenvalue; None if nearness does not sort them into groups.

    The G at hand is PR, which is within gd of the header's.
    """
    gaps = np.abs(values[:, None] - values)
    near = gaps <= _NEAR * balls.float_bounds(g).upper + 1e-300
    apart = np.where(near, _FAR, gaps).min(axis=1) * (1 - 8 * EPS)  # the gaps were rounded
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
            shift = _lone_shift(G, k, value, blur)
        else:
            width = float(gaps[k, group].max() * (1 + 8 * EPS))
            blur += _group_norm(G, values, group) + width
            shift = acb(balls.plus_or_minus(blur), balls.plus_or_minus(blur))
        roots.append(Root((value + shift) * unit, blurred=not is_alone))
    return roots


def _lone_shift(G: FloatBall, k: int, value: complex, blur: arb) -> acb:
    """The diagonal entry of G in the coordinates that make T diagonal, give or take the blur."""
    doubt = balls.plus_or_minus(blur)
    if not value.imag:  # alone in a disc that is symmetric about the real axis, so it is real
        return acb(G.entry(k, k) + doubt)
    real = (G.entry(k, k) + G.entry(k + 1, k + 1)) / 2
    imag = (G.entry(k, k + 1) - G.entry(k + 1, k)) / 2
    return acb(real + doubt, imag + doubt)


def _group_norm(G: FloatBall, values: Array, group: Array) -> arb:
    """At least the norm of a group's block, which lies within its columns and its mirror's."""
    mirror = group + np.sign(values[group].imag).astype(int)
    own = np.union1d(group, mirror)
    return G[np.ix_(own, own)].norm()


@dataclass(frozen=True)
class Match:
    """The same eigenvectors with the requested poles in T, which makes VTV⁻¹ a witness."""

    enclosure: Enclosure
    columns: dict[Scalar, list[int]]  # of V, for each pole on or above the real axis
    R: FloatBall  # MV - VT

    @cached_property
    def witness(self) -> Witness:
        """‖VTV⁻¹ - M‖ = ‖RV⁻¹‖, and V⁻¹ is within excess·‖P‖ of P."""
        found = self.enclosure
        loop = found.loop
        with balls.precision(BITS):
            inverse_error = self.R.norm() * found.P.norm() * found.excess
            size = (self.R @ found.P).norm() + inverse_error
            bound = balls.upper(size * balls.real(loop.unit))
        order = []
        for pole, own in self.columns.items():
            for k in own:
                order += _span(pole, k)
        structure = {pole: (1,) * count for pole, count in Counter(loop.poles).items()}
        return Witness(structure, found.V.mid[:, order], arb_mat(loop.n, loop.n), BITS, bound)

    def chains(self) -> Chains:
        """A pair's columns are v ± jw, so each counts twice in ‖X‖² and half in ‖X⁻¹‖²."""
        found = self.enclosure
        loop = found.loop
        poles = list(Counter(loop.poles).elements())
        paired = found.values.imag != 0
        with balls.precision(BITS):
            unit = balls.real(loop.unit)
            size = _weighted_norm(found.V.transposed(), paired, 2)
            residual = _weighted_norm(self.R.transposed(), paired, 2) / size * unit
            if not all(is_float64(x) for z in poles for x in (z.real, z.imag)):  # Λ is rounded
                residual += 8 * EPS * unit + balls.power_of_two(-1070)
            inverse_error = balls.plus_or_minus(found.P.norm() * found.excess)
            condition = size * (_weighted_norm(found.P, paired, 0.5) + inverse_error)
            return Chains(
                self._complex_eigenvectors(),
                np.diag([to_complex(z) for z in poles]),
                loop.relative(0, balls.upper(residual)).upper,
                balls.enclose(max(balls.lower(condition), loop.n), balls.upper(condition)),
            )

    def _complex_eigenvectors(self) -> Array:
        V = self.enclosure.V.mid
        columns = []
        for pole in dict.fromkeys(self.enclosure.loop.poles):
            if pole.imag > 0:
                columns += [V[:, k] + 1j * V[:, k + 1] for k in self.columns[pole]]
            elif pole.imag < 0:
                columns += [V[:, k] - 1j * V[:, k + 1] for k in self.columns[pole.conjugate()]]
            else:
                columns += [V[:, k] for k in self.columns[pole]]
        return np.array(columns, complex).T


def _span(pole: Scalar, k: int) -> list[int]:
    """The columns of V that belong to a real pole, or a pair, that starts at column k."""
    return [k, k + 1] if pole.imag else [k]


def _weighted_norm(X: FloatBall, paired: Array, weight: float) -> arb:
    """The Frobenius norm, with the squares of the paired rows weighted."""
    square = X[~paired].norm() ** 2 + weight * X[paired].norm() ** 2
    return square.nonnegative_part().sqrt()


def match(found: Enclosure, matched: Sequence[Root]) -> Match | None:
    """``matched`` holds the root of each pole. None unless real goes to real, and pair to pair."""
    loop = found.loop
    column_of = {id(root): k for k, root in enumerate(found.roots)}
    columns: dict[Scalar, list[int]] = {}
    shifts = np.zeros(loop.n, complex)  # each value less its pole
    radii = np.zeros(loop.n, complex)  # of both parts of each shift
    with balls.precision(BITS):
        unit = balls.real(loop.unit)
        for pole, root in zip(loop.poles, matched, strict=True):
            k = column_of[id(root)]
            value = found.values[k]
            if (value.imag > 0) != (pole.imag > 0) or (value.imag < 0) != (pole.imag < 0):
                return None
            if pole.imag < 0:
                continue
            columns.setdefault(pole, []).append(k)
            shift = complex(acb(value) - balls.point(pole) / unit)
            # Its rounding to float64, that of the pole to BITS, and underflow.
            radius = EPS * abs(shift) + 2.0**-100 * abs(value) + 1e-300
            shifts[_span(pole, k)] = shift
            radii[_span(pole, k)] = radius * (2 + 2j)
    starts_pair = found.values.imag > 0
    D = FloatBall(block_diagonal(shifts, starts_pair), np.abs(block_diagonal(radii, starts_pair)))
    return Match(found, columns, found.R + found.V @ D)
