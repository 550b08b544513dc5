"""Certified poles of the closed loop, and whether they land on the requested ones.

They land if each root has a requested pole of its own, lies in that pole's disc and on its side,
and if the repeated poles have neither moved nor split. The last holds if every root is as near as
a simple pole must be, or if the coefficients of the polynomial are within their allowance.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from kmoracle.arithmetic import balls, costs, matching, rational
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import EPS, Scalar, squared_distance, to_complex
from kmoracle.bounds import coefficients, discs, regions
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.loop import Loop
from kmoracle.roots.enclosure import Root, are_final, enclose_roots
from kmoracle.structure import stability

BITS = 112  # for comparing roots that are already enclosed
FIRST_BITS = 80
_TIGHT = 0.999  # the least ratio of the bounds on a pole error that is reported to three digits
_NEARLY_TIGHT = 1.1  # what a large loop settles for, rather than pay for its exact polynomial
_TINY = 1e-300  # near the end of float64's range, where ratios mean nothing
_FLOAT_ACCURACY = 1e-9  # of a distance in floats that is 1e10 times its own error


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
    def is_blurred(self) -> bool:
        return any(root.blurred for root in self.roots)

    @property
    def is_tight(self) -> bool:
        """The pole error is to be reported to several digits, and not merely bounded."""
        if self.error.upper < _TINY or self.error.lower > 1 / _TINY:
            return True
        return self.error.lower >= _TIGHT * self.error.upper


def locate(slots: list[Disc], loop: Loop, budget: Budget) -> Landing:
    """Enclose the roots, more tightly each round, until it is proven whether they land."""
    for attempt, bits in enumerate(budget.precisions(FIRST_BITS)):
        with balls.precision(bits):
            # A root on the rim of its disc is never settled by balls, so later rounds factor.
            factor = attempt > 0 or not slots[0].tol
            roots = enclose_roots(
                loop.charpoly, factor=factor, guesses=loop.guesses(), budget=budget
            )
            landing = _match(roots, slots)
            if landing.lands and slots[0].tol:
                landing = _with_excess(landing, slots, coefficients.excess(loop, slots))
        if landing.lands is None and attempt == 1 and _has_left_its_side(loop, slots):
            landing = replace(landing, lands=False)
        if _is_settled(landing) or are_final(roots, bits):
            break
    return landing


def _is_settled(landing: Landing) -> bool:
    """Whether more precision would change neither the answer nor the figures."""
    if landing.excess and not landing.excess.proven:
        return True
    return landing.lands is not None and (landing.is_tight or landing.is_blurred)


def _with_excess(
    landing: Landing, slots: list[Disc], excess: coefficients.Excess | None
) -> Landing:
    """For roots that are in their discs: whether the repeated poles have kept together."""
    if excess is None:
        return landing
    # In continuous time an excess already shows that some root is beyond a simple pole's disc.
    if slots[0].origin:
        each_near = tabulate(landing.roots, discs.as_simple(slots)).can_match()
        if each_near:
            return landing
        if each_near is None:
            return replace(landing, lands=None)
    return replace(landing, lands=False if excess.proven else None, excess=excess)


def _has_left_its_side(loop: Loop, slots: list[Disc]) -> bool:
    """Balls cannot place a root that is exactly on the boundary, but Routh's test can."""
    side = slots[0].side
    if side is None or any(disc.side is None for disc in slots):
        return False
    return not stability.is_stable(loop.charpoly, side)


def confirm(roots: list[Root], slots: list[Disc]) -> Landing | None:
    """The landing, if these balls around the eigenvalues settle it with no polynomial."""
    with balls.precision(BITS):
        found = _match(roots, slots)
    if found.lands and not _are_near_as_simple(found, slots):
        return None
    return found if _is_final(found) else None


def confirm_spread(roots: list[Root], slots: list[Disc]) -> Landing | None:
    """The same where rounding may have spread a repeated pole, so that the coefficients count."""
    with balls.precision(BITS):
        found = _match(roots, slots)
        if found.lands:
            found = _with_excess(found, slots, coefficients.excess_of_roots(found.achieved, slots))
    return found if _is_final(found) else None


def _is_final(found: Landing) -> bool:
    """Whether the exact polynomial has nothing to add that is worth its cost."""
    if found.lands is None or found.error.lower == 0:  # the loop may be exact
        return False
    if found.is_tight:
        return True
    nearly_tight = found.error.upper < _NEARLY_TIGHT * found.error.lower
    return len(found.roots) > costs.SMALL_LOOP and (nearly_tight or found.is_blurred)


def _are_near_as_simple(found: Landing, slots: list[Disc]) -> bool:
    return all(
        disc.order == 1 or distance.upper <= rational.to_fraction(disc.tolerance[0])
        for distance, disc in zip(found.distances, slots, strict=True)
    )


def _measure(root: Root, disc: Disc, centre: acb) -> tuple[arb, bool | None]:
    """The distance of a root from the centre, and whether it lands there, if that is proven."""
    if root.exact is not None:
        distance = balls.real(squared_distance(root.exact, disc.centre)).sqrt()
        inside = disc.holds(root.exact)
    else:
        distance = abs(root.ball - centre)
        inside = _is_within(distance, disc.radius)
    if inside is False or disc.side is None:
        return distance, inside
    stable = regions.is_stable(root, disc.side)
    if stable:
        return distance, inside
    return distance, stable


def _is_within(distance: arb, radius: arb) -> bool | None:
    # With a radius of 0 the polynomial was factored, so this root has an irrational part.
    if distance > radius or radius == 0:
        return False
    if distance <= radius:
        return True
    return None


def _match(roots: list[Root], slots: list[Disc]) -> Landing:
    nearest = _match_nearest(roots, slots)
    if nearest is not None:
        return nearest
    return _match_fully(roots, slots)


def _match_nearest(roots: list[Root], slots: list[Disc]) -> Landing | None:
    """The common case, in which every root lands on the pole that it is nearest to.

    Any matching bounds the pole error above. The distance from one root to its nearest pole
    bounds it below.
    """
    matched = _by_nearest_pole(roots, slots)
    if matched is None:
        return None
    centres = [balls.point(disc.centre) for disc in slots]
    distances = []
    for root, disc, centre in zip(matched, slots, centres, strict=True):
        distance, inside = _measure(root, disc, centre)
        if not inside:
            return None
        distances.append(balls.float_bounds(distance))
    worst = max(range(len(slots)), key=lambda k: distances[k].lower)
    least = reduce(arb.min, [abs(matched[worst].ball - centre) for centre in centres])
    error = Bounds(balls.float_bounds(least).lower, max(x.upper for x in distances))
    return Landing(True, error, matched, distances, [True] * len(slots))


def _by_nearest_pole(roots: list[Root], slots: list[Disc]) -> list[Root] | None:
    """The roots in the order of their nearest poles; None if some pole gets too many."""
    places: dict[Scalar, list[int]] = {}
    for index, disc in enumerate(slots):
        places.setdefault(disc.centre, []).append(index)
    poles = list(places)
    with np.errstate(all="ignore"):
        gaps = np.subtract.outer([complex(r.ball) for r in roots], [to_complex(z) for z in poles])
    nearest = [poles[k] for k in np.abs(gaps).argmin(axis=1)]
    if Counter(nearest) != {pole: len(indices) for pole, indices in places.items()}:
        return None
    order = np.argsort([places[pole].pop(0) for pole in nearest])
    return [roots[k] for k in order]


@dataclass(frozen=True)
class Table:
    """Every root (row) against every requested pole (column)."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    surely_inside: NDArray[np.bool_]
    maybe_inside: NDArray[np.bool_]

    def can_match(self) -> bool | None:
        """Whether every root can land on a pole of its own, if that is proven either way."""
        if matching.exists(self.surely_inside):
            return True
        if matching.exists(self.maybe_inside):
            return None
        return False

    def is_inside(self, row: int, column: int) -> bool | None:
        if self.surely_inside[row, column]:
            return True
        if self.maybe_inside[row, column]:
            return None
        return False


def tabulate(roots: Sequence[Root], slots: Sequence[Disc]) -> Table:
    """Floats settle the pairs that are far apart, to nine digits. Balls settle the others."""
    gaps, far = _far_pairs(roots, slots)
    with np.errstate(all="ignore"):
        low = gaps * (1 - _FLOAT_ACCURACY)
        high = gaps * (1 + _FLOAT_ACCURACY)
    surely = np.zeros_like(far)
    maybe = np.zeros_like(far)

    @cache  # the copies of a repeated pole share one disc
    def measure(i: int, disc: Disc) -> tuple[Bounds, bool | None]:
        distance, inside = _measure(roots[i], disc, balls.point(disc.centre))
        return balls.float_bounds(distance), inside

    for i, j in np.argwhere(~far).tolist():
        distance, inside = measure(i, slots[j])
        low[i, j] = distance.lower
        high[i, j] = distance.upper
        surely[i, j] = inside is True
        maybe[i, j] = inside is not False
    return Table(low, high, surely, maybe)


def _far_pairs(
    roots: Sequence[Root], slots: Sequence[Disc]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each distance in floats, and whether it is both accurate and well beyond the disc."""
    values = np.array([complex(root.ball) for root in roots])[:, None]
    widths = np.array([float(root.ball.rad().upper()) for root in roots])[:, None]
    centres = np.array([to_complex(disc.centre) for disc in slots])
    radii = np.array([float(disc.radius.upper()) for disc in slots])
    with np.errstate(all="ignore"):
        gaps = np.abs(values - centres)
        error = 4 * (EPS * (np.abs(values) + np.abs(centres)) + widths) + _TINY
        far = (gaps > 10 / _FLOAT_ACCURACY * error) & (gaps > 2 * radii) & (gaps < np.inf)
    if len(slots) <= costs.SMALL_LOOP:
        far[:] = False
    return gaps, far


def _match_fully(roots: list[Root], slots: list[Disc]) -> Landing:
    """The pole error grows with each distance, so lower and upper distances bound it."""
    table = tabulate(roots, slots)
    error = Bounds(matching.bottleneck(table.low), matching.bottleneck(table.high))
    lands = table.can_match()
    allowed = table.surely_inside if lands else np.ones_like(table.maybe_inside)
    # The rows of a report show as many poles landing as can, which need not give the least error.
    columns = matching.natural(table.high, allowed, table.maybe_inside)
    pairs = [(row, column) for column, row in enumerate(np.argsort(columns))]
    reached = [column.any() for column in table.maybe_inside.T]
    return Landing(
        lands=lands,
        error=error,
        roots=[roots[row] for row, _ in pairs],
        distances=[Bounds(float(table.low[pair]), float(table.high[pair])) for pair in pairs],
        inside=[table.is_inside(*pair) for pair in pairs],
        vacant=frozenset(disc.centre for k, disc in enumerate(slots) if not reached[k]),
    )
