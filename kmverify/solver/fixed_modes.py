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
from kmverify.solver.layout import Array, Layout, shift_of

_MODE_ERROR = 1e-13  # of a float64 mode, relative to the largest; it widens a smaller disc
# A singular value of A₂₂ - λI counts as zero within the default tolerance on λ, or the noise in A.
_POLE_SHARE = 1e-6
_PLANT_SHARE = 1e-10


@dataclass(frozen=True)
class FixedPart:
    """For each requested pole that takes fixed modes: their blocks, and ker (A₂₂ - λI)^k by k."""

    blocks: dict[Scalar, Partition]
    kernels: dict[Scalar, list[Array]]


def find(
    frame: Frame, modes: Array, exact: dict[Scalar, Partition] | None = None
) -> FixedPart | None:
    """Match the modes to requested poles; None if the request leaves one out.

    ``exact`` holds the blocks of the modes, if they are known. Otherwise singular values suggest
    them.
    """
    if exact:
        known = exact
        taken = {pole: sum(sizes) for pole, sizes in exact.items()}
    elif assigned := _assign(frame.problem, modes):
        known = {}
        taken = assigned
    else:
        return None
    A = frame.A[frame.reachable :, frame.reachable :]
    part = FixedPart({}, {})
    for pole, count in taken.items():
        if pole.imag < 0:
            continue
        blocks, kernels = _nested_kernels(A, pole, count, known.get(pole))
        part.blocks[pole] = blocks
        part.blocks[conjugate(pole)] = blocks
        part.kernels[pole] = kernels
    return part


def _assign(problem: Problem, modes: Array) -> Counter[Scalar] | None:
    """How many fixed modes each requested pole takes; None if the request leaves one out."""
    poles = np.array([to_complex(pole) for pole in problem.poles])
    radii = np.maximum(landing_radii(problem), _MODE_ERROR * np.abs(modes).max())
    gaps = np.abs(modes[:, None] - poles)
    allowed = gaps <= radii
    if not matching.exists(allowed):
        return None
    taken = Counter(problem.poles[k] for k in matching.natural(gaps, allowed))
    if any(taken[conjugate(pole)] != taken[pole] for pole in taken):
        return None
    return taken


def _nested_kernels(
    A: Array, pole: Scalar, count: int, known: Partition | None
) -> tuple[Partition, list[Array]]:
    """The pole's blocks in A, and bases of ker (A - λI)^k, by deflating null vectors in turn."""
    shift = shift_of(pole)
    shifted = A - shift * np.eye(len(A))
    negligible = _POLE_SHARE * abs(shift) + _PLANT_SHARE * np.abs(A).max()
    inside = np.zeros((len(A), 0))
    outside = np.eye(len(A))
    bases = []
    widths: list[int] = []
    while left := count - sum(widths):
        _, values, right = np.linalg.svd(outside.conj().T @ shifted @ outside)
        if known:
            width = weyr(known)[len(widths)]
        else:
            nullity = int(np.count_nonzero(values <= negligible))
            width = min(max(nullity, 1), left, *widths)
        outside, new = np.hsplit(outside @ right.conj().T, [len(values) - width])
        inside = np.hstack([inside, new])
        bases.append(inside)
        widths.append(width)
    return weyr(widths), bases


def rows(frame: Frame, part: FixedPart, layout: Layout, rng: np.random.Generator) -> Array:
    """A generic solution of A₂₂X₂ = X₂Λ, filled in at the poles on and above the real axis."""
    A = frame.A[frame.reachable :, frame.reachable :]
    X = np.zeros((len(A), layout.n), complex)
    for chain in layout.chains:
        if chain.pole not in part.kernels:
            continue
        bases = part.kernels[chain.pole]
        depth = min(len(chain.columns), len(bases))
        # The chain is built from its last vector, since each earlier one is (A - λI) times that.
        deepest = bases[depth - 1]
        vector = deepest @ rng.standard_normal(deepest.shape[1])
        vector /= np.linalg.norm(vector)
        for column in chain.columns[::-1][:depth]:
            X[:, column] = vector
            vector = A @ vector - chain.shift * vector
    return X
