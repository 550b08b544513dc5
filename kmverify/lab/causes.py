"""The causes that `explain` can name, and what it holds about the one that it finds."""

from dataclasses import dataclass, field
from enum import StrEnum

from kmoracle import Report
from kmverify.solver.design import Design


class Cause(StrEnum):
    """Compares equal to its text."""

    NONE = "none"
    SIGN = "sign"
    FORM = "form"
    PRINTED_DIGITS = "printed-digits"
    IMPLEMENTATION = "implementation"
    DESIGN = "design"
    PROBLEM = "problem"
    IMPOSSIBLE = "impossible"
    REGION = "region"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    summary: str
    next_step: str
    better: Report | None = None  # on the gain to use instead
    digits_needed: int | None = None
    design: Design | None = None  # the solver's own, if it was asked
    inputs: dict[str, tuple[int, int]] = field(default_factory=dict)  # digits given, and needed
    command: str | None = None  # that takes the next step
