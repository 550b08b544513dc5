"""How strongly a closed loop's poles answer to perturbations. These are estimates, not proofs."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import acb_mat, arb_mat
from scipy.optimize import brentq

from kmoracle import (
    EPS,
    Budget,
    Loop,
    Report,
    Scalar,
    as_state_feedback,
    balls,
    costs,
    matching,
    precise_basis,
    squared_modulus,
)
from kmverify.solver.layout import Array

_WORST_CONDITION = 1e12  # of eigenvectors from float64 that still have a few right digits
_MODES_TRIED = 16  # of the weakest modes, as starts in the search for unreachability
_MODES_FOLLOWED = 4  # of those starts, the best
_STEPS = 50  # from each
_SETTLED = 1e-4  # relative change of a step, below which an estimate of two digits is safe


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
    condition = float(np.linalg.cond(X))
    if not condition < _WORST_CONDITION:
        return None
    wanted = np.array([loop.approx_pole(pole) for pole in loop.poles])
    order = matching.cheapest(abs(wanted[:, None] - values))
    # The columns of X have unit length, so a row of its inverse is as long as a projector.
    sizes = np.linalg.norm(np.linalg.inv(X), axis=1)[order]
    return dict(zip(loop.poles, sizes.tolist(), strict=True)), condition


def _in_balls(
    report: Report, loop: Loop, budget: Budget
) -> tuple[dict[Scalar, float], float] | None:
    budget.require(costs.ball_products(loop.n, 256 + 16 * loop.n), "the sensitivity")
    basis = precise_basis(report)
    if basis is None:
        return None
    chains, _, bits = basis
    with balls.precision(bits):
        X = chains.mid()
        try:
            inverse = X.inv().mid()
        except ZeroDivisionError:
            return None
        columns = X.transpose().tolist()
        rows = inverse.tolist()
        poles = {}
        start = 0
        for pole, count in Counter(loop.poles).items():
            span = slice(start, start + count)
            projector = acb_mat(columns[span]).transpose() * acb_mat(rows[span])
            poles[pole] = _spectral_norm(projector)
            start += count
        return poles, _spectral_norm(X) * _spectral_norm(inverse)


def measure(report: Report, budget: Budget) -> Sensitivity | None:
    """The figures of the nearest loop that has the report's blocks, if the oracle found one.

    The paper's bound is for a gain on the states, so output feedback has none.
    """
    if not report.blocks or report.problem.output:
        return None
    budget.check("the sensitivity")
    loop = Loop.of(as_state_feedback(report.problem, budget))
    found = None
    if len(report.blocks) == loop.n and loop.n > costs.SMALL_INQUIRY:
        found = _in_float64(loop)
    if found is None:
        found = _in_balls(report, loop, budget)
    if found is None:
        return None
    poles, condition = found
    with balls.precision(256):
        gain = float(balls.norm(arb_mat(loop.F)))
        normal_part = balls.real(sum(map(squared_modulus, loop.poles)))
        excess = balls.norm(arb_mat(loop.M)) ** 2 - normal_part
        departure = float(excess.mid().nonnegative_part().sqrt())
        rounding = EPS / 2 * _spectral_norm(arb_mat(loop.B)) * gain
    longest = max(sizes[0] for sizes in report.blocks.values())
    shift = pole_shift_bound(condition * rounding, longest) if rounding else 0.0
    return Sensitivity(poles, condition, gain, departure, rounding, longest, shift)


def distance_to_unreachability(A: Array, B: Array, budget: Budget) -> float:
    """An estimate from above of min over z of σ_min[A - zI, B].

    With u the left singular vector, z = uᴴAu can only lower it. That is repeated from the
    eigenvalues of A that look weakest.
    """

    def step(z: complex) -> tuple[float, complex]:
        budget.check("the distance to unreachability")
        U, values, _ = np.linalg.svd(np.hstack([A - z * np.eye(len(A)), B]), full_matrices=False)
        u = U[:, -1]
        return float(values[-1]), complex(u.conj() @ A @ u)

    modes, left = np.linalg.eig(A.T)
    modes = modes[np.argsort(np.linalg.norm(left.T @ B, axis=1))]
    weakest = modes[modes.imag >= 0][:_MODES_TRIED]
    starts = sorted(map(step, weakest), key=lambda pair: pair[0])
    best = math.inf
    for value, z in starts[:_MODES_FOLLOWED]:
        z += 1j * value / 10  # a real start would stay real
        for _ in range(_STEPS):
            best = min(best, value)
            previous = value
            value, z = step(z)
            if abs(previous - value) < _SETTLED * value:
                break
    return best
