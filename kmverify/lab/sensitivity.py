"""How strongly a closed loop's poles answer to perturbations. These are estimates, not proofs."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import acb_mat, arb_mat
from scipy.optimize import brentq

from kmoracle import EPS, Loop, Report, Scalar, balls, matching, precise_basis, squared_modulus
from kmverify.lab.clock import Clock
from kmverify.lab.digits import seconds_for
from kmverify.solver.layout import Array

_SMALL = 10  # states


@dataclass(frozen=True)
class Sensitivity:
    """The figures of one closed loop.

    Attributes
    ----------
    poles : dict
        The 2-norm of each pole's spectral projector: for a simple pole, its condition number.
    condition : float
        κ₂(X), for chains of about unit length.
    gain, departure : float
        ‖F‖ and the departure from normality, in Frobenius norms.
    rounding : float
        The most that rounding F to float64 can change A+BF, in the 2-norm.
    longest_block : int
    pole_shift : float
        The paper's bound, corrected, on how far that change can move a pole.
    """

    poles: dict[Scalar, float]
    condition: float
    gain: float
    departure: float
    rounding: float
    longest_block: int
    pole_shift: float


def pole_shift_bound(size: float, block: int) -> float:
    """The d with d^l / (1 + d)^(l - 1) = size, where l is the longest block and size = κ₂(X)‖H‖₂.

    The left side grows with d, so no eigenvalue of M+H is farther than this from those of M.
    """
    if block == 1 or size == 0 or not size < 1e300:
        return size

    def excess(t: float) -> float:
        return float(block * t - (block - 1) * np.logaddexp(0, t) - math.log(size))

    return math.exp(brentq(excess, math.log(size) / block - 1, math.log(size + block) + 1))


def _spectral_norm(M: acb_mat | arb_mat) -> float:
    size = balls.norm(M.mid()).mid()
    if not size > 0:
        return 0.0
    return float(size) * float(np.linalg.norm(balls.approx_array(M / size), 2))


def _in_float64(loop: Loop) -> tuple[dict[Scalar, float], float] | None:
    """The condition of each simple pole, and of X, if float64 can tell them."""
    values, X = np.linalg.eig(loop.approx)
    if not (condition := float(np.linalg.cond(X))) < 1e12:
        return None
    wanted = np.array([loop.approx_pole(pole) for pole in loop.poles])
    sizes = np.linalg.norm(np.linalg.inv(X), axis=1)[
        matching.cheapest(abs(wanted[:, None] - values))
    ]
    return dict(zip(loop.poles, sizes.tolist(), strict=True)), condition


def _in_balls(report: Report, clock: Clock) -> tuple[dict[Scalar, float], float] | None:
    clock.need(seconds_for(report.problem.n, 256 + 16 * report.problem.n))
    if (basis := precise_basis(report)) is None:
        return None
    with balls.precision(basis[2]):
        try:
            X = basis[0].mid()
            inverse = X.inv().mid()
        except ZeroDivisionError:
            return None
        columns, rows, poles, start = X.transpose().tolist(), inverse.tolist(), {}, 0
        for pole, count in Counter(report.problem.poles).items():
            span = slice(start, start + count)
            poles[pole] = _spectral_norm(acb_mat(columns[span]).transpose() * acb_mat(rows[span]))
            start += count
        return poles, _spectral_norm(X) * _spectral_norm(inverse)


def measure(report: Report, clock: Clock) -> Sensitivity | None:
    """The figures of the nearest loop that has the report's blocks, if the oracle found one."""
    if not report.blocks:
        return None
    clock.need(clock.verdict_seconds)
    loop = Loop.of(report.problem)
    large_and_simple = len(report.blocks) == loop.n > _SMALL
    found = (_in_float64(loop) if large_and_simple else None) or _in_balls(report, clock)
    if found is None:
        return None
    poles, condition = found
    with balls.precision(256):
        gain = float(balls.norm(arb_mat(loop.F)))
        normal = balls.real(sum(map(squared_modulus, loop.poles)))
        departure = float(
            (balls.norm(arb_mat(loop.M)) ** 2 - normal).mid().nonnegative_part().sqrt()
        )
        rounding = EPS / 2 * _spectral_norm(arb_mat(loop.B)) * gain
    longest = max(sizes[0] for sizes in report.blocks.values())
    shift = pole_shift_bound(condition * rounding, longest) if rounding else 0.0
    return Sensitivity(poles, condition, gain, departure, rounding, longest, shift)


def distance_to_unreachability(A: Array, B: Array, clock: Clock) -> float:
    """An estimate from above of min over z of σ_min[A - zI, B].

    With u the left singular vector, z = uᴴAu can only lower it. That is repeated from the
    eigenvalues of A that look weakest.
    """

    def step(z: complex) -> tuple[float, complex]:
        clock.need()
        U, values, _ = np.linalg.svd(np.hstack([A - z * np.eye(len(A)), B]), full_matrices=False)
        return float(values[-1]), complex(U[:, -1].conj() @ A @ U[:, -1])

    modes, left = np.linalg.eig(A.T)
    modes = modes[np.argsort(np.linalg.norm(left.T @ B, axis=1))]
    starts = sorted(map(step, modes[modes.imag >= 0][:16]), key=lambda pair: pair[0])[:4]
    best = math.inf
    for value, z in starts:
        z += 1j * value / 10  # a real start would stay real
        for _ in range(50):
            best, previous = min(best, value), value
            value, z = step(z)
            if abs(previous - value) < 1e-4 * value:
                break
    return best
