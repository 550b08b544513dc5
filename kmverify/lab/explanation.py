"""`explain`: one cause for a result, its evidence, and a next step."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from kmoracle import (
    InputError,
    Problem,
    Report,
    Verdict,
    as_problem,
    check_whole,
    is_finite,
    one_blas_thread,
    problem_json,
    reachability,
    spell,
    to_json,
    verify,
)
from kmverify.lab import digits as precision
from kmverify.lab import nearest, sensitivity
from kmverify.lab.diagnosis import Cause, Diagnosis, diagnose
from kmverify.lab.explanation_text import text
from kmverify.lab.sensitivity import Sensitivity
from kmverify.solver.layout import Array
from kmverify.solver.plant import float_plant
from kmverify.solver.solving import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why a gain got its verdict or, without a gain, how hard the problem is.

    Attributes
    ----------
    cause : Cause
    summary, next_step : str
    report : Report or None
        The verdict on the given gain.
    suggestion : Report or None
        The verdict on the gain that is shown instead; ``F`` and ``K`` are that gain.
    distance, relative_distance : float or None
        From the given gain to the one shown, in the Frobenius norm.
    digits_needed : int or None
        The significant digits from which a right gain passes.
    sensitivity : Sensitivity or None
        Of the given gain's loop if that is right to rounding, and otherwise of the one shown.
    distance_to_unreachability : float
        An estimate, from above; exactly 0 for an unreachable pair.
    reruns : dict
        The verdicts at other precisions: ``float32`` always and, on request, ``decimals`` and
        ``digits`` for that same gain cut short, ``exact_gain`` for the exact gain rounded to the
        digits, and ``klein_moore`` for the plain formula run in that many digits.
    """

    problem: Problem
    cause: Cause
    summary: str
    next_step: str
    report: Report | None
    suggestion: Report | None
    distance: float | None
    relative_distance: float | None
    digits_needed: int | None
    sensitivity: Sensitivity | None
    distance_to_unreachability: float
    reruns: dict[str, Report] = field(default_factory=dict)
    digits: int | None = None
    decimals: int | None = None

    @property
    def F(self) -> Array | None:
        return None if self.suggestion is None else np.array(self.suggestion.problem.F, float)

    @property
    def K(self) -> Array | None:
        return None if self.F is None else 0.0 - self.F

    def to_dict(self) -> dict[str, Any]:
        figures, shown = self.sensitivity, self.suggestion
        evidence: dict[str, Any] = {
            "distance": self.distance,
            "relative_distance": self.relative_distance,
            "digits_needed": self.digits_needed,
            "distance_to_unreachability": self.distance_to_unreachability,
        }
        for name in ("condition", "gain", "departure", "rounding", "longest_block", "pole_shift"):
            evidence[name] = getattr(figures, name, None)
        evidence = {name: None if x is None else to_json(x) for name, x in evidence.items()}
        poles = figures.poles if figures else {}
        evidence["pole_sensitivity"] = {spell(pole): to_json(x) for pole, x in poles.items()}
        return {
            "format": 1,
            "cause": self.cause.value,
            "summary": self.summary,
            "next_step": self.next_step,
            "verdict": None if self.report is None else self.report.verdict.value,
            "evidence": evidence,
            "reruns": {
                name: {"verdict": r.verdict.value, "pole_error": to_json(r.pole_error.upper)}
                for name, r in self.reruns.items()
            },
            "suggestion": None
            if shown is None
            else problem_json.to_dict(
                shown.problem.replace(about={"verdict": shown.verdict.value})
            ),
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the poles with their discs and their scatter, and save it if given a path."""
        from kmverify.lab.pole_plot import draw

        with one_blas_thread():
            return draw(self, examined(self.report, self.suggestion), path)

    def __repr__(self) -> str:
        return text(self, examined(self.report, self.suggestion))


def examined(report: Report | None, suggestion: Report | None) -> Report | None:
    """The gain whose sensitivity matters: the given one unless it is wrong."""
    right = report is not None and report.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED)
    return report if right else suggestion


def explain(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    F: Any = None,
    K: Any = None,
    blocks: Any = None,
    tol: Any = None,
    atol: Any = None,
    C: Any = None,
    L: Any = None,
    digits: int | None = None,
    decimals: int | None = None,
) -> Explanation:
    """Say whose fault a result is, and what to do. Without a gain, assess the problem itself.

    Parameters
    ----------
    A, B, poles, F, K, blocks, tol, atol, C, L
        As for `verify`.
    digits : int, optional
        Also rerun with this many significant digits.
    decimals : int, optional
        Also judge the gain rounded to this many decimal places, as in fixed point.

    Examples
    --------
    >>> explain([[0, 1], [0, 0]], [[0], [1]], [-1, -2], F=[[2, 3]]).cause == "sign"
    True
    """
    problem = as_problem(A, B, poles, C=C, F=F, K=K, L=L, blocks=blocks, tol=tol, atol=atol)
    for value, name, least in ((digits, "digits", 1), (decimals, "decimals", 0)):
        check_whole(least if value is None else value, name, least, precision.MOST)
    with one_blas_thread(), np.errstate(all="ignore"):
        margin = _margin(problem)
        report = None if problem.F is None else verify(problem)
        found = diagnose(problem, report)
        subject = examined(report, found.better)
        return Explanation(
            problem,
            found.cause,
            found.summary,
            found.next_step,
            report,
            found.better,
            *_distances(problem, found.better),
            found.digits_needed,
            None if subject is None else sensitivity.measure(subject),
            margin,
            _reruns(problem, subject, found, digits, decimals),
            digits,
            decimals,
        )


def _margin(problem: Problem) -> float:
    A, B, _ = float_plant(problem)
    if reachability.of(problem).fixed is None:
        return sensitivity.distance_to_unreachability(A, B)
    return 0.0


def _distances(problem: Problem, better: Report | None) -> tuple[float | None, float | None]:
    entries = [z for row in problem.F or () for z in row]
    if better is None or not entries or not all(map(is_finite, entries)):
        return None, None
    own, other = nearest.real_part(problem).F, better.problem.F
    assert own is not None and other is not None
    return nearest.distance(own, other)


def _reruns(
    problem: Problem,
    subject: Report | None,
    found: Diagnosis,
    digits: int | None,
    decimals: int | None,
) -> dict[str, Report]:
    if subject is None or (F := subject.problem.F) is None:
        return {}
    reruns: dict[str, Report | None] = {
        "float32": precision.judge(problem, precision.to_float32(F))
    }
    if decimals is not None:
        reruns["decimals"] = precision.judge(problem, precision.to_decimals(F, decimals))
    if digits is not None:
        reruns["digits"] = precision.judge(problem, precision.to_significant(F, digits))
        try:
            design = found.design or solve(problem)[0]
            reruns["exact_gain"] = precision.rounded_exact(design, digits)
            reruns["klein_moore"] = precision.plain_method(design, digits)
        except InputError:  # the formula is defined for reachable pairs only
            pass
    return {name: report for name, report in reruns.items() if report is not None}
