"""A conversation with a subject's process, which is started again whenever it dies or hangs."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from enum import Enum, auto
from typing import IO, Any

import psutil

from kmoracle import InputError, Problem
from kmverify.subjects import contract, protocol, reaper
from kmverify.subjects.loading import Subject
from kmverify.subjects.protocol import Answer

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START_SECONDS = 60.0
_LONGEST_LINE = 2**24
_SECONDS_TO_DIE = 5.0  # once its descendants have been killed
_FLUSH = (
    "Nothing came on its standard output. It must flush each line, as with fflush(stdout), since "
    "a pipe holds back lines that a terminal would show"
)


class _Awaited(Enum):
    """What a subject should send next, unless that is the answer with some id."""

    GREETING = auto()
    NOTHING = auto()


class _Process:
    """One life of a subject. Threads serve its pipes, so that no full pipe can block the audit."""

    def __init__(self, subject: Subject) -> None:
        self._reaper = subprocess.Popen(
            [sys.executable, "-P", reaper.__file__, str(os.getpid()), *subject.program()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=subject.folder if os.path.isdir(subject.folder) else None,
            env={**ONE_THREAD, **os.environ},
            **reaper.apart(),  # Ctrl-C is for the audit, and must not look like a crash
        )
        self._outbox: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._awaited: _Awaited | int = _Awaited.GREETING
        self._is_program = not subject.setup  # a Python function's server is ours, and flushes
        self._has_printed = False  # on standard output, since the last request
        self.output: deque[str] = deque(maxlen=4)
        self._threads = [
            threading.Thread(target=self._write, args=(self._reaper.stdin,), daemon=True),
            threading.Thread(target=self._read, args=(self._reaper.stdout, True), daemon=True),
            threading.Thread(target=self._read, args=(self._reaper.stderr, False), daemon=True),
        ]
        for thread in self._threads:
            thread.start()
        if subject.setup:
            self._outbox.put(subject.setup)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (line := self._outbox.get()) is not None:
                pipe.write(line.encode() + b"\n")
                pipe.flush()

    def _read(self, pipe: IO[bytes], answers: bool) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE):
                message = self._as_awaited(line) if answers else None
                if message is not None:
                    self._awaited = _Awaited.NOTHING
                    self._inbox.put(message)
                elif text := line[:200].decode(errors="replace").strip():
                    self.output.append(text)
                    self._has_printed |= answers
        if answers:
            self._inbox.put(None)

    def _as_awaited(self, line: bytes) -> dict[str, Any] | None:
        """The awaited message, if this line is it or is a garbled attempt at it."""
        awaited = self._awaited
        if awaited is _Awaited.NOTHING:
            return None
        number = awaited if isinstance(awaited, int) else None
        message = protocol.read_line(line)
        if message is None:
            return protocol.read_garbled(line, number)
        if number is None:
            return message if "kmverify" in message else None
        return message if message.get("id") == number else None

    def send(self, request: dict[str, Any]) -> None:
        self.output.clear()
        self._has_printed = False
        self._awaited = request["id"]
        self._outbox.put(json.dumps(request))

    def receive(self, seconds: float) -> dict[str, Any] | None:
        """The awaited message, or None if the process has ended. Raises queue.Empty in time."""
        return self._inbox.get(timeout=min(seconds, threading.TIMEOUT_MAX))

    def stop(self, patience: float = 0.0) -> str:
        """End the process and all that it started, and say how it ended."""
        self._outbox.put(None)
        for seconds in (patience, _SECONDS_TO_DIE):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._reaper.wait(seconds)
                break
            with contextlib.suppress(psutil.Error):
                reaper.kill_descendants(psutil.Process(self._reaper.pid))
        self._reaper.kill()
        code = self._reaper.wait()
        for thread in self._threads:
            thread.join(1.0)
        with contextlib.suppress(ValueError):  # the reaper reports a signal as a shell does
            return f"was ended by {signal.Signals(code - 128).name}"
        return f"exited with code {code}"

    def last_words(self) -> str:
        said = protocol.printable(" | ".join(self.output.copy()))
        return f". Its last output: {said}" if said else ""

    def silence(self) -> str:
        """What to add to the news that no message came in time."""
        if self._is_program and not self._has_printed:
            return f". {_FLUSH}{self.last_words()}"
        return self.last_words()


class Session:
    """Starting one raises InputError if the subject cannot be loaded or lacks a convention."""

    def __init__(self, subject: Subject, timeout: float) -> None:
        self._subject = subject
        self._timeout = timeout
        self._asked = 0
        self._process: _Process | None = None
        try:
            greeting = self._start()
            self.contract = contract.agree(
                subject.name, greeting, subject.convention, subject.limits
            )
        except BaseException:
            self.close(0.0)
            raise

    def _start(self) -> dict[str, Any]:
        name = self._subject.name
        seconds = max(_START_SECONDS, self._timeout)
        process = _Process(self._subject)
        self._process = process
        try:
            greeting = process.receive(seconds)
        except queue.Empty:
            self.close(0.0)
            raise InputError(
                f'{name} sent no {{"kmverify": 1}} in {seconds:g} s{process.silence()}'
            ) from None
        if greeting is None:
            raise InputError(f"{name} {self.close()} before its greeting{process.last_words()}")
        protocol.check_greeting(name, greeting)
        return greeting

    def ask(self, problem: Problem) -> Answer:
        return self.ask_request(protocol.request(problem))

    def ask_request(self, request: dict[str, Any]) -> Answer:
        """Put one request. Whatever the subject does, an answer comes back."""
        if self._process is None:
            try:
                self._start()
            except InputError as error:
                self.close(0.0)
                return Answer("died", message=f"it did not start again: {error}")
        process = self._process
        assert process
        self._asked += 1
        heading = {"id": self._asked, "convention": self.contract.convention}
        started = time.perf_counter()
        process.send({**heading, **request})
        try:
            message = process.receive(self._timeout)
        except queue.Empty:
            self.close(0.0)
            text = f"no answer in {self._timeout:g} s{process.silence()}"
            return Answer("timeout", message=text, seconds=self._timeout)
        except BaseException:
            self.close(0.0)
            raise
        seconds = time.perf_counter() - started
        if message is None:
            text = f"its process {self.close()}{process.last_words()}"
            return Answer("died", message=text, seconds=seconds)
        return protocol.read_answer(message, seconds)

    def close(self, patience: float = 1.0) -> str:
        process = self._process
        self._process = None
        return process.stop(patience) if process else ""
