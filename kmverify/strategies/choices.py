"""The source of every random choice, so that one construction serves Hypothesis and a seed."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from hypothesis import strategies as st

T = TypeVar("T")


@dataclass(frozen=True)
class Choices:
    """Choices made from ``integer(low, high)``. Zero, or the first option, is the simplest."""

    integer: Callable[[int, int], int]

    def one_in(self, count: int) -> bool:
        return self.integer(0, count - 1) == count - 1

    def up_to(self, most: int) -> int:
        """From 0 to ``most``. If that leaves no choice, none is spent."""
        if most == 0:
            return 0
        return self.integer(0, most)

    def among(self, options: Sequence[T]) -> T:
        return options[self.integer(0, len(options) - 1)]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        left = list(items)
        return [left.pop(self.integer(0, len(left) - 1)) for _ in items]


# The construction behind each strategy, so that `seeded` can run it without Hypothesis.
_CONSTRUCTIONS: WeakKeyDictionary[st.SearchStrategy[Any], Callable[[Choices], Any]] = (
    WeakKeyDictionary()
)


def strategy(construct: Callable[..., T], *arguments: Any) -> st.SearchStrategy[T]:
    """The values of ``construct(choices, *arguments)``, with Hypothesis making the choices."""

    def from_choices(choose: Choices) -> T:
        return construct(choose, *arguments)

    def build(draw: st.DrawFn) -> T:
        return from_choices(Choices(lambda low, high: draw(st.integers(low, high))))

    build.__name__ = construct.__name__
    made = st.composite(build)()
    _CONSTRUCTIONS[made] = from_choices
    return made


def seeded(made: st.SearchStrategy[T], rng: random.Random) -> T:
    """A value of a `strategy` that depends on the seed alone.

    Hypothesis would mix in constants from whichever modules happen to be loaded.
    """
    return _CONSTRUCTIONS[made](Choices(rng.randint))
