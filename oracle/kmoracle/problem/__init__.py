"""The request, validated and held exactly, and its JSON form.

It may import `arithmetic`.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["problem_json", "time_domain"])
