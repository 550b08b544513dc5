"""The judge: exact and certified verdicts on pole-placing gains.

It never imports `kmverify`, which in turn uses only the names in ``__init__.pyi``. Each is imported
on first use. They are not public: users get theirs from `kmverify`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
