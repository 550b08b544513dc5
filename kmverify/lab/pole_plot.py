"""The requested and achieved poles, with close-ups that show the discs and the scatter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from kmoracle import (
    Budget,
    OutOfTime,
    Problem,
    as_state_feedback,
    digits_to_tell_apart,
    landing_radii,
    matching,
    obstacles,
    per_sample,
    reachability,
    show,
    to_complex,
)
from kmverify import plots
from kmverify.lab import plane, scatter
from kmverify.lab.explanation import Explanation, Path
from kmverify.solver.layout import Array

_CLOSE_UPS = 6
_SHARE_OF_TIME = 1 / 8  # of the explanation's time limit, for the scatter
_RIM_IN_VIEW = 8  # a disc up to this many times as wide as its dots leaves them apart
_LARGEST_DISC = 1e3  # in the units of a close-up. A wider one looks the same, and is slow to draw
_SMALLEST_DISC = 1e-3  # of the distance between poles. A smaller one hides behind its marker
_FORMAT_MARKERS = "oD^vph"
_FORMAT_COLOURS = ("#e69f00", "#56b4e9", "#882255", "#117733", "#332288")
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
class _Layer:
    """The poles of the gain in one number format, in the order of the requested ones."""

    label: str
    poles: Array
    style: dict[str, Any]


@dataclass(frozen=True)
class _View:
    """One requested pole. Positions are relative to it."""

    name: str
    centre: complex
    radius: float
    blocks: list[int]
    achieved: Array
    scattered: Array
    stored: list[Array]  # for each layer

    @property
    def extent(self) -> float:
        return float(np.abs(np.hstack([0, self.achieved, self.scattered, *self.stored])).max())

    @property
    def has_ring(self) -> bool:
        """Whether the scatter of a Jordan block is what sets the scale, so that its ring shows."""
        if max(self.blocks, default=1) == 1 or self.scattered.size == 0:
            return False
        return bool(_RIM_IN_VIEW * np.abs(self.scattered).max() > self.extent)


def _layers(explanation: Explanation, plain: Problem) -> Iterator[_Layer]:
    """The formats that were asked about or, if none was, those that lose a goal."""
    hardware = explanation.hardware
    if hardware is None:
        return
    if explanation.asked_formats:
        formats = [s for name, s in hardware.formats.items() if name in explanation.asked_formats]
    else:
        formats = [s for s in hardware.formats.values() if not s.is_as_safe_as(hardware.own)]
    labelled = {}
    for stored in formats:
        labelled[f"in {stored.format}"] = stored
        if stored.better is not None:
            labelled[f"best found in {stored.format}"] = stored.better
        if stored.rescaled is not None:
            labelled[f"in {stored.rescaled.format}"] = stored.rescaled
    wanted = np.array([to_complex(pole) for pole in plain.poles])
    looks = zip(cycle(_FORMAT_MARKERS), cycle(_FORMAT_COLOURS))
    for (label, stored), (marker, colour) in zip(labelled.items(), looks, strict=False):
        poles = np.array(stored.poles)
        if poles.size == 0 or not np.isfinite(poles).all():
            continue
        if wanted.size:
            poles = poles[matching.cheapest(np.abs(wanted[:, None] - poles))]
        yield _Layer(label, poles, {**_FIXED, "marker": marker, "color": colour, "markersize": 10})


def _views(
    explanation: Explanation, plain: Problem, layers: list[_Layer], budget: Budget
) -> list[_View]:
    if not plain.poles:
        return []
    examined = explanation.examined
    shown = examined if explanation.report is None else explanation.report
    achieved = np.zeros((0, plain.n))
    if shown is not None and shown.poles:
        achieved = scatter.shifts(shown, budget)[None]
    cloud = np.zeros((0, plain.n))
    if examined is not None:
        samples = int(np.clip(40_000 // plain.n**2, 8, 120))
        cloud = scatter.under_rounding(examined, samples, budget)
    digits = digits_to_tell_apart(plain.poles)
    views = []
    for pole, radius in dict(zip(plain.poles, landing_radii(plain), strict=True)).items():
        own = [k for k, other in enumerate(plain.poles) if other == pole]
        view = _View(
            name=show(pole, digits),
            centre=to_complex(pole),
            radius=radius,
            blocks=[] if examined is None else examined.blocks.get(pole, []),
            achieved=achieved[:, own].ravel(),
            scattered=cloud[:, own].ravel(),
            stored=[layer.poles[own] - to_complex(pole) for layer in layers],
        )
        views.append(view)
    return views


def _points(axes: Axes, points: Any, style: dict[str, Any]) -> None:
    axes.add_line(Line2D(np.real(points), np.imag(points), **style))


def _close_up(axes: Axes, view: _View, layers: list[_Layer]) -> None:
    reach = view.extent
    if reach == 0 or reach < view.radius < _RIM_IN_VIEW * reach:
        reach = view.radius
    if reach == 0:
        reach = 1.0
    power = math.floor(math.log10(reach))
    unit = 10.0**power
    _points(axes, view.scattered / unit, _SCATTER)
    _points(axes, view.achieved / unit, _ACHIEVED)
    _points(axes, [0], _REQUESTED)
    for layer, offsets in zip(layers, view.stored, strict=False):
        _points(axes, offsets / unit, layer.style)
    axes.add_patch(Circle((0, 0), min(view.radius / unit, _LARGEST_DISC), **_DISC))
    if view.has_ring:
        # The longest block makes the outermost dots.
        count = len(view.scattered) * view.blocks[0] // sum(view.blocks)
        outermost = np.sort(np.abs(view.scattered))[-count:]
        axes.add_patch(Circle((0, 0), float(np.median(outermost)) / unit, fill=False, **_RING))
    blocks = f", blocks {view.blocks}" if sum(view.blocks) > 1 else ""
    axes.set_title(f"{view.name}{blocks}\nallowed {view.radius:.2g}", fontsize=9)
    nearest = min((np.abs(offsets).max() for offsets in view.stored), default=0)
    if 0 < _RIM_IN_VIEW * nearest < reach:  # one format would shrink another to the centre
        _logarithmic(axes, math.floor(math.log10(nearest)), power)
        limit = 3 * reach / unit
        label = "offset, on a log scale"
    else:
        limit = 1.2 * reach / unit
        label = f"offset, in units of 1e{power}" if power else "offset"
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.set_xlabel(label, fontsize=8)
    axes.tick_params(labelsize=8)


def _logarithmic(axes: Axes, least: int, power: int) -> None:
    """For axes in units of 10^power, which stay linear up to 10^least."""
    linear = 10.0 ** (least - power)
    axes.set_xscale("symlog", linthresh=linear)
    axes.set_yscale("symlog", linthresh=linear)
    ticks = {0.0: "0"}
    for exponent in (least, power):
        ticks[10.0 ** (exponent - power)] = f"1e{exponent}"
        ticks[-(10.0 ** (exponent - power))] = f"-1e{exponent}"
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.tick_params(axis="x", labelrotation=90)


def _fixed_modes(explanation: Explanation, plain: Problem, budget: Budget) -> Sequence[complex]:
    if explanation.distance_to_unreachability != 0:
        return ()
    try:
        return obstacles.fixed_modes(reachability.of(plain, budget))
    except OutOfTime:
        return ()


def _overview(axes: Axes, views: list[_View], layers: list[_Layer]) -> list[Artist]:
    """Draw every layer that has poles, and the discs. Give the entries of the legend."""
    handles: list[Artist] = []
    for layer in layers:
        if len(layer.poles):
            _points(axes, layer.poles, layer.style)
            handles.append(Line2D([], [], label=layer.label, **layer.style))
    spacing = np.abs(np.diff([view.centre for view in views])).max(initial=0)
    for view in views:
        if view.radius > _SMALLEST_DISC * spacing:
            axes.add_patch(Circle((view.centre.real, view.centre.imag), view.radius, **_DISC))
    if views:
        handles.append(Patch(label="lands", **_DISC))
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel="real part", ylabel="imaginary part", title="all poles")
    axes.locator_params(nbins=5)
    axes.grid(alpha=0.3)
    return handles


def _main_layers(explanation: Explanation, views: list[_View]) -> list[_Layer]:
    achieved = np.hstack([[], *(view.centre + view.achieved for view in views)])
    if not views and explanation.hardware is not None:  # a region stands in for the poles
        achieved = np.array(explanation.hardware.own.poles)
    scattered = np.hstack([[], *(view.centre + view.scattered for view in views)])
    whose = "the" if explanation.examined is explanation.report else "the suggested"
    return [
        _Layer("requested", np.array([view.centre for view in views]), _REQUESTED),
        _Layer("achieved", achieved, _ACHIEVED),
        _Layer(f"{whose} gain, rounded otherwise", scattered, _SCATTER),
    ]


def draw(explanation: Explanation, path: Path | None) -> Figure:
    plots.check_path(path)
    question = explanation.question
    budget = Budget(_SHARE_OF_TIME * explanation.time_limit)
    plain = as_state_feedback(question.problem.without_gain())
    formats = list(_layers(explanation, plain))
    # A format that nobody asked about would set the scale of the close-ups, and hide the cause.
    close_formats = formats if explanation.asked_formats else []
    views = _views(explanation, plain, close_formats, budget)
    upper = [view for view in views if view.centre.imag >= 0]
    worst = sorted(upper, key=lambda view: -view.extent / (view.radius or 1))[:_CLOSE_UPS]

    rows = 1 if len(worst) <= 1 else 2
    columns = math.ceil(len(worst) / rows)
    figure = plots.figure(6.2 + columns * 5.4 / rows, 6.2)
    grid = figure.add_gridspec(rows, columns + 1, width_ratios=[1.1 * rows] + [1] * columns)
    whole = figure.add_subplot(grid[:, 0])
    fixed = _Layer("fixed mode", np.array(_fixed_modes(explanation, plain, budget)), _FIXED)
    handles = _overview(whole, views, [*_main_layers(explanation, views), fixed, *formats])
    if any(view.has_ring for view in worst):
        handles.append(Line2D([], [], label="ring of a Jordan block", **_RING))
    handles += plane.draw(whole, question.time, per_sample(question.region, plain.dt))
    for k, view in enumerate(worst):
        row, column = divmod(k, columns)
        _close_up(figure.add_subplot(grid[row, 1 + column]), view, close_formats)

    figure.legend(handles=handles, loc="outside lower center", ncols=4 if columns else 3)
    title = f"cause: {explanation.cause}"
    if question.time is not None:
        title += f", in {question.time_in_words}"
    if len(worst) < len(upper):
        title += f"; close-ups of the {len(worst)} worst poles"
    figure.suptitle(title)
    return plots.finish(figure, path)
