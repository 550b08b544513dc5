"""What is kept of one trial, and the kind of finding that it is, if any."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmoracle import (
    InputError,
    Problem,
    Report,
    as_state_feedback,
    clip,
    problem_json,
    rounding_level,
    to_complex,
    to_float,
)
from kmverify.auditing.quality import Figures, figures, own_design
from kmverify.cases.classes import IMPOSSIBLE, classify
from kmverify.cases.seeded import Case
from kmverify.subjects.protocol import Answer
from kmverify.subjects.trial import FAULTS, Outcome, Trial, judge

# Worst first. Those after "timeout" are weaknesses, which fail an audit only if the user asks.
KINDS = {
    "wrong-sign": "a gain that is right with the opposite sign",
    "unstable": "a wrong gain, which leaves the loop unstable",
    "wrong-poles": "a wrong gain, beyond what rounding explains",
    "entrywise": "a miss, with a gain that is right as a whole but wrong entry by entry",
    "answered-impossible": "a gain for a request that no gain meets",
    "wrong-blocks": "the right poles with other Jordan blocks",
    "backward-error": "the poles land, but the loop is far from the requested one",
    "not-real": "a complex gain",
    "not-finite": "a gain that holds NaN or an infinity",
    "not-a-gain": "an answer that is not a matrix of the gain's shape",
    "exception": "an error that is not a refusal",
    "died": "the subject's process ended",
    "timeout": "no answer in time",
    "huge-gain": "a miss with a gain a million times one that lands",
    "avoidable-instability": "an unstable loop, where another float64 gain lands",
    "avoidable-miss": "a miss, where another float64 gain lands",
    "needless-refusal": "a refusal of a reachable pair, where a float64 gain lands",
    "mutates-arguments": "it changed the caller's arrays",
    "undecided": "the oracle reached no verdict",
}
WEAKNESSES = tuple(KINDS)[tuple(KINDS).index("timeout") + 1 :]
AVOIDABLE = ("huge-gain", "avoidable-instability", "avoidable-miss")
_CRASHES = {"malformed": "not-a-gain", "error": "exception", "died": "died", "timeout": "timeout"}
_FAILURES = {
    "unreachable": "answered-impossible",
    "inadmissible": "answered-impossible",
    "blocks": "wrong-blocks",
    "backward-error": "backward-error",
    "not-real": "not-real",
    "not-finite": "not-finite",
}


@dataclass(frozen=True)
class Record:
    """One line of the journal. It holds only what JSON does, so it is cheap to pass around.

    ``outcome`` is None beyond a declared limit. ``error`` is the largest relative pole error, and
    ``order`` the longest Jordan block, whose root of eps is the error to expect.
    """

    index: int
    source: str
    classes: tuple[str, ...]
    outcome: str | None
    kind: str | None
    message: str
    warning: str | None
    mutated: bool
    error: float | None
    order: int
    seconds: float
    problem: dict[str, Any]
    landing_gain: list[list[float]] | None = None  # an F that passes, where the subject's did not
    quality: Figures | None = None  # of a passing gain, where others would pass too
    slip: bool = False  # as in `Answer`

    @property
    def n(self) -> int:
        return len(self.problem["A"])

    @property
    def is_fault(self) -> bool:
        return self.outcome in FAULTS

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in (self.kind, self.mutated and "mutates-arguments") if kind]


def read_weaknesses(values: Any) -> tuple[str, ...]:
    """The weaknesses among these kinds. The other kinds fail an audit anyway."""
    kinds = (
        [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    )
    for kind in kinds:
        if kind not in (*KINDS, "weakness"):
            raise InputError(
                f"{clip(repr(kind))} is not a kind of weakness; there are: "
                f"{', '.join(WEAKNESSES)}, and weakness for all of them"
            )
    return tuple(kind for kind in WEAKNESSES if kind in kinds or "weakness" in kinds)


def describe(case: Case, trial: Trial, classes: tuple[str, ...] | None = None) -> Record:
    classes = classify(trial.problem) if classes is None else classes
    report, landing = trial.report, None
    missed = report is not None and bool({"poles", "polynomial", "stability"} & set(report.codes))
    # Most methods assume a reachable pair, so declining any other is no weakness.
    refused = trial.outcome == Outcome.REFUSED and "fixed-modes" not in classes
    excused = refused or (missed and trial.outcome != Outcome.FAIL)
    # Without a float64 gain that the oracle passes, a miss is not held against a subject.
    if excused and not IMPOSSIBLE & set(classes) and (own := own_design(trial.problem)):
        landing = np.array(own.problem.F, float).tolist()
    has_choice = trial.problem.m > 1 or "fixed-modes" in classes
    blocks = [] if report is None else list(report.blocks.values())
    return Record(
        case.index,
        case.source,
        classes,
        None if trial.outcome is None else trial.outcome.value,
        _kind(trial, landing),
        trial.message,
        trial.warning,
        trial.answer.mutated,
        None if report is None else _relative_error(report),
        max((sizes[0] for sizes in blocks), default=1),
        round(trial.answer.seconds, 6),
        problem_json.to_dict(trial.problem),
        landing,
        figures(report) if report and has_choice else None,
        trial.answer.slip,
    )


def _passes_with_opposite_sign(problem: Problem) -> bool:
    """The trace of the loop shows cheaply whether that is worth a verdict."""
    plain = as_state_feedback(problem)
    A, B, F = (np.vectorize(to_float)(np.array(M, object)) for M in (plain.A, plain.B, plain.F))
    with np.errstate(all="ignore"):
        if (sum(map(to_complex, plain.poles)).real - np.trace(A)) * np.trace(B @ F) > 0:
            return False
    return judge(problem, Answer("gain", problem.F), "A-BK").outcome == Outcome.PASS


def _kind(trial: Trial, landing: list[list[float]] | None) -> str | None:
    if trial.outcome == Outcome.UNDECIDED and not landing:
        return "undecided"
    if trial.report is None:
        return "needless-refusal" if landing else _CRASHES.get(trial.answer.status)
    report = trial.report
    codes = report.codes
    unstable = report.stable is False and "stability" in codes  # not just a marginal request
    if trial.outcome == Outcome.FAIL:
        if codes[0] in _FAILURES:
            return _FAILURES[codes[0]]
        if _passes_with_opposite_sign(trial.problem):
            return "wrong-sign"
        normwise = report.backward_error.upper <= rounding_level(trial.problem.n)
        if "entrywise" in codes and normwise and not unstable:
            return "entrywise"
        return "unstable" if unstable else "wrong-poles"
    if landing:
        largest = max(abs(x) for row in trial.problem.F or () for x in row)
        if largest > 1e6 * float(np.abs(landing).max()) > 0:
            return "huge-gain"
        return "avoidable-instability" if unstable else "avoidable-miss"
    return None


def _relative_error(report: Report) -> float | None:
    """A zero pole is measured against the smallest other one, as in the landing rule."""
    sizes = [abs(to_complex(row.requested)) for row in report.poles]
    if not sizes:
        return None
    smallest = min(filter(None, sizes), default=1.0)
    error = max(
        row.error.upper / (size or smallest) for row, size in zip(report.poles, sizes, strict=True)
    )
    return error if math.isfinite(error) else 1e308
