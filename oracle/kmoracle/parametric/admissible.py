"""Testing, listing, counting and sampling the Jordan structures that feedback can give a pair."""

import numbers
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.errors import InadmissibleError, InputError, UnreachableError
from kmoracle.arithmetic.limits import MAX_STATES
from kmoracle.arithmetic.scalars import check_whole, clip
from kmoracle.parametric.form import MAX_SEED
from kmoracle.parametric.irrational_data import Blocks, as_blocks, exact_indices
from kmoracle.parametric.structure_choice import Choice
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem
from kmoracle.problem.spectrum import Partition
from kmoracle.structure import rosenbrock

_MOST_DRAWS = 10**6  # in one call, since all are held in memory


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
        return controllability_indices(A.A, A.B)
    if isinstance(A, Problem):
        return exact_indices(as_problem(A, B, None))
    any_poles = [0] * len(Reader().matrix(A, "A"))
    return exact_indices(Problem(A, B, any_poles))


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
    choice = Choice(as_problem(A, B, poles, blocks=blocks))
    if choice.unreachable:
        return Admissibility(choice.indices, choice.unreachable)
    refused = rosenbrock.refusal(choice.indices, choice.widest, choice.free, choice.fixed)
    if refused is None:
        return Admissibility(choice.indices)
    reason, offer = refused
    return Admissibility(choice.indices, reason, as_blocks(choice.problem, offer))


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
    return Choice(as_problem(A, B, poles, blocks=blocks)).walk()


def count_structures(A: Any, B: Any = None, poles: Any = None, blocks: Any = None) -> int:
    """How many structures `admissible_structures` yields, without listing them."""
    choice = Choice(as_problem(A, B, poles, blocks=blocks))
    return choice.tables()[-1][choice.needed]


def sample_structures(
    A: Any, B: Any = None, poles: Any = None, blocks: Any = None, *, count: int = 1, seed: int = 0
) -> list[Blocks]:
    """Draw ``count`` of the `admissible_structures`, uniformly and independently."""
    check_whole(count, "count", 0, _MOST_DRAWS)
    check_whole(seed, "seed", 0, MAX_SEED)
    choice = Choice(as_problem(A, B, poles, blocks=blocks))
    if choice.unreachable:
        raise UnreachableError(choice.unreachable, choice.modes)
    tables = choice.tables()
    if not tables[-1][choice.needed]:
        found = admissibility(choice.problem)
        raise InadmissibleError(str(found.reason), found.suggestion)
    rng = random.Random(int(seed))
    return [choice.sample(tables, rng) for _ in range(count)]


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
