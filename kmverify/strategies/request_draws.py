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
    spectrum, hardness = arguments.spectrum(True, True, None, 1, True), arguments.hardness(1, 1, 1)
    plain = draw_problem(choose, sizes, spectrum, hardness, True, True)
    return KINDS[kind](
        choose, plain, *(rational.matrix(X or ()) for X in (plain.A, plain.B, plain.F))
    )


def _integers(choose: Choices, rows: int, columns: int) -> fmpq_mat:
    return fmpq_mat(rows, columns, [choose.integer(-2, 2) for _ in range(rows * columns)])


def _partial(choose: Choices, plain: Problem, A: fmpq_mat, B: fmpq_mat, F: fmpq_mat) -> Problem:
    """The plain plant drives further states, which lie to the left of all its modes and poles."""
    edge = 1 + math.ceil(max(sum(map(abs, row)) for row in plain.A))
    edge += math.ceil(max(abs(to_complex(z)) for z in plain.poles))
    n, k = plain.n, choose.integer(1, 3)
    block = _integers(choose, k, k) - rational.identity(k) * (edge + 7)
    unit = rational.columns(rational.identity(n + k))
    P, Q = (rational.from_columns(part, n + k) for part in (unit[:n], unit[n:]))
    whole = (P * A + Q * _integers(choose, k, n)) * P.transpose() + Q * block * Q.transpose()
    T = draw_unimodular(choose, n + k)
    parts = (
        T * whole * T.inv(),
        T * (P * B + Q * _integers(choose, k, plain.m)),
        F * P.transpose() * T.inv(),
    )
    A, B, F = map(rational.to_rows, parts)
    return Problem(A, B, plain.poles, plain.blocks, F=F, keep=Region(decay=edge), time="continuous")


def _region(choose: Choices, plain: Problem, *_: fmpq_mat) -> Problem:
    """Limits that the planted poles meet by a little."""
    room, centre = Fraction(1, 2 ** choose.integer(0, 20)), choose.integer(-2, 2)
    poles = [to_complex(z) for z in plain.poles]
    limits = {
        "decay": -Fraction(max(z.real for z in poles)) - room,
        "radius": Fraction(max(abs(z - centre) for z in poles)) + room,
    }
    if all(z.real < 0 for z in poles):
        limits["damping"] = Fraction(min(-z.real / abs(z) for z in poles)) * (1 - room)
    names = choose.shuffled(list(limits))[: choose.integer(1, len(limits))]
    region = Region(centre=centre * ("radius" in names), **{name: limits[name] for name in names})
    return Problem(plain.A, plain.B, F=plain.F, region=region, time="continuous")


def _descriptor(choose: Choices, plain: Problem, A: fmpq_mat, B: fmpq_mat, _: fmpq_mat) -> Problem:
    masses = rational.identity(plain.n)
    for i in range(plain.n):
        masses[i, i] = 1 + choose.integer(0, 6)
    E = draw_unimodular(choose, plain.n) * masses
    E, A, B = map(rational.to_rows, (E, E * A, E * B))
    return Problem(A, B, plain.poles, plain.blocks, F=plain.F, E=E)


def _output(choose: Choices, plain: Problem, A: fmpq_mat, B: fmpq_mat, F: fmpq_mat) -> Problem:
    """The plant is what leaves the plain closed loop once the output gain is added."""
    p = choose.integer(1, plain.n)
    C, G = fmpq_mat(draw_unimodular(choose, plain.n).tolist()[:p]), _integers(choose, plain.m, p)
    A, C, G = map(rational.to_rows, (A + B * (F - G * C), C, G))
    return Problem(A, plain.B, plain.poles, plain.blocks, F=G, C=C, output=True)


def _eigenvectors(
    choose: Choices, plain: Problem, A: fmpq_mat, B: fmpq_mat, F: fmpq_mat
) -> Problem:
    """The planted loop's own chains, with some entries left free."""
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
