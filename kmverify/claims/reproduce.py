"""The published results of Schmid et al., computed afresh and set beside the printed figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import kmfixtures
from kmverify.files import load
from kmverify.solver.design import Design
from kmverify.solver.placement import place

PAPER = "Schmid et al."
SYSTEMS = 11  # in Table 1
SLACK = 1.001  # on the paper's gain, which is printed to four digits
TABLE_2 = (
    "Table 2 is not reproduced: its five systems, from Ataei and Enshaee (2011), are not available."
)


def meets(value: float, printed: str) -> bool:
    """Whether the value is at most a published figure, to the digits printed."""
    figure = Decimal(printed)
    return Decimal(value).quantize(figure) <= figure


@dataclass(frozen=True)
class DeadbeatRow:
    """One Byers-Nash system of Table 1, with all poles at zero."""

    number: int
    published: dict[str, dict[str, str]]  # by authors, the condition number and the gain
    best: Design  # with default settings
    limited: Design  # with the gain held to the paper's

    @property
    def met(self) -> bool:
        paper = float(self.published[PAPER]["condition"])
        return (
            bool(self.best.report and self.limited.report)
            and all(meets(self.best.condition, row["condition"]) for row in self.published.values())
            and self.limited.condition <= SLACK * paper
        )


@dataclass(frozen=True)
class NormalityRow:
    """One figure of the Li-Chu-Lin example, from Method 2."""

    quantity: str  # "departure" or "gain"
    published: dict[str, str]  # by authors
    design: Design

    @property
    def value(self) -> float:
        return getattr(self.design, self.quantity)

    @property
    def met(self) -> bool:
        return bool(self.design.report) and all(
            meets(self.value, x) for x in self.published.values()
        )


def table_1(seed: int = 0) -> Iterator[DeadbeatRow]:
    for number in range(1, SYSTEMS + 1):
        problem = load(kmfixtures.path(f"byers_nash_{number:02}"))
        published = problem.about["published"]
        limited = place(problem, max_gain=SLACK * float(published[PAPER]["gain"]), seed=seed)
        yield DeadbeatRow(number, published, place(problem, seed=seed), limited)


def li_chu_lin(seed: int = 0) -> Iterator[NormalityRow]:
    problem = load(kmfixtures.path("li_chu_lin_1"))
    for quantity, alpha in (("departure", 1.0), ("gain", 0.0)):
        published = {who: row[quantity] for who, row in problem.about["published"].items()}
        design = place(problem, objective="normality", alpha=alpha, seed=seed)
        yield NormalityRow(quantity, published, design)
