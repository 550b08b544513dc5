"""Which cases an audit tries: those of a seed, those of a baseline, or the user's own.

The audit's own cases are numbered in one row: the first hundred hard cases, then the core, and then
more hard cases without end. ``examples`` takes the first so many of those that are in ``levels``.
"""

import hashlib
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from kmoracle import InputError, Problem, as_state_feedback, check_whole, clip
from kmverify import files
from kmverify.auditing.baseline import FORMAT, Baseline
from kmverify.auditing.probes import CONTRACT
from kmverify.cases import seeded, vectors
from kmverify.cases.case import CORE, GIVEN, HARD, Case
from kmverify.subjects import protocol
from kmverify.subjects.contract import one_or_several

LEVELS = (CORE, HARD, CONTRACT)
HARD_FIRST = 100  # enough to reach every class
MAX_EXAMPLES = 10**8

OwnCase = Problem | str | os.PathLike[str]


@dataclass(frozen=True)
class Order:
    """All that a worker needs to make one case. ``core`` holds the indices of the core."""

    seed: int
    index: int
    tol: float | None
    core: range
    given: Case | None

    def case(self) -> Case:
        case = self._case()
        if self.tol is not None:
            case = replace(case, problem=case.problem.replace(tol=self.tol))
        return replace(case, index=self.index)

    def _case(self) -> Case:
        if self.given:
            return self.given
        if self.index in self.core:
            return vectors.core_case(self.index - self.core.start)
        if self.index < self.core.start:
            return seeded.make(self.seed, self.index)
        return seeded.make(self.seed, self.index - len(self.core))


@dataclass(frozen=True)
class Indices:
    """The indices of the cases to try, as runs, since there may be millions."""

    runs: tuple[range, ...]

    def __iter__(self) -> Iterator[int]:
        return chain(*self.runs)

    def __len__(self) -> int:
        return sum(map(len, self.runs))

    def __contains__(self, index: object) -> bool:
        return any(index in run for run in self.runs)

    def first(self, count: int) -> "Indices":
        runs = []
        for run in self.runs:
            runs.append(run[:count])
            count -= len(runs[-1])
        return Indices(tuple(runs))


@dataclass(frozen=True)
class Plan:
    seed: int
    tol: float | None
    indices: Collection[int]
    levels: tuple[str, ...] | None = None  # if the user chose some
    probes: bool = False  # whether the contract is probed
    core: range = range(0)
    given: dict[int, Case] = field(default_factory=dict)  # these take the place of the audit's
    files: tuple[Path, ...] = ()  # that those came from
    own: bool = False  # whether they are the user's

    @property
    def examples(self) -> int:
        return len(self.indices)

    def order(self, index: int) -> Order:
        return Order(self.seed, index, self.tol, self.core, self.given.get(index))

    def identity(self) -> dict[str, Any]:
        """Equal for two plans whose cases agree as far as both go."""
        digest = None
        if self.given:
            given = repr([(index, case.problem) for index, case in sorted(self.given.items())])
            digest = hashlib.sha256(given.encode()).hexdigest()[:16]
        core = [self.core.start, self.core.stop]
        return {"seed": self.seed, "tol": self.tol, "given": digest, "core": core}


def make(
    seed: int | None,
    examples: int | None,
    tol: float | None,
    own: Iterable[OwnCase] | None,
    baseline: Baseline | None,
    levels: Any = None,
    updating: bool = False,
) -> Plan:
    """What is left open comes from the baseline, if there is one."""
    if seed is None:
        seed = baseline.seed if baseline else 0
    if tol is None and baseline:
        tol = baseline.tol
    check_whole(seed, "seed", 0, 2**63)
    if examples is not None:
        check_whole(examples, "examples", 1, MAX_EXAMPLES)
        examples = int(examples)
    if tol is not None:
        tol = float(Problem(0, 1, 0, tol=tol).tol)
    if own is None:
        return _of_the_audit(int(seed), examples, tol, baseline, read_levels(levels), updating)
    if levels is not None:
        raise InputError("a level chooses among the audit's cases, so it does not go with your own")
    return _of_the_user(int(seed), examples, tol, own)


def read_levels(values: Any) -> tuple[str, ...] | None:
    if values is None:
        return None
    levels = one_or_several(values)
    for level in levels or [None]:
        if level not in LEVELS:
            raise InputError(f"{clip(repr(level))} is not a level; there are: {', '.join(LEVELS)}")
    return tuple(level for level in LEVELS if level in levels)


def _of_the_audit(
    seed: int,
    examples: int | None,
    tol: float | None,
    baseline: Baseline | None,
    levels: tuple[str, ...] | None,
    updating: bool,
) -> Plan:
    given = {}
    if baseline and seed == baseline.seed:
        given = {index: entry.case for index, entry in baseline.entries.items()}
    if baseline and levels is None:
        examples, levels = _as_in_the_baseline(baseline, examples, updating)
    core = _core_indices(given.values())
    indices = _indices(core, levels or LEVELS, examples)
    # An audit that is cut short does not get as far as the contract, unless that is asked for.
    probes = core[-1] in indices if levels is None else CONTRACT in levels
    return Plan(seed, tol, indices, levels, probes, core, given)


def _as_in_the_baseline(
    baseline: Baseline, examples: int | None, updating: bool
) -> tuple[int | None, tuple[str, ...] | None]:
    """The examples and the levels. An older baseline gains the core when it is updated."""
    levels = read_levels(baseline.levels)
    if baseline.version < FORMAT:
        if not updating:
            levels = (HARD,)
        elif examples is None and baseline.examples >= HARD_FIRST:
            return baseline.examples + vectors.core_size(), None
    if examples is None:
        examples = baseline.examples
    check_whole(examples, "examples", 0, MAX_EXAMPLES)
    return examples, levels


def _core_indices(stored: Collection[Case]) -> range:
    """Where a baseline has the core, or else after all its hard cases."""
    numbers = {vector["id"]: k for k, vector in enumerate(vectors.of_level(CORE))}
    starts = (case.index - numbers[case.source] for case in stored if case.source in numbers)
    after_hard = max([HARD_FIRST, *(case.index + 1 for case in stored)])
    start = next(starts, after_hard)
    return range(start, start + len(numbers))


def _indices(core: range, levels: tuple[str, ...], examples: int | None) -> Indices:
    runs = [(HARD, range(core.start)), (CORE, core)]
    if examples is not None:
        runs.append((HARD, range(core.stop, core.stop + examples)))
    indices = Indices(tuple(run for level, run in runs if level in levels))
    return indices if examples is None else indices.first(examples)


def _of_the_user(seed: int, examples: int | None, tol: float | None, own: Any) -> Plan:
    listed = [own] if isinstance(own, Problem | str | os.PathLike) else list(own)
    if not listed:
        raise InputError("the list of cases is empty")
    given = {index: _own_case(index, item) for index, item in enumerate(listed)}
    paths = tuple(Path(item) for item in listed if not isinstance(item, Problem))
    return Plan(seed, tol, range(len(given))[:examples], given=given, files=paths, own=True)


def _own_case(index: int, item: OwnCase) -> Case:
    if isinstance(item, Problem):
        source = str(item.about.get("name", "given"))
        problem = item
    elif isinstance(item, str | os.PathLike):
        source = os.fspath(item)
        problem = files.load(item)
    else:
        raise InputError(f"a case is a Problem or the path of one, not {clip(repr(item))}")
    try:
        received = protocol.as_received(problem, True).replace(about=problem.about)
        as_state_feedback(received)  # which checks the count of the kept modes
    except InputError as error:
        raise InputError(f"case {index} ({source}): {error}") from None
    return Case(index, protocol.printable(source), received, _level_of(problem))


def _level_of(problem: Problem) -> str:
    """A reproducer from the core is examined as the core is, so that it shows its weakness."""
    about = problem.about.get("audit")
    if isinstance(about, dict) and about.get("level") == CORE:
        return CORE
    return GIVEN
