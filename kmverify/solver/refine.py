"""Redoing the chains at higher precision, and rounding the gain once.

F = WV⁻¹ magnifies the float64 error of the chains by the condition number of V. Here each column
is moved by the least amount that makes it a chain vector of the exact plant, so the parameter
that the optimiser chose is kept.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb_mat, arb_mat

from kmoracle import Budget, OutOfTime, balls
from kmverify.solver.frame import Frame
from kmverify.solver.kernels import pencil
from kmverify.solver.layout import Array, Chain, Layout

_DIRECT = 24  # states, up to which a right inverse is always computed at full precision


@dataclass(frozen=True)
class Refined:
    F: arb_mat  # in the caller's coordinates
    V: arb_mat
    bits: int


def _corrector(S: acb_mat, approx: Array, bits: int) -> tuple[acb_mat, int]:
    """A right inverse of S, and how often to apply it: a float64 one gains digits each time."""
    if len(approx) > _DIRECT:
        values = np.linalg.svd(approx, compute_uv=False)
        if values[-1] > 1e-9 * values[0]:
            inverse = np.linalg.pinv(approx, rcond=0).astype(complex)
            return balls.from_array(inverse), int(bits / (44 + np.log2(values[-1] / values[0]))) + 1
    adjoint = S.conjugate().transpose()
    return (S * adjoint).solve(S, algorithm="approx").conjugate().transpose().mid(), 2


def _solve(frame: Frame, layout: Layout, H: Array, bits: int, budget: Budget) -> Refined:
    n, size = layout.n, frame.reachable
    exact_A, exact_B = frame.exact_plant()
    weights = np.abs(frame.B[:size]).max(axis=0)
    # Inputs are measured so that the columns of B are about as large as those of A - λI.
    reference = max(np.abs(frame.A).max(), np.abs(layout.jordan.diagonal()).max()) or 1.0
    weights = np.exp2(np.round(np.log2(reference / np.where(weights > 0, weights, reference))))
    A, B = (
        arb_mat(exact_A).tolist()[:size],
        (arb_mat(exact_B) * balls.from_array(np.diag(weights))).tolist(),
    )
    coupling = acb_mat(size, n - size, [x for row in A for x in row[size:]])
    start = np.vstack([H[:size], H[n:] / weights[:, None]]).astype(complex)
    columns: list[list[object]] = [[] for _ in range(n)]
    by_pole: dict[object, list[Chain]] = {}
    for chain in layout.chains:
        by_pole.setdefault(chain.pole, []).append(chain)
    for chains in by_pole.values():
        budget.require(balls.seconds(size, bits) / 4, "the gain at higher precision")
        S = acb_mat([a[:size] + b for a, b in zip(A, B, strict=False)])
        for i in range(size):
            S[i, i] -= balls.point(chains[0].pole)
        S = S.mid()
        approx = pencil(frame.A[:size, :size], frame.B[:size] * weights, chains[0].shift)
        inverse, repeats = _corrector(S, approx, bits)
        for chain in chains:
            before = acb_mat(size, 1)
            for level, column in enumerate(chain.columns):
                fixed = balls.from_array(H[size:n, [column]].astype(complex))
                wanted, h = before - coupling * fixed, balls.from_array(start[:, [column]])
                for _ in range(repeats):
                    h = (h + inverse * (wanted - S * h).mid()).mid()
                entries = h.entries()
                before = acb_mat(size, 1, entries[:size])
                whole = entries[:size] + fixed.entries() + entries[size:]
                columns[column] = [z.real for z in whole]
                if chain.mirror:
                    columns[chain.mirror[level]] = [z.imag for z in whole]
    V, W = (arb_mat([column[part] for column in columns]) for part in (slice(n), slice(n, None)))
    if frame.T is not None:
        V = V * arb_mat(frame.T).transpose()
    F = V.solve(W * balls.from_array(np.diag(weights)), algorithm="approx").transpose()
    return Refined(F.mid(), V.transpose().mid(), bits)


def _agree(old: Refined, new: Refined, digits: int) -> Refined | None:
    """The newer result if each entry has settled. One that shrinks with the precision is zero."""
    entries = []
    for before, now in zip(old.F.entries(), new.F.entries(), strict=True):
        if abs(now - before) * 2**digits <= abs(now):
            entries.append(now)
        elif abs(now) * 2 ** (old.bits // 2) < abs(before):
            entries.append(0)
        else:
            return None
    return Refined(arb_mat(new.F.nrows(), new.F.ncols(), entries), new.V, new.bits)


def refine(
    frame: Frame, layout: Layout, H: Array, budget: Budget, accuracy: int = 64
) -> Refined | None:
    """The gain of the exact chains nearest to H = [X; FX], to ``accuracy`` bits.

    Returns None if no precision within the budget settles it, as when V is singular.
    """
    previous = None
    for bits in budget.precisions(2 * accuracy, 1024 + 8 * accuracy + 64 * layout.n):
        with balls.precision(bits):
            try:
                current = _solve(frame, layout, H, bits, budget)
            except ZeroDivisionError:
                continue
            except OutOfTime:
                break
            if previous and (settled := _agree(previous, current, accuracy)):
                return settled
        previous = current
    return None
