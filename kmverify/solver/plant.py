"""A problem's plant as float64 arrays, and what rounding lets one see of its reachability."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kmoracle import Budget, InputError, Partition, Problem, rounding_level, to_complex, weyr
from kmverify.solver.layout import Array

ALL_BUT_SINGULAR = 1e12  # a condition of X that leaves float64 four digits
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


def independence(columns: Array) -> float:
    """The least singular value over the largest: 1 if orthonormal, and 0 if dependent."""
    values = np.linalg.svd(columns, compute_uv=False)
    return float(values[-1] / nonzero(values[0]))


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
    basis: Array  # orthonormal columns that span what is reached

    @property
    def reached(self) -> int:
        return sum(self.indices)

    def completed(self) -> Array:
        """An orthogonal matrix whose leading columns span what is reached."""
        return np.linalg.qr(self.basis, mode="complete")[0]


def climb(A: Array, B: Array, width_of: Callable[[Array], int]) -> Staircase:
    """The controllability staircase: the new directions that each of B, AB, A²B, ... adds.

    ``width_of`` is given the singular values of a step, and says how many directions count.
    """
    basis = np.zeros((len(A), 0))
    block = B
    widths = []
    while left := len(A) - basis.shape[1]:
        U, values, _ = np.linalg.svd(_outside(basis, block), full_matrices=False)
        width = width_of(values[:left])
        if width == 0:
            break
        # Scaling a weak direction to length one has magnified its error along the basis.
        new, _ = np.linalg.qr(_outside(basis, U[:, :width]))
        basis = np.hstack([basis, new])
        block = A @ new
        widths.append(width)
    return Staircase(weyr(widths), basis)


def _outside(basis: Array, block: Array) -> Array:
    return block - basis @ (basis.T @ block)


def staircase(A: Array, B: Array, tolerance: float) -> Staircase:
    """The staircase of the directions above the tolerance, with A and B scaled to size one."""

    def width_of(values: Array) -> int:
        return int(np.count_nonzero(values > tolerance))

    return climb(A / nonzero(np.abs(A).max()), unit_columns(B), width_of)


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


def unreachable_but_for_noise(A: Array, B: Array, reachable: int, budget: Budget) -> Noise | None:
    """The staircase proposes such modes, and Hautus's test confirms them, as time allows.

    ``reachable`` is the exact dimension of the reachable subspace.
    """
    for tolerance in (*_LOOSE_TOLERANCES, noise_level(len(A))):
        found = staircase(A, B, tolerance)
        if found.reached >= reachable:
            return None
        rest = found.completed()[:, found.reached :]
        modes = np.linalg.eigvals(rest.T @ A @ rest)
        if _are_out_of_reach(A, B, modes, budget):
            return Noise(found, modes)
    return None


def _are_out_of_reach(A: Array, B: Array, modes: Array, budget: Budget) -> bool:
    spectrum = np.linalg.eigvals(A)
    for mode in modes:
        if budget.expired:
            return False
        # The staircase blurs the modes, so the test is also made at the plant's nearest one.
        nearest = spectrum[np.abs(spectrum - mode).argmin()]
        if hautus_margin(A, B, np.array([mode, nearest])).min() > noise_level(len(A)):
            return False
    return True
