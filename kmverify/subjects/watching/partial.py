"""Judging a call by the contract of SLICOT's SB01BD, as in place_varga and Octave's place.

It keeps the modes whose real part, or in discrete time modulus, is below alpha. The others get
listed poles, though a call may list none for modes that no gain reaches. Two choices are the
routine's own: which poles to use when there are too many, and the side of a mode that is within
rounding of alpha. A gain passes if it meets any such reading, and fails only if it fails them all.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmoracle import (
    InputError,
    Problem,
    Reader,
    Region,
    Report,
    Scalar,
    Verdict,
    as_state_feedback,
    conjugate,
    matching,
    rational,
    reachability,
    show_list,
    to_complex,
    to_float,
    verify,
    with_notes,
)
from kmverify.subjects.protocol import kept_below

_ON_THE_BOUNDARY = 1e-8  # relative to the largest mode
_MOST_CHOICES = 100
_BEST_FIRST = (Verdict.UNDECIDED, Verdict.ILL_CONDITIONED, Verdict.FAIL)


class UnsettledError(Exception):
    """The call passes under no reading that was tried, and there are others."""


@dataclass(frozen=True)
class _Reading:
    """One way to tell the modes that stay from those that move."""

    kept: NDArray[Any]
    keep: Any  # the same, as a `Problem` takes it


def check_count(parts: dict[str, Any]) -> None:
    """Refuse too few poles. The oracle would advise `keep`, which is not for another's routine."""
    listed = _as_listed(parts)
    if len(listed.poles) < listed.n:
        raise InputError(
            f"the plant has {listed.n} states, so it needs {listed.n} poles, and the call "
            f"lists {len(listed.poles)}"
        )


def _as_listed(parts: dict[str, Any]) -> Problem:
    return Problem(**parts, keep=Region())  # any keep admits any number of poles


def judge(parts: dict[str, Any], alpha: Any, options: dict[str, Any]) -> Report:
    """``parts`` are the arguments of a `Problem`. Floats only propose the readings."""
    listed = _without_descriptor(_as_listed(parts))
    limit = _limit(alpha, parts["time"])
    region = None
    if limit is not None:
        if parts["time"] is None:  # as it is to the routine, when it is given plain matrices
            parts = {**parts, "time": "continuous"}
        region = kept_below(min(limit, np.finfo(float).max), parts["time"])
    elif len(listed.poles) >= listed.n:
        return verify(Problem(**parts), **options)

    readings = _readings(listed, limit, parts["time"], region)
    reports = []
    for report in _reports(parts, listed, readings, options):
        if report:
            return report
        reports.append(report)
    if all(report is None for report in reports):
        # The oracle names the modes, and what is wrong with the count.
        if region is None:
            check_count(parts)
        return verify(Problem(**parts, keep=region), **options)
    return _best_miss(listed, readings, reports)


def _without_descriptor(listed: Problem) -> Problem:
    if not listed.E:
        return listed
    plain = as_state_feedback(listed.replace(region=Region()))
    return Problem(plain.A, plain.B, listed.poles, F=plain.F, keep=Region())


def _best_miss(listed: Problem, readings: list[_Reading], reports: list[Report | None]) -> Report:
    """The mildest of the reports, none of which passes, if they cover every reading."""
    judged = [report for report in reports if report is not None]
    if len(readings) > 1:
        doubt = "a mode is within rounding of alpha"
    elif len(judged) < len(reports) or not _has_few_choices(listed, readings[0].kept):
        doubt = "there are spare poles"
    else:
        return min(judged, key=lambda report: _BEST_FIRST.index(report.verdict))
    raise UnsettledError(
        f"{doubt}, so the request can be read in several ways, and none that was tried passes. "
        f"In the first, {judged[0].reasons[0]}"
    )


def _limit(alpha: Any, time: str | None) -> float | None:
    """Alpha as a float, or None if no mode can be below it."""
    if alpha is None:
        return None
    limit = to_float(Reader().vector(alpha, "alpha")[0].real)
    lowest = 0 if time == "discrete" else -math.inf
    return limit if limit > lowest else None


def _readings(
    listed: Problem, limit: float | None, time: str | None, region: Region | None
) -> list[_Reading]:
    """One reading, or two if a mode is within rounding of alpha: it moves, or it stays."""
    modes = np.linalg.eigvals(_array(listed.A))
    sizes = abs(modes) if time == "discrete" else modes.real
    margins = sizes - (-math.inf if limit is None else limit)
    slack = _ON_THE_BOUNDARY * abs(modes).max()
    sides = [margins < -slack]
    if (abs(margins) <= slack).any():
        sides.append(margins <= slack)

    readings = []
    for below in sides:
        kept = below
        if (~below).sum() > len(listed.poles):  # it may list none for modes that no gain reaches
            kept = below | _fixed(listed, modes)
        keep: Any = None
        if region is not None and len(sides) == 1 and (kept == below).all():
            keep = region
        elif kept.any():
            keep = list(modes[kept])
        readings.append(_Reading(modes[kept], keep))
    return readings


def _reports(
    parts: dict[str, Any], listed: Problem, readings: list[_Reading], options: dict[str, Any]
) -> Iterator[Report | None]:
    """A report for each choice of poles in each reading, or None where the oracle refuses it."""
    for reading in readings:
        for poles in _choices(listed, reading.kept):
            problem = Problem(**{**parts, "poles": poles}, keep=reading.keep)
            try:
                yield verify(with_notes(problem, _unused(listed, poles)), **options)
            except InputError:  # the exact modes are not where their floats are
                yield None


def _has_few_choices(problem: Problem, kept: NDArray[Any]) -> bool:
    return math.comb(len(problem.poles), problem.n - len(kept)) <= _MOST_CHOICES


def _array(matrix: Any) -> NDArray[np.complex128]:
    values = np.nan_to_num([[to_complex(z) for z in row] for row in matrix])
    return values if values.imag.any() else values.real


def _fixed(problem: Problem, modes: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of the modes no gain can move."""
    mask = np.zeros(len(modes), bool)
    if (fixed := reachability.of(problem).fixed) is not None:
        mask[_nearest(np.linalg.eigvals(_array(rational.to_rows(fixed))), modes)] = True
    return mask


def _nearest(values: NDArray[Any], among: NDArray[Any]) -> NDArray[np.intp]:
    """The index of a partner for each value."""
    distance = np.nan_to_num(abs(values[:, None] - among))
    return matching.cheapest(distance) if len(values) else np.zeros(0, np.intp)


def _choices(problem: Problem, kept: NDArray[Any]) -> Iterator[list[Scalar]]:
    """Self-conjugate choices of poles: the likeliest, and then the others if they are few."""
    poles = problem.poles
    count = problem.n - len(kept)
    if count > len(poles):
        return
    with np.errstate(all="ignore"):
        loop = np.nan_to_num(_array(problem.A) + _array(problem.B) @ _array(problem.F))
        achieved = np.linalg.eigvals(loop)
        moved = np.delete(achieved, _nearest(kept, achieved))
        likeliest = sorted(_nearest(moved, np.array([to_complex(z) for z in poles])))
    others = combinations(range(len(poles)), count) if _has_few_choices(problem, kept) else ()
    seen = []
    for indices in chain([likeliest], others):
        choice = [poles[k] for k in indices]
        tally = Counter(choice)
        if tally not in seen and tally == Counter(map(conjugate, choice)):
            seen.append(tally)
            yield choice


def _unused(problem: Problem, poles: list[Scalar]) -> list[str]:
    spare = list((Counter(problem.poles) - Counter(poles)).elements())
    note = f"The call lists more poles than it moves modes. Not used: {show_list(spare)}."
    return [note] if spare else []
