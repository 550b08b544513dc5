"""`Explanation`: one cause for a result, its evidence, and a next step."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from kmoracle import Problem, Region, Report, problem_json, spell, to_json
from kmverify.lab.causes import Cause
from kmverify.lab.hardware import Hardware
from kmverify.lab.question import Question
from kmverify.lab.sensitivity import Sensitivity
from kmverify.solver.layout import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Path: TypeAlias = str | os.PathLike[str]
_FIGURES = ("condition", "gain", "departure", "rounding", "longest_block", "pole_shift")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation:
    """Why a gain got its verdict or, without a gain, how hard the problem is.

    Attributes
    ----------
    cause : Cause
    summary, next_step : str
    command : str or None
        A command that takes the next step.
    report : Report or None
        The verdict on the given gain.
    suggestion : Report or None
        The verdict on the gain that is shown instead; ``F`` and ``K`` are that gain.
    distance, relative_distance : float or None
        From the given gain to the one shown, in the Frobenius norm.
    digits_needed : int or None
        The significant digits from which a right gain passes.
    examined : Report or None
        ``report`` if the given gain is right to rounding, and otherwise ``suggestion``.
    sensitivity : Sensitivity or None
        Of the examined gain's loop.
    distance_to_unreachability : float or None
        An estimate, from above; exactly 0 for an unreachable pair.
    reruns : dict
        The verdicts at other precisions: ``float32`` always and, on request, ``decimals`` and
        ``digits`` for the examined gain cut short, ``exact_gain`` for the exact gain rounded to the
        digits, and ``klein_moore`` for the plain formula run in that many digits.
    inputs : dict
        For ``printed-digits``, the significant digits that each input has, and those it needs.
    hardware : Hardware or None
        The given gain's loop, and that gain in other number formats. Without one, the suggestion's.
    asked_formats : tuple of str
        The names of the formats in ``hardware`` that the user asked about.
    skipped : tuple of str
        What the time limit left undone.
    """

    question: Question
    cause: Cause
    summary: str
    next_step: str
    command: str | None
    report: Report | None
    suggestion: Report | None
    distance: float | None
    relative_distance: float | None
    digits_needed: int | None
    examined: Report | None
    sensitivity: Sensitivity | None
    distance_to_unreachability: float | None
    reruns: dict[str, Report]
    digits: int | None
    decimals: int | None
    inputs: dict[str, tuple[int, int]]
    hardware: Hardware | None
    asked_formats: tuple[str, ...]
    skipped: tuple[str, ...]
    time_limit: float
    # The renderers import this module, so whoever makes an explanation hands them in.
    _write: Callable[["Explanation", bool], str] = field(repr=False)
    _draw: Callable[["Explanation", Path | None], "Figure"] = field(repr=False)

    @property
    def problem(self) -> Problem:
        return self.question.problem

    @property
    def region(self) -> Region | None:
        return self.question.region

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings on the request, and how it was read."""
        warnings = () if self.report is None else self.report.warnings
        return tuple(dict.fromkeys((*warnings, *self.question.notes, *self.problem.notes)))

    @property
    def F(self) -> Array | None:
        return None if self.suggestion is None else np.array(self.suggestion.problem.F, float)

    @property
    def K(self) -> Array | None:
        return None if self.F is None else 0.0 - self.F

    def text(self, *, verbose: bool = False) -> str:
        """What bears on the cause or, if ``verbose``, everything."""
        return self._write(self, verbose)

    def plot(self, path: Path | None = None) -> "Figure":
        """Draw the poles with their discs and their scatter, and save it if given a path."""
        return self._draw(self, path)

    def __repr__(self) -> str:
        return self.text()

    def to_dict(self) -> dict[str, Any]:
        suggestion = None
        if self.suggestion is not None:
            about = {"verdict": self.suggestion.verdict.value}
            suggestion = problem_json.to_dict(self.suggestion.problem.replace(about=about))
        return {
            "format": 1,
            "cause": self.cause.value,
            "summary": self.summary,
            "next_step": self.next_step,
            "command": self.command,
            "verdict": None if self.report is None else self.report.verdict.value,
            "time": self.question.time,
            "evidence": self._evidence(),
            "reruns": {name: _rerun_to_dict(report) for name, report in self.reruns.items()},
            "suggestion": suggestion,
            "inputs": {
                name: {"digits": has, "needed": need} for name, (has, need) in self.inputs.items()
            },
            "hardware": None if self.hardware is None else self.hardware.to_dict(),
            "skipped": list(self.skipped),
            "notes": list(self.notes),
        }

    def _evidence(self) -> dict[str, Any]:
        figures = {
            "distance": self.distance,
            "relative_distance": self.relative_distance,
            "digits_needed": self.digits_needed,
            "distance_to_unreachability": self.distance_to_unreachability,
            **{name: getattr(self.sensitivity, name, None) for name in _FIGURES},
        }
        poles = {} if self.sensitivity is None else self.sensitivity.poles
        return {
            **{name: None if x is None else to_json(x) for name, x in figures.items()},
            "pole_sensitivity": {spell(pole): to_json(x) for pole, x in poles.items()},
        }


def _rerun_to_dict(report: Report) -> dict[str, Any]:
    return {
        "verdict": report.verdict.value,
        "pole_error": to_json(report.pole_error.upper),
        "reason": report.reasons[0],
    }
