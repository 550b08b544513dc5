"""Exact scalars, their notation, rational and ball arithmetic, and the budget.

It knows nothing of pole placement, and imports nothing else of the project.
"""

import lazy_loader

__getattr__, *_ = lazy_loader.attach(
    __name__, ["balls", "costs", "matching", "notation", "rational"]
)
