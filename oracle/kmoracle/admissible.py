"""Testing, listing, counting and sampling the Jordan structures that feedback can give a pair."""

import numbers
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice, product, zip_longest
from typing import Any

from kmoracle import obstacles, rational, reachability, rosenbrock
from kmoracle.arrays import Reader
from kmoracle.errors import InadmissibleError, InputError, UnreachableError
from kmoracle.limits import MAX_STATES
from kmoracle.problem import Problem, as_problem, widest_structure
from kmoracle.scalars import Scalar, clip, conjugate
from kmoracle.spectrum import Partition, Structure, with_blocks

MAX_STEPS = 2_000_000  # of the counting table, which is some seconds of work

Blocks = dict[Any, list[int]]
Sums = tuple[int, ...]  # one figure for each of Rosenbrock's inequalities


@dataclass(frozen=True)
class Admissibility:
    """Whether some gain gives the request. It is true only if one does.

    Attributes
    ----------
    indices : tuple of int
        The controllability indices.
    reason : str or None
        Why no gain does, if none does.
    suggestion : dict or None
        Blocks that a gain can give the same poles, if those requested are refused and others exist.
    """

    indices: tuple[int, ...]
    reason: str | None = None
    suggestion: Blocks | None = None

    def __bool__(self) -> bool:
        return self.reason is None


def controllability_indices(A: Any, B: Any = None) -> tuple[int, ...]:
    """The exact controllability indices, largest first.

    They add up to n if the pair is reachable. A float is its exact binary value, so a rounded pair
    nearly always has the most even indices.

    Parameters
    ----------
    A, B : array_like
        Rational or algebraic. A `Problem` or a state-space system may stand for both.

    Examples
    --------
    >>> controllability_indices([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]])
    (2, 1)
    """
    if B is None and hasattr(A, "A") and hasattr(A, "B") and not isinstance(A, Problem):
        A, B = A.A, A.B
    if not isinstance(A, Problem):
        A, B = Problem(A, B, [0] * len(Reader().matrix(A, "A"))), None
    return exact_indices(as_problem(A, B, None))


def admissibility(A: Any, B: Any = None, poles: Any = None, blocks: Any = None) -> Admissibility:
    """Decide exactly whether some real gain gives these poles and blocks.

    This is Rosenbrock's test, or Zaballa's if the pair is not reachable. The arguments are those
    of `kmverify.place`.

    Examples
    --------
    >>> found = admissibility([[0, 1], [0, 0]], [[0], [1]], [-1, -1], {-1: [1, 1]})
    >>> bool(found), found.suggestion
    (False, {-1: [2]})
    """
    choice = _Choice(as_problem(A, B, poles, blocks=blocks))
    if choice.unreachable:
        return Admissibility(choice.indices, choice.unreachable)
    refused = rosenbrock.refusal(choice.indices, choice.widest, choice.free, choice.fixed)
    if refused is None:
        return Admissibility(choice.indices)
    return Admissibility(choice.indices, refused[0], as_blocks(choice.problem, refused[1]))


def admissible_structures(
    A: Any, B: Any = None, poles: Any = None, blocks: Any = None
) -> Iterator[Blocks]:
    """Yield each admissible ``{pole: [sizes]}`` once, the most defective first.

    The arguments are those of `kmverify.place`. Poles named in ``blocks`` keep those blocks.

    Examples
    --------
    >>> list(admissible_structures([[0, 0], [0, 0]], [[1, 0], [0, 1]], [-1, -1]))
    [{-1: [2]}, {-1: [1, 1]}]
    """
    return _Choice(as_problem(A, B, poles, blocks=blocks)).walk()


def count_structures(A: Any, B: Any = None, poles: Any = None, blocks: Any = None) -> int:
    """How many structures `admissible_structures` yields, without listing them."""
    choice = _Choice(as_problem(A, B, poles, blocks=blocks))
    return choice.tables()[-1][choice.needed]


def sample_structures(
    A: Any, B: Any = None, poles: Any = None, blocks: Any = None, *, count: int = 1, seed: int = 0
) -> list[Blocks]:
    """Draw ``count`` of the `admissible_structures`, uniformly and independently."""
    check_whole(count, "count", 0, 10**6)
    check_whole(seed, "seed", 0, 2**128)
    choice = _Choice(as_problem(A, B, poles, blocks=blocks))
    if choice.unreachable:
        raise UnreachableError(choice.unreachable, choice.modes)
    tables, rng = choice.tables(), random.Random(int(seed))
    if not tables[-1][choice.needed]:
        found = admissibility(choice.problem)
        raise InadmissibleError(str(found.reason), found.suggestion)
    return [choice.sample(tables, rng) for _ in range(count)]


def exact_indices(problem: Problem) -> Partition:
    if not plant_is_irrational(problem):
        return reachability.analyse(rational.matrix(problem.A), rational.matrix(problem.B)).indices
    from kmoracle import number_field

    entries = (z for matrix in (problem.A, problem.B) for row in matrix for z in row)
    field = number_field.Field(entries, irrational_numbers(problem))
    return number_field.controllability_indices(field.matrix(problem.A), field.matrix(problem.B))


def plant_is_irrational(problem: Problem) -> bool:
    return any(name in problem._irrational for name in "ABC")


def irrational_numbers(problem: Problem) -> dict[Scalar, Any]:
    """The sympy number behind each value that the problem holds cut short."""
    found = {z: x for named in problem._irrational.values() for z, x in named.items()}
    negated = {-z.real: -x for z, x in found.items() if not z.imag}  # K and L are held as F
    return negated | found


def as_blocks(problem: Problem, structure: Structure) -> Blocks:
    """The structure as callers see it: an irrational pole is the sympy number that they gave."""
    meant = problem._irrational.get("poles", {})
    return {meant.get(pole, pole): list(sizes) for pole, sizes in structure.items()}


def partitions(total: int, most_parts: int, largest: int | None = None) -> Iterator[Partition]:
    """The partitions with at most that many parts, in falling lexicographic order."""
    if total == 0:
        yield ()
    elif most_parts:
        for first in range(min(total, largest or total), (total - 1) // most_parts, -1):
            for rest in partitions(total - first, most_parts - 1, first):
                yield (first, *rest)


def check_whole(value: Any, name: str, low: int, high: int) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        most = f"to {high}" if high < 10**9 else "upwards"
        raise InputError(f"{name} must be an integer from {low} {most}, not {clip(repr(value))}")


def read_indices(indices: Any) -> Partition:
    """Check a caller's controllability indices, and put the largest first."""
    listed = list(indices) if isinstance(indices, Iterable) else []
    whole = all(isinstance(c, numbers.Integral) and not isinstance(c, bool) for c in listed)
    if not (listed and whole and min(listed) >= 1 and sum(listed) <= MAX_STATES):
        raise InputError(
            f"indices must be positive integers that add up to at most {MAX_STATES}, "
            f"not {clip(repr(indices))}"
        )
    return tuple(sorted(map(int, listed), reverse=True))


class _Choice:
    """The blocks open to each pole. Each adds its own share to each of Rosenbrock's sums."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.widest, self.free = widest_structure(problem), obstacles.free_poles(problem)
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
        if plant_is_irrational(problem) or "poles" in problem._irrational:
            raise InputError("a pair that is not reachable can be examined for rational data only")
        reach = reachability.analyse(rational.matrix(problem.A), rational.matrix(problem.B))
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
