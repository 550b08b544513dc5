"""Calls that test the routine's contract: invalid requests, and arrays of other types."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from kmoracle import Problem
from kmverify.cases import vectors
from kmverify.cases.case import CORE
from kmverify.subjects import protocol, trial
from kmverify.subjects.contract import Contract
from kmverify.subjects.session import Session
from kmverify.subjects.trial import Outcome

CONTRACT = "contract"  # the level of an audit that these calls make up
_FORMS = {
    "integer": "arrays of integers",
    "float32": "float32 arrays",
    "fortran": "arrays in Fortran order",
    "list": "lists",
}
_WHOLE_NUMBERS = "core-whole-numbers-"  # the vectors whose plants every form holds exactly
_FLOAT32_TOL = 1e-3  # a routine that is given float32 may compute in it


class Response(StrEnum):
    """How a routine met a probe, from best to worst."""

    RIGHT = "right"  # it refused the invalid, or gave a right gain
    ERROR = "error"  # it raised an error that is not due, which at least stops the caller
    WRONG = "wrong"

    def is_worse_than(self, other: "Response") -> bool:
        order = list(Response)
        return order.index(self) > order.index(other)


@dataclass(frozen=True)
class Probe:
    """``problem`` is the one posed or, for an invalid request, a valid one of its size."""

    name: str
    kind: str
    response: Response
    outcome: str
    message: str
    warning: str | None
    problem: Problem


def rank(probe: Probe) -> tuple[int, int, str]:
    """The smallest first."""
    return probe.problem.n, probe.problem.m, probe.name


def wanted(contract: Contract) -> list[vectors.Vector]:
    """The vectors from which this subject's probes are made."""
    found: list[vectors.Vector] = []
    if contract.takes_invalid:
        found += vectors.of_level(vectors.INVALID)
    if contract.takes_forms:
        found += [v for v in vectors.of_level(CORE) if v["id"].startswith(_WHOLE_NUMBERS)]
    return found


def put(session: Session, vector: vectors.Vector) -> list[Probe]:
    if vector["level"] == vectors.INVALID:
        return list(_invalid(session, vector))
    return list(_in_other_forms(session, vector))


def _valid_twin(vector: vectors.Vector) -> Problem:
    """What is wrong with a request must not decide whether it is within a routine's limits."""
    n, m = len(vector["A"]), len(vector["B"][0])
    poles: list[complex] = [-1.0 - k for k in range(n)]
    if any(imaginary for _, imaginary in vector["poles"]):
        poles[:2] = [-1 + 1j, -1 - 1j]
    return Problem(np.eye(n, k=1), np.eye(n)[:, n - m :], poles)


def _invalid(session: Session, vector: vectors.Vector) -> Iterator[Probe]:
    twin = _valid_twin(vector)
    if session.contract.excludes(twin):
        return
    parts = {key: vector[key] for key in ("A", "B", "poles")}
    answer = session.ask_request({"time": vector["time"], "n": twin.n, "m": twin.m, **parts})
    kind = "accepts-invalid"
    # A slip is a ValueError from NumPy about shapes, and here that is the right complaint.
    if answer.status == "refused" or answer.slip:
        response, outcome, deed = Response.RIGHT, Outcome.REFUSED, "it refused"
    elif answer.status in ("gain", "malformed"):
        response, outcome, deed = Response.WRONG, Outcome.FAIL, "it returned with no error"
    else:
        kind = "crashes-on-invalid"
        response = Response.ERROR if answer.status == "error" else Response.WRONG
        outcome, deed = Outcome.CRASHED, answer.message
    message = f"given {vector['note']}: {deed}. The request: {json.dumps(parts)}"
    yield Probe(vector["id"], kind, response, outcome, message, answer.warning, twin)


def _in_other_forms(session: Session, vector: vectors.Vector) -> Iterator[Probe]:
    plain = trial.attempt(session, vectors.problem(vector))
    if plain.outcome != Outcome.PASS:  # the core reports that, and it is no matter of form
        return
    for form, words in _FORMS.items():
        problem = plain.problem.without_gain()
        if form == "float32":
            problem = problem.replace(tol=_FLOAT32_TOL)
        request: dict[str, Any] = {**protocol.request(problem), "form": form}
        other = trial.judge(problem, session.ask_request(request), session.contract.convention)
        response, evidence = _response(plain, other)
        yield Probe(
            f"{vector['id']} as {form}",
            f"{form}-input",
            response,
            str(other.outcome),
            f"it is right for float64 arrays, but given {words}: {evidence}",
            other.warning,
            other.problem,
        )


def _response(plain: trial.Trial, other: trial.Trial) -> tuple[Response, str]:
    if other.answer.status in ("refused", "error"):
        return Response.ERROR, other.message
    if other.outcome != Outcome.PASS:
        return Response.WRONG, other.message
    # A wrapper of Fortran code works in place when it need not convert its arguments.
    if other.answer.mutated and not plain.answer.mutated:
        return Response.WRONG, "it changed the caller's arrays"
    return Response.RIGHT, other.message
