"""The accuracy plots of the HTML report, as SVG."""

import io
import math
import warnings
from collections import Counter
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kmverify.auditing.counting import BEST, WORST
from kmverify.auditing.reports.summary import short_name
from kmverify.auditing.results import Results, decades_of, marks_of
from kmverify.cases.classes import CLASSES
from kmverify.plots import COLOURS, MARKERS

_STYLE = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "kmverify"}


def profile(audit: Results) -> bytes:
    """For each subject, the share of the solvable cases that it placed within each error."""
    with rc_context(_STYLE):  # type: ignore[arg-type]
        axes = _axes(audit, 3.4)
        decades = range(BEST, WORST)
        for number, subject in enumerate(audit.subjects):
            counts = decades_of(subject)
            marks = marks_of(subject)
            total = max(marks["tried"] - marks["impossible"], 1)
            shares = [100 * sum(counts[k] for k in range(BEST, d + 1)) / total for d in decades]
            axes.plot(decades, shares, linewidth=1.3, **_look(number))
        axes.set(ylim=(0, 102), ylabel="% of the solvable cases tried")
        return _svg(audit, axes)


def by_class(audit: Results) -> bytes:
    """For each class and subject, the median error, with a line to the worst."""
    names = [name for name in CLASSES if any(decades_of(s, name) for s in audit.subjects)]
    count = len(audit.subjects)
    with rc_context(_STYLE):  # type: ignore[arg-type]
        axes = _axes(audit, 1.4 + len(names) * (0.16 + 0.06 * count))
        for row, name in enumerate(names):
            axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f5" if row % 2 else "white", zorder=0)
            for number, subject in enumerate(audit.subjects):
                if counts := decades_of(subject, name):
                    y = row + 0.8 * ((number + 0.5) / count - 0.5)
                    ends = [_median(counts), max(counts)]
                    axes.plot(ends, [y, y], markevery=[0], linewidth=1.1, **_look(number))
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
        axes.grid(False, axis="y")
        axes.tick_params(labeltop=True)
        return _svg(audit, axes)


def _median(counts: Counter[int]) -> int:
    below = 0
    for decade in sorted(counts):
        below += counts[decade]
        if 2 * below >= counts.total():
            break
    return decade


def _look(number: int) -> dict[str, Any]:
    colour = COLOURS[number % len(COLOURS)]
    marker = MARKERS[number % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4}


def _axes(audit: Results, height: float) -> Axes:
    axes = Figure(
        figsize=(5, height + 0.12 * len(audit.subjects)), layout="constrained"
    ).add_subplot()
    ticks = range(BEST + 1, WORST, 4)
    axes.set_xticks(ticks, [f"1e{k}" if k else "1" for k in ticks])
    axes.set(xlim=(BEST - 0.4, WORST + 0.4), xlabel="(relative pole error)ᵖ, at most")
    axes.grid(color="#dddddd", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    if audit.tol:
        axes.axvline(math.log10(audit.tol), color="#666666", linestyle="--", linewidth=1)
    return axes


def _svg(audit: Results, axes: Axes) -> bytes:
    figure = axes.figure
    file = io.BytesIO()
    assert isinstance(figure, Figure)
    handles = [Line2D([], [], **_look(number)) for number in range(len(audit.subjects))]
    names = [short_name(subject, 24) for subject in audit.subjects]
    figure.legend(handles, names, loc="outside upper center", ncols=2, frameon=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show the name in full
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
