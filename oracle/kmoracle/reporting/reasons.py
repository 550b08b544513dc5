"""A ruling in words. Each reason comes under its code, and the deciding one is first."""

from fractions import Fraction

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.scalars import rounding_level
from kmoracle.bounds import landing, regions
from kmoracle.bounds.discs import Disc
from kmoracle.problem.request import Problem, cut_numbers, describe_time, time_of, time_source
from kmoracle.problem.spectrum import Structure
from kmoracle.problem.time_domain import CONTINUOUS
from kmoracle.roots.enclosure import Root
from kmoracle.verdict import landing_rules, miss_rules, stability
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling

Reasons = dict[str, str]

# A gain is nearly right if no entry is shown to be off by more than this share of itself.
_NEARLY_RIGHT = Fraction(1, 10**5)
_UNEXPLAINED = "float64 rounding does not explain it"

_FIXED = {
    Ground.UNCLEAR_LANDING: (
        "a pole lies so near the limit of landing that the budget did not show on which side"
    ),
    Ground.IRRATIONAL: (
        "exact equality cannot be decided for irrational numbers; use a tol above 1e-100"
    ),
    Ground.COARSE_POLYNOMIAL: (
        "the closed loop has the requested polynomial to within its rounding, but that rounding "
        "moves the roots by more than the tolerance. List the poles in place of the polynomial"
    ),
}


def for_poles(evidence: Evidence, ruling: Ruling, delivered: Structure | None) -> Reasons:
    """``delivered`` holds the blocks that the loop was found to have."""
    if ruling.ground in _FIXED:
        return {"budget": _FIXED[ruling.ground]}
    wrong = _wrong_blocks(evidence.problem, delivered)
    if ruling.is_exact:
        return _for_exact(evidence.problem, ruling, wrong)
    if evidence.landing.lands:
        return _for_landing(evidence, ruling, wrong)
    return _for_miss(evidence, ruling, wrong)


def _wrong_blocks(problem: Problem, found: Structure | None) -> Reasons:
    if found is None:
        return {}
    requested = problem.blocks or {}
    wrong = {pole: sizes for pole, sizes in requested.items() if list(found[pole]) != sizes}
    if not wrong:
        return {}
    has = show_blocks({pole: found[pole] for pole in wrong})
    return {"blocks": f"the blocks are {has}, where {show_blocks(wrong)} were requested"}


def _obstacle(ruling: Ruling) -> Reasons:
    return {ruling.obstacle.code: ruling.obstacle.text} if ruling.obstacle else {}


def _for_exact(problem: Problem, ruling: Ruling, wrong: Reasons) -> Reasons:
    if ruling.ground == Ground.EXACT:
        what = "poles and blocks" if problem.blocks else "poles"
        return {"exact": f"the closed loop has exactly the requested {what}"}
    text = f"the poles are exact, but {wrong['blocks']}"
    if ruling.ground == Ground.EXACT_UNCLEAR_BLOCKS:
        return {"blocks": f"{text}, which rounding may explain"}
    return _obstacle(ruling) | {"blocks": text}


def _for_landing(evidence: Evidence, ruling: Ruling, wrong: Reasons) -> Reasons:
    ground = ruling.ground
    if ground == Ground.LANDS:
        blocks = ", and the blocks are those requested" if evidence.problem.blocks else ""
        return {"lands": f"the poles land{blocks}"}
    if ground == Ground.LANDS_INADMISSIBLE:
        return _obstacle(ruling) | wrong
    if ground == Ground.LANDS_UNCLEAR_ADMISSIBLE:
        text = "the poles land, and rounding in A and B may or may not explain the blocks"
        return {"budget": text} | _obstacle(ruling)
    if ground == Ground.SLOW_POLE_CROSSES:
        return {"stability": _slow_pole(evidence)}
    if ground == Ground.BLOCKS_LONGER:
        least = show_bound(evidence.block_fit.bounds().lower, upper=False)
        text = f"the backward error for the requested blocks is at least {least}, above tol"
        return wrong | {"backward-error": f"the poles land, but {text}"}
    return {"blocks": f"the poles land, but {_doubt_on_blocks(ruling, wrong)}"}


def _doubt_on_blocks(ruling: Ruling, wrong: Reasons) -> str:
    if ruling.ground == Ground.BLOCKS_DEPEND_ON_UNITS:
        return "the blocks turn on a coupling whose size depends on the units"
    if ruling.ground == Ground.BLOCKS_MAYBE_LONGER:
        other = wrong.get("blocks", "longer blocks may fit far better")
        return f"the requested blocks are not confirmed: {other}"
    if ruling.ground == Ground.BLOCKS_MAYBE_SHORTER:
        assert ruling.comparison and ruling.comparison.rival
        rival = show_blocks(ruling.comparison.rival)
        return f"the requested blocks could not be told apart from {rival}"
    return f"to working accuracy {wrong['blocks']}"


def _slow_pole(evidence: Evidence) -> str:
    pole = landing_rules.slow_pole_that_crosses(evidence)
    assert pole is not None
    return (
        f"{show(pole, 17)} comes out unstable in {describe_time(evidence.problem)}, and its margin "
        "is too small beside the largest pole to tell whether it was meant as stable or as "
        'marginal. region="stable" judges stability alone'
    )


def _for_miss(evidence: Evidence, ruling: Ruling, wrong: Reasons) -> Reasons:
    ground = ruling.ground
    miss = _what_missed(evidence, ruling)
    if ground in (Ground.UNREACHABLE, Ground.MISS_INADMISSIBLE):
        return _obstacle(ruling) | miss | wrong
    if ground in (Ground.UNCLEAR_BALANCED, Ground.BEYOND_BALANCED):
        return miss | _for_balanced(evidence, ruling, wrong)
    code, first = next(iter(miss.items()))
    reasons = miss | _obstacle(ruling)
    eta = evidence.fit.bounds()
    if ground == Ground.UNCLEAR_ENTRIES:
        return {"budget": f"{first}, and {ruling.lateness}"} | reasons
    if ground == Ground.UNCLEAR_ROUNDING:
        level = float(rounding_level(evidence.problem.n))
        text = f"the backward error ({eta}) was shown neither within rounding ({level:.2g})"
        return {"budget": f"{first}, and {text} nor beyond it"} | reasons
    if ground == Ground.EXCUSED:
        reasons[code] = (
            f"{first}, yet the gain is right to rounding (backward error at most "
            f"{show_bound(eta.upper, upper=True)}): this closed loop is too sensitive"
        )
        return reasons
    reasons[code] = f"{first}, and {_UNEXPLAINED}"
    if ground == Ground.BEYOND_ENTRIES:
        return reasons | {"entrywise": _for_entries(evidence, ruling)}
    return reasons | wrong


def _for_balanced(evidence: Evidence, ruling: Ruling, wrong: Reasons) -> Reasons:
    eta = evidence.block_fit.bounds()
    text = f"in balanced coordinates the backward error for the requested blocks is {eta}"
    if ruling.ground == Ground.UNCLEAR_BALANCED:
        return {"blocks": text}
    return wrong | {"backward-error": f"{text}, which float64 rounding does not explain"}


def _for_entries(evidence: Evidence, ruling: Ruling) -> str:
    assert ruling.entrywise and evidence.problem.F
    size = ruling.entrywise.size
    text = (
        "to give the poles, some entry of the plant or the gain must change by at least "
        f"{show_bound(size, upper=False)} of itself"
    )
    is_nearly_right = size < _NEARLY_RIGHT and any(map(any, evidence.problem.F))
    if is_nearly_right and evidence.fit.at_most(rounding_level(evidence.problem.n)):
        text += (
            ". The gain is normwise backward stable, so if a sound method made it, these "
            "units defeat the method"
        )
    return text


def _what_missed(evidence: Evidence, ruling: Ruling) -> Reasons:
    found = evidence.landing
    if found.excess:
        return {"polynomial": _moved_together(evidence)}
    crossed = _crossings(evidence)
    misses = []
    for disc, distance, inside in zip(evidence.slots, found.distances, found.inside, strict=True):
        is_only_on_wrong_side = bool(crossed) and disc.radius >= distance.upper
        if inside is False and not is_only_on_wrong_side:
            misses.append((distance.upper, disc.centre))
    reasons = {}
    if misses:
        distance_of_worst, pole = max(misses, key=lambda miss: miss[0])
        count = f"{len(misses)} of the {len(evidence.slots)} poles miss"
        if len(misses) == 1:
            count = "a pole misses"
        reasons["poles"] = f"{count} ({show(pole)} by about {distance_of_worst:.2g})"
    if crossed and (not misses or stability.is_stable(evidence, ruling) is False):
        disc, root = crossed[0]
        digits = 6 if disc.side == CONTINUOUS else 10
        reasons["stability"] = (
            f"a pole that should be stable in {describe_time(evidence.problem)} is not: "
            f"{show(disc.centre)} comes out at {show(complex(root.ball), digits)}"
        )
    return reasons if reasons else {"poles": "the poles miss"}


def _moved_together(evidence: Evidence) -> str:
    excess = evidence.landing.excess
    assert excess is not None
    variable = "(z - 1)" if evidence.slots[0].origin else "x"
    return (
        "the repeated poles have moved as a whole, or split (the characteristic polynomial's "
        f"coefficient of {variable}^{excess.power} misses by "
        f"{show_bound(excess.error, upper=False)}, where "
        f"{show_bound(excess.allowed, upper=False)} is allowed)"
    )


def _crossings(evidence: Evidence) -> list[tuple[Disc, Root]]:
    """The poles that had to be stable and are not shown to be, the least stable first."""
    time = time_of(evidence.problem)
    if time is None:
        return []
    pairs = zip(evidence.slots, evidence.landing.roots, strict=True)
    with balls.precision(landing.BITS):
        crossed = [(disc, root) for disc, root in pairs if disc.side]
        crossed = [(disc, root) for disc, root in crossed if not regions.is_stable(root, time)]
        return sorted(crossed, key=lambda pair: float(regions.stability_margin(pair[1], time)))


def for_trace(evidence: Evidence) -> str:
    miss = show_bound(miss_rules.trace_miss(evidence), upper=False)
    return f"the sum of the poles misses by at least {miss}, and {_UNEXPLAINED}"


def for_region(problem: Problem, ruling: Ruling) -> Reasons:
    placing = ruling.placing
    assert placing is not None
    if ruling.ground == Ground.INSIDE:
        return {"region": f"every pole {_demands(problem, list(placing.margins))}"}
    if ruling.ground == Ground.OUTSIDE:
        faults = []
        for limit in placing.broken:
            pole = show(complex(placing.worst[limit].ball))
            fault = f"not every pole {_demands(problem, [limit])}: there is one at {pole}"
            if limit in placing.touched:
                fault += " (it is on the boundary, which is outside)"
            faults.append(fault)
        return {"region": "; ".join(faults)}
    if ruling.ground == Ground.ROUNDING_MAY_CROSS:
        text = (
            f"it is not certain that every pole {_demands(problem, list(placing.margins))}. The "
            "numbers look rounded, and their rounding may be all that keeps a pole off the "
            f"boundary. The nearest is at {show(complex(placing.roots[0].ball), 16)}. If they "
            'are exact, give them as fractions or as text, as in "0.1"'
        )
        return {"region": text}
    if cut_numbers(problem):
        text = "a pole is on the boundary to all the digits kept of these irrational numbers"
        return {"budget": text}
    return {"budget": "a pole lies so near the boundary that the budget did not show on which side"}


def _demands(problem: Problem, limits: list[str]) -> str:
    text = " and ".join(_demand(problem, limit) for limit in limits)
    if limits != ["disc"] and time_source(problem):
        text += f" in {describe_time(problem)}"
    return text


def _demand(problem: Problem, limit: str) -> str:
    region = problem.region
    assert region is not None
    if limit == "disc":
        return f"lies within {show(region.radius)} of {show(region.centre)}"
    if limit == "damping":
        return f"has a damping ratio above {show(region.damping)}"
    if not region.decay:
        return "is stable"
    text = f"decays at a rate above {show(region.decay)}"
    if problem.dt:
        per_sample = Fraction(region.decay) * Fraction(problem.dt)
        return f"{text} per unit of time ({show(per_sample)} per sample of {show(problem.dt)})"
    return text if time_of(problem) == CONTINUOUS else f"{text} per sample"
