"""Where each requested pole may land: its disc, and the side that it must stay on.

Sampling faster must not hide a wrong gain. So discrete time has the unit circle for its scale, and
z = 1, where the poles of a sampled plant gather, for the *origin* of its polynomial.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb, fmpq

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import square_root, to_fmpq
from kmoracle.arithmetic.scalars import Real, Scalar, squared_distance
from kmoracle.problem.request import Problem, time_of, widest_structure
from kmoracle.problem.time_domain import CONTINUOUS, DISCRETE, FLOOR

Range = tuple[fmpq, fmpq]  # bounds on a number that need not be rational

_BITS = 320
# A stable pole may lose this many times tol of its margin, which is 0.1% by default.
_MARGIN_SHARE = 1000
# Once a plant is sampled at over this many times its speed, |1 - λ| times this is below 1. Limits
# then shrink with it, so that no faster sampling makes a rule any looser.
FAST_SAMPLING = 10


def _squared_offset(pole: Scalar, origin: int) -> fmpq:
    return (to_fmpq(pole.real) - origin) ** 2 + to_fmpq(pole.imag) ** 2


@dataclass(frozen=True, eq=False)
class Disc:
    """Its radius is max(floor, min(size·tol^(1/order), margin·share^(1/order)))."""

    centre: Scalar
    order: int  # of its longest block
    squared_size: fmpq
    squared_floor: fmpq
    tol: Real
    margin: Range | None  # if it exceeds the floor; or else, in discrete time, the offset
    side: str | None  # the time domain, if the pole must come out stable
    origin: int
    squared_offset: fmpq  # from the origin
    among_repeated: bool  # whether any pole of the request has an order above 1

    @property
    def _share(self) -> fmpq:
        return min(fmpq(1), _MARGIN_SHARE * to_fmpq(self.tol))

    @cached_property
    def radius(self) -> arb:
        with balls.precision(_BITS):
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
        return self._tolerance(0), self._tolerance(1)

    def _tolerance(self, end: int) -> fmpq:
        reach = self.size[end] * to_fmpq(self.tol)
        if self.margin:
            reach = min(reach, self.margin[end] * self._share)
        return max(reach, square_root(self.squared_floor)[end])

    @cached_property
    def coefficient_size(self) -> Range:
        """The pole's s in the allowance on the coefficients."""
        return square_root(self.squared_offset)

    @cached_property
    def drift(self) -> Range:
        """The pole's a in the allowance on the coefficients."""
        if not (self.origin and self.among_repeated):
            return self.tolerance
        return self._drift(0), self._drift(1)

    def _drift(self, end: int) -> fmpq:
        reach = FAST_SAMPLING * to_fmpq(self.tol) * self.coefficient_size[end]
        floor = square_root(self.squared_floor)[end]
        return min(self.tolerance[end], max(reach, floor))

    def holds(self, z: Scalar) -> bool | None:
        """Exactly, even on the rim. None if the point is between the two bounds on the margin."""
        squared = to_fmpq(squared_distance(z, self.centre))
        if squared <= self.squared_floor:
            return True
        if (squared / self.squared_size) ** self.order > to_fmpq(self.tol) ** 2:
            return False
        if not self.margin:
            return True
        low, high = self.margin
        if (squared / low**2) ** self.order <= self._share**2:
            return True
        if (squared / high**2) ** self.order > self._share**2:
            return False
        return None


def margin(pole: Scalar, time: str | None) -> Range | None:
    """-Re λ or 1 - |λ|, if the pole is stable."""
    if time == CONTINUOUS and pole.real < 0:
        return -to_fmpq(pole.real), -to_fmpq(pole.real)
    square = _squared_offset(pole, 0)
    if time == DISCRETE and square < 1:
        low, high = square_root(square)
        return (1 - square) / (1 + high), (1 - square) / (1 + low)
    return None


def squared_offsets(poles: Iterable[Scalar], origin: int = 0) -> dict[Scalar, fmpq]:
    """Each pole's distance from the origin, squared. A pole there borrows the smallest other."""
    squares = {pole: _squared_offset(pole, origin) for pole in poles}
    smallest = min((square for square in squares.values() if square), default=fmpq(1))
    return {pole: square if square else smallest for pole, square in squares.items()}


def slots(problem: Problem) -> list[Disc]:
    """The disc of each requested pole, with repeats."""
    return slots_about(problem, 1 if time_of(problem) == DISCRETE else 0)


def slots_about(problem: Problem, origin: int) -> list[Disc]:
    """The discs under the rules of discrete time if the origin is 1, and else the plain ones."""
    structure = widest_structure(problem)
    time = time_of(problem)
    offsets = squared_offsets(structure, origin)
    moduli = {pole: _squared_offset(pole, 0) for pole in structure}
    if origin:
        sizes = {pole: max(square, fmpq(1)) for pole, square in moduli.items()}
        largest = max(sizes.values())
    else:
        sizes = offsets
        largest = max(moduli.values())
    least = to_fmpq(FLOOR) ** 2 * largest
    floor = max(least, to_fmpq(problem.atol) ** 2) if problem.tol else fmpq(0)
    among_repeated = any(blocks[0] > 1 for blocks in structure.values())
    discs = {}
    for pole, blocks in structure.items():
        room = margin(pole, time)
        # Whether a pole on the boundary was rounded to this side or that must not matter.
        is_stable = room is not None and room[0] ** 2 > least
        if is_stable:
            cap = room
        elif origin:  # or else fast sampling would hide a wrong frequency, and a slow growth
            cap = square_root(offsets[pole])
        else:
            cap = None
        discs[pole] = Disc(
            centre=pole,
            order=blocks[0],
            squared_size=sizes[pole],
            squared_floor=floor,
            tol=problem.tol,
            margin=cap,
            side=time if is_stable else None,
            origin=origin,
            squared_offset=offsets[pole],
            among_repeated=among_repeated,
        )
    return [discs[pole] for pole in problem.poles]


def as_simple(given: Sequence[Disc]) -> list[Disc]:
    """The discs that these poles would have if none were repeated."""
    simple = {disc: replace(disc, order=1) for disc in set(given)}
    return [simple[disc] for disc in given]


def widened(given: Sequence[Disc], squared_floor: fmpq) -> list[Disc]:
    """The discs with at least this radius, and with no side to stay on."""
    return [
        replace(disc, squared_floor=max(disc.squared_floor, squared_floor), side=None)
        for disc in given
    ]


def landing_radii(problem: Problem) -> list[float]:
    """The radius of each pole's disc, rounded."""
    return [float(disc.radius) for disc in slots(problem)]
