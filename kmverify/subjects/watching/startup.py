"""What each Python process under ``kmverify run`` does before the user's code starts.

Its Python may lack kmverify, so this needs the standard library alone.
"""

from __future__ import annotations

import functools
import json
import os
import sys
from types import SimpleNamespace
from typing import Any

from . import patching
from .recorder import Recorder

RECORD_VARIABLE = "KMVERIFY_CALLS"  # the file to append to; the .m wrappers read it too
WATCH_VARIABLE = "KMVERIFY_WATCH"  # JSON: a list of [module, function, name in reports, convention]
_WINDOWED = ("gtk", "macosx", "qt", "tk", "webagg", "wx")


def start() -> None:
    recorder = Recorder(functools.partial(_append, os.environ[RECORD_VARIABLE]))
    targets = json.loads(os.environ.get(WATCH_VARIABLE, "[]"))
    in_script = [target[1:] for target in targets if target[0] == "__main__"]
    for target in targets:
        recorder.watch_in(*target)

    def watch_script(variables: dict[str, Any]) -> None:
        script = SimpleNamespace(**variables)
        for path, routine, convention in in_script:
            recorder.watch_attribute(path, routine, convention, script)

    if in_script:
        patching.after_definition({path.split(".")[0] for path, *_ in in_script}, watch_script)
    patching.AfterImport("matplotlib.pyplot", _without_windows)


def _append(path: str, record: dict[str, Any]) -> None:
    """One unbuffered write, so that processes do not mix their lines and a crash loses none."""
    try:
        with open(path, "ab", buffering=0) as file:
            file.write(json.dumps(record).encode() + b"\n")
    except (OSError, ValueError) as error:
        print(f"kmverify: a call of {record['routine']} was lost: {error}", file=sys.stderr)


def _without_windows(pyplot: Any) -> None:
    """Draw off screen, even if the program asks for a window, and never wait for a click."""
    switch = pyplot.switch_backend

    @functools.wraps(switch)
    def switch_backend(newbackend: Any) -> None:
        windowed = not isinstance(newbackend, str) or newbackend.lower().startswith(_WINDOWED)
        switch("agg" if windowed else newbackend)

    pyplot.switch_backend = switch_backend
    bases = sys.modules["matplotlib.backend_bases"]
    bases.FigureManagerBase.show = lambda self: None
    bases.FigureCanvasBase.start_event_loop = lambda self, timeout=0: None
