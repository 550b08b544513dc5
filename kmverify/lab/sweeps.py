"""`sweep`: one quantity varied over a family of hard problems, for several methods."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from kmoracle import InputError, Problem, Report, check_whole, clip, one_blas_thread, verify
from kmverify.cases import catalogue
from kmverify.lab import digits
from kmverify.lab.clock import Clock
from kmverify.lab.digits import EXACT, PLAIN, PRECISION
from kmverify.lab.sweep_table import Point, Sweep
from kmverify.solver.design import exact_gain
from kmverify.solver.klein_moore import klein_moore
from kmverify.solver.solving import solve
from kmverify.subjects import loading as loader
from kmverify.subjects.session import Session
from kmverify.subjects.trial import attempt
from kmverify.subjects.workers import DEFAULT_TIMEOUT, Workers

_DIGITS = (4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50)
_FLOAT64_DIGITS = 16


def _point(
    value: float, method: str, report: Report | None, outcome: str = "refused", message: str = ""
) -> Point:
    if report is None:
        return Point(value, method, outcome, message=message)
    if not report.poles:
        return Point(value, method, report.verdict.value)
    miss = max(row.error.upper / row.radius for row in report.poles)
    # A pass needs only a loose bound on the backward error. tol = 0 asks for a sharp one.
    eta = (verify(report.problem, tol=0, time_limit=20) if report else report).backward_error
    return Point(
        value, method, report.verdict.value, report.pole_error.upper, miss, eta.lower, eta.upper
    )


def _trial(session: Session, item: tuple[float, str, Problem]) -> Point:
    value, name, problem = item
    trial = attempt(session, problem)
    outcome = "beyond-limits" if trial.outcome is None else trial.outcome.value
    return _point(value, name, trial.report, outcome, trial.message)


def _references(session: Session, item: tuple[float, Problem, int | None]) -> list[Point]:
    """The plain formula and the correctly rounded exact gain, in float64 or in these digits."""
    value, problem, count = item
    plain, exact, clock = None, None, Clock()
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            if count is None:
                plain = klein_moore(problem).report
        except InputError:
            pass
        try:
            design = solve(problem)[0]
            if count is not None:
                plain, exact = (
                    digits.plain_method(design, count, clock),
                    digits.rounded_exact(design, count, clock),
                )
            elif F := exact_gain(design, 20):
                exact = clock.judge(problem, digits.to_float64(F))
        except InputError:
            pass
    return [_point(value, PLAIN, plain), _point(value, EXACT, exact)]


def sweep(
    family: str,
    subjects: Iterable[Any] = ("kmverify", "scipy-yt"),
    *,
    values: Sequence[float] | None = None,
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
    family : str
        A name from the audit's catalogue, such as ``"diagonal"``.
    subjects : iterable
        As for `audit`. ``convention`` is the sign of those that do not state their own.
    values : sequence, optional
        The values of what varies, in place of the defaults.
    vary : str, optional
        The family's own quantity by default, or ``"precision"`` for the working digits. The
        problem is then the family's member ``at``, and the subjects appear at 16 digits.
    workers, scheduler, timeout
        As for `audit`.
    progress : bool
        Show a progress bar on a terminal.

    If it is interrupted, the points finished so far are returned, with ``complete`` false.
    """
    chosen = catalogue.family(family)
    quantity = vary or chosen.quantity
    if quantity not in (chosen.quantity, PRECISION):
        raise InputError(
            f"{family} varies {chosen.quantity} or {PRECISION}, not {clip(repr(vary))}"
        )
    if values is not None and not len(values):
        raise InputError("values is empty")
    items: list[tuple[float, Problem, int | None]]
    if quantity == PRECISION:
        at = chosen.typical[0] if at is None else at
        counts = [int(x) if float(x).is_integer() else x for x in values or _DIGITS]
        for count in counts:
            check_whole(count, "a precision in digits", 1, digits.MOST)
        items = [(count, chosen(at), int(count)) for count in sorted(set(counts))]
        cases: list[tuple[float, Problem]] = [(_FLOAT64_DIGITS, chosen(at))]
    elif at is not None:
        raise InputError(f"at picks the member whose {PRECISION} is varied, so it needs vary too")
    else:
        cases = [(x, chosen(x)) for x in sorted(set(chosen.values if values is None else values))]
        cases = [(int(x) if chosen.whole else float(x), problem) for x, problem in cases]
        items = [(x, problem, None) for x, problem in cases]
    listed = [subjects] if isinstance(subjects, str) or callable(subjects) else subjects
    loaded = [loader.load(s, None if s in loader.BUILT_IN else convention) for s in listed]
    methods = [subject.name for subject in loaded] + [PLAIN, EXACT]
    if len(set(methods)) < len(methods):
        raise InputError("each subject needs a name of its own")

    def run(pool: Workers) -> Iterator[Point]:
        for subject in loaded:
            pool.contract(subject)
        for subject in loaded:
            named = [(value, subject.name, problem) for value, problem in cases]
            yield from (point for _, point in pool.map(subject, _trial, named))
        for _, pair in pool.map(loader.load("kmverify"), _references, items):
            yield from pair

    points: list[Point] = []
    total = len(loaded) * len(cases) + 2 * len(items)
    try:
        with Workers(workers, scheduler, timeout) as pool:
            for point in tqdm(
                run(pool), total=total, disable=None if progress else True, leave=False
            ):
                points.append(point)
    except KeyboardInterrupt:
        pass
    points.sort(key=lambda point: (point.value, methods.index(point.method)))
    return Sweep(family, quantity, at, tuple(methods), tuple(points), len(points) == total)
