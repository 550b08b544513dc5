"""Proofs that no gain at all can meet a request."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.notation import show_list
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds import discs, landing, noise
from kmoracle.bounds.discs import Disc
from kmoracle.problem.request import (
    Problem,
    cut_numbers,
    free_poles,
    plant_is_rounded,
    widest_structure,
)
from kmoracle.problem.spectrum import Partition
from kmoracle.roots.enclosure import enclose_roots
from kmoracle.structure import rosenbrock, unmoved
from kmoracle.structure.reachability import Reachability

_CUT_SQUARED = 10**100  # an irrational pole is within 1e-50 of the largest of its cut value


@dataclass(frozen=True)
class Obstacle:
    code: str
    text: str


def exact_fixed_blocks(problem: Problem, reach: Reachability) -> dict[Scalar, Partition] | None:
    """The blocks of the fixed modes, if the request includes all of them exactly."""
    count = Counter(problem.poles)
    fixed = {}
    for factor, blocks in reach.fixed_structure:
        roots = rational.gaussian_roots(factor)
        if not roots or count[roots[0]] < sum(blocks):
            return None
        fixed.update(dict.fromkeys(roots, blocks))
    return fixed


def inadmissible(problem: Problem, reach: Reachability) -> Obstacle | None:
    """Rosenbrock's condition. Without the fixed modes it is still necessary, if not sufficient."""
    refused = rosenbrock.refusal(
        reach.indices,
        widest_structure(problem),
        free_poles(problem),
        exact_fixed_blocks(problem, reach),
    )
    return Obstacle("inadmissible", refused[0]) if refused else None


def to_blocks(problem: Problem, reach: Callable[[], Reachability]) -> Obstacle | None:
    """As `inadmissible`, but the costly ``reach`` is asked for only if blocks were requested."""
    if not problem.blocks:
        return None
    has_several = any(len(sizes) > 1 for sizes in problem.blocks.values())
    if not has_several and reach().fixed is None:  # one block for each pole is always admissible
        return None
    return inadmissible(problem, reach())


def fixed_modes(reach: Reachability) -> tuple[complex, ...]:
    """The eigenvalues that no gain moves, rounded, with repeats."""
    if reach.fixed is None:
        return ()
    with balls.precision(80):
        roots = enclose_roots(reach.fixed.charpoly(), factor=True)
        return tuple(complex(root.ball) for root in roots)


def meant_slots(problem: Problem) -> list[Disc]:
    """The landing discs, wide enough to hold an irrational pole that was cut to many digits."""
    slots = discs.slots(problem)
    if not cut_numbers(problem):
        return slots
    return discs.widened(slots, max(disc.squared_size for disc in slots) / _CUT_SQUARED)


def rounding_slots(problem: Problem, A: fmpq_mat) -> list[Disc]:
    """The landing discs, widened by what rounding A may have done to a fixed mode."""
    slots = meant_slots(problem)
    if not plant_is_rounded(problem):
        return slots
    return discs.widened(slots, noise.squared_in_modes(problem, A))


def unreachable(
    problem: Problem, reach: Reachability, slots: list[Disc] | None = None
) -> Obstacle | None:
    """Every closed loop has the fixed modes, so each needs a disc of its own."""
    if reach.fixed is None:
        return None
    if slots is None:
        slots = meant_slots(problem)
    with balls.precision(256):
        table = landing.tabulate(enclose_roots(reach.fixed.charpoly(), factor=True), slots)
    if table.can_match() is not False:
        return None
    return Obstacle("unreachable", describe_unmoved(problem, reach))


def describe_unmoved(problem: Problem, reach: Reachability) -> str:
    states = unmoved.describe(unmoved.combinations(reach, problem.n), problem.observer)
    return f"{describe_fixed(problem, fixed_modes(reach))}; {states}"


def describe_fixed(problem: Problem, modes: tuple[complex, ...]) -> str:
    pair = "(A, C) is not observable" if problem.observer else "(A, B) is not reachable"
    noun, them = ("mode", "it") if len(modes) == 1 else ("modes", "them all")
    return (
        f"{pair}: no gain can move the fixed {noun} {show_list(modes, most=20, digits=12)}, "
        f"and the requested poles do not include {them}"
    )
