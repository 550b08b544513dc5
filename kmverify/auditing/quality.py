"""How good a subject's passing gains are: beside the best designs known, and beside a baseline."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmoracle import InputError, Problem, Report, clip, to_complex

MEASURES = {
    "condition": "the condition of the eigenvectors",
    "gain": "the norm of the gain",
    "departure": "the departure from normality",
}
DEFAULT_COMPARE = 10
# A short search. `place` at its own effort takes ten times as long, and mostly gains under 1%.
_SEARCHES: list[dict[str, Any]] = [{}, {"alpha": 0, "restarts": 2}, {"objective": "normality"}]
_ITERATIONS = 30
_SAME, _CLEAR, _CHANCE = 1.01, 1.03, 5e-4  # two ratios, and a probability
_GROSS, _GROSS_CASES = math.log(10), 4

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
    aims = [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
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
        found, problem = measure(report), report.problem
    except ArithmeticError:  # a gain can be exact, and beyond float64
        return None
    poles = math.hypot(*(abs(to_complex(pole)) for pole in problem.poles))
    A, B = (math.hypot(*np.ravel(np.array(M, float))) for M in (problem.A, problem.B))
    floors = {"gain": 1e-9 * (A + poles) / (B or 1), "departure": 1e-2 * poles + 1e-9 * A}
    values = {name: max(getattr(found, name), floors.get(name, 1), 1e-300) for name in MEASURES}
    short = {name: float(f"{value:.4g}") for name, value in values.items()}
    return short if all(map(math.isfinite, short.values())) else None


def least(*found: Figures | None) -> Figures:
    known = list(filter(None, found))
    return {name: min(each[name] for each in known) for name in MEASURES} if known else {}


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
        aimed,
        len(to_best),
        float(np.median(to_best)) if to_best else None,
        max(to_best, default=None),
        len(logs),
        int((changed > 0).sum()),
        int((changed < 0).sum()),
        change,
        change >= _CLEAR and _is_no_chance(changed),
    )


def _is_no_chance(logs: Any) -> bool:
    """Another seed or BLAS makes a case better as often as worse, and by as much.

    So a loss is clear if the signed-rank test rejects that, or if a few cases, too few for that
    test, are ten times worse while none is twice as good.
    """
    if (logs >= _GROSS).sum() >= _GROSS_CASES and logs.min() > -math.log(2):
        return True
    from scipy.stats import wilcoxon

    method = "exact" if len(logs) <= 50 else "approx"
    return bool(wilcoxon(logs, alternative="greater", method=method).pvalue <= _CHANCE)
