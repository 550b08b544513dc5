"""The share of the Jordan chains that lies in the unreachable states, where A alone decides."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from kmoracle import (
    Partition,
    Problem,
    Scalar,
    conjugate,
    landing_radii,
    matching,
    to_complex,
    weyr,
)
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout


@dataclass(frozen=True)
class FixedPart:
    """For each requested pole that takes fixed modes: their blocks, and ker (A₂₂ - λI)^k by k."""

    blocks: dict[Scalar, Partition]
    kernels: dict[Scalar, list[Array]]


def _assign(problem: Problem, modes: Array) -> Counter[Scalar] | None:
    """How many fixed modes each requested pole takes; None if the request leaves one out."""
    radii = np.array(landing_radii(problem))
    gaps = np.abs(modes[:, None] - np.array([to_complex(pole) for pole in problem.poles]))
    allowed = gaps <= np.maximum(radii, 1e-13 * np.abs(modes).max())
    if not matching.exists(allowed):
        return None
    taken = Counter(problem.poles[k] for k in matching.natural(gaps, allowed))
    return taken if all(taken[conjugate(pole)] == taken[pole] for pole in taken) else None


def find(
    frame: Frame, modes: Array, exact: dict[Scalar, Partition] | None = None
) -> FixedPart | None:
    """Match the modes to requested poles. Singular values suggest blocks that are not given."""
    taken = (
        {z: sum(sizes) for z, sizes in exact.items()} if exact else _assign(frame.problem, modes)
    )
    if taken is None:
        return None
    A = frame.A[frame.reachable :, frame.reachable :]
    blocks, kernels = {}, {}
    for pole, count in taken.items():
        if pole.imag < 0:
            continue
        value = to_complex(pole)
        shifted = A - (value if pole.imag else value.real) * np.eye(len(A))
        negligible = 1e-6 * abs(value) + 1e-10 * np.abs(A).max()
        outside, bases, widths = np.eye(len(A)), [np.zeros((len(A), 0))], list[int]()
        while left := count - sum(widths):
            _, values, right = np.linalg.svd(outside.conj().T @ shifted @ outside)
            if exact:
                width = weyr(exact[pole])[len(widths)]
            else:
                width = min(max(int((values <= negligible).sum()), 1), left, *widths)
            outside, new = np.hsplit(outside @ right.conj().T, [len(values) - width])
            bases.append(np.hstack([bases[-1], new]))
            widths.append(width)
        blocks[pole] = blocks[conjugate(pole)] = weyr(widths)
        kernels[pole] = bases[1:]
    return FixedPart(blocks, kernels)


def rows(frame: Frame, part: FixedPart, layout: Layout, rng: np.random.Generator) -> Array:
    """A generic solution of A₂₂X₂ = X₂Λ, filled in at the poles on and above the real axis."""
    A = frame.A[frame.reachable :, frame.reachable :]
    X = np.zeros((len(A), layout.n), complex)
    for chain in layout.chains:
        if bases := part.kernels.get(chain.pole):
            depth = min(len(chain.columns), len(bases))
            vector = bases[depth - 1] @ rng.standard_normal(bases[depth - 1].shape[1])
            vector /= np.linalg.norm(vector)
            for column in chain.columns[::-1][:depth]:
                X[:, column] = vector
                vector = A @ vector - chain.shift * vector
    return X
