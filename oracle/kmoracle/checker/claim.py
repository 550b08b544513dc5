"""The problem of a certificate: a plant, a gain, and what was asked of them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from . import merging, modes, rounding
from .algebra import charpoly, conjugate, convolve, squared_distance
from .merging import Explanation, Group
from .plant import Loop, Plant, read_matrices, require_short
from .reachability import fixed_blocks, is_attainable
from .reading import (
    CONTINUOUS,
    DISCRETE,
    Disc,
    Matrix,
    Number,
    Polynomial,
    Q,
    Structure,
    count,
    entries,
    matrix,
    number,
    only,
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
    has_rounded_plant: bool
    time: str | None  # as stated, and not inferred
    tol: Q
    atol: Q
    region: Region | None  # which takes the place of the poles
    polynomial: Polynomial | None  # monic, if it was given in the place of the poles
    listed: list[Disc]  # the poles that the user lists, or the roots of that polynomial
    kept: list[Disc]  # the plant's modes that are to stay
    merged: list[Group]  # the roots, among either of those, that count as one pole
    blocks: Structure  # of the poles whose blocks were requested

    @property
    def n(self) -> int:
        return self.plant.n

    @cached_property
    def poles(self) -> list[Number]:
        return centres(self.listed + self.kept)

    @property
    def is_cut(self) -> bool:
        """Whether a pole only stands for an irrational root, to 100 digits."""
        return _is_cut(self.listed + self.kept)

    @cached_property
    def target(self) -> Polynomial:
        return with_roots(self.poles)

    @cached_property
    def exact_target(self) -> Polynomial | None:
        """The polynomial that was asked for, with no root cut. An irrational mode leaves none."""
        if _is_cut(self.kept):
            return None
        if self.polynomial is None:
            return self.target
        return convolve(self.polynomial, with_roots(centres(self.kept)))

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


def centres(discs: list[Disc]) -> list[Number]:
    return [centre for centre, _ in discs]


def _is_cut(discs: list[Disc]) -> bool:
    return any(radius > 0 for _, radius in discs)


class ClaimReader:
    """Reads a problem. Poles that are given as roots need witnesses even for that."""

    def __init__(
        self, data: dict[str, Any], witnesses: dict[str, Any], looks_rounded: Callable[[Q], bool]
    ) -> None:
        self.data = data
        self.witnesses = witnesses
        self.looks_rounded = looks_rounded
        self.plant, self.loop = read_matrices(data)
        self.time = data.get("time")
        require("time" not in data or self.time in (CONTINUOUS, DISCRETE), "an unknown time")
        self.dt = real(data.get("dt", 1))
        require("dt" not in data or self.time == DISCRETE, "dt goes with discrete time")
        require(self.dt > 0, "dt must be positive")
        self.tol = real(data.get("tol", float(DEFAULT_TOL)))
        self.atol = real(data.get("atol", 0))
        require(0 <= self.tol < 1 and self.atol >= 0, "a tolerance is out of range")
        require(("keep" in data) == ("modes" in witnesses), "the modes go with keep")
        require(("polynomial" in data) == ("requested" in witnesses), "roots go with a polynomial")
        with_discs = [kind for kind in ("modes", "requested") if kind in witnesses]
        self.merged = only(witnesses.get("merged", {}), *with_discs)

    def read(self) -> Claim:
        data = self.data
        region = None
        polynomial = None
        listed: list[Disc] = []
        listed_groups: list[Group] = []
        if "region" in data:
            region = Region(data["region"], self.time, self.dt)
            require(not data.keys() & {"poles", "polynomial", "keep"}, "a region takes no poles")
        elif "polynomial" in data:
            require("poles" not in data, "a polynomial takes the place of the poles")
            polynomial, source, explain = _read_polynomial(data["polynomial"], self.plant.n)
            listed, listed_groups = self._roots("requested", polynomial, [source], explain)
        else:
            length = count(len(data["poles"]), least=0, most=self.plant.n)
            listed = [(number(pole), Q(0)) for pole in entries(data["poles"], length)]
        kept, kept_groups = self._kept()
        _require_apart(kept, listed)

        poles = centres(listed + kept)
        require(region or len(poles) == self.plant.n, "the poles are not one for each state")
        require(Counter(poles) == Counter(map(conjugate, poles)), "a conjugate is missing")
        require_short(self.loop.given if self.loop else self.plant.given, poles)
        return Claim(
            plant=self.plant,
            loop=self.loop,
            has_rounded_plant=self._is_rounded(list(self.plant.given.values())),
            time=self.time,
            tol=self.tol,
            atol=self.atol,
            region=region,
            polynomial=polynomial,
            listed=listed,
            kept=kept,
            merged=listed_groups + kept_groups,
            blocks=_read_blocks(data.get("blocks", {}), poles, self.plant.n),
        )

    def _kept(self) -> tuple[list[Disc], list[Group]]:
        """``keep`` is a region, or a list of approximate modes."""
        if "keep" not in self.data:
            return [], []
        A = self.plant.A
        sources = [X for name, X in self.plant.given.items() if name in ("A", "E")]
        every, groups = self._roots("modes", charpoly(A), sources, partial(merging.by_matrix, A))
        keep = self.data["keep"]
        if isinstance(keep, dict):
            return modes.inside(every, Region(keep, self.time, self.dt)), groups
        return modes.nearest(every, keep), groups

    def _roots(
        self, kind: str, p: Polynomial, sources: list[Matrix], explain: Explanation
    ) -> tuple[list[Disc], list[Group]]:
        """The roots of p, from the witness of this kind. ``sources`` are the data behind p."""
        roots = modes.enclose(p, self.witnesses[kind])
        merges = self.merged.get(kind, [])
        require(not merges or self._is_rounded(sources), "the roots of exact data are never merged")
        groups = merging.read_groups(centres(roots), merges, self.tol, explain)
        return merging.merged(roots, groups), groups

    def _is_rounded(self, matrices: list[Matrix]) -> bool:
        return any(self.looks_rounded(x) for x in rounding.entries(matrices))


def _read_polynomial(value: Any, n: int) -> tuple[Polynomial, Matrix, Explanation]:
    """The monic polynomial, the numbers that gave it, and how their rounding splits a root."""
    if isinstance(value[0], list):
        size = count(len(value), most=n)
        X = matrix(value, size, size)
        return charpoly(X), X, partial(merging.by_matrix, X)
    [coefficients] = matrix([value], 1, count(len(value), most=n + 1))
    require(coefficients[0] != 0, "the leading coefficient is zero")
    monic = [c / coefficients[0] for c in coefficients]
    return monic, [coefficients], partial(merging.by_coefficients, monic)


def _require_apart(kept: list[Disc], listed: list[Disc]) -> None:
    """Poles whose discs meet might be one repeated pole, so they must be given as one."""
    for centre, radius in kept:
        for pole, own_radius in listed:
            is_same = centre == pole and (radius > 0) == (own_radius > 0)
            is_apart = squared_distance(centre, pole) > (radius + own_radius) ** 2
            require(is_same or is_apart, "the disc of a kept mode holds a requested pole")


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
