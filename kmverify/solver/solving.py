"""Trying gains until one passes, and saying why if none does."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from kmoracle import (
    Bounds,
    Budget,
    InadmissibleError,
    InputError,
    OutOfTime,
    Problem,
    UnreachableError,
    Verdict,
    as_state_feedback,
    one_blas_thread,
    plant_is_rounded,
    posed,
    rosenbrock,
    rounding_level,
    verify,
    widest_structure,
    with_feedback,
)
from kmverify.solver import attempts, eigenvectors, klein_moore, partial, plant
from kmverify.solver.attempts import Candidate, Goal
from kmverify.solver.design import Design
from kmverify.solver.layout import Layout
from kmverify.solver.optimise import Effort
from kmverify.solver.request import Request

_ORDER = [Verdict.PASS, Verdict.UNDECIDED, Verdict.ILL_CONDITIONED, Verdict.FAIL]


_SMALL = 24  # states, up to which a gain that only just passes is cheap to redo


_RESCUE_SECONDS = 60.0  # after which no further gain is tried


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
) -> tuple[Design, str | None]:
    """The best design found and, if it does not pass, the text of the warning.

    ``budget`` holds for all of it, the checks included.
    """
    if problem.region or problem.output:
        what = "a region is" if problem.region else "output feedback is"
        raise InputError(f"{what} for verify only; place needs poles, and feeds back the state")
    if whole := budget:  # the last check needs its share
        effort = replace(effort, deadline=min(effort.deadline, monotonic() + whole.remaining / 3))
        budget = Budget(whole.remaining * 2 / 3)
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            request = Request(as_state_feedback(problem.without_gain(), whole), whole)
        except OutOfTime as error:
            raise InputError(f"no gain was found: {error}") from None
        tried: list[Design] = []
        candidates: Iterable[Candidate] = attempts.candidates(request, goal, seed, effort)
        if parameter is not None:
            layout = request.plain_plan().layout
            H, bases = klein_moore.chains(request, layout, parameter, kernels, seed)
            candidates = [Candidate(request.given, layout, H, kernels=bases)]
        elif problem.keep is not None:
            tried = _leaving_kept_modes(request, goal, seed, effort, whole)
        if not tried:
            tried = _try(candidates, goal.max_gain, budget)
        if problem.eigenvectors:
            tried = [d for d in tried if not eigenvectors.are_dependent(problem, d._layout, d.X)]
        within = [d for d in tried if goal.max_gain is None or d.gain <= goal.max_gain]
        if not within:
            cut_short = effort.expired or effort.max_iterations is not None
            raise _nothing_found(problem, tried, goal, parameter is not None, cut_short)
        best = min(within, key=_merit)
        if whole and not best._passes:
            best = replace(best, _budget=whole)
        complaint = None if best.report else _complain(request, best)
        return best, complaint


def _leaving_kept_modes(
    request: Request, goal: Goal, seed: int, effort: Effort, budget: Budget | None
) -> list[Design]:
    """Perhaps none, if ``keep`` splits a repeated mode, which then has no subspace of its own."""
    plain, tried = request.problem, []
    problem = posed(plain)
    if not problem.poles:
        return [_with_own_chains(with_feedback(problem, np.zeros(request.B.T.shape)), True, budget)]
    try:
        subspace = partial.Subspace(plain, budget or Budget(math.inf))
    except np.linalg.LinAlgError:
        return []
    for rounded in (True, False) if request.modes or request.noise else (False,):
        try:
            small = solve(subspace.problem(rounded), goal, seed, effort, budget=budget)[0]
        except (InadmissibleError, UnreachableError):
            continue
        if (F := subspace.gain(small)) is not None:
            tried.append(_with_own_chains(with_feedback(problem, F), small.converged, budget))
            if tried[-1].report:
                break
    splits = set(plain.poles[len(problem.poles) :]) & set(subspace.moved)
    return [] if splits and not any(design.report for design in tried) else tried


def _with_own_chains(problem: Problem, converged: bool, budget: Budget | None) -> Design:
    """The design of a gain that was not made from chains, with those that the oracle rebuilds."""
    report = verify(problem, time_limit=max(budget.remaining, 0) if budget else 600)
    structure = {z: tuple(sizes) for z, sizes in report.blocks.items()}
    X = report.chains.X if report.chains else np.full((problem.n,) * 2, math.nan)
    layout = Layout(structure or widest_structure(as_state_feedback(problem)))
    design = Design(problem, np.array(problem.F, float), X, layout, converged, partial.BITS)
    vars(design)["_screened"] = report
    return design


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


def _try(
    candidates: Iterable[Candidate], max_gain: float | None, whole: Budget | None
) -> list[Design]:
    tried: list[Design] = []
    budget = whole
    for candidate in candidates:
        budget = budget or Budget(_RESCUE_SECONDS)
        passed = False
        for design in _designs(replace(candidate, budget=whole), budget):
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
    problem: Problem, tried: list[Design], goal: Goal, given_parameter: bool, cut_short: bool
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
    if problem.eigenvectors:
        return InputError("the nearest achievable eigenvectors are dependent, so no gain has them")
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
    if request.problem.eigenvectors and best.condition > 1e12:
        return f"{text}. The nearest achievable eigenvectors are all but dependent"
    indices = request.indices_above(plant.noise_level(request.problem.n))
    if rosenbrock.violation(indices, widest_structure(request.problem)):
        text += (
            f". To working accuracy the controllability indices are {list(indices)}, so only "
            "rounding noise makes these blocks admissible"
        )
    return text
