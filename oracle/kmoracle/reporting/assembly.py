"""From a ruling to its report."""

import math

from kmoracle.arithmetic import scalars
from kmoracle.arithmetic.balls import UNKNOWN, Bounds
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.notation import show_bound
from kmoracle.problem.request import Problem, posed, with_feedback
from kmoracle.reporting import delivered, notes, reasons
from kmoracle.reporting.figures import Figures
from kmoracle.reporting.judgement import PoleRow
from kmoracle.reporting.report import Report
from kmoracle.verdict import judge
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.judge import Case
from kmoracle.verdict.ruling import Ground, Ruling, Verdict

_ZERO = Bounds(0.0, 0.0)


def report_on(problem: Problem, case: Case, budget: Budget, digits: int | None = None) -> Report:
    ruling = case.ruling
    evidence = case.evidence
    if evidence is None or ruling.ground in (Ground.OUT_OF_TIME, Ground.BEYOND_TRACE):
        return _without_poles(problem, case, budget)
    if ruling.placing:
        return _on_region(evidence, ruling)
    try:
        return _on_poles(evidence, ruling, digits)
    except OutOfTime as error:
        return _without_poles(problem, Case(judge.rule_in_haste(evidence, error), evidence), budget)


def _without_poles(problem: Problem, case: Case, budget: Budget) -> Report:
    """The gain was rejected as it stands, or there was no time to find its poles."""
    ground = case.ruling.ground
    backward_error = UNKNOWN
    if ground == Ground.NOT_FINITE:
        code, reason = "not-finite", "the gain is not finite: it holds NaN or an infinity"
    elif ground == Ground.NOT_REAL:
        code, reason = "not-real", _why_not_real(problem, budget)
    elif ground == Ground.BEYOND_TRACE:
        assert case.evidence is not None
        loop = case.evidence.loop
        code, reason = "polynomial", reasons.for_trace(case.evidence)
        backward_error = loop.relative(loop.trace_gap(), math.inf)
    else:
        code, reason = "budget", str(case.ruling.lateness)
    return Report(
        problem,
        ground.verdict,
        (reason,),
        (code,),
        backward_error=backward_error,
        notes=problem.notes,
    )


def _why_not_real(problem: Problem, budget: Budget) -> str:
    assert problem.F is not None
    largest = max(abs(z.imag) for row in problem.F for z in row)
    real_part = with_feedback(problem, [[z.real for z in row] for row in problem.F])
    verdict = judge.judge(real_part, budget).ruling.verdict
    alone = "would pass" if verdict == Verdict.PASS else f"would not pass either ({verdict})"
    return (
        "the gain is not real: its largest imaginary part is about "
        f"{show_bound(largest, upper=False)}. Its real part alone {alone}"
    )


def _on_region(evidence: Evidence, ruling: Ruling) -> Report:
    assert ruling.placing is not None
    why = reasons.for_region(evidence.problem, ruling)
    return Report(
        posed(evidence.problem),
        ruling.verdict,
        tuple(why.values()),
        tuple(why),
        notes=notes.on_region(evidence.problem),
        margins=ruling.placing.margins,
        _case=Case(ruling, evidence),
        _figures=Figures(evidence, ruling),
    )


def _on_poles(evidence: Evidence, ruling: Ruling, digits: int | None) -> Report:
    witness = delivered.find(evidence, ruling)
    if ruling.is_exact:
        blocks = ruling.exact_blocks
    else:
        blocks = witness.structure if witness else None
    why = reasons.for_poles(evidence, ruling, blocks)
    if ruling.ground == Ground.EXACT:
        backward_error = _ZERO
    elif digits is None:
        backward_error = evidence.fit.bounds()
    else:
        backward_error, witness = delivered.sharpened(evidence, witness, digits)
    rows = _exact_rows(evidence) if ruling.is_exact else _landing_rows(evidence)
    return Report(
        posed(evidence.problem),
        ruling.verdict,
        tuple(why.values()),
        tuple(why),
        pole_error=_ZERO if ruling.is_exact else evidence.landing.error,
        backward_error=backward_error,
        blocks={pole: list(sizes) for pole, sizes in (blocks or {}).items()},
        exact=ruling.is_exact,
        poles=rows,
        notes=notes.on_poles(evidence, ruling, list(why), rows),
        _case=Case(ruling, evidence),
        _figures=Figures(evidence, ruling, witness, digits),
    )


def _exact_rows(evidence: Evidence) -> tuple[PoleRow, ...]:
    listed = len(posed(evidence.problem).poles)  # the kept modes follow these
    return tuple(
        PoleRow(
            requested=disc.centre,
            achieved=scalars.to_complex(disc.centre),
            error=_ZERO,
            radius=float(disc.radius),
            lands=True,
            kept=k >= listed,
        )
        for k, disc in enumerate(evidence.slots)
    )


def _landing_rows(evidence: Evidence) -> tuple[PoleRow, ...]:
    listed = len(posed(evidence.problem).poles)
    found = evidence.landing
    return tuple(
        PoleRow(
            requested=disc.centre,
            achieved=complex(found.roots[k].ball),
            error=found.distances[k],
            radius=float(disc.radius),
            lands=found.inside[k],
            kept=k >= listed,
        )
        for k, disc in enumerate(evidence.slots)
    )
