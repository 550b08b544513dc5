"""Proposals, and closing in on a bound with them. A bug here can only cost a decision.

Nothing counts until `bounds` has proven it. It may import `bounds` and the layers below that.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["first_order"])
