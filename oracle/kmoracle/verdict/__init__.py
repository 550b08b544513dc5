"""The rules, the evidence that they read, and the report and certificate that come of them.

It may import `search`, the layers below that, and `checker`.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["obstacles"])
