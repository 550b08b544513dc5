"""The curve of best robustness against the size of the gain."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from tabulate import tabulate

from kmoracle import as_problem, check_whole, problem_json, to_json
from kmverify import plots
from kmverify.solver.attempts import Goal
from kmverify.solver.design import Design
from kmverify.solver.objectives import CONDITIONING
from kmverify.solver.placement import place
from kmverify.solver.solving import GainLimitError, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """``designs`` run from the least gain found to the most robust design; none beats another."""

    objective: str
    designs: tuple[Design, ...]

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                "gain": to_json(design.gain),
                "condition": to_json(design.condition),
                "departure": to_json(design.departure),
                "verdict": design.report.verdict.value,
                "problem": problem_json.to_dict(design.problem.replace(about={})),
            }
            for design in self.designs
        ]
        return {"format": 1, "objective": self.objective, "points": points}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the curve, and save it if a path (.png, .svg or .pdf) is given."""
        figure = plots.figure(6.4, 4.2)
        axes = figure.subplots()
        gains = [design.gain for design in self.designs]
        values = [_robustness(design, self.objective) for design in self.designs]
        axes.plot(gains, values, marker="o")
        for scale, data in ((axes.set_xscale, gains), (axes.set_yscale, values)):
            if 0 < 30 * min(data) < max(data):
                scale("log")
        measure = (
            "condition number of X"
            if self.objective == CONDITIONING
            else "departure from normality"
        )
        axes.set(xlabel="gain ‖F‖", ylabel=measure, title="Best robustness found for each gain")
        axes.grid(alpha=0.3)
        return plots.finish(figure, path)

    def __repr__(self) -> str:
        rows = [(d.gain, d.condition, d.departure, d.report.verdict) for d in self.designs]
        return tabulate(rows, ("gain", "condition", "departure", "verdict"), floatfmt=".6g")


def _robustness(design: Design, objective: str) -> float:
    return design.condition if objective == CONDITIONING else design.departure


def tradeoff(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    objective: str = CONDITIONING,
    points: int = 12,
    seed: int = 0,
    C: Any = None,
    observer: bool = False,
) -> Tradeoff:
    """Optimise robustness under a series of limits on the gain.

    The arguments are those of `place`. The curve has at most ``points`` designs, and a single one
    if the gain is unique.
    """
    check_whole(points, "points", 2, 1000)
    problem = as_problem(A, B, poles, C=C, observer=observer, blocks=blocks, general=True)
    robust = place(problem, objective=objective, seed=seed)
    least = min(solve(problem, Goal(objective, 0.0), seed)[0].gain, robust.gain)
    found = [robust]
    if least < 0.999 * robust.gain:
        # The curve is steepest near the least gain, so the limits crowd there.
        shares = np.linspace(0, 1, points)[:-1] ** 1.5
        start = max(1.001 * least, 1e-4 * robust.gain)
        for limit in start * (robust.gain / start) ** shares:
            try:
                design, complaint = solve(problem, Goal(objective, 1.0, float(limit)), seed)
            except GainLimitError:
                continue
            if complaint is None:
                found.append(design)
    front: list[Design] = []
    for design in sorted(found, key=lambda design: design.gain):
        if not front or _robustness(design, objective) < 0.9999 * _robustness(front[-1], objective):
            front.append(design)
    return Tradeoff(objective, tuple(front))
