"""Audits through files, for a tool that cannot be called from here."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmoracle import InputError, Problem
from kmverify.auditing import plan
from kmverify.auditing.case_record import Record, Result, describe, result_of
from kmverify.cases import renumbering
from kmverify.cases.case import CORE, GIVEN, HARD, Case
from kmverify.files.atomic import write_text
from kmverify.subjects import contract, protocol, trial
from kmverify.subjects.loading import ASSETS

DRIVER = "kmverify_driver.m"


def export(path: str, chosen: plan.Plan, limits: tuple[str, ...]) -> tuple[int, int]:
    """Write the cases that are within the limits, and the driver beside them.

    The renumbered copies that a baseline needs follow, since they cannot be asked for later.
    Returns how many cases and how many copies were written.
    """
    terms = contract.Contract("", "", "", limits)
    requests = []
    copies = []
    for index in chosen.indices:
        case = chosen.order(index).case()
        problem = terms.received(case.problem)
        if terms.excludes(problem):
            continue
        about = {"source": case.source, "level": case.level}
        requests.append({"id": index, **protocol.request(problem), **about})
        if case.level == HARD or (case.level == CORE and renumbering.order_may_matter(problem)):
            copies += [(index, copy) for copy in renumbering.copies(problem)]
    cases = len(requests)
    first_id = max(chosen.indices, default=0) + 1
    for number, (index, copy) in enumerate(copies, first_id):
        requests.append({"id": number, **protocol.request(copy), "copy_of": index})
    heading = {
        "kmverify": protocol.VERSION,
        "seed": chosen.seed,
        "examples": chosen.examples,
        "count": len(requests),
        "limits": limits,
        "levels": chosen.levels,
    }
    write_text(path, "".join(json.dumps(line) + "\n" for line in (heading, *requests)))
    driver = Path(path).with_name(DRIVER)
    if not driver.exists():  # it may have been adapted
        write_text(driver, (ASSETS / DRIVER).read_text())
    return cases, len(copies)


def is_answers(subject: Any) -> bool:
    if not isinstance(subject, str | os.PathLike):
        return False
    text = os.fspath(subject)
    return not text.startswith("exec:") and text.endswith((".jsonl", ".json"))


@dataclass(frozen=True)
class _Answered:
    request: dict[str, Any]
    problem: Problem
    answer: protocol.Answer


@dataclass(frozen=True)
class _Indices:
    """Those in the file. It counts the cases that were asked for, some beyond the limits."""

    answered: frozenset[int]
    examples: int

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self.answered))

    def __len__(self) -> int:
        return self.examples

    def __contains__(self, index: object) -> bool:
        return index in self.answered


class Answers:
    """A file of answers, each of which carries the request that it answers."""

    def __init__(self, path: str, convention: str | None, limits: tuple[str, ...]) -> None:
        self._path = path
        greeting = next((message for _, message in self._lines()), {})
        heading = greeting.get("cases")
        if "kmverify" not in greeting or not isinstance(heading, dict):
            raise InputError(
                f"{path} is not a file of answers. To put a problem file to a subject, use --case"
            )
        protocol.check_greeting(path, greeting)
        limits = (*limits, *contract.read_limits(heading.get("limits")))
        self.contract = contract.agree(path, greeting, convention, limits)
        if not all(type(heading.get(key)) is int for key in ("seed", "examples", "count")):
            raise InputError(f"{path}: its first line lacks the seed, examples and count of cases")
        self._heading = heading
        self._cases: dict[int, _Answered] = {}
        self._copies: defaultdict[int, list[_Answered]] = defaultdict(list)
        answered = self._answered()
        for index, item in answered.items():
            if type(item.request.get("copy_of")) is int:
                self._copies[item.request["copy_of"]].append(item)
            else:
                self._cases[index] = item
        self.unanswered = max(heading["count"] - len(answered), 0)

    def plan(self, tol: float | None) -> plan.Plan:
        seed, examples = self._heading["seed"], self._heading["examples"]
        plan.make(seed, examples, tol, None, None)  # which checks them
        levels = plan.read_levels(self._heading.get("levels"))
        return plan.Plan(seed, tol, _Indices(frozenset(self._cases), examples), levels)

    def records(self, tol: float | None) -> Iterator[Record]:
        for index, item in self._cases.items():
            source = protocol.printable(str(item.request.get("source", "answers")))
            level = item.request.get("level")
            if level not in (CORE, GIVEN):
                level = HARD
            yield describe(Case(index, source, item.problem, level), self._trial(item, tol))

    def copies(self, index: int, tol: float | None) -> list[Result]:
        return [result_of(self._trial(item, tol)) for item in self._copies[index]]

    def _trial(self, item: _Answered, tol: float | None) -> trial.Trial:
        problem = item.problem.replace(tol=tol)
        if limit := self.contract.excludes(problem):
            return trial.Trial(problem, None, limit)
        return trial.judge(problem, item.answer, self.contract.convention)

    def _lines(self) -> Iterator[tuple[int, dict[str, Any]]]:
        try:
            with open(self._path, encoding="utf-8-sig", errors="replace") as file:
                for number, line in enumerate(file, 1):
                    if message := protocol.read_line(line):
                        yield number, message
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None

    def _answered(self) -> dict[int, _Answered]:
        found: dict[int, _Answered] = {}
        for number, message in self._lines():
            if "kmverify" in message:
                continue
            request: Any = message.get("request")
            try:
                problem = protocol.as_received(protocol.read_request(request), True)
                if type(request.get("id")) is not int or request["id"] in found:
                    raise InputError("each request needs an id of its own")
            except InputError as error:
                raise InputError(f"{self._path}, line {number}: {error}") from None
            found[request["id"]] = _Answered(request, problem, protocol.read_answer(message))
        return found
