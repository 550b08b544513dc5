"""Choosing the link γ for `bounds.rank_bound`. Everything here is in the loop's unit."""

import math

import numpy as np

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.scalars import Real
from kmoracle.bounds import rank_bound
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.rank_bound import Nullity

_LINKS = [4.0**-k for k in range(1, 20)]  # from the size of the loop down to near its rounding
_VISIBLE = 1e-14  # below this a float64 singular value says nothing


def estimate(loop: Loop, demand: Nullity, enough: float = math.inf) -> tuple[float, float]:
    """Roughly the bound that the best γ will give, and that γ."""
    best = 0.0
    best_link = 1.0
    if loop.n * demand.power > costs.MOST_RANK_ROWS:
        return best, best_link
    links = _LINKS if demand.power > 1 else [1.0]  # a single block has no link
    for link in links:
        if link < best or best > enough:  # the bound never exceeds its link
            break
        values = np.linalg.svd(rank_bound.approx_matrix(loop, demand, link), compute_uv=False)
        value = float(values[-demand.nullity])
        if value < best:  # past the peak
            break
        best = value
        best_link = link
    return best, best_link


def promising(loop: Loop, demand: Nullity, least: Real, ample: Real) -> list[float]:
    """Links that may prove ‖E‖ above ``least``. No better is sought than one that gives ``ample``.

    These two are sizes of E itself, and not in the loop's unit.
    """
    floor = float(min(least / loop.unit, 1))
    value, link = estimate(loop, demand, float(min(ample / loop.unit, 1)))
    if max(value, floor) >= _VISIBLE:
        return [link] if value > floor else []
    # The loop dwarfs its poles, so float64 is blind. Links near the size of the poles often serve.
    size = max(abs(loop.approx_pole(z)) for z in loop.poles)
    if size == 0:
        size = float(least / loop.unit)
    if demand.power == 1:
        return [size / 4]
    return [size / 4, size / 64]
