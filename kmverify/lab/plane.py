"""The background of a pole plot: the boundary of stability, and a region."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kmoracle import Region, time_domain, to_float
from kmverify.solver.layout import Array

_BOUNDARY: dict[str, Any] = {"color": "#555555", "linestyle": "--", "linewidth": 1}
_FILL = "#f0e44240"
_EDGE = "#b8a800"
_CROWDED = 0.7  # if every pole is right of this, an arc near 1 shows more than the whole circle
_PADDING = 1.12  # the side of the view, over that of the smallest square that holds every pole


def _depth(z: Array, region: Region, discrete: bool) -> Array:
    """Positive inside the region."""
    s = np.log(z) if discrete else z
    depths = []
    if region.decay is not None:
        depths.append(-s.real - to_float(region.decay))
    if region.damping is not None:
        depths.append(-s.real - to_float(region.damping) * np.abs(s))
    if region.radius is not None:
        depths.append(to_float(region.radius) - np.abs(z - to_float(region.centre)))
    return np.min(depths, axis=0)


def _boundary(axes: Axes, time: str) -> Artist:
    if time == time_domain.CONTINUOUS:
        axes.update_datalim([(0, 0)])
        return axes.axvline(0, label="imaginary axis", **_BOUNDARY)
    if axes.dataLim.x0 > _CROWDED:
        axes.update_datalim([(1, 0)])
    else:
        axes.update_datalim([(-1, -1), (1, 1)])
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 3601))
    return axes.add_artist(Line2D(circle.real, circle.imag, label="unit circle", **_BOUNDARY))


def _shade(axes: Axes, region: Region, discrete: bool, centre: complex, half: float) -> Artist:
    steps = np.linspace(-half, half, 400)
    z = centre + steps + 1j * steps[:, None]
    depth = _depth(z, region, discrete)
    if depth.max() > 0:
        axes.contourf(z.real, z.imag, depth, [0, np.inf], colors=_FILL, zorder=0)
    if depth.min() < 0 < depth.max():
        axes.contour(z.real, z.imag, depth, [0], colors=_EDGE, linewidths=1, zorder=0)
    return Patch(label="region", facecolor=_FILL, edgecolor=_EDGE)


def draw(axes: Axes, time: str | None, region: Region | None) -> list[Artist]:
    """Draw behind the poles, fix the limits of the axes, and give the entries of the legend."""
    keys = []
    if time is not None:
        keys.append(_boundary(axes, time))
    box = axes.dataLim
    x = box.x0 + box.width / 2
    y = box.y0 + box.height / 2
    half = _PADDING / 2 * max(box.width, box.height)
    if half == 0:  # a single pole
        half = max(abs(x), 1.0)
    if region is not None:
        keys.append(_shade(axes, region, time == time_domain.DISCRETE, complex(x, y), half))
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    return keys
