"""`verify`: from a plant, poles and a gain to a report."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import check_seconds, check_whole
from kmoracle.arithmetic.threads import one_blas_thread
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem
from kmoracle.reporting.assembly import report_on
from kmoracle.reporting.report import Report
from kmoracle.verdict import judge, supplied_chains
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.judge import Case
from kmoracle.verdict.ruling import Ground, Ruling, Verdict

_MOST_DIGITS = 2000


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
    dt: Any = None,
    polynomial: Any = None,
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
        `Problem` for all three. A square matrix in place of the poles stands for its eigenvalues.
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
    dt : number, optional
        The sample time. It implies discrete time, and makes a region's decay a rate in its unit.
    polynomial : array_like, optional
        In place of the poles: the closed loop's characteristic polynomial, from the highest power
        down, or a square matrix that has it. Roots that rounding has split count as one pole.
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
        dt=dt,
        polynomial=polynomial,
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
    supplied = None
    if X is not None or Lambda is not None:
        if problem.region:
            raise InputError(
                "X and Lambda are checked against poles, and this problem has a region"
            )
        supplied = supplied_chains.read(X, Lambda, problem.n)
    budget = Budget(float(time_limit), int(max_bits))
    with one_blas_thread(), np.errstate(all="ignore"):
        report = report_on(problem, judge.judge(problem, budget), budget, digits)
    if supplied is None:
        return report
    return _with_supplied(report, supplied)


def assert_placed(A: Any, B: Any = None, poles: Any = None, **options: Any) -> Report:
    """Call `verify`, and raise AssertionError with the report unless the verdict is ``pass``."""
    __tracebackhide__ = True
    report = verify(A, B, poles, **options)
    if report.verdict != Verdict.PASS:
        raise AssertionError(str(report))
    return report


def screen(problem: Problem, budget: Budget | None = None) -> Report | Bounds:
    """The report on a real, finite gain; or, if its poles miss, only their error.

    Whether rounding excuses a miss is the costly question, and a search for a gain need not ask it.
    """
    if budget is None:
        budget = Budget()
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            evidence = Evidence.of(problem, budget)
            if problem.tol and evidence.landing.lands is False:
                return evidence.landing.error
            case = Case(judge.decide(evidence), evidence)
        except OutOfTime as error:
            case = Case(Ruling(Ground.OUT_OF_TIME, lateness=str(error)))
        return report_on(problem, case, budget)


def _with_supplied(report: Report, supplied: supplied_chains.Supplied) -> Report:
    """The report on the gain together with the caller's own chains."""
    if report._case is None or report._case.evidence is None:
        return report
    delivered = None
    if report.verdict == Verdict.PASS:
        blocks = {pole: tuple(sizes) for pole, sizes in report.blocks.items()}
        delivered = supplied_chains.Delivered(blocks, report.exact)
    outcome = supplied_chains.check(report._case.evidence, supplied, delivered)
    report = replace(report, supplied_chains=outcome.figures)
    if outcome.holds:
        return report
    verdict = outcome.applied_to(report.verdict)
    if verdict == report.verdict:
        reasons = (*report.reasons, outcome.reason)
        return replace(report, reasons=reasons, codes=(*report.codes, "chains"))
    note = f"Without X and Lambda, the gain's verdict is {report.verdict}."
    return replace(
        report,
        verdict=verdict,
        reasons=(outcome.reason,),
        codes=("chains",),
        notes=(*report.notes, note),
    )
