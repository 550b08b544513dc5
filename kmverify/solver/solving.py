"""One call of the solver: the best design that it finds, and why if that does not pass."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kmoracle import (
    Budget,
    InadmissibleError,
    InputError,
    OutOfTime,
    Problem,
    Report,
    UnreachableError,
    Verdict,
    as_state_feedback,
    one_blas_thread,
    posed,
    rosenbrock,
    widest_structure,
    with_feedback,
)
from kmverify.solver import (
    attempts,
    basis,
    eigenvectors,
    klein_moore,
    partial,
    rebuilt_chains,
    structure_choice,
    trials,
)
from kmverify.solver.attempts import Candidate, Goal, Search
from kmverify.solver.budgets import given_or_new
from kmverify.solver.design import Design, report_within
from kmverify.solver.layout import Array, Layout
from kmverify.solver.optimise import Effort
from kmverify.solver.plant import ALL_BUT_SINGULAR
from kmverify.solver.request import Request
from kmverify.solver.trials import Trial, Tried

# Of a limit on the whole call. The rest is for the full report on a gain that does not pass.
_OPTIMISER_SHARE = 1 / 3
_TRIALS_SHARE = 2 / 3
_KEEP_SECONDS = 600.0  # for a verdict with `keep` and no limit, since the plant's modes are costly


class GainLimitError(InputError):
    """No gain within ``max_gain`` was found. ``least_gain`` is the smallest norm that was."""

    def __init__(self, message: str, least_gain: float = math.inf) -> None:
        super().__init__(message)
        self.least_gain = least_gain


def solve(
    problem: Problem,
    goal: Goal = Goal(),
    seed: int = 0,
    effort: Effort = Effort(),
    parameter: Any = None,
    kernels: Mapping[Any, Any] | None = None,
    budget: Budget | None = None,
    optimiser_seconds: float = math.inf,
) -> tuple[Design, str | None]:
    """The best design found and, if it does not pass, the text of the warning.

    ``budget`` holds for all of it, the checks included.
    """
    search = new_search(goal, seed, effort, budget, optimiser_seconds)
    with one_blas_thread(), np.errstate(all="ignore"):
        request = read_request(problem, budget)
        if parameter is not None:
            tried = _with_parameter(request, search, parameter, kernels)
        elif problem.keep is not None:
            tried = _leaving_kept_modes(request, search)
        else:
            tried = _with_all_poles(request, search)
        best = tried.best
        if best is None:
            raise _nothing_found(problem, tried, search, parameter is not None)
        design = _reported(best, search)
        complaint = None
        if not design.report:
            _blame_the_plant(request, design)
            complaint = _complaint(request, design)
        return basis.mended(design, request, search.whole), complaint


def new_search(
    goal: Goal, seed: int, effort: Effort, whole: Budget | None, optimiser_seconds: float
) -> Search:
    if whole is None:
        return Search(goal, seed, effort, Budget(optimiser_seconds), trials=None, whole=None)
    optimiser = whole.share(_OPTIMISER_SHARE).within(optimiser_seconds)
    return Search(goal, seed, effort, optimiser, whole.share(_TRIALS_SHARE), whole)


def read_request(problem: Problem, budget: Budget | None) -> Request:
    """The problem as one of plain state feedback. Raises the reason if no gain can solve it."""
    if problem.region:
        raise InputError(
            "place needs a list of poles, and a region is for verify only. Choose poles inside the "
            "region, and then verify the gain against it"
        )
    if problem.output:
        raise InputError(
            "place feeds back the whole state, and output feedback is for verify only. For a gain "
            "that needs only the outputs, place an observer's poles too, with C in place of B"
        )
    try:
        return Request(as_state_feedback(problem.without_gain(), budget), budget)
    except OutOfTime as error:
        raise InputError(f"no gain was found, because {error}. Allow more time") from None


def _reported(trial: Trial, search: Search) -> Design:
    """The design, with all the time that is left for its report if it does not pass."""
    if search.whole is None or trial.passes:
        return trial.design
    if search.whole.expired and isinstance(trial.answer, Report):
        return trial.design
    return replace(trial.design, _report=None, _budget=search.whole)


# The three kinds of request


def _with_parameter(
    request: Request, search: Search, parameter: Any, kernels: Mapping[Any, Any] | None
) -> Tried:
    layout = request.plain_plan().layout
    H, bases = klein_moore.chains(request, layout, parameter, kernels, search.seed)
    return trials.until_one_passes([Candidate(request.given, layout, H, kernels=bases)], search)


def _with_all_poles(request: Request, search: Search) -> Tried:
    tried = trials.until_one_passes(attempts.candidates(request, search), search)
    problem = request.problem
    if not problem.eigenvectors:
        return structure_choice.reconsider(request, search, tried)

    def is_basis(design: Design) -> bool:
        return not eigenvectors.are_dependent(problem, design._layout, design.X)

    return Tried(
        [trial for trial in tried.trials if is_basis(trial.design)],
        [design for design in tried.too_large if is_basis(design)],
    )


def _leaving_kept_modes(request: Request, search: Search) -> Tried:
    """Solve for the modes that move alone, if they have a subspace of their own.

    They may have none if ``keep`` splits a repeated mode. The kept ones are then placed anew.
    """
    problem = posed(request.problem)
    if not problem.poles:
        zero = np.zeros(request.B.T.shape)
        return Tried([_with_rebuilt_chains(request, zero, search, None)], [])
    try:
        subspace = partial.Subspace(request.problem, given_or_new(search.trials))
    except np.linalg.LinAlgError:
        return _with_all_poles(request, search)
    found = _trials_on(subspace, request, search)
    passed = any(trial.passes for trial in found)
    if not found or (subspace.splits_a_mode and not passed):
        return _with_all_poles(request, search)
    return Tried(
        [trial for trial in found if search.goal.allows(trial.design)],
        [trial.design for trial in found if not search.goal.allows(trial.design)],
    )


def _trials_on(subspace: partial.Subspace, request: Request, search: Search) -> list[Trial]:
    roundings = [False]
    if search.trials and search.trials.expired:  # the rounded problem is the quicker one
        roundings = [True]
    elif request.modes or request.noise:  # only the rounded one shows which modes are out of reach
        roundings = [True, False]
    found = []
    for rounded in roundings:
        try:
            small, _ = solve(
                subspace.problem(rounded),
                search.goal,
                search.seed,
                search.effort,
                budget=search.trials,
                optimiser_seconds=search.optimiser.remaining,
            )
        except (InadmissibleError, UnreachableError):
            continue
        F = subspace.gain(small)
        if F is None:
            continue
        trial = _with_rebuilt_chains(request, F, search, small)
        found.append(trial)
        if trial.passes:
            break
    return found


def _with_rebuilt_chains(request: Request, F: Array, search: Search, small: Design | None) -> Trial:
    """The trial of a gain made from the design for the modes that move, if any do.

    That design has only some of the chains, so all are rebuilt from the closed loop.
    """
    problem = with_feedback(posed(request.problem), F)
    report = report_within(problem, given_or_new(search.whole, _KEEP_SECONDS))
    structure = {pole: tuple(sizes) for pole, sizes in report.blocks.items()}
    if not structure:
        structure = widest_structure(request.problem)
    notes = []
    if small and small._choice_note:
        notes.append(small._choice_note)
    layout = Layout(structure)
    X = rebuilt_chains.find(report, request.problem, F, layout, search.whole)
    if X is None:
        X = np.full((problem.n, problem.n), math.nan)
    converged = small is None or small.converged
    design = Design(problem, F, X, layout, converged, partial.BITS, tuple(notes), _report=report)
    return Trial(design, report)


# Saying what went wrong


def _nothing_found(
    problem: Problem, tried: Tried, search: Search, given_parameter: bool
) -> InputError:
    if tried.too_large:
        least = min(design.gain for design in tried.too_large)
        text = (
            f"found no gain with norm at most max_gain = {search.goal.max_gain:.6g}. The smallest "
            f"found has norm {least:.6g}"
        )
        if search.optimiser.expired or search.effort.max_iterations is not None:
            text += ", but the search may have been cut short. Give it longer, or raise the limit"
        else:
            text += ". Raise the limit, or ask for poles nearer to the plant's own"
        return GainLimitError(text, least)
    if given_parameter:
        return InputError(klein_moore.SINGULAR)
    if problem.eigenvectors:
        return InputError(
            "no gain has these eigenvectors, because the nearest achievable ones are dependent. "
            "Leave more of their entries free, with NaN"
        )
    return InputError(
        "found no gain within the range of float64 that places these poles. Change the units of "
        "the states or of time, so that the numbers are nearer to 1"
    )


def _blame_the_plant(request: Request, best: Design) -> None:
    """Raise if the best design does not pass because no gain can meet the request."""
    if request.refusal:
        raise request.refusal
    if request.noise and not request.plan_around_noise:
        raise UnreachableError(
            "no gain was found that places these poles, because "
            f"{request.describe_noise(request.noise)}. Include those modes among the poles",
            tuple(map(complex, request.noise.modes)),
        )
    report = best.report
    if request.modes and report.verdict == Verdict.FAIL and "blocks" not in report.codes:
        raise request.unreachable_error()


def _complaint(request: Request, best: Design) -> str:
    report = best.report
    reason = report.reasons[0].removesuffix(".")
    advice = _advice(request, best)
    return f"the best gain found does not pass ({report.verdict}): {reason}. {advice}"


def _advice(request: Request, best: Design) -> str:
    if "budget" in best.report.codes:
        return "More time may settle it: set total_time_limit (--total-time-limit)"
    if request.problem.eigenvectors and best.condition > ALL_BUT_SINGULAR:
        return "The nearest achievable eigenvectors are all but dependent; leave more entries free"
    indices = request.indices_above_noise
    if rosenbrock.violation(indices, widest_structure(request.problem)):
        return (
            "Only rounding noise makes these blocks admissible, as the controllability indices "
            f"are {list(indices)} to working accuracy. Leave the blocks open"
        )
    return "`explain` says what makes the problem so sensitive"
