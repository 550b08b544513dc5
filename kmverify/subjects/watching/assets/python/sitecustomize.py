"""Python imports this as it starts, since ``kmverify run`` puts this folder on PYTHONPATH."""

import contextlib
import importlib
import os
import sys
import types


def _start() -> None:
    here = os.path.dirname(__file__)
    sys.path[:] = [entry for entry in sys.path if entry != here]
    # The installation's own sitecustomize, which this one hides, still has to run.
    this = sys.modules.pop(__name__)
    try:
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(__name__)
    finally:
        sys.modules.setdefault(__name__, this)
        # Under a name of its own, so that the program may have another kmverify, or none.
        package = sys.modules["_kmverify_watching"] = types.ModuleType("_kmverify_watching")
        package.__path__ = [os.path.dirname(os.path.dirname(here))]
        importlib.import_module("_kmverify_watching.startup").start()


_start()
