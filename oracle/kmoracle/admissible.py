"""Listing, counting and sampling the Jordan structures that feedback can give a pair."""

import numbers
from collections.abc import Iterable
from typing import Any

from kmoracle.errors import InputError
from kmoracle.limits import MAX_STATES
from kmoracle.scalars import clip
from kmoracle.spectrum import Partition


def read_indices(indices: Any) -> Partition:
    """Check a caller's controllability indices, and put the largest first."""
    listed = list(indices) if isinstance(indices, Iterable) else []
    whole = all(isinstance(c, numbers.Integral) and not isinstance(c, bool) for c in listed)
    if not (listed and whole and min(listed) >= 1 and sum(listed) <= MAX_STATES):
        raise InputError(
            f"indices must be positive integers that add up to at most {MAX_STATES}, "
            f"not {clip(repr(indices))}"
        )
    return tuple(sorted(map(int, listed), reverse=True))
