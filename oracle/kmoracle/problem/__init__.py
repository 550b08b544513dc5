"""The request, validated and held exactly, and its JSON form.

It may import `arithmetic`.
"""

import lazy_loader

__getattr__ = lazy_loader.attach(__name__, ["problem_json"])[0]  # for the face
