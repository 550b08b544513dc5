"""Audits of other implementations. docs/audit.md is the manual."""

import lazy_loader  # so that a worker imports only the modules that its tasks need

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
