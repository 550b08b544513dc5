"""The whole of `prove` on mixed fractions of angles and exponents, against mpmath."""

import mpmath
import sympy
from hypothesis import assume, event, given
from hypothesis import strategies as st
from sympy import Matrix, Rational, cos, cosh, exp, sin, sinh

from kmverify.exact import prove

x, T = sympy.symbols("x T")
p = sympy.Symbol("p", positive=True)
POINT = {x: Rational(-37, 29), T: Rational(31, 43), p: Rational(53, 23)}
DIGITS = 60
ZERO = 1e-40

MULTIPLES = st.sampled_from([Rational(k) for k in ("1", "-1", "2", "1/2", "-1/2", "1/3", "3/2")])
# Each is a function of u + v, and the same written in u and in v.
ADDITION_RULES = [
    lambda u, v: (sin(u + v), sin(u) * cos(v) + cos(u) * sin(v)),
    lambda u, v: (cos(u + v), cos(u) * cos(v) - sin(u) * sin(v)),
    lambda u, v: (exp(u + v), exp(u) * (cosh(v) + sinh(v))),
    lambda u, v: (exp(u + v) - exp(u), 2 * exp(u + v / 2) * sinh(v / 2)),
    lambda u, v: (p ** (u + v), p**u * exp(v * sympy.log(p))),
]


@st.composite
def written_twice(draw):
    base = draw(st.sampled_from([x, x, x * T]))
    return draw(st.sampled_from(ADDITION_RULES))(draw(MULTIPLES) * base, draw(MULTIPLES) * base)


def is_zero(formula, point):
    with mpmath.workdps(DIGITS):
        values = [mpmath.mpf(value.p) / value.q for value in point.values()]
        return abs(sympy.lambdify(list(point), formula, "mpmath")(*values)) < ZERO


@given(st.lists(written_twice(), min_size=3, max_size=3), st.tuples(*[st.booleans()] * 3))
def test_the_verdict_agrees_with_the_numbers(pairs, choices):
    (pole, same_pole), (entry, same_entry), (other, _) = pairs
    wrong_pole, coupled, one_block = choices
    assume(not is_zero(other, POINT))
    A = Matrix([[entry, entry], [0, pole]])
    K = Matrix([[same_entry - same_pole, same_entry], [0, 0]])
    if coupled:
        K[0, 1] += other
    if wrong_pole:
        K[1, 1] += other
    sizes = [2] if one_block else [1, 1]

    proof = prove(A, sympy.eye(2), [pole, same_pole], K=K, blocks={pole: sizes})
    event(str(proof.status))
    is_right = not wrong_pole and coupled == one_block
    assert proof.status == ("proven" if is_right else "refuted"), proof
    if wrong_pole:
        assert not is_zero(other, POINT | proof.counterexample)
        assert is_zero(proof.coefficient.error - other, POINT)
    else:
        assert proof.blocks == {pole: [2] if coupled else [1, 1]}
