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
        Re λ < -decay. In discrete time |λ| < exp(-decay·dt), or per sample if there is no ``dt``.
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
        if not self.centre:
            object.__setattr__(self, "centre", 0)
        for name, value in list(vars(self).items()):
            if value is not None:
                object.__setattr__(self, name, _read_limit(name, value))
        if self.damping is not None and not 0 <= self.damping < 1:
            raise InputError(f"damping must be from 0 to below 1, not {show(self.damping)}")
        is_disc = self.radius is not None or self.centre != 0
        if is_disc and (self.radius is None or self.radius <= 0):
            raise InputError("a disc needs a radius above 0")

    def __repr__(self) -> str:
        limits = ", ".join(f"{name}={value!r}" for name, value in to_json_value(self).items())
        return f"Region({limits})"


def _read_limit(name: str, value: Any) -> Scalar:
    try:
        number = conversion.exact(value)
    except InputError as error:
        raise InputError(f"the {name} of a region: {error}") from None
    if conversion.is_irrational(value):  # its boundary could not be decided exactly
        raise InputError(f"the {name} of a region must be rational or a float")
    if number.imag or not is_finite(number):
        raise InputError(f"the {name} of a region must be real and finite, not {show(number)}")
    return number


Keep: TypeAlias = Region | tuple[Scalar, ...]
NAMES = tuple(field.name for field in fields(Region))


def read(value: Any) -> Region:
    """A Region, ``"stable"``, its keywords as a mapping, or text such as ``"decay=1,radius=9"``."""
    if isinstance(value, Region):
        return value
    if isinstance(value, str):
        value = _limits_in(value)
    if not isinstance(value, Mapping) or not set(value) <= set(NAMES):
        raise InputError(
            f"a region is 'stable', or has any of {', '.join(NAMES)}, as in decay=0.9,damping=0.7; "
            f"{quote(value)} is neither"
        )
    return Region(**value)


def _limits_in(text: str) -> dict[str, Any] | str:
    """The limits that the text names, or the text itself if it names one twice."""
    limits: dict[str, Any] = {}
    for word in text.replace(" ", "").split(","):
        name, _, number = word.partition("=")
        if name in limits:
            return text
        limits[name] = number
    if limits.pop("stable", None) == "":
        return {"decay": 0} | limits
    return limits


def is_region(value: Any) -> bool:
    """Whether the value is meant as a region, rightly spelt or not."""
    if isinstance(value, str):
        names = {word.partition("=")[0].strip() for word in value.split(",")}
        return bool(names & {*NAMES, "stable"})
    if isinstance(value, Mapping):
        return bool(set(value) & set(NAMES))
    return isinstance(value, Region)


def read_keep(value: Any) -> Keep:
    """A region, or a list of modes whose conjugates are implied."""
    if is_region(value) or isinstance(value, Mapping):
        return read(value)
    modes = Counter(Reader().vector(value, "keep (a list of modes, 'stable' or a Region)"))
    if not all(map(is_finite, modes)):
        raise InputError("the modes to keep must be finite")
    mirrored = Counter({conjugate(mode): count for mode, count in modes.items()})
    return tuple((modes | mirrored).elements())


def to_json_value(keep: Keep) -> Any:
    if not isinstance(keep, Region):
        return [to_json(mode) for mode in keep]
    limits = {name: to_json(value) for name, value in vars(keep).items() if value is not None}
    if keep.centre == 0:
        del limits["centre"]
    return limits


def needs_time(area: Keep | None) -> bool:
    """Whether it means different points in continuous and in discrete time."""
    return isinstance(area, Region) and (area.decay is not None or area.damping is not None)


def time_of(region: Region) -> str:
    """Only a disc within the unit circle that reaches across the axis points to discrete time."""
    if needs_time(region):
        return CONTINUOUS
    reaches_across = -region.radius < region.centre
    within_circle = abs(region.centre) + region.radius <= 1
    return DISCRETE if reaches_across and within_circle else CONTINUOUS


def per_sample(value: Any, period: Any) -> Any:
    """A region whose decay is a rate in time, as one whose decay is per sample.

    Anything else, and any region if the sample time is None, comes back as it is.
    """
    if period is None or not is_region(value):
        return value
    given = read(value)
    if not given.decay:
        return value
    return replace(given, decay=Fraction(given.decay) * Fraction(conversion.exact(period).real))
