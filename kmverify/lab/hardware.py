"""What becomes of a gain in the number formats of real hardware. `bench` finds it out."""

import math
from dataclasses import dataclass, field
from typing import Any

from kmoracle import Bounds, to_json
from kmverify.solver.layout import Array

# What a stored gain may still do, from the least to the most. Each is an attribute of `Stored`.
GOALS = ("stable", "in_region", "lands")


@dataclass(frozen=True, eq=False)
class Stored:
    """One gain and its closed loop. A yes or no is proven, and None means that it is not known.

    Attributes
    ----------
    gain : ndarray
        In the convention and the shape in which it was given: F, K or L.
    overflows, zeroed : int
        The entries that were beyond the format's range, and those that became 0.
    poles : tuple of complex
    stable, lands, in_region : bool or None
    margin : Bounds or None
        The least -Re λ, or 1 - |λ| in discrete time.
    pole_error : Bounds or None
        From the requested poles.
    moved : float
        How far the poles are from those before rounding.
    better : Stored or None
        Another gain of the same format that does better than plain rounding.
    format : str
        The name of the format.
    words : list of lists of int, or None
        In fixed point, the signed integers that stand for the entries of ``gain``.
    rescaled : Stored or None
        After an overflow, the gain in as many bits, with the point moved so that it fits.
    """

    gain: Array
    overflows: int = 0
    zeroed: int = 0
    poles: tuple[complex, ...] = ()
    stable: bool | None = None
    lands: bool | None = None
    in_region: bool | None = None
    margin: Bounds | None = None
    pole_error: Bounds | None = None
    moved: float = math.inf
    better: "Stored | None" = None
    format: str = "as given"
    words: list[list[int]] | None = None
    rescaled: "Stored | None" = None

    @property
    def goals(self) -> tuple[bool, ...]:
        """For each of `GOALS`, whether it is proven to be met."""
        return tuple(getattr(self, goal) is True for goal in GOALS)

    def is_as_safe_as(self, other: "Stored") -> bool:
        """Whether it is stable, and in the region, wherever the other is."""
        if other.stable and not self.stable:
            return False
        return bool(self.in_region) or not other.in_region

    def to_dict(self) -> dict[str, Any]:
        words = None
        if self.words is not None:
            words = [[to_json(word) for word in row] for row in self.words]
        return {
            "gain": [[to_json(x) for x in row] for row in self.gain.tolist()],
            "overflows": self.overflows,
            "zeroed": self.zeroed,
            "poles": [[to_json(z.real), to_json(z.imag)] for z in self.poles],
            "stable": self.stable,
            "lands": self.lands,
            "in_region": self.in_region,
            "margin": _bounds_to_dict(self.margin),
            "pole_error": _bounds_to_dict(self.pole_error),
            "moved": to_json(self.moved),
            "better": None if self.better is None else self.better.to_dict(),
            "format": self.format,
            "words": words,
            "rescaled": None if self.rescaled is None else self.rescaled.to_dict(),
        }


def _bounds_to_dict(bounds: Bounds | None) -> dict[str, Any] | None:
    if bounds is None:
        return None
    return {"lower": to_json(bounds.lower), "upper": to_json(bounds.upper)}


@dataclass(frozen=True)
class Word:
    """The shortest fixed-point format that is proven to do.

    ``but_not`` holds slightly longer word lengths that are proven not to. ``undecided`` holds any,
    shorter or longer, for which neither was proven.
    """

    bits: int
    format: str
    but_not: tuple[int, ...] = ()
    undecided: tuple[int, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        found = {"bits": self.bits, "format": self.format, "but_not": list(self.but_not)}
        if self.undecided:
            found["undecided"] = list(self.undecided)
        return found


@dataclass
class Hardware:
    """The gain as it stands, then by format, and the shortest `Word` for each goal that it meets.

    A word of None means that every length up to 64 bits is proven too short.
    """

    own: Stored
    formats: dict[str, Stored] = field(default_factory=dict)
    fewest_bits: dict[str, Word | None] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {
            "own": self.own.to_dict(),
            "formats": {name: stored.to_dict() for name, stored in self.formats.items()},
            "fewest_bits": {
                goal: None if word is None else word.to_dict()
                for goal, word in self.fewest_bits.items()
            },
        }
