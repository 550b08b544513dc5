"""Choosing the point z and the vector v that give the best lower bound on the entrywise error."""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, fmpq_mat
from numpy.typing import NDArray

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real, Scalar, from_parts
from kmoracle.bounds import entrywise
from kmoracle.bounds.entrywise import EntrywiseBound, Freedom, Pencil
from kmoracle.bounds.loop import Loop, binary_order, largest_order

Array = NDArray[Any]
_DIRECTIONS = np.exp(1j * np.array([0.6, 2.3]))
_PROOFS = 3


def lower_bound(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    achieved: Sequence[acb],
    budget: Budget,
    enough: float = math.inf,
) -> EntrywiseBound | None:
    """The best of a few proofs. ``achieved`` holds the eigenvalue matched to each pole.

    A search that was cut short and convicts nobody raises OutOfTime, so that it excuses nobody.
    """
    size = Z.slope.nrows()
    budget.require(loop.charpoly_seconds() + balls.seconds(size, 128, True), "the entrywise bound")
    order = largest_order(loop.poles) or 0
    unit = Fraction(2) ** order
    (constant, slope, weights), columns = _equilibrated(Z, order)
    with balls.precision(128):
        scale = balls.real(unit)
        exact = [balls.point(pole) for pole in loop.poles]
        poles = np.array([complex(z / scale) for z in exact])
        shifts = np.array([complex((w - z) / scale) for w, z in zip(achieved, exact, strict=True)])
        limits = np.array([[float(x / scale) for x in (f.radius, f.size, f.tolerance)] for f in freedom]).T
    own = [k for k in np.argsort(-np.abs(shifts)) if poles[k].imag >= 0]
    own = list({loop.poles[k]: k for k in own}.values())[: 4 + 10**5 // loop.n**2]
    others = _points(poles, shifts, constant, slope)
    candidates: list[tuple[Scalar | None, complex, complex, float]] = [
        (loop.poles[k], poles[k], 0, limits[0][k]) for k in own
    ]
    for z, ratio, slack in zip(others, *_ratios(others, poles, shifts, *limits), strict=True):
        candidates += [(None, z, ratio, slack)] * bool(abs(ratio) > slack)
    scored: list[tuple[float, Scalar | None, complex, Array, complex]] = []
    cut, slow = False, not budget.affords(len(candidates) * size**3 / 10**8)
    for pole, z, ratio, slack in candidates:
        if cut := bool(slow and budget.remaining <= 0 and scored):
            break
        with contextlib.suppress(np.linalg.LinAlgError):
            inverse, sizes = np.linalg.inv(constant - z * slope), np.abs(slope)
            W, moduli = weights + (Z.drift is not None) * abs(z) * sizes, np.abs(inverse)
            v = _perron(moduli, W if pole is None else W + slack * sizes)
            rho, sigma = ((moduli @ (X @ v) / v).max() for X in (W, sizes))
            if pole is None:
                score, u = _best_direction(inverse.T[W > 0] * W[W > 0], ratio, slack, len(W) * rho)
            else:
                score, u = (1 - slack * sigma) / rho, 1
            if score > 0:
                scored.append((score, pole, z, v, u))
    best = None
    for score, pole, z, v, u in sorted(scored, key=lambda item: -item[0])[:_PROOFS]:
        if best and best.size > min(enough, score / 2):
            break
        if pole is None:
            pole = from_parts(Fraction(z.real) * unit, Fraction(z.imag) * unit)
        vector: list[Real] = [
            Fraction(x) * Fraction(2) ** k for x, k in zip(v, columns, strict=True)
        ]
        try:
            proof = entrywise.prove(loop, Z, freedom, (pole, vector, u), budget)
        except OutOfTime:
            proof, cut = None, True
        if proof and proof.size > (best.size if best else 0):
            best = proof
        if best and best.size > entrywise.LIMIT and budget.remaining <= 0:
            break
    if cut and not (best and best.size > entrywise.LIMIT):
        raise OutOfTime("the budget did not show whether rounding explains it entry by entry")
    return best


def _equilibrated(Z: Pencil, order: int) -> tuple[list[Array], list[int]]:
    """The pencil in float64, with z in units of 2^order, and the exponents given to its columns."""
    size = Z.slope.nrows()
    matrices: list[fmpq_mat] = [Z.constant, Z.slope, Z.weights]
    parts = []
    for X, shift in zip(matrices, (0, order, 0), strict=True):
        orders, mantissas = np.full(size * size, -np.inf), np.zeros(size * size)
        with balls.precision(64):
            for k, x in enumerate(X.entries()):
                if x:
                    own = binary_order(x)
                    orders[k], mantissas[k] = own + shift, float(arb(x) * arb((1, -own)))
        parts.append((mantissas.reshape(size, size), orders.reshape(size, size)))
    logs = np.maximum(parts[0][1], parts[1][1])
    present, rows, columns = np.isfinite(logs), np.zeros((size, 1)), np.zeros(size)
    for _ in range(40):  # least squares on the exponents forgets the units, and maxima then level
        rows -= np.mean(logs + rows + columns, axis=1, where=present, keepdims=True)
        columns -= np.mean(logs + rows + columns, axis=0, where=present)
    for _ in range(8):
        rows -= (logs + rows + columns).max(axis=1, keepdims=True) / 2
        columns -= (logs + rows + columns).max(axis=0) / 2
    rows, columns = rows.round(), columns.round()
    return [m * np.exp2(k + rows + columns) for m, k in parts], [int(k) for k in columns]


def _points(poles: Array, shifts: Array, constant: Array, slope: Array) -> Array:
    """Around the poles that moved most, beside the plant's own, and on circles of all sizes."""
    n = len(poles)
    worst = np.argsort(-np.abs(shifts))[:4]
    near = poles[worst, None] + np.outer(np.abs(shifts[worst]), [0.3j, 3 + 2j, 20j])
    near = np.hstack(
        [near, poles[worst, None] + 1j * np.outer(shifts[worst], [1e2, 1e3, 1e4, 1e6])]
    )
    moduli = np.abs([*poles, *(poles + shifts)])
    radii = np.geomspace(moduli[moduli > 0].min(initial=1) / 4, 8 * moduli.max(initial=1), 12)
    modes: Array = np.zeros(0)
    with contextlib.suppress(np.linalg.LinAlgError):
        modes = np.linalg.eigvals(np.linalg.solve(slope[:n, :n], constant[:n, :n]))
    modes = modes[modes.imag >= 0][:: 1 + n // 12] * (1 + 0.01j)
    points = np.concatenate([near.ravel(), np.outer(radii, _DIRECTIONS).ravel(), modes])
    return points[np.isfinite(points)]


def _ratios(
    z: Array, poles: Array, shifts: Array, radii: Array, s: Array, a: Array
) -> tuple[Array, Array]:
    """`entrywise.ratio_to_target`, roughly."""
    wanted = z[:, None] - poles
    got, far = wanted - shifts, np.abs(z)[:, None] + s
    ratio = np.prod(wanted / got, axis=1)
    in_discs = np.abs(ratio) * np.expm1(np.log1p(radii / np.abs(wanted)).sum(axis=1))
    in_coefficients = np.prod(far / np.abs(got), axis=1) * np.expm1(np.log1p(a / far).sum(axis=1))
    return ratio - 1, np.minimum(in_discs, in_coefficients)


def _best_direction(
    terms: Array, ratio: complex, slack: float, curve: float
) -> tuple[float, complex]:
    """The way that the ratio has to go, or one across the entries that move it most."""
    options = np.array([ratio, *(1j * terms[np.argsort(-np.abs(terms))[:3]])])
    u = np.exp(1j * np.angle(options))
    g = np.clip(np.abs((u.conj() * ratio).real) - slack, 0, 1)
    kappa = np.abs((u.conj()[:, None] * terms).real).sum(axis=1)
    scores = np.nan_to_num(2 * g / (kappa + np.sqrt(kappa**2 + 4 * g * curve**2)))
    return scores.max(), complex(u[scores.argmax()])


def _perron(moduli: Array, weights: Array) -> Array:
    """A positive vector that |Z⁻¹|W stretches little more than it must.

    Powers of a positive matrix lose no small entry, however widely the vector ranges.
    """
    X = moduli @ weights
    X = (X / (np.abs(np.linalg.eigvals(X)).max() or 1) + np.eye(len(X))) / 2
    for _ in range(6):
        X = X @ X
    if not np.isfinite(v := X.sum(axis=1)).all():
        raise np.linalg.LinAlgError
    return v
