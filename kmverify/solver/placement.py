"""`place`: a gain for any admissible Jordan structure, checked by the oracle."""

import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Mapping
from time import monotonic
from typing import Any

import numpy as np

from kmoracle import (
    Bounds,
    Budget,
    InputError,
    Problem,
    UnreachableError,
    Verdict,
    as_problem,
    clip,
    one_blas_thread,
    plant_is_rounded,
    rosenbrock,
    rounding_level,
    widest_structure,
)
from kmverify.solver import attempts, klein_moore, plant
from kmverify.solver.attempts import Candidate, Goal
from kmverify.solver.design import Design
from kmverify.solver.objectives import CONDITIONING, NORMALITY
from kmverify.solver.optimise import Effort
from kmverify.solver.request import Request

_ORDER = [Verdict.PASS, Verdict.UNDECIDED, Verdict.ILL_CONDITIONED, Verdict.FAIL]
_SMALL = 24  # states, up to which a gain that only just passes is cheap to redo
_RESCUE_SECONDS = 60.0  # after which no further gain is tried


class IllConditionedWarning(RuntimeWarning):
    """The best gain that `place` found does not pass. ``design.report`` says why."""


class GainLimitError(InputError):
    """No gain within ``max_gain`` was found. ``least_gain`` is the smallest norm that was."""

    def __init__(self, message: str, least_gain: float = math.inf) -> None:
        super().__init__(message)
        self.least_gain = least_gain


def place(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    objective: str = CONDITIONING,
    alpha: float = 1.0,
    max_gain: float | None = None,
    seed: int = 0,
    restarts: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    parameter: Any = None,
    kernels: Mapping[Any, Any] | None = None,
    tol: Any = None,
    atol: Any = None,
    time: str | None = None,
    C: Any = None,
    observer: bool = False,
) -> Design:
    """Find a gain that gives A+BF the poles and, if given, the Jordan blocks.

    The oracle checks the gain. If float64 was not enough, the chains are redone at higher
    precision and the gain is rounded once. If no gain passes, the best comes with a warning.

    Parameters
    ----------
    A, B, poles
        The plant and all n poles, with repeats. A state-space system may stand for A and B, and
        a `Problem` for all three.
    blocks : mapping, optional
        ``{pole: [sizes]}``. Poles left out get a least defective admissible structure.
    objective : {"conditioning", "normality"}
        The paper's f₁ or f₂.
    alpha : float
        The weight of robustness against the size of the gain: 1 is robustness alone, 0 least gain.
    max_gain : float, optional
        Optimise subject to ‖F‖_F ≤ max_gain.
    seed, restarts, max_iterations, time_limit
        The optimiser's seed, its number of starts, its iterations per descent, and its seconds in
        all. The check of the result is not part of that time.
    parameter, kernels
        Use this parameter, as `klein_moore` does, and do not optimise.
    tol, atol, time
        The terms of the check, as in `verify`.
    C, observer
        For an observer, give ``C``, or a system and ``observer=True``; the gain is ``design.L``.

    Raises
    ------
    InadmissibleError, UnreachableError, GainLimitError, InputError
        All are subclasses of ValueError.

    Warns
    -----
    IllConditionedWarning
        If the verdict on the returned gain is not ``pass``.

    Examples
    --------
    >>> design = place([[0, 1], [0, 0]], [[0], [1]], [-1, -1])
    >>> design.K.round(12), design.blocks
    (array([[1., 2.]]), {-1: [2]})
    """
    problem = as_problem(
        A, B, poles, C=C, observer=observer, blocks=blocks, tol=tol, atol=atol, time=time
    )
    goal = _read_goal(objective, alpha, max_gain)
    effort = _read_effort(seed, restarts, max_iterations, time_limit)
    if parameter is None and kernels is not None:
        raise InputError("kernels give a parameter its meaning, so give the parameter too")
    if parameter is not None and goal != Goal():
        raise InputError("a given parameter fixes the gain, so there is no objective to choose")
    design, complaint = solve(problem, goal, seed, effort, parameter, kernels)
    if complaint:
        warnings.warn(complaint, IllConditionedWarning, stacklevel=2)
    return design


def solve(
    problem: Problem,
    goal: Goal = Goal(),
    seed: int = 0,
    effort: Effort = Effort(),
    parameter: Any = None,
    kernels: Mapping[Any, Any] | None = None,
) -> tuple[Design, str | None]:
    """The best design found and, if it does not pass, the text of the warning."""
    with one_blas_thread(), np.errstate(all="ignore"):
        request = Request(problem.without_gain())
        candidates: Iterable[Candidate]
        if parameter is None:
            candidates = attempts.candidates(request, goal, seed, effort)
        else:
            layout = request.plain_plan().layout
            H, bases = klein_moore.chains(request, layout, parameter, kernels, seed)
            candidates = [Candidate(request.given, layout, H, kernels=bases)]
        tried = _try(candidates, goal.max_gain)
        within = [d for d in tried if goal.max_gain is None or d.gain <= goal.max_gain]
        if not within:
            cut_short = effort.expired or effort.max_iterations is not None
            raise _nothing_found(tried, goal, parameter is not None, cut_short)
        best = min(within, key=_merit)
        return best, None if best.report else _complain(request, best)


def _designs(candidate: Candidate, budget: Budget) -> Iterator[Design]:
    """An exact gain is preferred. A unique one is exact, if float64 holds it, once well rounded."""
    problem = candidate.frame.problem
    rounded_first = candidate.unique and (problem.n <= _SMALL or not plant_is_rounded(problem))
    if rounded_first and (design := candidate.correctly_rounded(budget)):
        yield design
    if design := candidate.in_float64():
        yield attempts.exact_neighbour(design) or design
    if not rounded_first and (design := candidate.correctly_rounded(budget)):
        yield design


def _is_clean(design: Design) -> bool:
    """Whether a passing gain leaves higher precision nothing worth doing."""
    report = design.report
    simple = [row for row in report.poles if design.blocks[row.requested][0] == 1]
    return design.bits > 53 or (
        report.backward_error.upper <= rounding_level(design.problem.n)
        and report.blocks == design.blocks
        and all(row.error.upper <= 1e-4 * row.radius for row in simple)
    )


def _try(candidates: Iterable[Candidate], max_gain: float | None) -> list[Design]:
    tried: list[Design] = []
    budget = None
    for candidate in candidates:
        budget = budget or Budget(_RESCUE_SECONDS)
        passed = False
        for design in _designs(candidate, budget):
            tried.append(design)
            if max_gain is not None and design.gain > max_gain:
                if design.condition < 1e8:  # float64 had the norm right
                    break
            elif design._passes:
                passed = True
                if design.problem.n > _SMALL or _is_clean(design):
                    break
        if passed or budget.remaining <= 0:
            return tried
    missed = [d for d in tried if d.bits > 53 and (max_gain is None or d.gain <= max_gain)]
    if budget and missed and isinstance((best := min(missed, key=_merit))._screened, Bounds):
        for design in attempts.neighbours(best):
            if design._passes:
                return [*tried, design]
            if budget.remaining <= 0:
                break
    return tried


def _merit(design: Design) -> tuple[int, bool, float]:
    """Among equal verdicts a correctly rounded gain is preferred to a float64 one."""
    found = design._screened
    if isinstance(found, Bounds):  # a miss, which rounding excuses if the gain is correctly rounded
        return _ORDER.index(Verdict.ILL_CONDITIONED), design.bits == 53, found.upper
    return _ORDER.index(found.verdict), design.bits == 53, found.pole_error.upper


def _nothing_found(
    tried: list[Design], goal: Goal, given_parameter: bool, cut_short: bool
) -> InputError:
    if tried:
        least = min(design.gain for design in tried)
        hurried = ", but the search may have been cut short by its budget" if cut_short else ""
        return GainLimitError(
            f"found no gain with norm at most max_gain = {goal.max_gain:.6g}; the smallest found "
            f"has norm {least:.6g}{hurried}",
            least,
        )
    if given_parameter:
        return InputError("V is singular for this parameter; almost any other works")
    return InputError("found no gain within the range of float64 that places these poles")


def _complain(request: Request, best: Design) -> str:
    """Raise if the plant is to blame; otherwise give the text of the warning."""
    report = best.report
    if request.refusal:
        raise request.refusal
    if request.noise and not request.plan_around_noise:
        modes = request.noise[1]
        raise UnreachableError(
            f"{request.describe_noise(modes)}, and no gain found that moves them lands",
            tuple(map(complex, modes)),
        )
    if request.modes and report.verdict == Verdict.FAIL and "blocks" not in report.codes:
        raise request.unreachable_error()
    text = f"the best gain found is {report.verdict}: {report.reasons[0]}"
    indices = request.indices_above(plant.noise_level(request.problem.n))
    if rosenbrock.violation(indices, widest_structure(request.problem)):
        text += (
            f". To working accuracy the controllability indices are {list(indices)}, so only "
            "rounding noise makes these blocks admissible"
        )
    return text


def _number(
    value: Any, name: str, wanted: str, low: float, high: float, whole: bool = False
) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= float(value) <= high:
        raise InputError(f"{name} must be {wanted}, not {clip(repr(value))}")


def _read_goal(objective: str, alpha: float, max_gain: float | None) -> Goal:
    if objective not in (CONDITIONING, NORMALITY):
        raise InputError(
            f"objective must be {CONDITIONING!r} or {NORMALITY!r}, not {clip(repr(objective))}"
        )
    _number(alpha, "alpha", "between 0 and 1", 0, 1)
    if max_gain is not None:
        _number(max_gain, "max_gain", "a positive number", math.ulp(0), math.inf)
    return Goal(
        objective, float(alpha), None if max_gain in (None, math.inf) else float(max_gain or 0)
    )


def _read_effort(
    seed: int, restarts: int | None, max_iterations: int | None, time_limit: float | None
) -> Effort:
    _number(seed, "seed", "an integer that is 0 or more", 0, math.inf, whole=True)
    if restarts is not None:
        _number(restarts, "restarts", "a positive integer", 1, math.inf, whole=True)
    if max_iterations is not None:
        _number(
            max_iterations, "max_iterations", "an integer that is 0 or more", 0, 1e9, whole=True
        )
    if time_limit is None:
        return Effort(restarts, max_iterations)
    _number(time_limit, "time_limit", "0 or more seconds", 0, math.inf)
    return Effort(restarts, max_iterations, monotonic() + time_limit)
