"""A sweep as two panels: how far each method misses, and its backward error."""

import os
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kmoracle import clip
from kmverify import plots
from kmverify.cases.catalogue import BLOCK_LENGTH, DISTANCE, GAP, SIZE
from kmverify.lab.digits import EXACT, PLAIN, PRECISION

if TYPE_CHECKING:
    from kmverify.lab.sweep_table import Point, Sweep

_LABELS = {
    SIZE: "states",
    BLOCK_LENGTH: "length of the Jordan block",
    GAP: "gap between poles",
    DISTANCE: "distance to unreachability",
    PRECISION: "working precision, in significant digits",
}
_REFERENCES = {PLAIN: ("#777777", "-."), EXACT: ("black", "--")}
_ROUNDING = 1e-14


def _miss(point: "Point") -> float | None:
    return point.miss


def _backward_error(point: "Point") -> float | None:
    """The upper bound at the level of rounding, and above that the sharper lower one."""
    if point.backward_error_lower is None or point.backward_error_upper is None:
        return None
    return max(point.backward_error_lower, min(point.backward_error_upper, _ROUNDING))


def _at_least(point: "Point") -> float | None:
    return point.backward_error_lower


_MISS = _miss, "pole error / allowed"
_BACKWARD = _backward_error, "backward error"
_AT_LEAST = _at_least, "backward error, at least"


def draw(sweep: "Sweep", path: str | os.PathLike[str] | None) -> Figure:
    figure = plots.figure(10, 4.6)
    panels = figure.subplots(1, 2, sharex=True)
    handles: list[Line2D] = []
    # Beyond float64's digits the upper bound stalls at rounding, so only the lower one tells.
    second = _AT_LEAST if sweep.quantity == PRECISION else _BACKWARD
    for axes, (measure, label) in zip(panels, (_MISS, second), strict=True):
        known = [size for p in sweep.points if (size := measure(p)) and size < np.inf]
        bottom, top = (
            min(known, default=1e-16) / 100,
            max([*known, 1 if measure is _miss else 0]) * 100 or 1,
        )
        handles = []
        for method, colour, marker in zip(
            sweep.methods, cycle(plots.COLOURS), cycle(plots.MARKERS)
        ):
            points = [point for point in sweep.points if point.method == method]
            x = np.array([point.value for point in points], float)
            y = np.array([measure(point) for point in points], float)
            colour, dashes = _REFERENCES.get(method, (colour, "-"))
            shown = plots.literal(clip(method))
            handles += axes.plot(
                x,
                np.clip(y, bottom, top),
                dashes,
                color=colour,
                marker=marker,
                markersize=4,
                label=shown,
            )
            axes.plot(x[np.isnan(y)], np.full(np.isnan(y).sum(), top), "x", color=colour)
        axes.set(yscale="log", xlabel=_LABELS.get(sweep.quantity, sweep.quantity), ylabel=label)
        axes.grid(alpha=0.3)
        low, high = axes.get_ylim()
        if any(measure(point) == 0 for point in sweep.points):
            axes.axhline(bottom, color="grey", linewidth=0.6)
            low = bottom / (high / bottom) ** 0.08
            axes.set_ylim(low, high)
            axes.annotate(
                "exactly 0",
                (0.99, bottom / 2),
                xycoords=("axes fraction", "data"),
                ha="right",
                va="top",
                color="grey",
            )
        if measure is _miss:
            axes.axhspan(min(low, 1), 1, color="#009e73", alpha=0.08, linewidth=0)
            axes.annotate(
                "lands", (0.01, 1), xycoords=("axes fraction", "data"), va="top", color="#007a59"
            )
            axes.set_ylim(min(low, 0.01), max(high, 10))
    if sweep.quantity in (SIZE, BLOCK_LENGTH, PRECISION):
        panels[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        panels[0].set_xscale("log")
        panels[0].xaxis.set_inverted(sweep.quantity in (GAP, DISTANCE))
    if any(point.miss is None for point in sweep.points):
        handles.append(Line2D([], [], marker="x", color="grey", linestyle="", label="no gain"))
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 5))
    figure.suptitle(sweep.title)
    return plots.finish(figure, path)
