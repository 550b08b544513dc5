"""`sweep`: one quantity varied over a family of problems, for several methods."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from kmoracle import Budget, InputError, Problem, Report, check_whole, clip, one_blas_thread, verify
from kmverify.lab import digits, sweep_table, trials
from kmverify.lab.digits import EXACT, PLAIN, PRECISION
from kmverify.lab.sweep_family import SweptFamily, check_value, read_family
from kmverify.lab.sweep_points import Measurements, Point
from kmverify.solver.design import exact_gain
from kmverify.solver.klein_moore import klein_moore
from kmverify.solver.solving import solve
from kmverify.subjects import loading
from kmverify.subjects.loading import Subject
from kmverify.subjects.session import Session
from kmverify.subjects.trial import attempt
from kmverify.subjects.workers import DEFAULT_TIMEOUT, Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIGITS = (4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50)
_FLOAT64_DIGITS = 16  # where the subjects appear when the precision varies
_DIGITS_BEFORE_ROUNDING = 20  # of the exact gain, so that its float64 is correctly rounded
_SHARPENING_SECONDS = 20  # for the backward error of one gain that passes


class Sweep(Measurements):
    """The measurements, with the ways to show them."""

    def __repr__(self) -> str:
        return sweep_table.as_text(self)

    def to_csv(self) -> str:
        return sweep_table.as_csv(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the errors of each method, and save them if a path (.png, .svg, .pdf) is given."""
        from kmverify.lab.sweep_plot import draw  # Matplotlib is slow to import

        return draw(self, path)


@dataclass(frozen=True)
class _Case:
    value: float
    problem: Problem
    digits: int | None = None  # the working precision of the references, if it is not float64


def sweep(
    family: str | Callable[[Any], Problem],
    subjects: Iterable[Any] = ("kmverify", "scipy-yt"),
    *,
    values: Iterable[float] | None = None,
    vary: str | None = None,
    at: float | None = None,
    convention: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: bool = False,
) -> Sweep:
    """Judge each subject, the plain Klein-Moore formula and the rounded exact gain along a family.

    Parameters
    ----------
    family : str or callable
        A name from the audit's catalogue, such as ``"diagonal"``. Or your own function from a
        value to a `Problem`, given itself or as ``"file.py:function"``.
    subjects : iterable
        As for `audit`. ``convention`` is the sign of those that do not state their own.
    values : sequence, optional
        The values of what varies, in place of the defaults. Your own family has no defaults.
    vary : str, optional
        The family's own quantity by default, or ``"precision"`` for the working digits. The
        problem is then the family's member ``at``, and the subjects appear at 16 digits.
    workers, scheduler, timeout
        As for `audit`.
    progress : bool
        Show a progress bar on a terminal.

    If it is interrupted, the points finished so far are returned, with ``complete`` false.
    """
    chosen = read_family(family)
    if vary not in (None, "", chosen.quantity, PRECISION):
        raise InputError(
            f"{chosen.name} varies {chosen.quantity} or {PRECISION}, not {clip(repr(vary))}"
        )
    listed = _read_values(values)
    if vary == PRECISION:
        quantity = PRECISION
        at = _member(chosen, at)
        problem = chosen.build(at)
        for_subjects = [_Case(_FLOAT64_DIGITS, problem)]
        for_references = [_Case(count, problem, count) for count in _precisions(listed)]
        at = chosen.label(at)
    elif at is None:
        quantity = chosen.quantity
        for_subjects = for_references = _cases(chosen, listed)
    else:
        raise InputError(f"at picks the member whose {PRECISION} is varied, so it needs vary too")

    loaded = _load(subjects, convention)
    methods = [subject.name for subject in loaded] + [PLAIN, EXACT]
    if len(set(methods)) < len(methods):
        raise InputError("each subject needs a name of its own")

    points: list[Point] = []
    total = len(loaded) * len(for_subjects) + 2 * len(for_references)
    with suppress(KeyboardInterrupt), Workers(workers, scheduler, timeout) as pool:
        measured = _measure(pool, loaded, for_subjects, for_references)
        for point in tqdm(measured, total=total, disable=None if progress else True, leave=False):
            points.append(point)
    points.sort(key=lambda point: (point.value, methods.index(point.method)))
    return Sweep(chosen.name, quantity, at, tuple(methods), tuple(points), len(points) == total)


def _read_values(values: Iterable[float] | None) -> list[float] | None:
    if values is None:
        return None
    if not isinstance(values, Iterable):
        raise InputError(f"values must be a list of numbers, not {clip(repr(values))}")
    listed = list(values)
    if not listed:
        raise InputError("values is empty")
    for value in listed:
        check_value(value, "each of the values")
    return sorted(set(listed))


def _member(family: SweptFamily, at: float | None) -> float:
    if at is not None:
        check_value(at, "at")
        return at
    if family.typical is None:
        raise InputError(f"give at (--at), the value of {family.quantity} whose problem is solved")
    return family.typical


def _precisions(values: list[float] | None) -> list[int]:
    if values is None:
        return list(_DIGITS)
    for value in values:
        count = int(value) if value == int(value) else value
        check_whole(count, "a precision in digits", 1, digits.MOST)
    return [int(value) for value in values]


def _cases(family: SweptFamily, values: list[float] | None) -> list[_Case]:
    if values is None:
        values = sorted(family.values)
    if not values:
        raise InputError(f"give values (--values), those of {family.quantity} to try")
    return [_Case(family.label(value), family.build(value)) for value in values]


def _load(subjects: Any, convention: str | None) -> list[Subject]:
    if isinstance(subjects, str) or callable(subjects):
        subjects = [subjects]
    return [
        loading.load(subject, None if subject in loading.BUILT_IN else convention)
        for subject in subjects
    ]


def _measure(
    pool: Workers, subjects: list[Subject], for_subjects: list[_Case], for_references: list[_Case]
) -> Iterator[Point]:
    for subject in subjects:  # so that one that does not start is reported before any work
        pool.contract(subject)
    for subject in subjects:
        named = [(subject.name, case) for case in for_subjects]
        for _, point in pool.map(subject, _ask_subject, named):
            yield point
    for _, pair in pool.map(loading.load("kmverify"), _references, for_references):
        yield from pair


def _ask_subject(session: Session, item: tuple[str, _Case]) -> Point:
    name, case = item
    trial = attempt(session, case.problem)
    if trial.report is not None:
        return _judged(case.value, name, trial.report)
    outcome = "beyond-limits" if trial.outcome is None else trial.outcome.value
    return Point(case.value, name, outcome, message=trial.message)


def _references(_: Session, case: _Case) -> list[Point]:
    points = []
    for method, judge in ((PLAIN, _plain_formula), (EXACT, _rounded_exact_gain)):
        try:
            with one_blas_thread(), np.errstate(all="ignore"):
                report = judge(case)
        except InputError as error:
            points.append(Point(case.value, method, "refused", message=str(error)))
            continue
        if report is None:
            points.append(Point(case.value, method, "refused"))
        else:
            points.append(_judged(case.value, method, report))
    return points


def _plain_formula(case: _Case) -> Report | None:
    if case.digits is None:
        return klein_moore(case.problem).report
    design, _ = solve(case.problem)  # for its blocks
    return digits.plain_method(design, case.digits, Budget.unlimited())


def _rounded_exact_gain(case: _Case) -> Report | None:
    design, _ = solve(case.problem)
    if case.digits is not None:
        return digits.rounded_exact(design, case.digits, Budget.unlimited())
    F = exact_gain(design, _DIGITS_BEFORE_ROUNDING)
    if F is None:
        return None
    return trials.judge(case.problem, Budget.unlimited(), digits.to_float64(F))


def _judged(value: float, method: str, report: Report) -> Point:
    outcome = report.verdict.value
    if not report.poles:
        return Point(value, method, outcome)
    miss = max(_share_of_allowed(row.error.upper, row.radius) for row in report.poles)
    backward = report.backward_error
    if report:  # a pass needs only a loose bound on it, and tol = 0 asks for a sharp one
        backward = verify(report.problem, tol=0, time_limit=_SHARPENING_SECONDS).backward_error
    error = report.pole_error.upper
    return Point(value, method, outcome, error, miss, backward.lower, backward.upper)


def _share_of_allowed(error: float, allowed: float) -> float:
    if error == 0:
        return 0.0
    if allowed == 0:  # a problem with tol = 0
        return math.inf
    return error / allowed
