"""The further routines that a user asks to have watched."""

import re
from pathlib import PurePath

from kmoracle import InputError, clip
from kmverify.subjects.contract import read_convention


def read_target(text: str) -> tuple[str, str]:
    """The module and the function in ``module:function`` or ``file.py:function``."""
    place, _, function = text.rpartition(":")
    if not place or not re.fullmatch(r"[\w.]+", function):
        raise InputError(f"name a routine to watch as module:function, not {clip(text, 80)!r}")
    return PurePath(place).stem if place.endswith(".py") else place, function


def required_convention(convention: str | None) -> str:
    settled = read_convention(convention)
    if settled is None:
        raise InputError(
            "state the sign convention of the routines to watch: A-BK (as in SciPy and MATLAB) or "
            "A+BF, with --convention (in Python, convention=)"
        )
    return settled
