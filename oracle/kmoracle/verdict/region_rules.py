"""The rule for a region: every eigenvalue of the closed loop lies strictly inside it.

A pole that is inside only by the luck of rounding does not pass. So for data that look rounded, it
must also be proven that the rounding cannot have moved a pole across the boundary.
"""

from collections.abc import Iterator

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds import confinement, landing, noise, regions
from kmoracle.bounds.regions import Range
from kmoracle.problem.region import Region, per_sample
from kmoracle.problem.request import time_of
from kmoracle.roots.enclosure import Root, are_final, enclose_roots
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Placing, Ruling

_FIRST_BITS = 96


def rule(evidence: Evidence) -> Ruling:
    problem = evidence.problem
    region = per_sample(problem.region, problem.dt)
    time = time_of(problem)
    assert time is not None
    placing, inside = _locate(evidence, region, time)
    if inside is None:
        return Ruling(Ground.NEAR_BOUNDARY, placing=placing)
    if not inside:
        return Ruling(Ground.OUTSIDE, placing=placing)
    if confinement.plainly_keeps_off_boundary(problem, evidence.enclosure, region, time):
        return Ruling(Ground.INSIDE, placing=placing)
    data = noise.of_loop(problem, evidence.loop)  # None if every number is exact
    if data and not confinement.keeps_off_boundary(data, region, time, evidence.budget):
        return Ruling(Ground.ROUNDING_MAY_CROSS, placing=placing)
    return Ruling(Ground.INSIDE, placing=placing)


def _locate(evidence: Evidence, region: Region, time: str) -> tuple[Placing, bool | None]:
    """Where the roots are, and whether all are inside."""
    blur = confinement.blur(noise.of_cut(evidence.problem, evidence.loop), evidence.budget)
    for bits, roots, has_polynomial in _enclosures(evidence):
        with balls.precision(bits):
            rows = [regions.margins(root.widened(blur), region, time) for root in roots]
        least = {name: _over_all_roots(rows, name) for name in rows[0]}
        # Balls cannot place a root that is exactly on the boundary, but a root that is shared with
        # the mirror image is on it or beyond it. Either way, the least margin is at most 0.
        if has_polynomial and not blur:
            for name, (low, high) in least.items():
                if low <= 0 < high and regions.touches(evidence.loop.charpoly, region, name, time):
                    least[name] = (low, 0)
        inside = regions.is_inside(least.values())
        if inside is not None or (blur and bits > confinement.CUT_BITS):
            break
    return _placing(roots, rows, least), inside


def _enclosures(evidence: Evidence) -> Iterator[tuple[int, list[Root], bool]]:
    """Ever tighter balls, with their precision and whether they come from the exact polynomial."""
    loop = evidence.loop
    if evidence.enclosure:
        yield landing.BITS, evidence.enclosure.roots, False
    evidence.require_polynomial()
    for attempt, bits in enumerate(evidence.budget.precisions(_FIRST_BITS)):
        with balls.precision(bits):
            roots = enclose_roots(
                loop.charpoly, factor=attempt > 0, guesses=loop.guesses(), budget=evidence.budget
            )
        yield bits, roots, True
        if are_final(roots, bits):  # a cluster that more precision would not resolve
            return


def _over_all_roots(rows: list[dict[str, Range]], name: str) -> Range:
    """Bounds on the least margin of any root to this limit."""
    lows, highs = zip(*(row[name] for row in rows), strict=True)
    return min(lows), min(highs)


def _placing(roots: list[Root], rows: list[dict[str, Range]], least: dict[str, Range]) -> Placing:
    def worst_margin(k: int) -> Real:
        return min(low for low, _ in rows[k].values())

    order = sorted(range(len(roots)), key=worst_margin)
    worst = {}
    for name in least:
        lows = [rows[k][name][0] for k in order]
        worst[name] = roots[order[lows.index(min(lows))]]
    return Placing(
        roots=[roots[k] for k in order],
        margins={name: balls.enclose(*ends) for name, ends in least.items()},
        worst=worst,
        broken=[name for name, (_, high) in least.items() if high <= 0],
        touched=[name for name, (_, high) in least.items() if high == 0],
    )
