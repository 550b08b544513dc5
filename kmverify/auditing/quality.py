"""How good a subject's passing gains are: beside the best designs known, and beside a baseline."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmoracle import InputError, Problem, Report, clip, to_complex
from kmverify.subjects.contract import one_or_several

MEASURES = {
    "condition": "the condition of the eigenvectors",
    "gain": "the norm of the gain",
    "departure": "the departure from normality",
}
DEFAULT_COMPARE = 10
# A short search. `place` at its own effort takes ten times as long, and mostly gains under 1%.
_SEARCHES: list[dict[str, Any]] = [{}, {"alpha": 0, "restarts": 2}, {"objective": "normality"}]
_ITERATIONS = 30
_SAME = 1.01  # a ratio within this has not changed
_CLEAR = 1.03  # the least mean ratio that is a loss worth a red build
CHANCE = 5e-4  # how often a test of many cases may take luck for a loss
_GROSS = math.log(10)  # a case counts as at most this much worse, so that no one case decides
_GROSS_CASES = 4
_MUCH_BETTER = math.log(2)
_EXACT_TEST = 50  # cases, beyond which the signed-rank test is approximated
# Floors, below which a measure is noise.
_ROUNDING = 1e-9  # of the plant's size
_NEARLY_NORMAL = 1e-2  # of the poles' norm

Figures = dict[str, float]


@dataclass(frozen=True)
class Standing:
    """One measure of a subject's passing gains, on the cases that leave a choice of gain.

    Attributes
    ----------
    aimed : bool
        Whether a loss against the baseline fails the audit.
    compared, median, worst
        On how many cases it was set beside the best design known, and its ratios to that design.
    paired, worse, better, change
        How many cases the baseline has a figure for, how many of those differ from it by over 1%,
        and the geometric mean of their ratios, each held between 1/10 and 10.
    lost : bool
        Whether that change is a clear loss.
    """

    aimed: bool
    compared: int
    median: float | None
    worst: float | None
    paired: int
    worse: int
    better: int
    change: float
    lost: bool


def read_aims(values: Any) -> tuple[str, ...]:
    aims = one_or_several(values)
    for aim in aims:
        if aim not in (*MEASURES, "none"):
            raise InputError(
                f"{clip(repr(aim))} is not an aim; there are: {', '.join(MEASURES)}, none"
            )
    return tuple(name for name in MEASURES if name in aims)


def figures(report: Report) -> Figures | None:
    """Each is raised to a floor below which it is noise, so that all ratios mean something."""
    from kmverify.solver.quality import measure

    try:
        found = measure(report)
    except ArithmeticError:  # a gain can be exact, and beyond float64
        return None
    problem = report.problem
    poles = math.hypot(*(abs(to_complex(pole)) for pole in problem.poles))
    A, B = (math.hypot(*(x for row in M for x in row)) for M in (problem.A, problem.B))
    floors = {
        "condition": 1.0,
        "gain": _ROUNDING * (A + poles) / (B if B else 1),
        "departure": _NEARLY_NORMAL * poles + _ROUNDING * A,
    }
    values = {name: max(getattr(found, name), floors[name], 1e-300) for name in MEASURES}
    short = {name: float(f"{value:.4g}") for name, value in values.items()}
    return short if all(map(math.isfinite, short.values())) else None


def least(*found: Figures | None) -> Figures:
    known = [each for each in found if each]
    if not known:
        return {}
    return {name: min(each[name] for each in known) for name in MEASURES}


def best_design(problem: Problem) -> Figures:
    """The least of each measure over the passing gains that `place` finds for the three."""
    reports = (own_design(problem, **goal) for goal in _SEARCHES)
    return least(*(figures(report) for report in reports if report))


def own_design(problem: Problem, restarts: int = 1, **options: Any) -> Report | None:
    """The report on a float64 gain from a short search by `place`, if that gives one."""
    from kmverify.solver.placement import IllConditionedWarning, place

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IllConditionedWarning)
            request = problem.without_gain()
            return place(request, restarts=restarts, max_iterations=_ITERATIONS, **options).report
    except InputError:
        return None
    except Exception as error:  # a bug of ours must not end the audit of another's code
        warnings.warn(f"kmverify.place raised {error!r} on {problem!r}", stacklevel=1)
        return None


def standing(aimed: bool, to_best: Sequence[float], to_baseline: Sequence[float]) -> Standing:
    logs = np.log(np.clip(to_baseline, 1e-300, 1e300))
    changed = logs[abs(logs) > math.log(_SAME)]
    change = math.exp(changed.clip(-_GROSS, _GROSS).mean()) if len(changed) else 1.0
    return Standing(
        aimed=aimed,
        compared=len(to_best),
        median=float(np.median(to_best)) if to_best else None,
        worst=max(to_best, default=None),
        paired=len(logs),
        worse=int(np.count_nonzero(changed > 0)),
        better=int(np.count_nonzero(changed < 0)),
        change=change,
        lost=change >= _CLEAR and _is_no_chance(changed),
    )


def _is_no_chance(logs: Any) -> bool:
    """Another seed or BLAS makes a case better as often as worse, and by as much.

    So a loss is clear if the signed-rank test rejects that, or if a few cases, too few for that
    test, are ten times worse while none is twice as good.
    """
    if np.count_nonzero(logs >= _GROSS) >= _GROSS_CASES and logs.min() > -_MUCH_BETTER:
        return True
    from scipy.stats import wilcoxon

    method = "exact" if len(logs) <= _EXACT_TEST else "approx"
    return bool(wilcoxon(logs, alternative="greater", method=method).pvalue <= CHANCE)
