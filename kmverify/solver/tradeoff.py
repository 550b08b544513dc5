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
from kmverify.solver.objectives import CONDITIONING, NORMALITY
from kmverify.solver.placement import place
from kmverify.solver.solving import GainLimitError, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_GAIN = 1e-3  # gains within this share of each other make one point
_SAME_ROBUSTNESS = 1e-4  # and a larger gain must buy at least this share
_LEAST_LIMIT = 1e-4  # as a share of the most robust design's gain, since the least may be zero
_CROWDING = 1.5  # the curve is steepest near the least gain, so the limits crowd there
_MEASURES = {CONDITIONING: "condition number of X", NORMALITY: "departure from normality"}
_LOG_SPAN = 30  # the ratio of largest to smallest from which an axis is logarithmic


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
        axes.set(xscale=_scale_for(gains), yscale=_scale_for(values))
        measure = _MEASURES[self.objective]
        axes.set(xlabel="gain ‖F‖", ylabel=measure, title="Best robustness found for each gain")
        axes.grid(alpha=0.3)
        return plots.finish(figure, path)

    def __repr__(self) -> str:
        rows = [(d.gain, d.condition, d.departure, d.report.verdict) for d in self.designs]
        return tabulate(rows, ("gain", "condition", "departure", "verdict"), floatfmt=".6g")


def _scale_for(values: list[float]) -> str:
    return "log" if 0 < _LOG_SPAN * min(values) < max(values) else "linear"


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
    smallest, _ = solve(problem, Goal(objective, alpha=0.0), seed)
    found = [robust]
    for limit in _limits(smallest.gain, robust.gain, points - 1):
        try:
            design, complaint = solve(problem, Goal(objective, max_gain=limit), seed)
        except GainLimitError:
            continue
        if complaint is None:
            found.append(design)
    return Tradeoff(objective, _front(found, objective))


def _limits(least: float, most: float, count: int) -> list[float]:
    """Limits on the gain from just above the least up to, and without, the most."""
    if least >= (1 - _SAME_GAIN) * most:
        return []
    start = max((1 + _SAME_GAIN) * least, _LEAST_LIMIT * most)
    shares = np.linspace(0, 1, count, endpoint=False) ** _CROWDING
    return (start * (most / start) ** shares).tolist()


def _front(designs: list[Design], objective: str) -> tuple[Design, ...]:
    """Those that are more robust than every design with a smaller gain."""
    first, *others = sorted(designs, key=lambda design: design.gain)
    front = [first]
    for design in others:
        to_beat = (1 - _SAME_ROBUSTNESS) * _robustness(front[-1], objective)
        if _robustness(design, objective) < to_beat:
            front.append(design)
    return tuple(front)
