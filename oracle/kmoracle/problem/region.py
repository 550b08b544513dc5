"""Regions of the complex plane, and the choice of the modes that a partial placement keeps."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, TypeAlias

from kmoracle.arithmetic import conversion
from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, to_json
from kmoracle.arithmetic.scalars import Scalar, conjugate, is_finite, quote
from kmoracle.problem.time_domain import CONTINUOUS, DISCRETE


@dataclass(frozen=True, kw_only=True, repr=False)
class Region:
    """The points that meet every limit given. With none, the stable ones. Its boundary is outside.

    Parameters
    ----------
    decay : number, optional
        Re λ < -decay. In discrete time |λ| < exp(-decay·dt), where dt is 1 unless a system has one.
    damping : number, optional
        A damping ratio above this, from 0 to below 1. In discrete time it is that of log λ.
    radius, centre : number, optional
        |λ - centre| < radius, for a real centre, which is 0 by default.

    Examples
    --------
    >>> Region(decay=0.9, damping=0.7)
    Region(decay=0.9, damping=0.7)
    """

    decay: Any = None
    damping: Any = None
    radius: Any = None
    centre: Any = 0

    def __post_init__(self) -> None:
        if self.decay is None and self.damping is None and self.radius is None:
            object.__setattr__(self, "decay", 0)
        for name, value in {**vars(self), "centre": self.centre or 0}.items():
            try:
                number = None if value is None else conversion.exact(value)
            except InputError as error:
                raise InputError(f"the {name} of a region: {error}") from None
            if conversion.is_irrational(value):  # its boundary could not be decided exactly
                raise InputError(f"the {name} of a region must be rational or a float")
            if number is not None and (number.imag or not is_finite(number)):
                raise InputError(
                    f"the {name} of a region must be real and finite, not {show(number)}"
                )
            object.__setattr__(self, name, number)
        if self.damping is not None and not 0 <= self.damping < 1:
            raise InputError(f"damping must be from 0 to below 1, not {show(self.damping)}")
        if self.centre if self.radius is None else self.radius <= 0:
            raise InputError("a disc needs a radius above 0")

    def __repr__(self) -> str:
        return f"Region({', '.join(f'{k}={v!r}' for k, v in to_json_value(self).items())})"


Keep: TypeAlias = Region | tuple[Scalar, ...]
NAMES = tuple(field.name for field in fields(Region))


def read(value: Any) -> Region:
    """A Region, ``"stable"``, its keywords as a mapping, or text such as ``"decay=1,radius=9"``."""
    if isinstance(value, Region):
        return value
    if isinstance(value, str):
        words = [word.partition("=") for word in value.replace(" ", "").split(",")]
        limits = {name: text for name, _, text in words}
        if len(limits) == len(words):
            stable = limits.pop("stable", None) == ""
            value = ({"decay": 0} if stable else {}) | limits
    if not isinstance(value, Mapping) or not set(value) <= set(NAMES):
        raise InputError(
            f"a region is 'stable', or has any of {', '.join(NAMES)}, as in decay=0.9,damping=0.7; "
            f"{quote(value)} is neither"
        )
    return Region(**value)


def is_region(value: Any) -> bool:
    """Whether the value is meant as a region, rightly spelt or not."""
    if isinstance(value, str):
        return any(
            word.partition("=")[0].strip() in (*NAMES, "stable") for word in value.split(",")
        )
    return isinstance(value, Region) or (
        isinstance(value, Mapping) and bool(set(value) & set(NAMES))
    )


def read_keep(value: Any) -> Keep:
    """A region, or a list of modes whose conjugates are implied."""
    if is_region(value) or isinstance(value, Mapping):
        return read(value)
    modes = Counter(Reader().vector(value, "keep (a list of modes, 'stable' or a Region)"))
    if not all(map(is_finite, modes)):
        raise InputError("the modes to keep must be finite")
    return tuple((modes | Counter({conjugate(z): k for z, k in modes.items()})).elements())


def to_json_value(keep: Keep) -> Any:
    if not isinstance(keep, Region):
        return [to_json(z) for z in keep]
    return {k: to_json(v) for k, v in vars(keep).items() if v or (v is not None and k != "centre")}


def time_of(region: Region) -> str:
    """Only a disc within the unit circle that reaches across the axis points to discrete time."""
    alone = region.decay is None and region.damping is None
    inside = alone and -region.radius < region.centre and abs(region.centre) + region.radius <= 1
    return DISCRETE if inside else CONTINUOUS


def per_sample(value: Any, period: Any) -> Any:
    """A region whose decay is a rate in time, for a system with this sample time."""
    if not (is_region(value) and (given := read(value)).decay):
        return value
    return replace(given, decay=Fraction(given.decay) * Fraction(conversion.exact(period).real))
