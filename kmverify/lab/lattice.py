"""Rounding the entries of a gain together, so that their errors cancel in the poles.

A change of the gain multiplies the characteristic polynomial at z by 1 - tr ΔF·C(zI - M)⁻¹B, to
first order. If that factor is near 1 around each pole, the poles stay (Rouché). The representable
gains form a lattice, so this asks for a close vector: LLL reduction, then Babai's nearest plane.
"""

from collections.abc import Iterator

import numpy as np
from flint import fmpz_mat

from kmoracle import Budget
from kmverify.solver.layout import Array

_ENTRIES = 48  # that are chosen together. LLL is slow beyond this
_REACHES = (4, 40, 400)  # how much a step of one entry weighs less than plain rounding's error
_RESOLUTION = 1024  # LLL takes whole numbers, so one step becomes this many
_LARGEST = 1e12  # entry of a basis that still fits 64 bits at that resolution
_DIRECTIONS = np.exp([0.5j, 2.6j])  # from each pole to its points: off the axes, and far apart


def responses(M: Array, B: Array, C: Array, moved: float, budget: Budget) -> Array:
    """How the factor answers to each entry of the gain, at points nearer a pole than ``moved``."""
    poles = np.linalg.eigvals(M)
    points = poles[poles.imag >= 0, None] + moved / 4 * _DIRECTIONS
    rows = []
    for z in points.ravel():
        budget.check("the search for a better rounding")
        row = (C @ np.linalg.solve(z * np.eye(len(M)) - M, B)).T.ravel()
        rows += [row.real, row.imag]
    return np.array(rows)


def offsets(J: Array, error: Array, steps: Array, budget: Budget) -> Iterator[Array]:
    """Whole numbers of steps to add to a gain with this rounding error. J holds the `responses`."""
    miss = J @ error.ravel()
    per_step = J * steps.ravel()
    strongest = np.argsort(-np.linalg.norm(per_step, axis=0))
    chosen = strongest[: min(_ENTRIES, np.count_nonzero(steps))]
    for reach in _REACHES:
        budget.check("the search for a better rounding")
        weight = reach / np.linalg.norm(miss)
        basis = np.vstack([weight * per_step[:, chosen], np.eye(len(chosen))])
        if not np.abs(basis).max(initial=0) < _LARGEST:
            return
        target = np.hstack([-weight * miss, np.zeros(len(chosen))])
        found = np.zeros(steps.size)
        found[chosen] = _closest(basis, target)
        yield found.reshape(steps.shape)


def _closest(basis: Array, target: Array) -> Array:
    """Whole weights with which the columns add up to near the target."""
    whole = (np.linalg.qr(basis).R.T * _RESOLUTION).round().astype(np.int64)
    _, transform = fmpz_mat(whole.tolist()).lll(transform=True)
    change = np.array(transform.tolist(), float).T
    Q, R = np.linalg.qr(basis @ change)
    projected = target @ Q
    weights = np.zeros(len(R))
    for i in reversed(range(len(R))):
        weights[i] = np.round((projected[i] - R[i] @ weights) / R[i, i])
    return change @ weights
