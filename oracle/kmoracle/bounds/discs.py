"""Where each requested pole may land: its disc, and the side that it must stay on."""

from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import square_root, to_fmpq
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.problem.request import Problem, time_of, widest_structure
from kmoracle.problem.time_domain import CONTINUOUS, FLOOR

Range = tuple[fmpq, fmpq]  # bounds on a number that need not be rational


def squared_distance(z: Scalar, w: Scalar = 0) -> fmpq:
    x, y, u, v = map(to_fmpq, (z.real, z.imag, w.real, w.imag))
    return (x - u) ** 2 + (y - v) ** 2


@dataclass(frozen=True, eq=False)
class Disc:
    """Its radius is max(floor, min(size·tol^(1/order), margin·share^(1/order)))."""

    centre: Scalar
    order: int
    squared_size: fmpq
    squared_floor: fmpq
    tol: Real
    margin: Range | None = None  # if it exceeds the floor
    side: str | None = None  # the time domain, if the pole must come out stable

    @property
    def _share(self) -> fmpq:
        return min(fmpq(1), 1000 * to_fmpq(self.tol))

    @cached_property
    def radius(self) -> arb:
        with balls.precision(320):
            floor = arb(self.squared_floor).sqrt()
            if not self.tol:
                return floor
            reach = arb(self.squared_size).sqrt() * balls.real(self.tol).root(self.order)
            if self.margin:
                margin = arb(self.margin[0]).union(arb(self.margin[1]))
                reach = reach.min(margin * arb(self._share).root(self.order))
            return floor.max(reach)

    @cached_property
    def size(self) -> Range:
        return square_root(self.squared_size)

    @cached_property
    def tolerance(self) -> Range:
        """The radius that a simple pole would have here."""
        ends = []
        for k, floor in enumerate(square_root(self.squared_floor)):
            reach = self.size[k] * to_fmpq(self.tol)
            ends.append(
                max(floor, min(reach, self.margin[k] * self._share) if self.margin else reach)
            )
        return ends[0], ends[1]

    def holds(self, z: Scalar) -> bool | None:
        """Exactly, even on the rim."""
        squared = squared_distance(z, self.centre)
        if squared <= self.squared_floor:
            return True
        if (squared / self.squared_size) ** self.order > to_fmpq(self.tol) ** 2:
            return False
        within = {(squared / end**2) ** self.order <= self._share**2 for end in self.margin or ()}
        return None if len(within) > 1 else False not in within


def margin(pole: Scalar, time: str | None) -> Range | None:
    """-Re λ or 1 - |λ|, if the pole is stable."""
    if time == CONTINUOUS:
        return (-to_fmpq(pole.real),) * 2 if pole.real < 0 else None
    if time is None or (square := squared_distance(pole)) >= 1:
        return None
    low, high = square_root(square)
    return (1 - square) / (1 + high), (1 - square) / (1 + low)


def slots(problem: Problem) -> list[Disc]:
    """The disc of each requested pole, with repeats."""
    structure, time = widest_structure(problem), time_of(problem)
    sizes = {pole: squared_distance(pole) for pole in structure}
    smallest = min(filter(None, sizes.values()), default=fmpq(1))
    least = to_fmpq(FLOOR) ** 2 * max(sizes.values())
    floor = max(least, to_fmpq(problem.atol) ** 2) if problem.tol else fmpq(0)
    discs = {}
    for pole, blocks in structure.items():
        room = margin(pole, time)
        # Whether a pole on the boundary was rounded to this side or that must not matter.
        room, side = (room, time) if room and room[0] ** 2 > least else (None, None)
        discs[pole] = Disc(pole, blocks[0], sizes[pole] or smallest, floor, problem.tol, room, side)
    return [discs[pole] for pole in problem.poles]


def landing_radii(problem: Problem) -> list[float]:
    """The radius of each pole's disc, rounded."""
    return [float(disc.radius) for disc in slots(problem)]
