"""One value of a Hypothesis strategy, as a function of a seed alone.

Hypothesis's own generator mixes in constants from whichever modules are loaded, so two workers
would draw different cases from one seed. A backend of plain uniform choices does not.
"""

import random
from contextvars import ContextVar
from typing import Any, TypeVar

import hypothesis
from hypothesis.internal.conjecture.providers import AVAILABLE_PROVIDERS, PrimitiveProvider
from hypothesis.strategies import SearchStrategy

Value = TypeVar("Value")
_source: ContextVar[random.Random] = ContextVar("source")


class _Uniform(PrimitiveProvider):
    def draw_boolean(self, p: float = 0.5) -> bool:
        return _source.get().random() < p

    def draw_integer(self, min_value: Any = None, max_value: Any = None, **_: Any) -> int:
        return _source.get().randint(min_value, max_value)

    def draw_float(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError("the strategies draw only booleans and bounded integers")

    draw_string = draw_bytes = draw_float


AVAILABLE_PROVIDERS["kmverify-uniform"] = _Uniform


@hypothesis.seed(0)
@hypothesis.settings(
    backend="kmverify-uniform",
    max_examples=2,  # Hypothesis starts with the simplest value, whatever the backend
    phases=[hypothesis.Phase.generate],
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
    verbosity=hypothesis.Verbosity.quiet,
)
@hypothesis.given(data=hypothesis.strategies.data())
def _collect(strategy: SearchStrategy[Any], drawn: list[Any], data: Any) -> None:
    drawn.append(data.draw(strategy))


def draw(strategy: SearchStrategy[Value], source: random.Random) -> Value:
    drawn: list[Value] = []
    _source.set(source)
    _collect(strategy, drawn)
    return drawn[-1]
