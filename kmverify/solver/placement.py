"""`place`: a gain for any admissible Jordan structure, checked by the oracle."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from kmoracle import (
    Budget,
    InputError,
    Problem,
    as_problem,
    check_real,
    check_seconds,
    check_whole,
    clip,
)
from kmverify.solver.attempts import Goal
from kmverify.solver.design import Design
from kmverify.solver.objectives import CONDITIONING, NORMALITY
from kmverify.solver.optimise import Effort
from kmverify.solver.solving import solve

_MOST_ITERATIONS = 10**9  # SciPy counts them in 32 bits


class IllConditionedWarning(RuntimeWarning):
    """The best gain that `place` found does not pass. ``design.report`` says why."""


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
    dt: Any = None,
    polynomial: Any = None,
    C: Any = None,
    observer: bool = False,
    keep: Any = None,
    E: Any = None,
    eigenvectors: Any = None,
    total_time_limit: float | None = None,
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
        ``{pole: [sizes]}``. Poles left out get the shortest admissible blocks, unless longer ones
        are plainly better in gain or for the objective. ``design.notes`` then says so.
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
    tol, atol, time, dt
        The terms of the check, as in `verify`. A sample time ``dt`` implies discrete time.
    polynomial : array_like, optional
        In place of the poles: the closed loop's characteristic polynomial, from the highest power
        down, or a square matrix that has it.
    C, observer
        For an observer, give ``C``, or a system and ``observer=True``; the gain is ``design.L``.
    keep : "stable", Region or array_like, optional
        The plant's modes to leave alone. ``poles`` then lists only the new ones.
    E : array_like, optional
        For a descriptor plant, Ex' = Ax + Bu.
    eigenvectors : array_like, optional
        A column for each pole, in their order, with NaN for a free entry. The nearest achievable
        ones are taken, and ``design.angles`` says how near they are.
    total_time_limit : float, optional
        Seconds for the whole call. The best gain so far is then returned, perhaps ``undecided``.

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
    budget = None
    if total_time_limit is not None:
        check_seconds(total_time_limit, "total_time_limit")
        budget = Budget(float(total_time_limit))
    problem = as_problem(
        A,
        B,
        poles,
        C=C,
        observer=observer,
        blocks=blocks,
        tol=tol,
        atol=atol,
        time=time,
        dt=dt,
        polynomial=polynomial,
        keep=keep,
        E=E,
        eigenvectors=eigenvectors,
        general=True,
    )
    goal = _read_goal(objective, alpha, max_gain)
    effort = _read_effort(restarts, max_iterations)
    check_whole(seed, "seed", 0, math.inf)
    if time_limit is None:
        time_limit = math.inf
    check_seconds(time_limit, "time_limit")
    _check_parameter(problem, goal, parameter, kernels)
    design, complaint = solve(
        problem, goal, seed, effort, parameter, kernels, budget, float(time_limit)
    )
    if complaint:
        warnings.warn(complaint, IllConditionedWarning, stacklevel=2)
    return design


def _read_goal(objective: str, alpha: float, max_gain: float | None) -> Goal:
    if objective not in (CONDITIONING, NORMALITY):
        raise InputError(
            f"objective must be {CONDITIONING!r} or {NORMALITY!r}, not {clip(repr(objective))}"
        )
    check_real(alpha, "alpha", "between 0 and 1", 0, 1)
    if max_gain is None:
        return Goal(objective, float(alpha))
    check_real(max_gain, "max_gain", "a positive number", math.ulp(0))
    if max_gain == math.inf:
        return Goal(objective, float(alpha))
    return Goal(objective, float(alpha), float(max_gain))


def _read_effort(restarts: int | None, max_iterations: int | None) -> Effort:
    if restarts is not None:
        check_whole(restarts, "restarts", 1, math.inf)
    if max_iterations is not None:
        check_whole(max_iterations, "max_iterations", 0, _MOST_ITERATIONS)
    return Effort(restarts, max_iterations)


def _check_parameter(problem: Problem, goal: Goal, parameter: Any, kernels: Any) -> None:
    if parameter is None:
        if kernels is not None:
            raise InputError("kernels give a parameter its meaning, so give the parameter too")
    elif goal != Goal():
        raise InputError("a given parameter fixes the gain, so there is no objective to choose")
    elif problem.eigenvectors or problem.keep is not None:
        raise InputError("a given parameter fixes the chains, so it takes no eigenvectors or keep")
