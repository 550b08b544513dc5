"""Witnesses for the backward error: each basis that `search` proposes, with its distance proven."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import (
    FLOAT_BITS,
    NearbyGain,
    Witness,
    certify,
    certify_floats,
    certify_gain,
)
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.search import newton, staircase

_NO_REST = Fraction(1, 2**100)  # of the scale: what a changed gain may still lack


def is_allowed(proposed: Structure, structure: Structure) -> bool:
    """Whether it has the same poles as often, with the same blocks or less defective ones."""
    counts = {pole: sum(sizes) for pole, sizes in structure.items()}
    if {pole: sum(sizes) for pole, sizes in proposed.items()} != counts:
        return False
    return is_within(proposed, structure)


def by_staircase(loop: Loop, proposal: staircase.Proposal, budget: Budget) -> Witness | None:
    """The witness for the proposal's own blocks, which the caller must check with `is_allowed`."""
    T = staircase.approx_triangular(loop, proposal)
    if T is None:
        return None
    if loop.n > costs.LARGE_LOOP:
        found = certify_floats(loop, proposal.structure, proposal.V, T)
        if found:
            return found
    with balls.precision(FLOAT_BITS):
        above = balls.from_array(T) * balls.real(loop.unit)
    V = balls.from_array(proposal.V)
    return certify(loop, proposal.structure, V, above, FLOAT_BITS, budget)


def by_newton(
    loop: Loop, structure: Structure, goal: Real, most: Real, budget: Budget
) -> Iterator[Witness]:
    """For each meaning of "least", a witness that meets the goal or is about the least.

    The search gives up on an E far above ``most``.
    """
    for metric in newton.metrics(loop):
        proposals = newton.proposals(loop, structure, metric, goal, most, budget)
        if found := _first_proven(loop, structure, proposals, goal, budget):
            yield found


def through_gain(loop: Loop, structure: Structure, most: Real, budget: Budget) -> NearbyGain | None:
    """The nearest gain with the structure, unless its ‖G‖ is far above ``most``."""
    goal = loop.scale.low * _NO_REST
    metric = newton.relative_gain_metric(loop)
    proposals = newton.proposals(loop, structure, metric, goal, most * loop.scale.high, budget)
    found = _first_proven(loop, structure, proposals, goal, budget)
    if found is None:
        return None
    change = newton.gain_change(loop, found)
    if change is None:
        return None
    return certify_gain(loop, change, found, budget)


def _first_proven(
    loop: Loop,
    structure: Structure,
    proposals: Iterable[newton.Proposal],
    goal: Real,
    budget: Budget,
) -> Witness | None:
    """The first whose proven distance meets the goal, or is about what Newton's method expected."""
    for proposal in proposals:
        found = certify(loop, structure, proposal.V, proposal.above, proposal.bits, budget)
        if found and found.size <= max(goal, 2 * proposal.expected):
            return found
    return None
