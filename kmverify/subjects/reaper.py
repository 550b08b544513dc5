"""Runs a subject's command, and sees that nothing it started outlives it or the audit.

Usage: reaper.py OWNER_PID COMMAND... It is a process of its own because neither a hung subject
nor an audit that was killed outright can tidy up.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from typing import Any

import psutil

_PR_SET_CHILD_SUBREAPER = 36
_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess has this name on Windows alone
_MOST_SWEEPS = 200


def apart() -> dict[str, Any]:
    """The arguments of Popen that keep the terminal's Ctrl-C from a process."""
    if sys.platform == "win32":  # where start_new_session does nothing
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def kill_descendants(process: psutil.Process) -> None:
    """Kill until none is left, since one may start another meanwhile."""
    for _ in range(_MOST_SWEEPS):
        living = False
        with contextlib.suppress(psutil.Error):
            for child in process.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    if child.status() != psutil.STATUS_ZOMBIE:
                        child.kill()
                        living = True
        if not living:
            return
        time.sleep(0.005)


def wait_until_orphaned(owner: int) -> None:
    while _lives(owner):
        time.sleep(0.2)


def _lives(owner: int) -> bool:
    if sys.platform == "win32":  # where an orphan keeps the id of its parent
        return psutil.pid_exists(owner)
    return os.getppid() == owner


def main(owner: int, command: list[str]) -> int:
    if sys.platform == "linux":  # adopt orphans, so that even a daemon stays a descendant
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        subject = subprocess.Popen(command, **apart())
    except OSError as error:
        print(f"cannot run {command[0]}: {error.strerror}", file=sys.stderr)
        return 127

    def watch() -> None:
        wait_until_orphaned(owner)
        subject.kill()

    threading.Thread(target=watch, daemon=True).start()
    code = subject.wait()
    kill_descendants(psutil.Process())
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(subject.pid, signal.SIGKILL)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    return code if code >= 0 else 128 - code  # a signal, as a shell reports it


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
