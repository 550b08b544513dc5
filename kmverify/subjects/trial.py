"""One request put to a subject, and the oracle's verdict on what came back."""

from dataclasses import dataclass
from enum import StrEnum

from kmoracle import InputError, Problem, Report, verify
from kmverify.subjects import protocol
from kmverify.subjects.contract import GAIN_NAMES
from kmverify.subjects.session import Session


class Outcome(StrEnum):
    """The four verdicts, and the three ways of giving no gain. Compares equal to its text."""

    PASS = "pass"
    FAIL = "fail"
    ILL_CONDITIONED = "ill-conditioned"
    UNDECIDED = "undecided"
    REFUSED = "refused"
    CRASHED = "crashed"
    TIMEOUT = "timeout"


FAULTS = (Outcome.FAIL, Outcome.CRASHED, Outcome.TIMEOUT)
_WITHOUT_GAIN = {"refused": Outcome.REFUSED, "timeout": Outcome.TIMEOUT}


@dataclass(frozen=True)
class Trial:
    """``problem`` is the request as the subject received it, with its gain if it gave one.

    ``outcome`` is None if the request is beyond a declared limit, and so was not put.
    ``message`` is the deciding reason, the subject's own words, or that limit.
    """

    problem: Problem
    outcome: Outcome | None
    message: str
    report: Report | None = None
    answer: protocol.Answer = protocol.Answer("none")  # noqa: RUF009

    @property
    def warning(self) -> str | None:
        return self.answer.warning


def attempt(session: Session, problem: Problem) -> Trial:
    contract = session.contract
    problem = contract.received(problem)
    if limit := contract.excludes(problem):
        return Trial(problem, None, limit)
    return judge(problem, session.ask(problem), contract.convention)


def judge(problem: Problem, answer: protocol.Answer, convention: str) -> Trial:
    if answer.status != "gain":
        outcome = _WITHOUT_GAIN.get(answer.status, Outcome.CRASHED)
        return Trial(problem, outcome, answer.message, answer=answer)
    try:
        problem = problem.replace(**{GAIN_NAMES[convention]: answer.gain})
    except InputError as error:
        text = protocol.printable(str(error))
        return judge(problem, protocol.Answer("malformed", None, text, answer.warning), convention)
    try:
        report = verify(problem)
    except Exception as error:  # or the audit could never be resumed past this case
        text = f"internal error in kmverify, please report it: {error!r}"
        return Trial(problem, Outcome.UNDECIDED, protocol.printable(text), answer=answer)
    return Trial(problem, Outcome(report.verdict.value), _deciding_reason(report), report, answer)


def _deciding_reason(report: Report) -> str:
    """The first reason, and the entrywise error if that is what convicts a miss."""
    reasons = zip(report.codes, report.reasons, strict=True)
    return ": ".join(text for code, text in reasons if code in (report.codes[0], "entrywise"))
