"""Rounding the entries of a gain together, so that their errors cancel in the poles.

A change of the gain multiplies the characteristic polynomial at z by 1 - tr ΔF(zI - M)⁻¹B, to first
order. If that factor is near 1 around each pole, the poles stay (Rouché). The representable gains
form a lattice, so this asks for a close vector: LLL reduction, then Babai's nearest plane.
"""

from collections.abc import Iterator

import numpy as np
from flint import fmpz_mat

from kmverify.lab.clock import Clock
from kmverify.solver.layout import Array

_ENTRIES = 48  # that are chosen together
_REACHES = (4, 40, 400)  # how much a step of one entry weighs less than plain rounding's error


def offsets(
    M: Array, B: Array, error: Array, steps: Array, moved: float, clock: Clock
) -> Iterator[Array]:
    """Whole numbers of steps to add to a rounded gain, whose ``error`` has ``moved`` M's poles."""
    poles, rows = np.linalg.eigvals(M), []
    for z in (poles[poles.imag >= 0, None] + moved / 4 * np.exp([0.5j, 2.6j])).ravel():
        clock.need()
        row = np.linalg.solve(z * np.eye(len(M)) - M, B).T.ravel()
        rows += [row.real, row.imag]
    J = np.array(rows)
    miss, H = J @ error.ravel(), J * steps.ravel()
    chosen = np.argsort(-np.linalg.norm(H, axis=0))[: min(_ENTRIES, np.count_nonzero(steps))]
    for reach in _REACHES:
        clock.need()
        weight = reach / np.linalg.norm(miss)
        basis = np.vstack([weight * H[:, chosen], np.eye(len(chosen))])
        if not np.abs(basis).max(initial=0) < 1e12:
            return
        found = np.zeros(steps.size)
        found[chosen] = _closest(basis, np.hstack([-weight * miss, np.zeros(len(chosen))]))
        yield found.reshape(steps.shape)


def _closest(basis: Array, target: Array) -> Array:
    """Whole weights with which the columns add up to near the target."""
    whole = (np.linalg.qr(basis).R.T * 1024).round().astype(np.int64)
    change = np.array(fmpz_mat(whole.tolist()).lll(transform=True)[1].tolist(), float).T
    Q, R = np.linalg.qr(basis @ change)
    rest, k = target @ Q, np.zeros(len(R))
    for i in reversed(range(len(R))):
        k[i] = np.round((rest[i] - R[i] @ k) / R[i, i])
    return change @ k
