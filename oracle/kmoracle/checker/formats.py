"""What a certificate of today's format may hold, and whose rules it is checked under."""

from dataclasses import dataclass

from .rules import Judge


@dataclass(frozen=True)
class Format:
    number: int
    problem_formats: tuple[int, ...]
    problem_keys: tuple[str, ...]
    witnesses: tuple[str, ...]
    figures: tuple[str, ...]
    judge: type[Judge]


CURRENT = Format(
    number=3,
    problem_formats=(1, 2, 3),
    problem_keys=(
        *("format", "name", "A", "B", "C", "F", "K", "L", "poles", "blocks", "tol", "atol"),
        *("time", "keep", "region", "E", "output"),
    ),
    witnesses=("roots", "fixed", "upper", "determinant", "rank", "blocks", "entrywise", "modes"),
    figures=("backward_error", "pole_error", "entrywise_error"),
    judge=Judge,
)
