"""The eigenvalues of a large loop beyond what float64 can enclose, without its exact polynomial.

Two things can be lacking.

- *Good eigenvectors.* Those of a defective or very sensitive loop are nearly dependent, and a
  rounding error moves its eigenvalues as far as they are apart. But for any invertible V, V⁻¹MV has
  the same eigenvalues. If V holds the float64 eigenvectors and the product is formed in balls, the
  large couplings are gone from it, and `gershgorin` can enclose what is left.
- *Digits.* Newton's method corrects V and the real block diagonal T, by about 40 bits a step. T is
  normal, so by the Bauer-Fike theorem the eigenvalues are within g = ‖V⁻¹‖‖MV - VT‖ of its own. If
  those discs are disjoint, each holds one, which is real if the centre is.
"""

import math

import numpy as np
from flint import acb, arb_mat

from kmoracle.arithmetic import balls, costs, rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import TINY, Array, FloatBall
from kmoracle.arithmetic.long_arrays import DIGIT_BITS, LongArray
from kmoracle.arithmetic.scalars import EPS
from kmoracle.bounds import gershgorin
from kmoracle.bounds.gershgorin import Enclosure
from kmoracle.bounds.loop import Loop, Split
from kmoracle.roots.enclosure import Root

_BASIS_BITS = 128  # V⁻¹MV loses the 53 bits of V's condition, and keeps more than float64 has
_GUARD_BITS = 192  # beyond those wanted, for the condition of V and for small eigenvalues
_CORRECTION_DIGITS = 3  # of 20 bits, which hold the 40 or so that one step gets right
_LEAST_PROGRESS = 2.0**-10  # of the residual in one step, or else Newton's method has stalled


def is_worthwhile(loop: Loop) -> bool:
    """Whether `sensitive_roots` should be quicker than the exact polynomial."""
    if loop.n <= costs.LARGE_LOOP:
        return False
    return costs.change_of_basis(loop.n, _BASIS_BITS) < loop.charpoly_price


def sensitive_roots(loop: Loop, budget: Budget) -> list[Root] | None:
    """A ball around each eigenvalue of a loop that `gershgorin.enclose` gave up on, or None."""
    if budget.max_bits < _BASIS_BITS:
        return None
    if not budget.affords(costs.change_of_basis(loop.n, _BASIS_BITS)):
        return None
    proposal = gershgorin.approx_eigenvectors(loop.approx)
    if proposal is None:
        return None
    V = balls.from_array(proposal[1].mid)
    with balls.precision(_BASIS_BITS):
        M = loop.in_balls() / balls.real(loop.unit)
        similar = V.solve(M * V, nonstop=True)  # which also proves V invertible
        head = balls.approx_array(similar)
        tail = _float_ball(similar - balls.from_array(head))
    if not np.isfinite(tail.rad).all():
        return None
    found = gershgorin.enclose_similar(loop, Split(head, tail))
    return None if found is None else found.roots


def _float_ball(M: arb_mat) -> FloatBall:
    """Each radius allows for its own rounding, for that of the midpoint, and for underflow."""
    mid = balls.approx_array(M)
    radii = np.array([float(x.rad()) for x in M.entries()]).reshape(mid.shape)
    return FloatBall(mid, 2 * radii + 2 * EPS * np.abs(mid) + TINY)


def precise_roots(found: Enclosure, bits: int, budget: Budget) -> list[Root] | None:
    """The roots of a loop's own enclosure, each to this many bits of itself.

    None if one is repeated or zero, or if the corrections stall. Raises OutOfTime.
    """
    if any(root.blurred or root.ball.contains(0) for root in found.roots):
        return None
    goal = math.ldexp(np.abs(found.values).min(), -bits - 1)
    budget.require(costs.eigenvector_correction(found.loop.n), "refining the eigenvalues")
    pairs = _Eigenpairs(found, bits + _GUARD_BITS)
    before = math.inf
    while True:
        R = pairs.R.approx()
        size = np.linalg.norm(found.P.mid) * np.abs(R).sum()  # roughly g, or more
        if size <= goal:
            with balls.precision(bits + _GUARD_BITS):
                return pairs.roots(goal)
        if not size < _LEAST_PROGRESS * before:
            return None
        before = size
        budget.require(costs.eigenvector_correction(found.loop.n), "refining the eigenvalues")
        vectors, values = _correction(found, R)
        if not (np.isfinite(vectors).all() and np.isfinite(values).all()):
            return None
        pairs.add(vectors, values)


def _correction(found: Enclosure, R: Array) -> tuple[Array, Array]:
    """Newton's step for V and the eigenvalues, with the first V in the Jacobian. It is no proof."""
    upper = np.flatnonzero(found.values.imag > 0)
    G = found.P.mid @ R
    gaps = found.values - found.values[:, None]
    np.fill_diagonal(gaps, np.inf)
    if len(upper) == 0:
        return found.V.mid @ (G / gaps.real), np.diag(G)
    S = np.eye(len(R), dtype=complex)  # VS holds the complex eigenvectors
    S[upper, upper + 1] = 1
    S[upper + 1, upper] = 1j
    S[upper + 1, upper + 1] = -1j
    inverse = S.conj().T / np.where(found.values.imag, 2, 1)[:, None]
    G = inverse @ G @ S
    return found.V.mid @ (S @ (G / gaps) @ inverse).real, np.diag(G)


class _Eigenpairs:
    """V, T and R = MV - VT, all exact, for an M that is cut to about these bits.

    T has the eigenvalues real + j·imag, and each column of a pair has the other as its partner.
    """

    def __init__(self, found: Enclosure, bits: int) -> None:
        loop = found.loop
        self._found = found
        self._upper = np.flatnonzero(found.values.imag > 0)
        self._partner = np.arange(loop.n) + np.sign(found.values.imag).astype(int)
        self._places = math.ceil(bits / DIGIT_BITS)
        self._M = LongArray.below(loop.M / rational.to_fmpq(loop.unit), self._places)
        # A correction must keep its digits in the smallest row too, whatever the units.
        _, orders = np.frexp(np.abs(found.V.mid).max(axis=1))
        self._digits = _CORRECTION_DIGITS + int(np.ptp(orders)) // DIGIT_BITS
        self.V = LongArray((loop.n, loop.n), {})
        self.R = LongArray((loop.n, loop.n), {})
        self.real = LongArray((loop.n,), {})
        self.imag = LongArray((loop.n,), {})
        self.add(found.V.mid, found.values)

    def add(self, vectors: Array, values: Array) -> None:
        """Add about these to V and to the eigenvalues. R gains M·ΔV - ΔV·T - (V + ΔV)·ΔT."""
        change = LongArray.near(vectors, self._digits)
        real, imag = self._paired(values)
        self.V += change
        lost = [self._times(change, self.real, self.imag), self._times(self.V, real, imag)]
        self.R = self.R.changed([self._M @ change], lost)
        self.real += real
        self.imag += imag

    def _paired(self, values: Array) -> tuple[LongArray, LongArray]:
        """The two parts, made such that a real eigenvalue stays real, and a pair stays a pair."""
        upper = self._upper
        real = values.real.copy()
        real[upper + 1] = real[upper]
        imag = np.zeros(len(values))
        imag[upper] = values.imag[upper]
        imag[upper + 1] = -imag[upper]
        return LongArray.near(real, _CORRECTION_DIGITS), LongArray.near(imag, _CORRECTION_DIGITS)

    def _times(self, X: LongArray, real: LongArray, imag: LongArray) -> LongArray:
        """X times the real block diagonal matrix with these eigenvalues."""
        if len(self._upper) == 0:
            return X * real
        return X * real - X.permuted(self._partner) * imag

    def roots(self, goal: float) -> list[Root] | None:
        """The discs of the header, if they are disjoint and no wider than the goal."""
        loop = self._found.loop
        P = self._found.P
        V = self.V.float_ball()
        d = (P @ V).distance_to_identity()
        if not d < 1:
            return None
        cut = loop.n * balls.power_of_two(-DIGIT_BITS * self._places)  # at least ‖M - cut M‖
        residual = self.R.float_ball().norm() + cut * V.norm()
        g = P.norm() / (1 - d) * residual
        centres = [acb(self.real.entry(k), self.imag.entry(k)) for k in range(loop.n)]
        if not (g <= goal and _least_gap(centres) > 2 * g):
            return None
        doubt = balls.plus_or_minus(g)
        roots = []
        for centre in centres:
            box = acb(doubt) if centre.imag.is_zero() else acb(doubt, doubt)
            roots.append(Root((centre + box) * balls.real(loop.unit)))
        return roots


def _least_gap(points: list[acb]) -> float:
    """At most the distance between any two of the balls."""
    values = np.array([complex(z) for z in points])
    blur = 4 * EPS * np.abs(values) + 2 * np.array([float(z.rad()) for z in points]) + TINY
    gaps = np.abs(values - values[:, None]) - blur - blur[:, None]
    np.fill_diagonal(gaps, np.inf)
    return float(gaps.min())
