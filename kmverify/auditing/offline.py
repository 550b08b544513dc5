"""Audits through files, for a tool that cannot be called from here."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from kmoracle import InputError
from kmverify.auditing.case_record import Record, describe
from kmverify.cases.seeded import Case
from kmverify.files.atomic import write_text
from kmverify.subjects import contract, protocol, trial
from kmverify.subjects.loading import ASSETS

DRIVER = "kmverify_driver.m"


def export(path: str, cases: Iterable[Case], seed: int, limits: tuple[str, ...]) -> int:
    """Write the cases that are within the limits, and the driver beside them. Returns how many."""
    within, lines, examples = contract.Contract("", "", "", limits), [], 0
    for case in cases:
        problem, examples = within.received(case.problem), examples + 1
        if not within.excludes(problem):
            lines.append({"id": case.index, **protocol.request(problem), "source": case.source})
    heading = {"kmverify": protocol.VERSION, "seed": seed, "examples": examples}
    heading |= {"count": len(lines), "limits": limits}  # type: ignore[dict-item]
    write_text(path, "".join(json.dumps(line) + "\n" for line in (heading, *lines)))
    driver = Path(path).with_name(DRIVER)
    if not driver.exists():  # it may have been adapted
        write_text(driver, (ASSETS / DRIVER).read_text())
    return len(lines)


def is_answers(subject: Any) -> bool:
    if not isinstance(subject, str | os.PathLike):
        return False
    text = os.fspath(subject)
    return not text.startswith("exec:") and text.endswith((".jsonl", ".json"))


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
        numbers: list[Any] = [heading.get(key) for key in ("seed", "examples", "count")]
        if not all(type(number) is int for number in numbers):
            raise InputError(f"{path}: its first line lacks the seed, examples and count of cases")
        self.seed, self.examples, self.count = numbers

    def _lines(self) -> Iterator[tuple[int, dict[str, Any]]]:
        try:
            with open(self._path, encoding="utf-8-sig", errors="replace") as file:
                for number, line in enumerate(file, 1):
                    if message := protocol.read_line(line):
                        yield number, message
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None

    def records(self, tol: float | None) -> Iterator[Record]:
        seen = set()
        for number, message in self._lines():
            if "kmverify" in message:
                continue
            request = message.get("request")
            try:
                problem = protocol.as_received(protocol.read_request(request), True)
                assert isinstance(request, dict)
                if type(request.get("id")) is not int or request["id"] in seen:
                    raise InputError("each request needs an id of its own")
            except InputError as error:
                raise InputError(f"{self._path}, line {number}: {error}") from None
            seen.add(request["id"])
            source = protocol.printable(str(request.get("source", "answers")))
            case = Case(request["id"], source, problem.replace(tol=tol))
            if limit := self.contract.excludes(problem):
                yield describe(case, trial.Trial(case.problem, None, limit))
            else:
                answer = protocol.read_answer(message)
                yield describe(case, trial.judge(case.problem, answer, self.contract.convention))
