"""Redoing the chains at higher precision, and rounding the gain once.

F = WV⁻¹ magnifies the float64 error of the chains by the condition number of V. Here each column
is moved by the least amount that makes it a chain vector of the exact plant, so the parameter
that the optimiser chose is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from kmoracle import Budget, OutOfTime, Scalar, balls, costs
from kmverify.solver.frame import Frame
from kmverify.solver.kernels import pencil
from kmverify.solver.layout import Array, Chain, Layout, shift_of
from kmverify.solver.plant import nonzero

_STEP = "the gain at higher precision"
_DIRECT = 24  # states, up to which a right inverse is always computed at full precision
_WORST_FOR_FLOAT = 1e-9  # the least σ_min/σ_max of a pencil whose float64 inverse will serve
_BITS_PER_PASS = 44  # that a float64 inverse gains on a perfectly conditioned pencil
_ROUNDED_ONCE = 64  # bits of the gain that must settle before it is rounded to 53


@dataclass(frozen=True)
class Refined:
    F: arb_mat  # in the caller's coordinates
    V: arb_mat
    bits: int


def refine(
    frame: Frame, layout: Layout, H: Array, budget: Budget, accuracy: int = _ROUNDED_ONCE
) -> Refined | None:
    """The gain of the exact chains nearest to H = [X; FX], to ``accuracy`` bits.

    Returns None if no precision within the budget settles it, as when V is singular.
    """
    most_bits = 1024 + 8 * accuracy + 64 * layout.n  # each state may cost V a float64's digits
    previous = None
    for bits in budget.precisions(2 * accuracy, most_bits):
        with balls.precision(bits):
            try:
                current = _solve(frame, layout, H, bits, budget)
            except ZeroDivisionError:  # V is singular at this precision
                continue
            except OutOfTime:
                break
            if previous and (settled := _settled(previous, current, accuracy)):
                return settled
        previous = current
    return None


def _settled(old: Refined, new: Refined, accuracy: int) -> Refined | None:
    """The newer result if each entry has settled. One that shrinks with the precision is zero."""
    entries = []
    for before, now in zip(old.F.entries(), new.F.entries(), strict=True):
        if abs(now - before) * 2**accuracy <= abs(now):
            entries.append(now)
        elif abs(now) * 2 ** (old.bits // 2) < abs(before):
            entries.append(0)
        else:
            return None
    return Refined(arb_mat(new.F.nrows(), new.F.ncols(), entries), new.V, new.bits)


def _solve(frame: Frame, layout: Layout, H: Array, bits: int, budget: Budget) -> Refined:
    """The gain at one working precision."""
    n = layout.n
    plant = _ExactPlant(frame, layout)
    columns: list[list[arb]] = [[] for _ in range(n)]  # of the real form of H
    for pole, chains in layout.chains_by_pole.items():
        budget.check(_STEP)  # each pole alone may be a trifle, and all of them not
        budget.require(costs.gain_refinement(frame.reachable, bits), _STEP)
        corrector = plant.corrector(pole, bits)
        for chain in chains:
            for level, vector in enumerate(plant.chain_near(H, chain, corrector)):
                columns[chain.columns[level]] = [z.real for z in vector]
                if chain.mirror:
                    columns[chain.mirror[level]] = [z.imag for z in vector]
    Vt = arb_mat([column[:n] for column in columns])
    Wt = arb_mat([column[n:] for column in columns]) * balls.from_array(np.diag(plant.weights))
    if frame.T is not None:
        Vt = Vt * arb_mat(frame.T).transpose()
    F = Vt.solve(Wt, algorithm="approx").transpose()
    return Refined(F.mid(), Vt.transpose().mid(), bits)


@dataclass(frozen=True)
class _Corrector:
    """A pencil S = [A - λI, B], a right inverse, and how often that must be applied."""

    S: acb_mat
    inverse: acb_mat
    passes: int

    def solve(self, wanted: acb_mat, h: acb_mat) -> acb_mat:
        """The solution of S·h = wanted that is nearest to this h."""
        for _ in range(self.passes):
            residual = (wanted - self.S * h).mid()
            h = (h + self.inverse * residual).mid()
        return h


class _ExactPlant:
    """The rows of a frame's plant that feedback reaches, at the working precision."""

    def __init__(self, frame: Frame, layout: Layout) -> None:
        self._frame = frame
        self._n = layout.n
        size = frame.reachable
        self.weights = _input_weights(frame, layout)
        A, B = frame.exact_plant()
        A_rows = arb_mat(A).tolist()[:size]
        B_rows = (arb_mat(B) * balls.from_array(np.diag(self.weights))).tolist()[:size]
        self._rows = [a[:size] + b for a, b in zip(A_rows, B_rows, strict=True)]
        self._coupling = acb_mat(size, self._n - size, [x for a in A_rows for x in a[size:]])

    def corrector(self, pole: Scalar, bits: int) -> _Corrector:
        size = self._frame.reachable
        S = acb_mat(self._rows)
        for i in range(size):
            S[i, i] -= balls.point(pole)
        S = S.mid()
        if size > _DIRECT:
            A = self._frame.A[:size, :size]
            approx = pencil(A, self._frame.B[:size] * self.weights, shift_of(pole))
            values = np.linalg.svd(approx, compute_uv=False)
            if values[-1] > _WORST_FOR_FLOAT * values[0]:
                inverse = np.linalg.pinv(approx, rcond=0).astype(complex)
                gained = _BITS_PER_PASS + np.log2(values[-1] / values[0])
                return _Corrector(S, balls.from_array(inverse), int(bits / gained) + 1)
        gram = S * S.conjugate().transpose()
        inverse = gram.solve(S, algorithm="approx").conjugate().transpose().mid()
        return _Corrector(S, inverse, passes=2)  # the second mends what squaring S has cost

    def chain_near(self, H: Array, chain: Chain, corrector: _Corrector) -> Iterator[list[acb]]:
        """Each vector [x; w] of the chain. Its share in the unreachable states stays as it is."""
        size = self._frame.reachable
        before = acb_mat(size, 1)
        for column in chain.columns:
            approx = H[:, [column]]
            inputs = approx[self._n :] / self.weights[:, None]
            start = balls.from_array(np.vstack([approx[:size], inputs]).astype(complex))
            fixed = balls.from_array(approx[size : self._n].astype(complex))
            entries = corrector.solve(before - self._coupling * fixed, start).entries()
            yield entries[:size] + fixed.entries() + entries[size:]
            before = acb_mat(size, 1, entries[:size])


def _input_weights(frame: Frame, layout: Layout) -> Array:
    """Powers of two that make the columns of B about as large as those of A - λI."""
    sizes = np.abs(frame.B[: frame.reachable]).max(axis=0)
    reference = nonzero(max(np.abs(frame.A).max(), np.abs(layout.jordan.diagonal()).max()))
    return np.exp2(np.round(np.log2(reference / np.where(sizes > 0, sizes, reference))))
