"""The arguments of the strategies, checked when a strategy is built rather than when it draws."""

import math
from dataclasses import dataclass
from typing import Any

from kmoracle import MAX_STATES, InputError, Partition, check_real, check_whole, read_indices

_DEFAULT_MAX_STATES = 6
_WIDEST_RATIO = 1e100  # keeps every entry far inside the range of float64
_CLOSEST_FLOAT_POLES = 1e-12  # so that rounding never merges two poles


@dataclass(frozen=True)
class Sizes:
    """The range of n and of m, or the controllability indices that fix both."""

    states: range
    inputs: range
    indices: Partition | None
    spare: int  # the least n - m


@dataclass(frozen=True)
class Spectrum:
    """What the poles may be. ``cluster`` is the largest k for a gap of 2^-k between two."""

    admissible: bool
    allow_complex: bool
    max_multiplicity: int
    cluster: int


@dataclass(frozen=True)
class Hardness:
    """The largest power of two that each distortion of the plant may use."""

    condition: int
    scaling: int
    weakness: int


def sizes(
    min_states: int,
    max_states: int | None,
    min_inputs: int,
    max_inputs: int | None,
    indices: Any = None,
    admissible: bool = True,
) -> Sizes:
    spare = 0 if admissible else 1  # with as many inputs as states, every structure is admissible
    least_n = _count(min_states, "min_states")
    least_m = _count(min_inputs, "min_inputs")
    fixed = None if indices is None else read_indices(indices)
    fixed_n = 0 if fixed is None else sum(fixed)
    if max_states is None:
        most_n = max(_DEFAULT_MAX_STATES, least_n, least_m + spare, fixed_n)
    else:
        most_n = _count(max_states, "max_states")
    most_m = most_n if max_inputs is None else _count(max_inputs, "max_inputs")
    states = range(max(least_n, least_m + spare), most_n + 1)
    inputs = range(least_m, most_m + 1)

    bounds = f"{least_n} to {most_n} states and {least_m} to {most_m} inputs"
    if not states or not inputs or (fixed and sum(fixed) - len(fixed) < spare):
        raise _no_pair_fits(f"the indices {list(fixed)}" if fixed else bounds, admissible)
    if fixed and (sum(fixed) not in states or len(fixed) not in inputs):
        raise InputError(f"the indices {list(fixed)} do not fit {bounds}")
    return Sizes(states, inputs, fixed, spare)


def _no_pair_fits(what: str, admissible: bool) -> InputError:
    if admissible:
        need = "there must be at least as many states as inputs"
    else:
        need = "an inadmissible structure needs more states than inputs"
    return InputError(f"no pair fits {what}: each minimum must be at most its maximum, and {need}")


def spectrum(
    admissible: bool,
    allow_complex: bool,
    max_multiplicity: int | None,
    min_pole_gap: float,
    exact: bool = True,
) -> Spectrum:
    if max_multiplicity is not None and not admissible:
        raise InputError("an inadmissible structure needs repeated poles; drop max_multiplicity")
    most = MAX_STATES if max_multiplicity is None else _count(max_multiplicity, "max_multiplicity")
    least_gap = 1 / _WIDEST_RATIO if exact else _CLOSEST_FLOAT_POLES
    cluster = _exponent(min_pole_gap, "min_pole_gap", least_gap, 1)
    return Spectrum(admissible, allow_complex, most, cluster)


def hardness(max_condition: float, max_scaling: float, min_coupling: float) -> Hardness:
    return Hardness(
        _exponent(max_condition, "max_condition", 1, _WIDEST_RATIO),
        _exponent(max_scaling, "max_scaling", 1, _WIDEST_RATIO),
        _exponent(min_coupling, "min_coupling", 1 / _WIDEST_RATIO, 1),
    )


def _count(value: Any, name: str) -> int:
    check_whole(value, name, 1, MAX_STATES)
    return int(value)


def _exponent(value: Any, name: str, low: float, high: float) -> int:
    """How many doublings or halvings of 1 stay within the value."""
    check_real(value, name, f"a number from {low:g} to {high:g}", low, high)
    return int(abs(math.log2(value)))
