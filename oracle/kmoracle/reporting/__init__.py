"""What is said about a verdict once it is reached. Nothing here can change one.

It may import `verdict` and the layers below that.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["inexact_data", "plain_units", "printed"])
