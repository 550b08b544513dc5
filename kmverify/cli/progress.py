"""A sign of life on a terminal, for anything that takes over two seconds.

A call into FLINT holds Python's lock, so the clock runs in a process of its own.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_CLOCK = """
import signal, sys, threading, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
done = threading.Event()

def wait_for_the_command():
    sys.stdin.read()  # which returns when the command closes the pipe
    done.set()

threading.Thread(target=wait_for_the_command).start()
start = time.monotonic()
line = ""
while not done.wait(1 if line else 2):
    line = f"{sys.argv[1]}: {time.monotonic() - start:.0f} s"
    print("\\r" + line, end="", file=sys.stderr, flush=True)
if line:
    print("\\r" + " " * len(line) + "\\r", end="", file=sys.stderr, flush=True)
"""


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show the seconds spent on standard error, and clear the line at the end."""
    if not sys.stderr.isatty():
        yield
        return
    with subprocess.Popen([sys.executable, "-IS", "-c", _CLOCK, what], stdin=subprocess.PIPE):
        yield
