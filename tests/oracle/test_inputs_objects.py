"""Arrays, systems and observers, as `place` and `verify` take them."""

import itertools
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
import sympy

from kmverify import InputError, Problem, place, verify

A, B, C = [[0, 1], [2, 3]], [[0], [1]], [[1, 0]]
POLES = [-1, -2]
# Both A-BK and A-LC have the characteristic polynomial s² + 3s + 2.
K, L = [[4, 6]], [[6], [22]]


class Frame:
    """Like a pandas DataFrame, it iterates over its column labels."""

    def __init__(self, rows):
        self.rows, self.columns = rows, range(len(rows[0]))

    def __iter__(self):
        return iter(self.columns)

    def to_numpy(self, dtype):
        return np.array(self.rows, dtype)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda x, code=code: np.array(x, code) for code in "bBiQefdgFDGOU"),
        lambda x: np.array(x).view(np.matrix),
        lambda x: [np.array(row) for row in x],
        lambda x: (tuple(map(Decimal, row)) for row in x),
        scipy.sparse.csr_array,
        sympy.Matrix,
        sympy.ImmutableSparseMatrix,
        mpmath.matrix,
        Frame,
    ],
)
def test_array_types(convert):
    report = verify(convert(A), convert(B), POLES, K=convert(K), tol=0)
    assert report.verdict == "pass"
    assert report.problem == Problem(A, B, POLES, K=K, tol=0)


@pytest.mark.parametrize("form", [list, np.array, sympy.Matrix, mpmath.matrix, lambda x: [x]])
def test_a_vector_may_be_flat_a_row_or_a_column(form):
    assert Problem(A, form([0, 1]), form(POLES), K=form([4, 6])) == Problem(A, B, POLES, K=K)
    observer = Problem(A, C=form([1, 0]), poles=POLES, L=form([6, 22]))
    assert observer == Problem(A, C=C, poles=POLES, L=L)


def test_numbers_keep_their_exact_values():
    with mpmath.workprec(100):
        fine = mpmath.matrix([1 + mpmath.mpf(2) ** -90])
    pairs = [
        (fine, 1 + Fraction(1, 2**90)),
        (np.array([2**64 - 1], np.uint64), 2**64 - 1),
        (np.array([0.1], np.float32), Fraction(13421773, 2**27)),
        (sympy.Matrix([sympy.Rational(1, 3)]), Fraction(1, 3)),
        (Decimal("0.1"), Fraction(1, 10)),
        ("\u22121D\u22123", Fraction(-1, 1000)),
    ]
    assert [Problem(given, 1, -1).A[0][0] for given, _ in pairs] == [value for _, value in pairs]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.array(A, "m8[ns]"), "must hold numbers"),
        (np.ma.masked_equal(A, 3), "row 2, column 2"),
        ([{0, 1}, {2, 3}], "not a set"),
        ([[0, 1], [2]], "row 2 of A has 1 entries"),
        ([[0, 1], 2], "mixes rows"),
        ([[0, sympy.Symbol("x")], [2, 3]], "x is not a number"),
        (itertools.count(), "limit"),
        (mpmath.matrix(10**6, 10**6), "limit"),
        (scipy.sparse.coo_array((10**6, 10**6)), "limit"),
        (scipy.signal.TransferFunction([1], [1, 2, 3]), "convert it to state space"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_matrix(value, message):
    with pytest.raises(InputError, match=message):
        verify(value, B, POLES, K=K)


@pytest.fixture(params=["scipy", "scipy discrete", "control", "control discrete"])
def system(request):
    library, *discrete = request.param.split()
    maker = scipy.signal if library == "scipy" else pytest.importorskip("control")
    return maker.StateSpace(A, B, C, [[0]], **({"dt": 0.1} if discrete else {}))


def test_state_space_systems(system):
    assert verify(system, POLES, K=K).exact
    assert verify(system, poles=POLES, L=L).exact
    assert verify(system, POLES, L=np.transpose(K)).verdict == "fail"
    np.testing.assert_allclose(place(system, POLES).K, K)
    np.testing.assert_allclose(place(system, POLES, observer=True).L, L)


def test_ways_to_ask_for_an_observer():
    designs = [
        place(A, C=C, poles=POLES),
        place(A, POLES, C=C),
        place(A, C, POLES, observer=True),
        place(Problem(A, C=C, poles=POLES)),
    ]
    for design in designs:
        np.testing.assert_allclose(design.L, L)
    assert verify(A, C, POLES, L=L).exact
    assert verify(A, C=C, poles=POLES, L=-np.array(L)).verdict == "fail"


def test_an_observer_with_several_outputs_and_blocks():
    rng = np.random.default_rng(0)
    A, C = rng.standard_normal((4, 4)), rng.standard_normal((2, 4))
    L = place(A, C=C, poles=[-1] * 4, blocks={-1: [2, 2]}).L
    shifted = A - L @ C + np.eye(4)
    assert np.abs(shifted @ shifted).max() < 1e-10
    assert verify(A, C=C, poles=[-1] * 4, L=L).blocks == {-1: [2, 2]}
    with pytest.raises(InputError, match=r"L must be 4×2.*transposed"):
        verify(A, C=C, poles=[-1] * 4, L=L.T)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"B": B, "C": C, "L": L}, "not both"),
        ({"C": C, "K": K}, "K is a feedback gain"),
        ({"C": C, "K": K, "L": L}, "both K and L"),
        ({"C": [[1, 0, 0]], "L": L}, "C must have 2 columns"),
        ({"L": L}, "C is missing"),
    ],
)
def test_mixed_up_observers(arguments, message):
    with pytest.raises(InputError, match=message):
        verify(A, poles=POLES, **arguments)
