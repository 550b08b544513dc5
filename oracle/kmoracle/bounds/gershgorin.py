"""Certified eigenvalues without the characteristic polynomial, for a loop with good eigenvectors.

Let V be float64 eigenvectors in real form, T the real block diagonal matrix of float64 eigenvalues,
and G = V⁻¹MV - T. A unitary change makes T diagonal, and keeps g = ‖G‖_F. If a group of k entries
of T is δ > 2g from the others, the Bauer-Fike theorem and continuity put exactly k eigenvalues
within g of it. By the Schur complement they are eigenvalues of the group's own block of T + G,
changed by at most g²/(δ - 2g). So a lone one is that near its diagonal entry.

V⁻¹ is never formed. If d = ‖PV - I‖ < 1, then V⁻¹ = (PV)⁻¹P, and (PV)⁻¹ is within d/(1 - d) of I.
"""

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
from kmoracle.bounds.roots import Root
from kmoracle.bounds.witness import Witness

BITS = 112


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
        seen = np.abs(self.P.mid @ B).max(axis=1) / (np.abs(self.P.mid) @ np.abs(B)).max(axis=1)
        return bool((seen > 1e-6).all()) and not any(root.blurred for root in self.roots)


def _block_diagonal(values: Array, paired: Array) -> Array:
    T, (first,) = np.diag(values.real), np.nonzero(paired)
    T[first, first + 1], T[first + 1, first] = values[first].imag, -values[first].imag
    return T


def _balancing(M: Array) -> Array:
    """Exponents that even out rows and columns. They are small, so that scaling V is exact."""
    sizes = np.abs(M) + np.diag(np.full(len(M), np.abs(np.diag(M)).max() / 8 + 1e-100))
    d = np.ones(len(M))
    for _ in range(100):
        step = (sizes @ d / d / (sizes.T @ (1 / d) * d)) ** 0.35
        if not np.abs(np.log2(step)).max() > 0.05:
            break
        d *= step
    return np.nan_to_num(np.log2(d)).round().clip(-200, 200).astype(int)


def enclose(loop: Loop) -> Enclosure | None:
    """None unless the balls come out small against the gaps between them."""
    units = _balancing(loop.approx)  # everything but the result is in these units of the states
    head, tail = (
        ball.scaled(-units, units) for ball in (FloatBall.of(loop.split[0]), loop.split[1])
    )
    M, rest = head.mid, FloatBall(tail.mid, tail.rad + head.rad)
    try:
        values, vectors = np.linalg.eig(M + rest.mid)
        columns = np.where(values.imag < 0, -vectors.imag, vectors.real)
        V = FloatBall.of(np.where(np.abs(columns) > 1e-150, columns, 0.0))
        P = FloatBall.of(np.linalg.inv(V.mid))
    except np.linalg.LinAlgError:
        return None
    values = values.astype(complex)
    (upper,) = np.nonzero(values.imag > 0)
    if (
        2 * len(upper) != np.count_nonzero(values.imag)
        or (values[:-1][upper] != values[upper + 1].conj()).any()
    ):
        return None
    T = _block_diagonal(values, values.imag > 0)
    size = 2.0 ** np.frexp(np.abs(M).max())[1].clip(-300, 0)  # slices need terms of one size
    first, second, third = floats.fine_product(
        np.hstack([M, V.mid * size]), np.vstack([V.mid, -T / size])
    )
    R = FloatBall.of(first) + FloatBall.of(second) + third + rest @ V
    G = P @ R
    with balls.precision(BITS):
        d = (P @ V + FloatBall.of(-np.eye(loop.n))).norm()
        if not d < 1e-4 or not (g := G.norm() / (1 - d)).is_finite():
            return None
        roots = _roots(values, G, g, d, balls.real(loop.unit))
        same = np.zeros_like(units)
        V, P, R = V.scaled(units, same), P.scaled(same, -units), R.scaled(units, same)
        return Enclosure(loop, roots, values, V, P, R, d / (1 - d)) if roots else None


def _roots(values: Array, G: FloatBall, g: arb, d: arb, unit: arb) -> list[Root] | None:
    gaps = np.abs(values[:, None] - values)
    near = gaps <= 300 * balls.float_bounds(g).upper + 1e-300
    apart = np.where(near, 1e300, gaps).min(axis=1) * (1 - 8 * EPS)
    roots: list[Root] = []
    for k, value in enumerate(values.tolist()):
        (group,) = np.nonzero(near[k])
        if len(group) > 1 and (near[group] != near[k]).any():
            return None
        blur = g * d + g * g / (float(apart[group].min()) - 2 * g)
        if len(group) > 1:  # its block of G lies within the columns of the group and its mirror
            own = np.union1d(group, group + np.sign(values[group].imag).astype(int))
            blur += G[np.ix_(own, own)].norm() + float(gaps[k, group].max() * (1 + 8 * EPS))
            shift = acb(arb(0, blur.upper()), arb(0, blur.upper()))
        elif value.imag < 0:
            roots.append(Root(roots[-1].ball.conjugate()))
            continue
        elif value.imag:
            real, imag = (
                G.entry(k, k) + G.entry(k + 1, k + 1),
                G.entry(k, k + 1) - G.entry(k + 1, k),
            )
            shift = acb(real / 2 + arb(0, blur.upper()), imag / 2 + arb(0, blur.upper()))
        else:  # alone in a disc that is symmetric about the real axis, so it is real
            shift = acb(G.entry(k, k) + arb(0, blur.upper()))
        roots.append(Root((value + shift) * unit, blurred=len(group) > 1))
    return roots


@dataclass(frozen=True)
class Match:
    """The same eigenvectors with the requested poles in T, which makes VTV⁻¹ a witness."""

    enclosure: Enclosure
    columns: dict[Scalar, list[int]]  # of V, for each pole on or above the real axis
    R: FloatBall  # MV - VT

    @cached_property
    def witness(self) -> Witness:
        found, loop = self.enclosure, self.enclosure.loop
        order = [
            k + j for z, own in self.columns.items() for k in own for j in range(1 + bool(z.imag))
        ]
        with balls.precision(BITS):  # V⁻¹ = P + (I - PV)V⁻¹
            size = (self.R @ found.P).norm() + self.R.norm() * found.P.norm() * found.excess
            bound = balls.upper(size * balls.real(loop.unit))
        structure = {z: (1,) * loop.poles.count(z) for z in dict.fromkeys(loop.poles)}
        return Witness(
            structure, balls.from_array(found.V.mid[:, order]), arb_mat(loop.n, loop.n), BITS, bound
        )

    def chains(self) -> Chains:
        """A pair's columns are v ± jw, so each counts twice in ‖X‖² and half in ‖X⁻¹‖²."""
        found, loop = self.enclosure, self.enclosure.loop
        V, paired, columns = found.V.mid, found.values.imag != 0, []
        poles = [z for z in dict.fromkeys(loop.poles) for _ in range(loop.poles.count(z))]
        for z in dict.fromkeys(loop.poles):
            for k in self.columns[z.conjugate() if z.imag < 0 else z]:
                columns.append(
                    V[:, k] + (1j if z.imag > 0 else -1j) * V[:, k + 1] if z.imag else V[:, k]
                )

        def norm(X: FloatBall, weight: float) -> arb:
            return (
                (X[~paired].norm() ** 2 + weight * X[paired].norm() ** 2).nonnegative_part().sqrt()
            )

        with balls.precision(BITS):
            size, residual = (norm(FloatBall(X.mid.T, X.rad.T), 2) for X in (found.V, self.R))
            residual = residual / size * balls.real(loop.unit)
            if not all(is_float64(x) for z in poles for x in (z.real, z.imag)):  # Λ is rounded
                residual += 8 * EPS * balls.real(loop.unit) + arb((1, -1070))
            condition = size * (
                norm(found.P, 0.5) + arb(0, (found.P.norm() * found.excess).upper())
            )
            return Chains(
                np.array(columns, complex).T,
                np.diag([to_complex(z) for z in poles]),
                loop.relative(0, balls.upper(residual)).upper,
                balls.enclose(max(balls.lower(condition), loop.n), balls.upper(condition)),
            )


def match(found: Enclosure, matched: Sequence[Root]) -> Match | None:
    """``matched`` holds the root of each pole. None unless real goes to real, and pair to pair."""
    loop, index = found.loop, {id(root): k for k, root in enumerate(found.roots)}
    columns: dict[Scalar, list[int]] = {}
    shifts, radii = np.zeros(loop.n, complex), np.zeros(loop.n, complex)
    with balls.precision(BITS):
        for pole, root in zip(loop.poles, matched, strict=True):
            value = found.values[k := index[id(root)]]
            if np.sign(value.imag) != (pole.imag > 0) - (pole.imag < 0):
                return None
            if pole.imag >= 0:
                columns.setdefault(pole, []).append(k)
                shift = complex(acb(value) - balls.point(pole) / balls.real(loop.unit))
                shifts[k : k + 1 + bool(pole.imag)] = shift
                radii[k : k + 1 + bool(pole.imag)] = (
                    EPS * abs(shift) + 2.0**-100 * abs(value) + 1e-300
                ) * (2 + 2j)
    D = FloatBall(*(_block_diagonal(x, found.values.imag > 0) for x in (shifts, radii)))
    return Match(found, columns, found.R + found.V @ FloatBall(D.mid, np.abs(D.rad)))
