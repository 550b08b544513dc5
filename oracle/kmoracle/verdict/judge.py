"""`verify`: from a plant, poles and a gain to a report."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show_bound
from kmoracle.arithmetic.scalars import check_seconds, check_whole
from kmoracle.arithmetic.threads import one_blas_thread
from kmoracle.bounds import reduction
from kmoracle.bounds.loop import Loop
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem, cut_numbers, posed, with_feedback
from kmoracle.reporting import printed
from kmoracle.verdict import miss_rules, notes, region_rules, rules, supplied_chains
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import PoleRow, Report, Verdict

_MOST_DIGITS = 2000
_ZERO = Bounds(0.0, 0.0)


def verify(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    F: Any = None,
    K: Any = None,
    blocks: Any = None,
    tol: Any = None,
    atol: Any = None,
    time: str | None = None,
    digits: int | None = None,
    X: Any = None,
    Lambda: Any = None,
    C: Any = None,
    L: Any = None,
    keep: Any = None,
    region: Any = None,
    E: Any = None,
    output: bool = False,
    time_limit: float = 60.0,
    max_bits: int = 16384,
) -> Report:
    """Judge a gain. Every figure in the report is a proven bound.

    Parameters
    ----------
    A, B, poles
        The plant and all n requested poles. A state-space system may stand for A and B, and a
        `Problem` for all three.
    F, K : array_like
        The gain, under the name that carries its sign: A+BF, or A-BK as in SciPy and MATLAB.
    blocks : mapping, optional
        The requested Jordan blocks, ``{pole: [sizes]}``. A pole left out may have any.
    tol : number, default 1e-6
        The relative tolerance for the poles. 0 demands exact equality.
    atol : number, default 0
        A pole within this distance always lands, unless ``tol`` is 0.
    time : {"continuous", "discrete"}, optional
        Which poles count as stable. By default it comes from a system's ``dt``, or from the poles.
    digits : int, optional
        Give the chains as mpmath matrices of this many digits, and tighten the bounds to match.
    X, Lambda : array_like, optional
        An implementation's own chains and Jordan matrix, to be checked as well.
    C, L : array_like, optional
        For an observer, A-LC.
    keep : "stable", Region or array_like, optional
        The plant's modes that must stay where they are. ``poles`` then lists only the new ones.
    region : Region or "stable", optional
        In place of the poles: where they all must lie.
    E : array_like, optional
        For a descriptor plant, Ex' = Ax + Bu.
    output : bool
        With B and C, judge the output feedback A-BKC.
    time_limit, max_bits
        The budget, in seconds and bits of precision. Beyond it the verdict is ``undecided``.

    Examples
    --------
    >>> report = verify([[0, 1], [0, 0]], [[0], [1]], [-1, -1], K=[[1, 2]])
    >>> report.verdict == "pass", report.blocks
    (True, {-1: [2]})
    """
    problem = as_problem(
        A,
        B,
        poles,
        C=C,
        F=F,
        K=K,
        L=L,
        blocks=blocks,
        tol=tol,
        atol=atol,
        time=time,
        keep=keep,
        region=region,
        E=E,
        output=output,
        general=True,
    )
    if problem.F is None:
        names = "L (for A-LC)" if problem.observer else "F (for A+BF) or K (for A-BK)"
        raise InputError(f"there is no gain to judge; give {names}")
    check_seconds(time_limit, "time_limit")
    check_whole(max_bits, "max_bits", 8, math.inf)
    if digits is not None:
        check_whole(digits, "digits", 1, _MOST_DIGITS)
    if problem.region and not (X is None and Lambda is None):
        raise InputError("X and Lambda are checked against poles, and this problem has a region")
    supplied = None if X is None and Lambda is None else supplied_chains.read(X, Lambda, problem.n)
    budget = Budget(float(time_limit), int(max_bits))
    with one_blas_thread(), np.errstate(all="ignore"):
        report = _reject_gain(problem, problem.F, budget)
        if report is None:
            report = _judge(problem, budget, digits)
    if supplied and report._evidence:
        outcome = supplied_chains.check(report, report._evidence, supplied)
        report = _with_supplied(report, outcome)
    return report


def assert_placed(A: Any, B: Any = None, poles: Any = None, **options: Any) -> Report:
    """Call `verify`, and raise AssertionError with the report unless the verdict is ``pass``."""
    __tracebackhide__ = True
    report = verify(A, B, poles, **options)
    if report.verdict != Verdict.PASS:
        raise AssertionError(str(report))
    return report


def _reject_gain(problem: Problem, F: Matrix, budget: Budget) -> Report | None:
    """The report on a gain that is not finite or not real."""
    entries = [z for row in F for z in row if type(z) is not float or z - z != 0]
    if not all(map(scalars.is_finite, entries)):
        reason = "the gain is not finite: it holds NaN or an infinity"
        return Report(problem, Verdict.FAIL, (reason,), ("not-finite",), notes=problem.notes)
    largest = max((abs(z.imag) for z in entries), default=0)
    if not largest:
        return None
    real_part = _judge(with_feedback(problem, [[z.real for z in row] for row in F]), budget)
    size = show_bound(largest, upper=False)
    alone = "would pass" if real_part else f"would not pass either ({real_part.verdict})"
    reason = (
        f"the gain is not real: its largest imaginary part is about {size}. "
        f"Its real part alone {alone}"
    )
    return Report(problem, Verdict.FAIL, (reason,), ("not-real",), notes=problem.notes)


def screen(problem: Problem, budget: Budget | None = None) -> Report | Bounds:
    """The report on a real, finite gain; or, if its poles miss, only their error.

    Whether rounding excuses a miss is the costly question, and a search for a gain need not ask it.
    """
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            evidence = _evidence(problem, budget or Budget())
            if problem.tol and evidence.landing.lands is False:
                return evidence.landing.error
            return _report(evidence)
        except OutOfTime as error:
            return _undecided(problem, error)


def _evidence(problem: Problem, budget: Budget, digits: int | None = None) -> Evidence:
    plain = reduction.as_state_feedback(problem, budget)
    return Evidence(plain, Loop.of(plain), budget, digits)


def _undecided(problem: Problem, error: OutOfTime) -> Report:
    return Report(problem, Verdict.UNDECIDED, (str(error),), ("budget",), notes=problem.notes)


def _judge(problem: Problem, budget: Budget, digits: int | None = None) -> Report:
    evidence = None
    try:
        evidence = _evidence(problem, budget, digits)
        return _report_on_region(evidence) if problem.region else _report(evidence)
    except OutOfTime as error:
        if evidence and (ruling := miss_rules.rule_on_trace(evidence)):
            eta = evidence.loop.relative(evidence.loop.trace_gap(), math.inf)
            reasons = tuple(ruling.reasons.values()), tuple(ruling.reasons)
            return Report(
                problem, ruling.verdict, *reasons, backward_error=eta, notes=problem.notes
            )
        return _undecided(problem, error)


def _report_on_region(evidence: Evidence) -> Report:
    found, problem = region_rules.decide(evidence), posed(evidence.problem)
    report = Report(
        problem,
        found.ruling.verdict,
        tuple(found.ruling.reasons.values()),
        tuple(found.ruling.reasons),
        notes=problem.notes,
        _evidence=evidence,
        margins=found.margins,
    )
    return _allow_for_cut(report) if cut_numbers(problem) else report


def _report(evidence: Evidence) -> Report:
    problem = evidence.problem
    ruling = rules.decide(evidence)
    exact = evidence.exact_blocks
    found = exact or (evidence.found.structure if evidence.found else {})
    eta = _ZERO if exact and ruling.verdict == Verdict.PASS else evidence.backward_error()
    rows = _rows(evidence)
    report = Report(
        posed(problem),
        ruling.verdict,
        tuple(ruling.reasons.values()),
        tuple(ruling.reasons),
        pole_error=_ZERO if exact else evidence.landing.error,
        backward_error=eta,
        blocks={pole: list(sizes) for pole, sizes in found.items()},
        exact=exact is not None,
        poles=rows,
        notes=(
            *problem.notes,
            *ruling.notes,
            *notes.unjudged(problem),
            *notes.close_poles(rows),
            *notes.sign_hint(evidence, ruling),
            *printed.note(posed(problem), ruling.verdict, ruling.reasons),
        ),
        _evidence=evidence,
    )
    return _allow_for_cut(report) if cut_numbers(problem) and not exact else report


def _rows(evidence: Evidence) -> tuple[PoleRow, ...]:
    poles, new = evidence.problem.poles, len(posed(evidence.problem).poles)
    radius = {disc.centre: float(disc.radius) for disc in evidence.slots}
    if evidence.exact_blocks:
        return tuple(
            PoleRow(z, scalars.to_complex(z), _ZERO, radius[z], True, k >= new)
            for k, z in enumerate(poles)
        )
    found = evidence.landing
    return tuple(
        PoleRow(z, complex(root), distance, radius[z], inside, k >= new)
        for k, (z, root, distance, inside) in enumerate(
            zip(poles, found.achieved, found.distances, found.inside, strict=True)
        )
    )


def _allow_for_cut(report: Report) -> Report:
    """Irrational input was cut to finitely many digits, which a tiny tol would notice."""
    note = (
        f"Irrational numbers were rounded to {conversion.IRRATIONAL_DIGITS} digits for the figures."
    )
    report = replace(report, notes=(*report.notes, note))
    least = max(report.problem.tol, report.backward_error.lower)
    if report.margins or least >= conversion.CUT_MATTERS:
        return report
    reason = "exact equality cannot be decided for irrational numbers; use a tol above 1e-100"
    return replace(report, verdict=Verdict.UNDECIDED, reasons=(reason,), codes=("budget",))


def _with_supplied(report: Report, outcome: supplied_chains.Outcome) -> Report:
    report = replace(report, supplied_chains=outcome.figures)
    if outcome.holds:
        return report
    if (outcome.holds is None and report.verdict != Verdict.PASS) or report.verdict == Verdict.FAIL:
        return replace(
            report, reasons=(*report.reasons, outcome.reason), codes=(*report.codes, "chains")
        )
    return replace(
        report,
        verdict=Verdict.UNDECIDED if outcome.holds is None else Verdict.FAIL,
        reasons=(outcome.reason,),
        codes=("chains",),
        notes=(*report.notes, f"Without X and Lambda, the gain's verdict is {report.verdict}."),
    )
