"""What a subject says about itself: its sign convention, and the requests that it does not take."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError, Problem, clip, rational, reachability
from kmverify.subjects.protocol import as_received, printable

GAIN_NAMES = {"A-BK": "K", "A+BF": "F"}
NOT_PARTIAL = "no partial placement"  # the limit of every subject that does not say otherwise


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
    """The terms on which a subject is audited.

    Attributes
    ----------
    source
        A digest of the subject's code, so that the audit of edited code is not resumed.
    partial, keywords
        Whether it takes alpha, and the keywords that a Python function gets.
    takes_invalid
        Whether its adapter hands an invalid request on to the routine.
    takes_forms
        Whether it can be asked to pass its arrays in other types, as a Python function can.
    """

    name: str
    version: str
    convention: str
    limits: tuple[str, ...] = ()
    takes_blocks: bool = False
    source: str = ""
    partial: bool = False
    keywords: tuple[str, ...] = ()
    takes_invalid: bool = False
    takes_forms: bool = False

    def received(self, problem: Problem) -> Problem:
        return as_received(problem, self.takes_blocks, "adjacent-conjugates" in self.limits)

    def excludes(self, problem: Problem) -> str | None:
        """The first limit that the problem is beyond."""
        if problem.keep is not None and not self.partial:
            return NOT_PARTIAL
        for limit in self.limits:
            if not _is_within(limit, problem):
                return limit
        return None


def _is_within(limit: str, problem: Problem) -> bool:
    if size := _MAX_STATES.fullmatch(limit):
        return problem.n <= int(size[1])
    return _WITHIN[limit](problem)


def one_or_several(values: Any) -> list[Any]:
    """An option that takes a name, or several, as a list."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


def read_convention(value: Any) -> str | None:
    if value is None:
        return None
    text = str(value).replace(" ", "").upper()
    if text not in GAIN_NAMES:
        raise InputError(f"the convention must be A-BK or A+BF, not {clip(repr(value))}")
    return text


def read_limits(values: Any) -> tuple[str, ...]:
    if values is None:
        return ()
    limits = one_or_several(values)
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
    settled = convention if declared is None else declared
    if settled is None:
        raise InputError(
            f"state the sign convention of {name}: --convention A-BK (as in SciPy and MATLAB) "
            "or --convention A+BF"
        )
    keywords = greeting.get("keywords")
    if not isinstance(keywords, list):
        keywords = []
    return Contract(
        name=printable(str(greeting.get("name") or name)),
        version=printable(str(greeting.get("version") or "")),
        convention=settled,
        limits=read_limits([*read_limits(greeting.get("limits")), *limits]),
        takes_blocks=greeting.get("blocks") is True,
        source=str(greeting.get("source") or ""),
        partial=greeting.get("partial") is True,
        keywords=tuple(map(str, keywords)),
        takes_invalid=greeting.get("invalid") is True,
        takes_forms=greeting.get("forms") is True,
    )
