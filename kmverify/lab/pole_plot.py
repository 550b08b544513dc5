"""The requested and achieved poles, with close-ups that show the discs and the scatter."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from kmoracle import (
    Budget,
    OutOfTime,
    Report,
    digits_to_tell_apart,
    landing_radii,
    obstacles,
    reachability,
    show,
    time_of,
    to_complex,
)
from kmverify import plots
from kmverify.lab import plane, scatter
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


def _views(explanation: "Explanation", subject: Report | None, budget: Budget) -> list[_View]:
    problem, report = explanation.problem, explanation.report
    if not problem.poles:
        return []
    shown = subject if report is None else report
    achieved = np.zeros((0, problem.n))
    if shown is not None and shown.poles:
        achieved = scatter.shifts(shown, budget)[None]
    samples = max(8, min(120, 40_000 // problem.n**2))
    cloud = achieved[:0] if subject is None else scatter.under_rounding(subject, samples, budget)
    digits, views = digits_to_tell_apart(problem.poles), []
    for pole, radius in dict(zip(problem.poles, landing_radii(problem), strict=True)).items():
        own = [k for k, other in enumerate(problem.poles) if other == pole]
        blocks = [] if subject is None else subject.blocks.get(pole, [])
        parts = achieved[:, own].ravel(), cloud[:, own].ravel()
        views.append(_View(show(pole, digits), to_complex(pole), radius, blocks, *parts))
    return views


def _mark(axes: Axes, views: Sequence[_View], origins: Sequence[complex], unit: float) -> None:
    placed = list(zip(views, origins, strict=True))
    for parts, style in (
        ([origin + view.scattered for view, origin in placed], _SCATTER),
        ([origin + view.achieved for view, origin in placed], _ACHIEVED),
        (origins, _REQUESTED),
    ):
        points = np.hstack([[], *parts]) / unit
        axes.add_line(Line2D(points.real, points.imag, **style))
    visible = 1e-3 * np.abs(np.diff(origins)).max(initial=0)
    for view, origin in placed:
        if view.radius > visible:
            radius = min(view.radius / unit, 1e3 if unit != 1 else np.inf)
            axes.add_patch(Circle((origin.real / unit, origin.imag / unit), radius, **_DISC))


def _close_up(axes: Axes, view: _View) -> None:
    # The rim is shown unless that would shrink the rest to a dot.
    reach = (
        view.radius
        if view.extent < view.radius < 8 * view.extent
        else view.extent or view.radius or 1.0
    )
    power = int(np.floor(np.log10(reach)))
    unit = 10.0**power
    _mark(axes, [view], [0j], unit)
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


def _others(
    explanation: "Explanation", budget: Budget
) -> Iterator[tuple[str, Sequence[complex], dict[str, Any]]]:
    """The fixed modes, and the poles in each format that was asked for or that loses a goal."""
    if explanation.distance_to_unreachability == 0:
        with suppress(OutOfTime):
            yield (
                "fixed mode",
                obstacles.fixed_modes(reachability.of(explanation.problem, budget)),
                _FIXED,
            )
    if (hardware := explanation.hardware) is None:
        return
    if not explanation.problem.poles:
        yield "achieved", hardware.own.poles, _ACHIEVED
    styles = zip(cycle("oD^v"), cycle(("#e69f00", "#56b4e9", "#882255")))
    for name, stored in hardware.formats.items():
        if not name.startswith("float") or stored.goals[:2] != hardware.own.goals[:2]:
            for label, shown in ((f"in {name}", stored), (f"best found in {name}", stored.better)):
                if shown:
                    marker, colour = next(styles)
                    yield label, shown.poles, {**_FIXED, "marker": marker, "color": colour}


def draw(
    explanation: "Explanation", subject: Report | None, path: str | os.PathLike[str] | None
) -> Figure:
    plots.check_path(path)
    problem, budget = explanation.problem, Budget(explanation.time_limit / 8)
    views = _views(explanation, subject, budget)
    upper = [view for view in views if view.centre.imag >= 0]
    worst = sorted(upper, key=lambda view: -view.extent / (view.radius or 1))[:_CLOSE_UPS]
    rows = 1 if len(worst) <= 1 else 2
    columns = -(-len(worst) // rows)
    figure = plots.figure(6.2 + columns * 5.4 / rows, 6.2)
    grid = figure.add_gridspec(rows, columns + 1, width_ratios=[1.1 * rows] + [1] * columns)
    whole = figure.add_subplot(grid[:, 0])
    _mark(whole, views, [view.centre for view in views], 1.0)
    keys = {"requested": _REQUESTED} if views else {}
    if any(view.achieved.size for view in views):
        keys["achieved"] = _ACHIEVED
    if any(view.scattered.size for view in views):
        whose = "the" if subject is explanation.report else "the suggested"
        keys[f"{whose} gain, rounded otherwise"] = _SCATTER
    if any(view.blocks and view.blocks[0] > 1 and view.scattered.size for view in worst):
        keys["ring of a Jordan block"] = _RING
    for name, points, style in _others(explanation, budget):
        if len(points):
            whole.add_line(Line2D(np.real(points), np.imag(points), **style))
            keys[name] = style
    handles: list[Artist] = [Line2D([], [], label=name, **style) for name, style in keys.items()]
    handles += [Patch(label="lands", **_DISC)] * bool(views)
    time = time_of(problem) or time_of(problem.replace(region=explanation.region))
    handles += plane.draw(whole, time, explanation.region)
    whole.ticklabel_format(useOffset=False)
    whole.set(xlabel="real part", ylabel="imaginary part", title="all poles")
    whole.locator_params(nbins=5)
    whole.grid(alpha=0.3)
    for k, view in enumerate(worst):
        _close_up(figure.add_subplot(grid[k // columns, 1 + k % columns]), view)
    figure.legend(handles=handles, loc="outside lower center", ncols=4 if columns else 3)
    more = f" (close-ups of the {len(worst)} worst poles)" if len(worst) < len(upper) else ""
    figure.suptitle(f"cause: {explanation.cause}{more}")
    return plots.finish(figure, path)
