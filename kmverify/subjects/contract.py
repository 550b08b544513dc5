"""What a subject says about itself: its sign convention, and the requests that it does not take."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError, Problem, clip, rational, reachability
from kmverify.subjects.protocol import as_received, printable

GAIN_NAMES = {"A-BK": "K", "A+BF": "F"}


def _rank(problem: Problem) -> int:
    return rational.matrix(problem.B).rank()


_WITHIN: dict[str, Callable[[Problem], bool]] = {
    "one-input": lambda problem: problem.m == 1,
    "independent-inputs": lambda problem: _rank(problem) == problem.m,
    "real-poles": lambda problem: not any(pole.imag for pole in problem.poles),
    "distinct-poles": lambda problem: len(set(problem.poles)) == len(problem.poles),
    "multiplicity-up-to-rank": lambda p: max(Counter(p.poles).values(), default=0) <= _rank(p),
    "reachable": lambda problem: reachability.of(problem).fixed is None,
    "adjacent-conjugates": lambda problem: True,  # `Contract.received` orders the poles
}
_MAX_STATES = re.compile(r"max-states=([0-9]{1,6})")


@dataclass(frozen=True)
class Contract:
    """``source`` is a digest of the subject's code, so that edited code is not resumed.

    ``partial`` says that it takes alpha, and ``keywords`` are those that a Python function gets.
    """

    name: str
    version: str
    convention: str
    limits: tuple[str, ...] = ()
    takes_blocks: bool = False
    source: str = ""
    partial: bool = False
    keywords: tuple[str, ...] = ()

    def received(self, problem: Problem) -> Problem:
        return as_received(problem, self.takes_blocks, "adjacent-conjugates" in self.limits)

    def excludes(self, problem: Problem) -> str | None:
        """The first limit that the problem is beyond."""
        if problem.keep is not None and not self.partial:
            return "no partial placement"
        for limit in self.limits:
            size = _MAX_STATES.fullmatch(limit)
            if not (problem.n <= int(size[1]) if size else _WITHIN[limit](problem)):
                return limit
        return None


def read_convention(value: Any) -> str | None:
    if value is None:
        return None
    text = str(value).replace(" ", "").upper()
    if text not in GAIN_NAMES:
        raise InputError(f"the convention must be A-BK or A+BF, not {clip(repr(value))}")
    return text


def read_limits(values: Any) -> tuple[str, ...]:
    listed = isinstance(values, Iterable) and not isinstance(values, str)
    limits = list(values) if listed else [] if values is None else [values]
    for limit in limits:
        if not (isinstance(limit, str) and (limit in _WITHIN or _MAX_STATES.fullmatch(limit))):
            raise InputError(
                f"{clip(repr(limit))} is not a limit; there are: {', '.join(_WITHIN)}, max-states=N"
            )
    return tuple(sorted(set(limits)))


def agree(
    name: str, greeting: dict[str, Any], convention: str | None, limits: tuple[str, ...]
) -> Contract:
    """Join what the subject declares with what the user says about it."""
    declared = read_convention(greeting.get("convention"))
    if declared and convention and declared != convention:
        raise InputError(f"{name} declares the convention {declared}, not {convention}")
    settled = declared or convention
    if settled is None:
        raise InputError(
            f"state the sign convention of {name}: --convention A-BK (as in SciPy and MATLAB) "
            "or --convention A+BF"
        )
    return Contract(
        printable(str(greeting.get("name") or name)),
        printable(str(greeting.get("version") or "")),
        settled,
        read_limits([*read_limits(greeting.get("limits")), *limits]),
        greeting.get("blocks") is True,
        str(greeting.get("source") or ""),
        greeting.get("partial") is True,
        tuple(map(str, keywords)) if isinstance(keywords := greeting.get("keywords"), list) else (),
    )
