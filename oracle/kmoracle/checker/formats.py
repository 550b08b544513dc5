"""What a certificate of today's format may hold, and whose rules it is checked under."""

from collections.abc import Callable
from dataclasses import dataclass

from . import rounding
from .reading import Q
from .rules import Judge


@dataclass(frozen=True)
class Format:
    number: int
    problem_formats: tuple[int, ...]
    problem_keys: tuple[str, ...]
    witnesses: tuple[str, ...]
    figures: tuple[str, ...]
    looks_rounded: Callable[[Q], bool]  # the test for an entry of the plant or the request
    judge: type[Judge]


CURRENT = Format(
    number=3,
    problem_formats=(1, 2, 3),
    problem_keys=(
        *("format", "name", "A", "B", "C", "F", "K", "L", "poles", "blocks", "tol", "atol"),
        *("time", "keep", "region", "E", "output", "dt", "polynomial"),
    ),
    witnesses=(
        *("modes", "requested", "merged"),
        *("roots", "spread", "fixed", "upper", "determinant", "rank", "entrywise", "blocks"),
    ),
    figures=("backward_error", "pole_error", "entrywise_error"),
    looks_rounded=rounding.looks_rounded,
    judge=Judge,
)
