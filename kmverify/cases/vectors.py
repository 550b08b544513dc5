"""The published test vectors, which hold the audit's core and its invalid requests.

docs/vectors.md describes the file. A published version never changes: new cases go in a new file,
for which tools/make_vectors.py gives a start.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

from kmoracle import InputError, Problem
from kmverify.cases.case import CORE, Case

VERSIONS = (1,)
INVALID = "invalid"  # the level of a request that a routine should refuse

Vector = dict[str, Any]


def path(version: int = VERSIONS[-1]) -> Path:
    if version not in VERSIONS:
        known = ", ".join(map(str, VERSIONS))
        raise InputError(f"there is no version {version} of the vectors; this release has {known}")
    return Path(__file__).with_name("assets") / f"vectors-{version}.json"


@cache
def _all() -> list[Vector]:
    return json.loads(path().read_text("utf-8"))["cases"]


@cache
def of_level(level: str) -> list[Vector]:
    return [vector for vector in _all() if vector["level"] == level]


def problem(vector: Vector) -> Problem:
    poles = [complex(*pair) for pair in vector["poles"]]
    return Problem(vector["A"], vector["B"], poles, time=vector["time"])


def core_case(number: int) -> Case:
    vector = of_level(CORE)[number]
    return Case(number, vector["id"], problem(vector), CORE, tuple(vector["classes"]))


def core_size() -> int:
    return len(of_level(CORE))
