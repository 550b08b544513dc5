"""Rosenbrock's condition: which Jordan structures state feedback can give.

For pairs that are not reachable, the condition is Zaballa's (Linear Algebra Appl. 87, 1987).
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest

from kmoracle.arithmetic.notation import show, show_blocks
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.problem.spectrum import Partition, Structure, less_defective, with_blocks

Fixed = Mapping[Scalar, Partition]  # the blocks of the fixed modes, by the pole that takes them


def violation(
    indices: Sequence[int], structure: Structure, fixed: Fixed | None = None
) -> str | None:
    """Say which inequality the structure breaks, or return None if it is admissible.

    With d_k the sum over all poles of the k-th largest block, and c_k the controllability
    indices, each partial sum of d must be at least that of c.
    """
    if fixed is None:
        fixed = {}
    rank = len(indices)
    for pole, own in fixed.items():
        sizes = structure[pole]
        if not (_fits_within(own, sizes) and _fits_within(sizes[rank:], own)):
            return (
                f"the fixed mode {show(pole)} has the blocks {list(own)}, and {rank} independent "
                f"input(s) cannot turn them into {list(sizes)}"
            )
    for k in range(1, rank + 1):
        total = sum(_leading(sizes, fixed.get(pole, ()), k) for pole, sizes in structure.items())
        if total < sum(indices[:k]):
            return _describe_inequality(k, total, indices, fixed)
    return None


def _leading(sizes: Partition, fixed: Partition, k: int) -> int:
    """The sum of a pole's k largest blocks, less what its fixed modes take from them."""
    taken = sum(map(max, zip_longest(fixed, sizes[k:], fillvalue=0)))
    return sum(sizes) - taken


def _describe_inequality(k: int, total: int, indices: Sequence[int], fixed: Fixed) -> str:
    if k == 1:
        blocks = "largest block of each pole adds"
        index = "largest controllability index is"
    else:
        blocks = f"{k} largest blocks of each pole add"
        index = f"{k} largest controllability indices add up to"
    beyond = " beyond the fixed modes" if fixed else ""
    return (
        f"Rosenbrock's inequality {k} breaks: the {blocks} up to {total}{beyond}, but the {index} "
        f"{sum(indices[:k])} (the indices are {list(indices)})"
    )


def _fits_within(inner: Sequence[int], outer: Sequence[int]) -> bool:
    return all(a <= b for a, b in zip_longest(inner, outer, fillvalue=0))


def most_defective(
    structure: Structure, free: Collection[Scalar], fixed: Fixed | None
) -> Structure:
    """Give each free pole the longest block that its fixed modes allow."""
    if fixed is None:
        fixed = {}
    result = dict(structure)
    for pole in free:
        rest = fixed.get(pole, ())[1:]
        result[pole] = (sum(structure[pole]) - sum(rest), *rest)
    return result


def least_defective(
    indices: Sequence[int],
    structure: Structure,
    free: Collection[Scalar],
    fixed: Fixed | None = None,
) -> Structure:
    """Split the free poles' blocks, longest first, for as long as the result is admissible."""
    current = most_defective(structure, free, fixed)
    movable = [pole for pole in free if pole.imag >= 0]
    while True:
        options = (
            with_blocks(current, pole, sizes)
            for pole in sorted(movable, key=lambda pole: -current[pole][0])
            for sizes in less_defective(current[pole])
        )
        better = next((s for s in options if violation(indices, s, fixed) is None), None)
        if better is None:
            return current
        current = better


def refusal(
    indices: Sequence[int],
    structure: Structure,
    free: Collection[Scalar],
    fixed: Fixed | None = None,
) -> tuple[str, Structure] | None:
    """If no choice for the free poles makes the request admissible: why, and one that is."""
    broken = violation(indices, most_defective(structure, free, fixed), fixed)
    if broken is None:
        return None
    offer = least_defective(indices, structure, list(structure), fixed)
    why = broken[0].upper() + broken[1:]
    return f"no gain gives these blocks. {why}. An admissible choice is {show_blocks(offer)}", offer
