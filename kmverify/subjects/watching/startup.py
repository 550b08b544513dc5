"""What each Python process under ``kmverify run`` does before the user's code starts.

Its Python may lack kmverify, so this needs the standard library alone.
"""

from __future__ import annotations

import functools
import json
import os
import sys
import threading
import time
from types import SimpleNamespace
from typing import Any

from . import ending, patching
from .recorder import Recorder

WATCH_VARIABLE = "KMVERIFY_WATCH"  # JSON: a list of [module, function, name in reports, convention]
_WINDOWED = ("gtk", "macosx", "qt", "tk", "webagg", "wx")


def start() -> None:
    folder = os.environ[ending.FOLDER_VARIABLE]
    ending.save_at_exit()
    recorder = Recorder(functools.partial(_append, folder))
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


def _append(folder: str, record: dict[str, Any]) -> None:
    """Write a record at once, so that a crash loses none.

    Each thread of each process has a file of its own, since on Windows two appends to one file can
    overwrite each other. The clock puts the files' records back in order.
    """
    path = os.path.join(folder, f"calls-{os.getpid()}-{threading.get_ident()}.jsonl")
    try:
        with open(path, "ab") as file:
            file.write(json.dumps({**record, "at": time.time()}).encode() + b"\n")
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
