"""The gains that `place` tries, cheapest and most faithful to the request first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kmoracle import Budget, Scalar, balls, posed, with_feedback
from kmverify.solver.chain_space import ChainSpace
from kmverify.solver.design import Design, gain_of_chains
from kmverify.solver.eigenvectors import NearestChains
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout
from kmverify.solver.objectives import CONDITIONING, SENSITIVITY, Objective, needs_barrier
from kmverify.solver.optimise import Effort, optimise
from kmverify.solver.refine import refine
from kmverify.solver.request import Plan, Request

_BARRIERS = (1e-6, 1e-3, 1e-1)
_NEIGHBOURS = 32


@dataclass(frozen=True)
class Goal:
    objective: str = CONDITIONING
    alpha: float = 1.0
    max_gain: float | None = None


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
    budget: Budget | None = None  # for the checks of its gains

    def _design(self, F: Array, X: Array, bits: int) -> Design | None:
        if not np.isfinite(F).all():
            return None
        F = F + 0.0
        problem = with_feedback(posed(self.frame.problem), F)
        source = self.frame, self.H
        return Design(
            problem,
            F,
            X,
            self.layout,
            self.converged,
            bits,
            self.notes,
            self.kernels,
            source,
            _budget=self.budget,
        )

    def in_float64(self) -> Design | None:
        n = self.layout.n
        try:
            F = gain_of_chains(self.layout, self.H)
        except np.linalg.LinAlgError:
            return None
        if self.frame.T is None:
            return self._design(F, self.H[:n], 53)
        return self._design(F @ self.frame.from_given(), self.frame.to_given() @ self.H[:n], 53)

    def correctly_rounded(self, budget: Budget) -> Design | None:
        refined = refine(self.frame, self.layout, self.H, budget) if self.frame.reachable else None
        if refined is None:
            return None
        F = np.array([balls.nearest(x) for x in refined.F.entries()]).reshape(-1, self.layout.n)
        return self._design(
            F, self.layout.complex_form(balls.approx_array(refined.V)), refined.bits
        )


def _optimised(
    plan: Plan, goal: Goal, barrier: float, rng: np.random.Generator, effort: Effort
) -> Candidate:
    layout, frame = plan.layout, plan.frame
    try:
        space = (NearestChains if frame.problem.eigenvectors else ChainSpace)(plan, rng)
        to_given = space.Q.T @ frame.from_given() if frame.scaled else None
        objective = Objective(space, goal.objective, goal.alpha, barrier, to_given)
        optimum = optimise(objective, rng, effort, goal.max_gain)
        V = space.forward(optimum.x)
        H, converged = np.vstack([space.Q @ V, space.input_part(V)]), optimum.converged
    except np.linalg.LinAlgError:
        H = np.full((layout.n + frame.B.shape[1], layout.n), math.nan)
    if not np.isfinite(H).all():  # float64 is out of its depth; the rescue can start from anything
        H, converged = rng.standard_normal(H.shape), False
    # The optimiser made V well conditioned. This scaling of the pairs gives X the same condition.
    H[:, [*layout.pairs[0], *layout.pairs[1]]] /= math.sqrt(2)
    return Candidate(frame, layout, layout.complex_form(H), converged, unique=plan.rank == 1)


def candidates(request: Request, goal: Goal, seed: int, effort: Effort) -> Iterator[Candidate]:
    """Each is tried only if no earlier one passes."""
    rng = np.random.default_rng(seed)
    unguarded = needs_barrier(goal.objective, goal.alpha)
    for plan in request.plans():
        notes = []
        if request.noise and plan is request.plan_around_noise:
            notes.append(
                f"The pair {request.describe_noise(request.noise[1])}. They stay in place."
            )
        elif request.noise:
            notes.append(f"In these units {request.describe_noise(request.noise[1])}.")
        elif plan.frame.scaled:
            notes.append(
                "The optimum in the given coordinates did not pass, so states were rescaled."
            )
        for barrier in _BARRIERS if unguarded and plan.rank > 1 else _BARRIERS[:1]:
            yield replace(_optimised(plan, goal, barrier, rng, effort), notes=tuple(notes))
        if plan.frame.scaled and plan.rank > 1:
            note = (
                "The optimum did not pass, so this gain minimises the effect of rounding instead."
            )
            rescue = Goal(SENSITIVITY, 1.0, goal.max_gain)
            yield replace(_optimised(plan, rescue, 1e-2, rng, effort), notes=(note,))


def exact_neighbour(design: Design) -> Design | None:
    """The gain of short binary numbers that float64 noise has blurred, if that one is exact."""
    step = np.ldexp(1.0, np.frexp(np.abs(design.F).max())[1] - 26)
    F = np.round(design.F / step) * step + 0.0
    if not 0 < np.abs(F - design.F).max() < step / 2**12:
        return None
    short = replace(design, problem=with_feedback(design.problem, F), F=F)
    return (
        short
        if short._passes and short.report.exact and short.report.blocks == design.blocks
        else None
    )


def neighbours(design: Design) -> Iterator[Design]:
    """Gains a few ulps from a correctly rounded one that misses.

    For the triple integrator with poles -1 and -1 ± 1e-8, the nearest floats to the exact gain
    miss by 5e-6, while [1, 3, 3], which has fewer bits, lands. And when a miss is narrow, other
    roundings are as likely to land as any backward stable method is.
    """
    mantissa, exponent = np.frexp(design.F)
    gains = [np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits) for bits in (50, 46)]
    rows = design.report.poles
    if len(rows) <= 30 and all(row.error.upper < 30 * row.radius for row in rows):
        steps = np.random.default_rng(0).integers(-1, 2, (_NEIGHBOURS, *design.F.shape))
        gains += list(design.F + steps * np.spacing(design.F) * (design.F != 0))
    notes = (*design.notes, "The correctly rounded gain misses, so this is a neighbour of it.")
    for F in gains:
        if (F != design.F).any() and np.isfinite(F).all():
            yield replace(design, problem=with_feedback(design.problem, F), F=F, notes=notes)
