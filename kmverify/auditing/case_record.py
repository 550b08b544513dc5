"""What is kept of one trial, and the kind of finding that it is, if any."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kmoracle import (
    Problem,
    Report,
    as_state_feedback,
    problem_json,
    rounding_level,
    to_complex,
    to_float,
)
from kmverify.auditing import conduct
from kmverify.auditing.kinds import KINDS
from kmverify.auditing.quality import Figures, figures, own_design
from kmverify.cases.case import HARD, Case
from kmverify.cases.classes import IMPOSSIBLE, classify
from kmverify.subjects import protocol
from kmverify.subjects.protocol import Answer
from kmverify.subjects.trial import FAULTS, Outcome, Trial, judge

_CRASHES = {"malformed": "not-a-gain", "error": "exception", "died": "died", "timeout": "timeout"}
_FAILURES = {
    "unreachable": "answered-impossible",
    "inadmissible": "answered-impossible",
    "blocks": "wrong-blocks",
    "backward-error": "backward-error",
    "not-real": "not-real",
    "not-finite": "not-finite",
}
_CODES_OF_A_MISS = {"poles", "polynomial", "stability"}
_HUGE = 1e6  # times the largest entry of a gain that lands


@dataclass(frozen=True)
class Result:
    """All that is compared with a baseline.

    ``outcome`` is None beyond a declared limit. ``error`` is the largest relative pole error, and
    ``order`` the longest Jordan block, whose root of eps is the error to expect.
    """

    outcome: str | None
    warned: bool
    error: float | None
    order: int

    @property
    def is_fault(self) -> bool:
        return self.outcome in FAULTS


@dataclass(frozen=True)
class Record:
    """One line of the journal. It holds only what JSON does, so it is cheap to pass around."""

    index: int
    source: str
    classes: tuple[str, ...]
    outcome: str | None
    kind: str | None  # of the outcome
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
    level: str = HARD
    conduct: dict[str, str] = field(default_factory=dict)  # further kinds, with their evidence
    fingerprint: str = ""
    singular: bool = False  # whether it refused because a matrix came out singular

    @property
    def n(self) -> int:
        return len(self.problem["A"])

    @property
    def is_fault(self) -> bool:
        return self.outcome in FAULTS

    @property
    def result(self) -> Result:
        return Result(self.outcome, self.warning is not None, self.error, self.order)

    @property
    def evidence(self) -> dict[str, str]:
        """Each kind of finding that the record shows, with its message."""
        found = {}
        if self.kind:
            found[self.kind] = self.message
        if self.mutated:
            found["mutates-arguments"] = KINDS["mutates-arguments"]
        return found | self.conduct


def fingerprint(problem: Problem) -> str:
    """A digest of the request, without its gain, its tolerances and the order of its poles."""
    request = protocol.request(problem)
    request["poles"].sort()
    return hashlib.sha256(json.dumps(request).encode()).hexdigest()[:16]


def result_of(trial: Trial) -> Result:
    outcome = None if trial.outcome is None else trial.outcome.value
    warned = trial.warning is not None
    if trial.report is None:
        return Result(outcome, warned, None, 1)
    order = max((sizes[0] for sizes in trial.report.blocks.values()), default=1)
    return Result(outcome, warned, _relative_error(trial.report), order)


def describe(case: Case, trial: Trial, measure: bool = True) -> Record:
    """``measure`` says whether the quality of the gain is wanted."""
    classes = case.classes
    if classes is None or trial.problem.poles != case.problem.poles:  # a limit may reorder them
        classes = classify(trial.problem)
    result = result_of(trial)
    landing = _landing_gain(trial, classes)
    quality = None
    has_choice = trial.problem.m > 1 or "fixed-modes" in classes
    if measure and has_choice and trial.report is not None and trial.outcome == Outcome.PASS:
        quality = figures(trial.report)
    return Record(
        index=case.index,
        source=case.source,
        classes=classes,
        outcome=result.outcome,
        kind=_kind(trial, landing),
        message=trial.message,
        warning=trial.warning,
        mutated=trial.answer.mutated,
        error=result.error,
        order=result.order,
        seconds=round(trial.answer.seconds, 6),
        problem=problem_json.to_dict(trial.problem),
        landing_gain=landing,
        quality=quality,
        slip=trial.answer.slip,
        level=case.level,
        conduct=conduct.weaknesses(trial, case.level),
        fingerprint=fingerprint(trial.problem),
        singular=trial.answer.reported.get("singular") is True,
    )


def _landing_gain(trial: Trial, classes: tuple[str, ...]) -> list[list[float]] | None:
    """A float64 gain that passes. Without one, a refusal or an excused miss is no weakness."""
    if IMPOSSIBLE & set(classes) or trial.outcome == Outcome.FAIL:
        return None
    # Most methods assume a reachable pair, so declining any other is no weakness either.
    refused = trial.outcome == Outcome.REFUSED and "fixed-modes" not in classes
    missed = trial.report is not None and not _CODES_OF_A_MISS.isdisjoint(trial.report.codes)
    if not (refused or missed):
        return None
    own = own_design(trial.problem)
    if own is None or not own:
        return None
    return np.array(own.problem.F, float).tolist()


def _kind(trial: Trial, landing: list[list[float]] | None) -> str | None:
    if trial.outcome == Outcome.UNDECIDED and not landing:
        return "undecided"
    if trial.report is None:
        return "needless-refusal" if landing else _CRASHES.get(trial.answer.status)
    if trial.outcome == Outcome.FAIL:
        return _kind_of_failure(trial.problem, trial.report)
    if not landing:
        return None
    largest = max(abs(x) for row in trial.problem.F or () for x in row)
    if largest > _HUGE * float(np.abs(landing).max()) > 0:
        return "huge-gain"
    return "avoidable-instability" if _is_unstable(trial.report) else "avoidable-miss"


def _kind_of_failure(problem: Problem, report: Report) -> str:
    if report.codes[0] in _FAILURES:
        return _FAILURES[report.codes[0]]
    if _passes_with_opposite_sign(problem):
        return "wrong-sign"
    if _is_unstable(report):
        return "unstable"
    right_as_a_whole = report.backward_error.upper <= rounding_level(problem.n)
    if "entrywise" in report.codes and right_as_a_whole:
        return "entrywise"
    return "wrong-poles"


def _is_unstable(report: Report) -> bool:
    """And not because the request itself was unstable or marginal."""
    return report.stable is False and "stability" in report.codes


def _passes_with_opposite_sign(problem: Problem) -> bool:
    """The trace of the loop shows cheaply whether that is worth a verdict."""
    plain = as_state_feedback(problem)
    A, B, F = (np.vectorize(to_float)(np.array(M, object)) for M in (plain.A, plain.B, plain.F))
    with np.errstate(all="ignore"):
        wanted_shift = sum(map(to_complex, plain.poles)).real - np.trace(A)
        if wanted_shift * np.trace(B @ F) > 0:
            return False
    return judge(problem, Answer("gain", problem.F), "A-BK").outcome == Outcome.PASS


def _relative_error(report: Report) -> float | None:
    """A zero pole is measured against the smallest other one."""
    sizes = [abs(to_complex(row.requested)) for row in report.poles]
    if not sizes:
        return None
    smallest = min((size for size in sizes if size), default=1.0)
    scales = [size if size else smallest for size in sizes]
    error = max(row.error.upper / scale for row, scale in zip(report.poles, scales, strict=True))
    return error if math.isfinite(error) else 1e308  # JSON has no infinity
