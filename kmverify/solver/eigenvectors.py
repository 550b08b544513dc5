"""Chosen eigenvectors and chains: the parameters that come nearest to them, and what is left free.

Each chain is linear in its own parameters, so the nearest one is a least-squares problem in the
entries that were given. Its null space is the freedom that remains for the objective.
"""

import math

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import structural_rank

from kmoracle import Problem, conjugate, to_complex
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.layout import Array, Layout
from kmverify.solver.request import Plan


def wanted(problem: Problem, layout: Layout) -> Array:
    """The columns asked for, in the order of Λ, with NaN where an entry is free."""
    rows = problem.eigenvectors or ()
    given = np.array(
        [[math.nan if z is None else to_complex(z) for z in row] for row in rows], complex
    )
    X = np.empty_like(given)
    for pole, span in layout.spans.items():
        X[:, span] = given[:, [k for k, z in enumerate(problem.poles) if z == pole]]
    for chain in layout.chains:  # only the direction of a chain counts
        both = [*chain.columns, *chain.mirror]
        X[:, both] /= np.nan_to_num(np.abs(X[:, both])).max() or 1
    return X


def are_dependent(problem: Problem, layout: Layout, X: Array) -> bool:
    """Whether only rounding noise, where zeros were asked for, keeps X from being singular."""
    noise = (wanted(problem, layout) == 0) & (np.abs(X) <= 1e-13 * np.abs(X).max(axis=0))
    return bool(structural_rank(csr_matrix(~noise)) < layout.n)


def angles(problem: Problem, layout: Layout, X: Array) -> Array:
    """For each listed pole, the angle from its column to the one asked for in the given entries."""
    found = np.full(layout.n, math.nan)
    places = [k for pole in layout.spans for k, z in enumerate(problem.poles) if z == pole]
    for k, x, aim in zip(places, X.T, wanted(problem, layout).T, strict=True):
        if (known := ~np.isnan(aim)).any():
            part, aim = x[known], aim[known]
            if aim.any():
                along = aim * np.vdot(aim, part) / np.vdot(aim, aim)
                found[k] = math.atan2(np.linalg.norm(part - along), np.linalg.norm(along))
            else:  # the angle to the vectors that have these zeros
                found[k] = math.atan2(np.linalg.norm(part), np.linalg.norm(x[~known]))
    return found


class NearestChains(ChainSpace):
    """The chains nearest to those asked for. Its parameters y give the form's own as x₀ + Zy."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        super().__init__(plan, rng)
        layout, r = plan.layout, self.rank
        X = wanted(plan.frame.problem, layout)
        for pole in (pole for pole in layout.spans if pole.imag > 0):
            span, mirror = layout.spans[pole], layout.spans[conjugate(pole)]
            X[:, span] = np.where(np.isnan(X[:, span]).all(axis=0), X[:, mirror].conj(), X[:, span])
        aims = layout.real_form(np.where(np.isnan(X), complex(math.nan, math.nan), X))
        groups = [[*chain.columns, *chain.mirror] for chain in layout.chains]
        slots = [[r * k + j for k in columns for j in range(r)] for columns in groups]
        to_given, images = plan.frame.to_given() @ self.Q, []
        base = to_given @ super().forward(np.zeros(self.size))
        for turn in range(max(map(len, slots))):  # one parameter of every chain at a time
            x = np.zeros(self.size)
            x[[own[turn] for own in slots if turn < len(own)]] = 1
            images.append(to_given @ super().forward(x) - base)
        self._start, bases = np.zeros(self.size), []
        for columns, own in zip(groups, slots, strict=True):
            L = np.array([image[:, columns].ravel() for image in images[: len(own)]]).T
            self._start[own], free = _nearest(L, base[:, columns].ravel(), aims[:, columns].ravel())
            bases.append(free)
        self._free = block_diag(*bases)[np.argsort(np.concatenate(slots))]
        self.size = self._free.shape[1]

    @property
    def is_linear(self) -> bool:
        return False

    def forward(self, x: Array) -> Array:
        return super().forward(self._start + self._free @ x)

    def backward(self, gradient: Array) -> Array:
        return self._free.T @ super().backward(gradient)


def _nearest(L: Array, base: Array, aim: Array) -> tuple[Array, Array]:
    """The x that brings base + Lx nearest to a multiple of the aim, and a basis of what is free."""
    known, count = ~np.isnan(aim), L.shape[1]
    if not known.any():
        return np.zeros(count), np.eye(count)
    U, values, Vh = np.linalg.svd(L[known])
    rank, aim = int((values > 1e-12 * np.linalg.norm(L, 2)).sum()), aim[known]
    inverse = Vh[:rank].T @ (U[:, :rank] / values[:rank]).T
    if base.any():  # a fixed mode's share sets the scale
        both = np.linalg.lstsq(np.column_stack([L[known], -aim]), -base[known])[0]
        return both[:count], Vh[rank:].T
    x = inverse @ aim
    if np.linalg.norm(L[known] @ x) > 1e-12 * np.linalg.norm(aim):
        return x / np.linalg.norm(L @ x), Vh[rank:].T
    # Only zeros were asked for, or nothing comes nearer than anything else.
    return (np.zeros(count), Vh[rank:].T) if rank < count else (Vh[-1], np.zeros((count, 0)))
