"""The rules of earlier releases, which an old baseline's outcomes were judged by.

They serve only to tell a routine that has got worse from a judge that has got stricter.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import rounding_level, squared_modulus
from kmoracle.bounds import discs, landing
from kmoracle.bounds.discs import Disc
from kmoracle.problem.time_domain import DISCRETE
from kmoracle.reporting.report import Report
from kmoracle.structure import stability
from kmoracle.verdict import judge
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling, Verdict


class _PlainEvidence(Evidence):
    """With the discs of discrete time sized by |λ|, and its polynomial taken about 0."""

    @cached_property
    def slots(self) -> list[Disc]:
        return discs.slots_about(self.problem, 0)


def former_verdict(report: Report, rules: int = 1) -> Verdict:
    """The verdict that the rules of format 1 or 2 give this gain."""
    if not report.poles or (rules == 2 and report.time != DISCRETE):
        return report.verdict
    budget = Budget()
    try:
        with np.errstate(all="ignore"):
            today = Evidence.of(report.problem, budget)
            evidence = _PlainEvidence(today.problem, today.loop, budget)
            ruling = judge.decide(evidence)
            if rules == 2:
                return ruling.verdict
            return _first_verdict(evidence, ruling)
    except OutOfTime:
        return Verdict.UNDECIDED


def _first_verdict(evidence: Evidence, second: Ruling) -> Verdict:
    """In format 1, the coefficients and the entrywise error did not count.

    Blocks are not judged again.
    """
    is_impossible = second.ground in (Ground.UNREACHABLE, Ground.MISS_INADMISSIBLE)
    if is_impossible or second.is_exact:
        return second.verdict
    if evidence.landing.lands:
        has_blocks = second.comparison is not None and second.comparison.holds
        return Verdict.PASS if has_blocks else second.verdict
    problem = evidence.problem
    lands = _landed_at_first(evidence)
    small = evidence.fit.settle(problem.tol if lands else rounding_level(problem.n))
    if small is None:
        return Verdict.UNDECIDED
    if not small:
        return Verdict.FAIL
    return Verdict.PASS if lands else Verdict.ILL_CONDITIONED


def _landed_at_first(evidence: Evidence) -> bool:
    """The discs knew no margin, and both regions of stability applied."""
    poles = evidence.problem.poles
    loop = evidence.loop
    plain = {disc: replace(disc, margin=None, side=None) for disc in evidence.slots}
    found = landing.locate([plain[disc] for disc in evidence.slots], loop, evidence.budget)
    if not (found.lands or found.excess):
        return False
    if all(pole.real < 0 for pole in poles) and not stability.in_left_half_plane(loop.charpoly):
        return False
    if all(squared_modulus(pole) < 1 for pole in poles):
        return stability.in_unit_disc(loop.charpoly)
    return True
