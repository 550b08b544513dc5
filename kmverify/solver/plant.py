"""A problem's plant as float64 arrays, and what rounding lets one see of its reachability."""

from dataclasses import dataclass

import numpy as np

from kmoracle import InputError, Partition, Problem, rounding_level, to_complex, weyr
from kmverify.solver.layout import Array

_BEYOND_RANGE = "the solver works in float64, and this problem holds a number beyond its range"
_OFF_AXIS = np.exp(1.1j)  # a direction in which a plant is unlikely to have a mode
_SCALING_PASSES = 4  # of scaling inputs and states in turn; the result is only a power of two
_LEAST_SCALE = 1e-150  # so that the ratio of two scales is finite
# The staircase amplifies noise, so these tolerances are tried before the level of rounding.
_LOOSE_TOLERANCES = (1e-7, 1e-10)


def float_plant(problem: Problem) -> tuple[Array, Array, Array]:
    """A, B and the poles, rounded."""
    poles = np.array([to_complex(pole) for pole in problem.poles])
    if not np.isfinite(poles).all():
        raise InputError(_BEYOND_RANGE)
    try:
        return np.array(problem.A, float), np.array(problem.B, float), poles
    except OverflowError:
        raise InputError(_BEYOND_RANGE) from None


def nonzero(size: float) -> float:
    """A size to divide by: 1 stands in for zero."""
    if size == 0:
        return 1.0
    return size


def unit_columns(B: Array) -> Array:
    """B with the largest entry of each nonzero column scaled to one."""
    sizes = np.abs(B).max(axis=0, initial=0.0)
    return B / np.where(sizes > 0, sizes, 1)


def state_scales(A: Array, B: Array, poles: Array) -> Array:
    """Powers of two that make the states respond about equally, at the frequencies of the poles.

    Closed-loop eigenvectors are (λI - A)⁻¹Bw, so this is the scaling in which they are even.
    SciPy's `matrix_balance` sees neither B nor the poles, and would leave a chain of integrators
    as it is.
    """
    response = _response(A, B, poles)
    scales = np.ones(len(A))
    for _ in range(_SCALING_PASSES):
        inputs = (response / scales[:, None]).max(axis=0)
        rows = (response / np.where(inputs > 0, inputs, 1)).max(axis=1)
        scales = np.where(rows > 0, rows, 1.0)
    return np.exp2(np.round(np.log2(np.maximum(scales, _LEAST_SCALE))))


def _response(A: Array, B: Array, poles: Array) -> Array:
    """The sum of |s(sI - A)⁻¹B| over the smallest, the middle and the largest size of a pole."""
    moduli = np.sort(np.abs(poles[poles != 0]))
    if len(moduli):
        radii = moduli[[0, len(moduli) // 2, -1]].tolist()
    else:
        radii = [nonzero(np.abs(np.linalg.eigvals(A)).max())]
    response = np.zeros(B.shape)
    for radius in set(radii):
        try:
            states = np.linalg.solve(radius * _OFF_AXIS * np.eye(len(A)) - A, B)
        except np.linalg.LinAlgError:
            continue
        response += radius * np.abs(states)
    return np.nan_to_num(response, posinf=0.0)


@dataclass(frozen=True)
class Staircase:
    indices: Partition  # the controllability indices that stand out above the tolerance
    Q: Array  # orthogonal; its first `reached` columns span what is reachable

    @property
    def reached(self) -> int:
        return sum(self.indices)


def staircase(A: Array, B: Array, tolerance: float) -> Staircase:
    """The controllability staircase, counting relative singular values above the tolerance."""
    n = len(A)
    A = A / nonzero(np.abs(A).max())
    Q = np.eye(n)
    block = unit_columns(B)
    widths: list[int] = []
    while (done := sum(widths)) < n:
        U, values, _ = np.linalg.svd(Q[:, done:].T @ block)
        width = np.count_nonzero(values > tolerance)
        if width == 0:
            break
        Q[:, done:] = Q[:, done:] @ U
        widths.append(int(width))
        block = A @ Q[:, done : done + width]
    return Staircase(weyr(widths), Q)


def noise_level(n: int) -> float:
    return float(rounding_level(n))


def hautus_margin(A: Array, B: Array, modes: Array) -> Array:
    """σ_min[A - μI, B] at each μ, with A and the columns of B scaled to size one."""
    size = nonzero(np.abs(A).max())
    margins = []
    for mode in modes:
        pencil = np.hstack([(A - mode * np.eye(len(A))) / size, unit_columns(B)])
        margins.append(np.linalg.svd(pencil, compute_uv=False)[-1])
    return np.array(margins)


@dataclass(frozen=True)
class Noise:
    """Modes that the inputs reach only through rounding noise."""

    staircase: Staircase  # it stops short of the exact dimension
    modes: Array  # those that it leaves out


def unreachable_but_for_noise(A: Array, B: Array, reachable: int) -> Noise | None:
    """The staircase proposes such modes, and Hautus's test confirms them.

    ``reachable`` is the exact dimension of the reachable subspace.
    """
    level = noise_level(len(A))
    for tolerance in (*_LOOSE_TOLERANCES, level):
        found = staircase(A, B, tolerance)
        if found.reached >= reachable:
            return None
        rest = found.Q[:, found.reached :]
        modes = np.linalg.eigvals(rest.T @ A @ rest)
        # The staircase blurs the modes, so the test is also made at the plant's nearest ones.
        spectrum = np.linalg.eigvals(A)
        nearest = spectrum[np.abs(modes[:, None] - spectrum).argmin(axis=1)]
        margins = np.minimum(hautus_margin(A, B, modes), hautus_margin(A, B, nearest))
        if margins.max() <= level:
            return Noise(found, modes)
    return None
