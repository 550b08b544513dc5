"""Certified poles of the closed loop, and whether they land on the requested ones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, matching, rational
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import EPS, Scalar, to_complex
from kmoracle.bounds import clusters, coefficients, discs
from kmoracle.bounds.discs import Disc, squared_distance
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root, enclose_roots
from kmoracle.problem.request import Problem
from kmoracle.structure import stability

_FEW = 12  # poles, up to which every distance is measured in balls


@dataclass(frozen=True)
class Landing:
    """``lands`` is None when the budget did not settle it. The lists follow the requested poles."""

    lands: bool | None
    error: Bounds
    roots: list[Root]
    distances: list[Bounds]
    inside: list[bool | None]  # in its disc, and on its side
    vacant: frozenset[Scalar] = frozenset()  # the poles on which no root lands
    excess: coefficients.Excess | None = None  # looked for once the roots are inside

    @property
    def achieved(self) -> list[acb]:
        return [root.ball for root in self.roots]

    @property
    def is_tight(self) -> bool:
        """The pole error is to be reported to several digits, and not merely bounded."""
        low, high = self.error.lower, self.error.upper
        return low >= 0.999 * high or high < 1e-300 or low > 1e300


def locate(slots: list[Disc], loop: Loop, budget: Budget) -> Landing:
    """Enclose the roots, more tightly each round, until it is proven whether they land."""
    for attempt, bits in enumerate(budget.precisions(80)):
        with balls.precision(bits):
            # A root on the rim of its disc is never settled by balls, so later rounds factor.
            factor = attempt > 0 or not slots[0].tol
            roots = enclose_roots(loop.charpoly, factor=factor, guesses=loop.guesses())
            landing = _match_nearest(roots, slots) or _match_fully(roots, slots)
        if landing.lands is None and attempt == 1 and _has_left_its_side(loop, slots):
            landing = replace(landing, lands=False)
        blurred = any(root.blurred for root in roots)
        if landing.lands is not None and (landing.is_tight or blurred):
            break
        if blurred and 4 * bits >= clusters.MOST_BITS:
            break
    if landing.lands and slots[0].tol and (excess := coefficients.excess(loop, slots)):
        return replace(landing, lands=False if excess.proven else None, excess=excess)
    return landing


def _has_left_its_side(loop: Loop, slots: list[Disc]) -> bool:
    """Balls cannot place a root that is exactly on the boundary, but Routh's test can."""
    (side, *others) = {disc.side for disc in slots}
    return side is not None and not others and not stability.is_stable(loop.charpoly, side)


def confirm(roots: list[Root], slots: list[Disc]) -> Landing | None:
    """The landing, if these balls around the eigenvalues settle it with no polynomial."""
    with balls.precision(112):
        found = _match_nearest(roots, slots) or _match_fully(roots, slots)
    pairs = zip(found.distances, slots, strict=True)
    simple = found.lands and all(
        d.order == 1 or x.upper <= rational.to_fraction(d.tolerance[0]) for x, d in pairs
    )
    sharp = found.is_tight or (
        len(slots) > _FEW
        and (found.error.upper < 1.1 * found.error.lower or any(root.blurred for root in roots))
    )
    settled = found.lands is False or (found.lands and simple)
    return found if settled and sharp and found.error.lower > 0 else None


def _measure(root: Root, disc: Disc, centre: acb) -> tuple[arb, bool | None]:
    """The distance of a root from the centre, and whether it lands there, if that is proven."""
    if root.exact is not None:
        distance = arb(squared_distance(root.exact, disc.centre)).sqrt()
        inside = disc.holds(root.exact)
    else:
        distance, radius = abs(root.ball - centre), disc.radius
        # With a radius of 0 the polynomial was factored, so this root has an irrational part.
        inside = False if distance > radius or radius == 0 else distance <= radius or None
    if inside is False or disc.side is None:
        return distance, inside
    stable = root.is_stable(disc.side)
    return distance, stable and inside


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
        distance, inside = _measure(root, disc, centre)
        if not inside:
            return None
        distances.append(balls.float_bounds(distance))
    worst = max(range(len(slots)), key=lambda k: distances[k].lower)
    gaps = [abs(matched[worst].ball - centre) for centre in centres]
    least = gaps[0]
    for gap in gaps[1:]:
        least = least.min(gap)
    error = Bounds(balls.float_bounds(least).lower, max(x.upper for x in distances))
    return Landing(True, error, matched, distances, [True] * len(slots))


@dataclass(frozen=True)
class Table:
    """Every root (row) against every requested pole (column)."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    surely_inside: NDArray[np.bool_]
    maybe_inside: NDArray[np.bool_]


def tabulate(roots: Sequence[Root], slots: Sequence[Disc]) -> Table:
    """Floats settle the pairs that are far apart, to nine digits. Balls settle the others."""
    values = np.array([complex(root.ball) for root in roots])[:, None]
    centres = np.array([to_complex(disc.centre) for disc in slots])
    widths = np.array([float(root.ball.rad().upper()) for root in roots])[:, None]
    radii = np.array([float(disc.radius.upper()) for disc in slots])
    with np.errstate(all="ignore"):
        gaps = np.abs(values - centres)
        blur = 4 * (EPS * (np.abs(values) + np.abs(centres)) + widths) + 1e-300
        far = (gaps > 1e10 * blur) & (gaps > 2 * radii) & (gaps < np.inf) & (len(slots) > _FEW)
        low, high = gaps * (1 - 1e-9), gaps * (1 + 1e-9)
    surely, maybe = np.zeros_like(far), np.zeros_like(far)

    @cache
    def measure(i: int, disc: Disc) -> tuple[float, float, bool, bool]:
        distance, inside = _measure(roots[i], disc, balls.point(disc.centre))
        bounds = balls.float_bounds(distance)
        return bounds.lower, bounds.upper, inside is True, inside is not False

    for i, j in np.argwhere(~far).tolist():
        low[i, j], high[i, j], surely[i, j], maybe[i, j] = measure(i, slots[j])
    return Table(low, high, surely, maybe)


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
        [roots[i] for i, _ in pairs],
        [Bounds(float(table.low[pair]), float(table.high[pair])) for pair in pairs],
        [
            True if table.surely_inside[p] else None if table.maybe_inside[p] else False
            for p in pairs
        ],
        frozenset(
            d.centre for d, some in zip(slots, table.maybe_inside.T, strict=True) if not some.any()
        ),
    )


def approx_shifts(problem: Problem, loop: Loop) -> list[complex]:
    """Each eigenvalue minus its requested pole, subtracted before either is rounded."""
    achieved = locate(discs.slots(problem), loop, Budget(0)).achieved
    with balls.precision(128):
        pairs = zip(achieved, problem.poles, strict=True)
        return [complex(root - balls.point(pole)) for root, pole in pairs]
