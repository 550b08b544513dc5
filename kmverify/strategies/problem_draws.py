"""Drawing reachable pairs, and whole problems with or without a planted gain."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat, fmpq_poly
from hypothesis.strategies import SearchStrategy

from kmoracle import (
    InputError,
    Matrix,
    Partition,
    Problem,
    Scalar,
    Structure,
    from_parts,
    parts,
    rational,
)
from kmverify.strategies import arguments, brunovsky
from kmverify.strategies.arguments import Hardness, Sizes, Spectrum
from kmverify.strategies.choices import Choices, strategy
from kmverify.strategies.coordinates import draw_rotation, draw_stretch, draw_unimodular
from kmverify.strategies.structure_draws import draw_indices, draw_structure


def problems(
    *,
    min_states: int = 1,
    max_states: int | None = None,
    min_inputs: int = 1,
    max_inputs: int | None = None,
    indices: Sequence[int] | None = None,
    exact: bool = True,
    with_gain: bool = False,
    admissible: bool = True,
    allow_complex: bool = True,
    max_multiplicity: int | None = None,
    min_pole_gap: float = 1,
    max_condition: float = 1,
    max_scaling: float = 1,
    min_coupling: float = 1,
) -> SearchStrategy[Problem]:
    """Problems with a reachable pair, B of full column rank, and Jordan blocks for every pole.

    By default A and B hold small integers and the poles are Gaussian integers, so converting to
    float64 loses nothing.

    Parameters
    ----------
    min_states, max_states, min_inputs, max_inputs : int
        Bounds on n and m. By default n is at most 6 and m at most n.
    indices : sequence of int, optional
        The controllability indices, which fix n and m.
    exact : bool
        If false, the exact problem is rotated, its time is rescaled, and each number is rounded
        once to float64. The indices, shared poles and planted gain then hold only to rounding.
    with_gain : bool
        Plant a gain with the requested blocks, as ``problem.F`` and ``problem.K``.
    admissible : bool
        If false, the blocks break Rosenbrock's condition, as a rule by one step.
    allow_complex : bool
        If false, all poles are real.
    max_multiplicity : int, optional
        How often a pole may be repeated; 1 gives distinct poles.
    min_pole_gap : float
        Distinct poles may lie this close, such as ``1e-6``.
    max_condition : float
        The change of coordinates may stretch oblique directions by up to this ratio.
    max_scaling : float
        The units of the states, and those of the inputs, may differ by up to this ratio.
    min_coupling : float
        One mode may be tied to the inputs this weakly, so the pair is about this far from an
        unreachable one.

    Examples
    --------
    >>> import kmverify
    >>> from hypothesis import given
    >>> @given(problems(max_states=4, with_gain=True))
    ... def test_planted_gain_passes(problem):
    ...     kmverify.assert_placed(problem, tol=0)
    >>> test_planted_gain_passes()
    """
    if with_gain and not admissible:
        raise InputError("no gain gives an inadmissible structure, so none can be planted")
    return strategy(
        draw_problem,
        arguments.sizes(min_states, max_states, min_inputs, max_inputs, indices, admissible),
        arguments.spectrum(admissible, allow_complex, max_multiplicity, min_pole_gap, exact),
        arguments.hardness(max_condition, max_scaling, min_coupling),
        exact,
        with_gain,
    )


def reachable_pairs(
    *,
    min_states: int = 1,
    max_states: int | None = None,
    min_inputs: int = 1,
    max_inputs: int | None = None,
    indices: Sequence[int] | None = None,
    exact: bool = True,
    max_condition: float = 1,
    max_scaling: float = 1,
    min_coupling: float = 1,
) -> SearchStrategy[tuple[Matrix, Matrix]]:
    """Pairs (A, B), as tuples of rows: a Brunovsky form under feedback and new coordinates.

    The arguments are those of `problems`.
    """
    return strategy(
        draw_pair,
        arguments.sizes(min_states, max_states, min_inputs, max_inputs, indices),
        arguments.hardness(max_condition, max_scaling, min_coupling),
        exact,
    )


def draw_pair(
    choose: Choices, sizes: Sizes, hardness: Hardness, exact: bool
) -> tuple[Matrix, Matrix]:
    indices = draw_indices(choose, sizes)
    A, B, _ = draw_plant(choose, indices, {}, hardness, exact, with_gain=False)
    unit = _draw_time_unit(choose, exact)
    return _rows(A * unit, exact), _rows(B * unit, exact)


def draw_problem(
    choose: Choices,
    sizes: Sizes,
    spectrum: Spectrum,
    hardness: Hardness,
    exact: bool,
    with_gain: bool,
) -> Problem:
    indices = draw_indices(choose, sizes)
    structure = draw_structure(choose, indices, spectrum)
    A, B, F = draw_plant(choose, indices, structure, hardness, exact, with_gain)
    unit = _draw_time_unit(choose, exact)
    if not exact:
        factor = rational.to_fraction(unit)
        structure = {_rounded(pole, factor): blocks for pole, blocks in structure.items()}
    poles = [pole for pole, blocks in structure.items() for _ in range(sum(blocks))]
    if choose.one_in(2):
        poles = choose.shuffled(poles)
    gain = None if F is None else _rows(F, exact)
    return Problem(_rows(A * unit, exact), _rows(B * unit, exact), poles, structure, F=gain)


def draw_plant(
    choose: Choices,
    indices: Partition,
    structure: Structure,
    hardness: Hardness,
    exact: bool,
    with_gain: bool,
) -> tuple[fmpq_mat, fmpq_mat, fmpq_mat | None]:
    """A = T(A₀ + B₀F₀)T⁻¹ and B = TB₀G. Neither F₀, T nor G changes the indices."""
    coupling = fmpq(1, 2 ** choose.up_to(hardness.weakness))
    room = indices[0]
    if coupling != 1:  # the weakly coupled mode takes one state of the first chain
        room -= 1
    shared = _draw_shared_factor(choose, structure, room)
    A0, B0 = brunovsky.pair(indices)
    F0 = brunovsky.draw_open_loop(choose, indices, shared, coupling)
    T, G = _draw_coordinates(choose, indices, coupling, hardness, exact)
    inverse = T.inv()
    F = None
    if with_gain:
        F = G.solve(brunovsky.draw_closed_loop(choose, indices, structure) - F0) * inverse
    return T * (A0 + B0 * F0) * inverse, T * B0 * G, F


def _draw_shared_factor(choose: Choices, structure: Structure, room: int) -> fmpq_poly:
    """Sometimes a requested pole, or pair, for the open loop to have too; otherwise 1."""
    factors = [rational.minimal_polynomial(pole) for pole in structure if pole.imag >= 0]
    fitting = [factor for factor in factors if factor.degree() <= room]
    if fitting and choose.one_in(4):
        return choose.among(fitting)
    return fmpq_poly([1])


def _draw_coordinates(
    choose: Choices, indices: Partition, coupling: fmpq, hardness: Hardness, exact: bool
) -> tuple[fmpq_mat, fmpq_mat]:
    """The changes T of the states and G of the inputs."""
    n = sum(indices)
    m = len(indices)
    weakening = rational.identity(n)
    weakening[0, 0] = coupling
    T = draw_unimodular(choose, n) * weakening
    G = draw_unimodular(choose, m)
    if hardness.condition:  # between two mixings, a stretch is oblique and no scaling undoes it
        T = draw_unimodular(choose, n) * draw_stretch(choose, n, hardness.condition) * T
    if not exact:
        T = draw_rotation(choose, n) * T
        G = G * draw_rotation(choose, m)
    T = draw_stretch(choose, n, hardness.scaling) * T
    G = G * draw_stretch(choose, m, hardness.scaling)
    return T, G


def _draw_time_unit(choose: Choices, exact: bool) -> fmpq:
    """Tenths from 0.1 to 3, most of which float64 must round."""
    if exact:
        return fmpq(1)
    return 1 + fmpq(choose.integer(-9, 20), 10)


def _rounded(pole: Scalar, unit: Fraction) -> Scalar:
    real, imag = parts(pole)
    return from_parts(float(real * unit), float(imag * unit))


def _rows(M: fmpq_mat, exact: bool) -> Matrix:
    rows = rational.to_rows(M)
    if exact:
        return rows
    return tuple(tuple(map(float, row)) for row in rows)
