"""What a sweep measures."""

from dataclasses import asdict, dataclass
from typing import Any

from kmoracle import to_json

FORMAT = 1


@dataclass(frozen=True)
class Point:
    """One method at one value. The figures are bounds, and None where there was no gain.

    ``pole_error`` is an upper bound, and ``miss`` the worst ratio of it to a pole's allowed radius.
    """

    value: float
    method: str
    outcome: str
    pole_error: float | None = None
    miss: float | None = None
    backward_error_lower: float | None = None
    backward_error_upper: float | None = None
    message: str = ""  # why there was no gain


@dataclass(frozen=True, repr=False)
class Measurements:
    family: str
    quantity: str
    at: float | None  # the family's member, when the precision varies
    methods: tuple[str, ...]
    points: tuple[Point, ...]
    complete: bool

    @property
    def varies_precision(self) -> bool:
        return self.at is not None

    @property
    def title(self) -> str:
        if self.at is None:
            return self.family
        return f"{self.family} at {self.at:g}"

    def to_dict(self) -> dict[str, Any]:
        points = [
            {key: to_json(x) if isinstance(x, float) else x for key, x in asdict(point).items()}
            for point in self.points
        ]
        return {
            "format": FORMAT,
            "family": self.family,
            "quantity": self.quantity,
            "at": self.at,
            "complete": self.complete,
            "methods": list(self.methods),
            "points": points,
        }
