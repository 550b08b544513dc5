"""The requested and achieved poles, with close-ups that show the discs and the scatter."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from kmoracle import (
    Report,
    digits_to_tell_apart,
    landing_radii,
    obstacles,
    reachability,
    show,
    to_complex,
)
from kmverify import plots
from kmverify.lab import scatter
from kmverify.solver.layout import Array

if TYPE_CHECKING:
    from kmverify.lab.explanation import Explanation

_CLOSE_UPS = 6
_REQUESTED: dict[str, Any] = {
    "marker": "+",
    "color": "black",
    "markersize": 11,
    "linestyle": "",
    "zorder": 4,
}
_ACHIEVED: dict[str, Any] = {
    "marker": "x",
    "color": "#d55e00",
    "markersize": 7,
    "markeredgewidth": 1.8,
    "linestyle": "",
    "zorder": 5,
}
_SCATTER: dict[str, Any] = {
    "marker": ".",
    "color": "#0072b2",
    "markersize": 3,
    "alpha": 0.5,
    "linestyle": "",
    "zorder": 3,
}
_FIXED: dict[str, Any] = {"marker": "s", "color": "#cc79a7", "fillstyle": "none", "linestyle": ""}
_RING: dict[str, Any] = {"color": "#0072b2", "linestyle": ":", "linewidth": 1}
_DISC: dict[str, Any] = {"facecolor": "#009e7326", "edgecolor": "#009e73"}


@dataclass(frozen=True)
class _View:
    """One pole. Positions are relative to it."""

    name: str
    centre: complex
    radius: float
    blocks: list[int]
    achieved: Array
    scattered: Array

    @property
    def extent(self) -> float:
        return float(np.abs([0, *self.achieved, *self.scattered]).max())


def _views(explanation: "Explanation", subject: Report | None) -> list[_View]:
    problem, report = explanation.problem, explanation.report
    shown = subject if report is None else report if report.poles else None
    achieved = np.zeros((0, problem.n)) if shown is None else scatter.shifts(shown)[None]
    samples = max(8, min(120, 40_000 // problem.n**2))
    cloud = achieved[:0] if subject is None else scatter.under_rounding(subject, samples)
    digits, views = digits_to_tell_apart(problem.poles), []
    for pole, radius in dict(zip(problem.poles, landing_radii(problem), strict=True)).items():
        own = [k for k, other in enumerate(problem.poles) if other == pole]
        blocks = [] if subject is None else subject.blocks.get(pole, [])
        parts = achieved[:, own].ravel(), cloud[:, own].ravel()
        views.append(_View(show(pole, digits), to_complex(pole), radius, blocks, *parts))
    return views


def _mark(axes: Axes, view: _View, origin: complex, unit: float) -> None:
    for offsets, style in (
        (view.scattered, _SCATTER),
        (view.achieved, _ACHIEVED),
        ([0], _REQUESTED),
    ):
        points = (origin + np.asarray(offsets)) / unit
        axes.add_line(Line2D(points.real, points.imag, **style))
    centre = (origin.real / unit, origin.imag / unit)
    if view.radius:
        axes.add_patch(
            Circle(centre, min(view.radius / unit, 1e3 if unit != 1 else np.inf), **_DISC)
        )


def _close_up(axes: Axes, view: _View) -> None:
    # The rim is shown unless that would shrink the rest to a dot.
    reach = (
        view.radius
        if view.extent < view.radius < 8 * view.extent
        else view.extent or view.radius or 1.0
    )
    power = int(np.floor(np.log10(reach)))
    unit = 10.0**power
    _mark(axes, view, 0j, unit)
    if view.blocks and view.blocks[0] > 1 and view.scattered.size:
        outermost = np.sort(np.abs(view.scattered))[
            -len(view.scattered) * view.blocks[0] // sum(view.blocks) :
        ]
        axes.add_patch(Circle((0, 0), float(np.median(outermost)) / unit, fill=False, **_RING))
    limits = (-1.2 * reach / unit, 1.2 * reach / unit)
    blocks = f", blocks {view.blocks}" if sum(view.blocks) > 1 else ""
    axes.set_title(f"{view.name}{blocks}\nallowed {view.radius:.2g}", fontsize=9)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_xlabel(f"offset, in units of 1e{power}" if power else "offset", fontsize=8)
    axes.tick_params(labelsize=8)


def draw(
    explanation: "Explanation", subject: Report | None, path: str | os.PathLike[str] | None
) -> Figure:
    plots.check_path(path)
    views = _views(explanation, subject)
    upper = [view for view in views if view.centre.imag >= 0]
    worst = sorted(upper, key=lambda view: -view.extent / (view.radius or 1))[:_CLOSE_UPS]
    rows = 1 if len(worst) == 1 else 2
    columns = -(-len(worst) // rows)
    figure = plots.figure(5.4 + columns * 2.5 * (2 if rows == 1 else 1), 5.8)
    grid = figure.add_gridspec(
        rows, columns + 1, width_ratios=[2 if rows == 2 else 1] + [1] * columns
    )
    whole = figure.add_subplot(grid[:, 0])
    for view in views:
        _mark(whole, view, view.centre, 1.0)
    fixed = np.array(obstacles.fixed_modes(reachability.of(explanation.problem)), complex)
    whole.add_line(Line2D(fixed.real, fixed.imag, **_FIXED))
    whole.ticklabel_format(useOffset=False)
    whole.autoscale()
    whole.set_aspect("equal", adjustable="datalim")
    whole.set(xlabel="real part", ylabel="imaginary part", title="all poles")
    whole.locator_params(nbins=5)
    whole.grid(alpha=0.3)
    for k, view in enumerate(worst):
        _close_up(figure.add_subplot(grid[k // columns, 1 + k % columns]), view)
    keys = {"requested": _REQUESTED}
    if views[0].achieved.size:
        keys["achieved"] = _ACHIEVED
    if views[0].scattered.size:
        keys[f"the gain{'' if subject is explanation.report else ' shown'}, rounded otherwise"] = (
            _SCATTER
        )
    if fixed.size:
        keys["fixed mode"] = _FIXED
    if any(view.blocks and view.blocks[0] > 1 for view in worst):
        keys["ring of a Jordan block"] = _RING
    handles = [Line2D([], [], label=name, **style) for name, style in keys.items()]
    figure.legend(
        handles=[*handles, Patch(label="lands", **_DISC)],
        loc="outside lower center",
        ncols=3 if len(handles) > 4 else 5,
    )
    more = f" (close-ups of the {len(worst)} worst poles)" if len(worst) < len(upper) else ""
    figure.suptitle(f"cause: {explanation.cause}{more}")
    return plots.finish(figure, path)
