"""The problem of a certificate: a plant, a gain, and what was asked of them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .algebra import conjugate, squared_distance
from .kept_modes import kept_modes
from .plant import Loop, Plant, read_matrices, require_short
from .reachability import fixed_blocks, is_attainable
from .reading import (
    CONTINUOUS,
    DISCRETE,
    Disc,
    Number,
    Polynomial,
    Q,
    Structure,
    count,
    entries,
    number,
    real,
    require,
)
from .regions import Region
from .roots import with_roots

DEFAULT_TOL = Q(1e-6)  # the float, as the oracle has it


@dataclass(frozen=True)
class Claim:
    plant: Plant
    loop: Loop | None  # None if the gain is complex or not finite
    time: str | None  # as stated, and not inferred
    tol: Q
    atol: Q
    region: Region | None  # which takes the place of the poles
    listed: list[Number]  # the poles that the user lists
    kept: list[Disc]  # the plant's modes that are to stay
    blocks: Structure  # of the poles whose blocks were requested

    @property
    def n(self) -> int:
        return self.plant.n

    @cached_property
    def poles(self) -> list[Number]:
        return self.listed + [centre for centre, _ in self.kept]

    @property
    def is_cut(self) -> bool:
        """Whether a pole only stands for an irrational mode, to 100 digits."""
        return any(radius > 0 for _, radius in self.kept)

    @cached_property
    def target(self) -> Polynomial:
        return with_roots(self.poles)

    @cached_property
    def structure(self) -> Structure:
        """The most defective structure that would do: one block where none were requested."""
        multiplicities = Counter(self.poles)
        return {pole: self.blocks.get(pole, [k]) for pole, k in multiplicities.items()}

    @property
    def repeated_blocks(self) -> Structure:
        """The requested blocks that say something, as their pole is repeated."""
        return {pole: sizes for pole, sizes in self.blocks.items() if sum(sizes) > 1}

    @property
    def split_poles(self) -> list[Number]:
        """The poles that are to have several blocks."""
        return [pole for pole, sizes in self.blocks.items() if len(sizes) > 1]

    @cached_property
    def fixed(self) -> Structure:
        """The blocks of the fixed modes, if the request holds them all exactly."""
        return fixed_blocks(self.plant.reachability.unreached, self.structure)

    @cached_property
    def is_admissible(self) -> bool:
        """Whether some gain gives the requested blocks."""
        if not self.repeated_blocks:
            return True
        structure = dict(self.structure)
        for pole, own in self.fixed.items():
            if pole not in self.blocks:
                # The gain can lengthen the first of a fixed mode's blocks, and the rest stay.
                structure[pole] = [sum(structure[pole]) - sum(own[1:]), *own[1:]]
        return is_attainable(structure, self.plant.reachability.indices, self.fixed)


def read_claim(data: dict[str, Any], modes: Any) -> Claim:
    """``modes`` is the witness for the plant's modes, which a partial placement needs."""
    plant, loop = read_matrices(data)
    time = data.get("time")
    require("time" not in data or time in (CONTINUOUS, DISCRETE), "an unknown time")
    tol = real(data.get("tol", float(DEFAULT_TOL)))
    atol = real(data.get("atol", 0))
    require(0 <= tol < 1 and atol >= 0, "a tolerance is out of range")
    require(("keep" in data) == (modes is not None), "the modes go with keep")

    region = None
    listed: list[Number] = []
    kept: list[Disc] = []
    if "region" in data:
        region = Region(data["region"], time)
        require("poles" not in data and "keep" not in data, "a region takes no poles")
    else:
        length = count(len(data["poles"]), least=0, most=plant.n)
        listed = [number(pole) for pole in entries(data["poles"], length)]
        if "keep" in data:
            kept = kept_modes(plant.A, data["keep"], time, modes)
            _require_apart(kept, listed)
        require(len(listed) + len(kept) == plant.n, "the poles are not one for each state")

    poles = listed + [centre for centre, _ in kept]
    require(Counter(poles) == Counter(map(conjugate, poles)), "a conjugate is missing")
    require_short(loop.given if loop else plant.given, poles)
    blocks = _read_blocks(data.get("blocks", {}), poles, plant.n)
    return Claim(plant, loop, time, tol, atol, region, listed, kept, blocks)


def _require_apart(kept: list[Disc], listed: list[Number]) -> None:
    """A pole inside the disc of a mode might be that mode, and the two would be one."""
    for centre, radius in kept:
        if radius > 0:
            is_apart = all(squared_distance(centre, pole) > radius**2 for pole in listed)
            require(is_apart, "the disc of a kept mode holds a requested pole")


def _read_blocks(data: Any, poles: list[Number], n: int) -> Structure:
    """The blocks of one of a conjugate pair are those of the other too."""
    blocks: Structure = {}
    for name, values in data.items():
        pole = number(name)
        sizes = sorted((count(size, most=n) for size in values), reverse=True)
        require(sizes and sum(sizes) == poles.count(pole), "the blocks do not fit the poles")
        for z in (pole, conjugate(pole)):
            require(blocks.setdefault(z, sizes) == sizes, "blocks conflict")
    return blocks
