"""The matrices of a problem, and their exact reduction to the state feedback M = A + BF."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from . import algebra, reachability
from .algebra import identity, integers, norm, plus, scaled, times, transpose
from .reachability import Reachability
from .reading import (
    MAX_BITS,
    MAX_CHANNELS,
    MAX_STATES,
    Malformed,
    Matrix,
    NotFinite,
    Number,
    Polynomial,
    Q,
    Range,
    Refused,
    count,
    matrix,
    number,
    require,
    rows,
)


@dataclass(frozen=True)
class Plant:
    """``given`` holds A and B, and any C and E, as the user has them. An observer's is the dual."""

    given: dict[str, Matrix]
    A: Matrix  # E⁻¹A
    B: Matrix  # E⁻¹B
    E_inverse: Matrix | None
    is_folded: bool  # whether the problem names an E or a C, which the reduction multiplies in

    @property
    def n(self) -> int:
        return len(self.A)

    @cached_property
    def reachability(self) -> Reachability:
        return reachability.analyse(self.A, self.B)


@dataclass(frozen=True)
class Loop:
    """The plant with a real, finite gain."""

    plant: Plant
    given: dict[str, Matrix]  # the plant's matrices, and F with the sign that A + BF needs
    F: Matrix  # on the state: FC for output feedback
    M: Matrix

    @cached_property
    def charpoly(self) -> Polynomial:
        return algebra.charpoly(self.M)

    @cached_property
    def scale(self) -> Range:
        """What the backward error is relative to."""
        return Range(self._scale(up=False), self._scale(up=True))

    def _scale(self, *, up: bool) -> Q:
        size = {name: norm(X, up=up) for name, X in self.given.items()}
        scale = size["A"] + size["B"] * size["F"] * size.get("C", 1)
        if self.plant.E_inverse is None:
            return scale
        return (scale + size["E"] * norm(self.M, up=up)) * norm(self.plant.E_inverse, up=up)


def read_matrices(data: dict[str, Any]) -> tuple[Plant, Loop | None]:
    """The plant, and its loop unless the gain is complex or not finite."""
    raw = _as_feedback(data)
    n = len(data["A"])
    inputs = count(len(raw["B"][0]), most=MAX_CHANNELS)
    outputs = n
    if "C" in raw:
        outputs = count(len(raw["C"]), most=MAX_CHANNELS)
    shapes = {"A": (n, n), "E": (n, n), "B": (n, inputs), "C": (outputs, n)}
    given = {name: matrix(raw[name], *shape) for name, shape in shapes.items() if name in raw}
    gain = _read_gain(raw["F"], inputs, outputs)
    if gain is None:
        require_short(given, [])
        return _reduce(given), None
    require_short({**given, "F": gain}, [])
    plant = _reduce(given)
    if "F" not in data:  # K and L are subtracted
        gain = scaled(gain, Q(-1))
    return plant, _close(plant, gain)


def require_short(matrices: dict[str, Matrix], poles: list[Number]) -> None:
    """Stop if the problem's numbers are too long for the work that follows."""
    all_rows = [row for X in matrices.values() for row in X]
    integers([*all_rows, *poles], MAX_BITS // len(matrices["A"]))


def _as_feedback(data: dict[str, Any]) -> dict[str, Any]:
    """The unread matrices, with the gain as F. An observer is feedback on the transposed plant."""
    names = "".join(name for name in "BCFKL" if name in data)
    forms = ["BF", "BK", "CL"]
    if "output" in data:
        forms = ["BCF", "BCK"]
    if names not in forms:
        raise Malformed("the problem must have B with F or K, or C with L")
    require(data.get("output", True) is True, "output must be true")
    if not 1 <= len(data["A"]) <= MAX_STATES:
        raise Malformed(f"a certificate may have 1 to {MAX_STATES} states")
    raw = {"A": data["A"], "B": data[names[0]], "F": data[names[-1]]}
    if "E" in data:
        raw["E"] = data["E"]
    if "output" in data:
        raw["C"] = data["C"]
    if "L" in data:
        return {name: transpose(rows(X, len(X), len(X[0]))) for name, X in raw.items()}
    return raw


def _read_gain(value: Any, height: int, width: int) -> Matrix | None:
    """None if an entry is complex or not finite. Every entry must still be a number."""
    entries = [[_real_or_none(x) for x in row] for row in rows(value, height, width)]
    gain = [[x for x in row if x is not None] for row in entries]
    if gain != entries:
        return None
    return gain


def _real_or_none(value: Any) -> Q | None:
    try:
        x, y = number(value)
    except NotFinite:
        return None
    if y:
        return None
    return x


def _reduce(given: dict[str, Matrix]) -> Plant:
    is_folded = "E" in given or "C" in given
    unit = identity(len(given["A"]))
    if given.get("E", unit) == unit:  # an identity is no part of the data, and is never changed
        plain = {name: X for name, X in given.items() if name != "E"}
        return Plant(plain, given["A"], given["B"], None, is_folded)
    inverse = algebra.inverse(given["E"])
    if inverse is None:
        raise Refused("E is singular")
    return Plant(given, times(inverse, given["A"]), times(inverse, given["B"]), inverse, is_folded)


def _close(plant: Plant, gain: Matrix) -> Loop:
    F = gain
    if "C" in plant.given:
        F = times(gain, plant.given["C"])
    return Loop(plant, {**plant.given, "F": gain}, F, plus(plant.A, times(plant.B, F)))
