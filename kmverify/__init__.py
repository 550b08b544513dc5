"""Pole placement by state feedback, with a proven verdict on any gain.

The gain's name carries its sign: ``F`` means A+BF, and ``K`` means A-BK.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # isort: skip_file
    from kmoracle import Bounds as Bounds, InadmissibleError as InadmissibleError, Region as Region
    from kmoracle import InputError as InputError, Problem as Problem, Report as Report
    from kmoracle import UnreachableError as UnreachableError, Verdict as Verdict, verify as verify
    from kmoracle import assert_placed as assert_placed, certificate as certificate
    from kmoracle import check_certificate as check_certificate
    from kmverify import exact as exact, strategies as strategies
    from kmverify.auditing import audit as audit
    from kmverify.files import load as load, save as save
    from kmverify.lab.explaining import explain as explain
    from kmverify.lab.sweeps import sweep as sweep
    from kmverify.solver.comparison import compare_blocks as compare_blocks
    from kmverify.solver.design import Design as Design
    from kmverify.solver.klein_moore import klein_moore as klein_moore
    from kmverify.solver.placement import IllConditionedWarning as IllConditionedWarning
    from kmverify.solver.placement import place as place
    from kmverify.solver.solving import GainLimitError as GainLimitError
    from kmverify.solver.tradeoff import tradeoff as tradeoff
    from kmverify.subjects.watching.block import watch as watch

__version__ = "0.2.0"

# Each name is imported on first use, so that the command line and the pytest plugin start fast.
_NAMES = {
    "kmoracle": "Bounds InadmissibleError InputError Problem Region Report UnreachableError "
    "Verdict assert_placed certificate check_certificate verify",
    "kmverify.solver.comparison": "compare_blocks",
    "kmverify.solver.design": "Design",
    "kmverify.solver.solving": "GainLimitError",
    "kmverify.solver.placement": "IllConditionedWarning place",
    "kmverify.auditing": "audit",
    "kmverify.lab.explaining": "explain",
    "kmverify.lab.sweeps": "sweep",
    "kmverify.solver.klein_moore": "klein_moore",
    "kmverify.files": "load save",
    "kmverify.solver.tradeoff": "tradeoff",
    "kmverify.subjects.watching.block": "watch",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("exact", "strategies"):
            return import_module(f"kmverify.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'kmverify' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
