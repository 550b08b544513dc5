"""The rule for a region: every eigenvalue of the closed loop lies strictly inside it."""

from collections.abc import Iterator
from dataclasses import dataclass

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.notation import show
from kmoracle.bounds import clusters, irrational, regions
from kmoracle.bounds.roots import Root, enclose_roots
from kmoracle.problem.region import Region
from kmoracle.problem.request import time_of
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import Ruling, Verdict


@dataclass(frozen=True)
class Placing:
    ruling: Ruling
    margins: dict[str, Bounds]
    roots: list[Root]  # those nearest to breaking a limit first


def _enclosures(evidence: Evidence) -> Iterator[tuple[int, list[Root], bool]]:
    """Ever tighter balls, and whether they come from the exact polynomial."""
    loop, budget = evidence.loop, evidence.budget
    if evidence.enclosure:
        yield 112, evidence.enclosure.roots, False
    budget.require(loop.charpoly_seconds(), "the exact characteristic polynomial")
    for attempt, bits in enumerate(budget.precisions(96)):
        with balls.precision(bits):
            roots = enclose_roots(loop.charpoly, factor=attempt > 0, guesses=loop.guesses())
        yield bits, roots, True
        if any(root.blurred for root in roots) and 4 * bits >= clusters.MOST_BITS:
            return


def decide(evidence: Evidence) -> Placing:
    region, time = evidence.problem.region, time_of(evidence.problem)
    assert region and time
    for bits, roots, exact in _enclosures(evidence):
        blur = irrational.blur(evidence.problem, roots)
        with balls.precision(bits):
            rows = [(root, regions.margins(root.widened(blur), region, time)) for root in roots]
        least = {
            name: (min(row[name][0] for _, row in rows), min(row[name][1] for _, row in rows))
            for name in rows[0][1]
        }
        for name, (low, high) in least.items():
            if (
                exact
                and not blur
                and low <= 0 < high
                and regions.touches(evidence.loop.charpoly, region, name, time)
            ):
                least[name] = low, 0
        if (inside := regions.is_inside(least.values())) is not None or (blur and bits > 512):
            break
    rows.sort(key=lambda row: min(low for low, _ in row[1].values()))
    margins = {name: balls.enclose(*ends) for name, ends in least.items()}
    evidence.roots = [root for root, _ in rows]
    if inside:
        ruling = Ruling(
            Verdict.PASS, {"region": f"every pole {_demand(region, list(least), time)}"}
        )
    elif inside is None:
        text = "a pole lies so near the boundary that the budget did not show on which side"
        if blur:
            text = "a pole is on the boundary to all the digits kept of these irrational numbers"
        ruling = Ruling(Verdict.UNDECIDED, {"budget": text})
    else:
        faults = []
        for name in (name for name, (_, high) in least.items() if high <= 0):
            pole = show(complex(min(rows, key=lambda row: row[1][name][0])[0].ball))
            edge = " (it is on the boundary, which is outside)" * (least[name][1] == 0)
            faults.append(
                f"not every pole {_demand(region, [name], time)}: there is one at {pole}{edge}"
            )
        ruling = Ruling(Verdict.FAIL, {"region": "; ".join(faults)})
    return Placing(ruling, margins, evidence.roots)


def _demand(region: Region, names: list[str], time: str) -> str:
    rate = f"decays at a rate above {show(region.decay or 0)}" + " per sample" * (
        time == "discrete"
    )
    words = {
        "decay": rate if region.decay else "is stable",
        "damping": f"has a damping ratio above {show(region.damping or 0)}",
        "disc": f"lies within {show(region.radius or 0)} of {show(region.centre)}",
    }
    return " and ".join(words[name] for name in names)
