"""Drawing controllability indices, poles and Jordan blocks."""

from collections.abc import Sequence
from fractions import Fraction

from hypothesis.strategies import SearchStrategy

from kmoracle import (
    Partition,
    Scalar,
    Structure,
    conjugate,
    from_parts,
    less_defective,
    parts,
    read_indices,
    rosenbrock,
    with_blocks,
)
from kmverify.strategies import arguments
from kmverify.strategies.arguments import Sizes, Spectrum
from kmverify.strategies.choices import Choices, strategy

_REAL_PARTS = (-1, -2, -3, 0, -4, 1, 2)  # in the order in which they shrink


def controllability_indices(
    *,
    min_states: int = 1,
    max_states: int | None = None,
    min_inputs: int = 1,
    max_inputs: int | None = None,
) -> SearchStrategy[tuple[int, ...]]:
    """Partitions of n into m parts, largest first. They shrink towards equal parts.

    Parameters
    ----------
    min_states, max_states, min_inputs, max_inputs
        As for `problems`.
    """
    return strategy(draw_indices, arguments.sizes(min_states, max_states, min_inputs, max_inputs))


def structures(
    indices: Sequence[int],
    *,
    admissible: bool = True,
    allow_complex: bool = True,
    max_multiplicity: int | None = None,
    min_pole_gap: float = 1,
) -> SearchStrategy[dict[Scalar, list[int]]]:
    """Jordan structures ``{pole: [sizes]}``, conjugates included, for a pair with these indices.

    Parameters
    ----------
    indices : sequence of int
        The pair's controllability indices.
    admissible, allow_complex, max_multiplicity, min_pole_gap
        As for `problems`.
    """
    fixed = read_indices(indices)
    arguments.sizes(1, None, 1, None, fixed, admissible)  # refuses indices that allow everything
    wanted = arguments.spectrum(admissible, allow_complex, max_multiplicity, min_pole_gap)
    return strategy(draw_structure, fixed, wanted).map(
        lambda structure: {pole: list(sizes) for pole, sizes in structure.items()}
    )


def draw_indices(choose: Choices, sizes: Sizes) -> Partition:
    if sizes.indices:
        return sizes.indices
    # The smallest sizes have few cases to offer, so they are drawn less often.
    n = choose.among([n for n in sizes.states for _ in range(min(n, 5))])
    inputs = range(sizes.inputs[0], min(sizes.inputs[-1], n - sizes.spare) + 1)
    # Few inputs leave long chains and a narrow choice of blocks, so they are drawn more often.
    m = choose.among([m for m in inputs for _ in range(3 if m in (2, 3) else 1)])
    quotient, remainder = divmod(n, m)
    indices = [quotient + 1] * remainder + [quotient] * (m - remainder)
    if m > 1 and choose.one_in(2):
        for _ in range(choose.integer(0, n - m)):
            _make_less_even(choose, indices)
    return tuple(indices)


def _make_less_even(choose: Choices, indices: list[int]) -> None:
    """Move one state from a chain to one that is at least as long."""
    donors = [k for k in range(1, len(indices)) if indices[k] > 1]
    if donors:
        donor = choose.among(donors)
        indices[donor] -= 1
        indices[choose.integer(0, donor - 1)] += 1
        indices.sort(reverse=True)


def draw_structure(choose: Choices, indices: Partition, wanted: Spectrum) -> Structure:
    """Start from one block per pole, which is always admissible, and split blocks step by step."""
    counts = _draw_multiplicities(choose, sum(indices), wanted)
    if wanted.admissible:
        return _draw_admissible(choose, indices, _single_blocks(counts))
    structure = _single_blocks(_merge_until_obstructed(indices, counts))
    while not rosenbrock.violation(indices, structure):
        structure = choose.among(_splits(structure))
    return structure


def _single_blocks(counts: dict[Scalar, int]) -> Structure:
    return {pole: (count,) for pole, count in counts.items()}


def _splits(structure: Structure) -> list[Structure]:
    """The structures that are one step less defective."""
    return [
        with_blocks(structure, pole, sizes)
        for pole in structure
        if pole.imag >= 0
        for sizes in less_defective(structure[pole])
    ]


def _draw_admissible(choose: Choices, indices: Partition, structure: Structure) -> Structure:
    if choose.integer(0, 3) == 0:  # the simplest choice, so examples shrink to the shortest blocks
        return rosenbrock.least_defective(indices, structure, list(structure))
    if not choose.one_in(2):
        return structure
    for _ in range(choose.integer(0, sum(indices) - 1)):
        options = [
            split for split in _splits(structure) if not rosenbrock.violation(indices, split)
        ]
        if not options:
            break
        structure = choose.among(options)
    return structure


def _draw_multiplicities(choose: Choices, n: int, wanted: Spectrum) -> dict[Scalar, int]:
    distinct = choose.integer(0, 5) == 0  # the simplest choice
    most = 1 if distinct and wanted.admissible else wanted.max_multiplicity
    counts: dict[Scalar, int] = {}
    while left := n - sum(counts.values()):
        paired = wanted.allow_complex and left >= 2 and choose.one_in(2)
        room = left // 2 if paired else left
        count = _draw_count(choose, min(most, room), paired)
        pole = _draw_pole(choose, paired, list(counts), wanted.cluster)
        counts[pole] = count
        counts[conjugate(pole)] = count
    return counts


def _draw_count(choose: Choices, most: int, paired: bool) -> int:
    """Double and triple poles are favoured, and more so for pairs, which have less room."""
    counts = list(range(1, most + 1))
    favoured = [count for count in counts if count in (2, 3)]
    copies = 4 if paired else 2
    return choose.among(counts + favoured * copies)


def _draw_pole(choose: Choices, paired: bool, taken: list[Scalar], cluster: int) -> Scalar:
    """A new pole on or above the real axis: a Gaussian integer, or a neighbour of an old pole."""
    real = Fraction(choose.among(_REAL_PARTS))
    imag = Fraction(choose.integer(1, 3) if paired else 0)
    step = Fraction(1)
    if cluster and choose.one_in(2):
        step /= 2 ** choose.integer(1, cluster)
        neighbours = [z for z in taken if z.imag == 0 or (paired and z.imag > 0)]
        imag = Fraction(0)
        if neighbours:
            real, imag = parts(choose.among(neighbours))
        if paired and imag == 0:  # the pair is then close to its own conjugate
            imag = step
    while from_parts(real, imag) in taken:
        real -= step
    return from_parts(real, imag)


def _merge_until_obstructed(indices: Partition, counts: dict[Scalar, int]) -> dict[Scalar, int]:
    """Merge poles until blocks of size 1 are inadmissible. A single real pole always gets there."""
    while not rosenbrock.violation(indices, {z: (1,) * count for z, count in counts.items()}):
        last = next(reversed(counts))
        freed = sum(counts.pop(pole) for pole in {last, conjugate(last)})
        first = next(iter(counts), None)
        if first is None or (first.imag and freed % 2):  # a pair cannot take an odd number
            return {from_parts(last.real, 0): sum(indices)}
        takers = {first, conjugate(first)}
        for pole in takers:
            counts[pole] += freed // len(takers)
    return counts
