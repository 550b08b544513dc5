"""The result of a sweep, as a table, a file and a plot."""

import csv
import io
import os
from dataclasses import asdict, astuple, dataclass, fields
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from kmoracle import show_bound, to_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Point:
    """One method at one value. The figures are bounds, and None where there was no gain.

    ``pole_error`` is an upper bound, and ``miss`` the worst ratio of it to a pole's allowed radius.
    """

    value: float
    method: str
    outcome: str
    pole_error: float | None = None
    miss: float | None = None
    backward_error_lower: float | None = None
    backward_error_upper: float | None = None
    message: str = ""  # why there was no gain


@dataclass(frozen=True, repr=False)
class Sweep:
    family: str
    quantity: str
    at: float | None  # the family's member, when the precision varies
    methods: tuple[str, ...]
    points: tuple[Point, ...]
    complete: bool

    @property
    def title(self) -> str:
        return self.family if self.at is None else f"{self.family} at {self.at:g}"

    def to_dict(self) -> dict[str, Any]:
        points = [
            {key: to_json(x) if isinstance(x, float) else x for key, x in asdict(point).items()}
            for point in self.points
        ]
        described = {key: getattr(self, key) for key in ("family", "quantity", "at", "complete")}
        return {"format": 1, **described, "methods": list(self.methods), "points": points}

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([self.quantity, *(field.name for field in fields(Point)[1:])])
        for point in self.points:
            # A spreadsheet would run text that starts like a formula.
            writer.writerow(
                f"'{x}" if isinstance(x, str) and x.lstrip().startswith(("=", "+", "-", "@")) else x
                for x in astuple(point)
            )
        return text.getvalue()

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the errors of each method, and save them if a path (.png, .svg, .pdf) is given."""
        from kmverify.lab.sweep_plot import draw

        return draw(self, path)

    def __repr__(self) -> str:
        cells: dict[float, dict[str, str]] = {}
        for point in self.points:
            error = "" if point.pole_error is None else show_bound(point.pole_error, upper=True)
            outcome = point.outcome.replace("ill-conditioned", "ill-cond.")
            cells.setdefault(point.value, {})[point.method] = f"{outcome} {error}"
        rows = [
            [f"{x:g}", *(row.get(name, "") for name in self.methods)] for x, row in cells.items()
        ]
        table = tabulate(rows, (self.quantity, *self.methods), disable_numparse=True)
        crashes = {p.method: p.message for p in self.points if p.outcome == "crashed"}
        lines = "".join(f"\n{method} crashed: {message}" for method, message in crashes.items())
        return f"{self.title}: the outcome and the pole error\n\n{table}{lines}"
