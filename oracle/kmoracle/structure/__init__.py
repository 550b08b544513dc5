"""Exact facts: Jordan structure, reachability, Rosenbrock's condition and stability.

Nothing here rounds. It may import `problem` and `arithmetic`.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["jordan", "reachability", "rosenbrock", "unmoved"])
