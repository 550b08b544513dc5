"""The background of a pole plot: the boundary of stability, and a region."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kmoracle import Region, to_float
from kmverify.solver.layout import Array

_BOUNDARY: dict[str, Any] = {"color": "#555555", "linestyle": "--", "linewidth": 1}
_FILL, _EDGE = "#f0e44240", "#b8a800"


def _depth(z: Array, region: Region, discrete: bool) -> Array:
    """Positive inside the region."""
    s, depths = np.log(z) if discrete else z, []
    if region.decay is not None:
        depths.append(-s.real - to_float(region.decay))
    if region.damping is not None:
        depths.append(-s.real - to_float(region.damping) * np.abs(s))
    if region.radius is not None:
        depths.append(to_float(region.radius) - np.abs(z - to_float(region.centre)))
    return np.min(depths, axis=0)


def draw(axes: Axes, time: str | None, region: Region | None) -> list[Artist]:
    """Draw behind the poles, fix the limits of the axes, and give the entries of the legend."""
    keys: list[Artist] = []
    box = axes.dataLim
    if time == "discrete":
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 3601))
        rim = Line2D(circle.real, circle.imag, label="unit circle", **_BOUNDARY)
        keys.append(axes.add_artist(rim))
        # Fast sampling crowds the poles near 1, and then an arc shows more than the whole circle.
        axes.update_datalim([(1, 0)] if box.x0 > 0.7 else [(-1, -1), (1, 1)])
    elif time:
        keys.append(axes.axvline(0, label="imaginary axis", **_BOUNDARY))
        axes.update_datalim([(0, 0)])
    x, y = box.x0 + box.width / 2, box.y0 + box.height / 2
    half = 0.56 * max(box.width, box.height) or abs(x) or 1.0
    if region:
        steps = np.linspace(-half, half, 400)
        z = x + steps + 1j * (y + steps[:, None])
        if (depth := _depth(z, region, time == "discrete")).max() > 0:
            axes.contourf(z.real, z.imag, depth, [0, np.inf], colors=_FILL, zorder=0)
        if depth.min() < 0 < depth.max():
            axes.contour(z.real, z.imag, depth, [0], colors=_EDGE, linewidths=1, zorder=0)
        keys.append(Patch(label="region", facecolor=_FILL, edgecolor=_EDGE))
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    return keys
