"""`Explanation`: one cause for a result, its evidence, and a next step."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from kmoracle import Problem, Region, Report, Verdict, one_blas_thread, problem_json, spell, to_json
from kmverify.lab.diagnosis import Cause
from kmverify.lab.explanation_text import text
from kmverify.lab.hardware import Hardware
from kmverify.lab.sensitivity import Sensitivity
from kmverify.solver.layout import Array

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
    distance_to_unreachability : float or None
        An estimate, from above; exactly 0 for an unreachable pair.
    reruns : dict
        The verdicts at other precisions: ``float32`` always and, on request, ``decimals`` and
        ``digits`` for that same gain cut short, ``exact_gain`` for the exact gain rounded to the
        digits, and ``klein_moore`` for the plain formula run in that many digits.
    inputs : dict
        For ``printed-digits``, the significant digits that each input has, and those it needs.
    hardware : Hardware or None
        The given gain's loop, and that gain in other number formats. Without one, the suggestion's.
    skipped : tuple of str
        What the time limit left undone.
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
    distance_to_unreachability: float | None
    reruns: dict[str, Report] = field(default_factory=dict)
    digits: int | None = None
    decimals: int | None = None
    inputs: dict[str, tuple[int, int]] = field(default_factory=dict)
    hardware: Hardware | None = None
    region: Region | None = None
    skipped: tuple[str, ...] = ()
    time_limit: float = 60.0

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
            "inputs": {
                k: {"digits": has, "needed": need} for k, (has, need) in self.inputs.items()
            },
            "hardware": self.hardware and self.hardware.to_dict(),
            "skipped": list(self.skipped),
            "notes": list(self.problem.notes),
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the poles with their discs and their scatter, and save it if given a path."""
        from kmverify.lab.pole_plot import draw

        with one_blas_thread(), np.errstate(all="ignore"):
            return draw(self, examined(self.report, self.suggestion), path)

    def __repr__(self) -> str:
        return text(self, examined(self.report, self.suggestion))


def examined(report: Report | None, suggestion: Report | None) -> Report | None:
    """The gain whose sensitivity matters: the given one unless it is wrong."""
    right = report is not None and report.verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED)
    return report if right else suggestion
