"""The entrywise bound rests on a positive vector, so it must refuse any other."""

import math

import pytest
from flint import arb

from kmoracle import Budget, Loop
from kmoracle.bounds import entrywise

# x' = -2x + u with u = -x has its pole at -3. To move it to -1, with a = -2(1 - ω) and
# bf = -(1 - ω)², takes ω = 2 - √2.
LOOP = Loop((((-2,),), ((1,),), ((-1,),)), (-1,))
OMEGA = 2 - math.sqrt(2)


def prove(vector):
    fixed = [entrywise.Freedom(arb(0), arb(1), arb(0))]
    return entrywise.prove(LOOP, entrywise.pencil(LOOP), fixed, (-1, vector, 1), Budget())


def test_a_positive_vector_gives_a_true_bound():
    assert 0 < prove([1, 1]).size <= OMEGA


@pytest.mark.parametrize(
    "vector", [[1, -1], [1, -1.5], [-1, -1], [1, 0], [1, math.nan], [1, math.inf], [1]]
)
def test_any_other_vector_proves_nothing(vector):
    assert prove(vector) is None
