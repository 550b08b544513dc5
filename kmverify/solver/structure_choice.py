"""Choosing the Jordan blocks that the request leaves open.

The shortest admissible blocks are the first choice: they give the fastest deadbeat response, and
the poles move least for a given error in the loop. But they need every direction that the inputs
reach, and a sampled plant reaches some only barely. So the staircase is run again without its
weakest directions, and the blocks that those indices allow are tried as well.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from kmoracle import Partition, Structure, free_poles, time_of
from kmverify.solver import attempts, trials
from kmverify.solver.attempts import Goal, Search
from kmverify.solver.budgets import RESCUE_SECONDS, given_or_new
from kmverify.solver.design import Design
from kmverify.solver.layout import Array, shift_of
from kmverify.solver.objectives import NORMALITY
from kmverify.solver.plant import climb, unit_columns
from kmverify.solver.request import Request
from kmverify.solver.trials import Trial, Tried

# Other blocks must have this many times less gain or cost. Two starts can differ tenfold.
_PLAINLY_SMALLER = 30
_ABOUT_THE_SAME = math.sqrt(2)  # a ratio of gains or costs; by default, twice the condition
_WEAK = 0.1  # a direction reached more strongly than this, beside the strongest, costs little gain
_TOLERANCE_GROWTH = 1.5  # from one staircase to the next, which bounds their number
_MOST_CANDIDATES = 6


def shortest(request: Request) -> Structure:
    """The first choice."""
    return request.first_plan.layout.structure


def alternatives(request: Request, weak: float = _WEAK) -> list[Structure]:
    """A few other structures, least defective first, each doing without some weak directions."""
    problem = request.problem
    if problem.eigenvectors:  # their columns are chains, so other blocks would change their meaning
        return []
    plan = request.first_plan
    first = plan.layout.structure
    if plan.rank < 2 or all(len(first[pole]) == 1 for pole in free_poles(problem)):
        return []
    size = plan.frame.reachable
    A = plan.frame.A[:size, :size]
    B = plan.frame.B[:size]
    # The strengths of the inputs may be a mere matter of units, so they are also taken as equal.
    equal_inputs = np.linalg.svd(unit_columns(B))[0][:, : plan.rank]
    found: list[Structure] = []
    for indices in chain(_ever_less_even(A, B, weak), _ever_less_even(A, equal_inputs, weak)):
        structure = request.least_defective(indices, plan.fixed)
        if structure and structure != first and structure not in found:
            found.append(structure)
    found.sort(key=defect)
    if len(found) <= _MOST_CANDIDATES:
        return found
    return [found[round(k)] for k in np.linspace(0, len(found) - 1, _MOST_CANDIDATES)]


def defect(structure: Structure) -> int:
    """A number that grows with every step towards longer blocks."""
    return sum(size**2 for sizes in structure.values() for size in sizes)


def _ever_less_even(A: Array, B: Array, weak: float) -> Iterator[Partition]:
    """The controllability indices as the weakest direction is dropped, again and again."""
    _, weakest = _staircase(A, B, tolerance=0.0)
    while weakest < weak:
        indices, weakest = _staircase(A, B, _TOLERANCE_GROWTH * weakest)
        yield indices


def _staircase(A: Array, B: Array, tolerance: float) -> tuple[Partition, float]:
    """The indices above the tolerance, and the strength of the weakest direction that they use.

    A strength is relative to the strongest direction of the same step, which is always kept. Fast
    sampling weakens all the directions of a step alike, and no choice of blocks avoids that.
    """
    strengths = []

    def width_of(values: Array) -> int:
        weaker = [value / values[0] for value in values[1:] if value > tolerance * values[0]]
        strengths.extend(weaker)
        return 1 + len(weaker)

    indices = climb(A, B, width_of).indices
    return indices, min(strengths, default=1.0)


def reconsider(request: Request, search: Search, tried: Tried) -> Tried:
    """The best of what was tried, unless other blocks give a plainly better gain."""
    budget = given_or_new(search.trials, RESCUE_SECONDS)
    best = tried.best
    for structure in alternatives(request):
        if budget.expired or search.optimiser.expired:
            break
        if rival := _better_with(structure, best, request, search):
            best = rival
    if best is None:
        return tried
    if best.design._layout.structure != shortest(request):
        note = _note(request, search.goal, best.design, tried)
        design = replace(best.design, notes=(note, *best.design.notes), _choice_note=note)
        best = replace(best, design=design)
    return Tried([best], tried.too_large)


def _better_with(
    structure: Structure, best: Trial | None, request: Request, search: Search
) -> Trial | None:
    """A passing gain with this structure that is plainly better than the best so far."""
    candidates = attempts.candidates(request, search, structure)
    first = next(candidates, None)
    if first is None:
        return None
    # The oracle is the costly part, so it sees only a gain whose float64 figures are better.
    rough = first.in_float64()
    goal = search.goal
    if rough is None or not goal.allows(rough) or not _is_plainly_better(rough, best, goal):
        return None
    rival = trials.until_one_passes(chain([first], candidates), search).best
    if rival and rival.passes and _is_plainly_better(rival.design, best, goal):
        return rival
    return None


def _is_plainly_better(design: Design, best: Trial | None, goal: Goal) -> bool:
    """Whether the design, if it passes, should replace the best so far.

    One of its gain and its cost must be far smaller, and the other at worst about the same.
    """
    if best is None:
        return True
    if not best.passes:
        return design.gain < best.design.gain
    pairs = [(design.gain, best.design.gain), (goal.cost(design), goal.cost(best.design))]
    if not all(new <= _ABOUT_THE_SAME * old for new, old in pairs):
        return False
    return any(_PLAINLY_SMALLER * new < old for new, old in pairs)


def _figures(design: Design, goal: Goal) -> str:
    if goal.objective == NORMALITY:
        return f"norm {design.gain:.2g} and departure {design.departure:.2g}"
    return f"norm {design.gain:.2g} and condition {design.condition:.2g}"


def _note(request: Request, goal: Goal, chosen: Design, tried: Tried) -> str:
    """Why the blocks are not the shortest, and how to ask for those."""
    first = shortest(request)
    used = chosen._layout.structure
    passed_over = [trial for trial in tried.trials if trial.design._layout.structure == first]
    trial = Tried(passed_over, []).best
    if trial is None and tried.too_large:
        why = "no gain found for those is within max_gain"
    elif trial is None or not trial.passes:
        why = "no gain found for those passes"
    else:
        why = (
            f"the plant barely allows those: their gain has {_figures(trial.design, goal)}, "
            f"where this one has {_figures(chosen, goal)}"
        )
    sentences = [f"The Jordan blocks are not the shortest possible, because {why}."]
    if list(used) == [0] and time_of(request.problem) == "discrete" and used[0][0] != first[0][0]:
        sentences.append(f"The loop settles in {used[0][0]} steps rather than {first[0][0]}.")
    repeated = [pole for pole in free_poles(request.problem) if sum(first[pole]) > 1]
    typed = ", ".join(
        f"{shift_of(pole)}: {list(first[pole])}" for pole in repeated if pole.imag >= 0
    )
    sentences.append(
        f"To get the shortest, ask for the blocks {{{typed}}}. To see the candidates side by "
        "side, use compare_blocks (--compare-blocks)."
    )
    return " ".join(sentences)
