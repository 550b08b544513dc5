"""Which cases an audit tries: those of a seed, those of a baseline, or the user's own."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kmoracle import InputError, Problem, as_state_feedback, check_whole, clip
from kmverify import files
from kmverify.auditing.baseline import Baseline
from kmverify.cases import seeded
from kmverify.cases.seeded import Case
from kmverify.subjects import protocol

DEFAULT_EXAMPLES = 100
MAX_EXAMPLES = 10**8


@dataclass(frozen=True)
class Order:
    """All that a worker needs to make one case."""

    seed: int
    index: int
    tol: float | None
    given: Case | None

    def case(self) -> Case:
        case = self.given or seeded.make(self.seed, self.index)
        return replace(case, problem=case.problem.replace(tol=self.tol))


@dataclass(frozen=True)
class Plan:
    seed: int
    examples: int
    tol: float | None
    given: dict[int, Case]  # these take the place of the seed's
    files: tuple[Path, ...] = ()  # that those came from
    own: bool = False  # whether they are the user's

    def order(self, index: int) -> Order:
        return Order(self.seed, index, self.tol, self.given.get(index))

    def identity(self) -> dict[str, Any]:
        """Equal for two plans whose cases agree as far as both go."""
        given = repr([(index, case.problem) for index, case in sorted(self.given.items())])
        digest = hashlib.sha256(given.encode()).hexdigest()[:16]
        return {"seed": self.seed, "tol": self.tol, "given": digest if self.given else None}


def make(
    seed: int | None,
    examples: int | None,
    tol: float | None,
    own: Iterable[Problem | str | os.PathLike[str]] | None,
    baseline: Baseline | None,
) -> Plan:
    """What is left open comes from the baseline, if there is one."""
    given: dict[int, Case] = {}
    listed: list[Any] = []
    if baseline:
        seed = baseline.seed if seed is None else seed
        tol = baseline.tol if tol is None else tol
    check_whole(seed := 0 if seed is None else seed, "seed", 0, 2**63)
    if own is not None:
        listed = [own] if isinstance(own, Problem | str | os.PathLike) else list(own)
        given = {index: _own_case(index, item) for index, item in enumerate(listed)}
        if not given:
            raise InputError("the list of cases is empty")
    elif baseline and seed == baseline.seed:
        given = {index: entry.case for index, entry in baseline.entries.items()}
    if examples is None:
        examples = MAX_EXAMPLES if own else baseline.examples if baseline else DEFAULT_EXAMPLES
    check_whole(examples, "examples", 1, MAX_EXAMPLES)
    if tol is not None:
        tol = float(Problem(0, 1, 0, tol=tol).tol)
    paths = tuple(Path(item) for item in listed if not isinstance(item, Problem))
    examples = min(examples, len(given)) if own else examples
    return Plan(int(seed), int(examples), tol, given, paths, bool(own))


def _own_case(index: int, item: Problem | str | os.PathLike[str]) -> Case:
    if isinstance(item, Problem):
        source, problem = str(item.about.get("name", "given")), item
    elif isinstance(item, str | os.PathLike):
        source, problem = os.fspath(item), files.load(item)
    else:
        raise InputError(f"a case is a Problem or the path of one, not {clip(repr(item))}")
    try:
        received = protocol.as_received(problem, True).replace(about=problem.about)
        as_state_feedback(received)  # which checks the count of the kept modes
    except InputError as error:
        raise InputError(f"case {index} ({source}): {error}") from None
    return Case(index, protocol.printable(source), received)
