"""Variables that share the name of an optional part, and are something else.

A vector of instants is called time, and a spring constant is called K. A part whose name is in
such use has a test in `_FORMS` if its value alone tells, or in `_RULES` if it takes the plant's
size. A variable that the user names is put to neither.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from kmoracle import problem_json, time_domain
from kmverify.files.variables import PERIOD, Unusable

GAINS = ("F", "K", "L")


def unrelated(data: Mapping[str, Any], roles: Iterable[str]) -> dict[str, str]:
    """Those of the roles whose value cannot be that part, each with the reason."""
    reasons = {role: _RULES[role](role, data) for role in roles if role in data and role in _RULES}
    return {role: reason for role, reason in reasons.items() if reason is not None}


def has_form(name: str, value: Any) -> bool:
    """Whether a value could be the part of this name. If not, it is descriptive in any format."""
    return name not in _FORMS or _FORMS[name](value)


def clashes(name: str) -> bool:
    """Whether it is an error for a name to stand both alone and in the struct that holds A."""
    return name not in (*_FORMS, *problem_json.EXTRAS, "D", PERIOD)


def shape(value: Any) -> tuple[int, int] | None:
    """The rows and columns of a value, or None if only running a script would tell."""
    if value is None or isinstance(value, Unusable):
        return None
    sizes: tuple[int, ...] = getattr(value, "shape", ())
    if isinstance(value, list | tuple) and value:
        sizes = (len(value), len(value[0])) if isinstance(value[0], list | tuple) else (len(value),)
    *_, rows, columns = [1, 1, *sizes]
    return rows, columns


def _not_a_gain(name: str, data: Mapping[str, Any]) -> str | None:
    value = data[name]
    if isinstance(value, Unusable):
        return None if value.may_fit else f"is no gain: it {value.reason}"
    size, state, partner = shape(value), shape(data.get("A")), shape(data.get("BC"[name == "L"]))
    if size is None or state is None:
        return None
    n = state[0]
    if partner is None or n not in partner:
        return None if n in size else f"is no gain for {n} states: it is {size[0]}×{size[1]}"
    m = partner[0] * partner[1] // n
    wanted = (n, m) if name == "L" else (m, n)
    outputs = shape(data.get("C"))
    fits_outputs = name != "L" and outputs and size[0] * size[1] * n == m * outputs[0] * outputs[1]
    if data.get("output") is True and name != "L":
        return None
    if size == wanted or (size == wanted[::-1] and 1 in size):
        return None
    hint = ", so it may be transposed" if size == wanted[::-1] else ""
    if fits_outputs and not hint:
        hint = ". For output feedback, A-BKC, give --output"
    return f"is no gain: it is {size[0]}×{size[1]} and not {wanted[0]}×{wanted[1]}{hint}"


_FORMS: dict[str, Callable[[Any], bool]] = {
    "time": time_domain.is_domain,
}
# For workspaces alone. Each gives the reason why the variable is not the part, if it is not.
_RULES: dict[str, Callable[[str, Mapping[str, Any]], str | None]] = {
    **dict.fromkeys(GAINS, _not_a_gain),
}
