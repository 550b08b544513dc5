"""A sweep as two panels: how far each method misses, and its backward error."""

import os
from collections.abc import Callable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kmoracle import clip
from kmverify import plots
from kmverify.cases.catalogue import BLOCK_LENGTH, DISTANCE, FAMILIES, GAP, SIZE
from kmverify.lab.digits import EXACT, PLAIN, PRECISION
from kmverify.lab.sweep_points import Measurements, Point

Measure = Callable[[Point], float | None]

_LABELS = {
    SIZE: "states",
    BLOCK_LENGTH: "length of the Jordan block",
    GAP: "gap between poles",
    DISTANCE: "distance to unreachability",
    PRECISION: "working precision, in significant digits",
}
_REFERENCES = {PLAIN: ("#777777", "-."), EXACT: ("black", "--")}
_ROUNDING = 1e-14  # a backward error up to this is what float64 gives
_MARGIN = 100  # zeros are drawn this factor below all else, and missing gains this factor above
_LOGARITHMIC = 50  # values that span more than this factor get a logarithmic axis


def _miss(point: Point) -> float | None:
    return point.miss


def _backward_error(point: Point) -> float | None:
    """The upper bound at the level of rounding, and above that the sharper lower one."""
    if point.backward_error_lower is None or point.backward_error_upper is None:
        return None
    return max(point.backward_error_lower, min(point.backward_error_upper, _ROUNDING))


def _at_least(point: Point) -> float | None:
    return point.backward_error_lower


def draw(sweep: Measurements, path: str | os.PathLike[str] | None) -> Figure:
    figure = plots.figure(10, 4.6)
    left, right = figure.subplots(1, 2, sharex=True)
    handles = _panel(left, sweep, _miss, "pole error / allowed", reaches=1)
    _shade_allowed(left)
    if sweep.varies_precision:  # the upper bound stalls at float64's rounding, and tells nothing
        _panel(right, sweep, _at_least, "backward error, at least")
    else:
        _panel(right, sweep, _backward_error, "backward error")
    _scale_values(left, sweep)
    if any(point.miss is None for point in sweep.points):
        handles.append(Line2D([], [], marker="x", color="grey", linestyle="", label="no gain"))
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 5))
    figure.suptitle(plots.literal(sweep.title))
    return plots.finish(figure, path)


def _panel(
    axes: Axes, sweep: Measurements, measure: Measure, label: str, reaches: float = 0
) -> list[Line2D]:
    """Draw a line for each method, on an axis that goes at least as high as ``reaches``."""
    sizes = [measure(point) for point in sweep.points]
    drawable = [size for size in sizes if size is not None and 0 < size < np.inf]
    if not drawable:
        drawable = [_ROUNDING / _MARGIN]
    bottom = min(drawable) / _MARGIN
    top = max(*drawable, reaches) * _MARGIN

    lines = []
    for method, colour, marker in zip(sweep.methods, cycle(plots.COLOURS), cycle(plots.MARKERS)):
        points = [point for point in sweep.points if point.method == method]
        x = np.array([point.value for point in points], float)
        y = np.array([measure(point) for point in points], float)
        colour, dashes = _REFERENCES.get(method, (colour, "-"))
        name = plots.literal(clip(method))
        shown = np.clip(y, bottom, top)
        lines += axes.plot(x, shown, dashes, color=colour, marker=marker, markersize=4, label=name)
        without_gain = x[np.isnan(y)]
        axes.plot(without_gain, np.full(len(without_gain), top), "x", color=colour)

    quantity = plots.literal(sweep.quantity)
    if sweep.family in FAMILIES or sweep.varies_precision:  # a user's "gap" may be any gap
        quantity = _LABELS.get(sweep.quantity, quantity)
    axes.set(yscale="log", xlabel=quantity, ylabel=label)
    axes.grid(alpha=0.3)
    if 0 in sizes:
        _mark_zero(axes, bottom)
    return lines


def _mark_zero(axes: Axes, level: float) -> None:
    _, high = axes.get_ylim()
    axes.axhline(level, color="grey", linewidth=0.6)
    axes.set_ylim(level / (high / level) ** 0.08, high)  # room for the label
    place = (0.99, level / 2)
    coordinates = ("axes fraction", "data")
    axes.annotate("exactly 0", place, xycoords=coordinates, ha="right", va="top", color="grey")


def _shade_allowed(axes: Axes) -> None:
    low, high = axes.get_ylim()
    low = min(low, 0.01)
    axes.axhspan(low, 1, color="#009e73", alpha=0.08, linewidth=0)
    axes.annotate("lands", (0.01, 1), xycoords=("axes fraction", "data"), va="top", color="#007a59")
    axes.set_ylim(low, max(high, 10))


def _scale_values(axes: Axes, sweep: Measurements) -> None:
    values = [point.value for point in sweep.points]
    counts = sweep.quantity in (SIZE, BLOCK_LENGTH, PRECISION)
    if values and not counts and 0 < _LOGARITHMIC * min(values) < max(values):
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_inverted(sweep.quantity in (GAP, DISTANCE))  # so that harder is to the right
