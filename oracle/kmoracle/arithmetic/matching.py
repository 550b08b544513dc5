"""One-to-one matchings of achieved poles (rows) to requested ones (columns)."""

from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEW = 7  # columns, up to which trying every matching beats importing SciPy's solver


@cache
def _matchings(rows: int, columns: int) -> NDArray[np.intp]:
    return np.array(list(permutations(range(columns), rows)))


def cheapest(cost: NDArray[Any]) -> NDArray[np.intp]:
    """The column of each row in a matching of least total cost."""
    if cost.shape[1] <= _FEW:
        options = _matchings(*cost.shape)
        return options[cost[np.arange(len(cost)), options].sum(axis=1).argmin()]
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(cost)[1]


def exists(allowed: NDArray[np.bool_]) -> bool:
    """Whether every row can have an allowed column of its own."""
    if not allowed.any(axis=1).all():
        return False
    return bool(allowed[np.arange(len(allowed)), cheapest(~allowed)].all())


def bottleneck(cost: NDArray[np.float64]) -> float:
    """The least c such that some matching uses no cost above c. It only compares costs."""
    values = np.unique(cost[cost >= cost.min(axis=1).max()])
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if exists(cost <= values[middle]) else (middle + 1, high)
    return float(values[low])


def natural(
    distance: NDArray[np.float64],
    allowed: NDArray[np.bool_],
    preferred: NDArray[np.bool_] | None = None,
) -> NDArray[np.intp]:
    """An allowed matching with the most preferred pairs, and otherwise near to near."""
    finite = np.minimum(distance, 1e300)
    cost = (finite / (finite.max() or 1.0)) ** 2
    if preferred is not None:
        cost = cost + (len(cost) + 1) * ~preferred
    return cheapest(np.where(allowed, cost, np.inf))


def crowded_rows(allowed: NDArray[np.bool_]) -> list[int]:
    """When no matching exists: rows that together have fewer allowed columns than members."""
    columns = cheapest(~allowed)
    owner = {int(c): row for row, c in enumerate(columns) if allowed[row, c]}
    rows = [next(row for row, c in enumerate(columns) if not allowed[row, c])]
    for row in rows:
        rows += [k for k in (owner[int(c)] for c in np.flatnonzero(allowed[row])) if k not in rows]
    return rows
