"""What comes with a gain: its shape, a warning, and the poles and eigenvectors that are reported.

These checks are in float64. Their thresholds are so far above rounding that no honest report
fails them, however ill conditioned the loop is, since each measures a residual.
"""

from typing import Any

import numpy as np

from kmoracle import show
from kmverify.cases.case import CORE
from kmverify.cases.catalogue import Array
from kmverify.subjects.trial import Outcome, Trial

# Both are relative to the size of A and BK.
_POLE_RESIDUAL = 1e-6  # which lets poles pass that were rounded to float32
_VECTOR_RESIDUAL = 1e-4  # the vectors are those of the requested poles, which may be tol away


def weaknesses(trial: Trial, level: str) -> dict[str, str]:
    """The kinds that this answer shows, each with its evidence."""
    if trial.report is None or not trial.report.poles:  # there is no real, finite gain
        return {}
    reported = trial.answer.reported
    found: dict[str, str | None] = {}
    with np.errstate(all="ignore"):
        # A routine that echoes the request is exposed only where it misses, so on any case.
        if "computed_poles" in reported:
            found["false-poles"] = _false_poles(trial, reported["computed_poles"])
        if level == CORE and trial.outcome == Outcome.PASS:
            if "eigenvectors" in reported:
                found["false-eigenvectors"] = _false_eigenvectors(trial, reported["eigenvectors"])
            if "shape" in reported:
                found["gain-shape"] = _wrong_shape(trial, reported["shape"])
            if trial.warning:
                found["needless-warning"] = "the problem is well conditioned, and the poles land"
    return {kind: evidence for kind, evidence in found.items() if evidence}


def _wrong_shape(trial: Trial, shape: Any) -> str | None:
    expected = (trial.problem.m, trial.problem.n)
    if not isinstance(shape, list | tuple) or tuple(shape) == expected:
        return None
    if not all(type(length) is int for length in shape):
        return None
    return f"the gain has the shape {tuple(shape[:8])}, where {expected} is expected"


def _loop(trial: Trial) -> tuple[Array, float] | None:
    """The closed loop and the size of its terms, unless they are beyond float64."""
    problem = trial.problem
    try:
        A, B, F = (np.array(M, float) for M in (problem.A, problem.B, problem.F))
    except OverflowError:
        return None
    size = float(np.linalg.norm(A) + np.linalg.norm(abs(B) @ abs(F)))
    if not np.isfinite(size):
        return None
    return A + B @ F, size


def _numbers(pairs: Any, count: int) -> Any:
    """The complex numbers in these pairs, or None unless there are so many and all are finite."""
    try:
        parts = np.array(pairs, float)
    except (OverflowError, TypeError, ValueError):
        return None
    if parts.shape != (count, 2) or not np.isfinite(parts).all():
        return None
    return parts[:, 0] + 1j * parts[:, 1]


def _false_poles(trial: Trial, pairs: Any) -> str | None:
    if (loop := _loop(trial)) is None:
        return None
    M, size = loop
    n = len(M)
    if (poles := _numbers(pairs, n)) is None:
        return f"its computed poles are not {n} finite numbers"
    # The least singular value of M - λI is the least change to M that makes λ an eigenvalue.
    shifted = M - poles[:, None, None] * np.eye(n)
    distances = np.linalg.svd(shifted, compute_uv=False)[:, -1]
    if distances.max() > _POLE_RESIDUAL * size:
        worst = complex(poles[distances.argmax()])
        return f"it reports the pole {show(worst)}, which the closed loop does not have"
    if abs(poles.sum() - np.trace(M)) > n * _POLE_RESIDUAL * size:
        return "its computed poles do not add up to the trace of the closed loop"
    return None


def _false_eigenvectors(trial: Trial, items: Any) -> str | None:
    if (loop := _loop(trial)) is None:
        return None
    M, size = loop
    n = len(M)
    malformed = f"its eigenvectors are not {n} finite vectors, each with its pole"
    if not isinstance(items, list) or len(items) != n:
        return malformed
    for item in items:
        if not isinstance(item, dict):
            return malformed
        pole = _numbers([item.get("pole")], 1)
        vector = _numbers(item.get("vector"), n)
        if pole is None or vector is None or not vector.any():
            return malformed
        residual = np.linalg.norm(M @ vector - pole * vector) / np.linalg.norm(vector)
        if residual > _VECTOR_RESIDUAL * size:
            return (
                f"the vector that it reports for the pole {show(complex(pole[0]))} is no "
                f"eigenvector: its residual is {residual:.2g} times its length"
            )
    return None
