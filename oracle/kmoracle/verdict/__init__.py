"""The rules, and the evidence that they read. Start at `judge`.

A rule returns a `Ruling`, which names its ground. Putting that into words is left to `reporting`.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["obstacles"])
