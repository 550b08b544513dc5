"""Where a task meets its subject: the sessions that one worker process keeps open."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from kmverify.subjects.loading import Subject
from kmverify.subjects.session import Session

Result = TypeVar("Result")
_IDLE_SECONDS = 60.0
_BATCH_SECONDS = 0.1


@dataclass(frozen=True)
class Ticket:
    """Names a session. ``run`` differs between audits, so edited code is always loaded anew."""

    run: str
    subject: Subject
    timeout: float


# FLINT's precision is process-wide, so the threads of a Dask worker have to take turns.
_turn = threading.RLock()
_open: dict[Ticket, Session] = {}
_last_used: dict[Ticket, float] = {}


def perform(ticket: Ticket, task: Callable[[Session, Any], Result], item: Any) -> Result:
    with _turn:
        if ticket not in _open:
            release(ticket.run)
            _open[ticket] = Session(ticket.subject, ticket.timeout)
            threading.Thread(target=_close_when_idle, args=(ticket,), daemon=True).start()
        try:
            return task(_open[ticket], item)
        finally:
            _last_used[ticket] = time.monotonic()


def perform_some(
    ticket: Ticket, task: Callable[[Session, Any], Result], items: list[Any]
) -> list[Result]:
    """As many of the items as take an instant, so that little is ever finished but unwritten."""
    deadline = time.monotonic() + _BATCH_SECONDS
    results = []
    for item in items:
        results.append(perform(ticket, task, item))
        if time.monotonic() > deadline:
            break
    return results


def release(run: str) -> None:
    """End the subjects of one audit."""
    with _turn:
        for ticket in [ticket for ticket in _open if ticket.run == run]:
            _last_used.pop(ticket, None)
            _open.pop(ticket).close()


def _close_when_idle(ticket: Ticket) -> None:
    """A cluster's workers outlive an audit that is killed, and its subjects must not."""
    while ticket in _open:
        time.sleep(_IDLE_SECONDS / 12)
        with _turn:
            if time.monotonic() - _last_used.get(ticket, time.monotonic()) > _IDLE_SECONDS:
                release(ticket.run)
