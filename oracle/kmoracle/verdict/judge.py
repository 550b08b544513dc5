"""`verify`: from a plant, poles and a gain to a report."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_bound
from kmoracle.arithmetic.scalars import check_whole
from kmoracle.arithmetic.threads import one_blas_thread
from kmoracle.bounds import landing
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem, as_problem, cut_numbers, with_feedback
from kmoracle.verdict import rules, supplied_chains
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import PoleRow, Report, Verdict

_MOST_DIGITS = 2000
_ZERO = Bounds(0.0, 0.0)
_CUT_MATTERS = 10.0 ** (20 - conversion.IRRATIONAL_DIGITS)  # a tol below this would notice the cut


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
    time_limit, max_bits
        The budget, in seconds and bits of precision. Beyond it the verdict is ``undecided``.

    Examples
    --------
    >>> report = verify([[0, 1], [0, 0]], [[0], [1]], [-1, -1], K=[[1, 2]])
    >>> report.verdict == "pass", report.blocks
    (True, {-1: [2]})
    """
    problem = as_problem(
        A, B, poles, C=C, F=F, K=K, L=L, blocks=blocks, tol=tol, atol=atol, time=time
    )
    if problem.F is None:
        names = "L (for A-LC)" if problem.observer else "F (for A+BF) or K (for A-BK)"
        raise InputError(f"there is no gain to judge; give {names}")
    if not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
        raise InputError(f"time_limit must be 0 or more seconds, not {time_limit!r}")
    if not (isinstance(max_bits, numbers.Integral) and max_bits >= 8):
        raise InputError(f"max_bits must be an integer of at least 8, not {max_bits!r}")
    if digits is not None:
        check_whole(digits, "digits", 1, _MOST_DIGITS)
    supplied = None if X is None and Lambda is None else supplied_chains.read(X, Lambda, problem.n)
    budget = Budget(float(time_limit), int(max_bits))
    with one_blas_thread(), np.errstate(all="ignore"):
        report = _reject_gain(problem, problem.F, budget)
        if report is None:
            report = _report(Evidence(problem, Loop.of(problem), budget, digits))
    if supplied and report._evidence:
        outcome = supplied_chains.check(report, report._evidence.loop, supplied)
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
    entries = [z for row in F for z in row]
    if not all(map(scalars.is_finite, entries)):
        reason = "the gain is not finite: it holds NaN or an infinity"
        return Report(problem, Verdict.FAIL, (reason,), ("not-finite",), notes=problem.notes)
    largest = max(abs(z.imag) for z in entries)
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


def screen(problem: Problem) -> Report | Bounds:
    """The report on a real, finite gain; or, if its poles miss, only their error.

    Whether rounding excuses a miss is the costly question, and a search for a gain need not ask it.
    """
    with one_blas_thread(), np.errstate(all="ignore"):
        evidence = Evidence(problem, Loop.of(problem), Budget())
        if problem.tol and _is_affordable(evidence) and evidence.landing.lands is False:
            return evidence.landing.error
        return _report(evidence)


def _is_affordable(evidence: Evidence) -> bool:
    seconds = max(evidence.budget.remaining, 0.1)
    return evidence.shortcut is not None or evidence.loop.charpoly_seconds() <= seconds


def _judge(problem: Problem, budget: Budget) -> Report:
    return _report(Evidence(problem, Loop.of(problem), budget))


def _report(evidence: Evidence) -> Report:
    problem, budget = evidence.problem, evidence.budget
    if not _is_affordable(evidence):
        reason = f"the exact characteristic polynomial would take more than {budget.seconds:g} s"
        return Report(problem, Verdict.UNDECIDED, (reason,), ("budget",), notes=problem.notes)
    ruling = rules.decide(evidence)
    exact = evidence.exact_blocks
    found = exact or (evidence.found.structure if evidence.found else {})
    eta = _ZERO if exact and ruling.verdict == Verdict.PASS else evidence.backward_error()
    rows = _rows(evidence)
    report = Report(
        problem,
        ruling.verdict,
        tuple(ruling.reasons.values()),
        tuple(ruling.reasons),
        pole_error=_ZERO if exact else evidence.landing.error,
        backward_error=eta,
        blocks={pole: list(sizes) for pole, sizes in found.items()},
        exact=exact is not None,
        poles=rows,
        notes=(*problem.notes, *ruling.notes, *_close_poles(rows), *_sign_hint(evidence, ruling)),
        _evidence=evidence,
    )
    return _allow_for_cut(report) if cut_numbers(problem) and not exact else report


def _rows(evidence: Evidence) -> tuple[PoleRow, ...]:
    poles = evidence.problem.poles
    radius = {disc.centre: float(disc.radius) for disc in evidence.slots}
    if evidence.exact_blocks:
        return tuple(PoleRow(z, scalars.to_complex(z), _ZERO, radius[z], True) for z in poles)
    found = evidence.landing
    return tuple(
        PoleRow(z, complex(root), distance, radius[z], inside)
        for z, root, distance, inside in zip(
            poles, found.achieved, found.distances, found.inside, strict=True
        )
    )


def _close_poles(rows: tuple[PoleRow, ...]) -> list[str]:
    discs = {row.requested: (scalars.to_complex(row.requested), row.radius) for row in rows}
    seen: list[tuple[complex, float]] = []
    for centre, radius in discs.values():
        for other, other_radius in seen:
            gap = centre - other
            if math.hypot(gap.real, gap.imag) < min(radius, other_radius):
                return [
                    f"The poles {show(other, 17)} and {show(centre, 17)} are close but not equal, "
                    "and are judged as distinct. Repeat one value to request a multiple pole."
                ]
        seen.append((centre, radius))
    return []


def _sign_hint(evidence: Evidence, ruling: rules.Ruling) -> list[str]:
    """A gain under the wrong name is the commonest mistake, and the trace gives it away."""
    if ruling.verdict != Verdict.FAIL or not {"poles", "polynomial"} & ruling.reasons.keys():
        return []
    loop = evidence.loop
    flipped = replace(loop, F=-loop.F, M=loop.A - loop.B * loop.F)
    if 100 * flipped.trace_gap() > loop.trace_gap():
        return []
    if not landing.locate(evidence.slots, flipped, evidence.budget).lands:
        return []
    return ["The poles land with the opposite sign. F means A+BF, K means A-BK, and L means A-LC."]


def _allow_for_cut(report: Report) -> Report:
    """Irrational input was cut to finitely many digits, which a tiny tol would notice."""
    note = (
        f"Irrational numbers were rounded to {conversion.IRRATIONAL_DIGITS} digits for the figures."
    )
    report = replace(report, notes=(*report.notes, note))
    if report.problem.tol >= _CUT_MATTERS or report.backward_error.lower > _CUT_MATTERS:
        return report
    reason = "exact equality cannot be decided for these irrational numbers; use a tol above 1e-100"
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
