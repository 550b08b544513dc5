"""From a problem to the ways of attempting it: a frame and an admissible structure for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from kmoracle import (
    Budget,
    InadmissibleError,
    Partition,
    Problem,
    Scalar,
    Structure,
    UnreachableError,
    free_poles,
    obstacles,
    plant_is_rounded,
    reachability,
    rosenbrock,
    show_list,
    widest_structure,
)
from kmverify.solver import fixed_modes, frame, plant
from kmverify.solver.budgets import given_or_new
from kmverify.solver.fixed_modes import FixedPart
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout

_WEAK = 1e-6  # a direction reached this weakly needs a gain so large that rounding it may matter
# Scaling would also lift a row of noise, so it is trusted only if A becomes this much smaller.
_WORTH_SCALING = 64
_NOISE_SHARE = 0.25  # of a time limit, for telling which modes only noise reaches


@dataclass(frozen=True)
class Plan:
    frame: Frame
    layout: Layout
    rank: int  # how many independent inputs to use
    fixed: FixedPart | None = None
    notes: tuple[str, ...] = ()  # for a design that comes of it


class Request:
    """A problem that some gain can solve. Building one raises the reason if none can.

    Attributes
    ----------
    modes : tuple of complex
        The modes that no gain moves.
    given : Frame
        The caller's units, with the reachable states first.
    refusal : InadmissibleError or None
        Set if the blocks are inadmissible, and would not be if rounding noise were ignored.
    """

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        self.problem = problem
        self._budget = given_or_new(budget)
        self.A, self.B, self.poles = plant.float_plant(problem)
        self.reach = reachability.of(problem, budget)
        self.modes = obstacles.fixed_modes(self.reach)
        self._widest = widest_structure(problem)
        self._free = free_poles(problem)
        self._exact_fixed = obstacles.exact_fixed_blocks(problem, self.reach)
        if obstacles.unreachable(problem, self.reach):
            raise self.unreachable_error()
        self.given = frame.split_exactly(problem, self.reach.basis, None)
        self.fixed = self._fixed_part(self.given)
        if self.modes and self.fixed is None:
            raise self.unreachable_error()
        self.refusal = self._refusal()
        if self.refusal and not self.plan_around_noise:
            raise self.refusal

    def unreachable_error(self) -> UnreachableError:
        return UnreachableError(obstacles.describe_unmoved(self.problem, self.reach), self.modes)

    def _fixed_part(self, where: Frame) -> FixedPart | None:
        if not self.modes:
            return None
        return fixed_modes.find(where, np.array(self.modes), self._exact_fixed)

    def _refusal(self) -> InadmissibleError | None:
        fixed = _blocks_of(self.fixed)
        refused = rosenbrock.refusal(self.reach.indices, self._widest, self._free, fixed)
        if refused is None:
            return None
        reason, offer = refused
        return InadmissibleError(reason, {pole: list(sizes) for pole, sizes in offer.items()})

    # What rounding noise hides

    @cached_property
    def scales(self) -> Array:
        return plant.state_scales(self.A, self.B, self.poles)

    @cached_property
    def _units(self) -> Array | None:
        """The scales in which to tell noise from data; None for the given units."""
        scaled = self.A * self.scales / self.scales[:, None]
        if _WORTH_SCALING * np.abs(scaled).max() < np.abs(self.A).max():
            return self.scales
        return None

    @cached_property
    def _seen_plant(self) -> tuple[Array, Array]:
        """A and B in those units."""
        if self._units is None:
            return self.A, self.B
        return self.A * self._units / self._units[:, None], self.B / self._units[:, None]

    @cached_property
    def noise(self) -> plant.Noise | None:
        """Set if some modes are reachable only through rounding noise."""
        if not plant_is_rounded(self.problem):
            return None
        reachable = sum(self.reach.indices)
        budget = self._budget.share(_NOISE_SHARE)
        return plant.unreachable_but_for_noise(*self._seen_plant, reachable, budget)

    def describe_noise(self, noise: plant.Noise) -> str:
        pair = "(A, C) is observable" if self.problem.observer else "(A, B) is reachable"
        listed = show_list([complex(mode) for mode in noise.modes], most=20, digits=12)
        return f"{pair} only through rounding noise, and the mode(s) {listed} are all but fixed"

    def _indices_above(self, tolerance: float) -> Partition:
        """The indices once directions this weak are ignored, if the same states are reached."""
        exact = self.reach.indices
        found = plant.staircase(*self._seen_plant, tolerance).indices
        if sum(found) != sum(exact):
            return exact
        if rosenbrock.violation(exact, {0: found}):  # ignoring can only make indices less even
            return exact
        return found

    # The plans

    def plans(self, structure: Structure | None = None) -> Iterator[Plan]:
        """The preferred way first, then those for when it does not land.

        They have this structure if one is given, and otherwise the shortest blocks.
        """
        around = self.plan_around_noise
        if around and structure is None:
            yield around
        elif around and structure and self._admits_around_noise(structure):
            yield replace(around, layout=Layout(structure))
        if self.refusal:
            return
        yield from islice(self._plans_in(self.given, self.fixed, structure), 1)
        if len(self.reach.indices) == 1 and not self.modes:  # the gain is unique
            return
        scaled = frame.split_exactly(self.problem, self.reach.basis, self.scales)
        fixed = self._fixed_part(scaled)
        if fixed or not self.modes:
            yield from self._plans_in(scaled, fixed, structure)

    def _admits_around_noise(self, structure: Structure) -> bool:
        assert self.noise and self.plan_around_noise
        return _admits(self.noise.staircase.indices, structure, self.plan_around_noise.fixed)

    @cached_property
    def first_plan(self) -> Plan:
        return next(self.plans())

    def plain_plan(self) -> Plan:
        """The given coordinates, and a least defective structure that does not rest on noise."""
        if self.refusal:
            raise self.refusal
        return next(self._plans_in(self.given, self.fixed))

    @cached_property
    def plan_around_noise(self) -> Plan | None:
        """The plan that leaves be the modes that only noise reaches, if they are requested."""
        if self.noise is None:
            return None
        found = self.noise.staircase
        where = frame.split_numerically(self.problem, found.completed(), found.reached, self._units)
        fixed = fixed_modes.find(where, self.noise.modes)
        if fixed is None:
            return None
        structure = self.least_defective(found.indices, fixed)
        if structure is None:
            return None
        note = f"Some modes were left where they are, because {self.describe_noise(self.noise)}."
        return Plan(where, Layout(structure), len(found.indices), fixed, (note,))

    def least_defective(self, indices: Partition, fixed: FixedPart | None) -> Structure | None:
        """The shortest blocks that the request and these indices allow, if they allow any."""
        found = rosenbrock.least_defective(indices, self._widest, self._free, _blocks_of(fixed))
        if not _admits(indices, found, fixed):
            return None
        return found

    def _index_choices(self) -> Iterator[Partition]:
        yield self.indices_above_noise
        yield self._indices_above(_WEAK)
        yield self.reach.indices

    @cached_property
    def indices_above_noise(self) -> Partition:
        return self._indices_above(plant.noise_level(self.problem.n))

    def _plans_in(
        self, where: Frame, fixed: FixedPart | None, wanted: Structure | None = None
    ) -> Iterator[Plan]:
        seen = []
        for indices in self._index_choices():
            if wanted is None:
                structure = self.least_defective(indices, fixed)
            elif _admits(indices, wanted, fixed):
                structure = wanted
            else:
                continue
            rank = len(indices)
            if structure and (structure, rank) not in seen:
                seen.append((structure, rank))
                yield Plan(where, Layout(structure), rank, fixed, self._notes_on(where))

    def _notes_on(self, where: Frame) -> tuple[str, ...]:
        if self.noise:
            cause = self.describe_noise(self.noise)
            return (f"The gain may rest on rounding errors in the plant. In these units {cause}.",)
        if where.scaled:
            return (
                "This gain is the best for rescaled states, because the best one for your units "
                "did not pass.",
            )
        return ()


def _admits(indices: Partition, structure: Structure, fixed: FixedPart | None) -> bool:
    if fixed is None and all(len(sizes) == 1 for sizes in structure.values()):
        return True  # one block for each pole suits every reachable pair
    return rosenbrock.violation(indices, structure, _blocks_of(fixed)) is None


def _blocks_of(fixed: FixedPart | None) -> dict[Scalar, Partition] | None:
    if fixed is None:
        return None
    return fixed.blocks
