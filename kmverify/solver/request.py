"""From a problem to the ways of attempting it: a frame and an admissible structure for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kmoracle import (
    Budget,
    InadmissibleError,
    Partition,
    Problem,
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
from kmverify.solver.fixed_modes import FixedPart
from kmverify.solver.frame import Frame
from kmverify.solver.layout import Array, Layout


@dataclass(frozen=True)
class Plan:
    frame: Frame
    layout: Layout
    rank: int  # how many independent inputs to use
    fixed: FixedPart | None = None


class Request:
    """A problem that some gain can solve. Building one raises the reason if none can."""

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        self.problem = problem
        self.A, self.B, self.poles = plant.float_plant(problem)
        self.reach = reachability.of(problem, budget)
        self.modes = obstacles.fixed_modes(self.reach)
        self._free = free_poles(problem)
        self._exact_fixed = obstacles.exact_fixed_blocks(problem, self.reach)
        if obstacles.unreachable(problem, self.reach):
            raise self.unreachable_error()
        self.given = frame.split_exactly(problem, self.reach.basis, None)
        self.fixed = self._fixed_part(self.given)
        if self.modes and self.fixed is None:
            raise self.unreachable_error()
        blocks = self.fixed.blocks if self.fixed else None
        refused = rosenbrock.refusal(
            self.reach.indices, widest_structure(problem), self._free, blocks
        )
        self.refusal = refused and InadmissibleError(
            refused[0], {z: list(sizes) for z, sizes in refused[1].items()}
        )
        if self.refusal and not self.plan_around_noise:
            raise self.refusal

    def unreachable_error(self) -> UnreachableError:
        return UnreachableError(obstacles.describe_unmoved(self.problem, self.reach), self.modes)

    @cached_property
    def scales(self) -> Array:
        return plant.state_scales(self.A, self.B, self.poles)

    @cached_property
    def _units(self) -> Array | None:
        """The scales in which to tell noise from data; None for the given units.

        Scaling would also lift a row of noise, so it is trusted only if it makes A much smaller.
        """
        scaled = self.A * self.scales / self.scales[:, None]
        return self.scales if 64 * np.abs(scaled).max() < np.abs(self.A).max() else None

    @cached_property
    def _seen_plant(self) -> tuple[Array, Array]:
        d = np.ones(len(self.A)) if self._units is None else self._units
        return self.A * d / d[:, None], self.B / d[:, None]

    @cached_property
    def noise(self) -> tuple[plant.Staircase, Array] | None:
        """Set if some modes are reachable only through rounding noise."""
        if not plant_is_rounded(self.problem):
            return None
        return plant.unreachable_but_for_noise(*self._seen_plant, sum(self.reach.indices))

    def describe_noise(self, modes: Array) -> str:
        pair = "(A, C) is observable" if self.problem.observer else "(A, B) is reachable"
        listed = show_list([complex(mode) for mode in modes], most=20, digits=12)
        return f"{pair} only through rounding noise, with the all but fixed mode(s) {listed}"

    def indices_above(self, tolerance: float) -> Partition:
        """The indices once directions this weak are ignored, if the same states are reached."""
        found = plant.staircase(*self._seen_plant, tolerance).indices
        if sum(found) != sum(self.reach.indices) or rosenbrock.violation(
            self.reach.indices, {0: found}
        ):
            return self.reach.indices
        return found

    def _fixed_part(self, where: Frame) -> FixedPart | None:
        return (
            fixed_modes.find(where, np.array(self.modes), self._exact_fixed) if self.modes else None
        )

    def _structure(self, indices: Partition, fixed: FixedPart | None) -> Structure | None:
        blocks = fixed.blocks if fixed else None
        found = rosenbrock.least_defective(
            indices, widest_structure(self.problem), self._free, blocks
        )
        return None if rosenbrock.violation(indices, found, blocks) else found

    def plain_plan(self) -> Plan:
        """The given coordinates, and a least defective structure that does not rest on noise."""
        if self.refusal:
            raise self.refusal
        return next(self._plans_in(self.given, self.fixed))

    def _plans_in(self, where: Frame, fixed: FixedPart | None) -> Iterator[Plan]:
        def choices() -> Iterator[Partition]:
            yield self.indices_above(plant.noise_level(self.problem.n))
            yield self.indices_above(1e-6)
            yield self.reach.indices

        seen = []
        for indices in choices():
            structure = self._structure(indices, fixed)
            if structure and (structure, len(indices)) not in seen:
                seen.append((structure, len(indices)))
                yield Plan(where, Layout(structure), len(indices), fixed)

    @cached_property
    def plan_around_noise(self) -> Plan | None:
        """The plan that leaves be the modes that only noise reaches, if they are requested."""
        if self.noise is None:
            return None
        found, modes = self.noise
        where = frame.split_numerically(self.problem, found.Q, sum(found.indices), self._units)
        fixed = fixed_modes.find(where, modes)
        structure = self._structure(found.indices, fixed) if fixed else None
        return Plan(where, Layout(structure), len(found.indices), fixed) if structure else None

    def plans(self) -> Iterator[Plan]:
        """The preferred way first, then those for when it does not land."""
        if self.plan_around_noise:
            yield self.plan_around_noise
        if self.refusal:
            return
        yield self.plain_plan()
        if len(self.reach.indices) > 1 or self.modes:  # otherwise the gain is unique
            scaled = frame.split_exactly(self.problem, self.reach.basis, self.scales)
            fixed = self._fixed_part(scaled)
            if fixed or not self.modes:
                yield from self._plans_in(scaled, fixed)
