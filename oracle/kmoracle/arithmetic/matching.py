"""One-to-one matchings of achieved poles (rows) to requested ones (columns)."""

from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmoracle.arithmetic import costs


@cache
def _matchings(rows: int, columns: int) -> NDArray[np.intp]:
    return np.array(list(permutations(range(columns), rows)))


def cheapest(cost: NDArray[Any]) -> NDArray[np.intp]:
    """The column of each row in a matching of least total cost."""
    if cost.shape[1] <= costs.FEW_TO_MATCH:
        options = _matchings(*cost.shape)
        totals = cost[np.arange(len(cost)), options].sum(axis=1)
        return options[totals.argmin()]
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(cost)[1]


def exists(allowed: NDArray[np.bool_]) -> bool:
    """Whether every row can have an allowed column of its own."""
    if not allowed.any(axis=1).all():
        return False
    columns = cheapest(~allowed)
    return bool(allowed[np.arange(len(allowed)), columns].all())


def bottleneck(cost: NDArray[np.float64]) -> float:
    """The least c such that some matching uses no cost above c. It only compares costs."""
    least = cost.min(axis=1).max()  # every row needs some column
    values = np.unique(cost[cost >= least])
    low = 0
    high = len(values) - 1
    while low < high:
        middle = (low + high) // 2
        if exists(cost <= values[middle]):
            high = middle
        else:
            low = middle + 1
    return float(values[low])


def natural(
    distance: NDArray[np.float64],
    allowed: NDArray[np.bool_],
    preferred: NDArray[np.bool_] | None = None,
) -> NDArray[np.intp]:
    """An allowed matching with the most preferred pairs, and otherwise near to near."""
    cost = np.minimum(distance, 1e300)
    if cost.max() > 0:
        cost = (cost / cost.max()) ** 2
    if preferred is not None:
        penalty = len(cost) + 1  # more than all the distances together
        cost = np.where(preferred, cost, cost + penalty)
    return cheapest(np.where(allowed, cost, np.inf))


def crowded_rows(allowed: NDArray[np.bool_]) -> list[int]:
    """When no matching exists: rows that together have fewer allowed columns than members."""
    columns = cheapest(~allowed)
    owner = {int(c): row for row, c in enumerate(columns) if allowed[row, c]}
    unmatched = next(row for row, c in enumerate(columns) if not allowed[row, c])
    rows = [unmatched]
    for row in rows:  # which grows by the owners of the columns that its members could take
        for column in np.flatnonzero(allowed[row]):
            if owner[int(column)] not in rows:
                rows.append(owner[int(column)])
    return rows
