"""The Jordan blocks open to each pole, and the tables that count their admissible combinations."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, islice, product, zip_longest

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Scalar, conjugate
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

Sums = tuple[int, ...]  # one figure for each of Rosenbrock's inequalities


def partitions(total: int, most_parts: int, largest: int | None = None) -> Iterator[Partition]:
    """The partitions with at most that many parts, in falling lexicographic order."""
    if total == 0:
        yield ()
    elif most_parts:
        for first in range(min(total, largest or total), (total - 1) // most_parts, -1):
            for rest in partitions(total - first, most_parts - 1, first):
                yield (first, *rest)


class Choice:
    """The blocks open to each pole. Each adds its own share to each of Rosenbrock's sums."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.widest, self.free = widest_structure(problem), free_poles(problem)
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
        self.fixed, self.modes = fixed or {}, obstacles.fixed_modes(reach)
        if fixed is None:
            self.unreachable = obstacles.describe_fixed(problem, self.modes) + " exactly"

    def options(self, pole: Scalar) -> Iterator[tuple[Partition, Sums]]:
        own, rank, total = self.fixed.get(pole, ()), len(self.indices), sum(self.widest[pole])
        listed = partitions(total, rank + len(own)) if pole in self.free else [self.widest[pole]]
        for sizes in listed:
            shares = [
                total - sum(map(max, zip_longest(own, sizes[k:], fillvalue=0)))
                for k in range(1, rank + 1)
            ]
            # With all inputs counted, a pole must take its full share, or the total falls short.
            holds_own = all(a <= b for a, b in zip_longest(own, sizes, fillvalue=0))
            if holds_own and (not shares or shares[-1] == total - sum(own)):
                yield sizes, tuple(share * len({pole, conjugate(pole)}) for share in shares)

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
        return tuple(map(min, map(sum, zip(sums, shares, strict=True)), self.needed))

    def tables(self) -> list[Counter[Sums]]:
        """After each pole, how many choices so far give each vector of sums, capped at the need."""
        tables = [Counter({(0,) * len(self.needed): int(not self.unreachable)})]
        steps = 0
        for pole in self.poles:
            options = list(islice(self.options(pole), MAX_STEPS // 10))
            steps += len(options) * max(len(tables[-1]), 10)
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
        structure, target = self.widest, self.needed
        for k, pole in reversed(list(enumerate(self.poles))):
            ticket = rng.randrange(tables[k + 1][target])
            for (sizes, shares), (sums, ways) in product(self.options(pole), tables[k].items()):
                ticket -= ways if self._add(sums, shares) == target else 0
                if ticket < 0:
                    structure, target = with_blocks(structure, pole, sizes), sums
                    break
        return as_blocks(self.problem, structure)
