"""Jordan structures: how they compare, and which one a matrix has."""

from collections.abc import Iterable, Sequence

from .algebra import conjugate, embed, extend, shifted, times
from .reading import Matrix, Number, Structure


def weyr(sizes: Sequence[int]) -> list[int]:
    """How many blocks are longer than 0, 1, 2 and so on. Doing this twice gives the sizes back."""
    longest = max(sizes, default=0)
    return [len([size for size in sizes if size > k]) for k in range(longest)]


def nullity(sizes: Iterable[int], power: int) -> int:
    """That of (M - λI)^power, if M has these blocks at λ."""
    return sum(min(size, power) for size in sizes)


def is_within(structure: Structure, bound: Structure) -> bool:
    """Whether the structure is the bound, or less defective."""
    for pole, sizes in bound.items():
        for power in range(1, sum(sizes) + 1):
            if nullity(structure[pole], power) < nullity(sizes, power):
                return False
    return True


def rivals(structure: Structure, poles: Iterable[Number]) -> list[Structure]:
    """The structures that move one unit from a block of one of these poles to a smaller block.

    Every less defective structure is a limit of one of them.
    """
    found = []
    for pole in poles:
        if pole[1] < 0:
            continue  # it changes along with its conjugate
        sizes = [*structure[pole], 0]
        moves = {(large, small) for large in sizes for small in sizes if large >= small + 2}
        for large, small in moves:
            moved = sizes.copy()
            moved[sizes.index(large)] -= 1
            moved[sizes.index(small)] += 1
            moved = sorted((size for size in moved if size), reverse=True)
            found.append({**structure, pole: moved, conjugate(pole): moved})
    return found


def exact_blocks(X: Matrix, z: Number) -> list[int]:
    """The Jordan blocks of X at z, from the ranks of the powers of X - zI."""
    is_complex = z[1] != 0
    step = embed(shifted(X, z), is_complex=is_complex)
    copies = len(step) // len(X)  # the embedding of a complex matrix has twice its rank
    previous_rank = len(step)
    span = extend({}, step)
    widths = []
    while len(span) < previous_rank:
        widths.append((previous_rank - len(span)) // copies)
        previous_rank = len(span)
        span = extend({}, times(span, step))
    return weyr(widths)
