"""Drawing the requests beyond plain state feedback, each with an exact gain that meets it."""

import math
from fractions import Fraction

from flint import fmpq_mat
from hypothesis.strategies import SearchStrategy

from kmoracle import InputError, Problem, Region, jordan_chains, quote, rational, to_complex
from kmverify.strategies import arguments
from kmverify.strategies.choices import Choices, strategy
from kmverify.strategies.coordinates import draw_unimodular
from kmverify.strategies.problem_draws import draw_problem

_MOST_KEPT = 3  # modes of a partial placement
_LARGEST_ENTRY = 2  # of a drawn block


def requests(
    kind: str, *, min_states: int = 1, max_states: int | None = None
) -> SearchStrategy[Problem]:
    """Problems of one kind, each with a planted gain that passes exactly.

    Parameters
    ----------
    kind : {"partial", "region", "descriptor", "output", "eigenvectors"}
    min_states, max_states : int
        Bounds on n, at most 6 by default. A partial placement has up to three kept modes more,
        which may be irrational, repeated or defective.

    Examples
    --------
    >>> import kmverify
    >>> from hypothesis import given
    >>> @given(requests("descriptor", max_states=3))
    ... def test_planted_gain_passes(problem):
    ...     kmverify.assert_placed(problem)
    >>> test_planted_gain_passes()
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {quote(kind)}")
    return strategy(draw_request, kind, arguments.sizes(min_states, max_states, 1, None, None))


def draw_request(choose: Choices, kind: str, sizes: arguments.Sizes) -> Problem:
    spectrum = arguments.spectrum(
        admissible=True, allow_complex=True, max_multiplicity=None, min_pole_gap=1
    )
    hardness = arguments.hardness(max_condition=1, max_scaling=1, min_coupling=1)
    plain = draw_problem(choose, sizes, spectrum, hardness, exact=True, with_gain=True)
    return KINDS[kind](choose, plain)


def _matrices(plain: Problem) -> tuple[fmpq_mat, fmpq_mat, fmpq_mat]:
    """A, B and F."""
    assert plain.F is not None
    return rational.matrix(plain.A), rational.matrix(plain.B), rational.matrix(plain.F)


def _integers(choose: Choices, rows: int, columns: int) -> fmpq_mat:
    entries = [choose.integer(-_LARGEST_ENTRY, _LARGEST_ENTRY) for _ in range(rows * columns)]
    return fmpq_mat(rows, columns, entries)


def _partial(choose: Choices, plain: Problem) -> Problem:
    """The plain plant drives further states, which lie to the left of all its modes and poles."""
    A, B, F = _matrices(plain)
    largest_mode = max(sum(map(abs, row)) for row in plain.A)  # or more, by Gershgorin's theorem
    largest_pole = max(abs(to_complex(pole)) for pole in plain.poles)
    edge = math.ceil(largest_mode) + math.ceil(largest_pole) + 1
    n = plain.n
    k = choose.integer(1, _MOST_KEPT)
    shift = edge + _MOST_KEPT * _LARGEST_ENTRY + 1  # by that theorem again, this clears the edge
    kept = _integers(choose, k, k) - rational.identity(k) * shift

    # P embeds the plain states among all of them, and Q the further ones.
    unit = rational.columns(rational.identity(n + k))
    P = rational.from_columns(unit[:n], n + k)
    Q = rational.from_columns(unit[n:], n + k)
    whole = (P * A + Q * _integers(choose, k, n)) * P.transpose() + Q * kept * Q.transpose()
    T = draw_unimodular(choose, n + k)
    inputs = P * B + Q * _integers(choose, k, plain.m)
    return Problem(
        rational.to_rows(T * whole * T.inv()),
        rational.to_rows(T * inputs),
        plain.poles,
        plain.blocks,
        F=rational.to_rows(F * P.transpose() * T.inv()),
        keep=Region(decay=edge),
        time="continuous",
    )


def _region(choose: Choices, plain: Problem) -> Problem:
    """Limits that the planted poles meet by a little."""
    room = Fraction(1, 2 ** choose.integer(0, 20))
    centre = choose.integer(-2, 2)
    poles = [to_complex(z) for z in plain.poles]
    limits = {
        "decay": -Fraction(max(z.real for z in poles)) - room,
        "radius": Fraction(max(abs(z - centre) for z in poles)) + room,
    }
    if all(z.real < 0 for z in poles):
        limits["damping"] = Fraction(min(-z.real / abs(z) for z in poles)) * (1 - room)
    names = choose.shuffled(list(limits))[: choose.integer(1, len(limits))]
    if "radius" not in names:
        centre = 0
    region = Region(centre=centre, **{name: limits[name] for name in names})
    return Problem(plain.A, plain.B, F=plain.F, region=region, time="continuous")


def _descriptor(choose: Choices, plain: Problem) -> Problem:
    A, B, _ = _matrices(plain)
    masses = rational.identity(plain.n)
    for i in range(plain.n):
        masses[i, i] = 1 + choose.integer(0, 6)
    E = draw_unimodular(choose, plain.n) * masses
    return Problem(
        rational.to_rows(E * A),
        rational.to_rows(E * B),
        plain.poles,
        plain.blocks,
        F=plain.F,
        E=rational.to_rows(E),
    )


def _output(choose: Choices, plain: Problem) -> Problem:
    """The plant is what leaves the plain closed loop once the output gain is added."""
    A, B, F = _matrices(plain)
    outputs = choose.integer(1, plain.n)
    C = fmpq_mat(draw_unimodular(choose, plain.n).tolist()[:outputs])
    G = _integers(choose, plain.m, outputs)
    return Problem(
        rational.to_rows(A + B * (F - G * C)),
        plain.B,
        plain.poles,
        plain.blocks,
        F=rational.to_rows(G),
        C=rational.to_rows(C),
        output=True,
    )


def _eigenvectors(choose: Choices, plain: Problem) -> Problem:
    """The planted loop's own chains, with some entries left free."""
    A, B, F = _matrices(plain)
    chains = jordan_chains(rational.to_rows(A + B * F))
    poles = [complex(chains.Lambda[k, k]) for k in range(plain.n)]
    X = [[None if choose.one_in(4) else z.expand() for z in row] for row in chains.X.tolist()]
    return Problem(plain.A, plain.B, poles, plain.blocks, F=plain.F, eigenvectors=X)


KINDS = {
    "partial": _partial,
    "region": _region,
    "descriptor": _descriptor,
    "output": _output,
    "eigenvectors": _eigenvectors,
}
