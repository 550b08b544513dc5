"""Judging a call by the contract of SLICOT's SB01BD, as in place_varga and Octave's place.

It keeps the modes whose real part, or in discrete time modulus, is below alpha. The others get
listed poles, though a call may list none for modes that no gain reaches. Two choices are the
routine's own: which poles to use when there are too many, and the side of a mode that is within
rounding of alpha. A gain passes if it meets any such reading, and fails only if it fails them all.
"""

import math
from collections import Counter
from collections.abc import Iterator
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


def judge(parts: dict[str, Any], alpha: Any, options: dict[str, Any]) -> Report:
    """``parts`` are the arguments of a `Problem`. Floats only propose the readings."""
    listed = Problem(**parts, keep=Region())  # any keep admits any number of poles
    if listed.E:
        plain = as_state_feedback(listed.replace(region=Region()))
        listed = Problem(plain.A, plain.B, listed.poles, F=plain.F, keep=Region())
    discrete = parts["time"] == "discrete"
    limit = -math.inf if alpha is None else to_float(Reader().vector(alpha, "alpha")[0].real)
    region = None
    if limit > (0 if discrete else -math.inf):
        parts = {**parts, "time": parts["time"] or "continuous"}
        region = kept_below(min(limit, np.finfo(float).max), parts["time"])
    elif len(listed.poles) >= listed.n:
        return verify(Problem(**parts), **options)

    modes = np.linalg.eigvals(_array(listed.A))
    margins = (abs(modes) if discrete else modes.real) - (limit if region else -math.inf)
    slack = _ON_THE_BOUNDARY * abs(modes).max()
    unclear = abs(margins) <= slack
    reports, complete = [], not unclear.any()
    for below in [margins < -slack] + [margins <= slack] * (not complete):
        kept = below | _fixed(listed, modes) if (~below).sum() > len(listed.poles) else below
        by_region = region and not unclear.any() and (kept == below).all()
        keep = region if by_region else list(modes[kept]) or None
        count = int((~kept).sum())
        complete &= math.comb(len(listed.poles), count) <= _MOST_CHOICES
        for poles in _choices(listed, modes[kept], count):
            problem = Problem(**{**parts, "poles": poles}, keep=keep)
            try:
                report = verify(with_notes(problem, _unused(listed, poles)), **options)
            except InputError:  # the exact modes are not where their floats are
                complete = False
                continue
            if report:
                return report
            reports.append(report)
    if not reports:  # the oracle names the modes, and what is wrong with the count
        return verify(Problem(**parts, keep=region), **options)
    if complete:
        return min(reports, key=lambda report: _BEST_FIRST.index(report.verdict))
    doubt = "a mode is within rounding of alpha" if unclear.any() else "there are spare poles"
    raise UnsettledError(
        f"{doubt}, so the request can be read in several ways, and none that was tried passes. "
        f"In the first, {reports[0].reasons[0]}"
    )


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


def _choices(problem: Problem, kept: NDArray[Any], count: int) -> Iterator[list[Scalar]]:
    """Self-conjugate choices of poles: the likeliest, and then the others if they are few."""
    poles = problem.poles
    if count > len(poles):
        return
    with np.errstate(all="ignore"):
        loop = np.nan_to_num(_array(problem.A) + _array(problem.B) @ _array(problem.F))
        achieved = np.linalg.eigvals(loop)
        moved = np.delete(achieved, _nearest(kept, achieved))
        likeliest = sorted(_nearest(moved, np.array([to_complex(z) for z in poles])))
    few = math.comb(len(poles), count) <= _MOST_CHOICES
    seen = []
    for indices in chain([likeliest], combinations(range(len(poles)), count) if few else ()):
        choice = [poles[k] for k in indices]
        if (tally := Counter(choice)) not in seen and tally == Counter(map(conjugate, choice)):
            seen.append(tally)
            yield choice


def _unused(problem: Problem, poles: list[Scalar]) -> list[str]:
    spare = list((Counter(problem.poles) - Counter(poles)).elements())
    note = f"The call lists more poles than it moves modes. Not used: {show_list(spare)}."
    return [note] if spare else []
