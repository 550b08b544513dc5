"""The chains that `place` tries, cheapest and most faithful to the request first."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from kmoracle import Budget, Scalar, Structure, balls, posed, with_feedback
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.design import FLOAT_BITS, Design, Source, gain_of_chains
from kmverify.solver.eigenvectors import NearestChains, release_note
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout
from kmverify.solver.objectives import (
    CONDITIONING,
    NORMALITY,
    SENSITIVITY,
    Objective,
    needs_barrier,
)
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

    def cost(self, design: Design) -> float:
        """The square root of the objective, so that it scales as the gain does."""
        if self.alpha == 0:
            return design.gain
        if self.objective == NORMALITY:
            robustness = design.departure
        else:
            robustness = math.sqrt(2 * design.condition)  # ‖X‖² + ‖X⁻¹‖² at X's best scale
        gain_weight = math.sqrt(1 - self.alpha)
        return math.hypot(math.sqrt(self.alpha) * robustness, gain_weight * design.gain)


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
            _source=Source(self.frame, self.layout, self.H),
        )


def candidates(
    request: Request, search: Search, structure: Structure | None = None
) -> Iterator[Candidate]:
    """Each is worked out only if no earlier one passes. By default the blocks are the shortest."""
    goal = search.goal
    rng = np.random.default_rng(search.seed)
    for plan in request.plans(structure):
        has_freedom = plan.rank > 1
        yield _optimised(plan, search, _BARRIERS[0], rng)
        if has_freedom and needs_barrier(goal.objective, goal.alpha):
            for barrier in _BARRIERS[1:]:
                yield _optimised(plan, search, barrier, rng)
        if has_freedom and plan.frame.scaled:
            rescue = replace(search, goal=Goal(SENSITIVITY, 1.0, goal.max_gain))
            yield _optimised(replace(plan, notes=(_LEAST_SENSITIVE,)), rescue, _RESCUE_BARRIER, rng)


def _optimised(plan: Plan, search: Search, barrier: float, rng: np.random.Generator) -> Candidate:
    with suppress(np.linalg.LinAlgError):
        candidate = _best_chains(plan, search, barrier, rng)
        if np.isfinite(candidate.H).all():
            return candidate
    # Here float64 is out of its depth, and the rescue at high precision can start from anything.
    n, m = plan.frame.B.shape
    return _candidate(plan, rng.standard_normal((n + m, n)), converged=False)


def _best_chains(plan: Plan, search: Search, barrier: float, rng: np.random.Generator) -> Candidate:
    frame = plan.frame
    goal = search.goal
    space: ChainSpace
    if frame.problem.eigenvectors:
        space = NearestChains(plan, rng)
        notes = [release_note(frame.problem, plan.layout, chain) for chain in space.released]
        plan = replace(plan, notes=(*plan.notes, *notes))
    else:
        space = ChainSpace(plan, rng)
    to_given = space.Q.T @ frame.from_given() if frame.scaled else None
    objective = Objective(space, goal.objective, goal.alpha, barrier, to_given)
    optimum = optimise(objective, rng, search.effort, search.optimiser, goal.max_gain)
    V = space.forward(optimum.x)
    return _candidate(plan, np.vstack([space.Q @ V, space.input_part(V)]), optimum.converged)


def _candidate(plan: Plan, real_form: Array, converged: bool) -> Candidate:
    # The optimiser made V well conditioned. This scaling of the pairs gives X the same condition.
    upper, lower = plan.layout.pairs
    real_form[:, upper + lower] /= math.sqrt(2)
    H = plan.layout.complex_form(real_form)
    return Candidate(plan.frame, plan.layout, H, converged, plan.notes, unique=plan.rank == 1)
