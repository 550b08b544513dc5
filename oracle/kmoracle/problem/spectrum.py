"""The requested poles: pairing conjugates, and attaching Jordan blocks to them."""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_list
from kmoracle.arithmetic.scalars import (
    EPS,
    Scalar,
    conjugate,
    quote,
    squared_distance,
    squared_modulus,
)

Partition: TypeAlias = tuple[int, ...]  # block sizes, largest first
Structure: TypeAlias = dict[Scalar, Partition]  # every distinct pole, conjugates too

_ROUNDING = Fraction(1000 * EPS) ** 2  # squared relative distance that rounding can explain


def _same_to_rounding(z: Scalar, w: Scalar) -> bool:
    return squared_distance(z, w) <= _ROUNDING * squared_modulus(z)


def pair_conjugates(poles: Sequence[Scalar]) -> tuple[tuple[Scalar, ...], list[str]]:
    """Make the poles exactly self-conjugate, in the order given, with a note on each change."""
    single = _unpaired(poles)
    paired = list(poles)
    notes = []
    # The upper pole of a pair keeps its value, so the result does not depend on the order.
    single.sort(key=lambda index: (-poles[index].imag, poles[index].real))
    while single:
        index = single.pop(0)
        pole = poles[index]
        mirror = conjugate(pole)
        partners = [k for k in single if poles[k].imag * pole.imag < 0]
        nearest = min(partners, key=lambda k: squared_distance(mirror, poles[k]), default=None)
        if nearest is not None and _same_to_rounding(mirror, poles[nearest]):
            single.remove(nearest)
            paired[nearest] = mirror
            notes.append(
                f"The poles near {show(pole)} are conjugate only to rounding; paired them."
            )
        elif _same_to_rounding(pole, pole.real):
            paired[index] = scalars.from_parts(pole.real, 0)
            notes.append(f"The pole {show(pole)} is real to rounding; took its real part.")
        else:
            raise InputError(
                f"the pole {show(pole, 15)} lacks its conjugate {show(mirror, 15)}: a real gain "
                "places complex poles in pairs, equally often"
            )
    return tuple(paired), notes


def _unpaired(poles: Sequence[Scalar]) -> list[int]:
    """The indices of the poles that have no exact conjugate of their own."""
    surplus = Counter(poles)
    surplus.subtract(conjugate(pole) for pole in poles)
    single = []
    for index, pole in enumerate(poles):
        if surplus[pole] > 0:
            surplus[pole] -= 1
            single.append(index)
    return single


def read_blocks(blocks: Any, poles: Sequence[Scalar]) -> Structure:
    """Check ``{pole: sizes}`` against the poles, and add the conjugates that it implies."""
    if not isinstance(blocks, Mapping):
        raise InputError("blocks must map each pole to its block sizes, as in {-1: [2, 1]}")
    multiplicity = Counter(poles)
    structure: Structure = {}
    for key, value in blocks.items():
        pole = find_pole(key, list(multiplicity), "blocks")
        sizes = _read_sizes(value, pole)
        if sum(sizes) != multiplicity[pole]:
            raise InputError(
                f"the blocks {list(sizes)} of the pole {show(pole)} add up to {sum(sizes)}, but "
                f"poles lists it {multiplicity[pole]} time(s)"
            )
        for member in (pole, conjugate(pole)):
            if structure.setdefault(member, sizes) != sizes:
                raise InputError(
                    f"the pole {show(member)} is given both {list(structure[member])} and "
                    f"{list(sizes)} as blocks; a pole and its conjugate have the same blocks"
                )
    return {pole: structure[pole] for pole in multiplicity if pole in structure}


def find_pole(key: Any, poles: list[Scalar], name: str) -> Scalar:
    """The pole that a key of the mapping ``name`` stands for."""
    try:
        wanted = conversion.exact(key)
    except InputError as error:
        raise InputError(f"a key of {name} must be a pole, but {error}") from None
    if wanted in poles:
        return poles[poles.index(wanted)]
    # JSON keys are text, so "0.1" has to find the float 0.1 among the poles.
    near = [p for p in poles if scalars.is_finite(wanted) and _same_to_rounding(p, wanted)]
    same_float = [p for p in near if scalars.to_complex(p) == scalars.to_complex(wanted)]
    if same_float:
        near = same_float
    if len(near) != 1:
        cause = "is close to several" if near else "is not one"
        raise InputError(
            f"{name} names {show(wanted)}, which {cause} of the poles {show_list(poles)}"
        )
    return near[0]


def _read_sizes(value: Any, pole: Scalar) -> Partition:
    if hasattr(value, "tolist"):
        value = value.tolist()
    listed = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    sizes = list(value) if listed else [value]
    sizes = [_read_size(size) for size in sizes]
    if None in sizes:
        raise InputError(
            f"the block sizes of the pole {show(pole)} must be positive integers, "
            f"not {quote(value)}"
        )
    return tuple(sorted(sizes, reverse=True))


def _read_size(size: Any) -> int | None:
    if isinstance(size, str) and size.isdecimal() and len(size) < 9:
        size = int(size)
    if isinstance(size, float) and size.is_integer():
        size = int(size)
    if isinstance(size, bool) or not isinstance(size, numbers.Integral):
        return None
    return int(size) if 1 <= int(size) < 10**9 else None


def weyr(partition: Sequence[int]) -> Partition:
    """The conjugate partition: how many blocks have size at least 1, 2, ..., and the reverse."""
    return tuple(sum(size > k for size in partition) for k in range(max(partition, default=0)))


def nullity(partition: Sequence[int], power: int) -> int:
    """The dimension of ker (M - λI)^power, when λ has these blocks."""
    return sum(min(size, power) for size in partition)


def with_blocks(structure: Structure, pole: Scalar, sizes: Partition) -> Structure:
    """A copy of the structure in which the pole and its conjugate have these blocks."""
    return {**structure, pole: sizes, conjugate(pole): sizes}


def less_defective(partition: Partition) -> list[Partition]:
    """Each partition got by moving one unit from a block to one at least two smaller.

    Every less defective partition is reached by a series of such moves.
    """
    padded = [*partition, 0]
    found = []
    for large in sorted(set(padded), reverse=True):
        for small in sorted(size for size in set(padded) if size <= large - 2):
            sizes = padded.copy()
            sizes[padded.index(large)] -= 1
            sizes[padded.index(small)] += 1
            found.append(tuple(sorted(filter(None, sizes), reverse=True)))
    return found


def is_within(structure: Structure, bound: Structure) -> bool:
    """Whether the structure is the bound or less defective than it."""
    return all(
        nullity(structure[pole], power) >= nullity(sizes, power)
        for pole, sizes in bound.items()
        for power in range(1, sizes[0] + 1)
    )
