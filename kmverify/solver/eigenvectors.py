"""Chosen eigenvectors and chains: the parameters that come nearest to them, and what is left free.

Each chain is linear in its own parameters, so the nearest one is a least-squares problem in the
entries that were given. Its null space is the freedom that remains for the objective.
"""

import math

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import structural_rank

from kmoracle import Problem, Scalar, conjugate, show, to_complex
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.layout import Array, Chain, Layout
from kmverify.solver.plant import ALL_BUT_SINGULAR, independence, nonzero, unit_columns
from kmverify.solver.request import Plan

_NOISE = 1e-13  # an entry this small beside its column's largest is a zero that was met
_NEGLIGIBLE = 1e-12  # a relative singular value, or projection, that is rounding error
_PARALLEL = 1e-10  # the sine of an angle that float64 chains cannot tell from zero
_WORTH_AN_AIM = 100  # times the independence, which giving up an aim must gain


def wanted(problem: Problem, layout: Layout) -> Array:
    """The columns asked for, in the order of Λ, with NaN where an entry is free."""
    assert problem.eigenvectors is not None
    given = np.array([[_entry(z) for z in row] for row in problem.eigenvectors], complex)
    X = given.take(listed_places(problem, layout), axis=1)
    for chain in layout.chains:  # only the direction of a chain counts
        both = [*chain.columns, *chain.mirror]
        X[:, both] /= nonzero(np.nan_to_num(np.abs(X[:, both])).max())
    return X


def _entry(value: Scalar | None) -> complex:
    if value is None:
        return math.nan
    return to_complex(value)


def listed_places(problem: Problem, layout: Layout) -> list[int]:
    """For each column of Λ, where its pole stands in the caller's list."""
    return [k for pole in layout.spans for k, z in enumerate(problem.poles) if z == pole]


def are_dependent(problem: Problem, layout: Layout, X: Array) -> bool:
    """Whether only rounding noise, where zeros were asked for, keeps X from being singular."""
    is_tiny = np.abs(X) <= _NOISE * np.abs(X).max(axis=0)
    is_noise = (wanted(problem, layout) == 0) & is_tiny
    return bool(structural_rank(csr_matrix(~is_noise)) < layout.n)


def release_note(problem: Problem, layout: Layout, chain: Chain) -> str:
    column = listed_places(problem, layout)[chain.columns[0]] + 1
    return (
        f"Column {column} of the eigenvectors was not aimed at. The nearest achievable vector "
        f"or chain depends on others of the pole {show(chain.pole)}, so another was chosen."
    )


def angles(problem: Problem, layout: Layout, X: Array) -> Array:
    """For each listed pole, the angle from its column to the one asked for in the given entries."""
    aims = wanted(problem, layout)
    found = np.empty(layout.n)
    for column, place in enumerate(listed_places(problem, layout)):
        found[place] = _angle(X[:, column], aims[:, column])
    return found


def _angle(x: Array, aim: Array) -> float:
    known = ~np.isnan(aim)
    if not known.any():
        return math.nan
    part = x[known]
    aim = aim[known]
    if not aim.any():  # the angle to the vectors that have these zeros
        return math.atan2(np.linalg.norm(part), np.linalg.norm(x[~known]))
    along = aim * np.vdot(aim, part) / np.vdot(aim, aim)
    return math.atan2(np.linalg.norm(part - along), np.linalg.norm(along))


class NearestChains(ChainSpace):
    """The chains nearest to those asked for. Its parameters y give the form's own as x₀ + Zy.

    The nearest vectors to two different aims can be the same. For a repeated pole the later aim is
    then given up, so that the chains are a basis. ``released`` lists those chains.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        super().__init__(plan, rng)
        self._form_size = self.size
        self._to_given = plan.frame.to_given() @ self.Q
        aims = _real_aims(plan.frame.problem, plan.layout)
        self._aim_at(aims)
        self.released: list[Chain] = []
        for chains in plan.layout.chains_by_pole.values():
            for count in range(2, len(chains) + 1):
                aims = self._without_repetition(chains[:count], aims)

    def _without_repetition(self, chains: list[Chain], aims: Array) -> Array:
        """Give up the last chain's aim if it makes these chains dependent. Return the aims left.

        Whole chains count: if two eigenvectors are δ apart, their chains of length p are only δᵖ
        from dependent. Some plants have such chains whatever the aim, which is then kept.
        """
        last = chains[-1]
        heads = [chain.columns[0] for chain in chains]
        columns = [column for chain in chains for column in chain.columns]
        X = self._generic_chains()
        are_parallel = independence(X[:, heads]) <= _PARALLEL
        before = independence(X[:, columns])
        if not are_parallel and before * ALL_BUT_SINGULAR >= 1:
            return aims
        fewer = aims.copy()
        fewer[:, [*last.columns, *last.mirror]] = math.nan
        self._aim_at(fewer)
        after = independence(self._generic_chains()[:, columns])
        if are_parallel or after > max(_WORTH_AN_AIM * before, 1 / ALL_BUT_SINGULAR):
            self.released.append(last)
            return fewer
        self._aim_at(aims)
        return aims

    def _generic_chains(self) -> Array:
        """X for a random y, scaled so that the units of the states do not matter."""
        y = np.random.default_rng(0).standard_normal(self.size)
        X = self.layout.complex_form(self.forward(y))
        return unit_columns(unit_columns(unit_columns(X).T).T)

    def _aim_at(self, aims: Array) -> None:
        """Set x₀ and Z."""
        groups = [[*chain.columns, *chain.mirror] for chain in self.layout.chains]
        slots_of_column = np.arange(self._form_size).reshape(self.n, self.rank)
        slots = [slots_of_column[columns].ravel() for columns in groups]
        base, images = self._images(slots)
        self._start = np.zeros(self._form_size)
        bases = []
        for columns, own in zip(groups, slots, strict=True):
            L = np.array([image[:, columns].ravel() for image in images[: len(own)]]).T
            nearest, free = _nearest(L, base[:, columns].ravel(), aims[:, columns].ravel())
            self._start[own] = nearest
            bases.append(free)
        self._free = block_diag(*bases)[np.argsort(np.concatenate(slots))]
        self.size = self._free.shape[1]

    def _images(self, slots: list[Array]) -> tuple[Array, list[Array]]:
        """V(0) in the caller's coordinates, and what each chain's k-th parameter adds to it.

        No chain depends on another's parameters, so one pass serves for all of them.
        """
        base = self._to_given @ super().forward(np.zeros(self._form_size))
        images = []
        for k in range(max(map(len, slots))):
            x = np.zeros(self._form_size)
            x[[own[k] for own in slots if k < len(own)]] = 1
            images.append(self._to_given @ super().forward(x) - base)
        return base, images

    @property
    def is_linear(self) -> bool:
        return False

    def forward(self, x: Array) -> Array:
        return super().forward(self._start + self._free @ x)

    def backward(self, gradient: Array) -> Array:
        return self._free.T @ super().backward(gradient)


def _real_aims(problem: Problem, layout: Layout) -> Array:
    """The real form of what was asked for. Either pole of a conjugate pair may carry the aim."""
    X = wanted(problem, layout)
    for pole, span in layout.spans.items():
        if pole.imag > 0:
            mirrored = X[:, layout.spans[conjugate(pole)]].conj()
            X[:, span] = np.where(np.isnan(X[:, span]).all(axis=0), mirrored, X[:, span])
    return layout.real_form(np.where(np.isnan(X), complex(math.nan, math.nan), X))


def _nearest(L: Array, base: Array, aim: Array) -> tuple[Array, Array]:
    """The x that brings base + Lx nearest to a multiple of the aim, and a basis of what is free."""
    count = L.shape[1]
    known = ~np.isnan(aim)
    if not known.any():
        return np.zeros(count), np.eye(count)
    aim = aim[known]
    U, values, Vh = np.linalg.svd(L[known])
    rank = np.count_nonzero(values > _NEGLIGIBLE * np.linalg.norm(L, 2))
    free = Vh[rank:].T
    if base.any():  # a fixed mode's share sets the scale, so the multiple is an unknown too
        x_and_multiple = np.linalg.lstsq(np.column_stack([L[known], -aim]), -base[known])[0]
        return x_and_multiple[:count], free
    inverse = Vh[:rank].T @ (U[:, :rank] / values[:rank]).T
    x = inverse @ aim
    if np.linalg.norm(L[known] @ x) > _NEGLIGIBLE * np.linalg.norm(aim):
        return x / np.linalg.norm(L @ x), free
    # Only zeros were asked for, or nothing comes nearer than anything else.
    if rank < count:
        return np.zeros(count), free
    return Vh[-1], np.zeros((count, 0))
