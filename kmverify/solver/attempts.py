"""The chains that `place` tries, cheapest and most faithful to the request first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kmoracle import Budget, Scalar, balls, posed, with_feedback
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.design import FLOAT_BITS, Design, Source, gain_of_chains
from kmverify.solver.eigenvectors import NearestChains
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout
from kmverify.solver.objectives import CONDITIONING, SENSITIVITY, Objective, needs_barrier
from kmverify.solver.optimise import Effort, optimise
from kmverify.solver.refine import refine
from kmverify.solver.request import Plan, Request

# The first barely moves the optimum. The others are for when the oracle finds the blocks lost.
_BARRIERS = (1e-6, 1e-3, 1e-1)
_RESCUE_BARRIER = 1e-2  # a rescue needs a gain that passes more than it needs the exact optimum
_LEAST_SENSITIVE = (
    "This gain is the least sensitive to rounding, because the best one for the objective did not "
    "pass."
)


@dataclass(frozen=True)
class Goal:
    objective: str = CONDITIONING
    alpha: float = 1.0
    max_gain: float | None = None

    def allows(self, design: Design) -> bool:
        return self.max_gain is None or design.gain <= self.max_gain


@dataclass(frozen=True)
class Search:
    """What one call of the solver looks for, and the time that each part of it may take."""

    goal: Goal
    seed: int
    effort: Effort
    optimiser: Budget
    trials: Budget | None  # for all gains and their checks; with None, each check has its own
    whole: Budget | None  # for those, and the full report on the gain that is returned


@dataclass(frozen=True)
class Candidate:
    """Chains H = [X; FX] in a frame, not yet turned into a gain."""

    frame: Frame
    layout: Layout
    H: Array
    converged: bool = True
    notes: tuple[str, ...] = ()
    kernels: dict[Scalar, Array] | None = None  # those of a given parameter
    unique: bool = False  # whether no other gain gives the poles

    def in_float64(self) -> Design | None:
        try:
            F = gain_of_chains(self.layout, self.H)
        except np.linalg.LinAlgError:
            return None
        X = self.H[: self.layout.n]
        if self.frame.T is not None:
            F = F @ self.frame.from_given()
            X = self.frame.to_given() @ X
        return self._design(F, X, FLOAT_BITS)

    def correctly_rounded(self, budget: Budget) -> Design | None:
        if self.frame.reachable == 0:
            return None
        refined = refine(self.frame, self.layout, self.H, budget)
        if refined is None:
            return None
        F = np.array([[balls.nearest(x) for x in row] for row in refined.F.tolist()])
        X = self.layout.complex_form(balls.approx_array(refined.V))
        return self._design(F, X, refined.bits)

    def _design(self, F: Array, X: Array, bits: int) -> Design | None:
        if not np.isfinite(F).all():
            return None
        F = F + 0.0  # turns -0.0 into 0.0
        return Design(
            with_feedback(posed(self.frame.problem), F),
            F,
            X,
            self.layout,
            converged=self.converged,
            bits=bits,
            notes=self.notes,
            _kernels=self.kernels,
            _source=Source(self.frame, self.H),
        )


def candidates(request: Request, search: Search) -> Iterator[Candidate]:
    """Each is worked out only if no earlier one passes."""
    goal = search.goal
    rng = np.random.default_rng(search.seed)
    for plan in request.plans():
        has_freedom = plan.rank > 1
        yield _optimised(plan, search, _BARRIERS[0], rng)
        if has_freedom and needs_barrier(goal.objective, goal.alpha):
            for barrier in _BARRIERS[1:]:
                yield _optimised(plan, search, barrier, rng)
        if has_freedom and plan.frame.scaled:
            rescue = replace(search, goal=Goal(SENSITIVITY, 1.0, goal.max_gain))
            yield _optimised(replace(plan, notes=(_LEAST_SENSITIVE,)), rescue, _RESCUE_BARRIER, rng)


def _optimised(plan: Plan, search: Search, barrier: float, rng: np.random.Generator) -> Candidate:
    layout = plan.layout
    found = _best_chains(plan, search, barrier, rng)
    if found is None:  # float64 is out of its depth, and the rescue can start from anything
        H = rng.standard_normal((layout.n + plan.frame.B.shape[1], layout.n))
        converged = False
    else:
        H, converged = found
    # The optimiser made V well conditioned. This scaling of the pairs gives X the same condition.
    upper, lower = layout.pairs
    H[:, upper + lower] /= math.sqrt(2)
    return Candidate(
        plan.frame, layout, layout.complex_form(H), converged, plan.notes, unique=plan.rank == 1
    )


def _best_chains(
    plan: Plan, search: Search, barrier: float, rng: np.random.Generator
) -> tuple[Array, bool] | None:
    """The real form of H, and whether the optimiser converged; None if float64 breaks down."""
    frame = plan.frame
    goal = search.goal
    try:
        space = NearestChains(plan, rng) if frame.problem.eigenvectors else ChainSpace(plan, rng)
        to_given = space.Q.T @ frame.from_given() if frame.scaled else None
        objective = Objective(space, goal.objective, goal.alpha, barrier, to_given)
        optimum = optimise(objective, rng, search.effort, search.optimiser, goal.max_gain)
    except np.linalg.LinAlgError:
        return None
    V = space.forward(optimum.x)
    H = np.vstack([space.Q @ V, space.input_part(V)])
    if not np.isfinite(H).all():
        return None
    return H, optimum.converged
