"""A claim, what was found out about it, and the seeded cases on which claims are tried."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from kmoracle import Problem, problem_json
from kmverify.strategies import problems
from kmverify.strategies.choices import seeded

HELD = "held"
REFUTED = "refuted"


@dataclass(frozen=True)
class Scope:
    """How hard to try: cases per claim, and the largest n at which every structure is tried."""

    examples: int
    max_states: int
    seed: int


@dataclass(frozen=True)
class Finding:
    """No counterexample in ``cases`` cases, or the one that was found, as strict JSON."""

    cases: int
    evidence: str
    counterexample: dict[str, Any] | None = None
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> str:
        return HELD if self.counterexample is None else REFUTED


@dataclass(frozen=True)
class Claim:
    id: str
    place: str  # in the paper; "correction" for a statement of ours
    statement: str
    expected: str
    examine: Callable[[Scope], Finding]


def claim(name: str, place: str, expected: str) -> Callable[[Callable[[Scope], Finding]], Claim]:
    """Make a claim of the function that examines it. Its docstring opens with the statement."""

    def make(examine: Callable[[Scope], Finding]) -> Claim:
        first_paragraph = (examine.__doc__ or "").split("\n\n")[0]
        return Claim(name, place, " ".join(first_paragraph.split()), expected, examine)

    return make


def one_case(refutes: bool, evidence: str, problem: Problem | None, **values: Any) -> Finding:
    """The outcome of a computation that is meant to give a counterexample."""
    if not refutes:
        return Finding(1, f"The intended counterexample is none. {evidence}")
    if problem is None:
        return Finding(1, evidence, values)
    return Finding(1, evidence, describe(problem) | values)


def try_each(
    cases: Iterable[Problem], fault: Callable[[Problem], str | None], evidence: str
) -> Finding:
    """Stop at the first case on which ``fault`` has something to say."""
    count = 0
    for count, problem in enumerate(cases, 1):
        if found := fault(problem):
            return Finding(count, found, describe(problem))
    return Finding(count, evidence)


def describe(problem: Problem) -> dict[str, Any]:
    return {"problem": problem_json.to_dict(problem)}


def planted(scope: Scope, max_states: int = 7, distinct: bool = False) -> Iterator[Problem]:
    """Exact problems, each with a planted gain."""
    most = 1 if distinct else None
    rng = random.Random(scope.seed)
    wanted = problems(min_states=2, max_states=max_states, max_multiplicity=most, with_gain=True)
    return (seeded(wanted, rng) for _ in range(scope.examples))
