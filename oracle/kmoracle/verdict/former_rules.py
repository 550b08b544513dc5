"""The rules of the first release, which an old baseline's outcomes were judged by."""

from dataclasses import replace

from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import rounding_level, squared_modulus
from kmoracle.bounds import landing
from kmoracle.structure import stability
from kmoracle.verdict.judge import verify
from kmoracle.verdict.report import Report, Verdict


def former_verdict(report: Report) -> Verdict:
    """The verdict that those rules give a gain that does not pass today.

    Their discs knew no margin, both regions of stability applied, and the coefficients and the
    entrywise error did not count. Blocks are not judged again.
    """
    evidence = report._evidence or verify(report.problem)._evidence
    if (
        report
        or evidence is None
        or report.margins
        or report.codes[0] in ("unreachable", "inadmissible")
    ):
        return report.verdict
    if evidence.landing.lands:
        return Verdict.PASS if evidence.comparison and evidence.comparison.holds else report.verdict
    problem, loop = evidence.problem, evidence.loop
    plain = {disc: replace(disc, margin=None, side=None) for disc in evidence.slots}
    found = landing.locate([plain[disc] for disc in evidence.slots], loop, Budget())
    lands = bool(found.lands or found.excess)
    if lands and all(pole.real < 0 for pole in problem.poles):
        lands = stability.in_left_half_plane(loop.charpoly)
    if lands and all(squared_modulus(pole) < 1 for pole in problem.poles):
        lands = stability.in_unit_disc(loop.charpoly)
    small = evidence.fit.settle(problem.tol if lands else rounding_level(problem.n))
    if not small:
        return Verdict.UNDECIDED if small is None else Verdict.FAIL
    return Verdict.PASS if lands else Verdict.ILL_CONDITIONED
