"""A problem's plant as float64 arrays, and what rounding lets one see of its reachability."""

from dataclasses import dataclass

import numpy as np

from kmoracle import InputError, Partition, Problem, rounding_level, to_complex, weyr
from kmverify.solver.layout import Array


def float_plant(problem: Problem) -> tuple[Array, Array, Array]:
    """A, B and the poles, rounded."""
    poles = np.array([to_complex(pole) for pole in problem.poles])
    try:
        A, B = np.array(problem.A, float), np.array(problem.B, float)
        if np.isfinite(poles).all():
            return A, B, poles
    except OverflowError:
        pass
    raise InputError(
        "the solver works in float64, and this problem holds a number beyond its range"
    )


def state_scales(A: Array, B: Array, poles: Array) -> Array:
    """Powers of two that make the states respond about equally, at the frequencies of the poles.

    Closed-loop eigenvectors are (λI - A)⁻¹Bw, so this is the scaling in which they are even.
    Balancing A alone would leave a chain of integrators as it is.
    """
    n = len(A)
    moduli = np.sort(np.abs(poles[poles != 0]))
    radii = (
        moduli[[0, len(moduli) // 2, -1]]
        if len(moduli)
        else np.abs(np.linalg.eigvals(A)).max(keepdims=True)
    )
    response = np.zeros(B.shape)
    for radius in set(radii.tolist()):
        size = radius or 1.0
        try:
            response += size * np.abs(np.linalg.solve(size * np.exp(1.1j) * np.eye(n) - A, B))
        except np.linalg.LinAlgError:
            continue
    response = np.nan_to_num(response, posinf=0.0)
    scales = np.ones(n)
    for _ in range(4):
        inputs = (response / scales[:, None]).max(axis=0)
        rows = (response / np.where(inputs > 0, inputs, 1)).max(axis=1)
        scales = np.where(rows > 0, rows, 1.0)
    return np.exp2(np.round(np.log2(np.maximum(scales, 1e-150))))


def unit_columns(B: Array) -> Array:
    sizes = np.abs(B).max(axis=0, initial=0.0)
    return B / np.where(sizes > 0, sizes, 1)


@dataclass(frozen=True)
class Staircase:
    indices: Partition  # the controllability indices that stand out above the tolerance
    Q: Array  # orthogonal; its first sum(indices) columns span what is reachable


def staircase(A: Array, B: Array, tolerance: float) -> Staircase:
    """The controllability staircase, counting relative singular values above the tolerance."""
    n = len(A)
    Q, counts = np.eye(n), list[int]()
    block, A = unit_columns(B), A / (np.abs(A).max() or 1.0)
    while (done := sum(counts)) < n:
        U, values, _ = np.linalg.svd(Q[:, done:].T @ block)
        rank = int((values > tolerance).sum())
        if rank == 0:
            break
        Q[:, done:] = Q[:, done:] @ U
        counts.append(rank)
        block = A @ Q[:, done : done + rank]
    return Staircase(weyr(counts), Q)


def noise_level(n: int) -> float:
    return float(rounding_level(n))


def hautus_margin(A: Array, B: Array, modes: Array) -> Array:
    """σ_min[A - μI, B] at each μ, with A and the columns of B scaled to size one."""
    size = np.abs(A).max() or 1.0
    pencils = [np.hstack([(A - mode * np.eye(len(A))) / size, unit_columns(B)]) for mode in modes]
    return np.array([np.linalg.svd(pencil, compute_uv=False)[-1] for pencil in pencils])


def unreachable_but_for_noise(A: Array, B: Array, reachable: int) -> tuple[Staircase, Array] | None:
    """A staircase that stops short of the exact dimension, and the modes that it leaves out.

    The staircase amplifies noise, so looser tolerances are tried too, and Hautus's test confirms.
    """
    for tolerance in (1e-7, 1e-10, noise_level(len(A))):
        found = staircase(A, B, tolerance)
        if sum(found.indices) >= reachable:
            return None
        rest = found.Q[:, sum(found.indices) :]
        modes, spectrum = np.linalg.eigvals(rest.T @ A @ rest), np.linalg.eigvals(A)
        nearest = spectrum[np.abs(modes[:, None] - spectrum).argmin(axis=1)]
        margins = np.minimum(hautus_margin(A, B, modes), hautus_margin(A, B, nearest))
        if margins.max() <= noise_level(len(A)):
            return found, modes
    return None
