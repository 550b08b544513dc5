"""`exact_form` with symbols, against gains derived on paper and against `verify`."""

import pytest
import sympy
import textbook_formulas as textbook
from sympy import I, Matrix, Rational

import kmverify
from kmverify import InputError
from kmverify.exact import exact_form

a, b, c, w = sympy.symbols("a b c w")
TWO_MASSES = (
    Matrix([[0, 1, 0, 0], [-c, 0, c, 0], [0, 0, 0, 1], [c, 0, -c, 0]]),
    Matrix([[0, 0], [1, 0], [0, 0], [0, b]]),
)
VALUES = {a: Rational(3, 7), b: Rational(-5, 2), c: 11, w: Rational(13, 3)}


@pytest.mark.parametrize(
    "formula",
    [
        textbook.servo,
        textbook.cart_pole,
        textbook.sampled_double_integrator,
        textbook.sampled_oscillator,
        textbook.sampled_lag,
    ],
)
def test_one_input_gives_the_gain_derived_on_paper(formula):
    claim = formula()
    form = exact_form(claim["A"], claim["B"], claim["poles"])
    assert (form.K - Matrix([claim["K"]])).applyfunc(sympy.cancel).expand().is_zero_matrix
    assert not form.K.has(I)


@pytest.mark.parametrize(
    ("poles", "blocks"),
    [
        ([-w] * 4, None),
        ([-w] * 4, {-w: [3, 1]}),
        ([-w, -a, -w, -1], {-w: [2]}),
        ([-a + I * w, -a - I * w] * 2, {-a + I * w: [2]}),
        ([-a + I * w, -a - I * w] * 2, {-a + I * w: [1, 1]}),
    ],
)
def test_two_inputs_give_the_blocks_with_their_chains(poles, blocks):
    form = exact_form(*TWO_MASSES, poles, blocks)
    assert form.blocks.items() >= (blocks or {}).items()
    assert all(condition.subs(VALUES) != 0 for condition in form.conditions)
    A, B, F, X, Lambda, V, W = (
        M.subs(VALUES).expand() for M in (*TWO_MASSES, form.F, form.X, form.Lambda, form.V, form.W)
    )
    assert ((A + B * F) * X - X * Lambda).expand().is_zero_matrix
    assert F * V == W and V.det() == form.determinant.subs(VALUES) != 0
    numbers = {pole.subs(VALUES): sizes for pole, sizes in form.blocks.items() if pole != -1}
    assert kmverify.verify(A, B, Matrix(poles).subs(VALUES), F=F, blocks=numbers, tol=0)


def test_the_conditions_say_where_the_pair_is_not_reachable():
    # The gain for these poles has no denominator, so only reachability can give a - b.
    form = exact_form([[a, 0], [0, b]], [1, 1], [a, b])
    assert form.K.is_zero_matrix and form.conditions == (a - b,)
    assert a - b in exact_form([[a, 0], [0, b]], [1, 1], [-1, -2]).conditions


def test_a_parameter_may_hold_symbols():
    form = exact_form(sympy.zeros(2), sympy.eye(2), [-w, -a], parameter=[[1, c], [0, 1]])
    assert (form.F - Matrix([[-w, c * (w - a)], [0, -a]])).expand().is_zero_matrix
    singular = exact_form(sympy.zeros(2), sympy.eye(2), [-w, -a], parameter=[[1, c], [1, c]])
    with pytest.raises(InputError, match="singular"):
        _ = singular.F


def test_an_inadmissible_structure_has_no_gain():
    form = exact_form(*TWO_MASSES, [-w] * 4, {-w: [2, 1, 1]})
    assert form.determinant == 0
    with pytest.raises(kmverify.InadmissibleError) as refusal:
        _ = form.K
    assert refusal.value.suggestion == {-w: [2, 2]}


def test_dependent_inputs():
    K = exact_form([[0, 1], [0, 0]], [[0, 0], [b, 2 * b]], [-w, -w]).K
    assert (b * (K[0, :] + 2 * K[1, :])).expand() == Matrix([[w**2, 2 * w]])


def test_refusals():
    with pytest.raises(kmverify.UnreachableError, match="at most 1"):
        exact_form([[a, 0], [0, a]], [1, b], [-1, -2])
    with pytest.raises(InputError, match="conjugate"):
        exact_form([[0, 1], [0, 0]], [0, 1], [-a + I, -a])
    with pytest.raises(InputError, match="must be real"):
        exact_form([[0, 1], [0, 0]], [0, 1], [-a, -b], parameter=[I, 1])
    with pytest.raises(InputError, match="limited to 12"):
        exact_form(sympy.zeros(13), sympy.eye(13), [-a] * 13)
    dense = Matrix(7, 7, sympy.symbols("x:49"))
    with pytest.raises(InputError, match="time limit"):
        exact_form(dense, [1] * 7, [-a] * 7, time_limit=0.5)
