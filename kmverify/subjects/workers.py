"""Running tasks against a subject: in this process, on the local cores, or on a Dask cluster."""

import asyncio
import concurrent.futures
import contextlib
import multiprocessing.resource_tracker
import os
import secrets
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, Self, TypeVar

from kmoracle import InputError, Problem, check_seconds, check_whole
from kmverify.subjects import reaper, session_cache, trial
from kmverify.subjects.contract import Contract
from kmverify.subjects.loading import Subject
from kmverify.subjects.session import ONE_THREAD, Session

Item = TypeVar("Item")
Result = TypeVar("Result")
DEFAULT_TIMEOUT = 10.0
_RESTARTS = 3  # of a local pool that lost a worker
# Sending a task costs a quarter as much as a quick case, which only a long run notices.
_BATCH = 12
_BATCH_AFTER = 200


class Workers:
    """A context manager. The subject always has a process of its own beside each worker.

    Parameters
    ----------
    count : int, optional
        How many local workers; one per core by default. A single one is this process.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead.
    timeout : float
        The seconds that a subject has for one request.
    """

    def __init__(
        self,
        count: int | None = None,
        scheduler: str | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        if count is not None:
            check_whole(count, "workers", 1, 1024)
        check_seconds(timeout, "timeout", "a positive number of seconds", 1e-300)
        if count is not None and scheduler is not None:
            raise InputError("give workers for this machine or a scheduler, not both")
        self._count = _cores() if count is None else int(count)
        self._scheduler = scheduler
        self.timeout = timeout
        self._run = secrets.token_hex(8)
        self._client: Any = None
        self._pool: Any = None
        self._recount = 0.0

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._client = _connect(self._scheduler)
            self._pool = self._client.get_executor(pure=False)
        elif self._count > 1:
            self._pool = _local_pool(self._count)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._client is not None:
            self._pool.shutdown(wait=False)
            with self._client, contextlib.suppress(OSError):
                self._client.run(_release, self._run, on_error="ignore")
        elif self._pool is not None:
            self._pool.shutdown(kill_workers=error is not None)
        else:
            session_cache.release(self._run)

    def contract(self, subject: Subject) -> Contract:
        """Start the subject, and learn what it declares. Raises InputError if it cannot start."""
        return next(self.map(subject, _contract, [None]))[1]

    def trials(
        self, subject: Subject, problems: Iterable[Problem]
    ) -> Iterator[tuple[int, trial.Trial]]:
        """Each problem's position and its trial, as they finish."""
        for (position, _), result in self.map(subject, _attempt, enumerate(problems)):
            yield position, result

    def map(
        self, subject: Subject, task: Callable[[Session, Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        """Each item with ``task(session, item)``, as they finish. Few are in flight at once."""
        ticket = session_cache.Ticket(self._run, subject, self.timeout)
        if self._pool is None:
            yield from ((item, session_cache.perform(ticket, task, item)) for item in items)
            return
        waiting = iter(items)
        restarts = 0
        finished = 0
        flying: dict[concurrent.futures.Future[list[Result]], list[Item]] = {}
        unsent: list[Item] = []
        while True:
            try:
                size = _BATCH if finished >= _BATCH_AFTER else 1
                while len(flying) < self._window():
                    unsent += islice(waiting, max(size - len(unsent), 0))
                    if not (batch := unsent[:size]):
                        break
                    with _interrupts_held():
                        future = self._pool.submit(session_cache.perform_some, ticket, task, batch)
                    flying[future] = batch
                    del unsent[:size]
                if not flying:
                    return
                done, _ = concurrent.futures.wait(flying, return_when="FIRST_COMPLETED")
                for future in done:
                    results = future.result()
                    batch = flying.pop(future)
                    unsent += batch[len(results) :]
                    finished += len(results)
                    yield from zip(batch, results, strict=False)
            except concurrent.futures.BrokenExecutor:
                restarts += 1
                if self._client is not None or restarts > _RESTARTS:
                    raise
                self._pool.shutdown(kill_workers=True)
                self._pool = _local_pool(self._count)
                unsent += chain.from_iterable(flying.values())
                flying.clear()

    def _window(self) -> int:
        """How many tasks keep every worker busy. A cluster may grow or shrink meanwhile."""
        if self._client is not None and time.monotonic() > self._recount:
            self._count = max(2, len(self._client.nthreads()))
            self._recount = time.monotonic() + 5
        return 3 * self._count


def _contract(session: Session, _: None) -> Contract:
    return session.contract


def _attempt(session: Session, item: tuple[int, Problem]) -> trial.Trial:
    return trial.attempt(session, item[1])


async def _release(run: str) -> None:
    """Off the Dask worker's event loop, since it may have to wait for a task."""
    await asyncio.to_thread(session_cache.release, run)


def _cores() -> int:
    import loky

    return loky.cpu_count()


def _local_pool(count: int) -> Any:
    """loky, since the standard pools either fork a threaded process or rerun the user's script."""
    import loky

    if os.name == "posix":  # loky starts it with the first worker, and that lets Ctrl-C through
        multiprocessing.resource_tracker.ensure_running()
    threads = {name: os.environ.get(name, one) for name, one in ONE_THREAD.items()}
    return loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=threads)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started meanwhile inherits this, so Ctrl-C cannot catch it before `_serve`."""
    if sys.platform == "win32":  # which has no signal masks
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(owner: int) -> None:
    def watch() -> None:
        reaper.wait_until_orphaned(owner)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: install kmverify with its extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no workers") from None
    return client
