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
from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import TINY, Array, FloatBall
from kmoracle.arithmetic.scalars import EPS
from kmoracle.bounds import gershgorin
from kmoracle.bounds.gershgorin import Enclosure
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root

_BASIS_BITS = 192  # V⁻¹MV loses twice the 53 bits of V's condition, and must keep 80
_MOST_BASES = 2  # changes of basis. Each absorbs a condition number of about 1e16.
_GUARD_BITS = 192  # beyond those wanted, for the condition of V and for small eigenvalues
_LEAST_PROGRESS = 2.0**-10  # of the residual in one step, or else Newton's method has stalled


def sensitive_roots(loop: Loop, budget: Budget) -> list[Root] | None:
    """A ball around each eigenvalue of a loop that `gershgorin.enclose` gave up on, or None."""
    seconds = costs.change_of_basis(loop.n, _BASIS_BITS)
    if budget.max_bits < _BASIS_BITS or not budget.affords(seconds):
        return None
    with balls.precision(_BASIS_BITS):
        M = arb_mat(loop.M) / balls.real(loop.unit)
    approx = loop.approx
    for _ in range(_MOST_BASES):
        proposal = gershgorin.approx_eigenvectors(approx)
        if proposal is None or not budget.affords(seconds):
            return None
        V = balls.from_array(proposal[1].mid)
        with balls.precision(_BASIS_BITS):
            M = V.solve(M * V, nonstop=True)  # which also proves V invertible
            approx = balls.approx_array(M)
            rest = _float_ball(M - balls.from_array(approx))
        if not np.isfinite(rest.rad).all():
            return None
        if found := gershgorin.enclose_similar(loop, (approx, rest)):
            return found.roots
    return None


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
    with balls.precision(bits + _GUARD_BITS):
        pairs = _Eigenpairs(found)
    before = math.inf
    while True:
        budget.require(costs.eigenvector_correction(found.loop.n), "refining the eigenvalues")
        with balls.precision(bits + _GUARD_BITS):
            R = pairs.residual()
            approx = R.astype(float)
            size = np.linalg.norm(found.P.mid) * np.abs(approx).sum()  # roughly g, or more
            if size <= goal:
                return pairs.roots(R, goal)
            if not size < _LEAST_PROGRESS * before:
                return None
            before = size
            pairs.correct(approx)


class _Eigenpairs:
    """V and T, as exact sums of float64 corrections. Every ball here holds its exact value.

    Arrays of balls, unlike FLINT's matrices, can be multiplied by a diagonal in n² steps.
    """

    def __init__(self, found: Enclosure) -> None:
        self._found = found
        self._starts = np.flatnonzero(found.values.imag > 0)  # of the pairs
        self._M = arb_mat(found.loop.M) / balls.real(found.loop.unit)
        n = found.loop.n
        self._V = np.zeros((n, n), object)
        self._MV = np.zeros((n, n), object)
        self._rough_V = FloatBall.of(np.zeros((n, n)))
        self._real = np.full(n, arb(0), object)  # the parts of the eigenvalues of T
        self._imag = np.full(n, arb(0), object)
        self._add(found.V.mid, found.values)

    def _add(self, vectors: Array, values: Array) -> None:
        exact = balls.from_array(vectors)
        self._V += _entries(exact)
        self._MV += _entries(self._M * exact)
        self._rough_V += FloatBall.of(vectors)
        # A real eigenvalue stays real, and a pair stays a pair.
        upper = self._starts
        real = values.real.copy()
        real[upper + 1] = real[upper]
        self._real += real
        self._imag[upper] += values[upper].imag
        self._imag[upper + 1] -= values[upper].imag

    def residual(self) -> Array:
        """MV - VT."""
        R = self._MV - self._V * self._real
        upper = self._starts
        R[:, upper] += self._V[:, upper + 1] * self._imag[upper]
        R[:, upper + 1] -= self._V[:, upper] * self._imag[upper]
        return R

    def correct(self, R: Array) -> None:
        """One step, with the first V in the Jacobian. Nothing in it needs proof."""
        found = self._found
        upper = self._starts
        S = np.eye(len(R), dtype=complex)  # VS holds the complex eigenvectors
        S[upper, upper + 1] = 1
        S[upper + 1, upper] = 1j
        S[upper + 1, upper + 1] = -1j
        inverse = S.conj().T / np.where(found.values.imag, 2, 1)[:, None]
        G = inverse @ (found.P.mid @ R) @ S
        gaps = found.values - found.values[:, None]
        np.fill_diagonal(gaps, np.inf)
        mixing = (S @ (G / gaps) @ inverse).real
        self._add(found.V.mid @ mixing, np.diag(G))

    def roots(self, R: Array, goal: float) -> list[Root] | None:
        """The discs of the header, if they are disjoint and no wider than the goal."""
        P = self._found.P
        d = (P @ self._rough_V).distance_to_identity()
        if not d < 1:
            return None
        g = P.norm() / (1 - d) * balls.norm(arb_mat(R.tolist()))
        if not g <= goal:
            return None
        doubt = balls.plus_or_minus(g)
        unit = balls.real(self._found.loop.unit)
        centres = [acb(x, y) for x, y in zip(self._real, self._imag, strict=True)]
        if not _least_gap(centres) > 2 * g:
            return None
        roots = []
        for centre in centres:
            box = acb(doubt) if centre.imag.is_zero() else acb(doubt, doubt)
            roots.append(Root((centre + box) * unit))
        return roots


def _entries(M: arb_mat) -> Array:
    return np.fromiter(M.entries(), object).reshape(M.nrows(), M.ncols())


def _least_gap(points: list[acb]) -> float:
    """At most the distance between any two of the balls."""
    values = np.array([complex(z) for z in points])
    blur = 4 * EPS * np.abs(values) + 2 * np.array([float(z.rad()) for z in points]) + TINY
    gaps = np.abs(values - values[:, None]) - blur - blur[:, None]
    np.fill_diagonal(gaps, np.inf)
    return float(gaps.min())
