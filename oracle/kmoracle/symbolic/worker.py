"""Running symbolic work in another process, so that its time limit holds.

Neither sympy nor FLINT can be interrupted, and either may take years on a short formula. So the
work runs in a worker that ends itself when its time is up, even if its caller has died. A worker
that finishes in time is kept for the next call, since importing sympy takes about a second.
"""

import atexit
import faulthandler
import io
import os
import pickle
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from typing import IO, Any

import cloudpickle
import sympy
from sympy.core.function import UndefinedFunction

from kmoracle.arithmetic.errors import InputError

DEFAULT_SECONDS = 60.0
_LONGEST_SECONDS = 1e6  # the watchdog's timer overflows on much longer times
_MEMORY_BYTES = 4 * 2**30  # a formula that needs more would be of no use to anyone
_SHARE_FOR_DETAILS = 0.25  # of the time limit, once there is an answer to fall back on

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from kmoracle.symbolic.worker import serve; serve()"
)


class TooLarge(InputError):
    """The work gave no answer within its time or its memory."""


class _Message(Enum):
    READY = "ready"
    ANSWER = "answer"
    ERROR = "error"
    DONE = "done"


def run(task: Callable[..., Iterator[Any]], *arguments: Any, seconds: float) -> Any:
    """The last answer that the task yields in time. Each is a fuller one than the one before."""
    try:
        request = _dumps((task, arguments))
    except pickle.PicklingError as error:
        if not isinstance(error.__cause__, RecursionError):
            raise
        raise TooLarge("a formula is nested too deeply; put a symbol in place of a part") from None
    worker = _take_worker()
    started = time.monotonic()
    try:
        messages = worker.ask(request, min(float(seconds), _LONGEST_SECONDS))
    except BaseException:
        worker.close()
        raise
    if _Message.DONE in messages:
        _idle.append(worker)
    else:
        worker.close()

    if _Message.ERROR in messages:
        raise pickle.loads(messages[_Message.ERROR])
    if _Message.ANSWER in messages:
        return pickle.loads(messages[_Message.ANSWER])
    if time.monotonic() - started >= seconds:
        raise TooLarge(
            f"the algebra did not finish within the time limit of {float(seconds):g} s; put "
            "numbers in place of some symbols, or raise time_limit"
        )
    raise TooLarge("the formulas outgrew the memory; put numbers in place of some symbols")


class _Worker:
    """The caller's end of one worker process."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert self.process.stdin is not None and self.process.stdout is not None
        self._requests = self.process.stdin
        self._replies = self.process.stdout
        try:
            _send(self._requests, sys.path)
            pickle.load(self._replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise RuntimeError(f"{sys.executable} did not start for the symbolic work") from None

    def ask(self, request: bytes, seconds: float) -> dict[_Message, bytes]:
        """The last message of each kind, up to the end of the task or of the worker."""
        messages: dict[_Message, bytes] = {}
        with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
            _send(self._requests, (request, seconds))
            while _Message.DONE not in messages:
                kind, content = pickle.load(self._replies)
                messages[kind] = content
        return messages

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._replies.close()
        with suppress(OSError):
            self._requests.close()


_idle: list[_Worker] = []


def _take_worker() -> _Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker()
        if worker.owner != os.getpid():  # inherited through a fork, and still the parent's
            continue
        if worker.process.poll() is None:
            return worker
        worker.close()


@atexit.register
def _close_workers() -> None:
    for worker in _idle:
        if worker.owner == os.getpid():
            worker.close()


def serve() -> None:
    """The worker's side: answer requests until the caller closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller decides what an interrupt means
    sys.set_int_max_str_digits(0)
    replies = sys.stdout.buffer
    sys.stdout = sys.stderr
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # not every system has this limit
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    _send(replies, (_Message.READY, b""))
    with suppress(EOFError):
        while True:
            request, seconds = pickle.load(sys.stdin.buffer)
            _answer(request, seconds, replies)


def _answer(request: bytes, seconds: float, replies: IO[bytes]) -> None:
    deadline = time.monotonic() + seconds
    _end_process_at(deadline)
    try:
        task, arguments = pickle.loads(request)
        for answer in task(*arguments):
            _send(replies, (_Message.ANSWER, _dumps(answer)))
            deadline = min(deadline, time.monotonic() + _SHARE_FOR_DETAILS * seconds)
            _end_process_at(deadline)
    except (MemoryError, RecursionError):
        sys.exit(1)
    except InputError as error:
        _send(replies, (_Message.ERROR, _dumps(error)))
    except Exception:
        failure = RuntimeError(f"the symbolic work failed:\n{traceback.format_exc()}")
        _send(replies, (_Message.ERROR, _dumps(failure)))
    faulthandler.cancel_dump_traceback_later()
    _send(replies, (_Message.DONE, b""))


def _end_process_at(deadline: float) -> None:
    """faulthandler's watchdog is a thread in C, so it fires even in the middle of a FLINT call."""
    seconds = max(deadline - time.monotonic(), 1e-3)
    faulthandler.dump_traceback_later(seconds, exit=True)


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _unevaluated(operation: Any, arguments: tuple[Any, ...]) -> Any:
    return operation(*arguments, evaluate=False)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """sympy would sort and simplify each sum again on loading, outside the time limit."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (sympy.Add, sympy.Mul, sympy.Pow):
            return _unevaluated, (type(value), value.args)
        if isinstance(value, UndefinedFunction):  # sympy has its own way to pickle these classes
            return NotImplemented
        return super().reducer_override(value)


def _dumps(value: Any) -> bytes:
    content = io.BytesIO()
    _Pickler(content).dump(value)
    return content.getvalue()
