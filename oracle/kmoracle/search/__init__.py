"""Proposals for the bounds: points, vectors and bases. Nothing here proves or compares a bound.

A bad proposal can only give a weak bound, never a false one. It may import `bounds` and the layers
below that, but calls none of their proofs.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(__name__, ["first_order"])
