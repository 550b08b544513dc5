"""The source of every random choice, so that one construction serves Hypothesis and a seed."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from hypothesis import strategies as st

T = TypeVar("T")


@dataclass(frozen=True)
class Choices:
    """Choices made from ``integer(low, high)``. Zero, or the first option, is the simplest."""

    integer: Callable[[int, int], int]

    def one_in(self, count: int) -> bool:
        return self.integer(0, count - 1) == count - 1

    def among(self, options: Sequence[T]) -> T:
        return options[self.integer(0, len(options) - 1)]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        left = list(items)
        return [left.pop(self.integer(0, len(left) - 1)) for _ in items]


def strategy(construct: Callable[..., T], *arguments: Any) -> st.SearchStrategy[T]:
    """The values of ``construct(choices, *arguments)``, with Hypothesis making the choices."""

    def build(draw: st.DrawFn) -> T:
        return construct(Choices(lambda low, high: draw(st.integers(low, high))), *arguments)

    build.__name__ = construct.__name__
    made = st.composite(build)()
    vars(made)["from_choices"] = lambda choose: construct(choose, *arguments)
    return made


def seeded(made: st.SearchStrategy[T], rng: random.Random) -> T:
    """A value of a `strategy` that depends on the seed alone.

    Hypothesis would mix in constants from whichever modules happen to be loaded.
    """
    return vars(made)["from_choices"](Choices(rng.randint))
