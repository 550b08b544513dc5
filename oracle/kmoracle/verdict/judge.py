"""From a problem with a gain to a ruling. docs/rules.md states the rules in words."""

from dataclasses import dataclass, replace

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.problem.request import Problem, cut_numbers
from kmoracle.verdict import exact_rules, landing_rules, miss_rules, region_rules
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling


@dataclass(frozen=True)
class Case:
    """A ruling, with its evidence if the rules came as far as a closed loop."""

    ruling: Ruling
    evidence: Evidence | None = None


def judge(problem: Problem, budget: Budget) -> Case:
    assert problem.F is not None
    fault = _fault_of_gain(problem.F)
    if fault:
        return Case(Ruling(fault))
    try:
        evidence = Evidence.of(problem, budget)
    except OutOfTime as error:
        return Case(Ruling(Ground.OUT_OF_TIME, lateness=str(error)))
    try:
        return Case(decide(evidence), evidence)
    except OutOfTime as error:
        return Case(rule_in_haste(evidence, error), evidence)


def decide(evidence: Evidence) -> Ruling:
    """Judge a real, finite gain. Raises OutOfTime if a step that it needs would be too slow."""
    if evidence.problem.region:
        return region_rules.rule(evidence)
    exact_blocks = exact_rules.blocks(evidence)
    if exact_blocks:
        ruling = exact_rules.rule(evidence, exact_blocks)
        if ruling:
            return ruling
    if evidence.landing.lands is None:
        ruling = Ruling(Ground.UNCLEAR_LANDING)
    elif evidence.landing.lands:
        ruling = landing_rules.rule(evidence)
    else:
        ruling = miss_rules.rule(evidence)
    if _turns_on_the_cut(evidence):
        ruling = Ruling(Ground.IRRATIONAL)
    return replace(ruling, exact_blocks=exact_blocks)


def rule_in_haste(evidence: Evidence, error: OutOfTime) -> Ruling:
    """When there is no time to find the poles, their sum can still show that a gain is wrong."""
    if not evidence.problem.region and miss_rules.trace_convicts(evidence):
        return Ruling(Ground.BEYOND_TRACE)
    return Ruling(Ground.OUT_OF_TIME, lateness=str(error))


def _fault_of_gain(F: Matrix) -> Ground | None:
    # A finite float is the common entry, and needs no closer look.
    others = [z for row in F for z in row if type(z) is not float or z - z != 0]
    if not all(map(scalars.is_finite, others)):
        return Ground.NOT_FINITE
    if any(z.imag for z in others):
        return Ground.NOT_REAL
    return None


def _turns_on_the_cut(evidence: Evidence) -> bool:
    """Irrational input was cut to finitely many digits, which a tiny tol would notice."""
    problem = evidence.problem
    if not cut_numbers(problem) or problem.tol >= conversion.CUT_MATTERS:
        return False
    return evidence.fit.bounds().lower < conversion.CUT_MATTERS
