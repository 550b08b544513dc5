"""`explain`: the inquiry, with what matters most done first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from kmoracle import (
    InputError,
    Problem,
    Region,
    Report,
    as_problem,
    check_seconds,
    check_whole,
    extras,
    gain_name,
    is_finite,
    one_blas_thread,
    reachability,
    verify,
    without_eigenvectors,
)
from kmverify.lab import digits as precision
from kmverify.lab import nearest, number_formats, sensitivity
from kmverify.lab.clock import Clock
from kmverify.lab.diagnosis import Cause, Diagnosis, diagnoses
from kmverify.lab.explanation import Explanation, examined
from kmverify.lab.hardware import Bench
from kmverify.lab.number_formats import Floating, Format
from kmverify.solver.plant import float_plant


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
    time: str | None = None,
    C: Any = None,
    L: Any = None,
    digits: int | None = None,
    decimals: int | None = None,
    fixed: Any = None,
    region: Any = None,
    time_limit: float = 60.0,
) -> Explanation:
    """Say whose fault a result is, and what to do. Without a gain, assess the problem itself.

    Parameters
    ----------
    A, B, poles, F, K, blocks, tol, atol, time, C, L
        As for `verify`.
    digits : int, optional
        Also rerun with this many significant digits.
    decimals : int, optional
        Also judge the gain rounded to this many decimal places.
    fixed : str or list of str, optional
        Also judge it in binary fixed point. ``"Q3.12"`` has a sign bit, 3 bits and 12 bits.
    region : Region, optional
        Where the poles must stay when the gain is rounded. It may also stand in place of them.
    time_limit : float
        In seconds. What it leaves undone is listed in ``skipped``.

    Examples
    --------
    >>> explain([[0, 1], [0, 0]], [[0], [1]], [-1, -2], F=[[2, 3]]).cause == "sign"
    True
    """
    check_seconds(time_limit, "time_limit")
    clock = Clock(monotonic() + float(time_limit))
    parts = {"C": C, "F": F, "K": K, "L": L, "blocks": blocks, "tol": tol, "atol": atol}
    problem, region = _read(A, B, poles, region, {**parts, "time": time})
    for value, name, least in ((digits, "digits", 1), (decimals, "decimals", 0)):
        check_whole(least if value is None else value, name, least, precision.MOST)
    formats: list[Format] = [Floating("float32"), Floating("float16")]
    formats += [] if decimals is None else [number_formats.decimal(decimals)]
    formats += [] if fixed is None else number_formats.read_fixed(fixed)
    with one_blas_thread(), np.errstate(all="ignore"):
        found = _inquire(problem, region, formats, digits, decimals, clock)
    return replace(found, skipped=tuple(clock.skipped), time_limit=float(time_limit))


def _read(
    A: Any, B: Any, poles: Any, region: Any, parts: dict[str, Any]
) -> tuple[Problem, Region | None]:
    """A problem holds poles or a region, so a region that comes beside poles is kept apart."""
    is_system = not isinstance(A, Problem) and all(hasattr(A, name) for name in "ABC")
    poles_come_second = B is not None and (is_system or parts["C"] is not None)
    alone = poles is None and not poles_come_second and not (isinstance(A, Problem) and A.poles)
    problem = as_problem(A, B, poles, general=True, region=region if alone else None, **parts)
    problem = without_eigenvectors(problem) if problem.eigenvectors else problem
    if others := [name for name in extras(problem) if name != "region"]:
        raise InputError(
            f"explain takes plain state feedback or an observer, and this problem has "
            f"{' and '.join(others)}; verify judges it"
        )
    if problem.region and problem.F is None:
        raise InputError("a region is explained for a gain; give one, or give poles")
    float_plant(problem)  # which refuses numbers beyond float64
    if alone or region is None:
        return problem, problem.region
    source = A if is_system else problem  # a system's dt scales the decay
    return problem, as_problem(source, None, None, general=True, region=region).region


def _inquire(
    problem: Problem,
    region: Region | None,
    formats: list[Format],
    digits: int | None,
    decimals: int | None,
    clock: Clock,
) -> Explanation:
    report, started = None, monotonic()
    if problem.F is not None:
        report = verify(problem, time_limit=max(0.7 * clock.remaining, 0))
        clock.verdict_seconds = monotonic() - started
    found = _diagnose(problem, report, clock)
    subject = examined(report, found.better)
    shipped = found.better if report is None else report
    bench = figures = margin = None
    if shipped is not None and shipped.codes[0] not in ("not-finite", "not-real"):
        with clock.stage("the number formats", 0.6):
            name = gain_name(problem)
            bench = Bench(shipped.problem, name, region, clock)
            for form in formats:
                bench.round_plainly(form)
    with clock.stage("the sensitivity", 0.5):
        figures = None if subject is None else sensitivity.measure(subject, clock)
    with clock.stage("the distance to unreachability", 0.3):
        fixed = reachability.of(problem, clock.budget()).fixed is not None
        A, B, _ = float_plant(problem)
        margin = 0.0 if fixed else sensitivity.distance_to_unreachability(A, B, clock)
    reruns: dict[str, Report] = {}
    if subject is not None:
        with clock.stage("the reruns", 0.6):
            reruns.update(_reruns(subject.problem, found, digits, decimals, clock))
    if bench:
        with clock.stage("the fewest bits", 0.6):
            bench.count_bits()
        with clock.stage("better roundings"), suppress(np.linalg.LinAlgError):
            for form in reversed(formats):
                bench.round_better(form)
    return Explanation(
        problem,
        found.cause,
        found.summary,
        found.next_step,
        report,
        found.better,
        *_distances(problem, found.better),
        found.digits_needed,
        figures,
        margin,
        reruns,
        digits,
        decimals,
        found.inputs,
        bench.found if bench else None,
        region,
    )


def _diagnose(problem: Problem, report: Report | None, clock: Clock) -> Diagnosis:
    known = "" if report is None else f"; the verdict is {report.verdict}: {report.reasons[0]}"
    summary = f"the time ran out before a cause was found{known}"
    found = Diagnosis(Cause.UNDECIDED, summary, "Allow more time, with time_limit (--time-limit).")
    with clock.stage("part of the diagnosis", 0.7):
        for found in diagnoses(problem, report, clock):  # noqa: B007
            pass
        if found.better is not None and problem.poles:
            found = replace(found, better=nearest.tidied(found.better, clock))
    return found


def _distances(problem: Problem, better: Report | None) -> tuple[float | None, float | None]:
    entries = [z for row in problem.F or () for z in row]
    if better is None or not entries or not all(map(is_finite, entries)):
        return None, None
    own, other = nearest.real_part(problem).F, better.problem.F
    assert own is not None and other is not None
    return nearest.distance(own, other)


def _reruns(
    problem: Problem, found: Diagnosis, digits: int | None, decimals: int | None, clock: Clock
) -> Iterator[tuple[str, Report]]:
    assert problem.F is not None
    yield "float32", clock.judge(problem, precision.each(problem.F, Floating("float32").store))
    if decimals is not None:
        rounded = precision.each(problem.F, number_formats.decimal(decimals).store)
        yield "decimals", clock.judge(problem, rounded)
    if digits is None:
        return
    yield "digits", clock.judge(problem, precision.to_significant(problem.F, digits))
    with suppress(InputError):  # the formula is defined for reachable pairs and listed poles only
        design = found.design or clock.solve(problem)
        for name, method in (
            ("exact_gain", precision.rounded_exact),
            ("klein_moore", precision.plain_method),
        ):
            if (report := method(design, digits, clock)) is not None:
                yield name, report
