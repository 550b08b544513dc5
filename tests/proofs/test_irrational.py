"""The digits of irrational numbers, where they cancel."""

from fractions import Fraction as Q

import mpmath
import pytest
import sympy
from proofs import truth

from kmoracle import InputError
from kmoracle.arithmetic import irrational


@pytest.mark.parametrize("lost", [0, 20, 31, 32, 33, 34, 35, 60, 150, 500])
@pytest.mark.parametrize("name", ["sin", "exp", "atan"])
def test_oracle_cut_is_within_its_error_when_leading_digits_cancel(name, lost):
    with mpmath.workdps(800):
        value = getattr(mpmath, name)(mpmath.mpf(3) / 7)
        head = Q(int(value * 10**lost), 10**lost)
        expression = getattr(sympy, name)(sympy.Rational(3, 7)) - sympy.Rational(head)
        true = truth.exact(value) - head
    assert abs(irrational.cut(expression) - true) <= irrational.RELATIVE_ERROR * abs(true)


def test_oracle_cut_of_a_zero_in_disguise_is_refused():
    zero = sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1
    with pytest.raises(InputError, match="no digit"):
        irrational.cut(zero)
    assert irrational.cut(zero + sympy.I * sympy.sqrt(2)).real == 0
