"""Turning chains into gains, and showing each to the oracle until one passes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kmoracle import (
    Bounds,
    Budget,
    Report,
    Verdict,
    plant_is_rounded,
    rounding_level,
    screen,
    with_feedback,
)
from kmverify.solver.attempts import Candidate, Search
from kmverify.solver.budgets import RESCUE_SECONDS, given_or_new
from kmverify.solver.design import FLOAT_BITS, Design
from kmverify.solver.layout import Array

_BEST_FIRST = [Verdict.PASS, Verdict.UNDECIDED, Verdict.ILL_CONDITIONED, Verdict.FAIL]
_SMALL = 24  # states, up to which a gain that only just passes is cheap to redo
_SPARE = 1e-4  # the share of its allowed error that a simple pole of a clean gain uses
_TRUSTED_CONDITION = 1e8  # below which float64 has the norm of a gain right to about 8 digits

_SHORT_BITS = 26  # of a gain that may be exact: half a float64, so that its noise shows
_BLUR = 2.0**-12  # the share of such a gain's last bit that this noise may reach
_FEWER_BITS = (50, 46)  # roundings of a gain that drop the last few bits
_RANDOM_NEIGHBOURS = 32
_MOST_STATES_FOR_RANDOM = 30  # beyond which so many checks cost too much
_NARROW_MISS = 30  # times the allowed error, within which another rounding may land
_NEIGHBOUR = (
    "This gain differs from the correctly rounded one in its last few bits, because that one "
    "misses the poles."
)


@dataclass(frozen=True)
class Trial:
    """A design, and the oracle's answer: a report or, if the poles miss, only their error."""

    design: Design
    answer: Report | Bounds

    @property
    def passes(self) -> bool:
        return isinstance(self.answer, Report) and self.answer.verdict == Verdict.PASS

    @property
    def merit(self) -> tuple[int, bool, float]:
        """Least is best. Among equal verdicts a correctly rounded gain beats a float64 one."""
        in_float64 = self.design.bits == FLOAT_BITS
        if isinstance(self.answer, Bounds):  # rounding excuses a correctly rounded gain's miss
            return _BEST_FIRST.index(Verdict.ILL_CONDITIONED), in_float64, self.answer.upper
        return _BEST_FIRST.index(self.answer.verdict), in_float64, self.answer.pole_error.upper


@dataclass(frozen=True)
class Tried:
    """All that a search found."""

    trials: list[Trial]
    too_large: list[Design]  # these break the limit on the gain, so the oracle was not asked

    @property
    def best(self) -> Trial | None:
        return min(self.trials, key=lambda trial: trial.merit, default=None)


def check(design: Design, budget: Budget | None) -> Trial:
    answer = screen(design.problem, budget)
    if isinstance(answer, Report):
        return Trial(replace(design, _report=answer), answer)
    return Trial(replace(design, _budget=budget), answer)


def until_one_passes(candidates: Iterable[Candidate], search: Search) -> Tried:
    tried = Tried([], [])
    budget = search.trials
    for candidate in candidates:
        # The default starts once the optimiser has had its first turn.
        budget = given_or_new(budget, RESCUE_SECONDS)
        found = _try_gains_of(candidate, search, budget)
        tried.trials.extend(found.trials)
        tried.too_large.extend(found.too_large)
        if any(trial.passes for trial in found.trials) or budget.expired:
            return tried
    if budget and (neighbour := _passing_neighbour(tried.trials, search, budget)):
        tried.trials.append(neighbour)
    return tried


def _try_gains_of(candidate: Candidate, search: Search, budget: Budget) -> Tried:
    """Stop at a gain that another precision would not improve."""
    tried = Tried([], [])
    for design in _gains_of(candidate, budget):
        if not search.goal.allows(design):
            tried.too_large.append(design)
            if design.condition < _TRUSTED_CONDITION:
                break
            continue
        trial = _exact_neighbour(design, search)
        if trial is None:
            trial = check(design, search.trials)
        tried.trials.append(trial)
        if trial.passes and (design.problem.n > _SMALL or _is_clean(trial.design)):
            break
    return tried


def _gains_of(candidate: Candidate, budget: Budget) -> Iterator[Design]:
    """An exact gain is preferred. A unique one is exact, if float64 holds it, once well rounded."""
    problem = candidate.frame.problem
    rounded_first = candidate.unique and (problem.n <= _SMALL or not plant_is_rounded(problem))
    if rounded_first and (design := candidate.correctly_rounded(budget)):
        yield design
    if design := candidate.in_float64():
        yield design
    if not rounded_first and (design := candidate.correctly_rounded(budget)):
        yield design


def _is_clean(design: Design) -> bool:
    """Whether a passing gain leaves higher precision nothing worth doing."""
    if design.bits > FLOAT_BITS:
        return True
    report = design.report
    if report.backward_error.upper > rounding_level(design.problem.n):
        return False
    blocks = design.blocks
    if report.blocks != blocks:
        return False
    simple = [row for row in report.poles if blocks[row.requested][0] == 1]
    return all(row.error.upper <= _SPARE * row.radius for row in simple)


def _with_gain(design: Design, F: Array) -> Design:
    return replace(design, problem=with_feedback(design.problem, F), F=F, _report=None)


def _exact_neighbour(design: Design, search: Search) -> Trial | None:
    """The gain of short binary numbers that float64 noise has blurred, if that one is exact."""
    if design.bits > FLOAT_BITS:
        return None
    _, exponent = np.frexp(np.abs(design.F).max())
    step = np.ldexp(1.0, exponent - _SHORT_BITS)
    F = np.round(design.F / step) * step + 0.0
    if not 0 < np.abs(F - design.F).max() < _BLUR * step:
        return None
    short = _with_gain(design, F)
    if not search.goal.allows(short):
        return None
    trial = check(short, search.trials)
    if trial.passes and trial.design.report.exact and trial.design.report.blocks == design.blocks:
        return trial
    return None


def _passing_neighbour(trials: list[Trial], search: Search, budget: Budget) -> Trial | None:
    """A gain that passes, a few ulps from the best correctly rounded one if that one misses."""
    rounded = [trial for trial in trials if trial.design.bits > FLOAT_BITS]
    best = min(rounded, key=lambda trial: trial.merit, default=None)
    if best is None or isinstance(best.answer, Report):
        return None
    noted = replace(best.design, notes=(*best.design.notes, _NEIGHBOUR))
    for F in _neighbours(best.design):
        if np.array_equal(F, best.design.F) or not np.isfinite(F).all():
            continue
        design = _with_gain(noted, F)
        if search.goal.allows(design) and (trial := check(design, search.trials)).passes:
            return trial
        if budget.expired:
            break
    return None


def _neighbours(design: Design) -> Iterator[Array]:
    """Other roundings of the design's gain.

    For the triple integrator with poles -1 and -1 ± 1e-8, the nearest floats to the exact gain
    miss by 5e-6, while [1, 3, 3], which has fewer bits, lands. And when a miss is narrow, other
    roundings are as likely to land as any backward stable method is.
    """
    mantissa, exponent = np.frexp(design.F)
    for bits in _FEWER_BITS:
        yield np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits)
    if design.problem.n > _MOST_STATES_FOR_RANDOM:
        return
    if all(row.error.upper < _NARROW_MISS * row.radius for row in design.report.poles):
        ulps = np.where(design.F == 0, 0.0, np.spacing(design.F))
        steps = np.random.default_rng(0).integers(-1, 2, (_RANDOM_NEIGHBOURS, *design.F.shape))
        yield from design.F + steps * ulps
