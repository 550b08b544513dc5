"""Certified poles of the closed loop, and whether they land on the requested ones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, arb, fmpq, fmpq_poly
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, matching, rational
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar, to_complex
from kmoracle.bounds import clusters
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem, widest_structure
from kmoracle.structure import stability

FLOOR = fmpq(1, 10**12)  # of the largest requested modulus
HALF_PLANE, UNIT_DISC = "open left half-plane", "open unit disc"


def _squared_distance(z: Scalar, w: Scalar = 0) -> fmpq:
    x, y, u, v = map(rational.to_fmpq, (z.real, z.imag, w.real, w.imag))
    return (x - u) ** 2 + (y - v) ** 2


@dataclass(frozen=True)
class Root:
    ball: acb
    exact: Scalar | None = None
    blurred: bool = False  # the ball may hold a whole cluster, and be far wider than it


@dataclass(frozen=True, eq=False)
class Disc:
    """Where a pole may land: within max(size·tol^(1/order), floor) of it."""

    centre: Scalar
    order: int
    squared_size: fmpq
    squared_floor: fmpq
    tol: Real

    def radius(self) -> arb:
        floor = arb(self.squared_floor).sqrt()
        if not self.tol:
            return floor
        return floor.max(arb(self.squared_size).sqrt() * balls.real(self.tol).root(self.order))

    def holds(self, z: Scalar) -> bool:
        squared = _squared_distance(z, self.centre)
        return (
            squared <= self.squared_floor
            or (squared / self.squared_size) ** self.order <= rational.to_fmpq(self.tol) ** 2
        )


def slots(problem: Problem) -> list[Disc]:
    """The landing disc of each requested pole, with repeats."""
    by_pole = discs(problem)
    return [by_pole[pole] for pole in problem.poles]


def discs(problem: Problem) -> dict[Scalar, Disc]:
    """The landing disc of each distinct requested pole."""
    structure = widest_structure(problem)
    sizes = {pole: _squared_distance(pole) for pole in structure}
    smallest = min(filter(None, sizes.values()), default=fmpq(1))
    floor = max(FLOOR**2 * max(sizes.values()), rational.to_fmpq(problem.atol) ** 2)
    return {
        pole: Disc(
            pole,
            blocks[0],
            sizes[pole] or smallest,
            floor if problem.tol else fmpq(0),
            problem.tol,
        )
        for pole, blocks in structure.items()
    }


@dataclass(frozen=True)
class Landing:
    """``lands`` is None when the budget did not settle it. The lists follow the requested poles."""

    lands: bool | None
    error: Bounds
    achieved: list[acb]
    distances: list[Bounds]
    inside: list[bool | None]
    left_region: str | None = None  # a region that holds every requested pole but not every root

    @property
    def is_tight(self) -> bool:
        """The pole error is to be reported to several digits, and not merely bounded."""
        low, high = self.error.lower, self.error.upper
        return low >= 0.999 * high or high < 1e-300 or low > 1e300


def locate(problem: Problem, slots: list[Disc], loop: Loop, budget: Budget) -> Landing:
    """Enclose the roots, more tightly each round, until it is proven whether they land."""
    for attempt, bits in enumerate(budget.precisions(80)):
        with balls.precision(bits):
            # A root on the rim of its disc is never settled by balls, so later rounds factor.
            roots = enclose_roots(loop.charpoly, factor=attempt > 0 or not problem.tol)
            landing = _match_nearest(roots, slots) or _match_fully(roots, slots)
            region = _left_region(roots, loop)
        if region:
            landing = replace(landing, lands=False, left_region=region)
        blurred = any(root.blurred for root in roots)
        if landing.lands is not None and (landing.is_tight or blurred):
            break
        if blurred and 4 * bits >= clusters.MOST_BITS:
            break
    return landing


def confirm(enclosures: list[acb], slots: list[Disc], loop: Loop) -> Landing | None:
    """The landing, if these balls, one around each eigenvalue, are enough to show it."""
    roots = [Root(ball) for ball in enclosures]
    with balls.precision(112):
        landing = _match_nearest(roots, slots)
        return landing if landing and not _left_region(roots, loop) else None


def enclose_roots(polynomial: fmpq_poly, *, factor: bool) -> list[Root]:
    """All roots with repeats. With ``factor``, those with rational parts are also known exactly."""
    if not factor:
        if hulls := clusters.enclose(polynomial):
            shared = {id(hull): Root(hull, blurred=True) for hull in hulls}
            return [shared[id(hull)] for hull in hulls]
        return [Root(ball) for ball, count in polynomial.complex_roots() for _ in range(count)]
    roots = []
    for q, count in rational.monic_factors(polynomial):
        exact = [Root(balls.point(z), z) for z in rational.gaussian_roots(q)]
        roots += (exact or enclose_roots(q, factor=False)) * count
    return roots


def _measure(root: Root, disc: Disc, centre: acb, radius: arb) -> tuple[arb, bool | None]:
    """The distance of a root from the centre, and whether it is inside, if that is proven."""
    if root.exact is not None:
        return arb(_squared_distance(root.exact, disc.centre)).sqrt(), disc.holds(root.exact)
    distance = abs(root.ball - centre)
    if radius == 0:  # the polynomial was factored, so this root has an irrational part
        return distance, False
    return distance, True if distance <= radius else False if distance > radius else None


def _match_nearest(roots: list[Root], slots: list[Disc]) -> Landing | None:
    """The common case, in which every root lands on the pole that it is nearest to.

    Any matching bounds the pole error above. The distance from one root to its nearest pole
    bounds it below.
    """
    places: dict[Scalar, list[int]] = {}
    for index, disc in enumerate(slots):
        places.setdefault(disc.centre, []).append(index)
    poles = list(places)
    with np.errstate(all="ignore"):
        approx = np.subtract.outer([complex(r.ball) for r in roots], [to_complex(z) for z in poles])
    nearest = [poles[k] for k in np.abs(approx).argmin(axis=1)]
    if Counter(nearest) != {pole: len(indices) for pole, indices in places.items()}:
        return None
    order = np.argsort([places[pole].pop(0) for pole in nearest])
    matched = [roots[k] for k in order]
    centres = [balls.point(disc.centre) for disc in slots]
    distances = []
    for root, disc, centre in zip(matched, slots, centres, strict=True):
        distance, inside = _measure(root, disc, centre, disc.radius())
        if not inside:
            return None
        distances.append(balls.float_bounds(distance))
    worst = max(range(len(slots)), key=lambda k: distances[k].upper)
    gaps = [abs(matched[worst].ball - centre) for centre in centres]
    least = gaps[0]
    for gap in gaps[1:]:
        least = least.min(gap)
    error = Bounds(balls.float_bounds(least).lower, distances[worst].upper)
    return Landing(True, error, [root.ball for root in matched], distances, [True] * len(slots))


@dataclass(frozen=True)
class Table:
    """Every root (row) against every requested pole (column)."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    surely_inside: NDArray[np.bool_]
    maybe_inside: NDArray[np.bool_]


def tabulate(roots: Sequence[Root], slots: Sequence[Disc]) -> Table:
    columns = {}
    for disc in set(slots):
        centre, radius = balls.point(disc.centre), disc.radius()
        measured = [_measure(root, disc, centre, radius) for root in roots]
        columns[disc] = [
            (bounds.lower, bounds.upper, inside is True, inside is not False)
            for bounds, inside in (
                (balls.float_bounds(distance), inside) for distance, inside in measured
            )
        ]
    low, high, surely, maybe = np.array([columns[disc] for disc in slots]).T
    return Table(low, high, surely > 0, maybe > 0)


def _match_fully(roots: list[Root], slots: list[Disc]) -> Landing:
    """The pole error grows with each distance, so lower and upper distances bound it."""
    table = tabulate(roots, slots)
    error = Bounds(matching.bottleneck(table.low), matching.bottleneck(table.high))
    lands: bool | None
    if matching.exists(table.surely_inside):
        lands, allowed = True, table.surely_inside
    else:
        lands = None if matching.exists(table.maybe_inside) else False
        allowed = np.ones_like(table.maybe_inside)
    # The rows of a report show as many poles landing as can, which need not give the least error.
    taken = matching.natural(table.high, allowed, table.maybe_inside)
    pairs = [(i, j) for j, i in enumerate(np.argsort(taken))]
    return Landing(
        lands,
        error,
        [roots[i].ball for i, _ in pairs],
        [Bounds(float(table.low[pair]), float(table.high[pair])) for pair in pairs],
        [
            True if table.surely_inside[p] else None if table.maybe_inside[p] else False
            for p in pairs
        ],
    )


def _left_region(roots: list[Root], loop: Loop) -> str | None:
    def all_negative(margins: list[arb]) -> bool | None:
        return all(x < 0 for x in margins) or (False if any(x >= 0 for x in margins) else None)

    if all(pole.real < 0 for pole in loop.poles):
        stays = all_negative([root.ball.real for root in roots])
        if not (stability.in_left_half_plane(loop.charpoly) if stays is None else stays):
            return HALF_PLANE
    if all(_squared_distance(pole) < 1 for pole in loop.poles):
        stays = all_negative([abs(root.ball) - 1 for root in roots])
        if not (stability.in_unit_disc(loop.charpoly) if stays is None else stays):
            return UNIT_DISC
    return None
