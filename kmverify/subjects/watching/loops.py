"""The closed loops that a gain among a program's final variables may be meant for.

Only what the script shows rules a loop out. Whether a loop is stable, or has the poles of some
variable, never does: the reading that passes would hide the very mistake that is looked for.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kmverify.subjects.watching.clues import CONTINUOUS, DISCRETE, Clues

Array: TypeAlias = NDArray[np.complex128]

AGREE = 1e-6  # between two matrices or polynomials that are taken to be one, relative to their size
SAYS_OBSERVER = r"(?i:\w*(?:obs|estim|_est)|\w?est)\w*|\w*Est\w*"  # as Kest does, and Ktest not
_OBSERVERS = re.compile(rf"L\w*|[Kk]_?[eo]|{SAYS_OBSERVER}")
# How textbooks call the state matrix and its partner, with the partner's role.
_NOTATIONS = {
    ("a", "b"): "B",
    ("a", "c"): "C",
    ("f", "g"): "B",
    ("f", "h"): "C",
    ("g", "h"): "B",
    ("phi", "gamma"): "B",
}
# These are matched against a suffix, such as the d of A_d.
_SAMPLED = re.compile(r"[dz]|disc\w*")
_UNSAMPLED = re.compile(r"c?|cont\w*")
_OTHER_A = re.compile(r"[dczk0-9]|dis\w*|con\w*")  # the plant, and not a loop such as Acl


@dataclass(frozen=True, eq=False)
class Plant:
    """For an observer, ``A`` and ``B`` are the dual pair."""

    names: dict[str, str]
    A: Array
    B: Array
    suffix: str

    @property
    def is_observers(self) -> bool:
        return "C" in self.names


@dataclass(frozen=True, eq=False)
class Loop:
    plant: Plant
    sign: str  # the - of A-BK or A-LC, or else +
    matrix: Array
    time: str | None  # None unless the script shows it

    @property
    def role(self) -> str:
        if self.plant.is_observers:
            return "L"
        return "K" if self.sign == "-" else "F"


def last(name: str) -> str:
    """The K of design.K."""
    return name.rpartition(".")[2]


def is_observers(gain: str) -> bool:
    return _OBSERVERS.fullmatch(last(gain)) is not None


class Script:
    """``values`` holds its variables, and ``arrays`` those that are matrices of numbers."""

    def __init__(self, values: Mapping[str, Any], arrays: dict[str, Array], clues: Clues) -> None:
        self.arrays = arrays
        self.clues = clues
        self._values = values
        self._plants = list(_plants(arrays))
        self._times = {plant: self._time(plant) for plant in self._plants}

    def loops(self, gain: str, used: Collection[str]) -> list[Loop]:
        """All that the script leaves open. ``used`` holds what its watched calls were given."""
        loops = list(self._fitting(gain))
        if closed := [loop for loop in loops if self._is_closed(loop, gain)]:
            return _distinct(closed)

        loops = [x for x in loops if x.plant.is_observers == is_observers(gain)]
        loops = _narrow(loops, lambda x: not any(_is_same(x.plant.A, y.matrix) for y in loops))
        if design := self.clues.design(last(gain)):
            loops = _narrow(loops, lambda x: design.plant in self._aliases(x.plant))
        loops = _named_alike(loops, _suffix(last(gain), 1))
        if is_observers(gain):  # an observer goes with the plant of the controller
            loops = _narrow(loops, lambda x: x.plant.names["A"] in used)
        signs = self._signs(gain)
        return _distinct([loop for loop in loops if loop.sign in signs])

    def _fitting(self, gain: str) -> Iterator[Loop]:
        for plant in self._plants:
            columns = self.arrays[gain] if plant.is_observers else self.arrays[gain].T
            transposed = _with_rows(columns, len(plant.A))
            if transposed is None or transposed.shape != plant.B.shape:
                continue
            feedback = plant.B @ transposed.T
            for sign, matrix in (("-", plant.A - feedback), ("+", plant.A + feedback)):
                loop = matrix.T if plant.is_observers else matrix
                yield Loop(plant, sign, loop, self._times[plant])

    def _is_closed(self, loop: Loop, gain: str) -> bool:
        """Whether the script writes this loop out, or holds it in a variable."""
        names = loop.plant.names
        factors = (gain, names["C"]) if loop.plant.is_observers else (names["B"], gain)
        if self.clues.writes_loop(names["A"], loop.sign, *factors):
            return True
        # From a closed loop that is taken for a plant, the other sign leads back to the plant.
        aliases = {name for x in self._plants if _is_plain(x) for name in self._aliases(x)}
        others = (x for name, x in self.arrays.items() if name not in aliases)
        return any(_is_same(loop.matrix, other) for other in others)

    def _signs(self, gain: str) -> set[str]:
        if is_observers(gain):
            return {"-"}
        if signs := self.clues.signs_of_law(gain):
            return signs
        design = self.clues.design(last(gain))
        return {"-"} if design and not design.is_negated else {"-", "+"}

    def _aliases(self, plant: Plant) -> set[str]:
        """The variables that hold its A, and the systems that those belong to."""
        A = self.arrays[plant.names["A"]]
        names = {name for name, x in self.arrays.items() if np.array_equal(x, A)}
        return names | {name.removesuffix(".A") for name in names}

    def _time(self, plant: Plant) -> str | None:
        """None if the script gives no sign of it, or signs of both."""
        times = self._times_shown(plant)
        beside_sampled = any(self._times_shown(other) == {DISCRETE} for other in self._plants)
        if not times and beside_sampled and _UNSAMPLED.fullmatch(plant.suffix):
            return CONTINUOUS
        return times.pop() if len(times) == 1 else None

    def _times_shown(self, plant: Plant) -> set[str]:
        aliases = self._aliases(plant)
        of_systems = [self._values.get(f"{name}.time") for name in aliases]
        times = {x for x in of_systems if isinstance(x, str)} & {CONTINUOUS, DISCRETE}
        # A routine such as lqr takes a system of either kind, so it tells only about a matrix.
        times |= self.clues.times(aliases & self.arrays.keys())
        if _SAMPLED.fullmatch(plant.suffix) or last(plant.names["A"]).lower() == "phi":
            times.add(DISCRETE)
        return times


def _narrow(loops: list[Loop], is_meant: Callable[[Loop], bool]) -> list[Loop]:
    """A clue that fits none of the loops rules none out."""
    meant = [loop for loop in loops if is_meant(loop)]
    return meant if meant else loops


def _named_alike(loops: list[Loop], suffix: str) -> list[Loop]:
    """Kd goes with Ad. A plain K may be for the plant before sampling or after it."""
    if _SAMPLED.fullmatch(suffix):
        loops = _narrow(loops, lambda x: x.time == DISCRETE)
    if suffix:
        loops = _narrow(loops, lambda x: x.plant.suffix == suffix)
    return _narrow(loops, lambda x: x.time == DISCRETE or _is_plain(x.plant))


def _is_plain(plant: Plant) -> bool:
    """Whether it is named as the plant itself is, unlike a loop or a canonical form."""
    is_field = "." in plant.names["A"]
    is_in_either_time = _SAMPLED.fullmatch(plant.suffix) or _UNSAMPLED.fullmatch(plant.suffix)
    return bool(is_in_either_time) and not is_field


def _distinct(loops: list[Loop]) -> list[Loop]:
    """A system object repeats the matrices that it was made from."""
    kept: list[Loop] = []
    for loop in loops:
        if not any(x.role == loop.role and _is_same(x.matrix, loop.matrix) for x in kept):
            kept.append(loop)
    return kept


def _suffix(name: str, stem: int) -> str:
    return name[stem:].lstrip("_").lower()


def _plants(arrays: dict[str, Array]) -> Iterator[Plant]:
    """Each square A with the B or C that is named like it, as Ad is with Bd. Short names first."""
    for (state, partner), role in _NOTATIONS.items():
        for name in sorted(arrays, key=len):
            A = arrays[name]
            if not last(name).lower().startswith(state) or not A.shape[0] == A.shape[1] > 1:
                continue
            dual = role == "C"
            for other in _partners(name, state, partner, arrays):
                channels = _with_rows(arrays[other].T if dual else arrays[other], len(A))
                if channels is not None:
                    suffix = _suffix(last(name), len(state))
                    yield Plant({"A": name, role: other}, A.T if dual else A, channels, suffix)


def _partners(name: str, state: str, partner: str, names: Collection[str]) -> list[str]:
    """An A with no partner of its own goes with the plain one, but Ad does not go with B."""
    owner = name.removesuffix(last(name))
    ending = last(name)[len(state) :]
    alike = [owner + first + ending for first in (partner.capitalize(), partner)]
    if partners := [other for other in alike if other in names]:
        return partners
    suffix = _suffix(last(name), len(state))
    if state != "a" or not _OTHER_A.fullmatch(suffix):
        return []
    if partner == "b" and _SAMPLED.fullmatch(suffix):
        return []
    plain = owner + partner.capitalize()
    return [plain] if plain in names else []


def _with_rows(matrix: Array, rows: int) -> Array | None:
    """The matrix if it has so many rows. A vector may stand either way."""
    if len(matrix) == rows:
        return matrix
    return matrix.T if matrix.shape == (1, rows) else None


def _is_same(one: Array, other: Array) -> bool:
    return one.shape == other.shape and np.allclose(one, other, AGREE, 0)
