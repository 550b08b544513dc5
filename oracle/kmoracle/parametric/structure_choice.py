"""The Jordan blocks open to each pole, and the tables that count their admissible combinations."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, islice, product, zip_longest

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.parametric.irrational_data import (
    Blocks,
    as_blocks,
    exact_indices,
    plant_is_irrational,
)
from kmoracle.problem.request import Problem, cut_numbers, free_poles, widest_structure
from kmoracle.problem.spectrum import Partition, Structure, with_blocks
from kmoracle.structure import reachability, rosenbrock
from kmoracle.verdict import obstacles

MAX_STEPS = 2_000_000  # of the counting table, which is some seconds of work
_STEPS_PER_OPTION = 10  # the least that listing one pole's option costs, in those steps

Sums = tuple[int, ...]  # one figure for each of Rosenbrock's inequalities


def partitions(total: int, most_parts: int, largest: int | None = None) -> Iterator[Partition]:
    """The partitions with at most that many parts, in falling lexicographic order."""
    if total == 0:
        yield ()
        return
    if most_parts == 0:
        return
    highest = total if largest is None else min(total, largest)
    too_low = (total - 1) // most_parts  # the other parts, being no larger, could not fill the rest
    for first in range(highest, too_low, -1):
        for rest in partitions(total - first, most_parts - 1, first):
            yield (first, *rest)


class Choice:
    """The blocks open to each pole. Each adds its own share to each of Rosenbrock's sums."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.widest = widest_structure(problem)
        self.free = free_poles(problem)
        self.poles = [pole for pole in self.widest if pole.imag >= 0]
        self.indices = exact_indices(problem)
        self.needed = tuple(accumulate(self.indices))
        self.fixed: Structure = {}
        self.modes: tuple[complex, ...] = ()
        self.unreachable: str | None = None
        if sum(self.indices) < problem.n:
            self._find_fixed_modes()

    def _find_fixed_modes(self) -> None:
        problem = self.problem
        if plant_is_irrational(problem) or "poles" in cut_numbers(problem):
            raise InputError("a pair that is not reachable can be examined for rational data only")
        reach = reachability.of(problem)
        fixed = obstacles.exact_fixed_blocks(problem, reach)
        self.modes = obstacles.fixed_modes(reach)
        if fixed is None:
            self.unreachable = obstacles.describe_fixed(problem, self.modes) + " exactly"
        else:
            self.fixed = fixed

    def options(self, pole: Scalar) -> Iterator[tuple[Partition, Sums]]:
        """Each set of blocks that the pole may have, with what it adds to Rosenbrock's sums."""
        own = self.fixed.get(pole, ())
        rank = len(self.indices)
        total = sum(self.widest[pole])
        copies = 2 if pole.imag else 1  # a conjugate adds the same again
        listed = partitions(total, rank + len(own)) if pole in self.free else [self.widest[pole]]
        for sizes in listed:
            shares = [
                total - sum(map(max, zip_longest(own, sizes[k:], fillvalue=0)))
                for k in range(1, rank + 1)
            ]
            holds_own = all(a <= b for a, b in zip_longest(own, sizes, fillvalue=0))
            # With all inputs counted, a pole must take its full share, or the total falls short.
            takes_full_share = not shares or shares[-1] == total - sum(own)
            if holds_own and takes_full_share:
                yield sizes, tuple(copies * share for share in shares)

    def walk(self) -> Iterator[Blocks]:
        """Depth first. Undecided poles stand at their most defective, so no branch is barren."""
        if self.unreachable:
            return
        start = rosenbrock.most_defective(self.widest, self.free, self.fixed)
        repeated = [z for z in self.poles if z in self.free and sum(self.widest[z]) > 1]

        def descend(structure: Structure, depth: int) -> Iterator[Blocks]:
            if rosenbrock.violation(self.indices, structure, self.fixed):
                return
            if depth == len(repeated):
                yield as_blocks(self.problem, structure)
                return
            for sizes, _ in self.options(repeated[depth]):
                yield from descend(with_blocks(structure, repeated[depth], sizes), depth + 1)

        yield from descend(start, 0)

    def _add(self, sums: Sums, shares: Sums) -> Sums:
        terms = zip(sums, shares, self.needed, strict=True)
        return tuple(min(so_far + share, needed) for so_far, share, needed in terms)

    def tables(self) -> list[Counter[Sums]]:
        """After each pole, how many choices so far give each vector of sums, capped at the need."""
        ways_to_start = 0 if self.unreachable else 1
        tables = [Counter({(0,) * len(self.needed): ways_to_start})]
        steps = 0
        for pole in self.poles:
            options = list(islice(self.options(pole), MAX_STEPS // _STEPS_PER_OPTION))
            steps += len(options) * max(len(tables[-1]), _STEPS_PER_OPTION)
            if steps >= MAX_STEPS:
                raise InputError(
                    "there are too many structures to count; fix some poles' blocks, or take the "
                    "first few from admissible_structures"
                )
            table: Counter[Sums] = Counter()
            for sums, ways in tables[-1].items():
                for _, shares in options:
                    table[self._add(sums, shares)] += ways
            tables.append(table)
        return tables

    def sample(self, tables: list[Counter[Sums]], rng: random.Random) -> Blocks:
        """Go back through the tables, taking each step with the weight of its ways."""
        structure = self.widest
        target = self.needed
        for k, pole in reversed(list(enumerate(self.poles))):
            ticket = rng.randrange(tables[k + 1][target])
            for (sizes, shares), (sums, ways) in product(self.options(pole), tables[k].items()):
                if self._add(sums, shares) == target:
                    ticket -= ways
                if ticket < 0:
                    structure = with_blocks(structure, pole, sizes)
                    target = sums
                    break
        return as_blocks(self.problem, structure)
