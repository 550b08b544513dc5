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

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def kill_descendants(process: psutil.Process) -> None:
    """Kill until none is left, since one may start another meanwhile."""
    for _ in range(200):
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
    while os.getppid() == owner if os.name == "posix" else psutil.pid_exists(owner):
        time.sleep(0.2)


def main(owner: int, command: list[str]) -> int:
    if sys.platform == "linux":  # adopt orphans, so that even a daemon stays a descendant
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        subject = subprocess.Popen(command, start_new_session=True)
    except OSError as error:
        print(f"cannot run {command[0]}: {error.strerror}", file=sys.stderr)
        return 127

    def watch() -> None:
        wait_until_orphaned(owner)
        subject.kill()

    threading.Thread(target=watch, daemon=True).start()
    code = subject.wait()
    kill_descendants(psutil.Process())
    if os.name == "posix":
        with contextlib.suppress(OSError):
            os.killpg(subject.pid, signal.SIGKILL)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    return code if code >= 0 else 128 - code  # a signal, as a shell reports it


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
