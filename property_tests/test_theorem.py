"""Theorem 1 in exact arithmetic."""

import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

import kmverify
from kmverify import exact
from kmverify.strategies import parameters, problems, structures

HARD = {"min_pole_gap": 1e-9, "max_condition": 1e6, "max_scaling": 1e6, "min_coupling": 1e-9}
SEEDS = st.integers(0, 2**32)


def easy_or_hard(**options):
    return problems(max_states=7, **options) | problems(max_states=5, **options, **HARD)


def is_zero(M):
    return M.expand().is_zero_matrix


def integer_matrices(rows, columns):
    row = st.lists(st.integers(-3, 3), min_size=columns, max_size=columns)
    return st.lists(row, min_size=rows, max_size=rows).map(sympy.Matrix)


@given(easy_or_hard(), st.data())
def test_invertible_v_gives_a_real_gain_with_exactly_the_blocks(problem, data):
    form = exact.exact_form(problem, parameter=data.draw(parameters(problem)))
    if not form.determinant:
        with pytest.raises(kmverify.InputError, match="singular"):
            _ = form.F
        form = exact.exact_form(problem, seed=data.draw(SEEDS))
        assume(form.determinant)
    assert all(entry.is_Rational for entry in form.F)
    report = kmverify.assert_placed(problem, F=form.F, tol=0)
    assert report.exact and report.blocks == problem.blocks
    M = sympy.Matrix(problem.A) + sympy.Matrix(problem.B) * form.F
    assert is_zero(M * form.X - form.X * form.Lambda)


@given(easy_or_hard(with_gain=True))
def test_a_gain_built_from_invariant_polynomials_has_a_parameter(problem):
    found = exact.recover_parameter(problem.replace(blocks={}))
    assert found.blocks == problem.blocks
    again = exact.exact_form(problem, parameter=found.parameter, kernels=found.kernels)
    assert sympy.Matrix(problem.F) == again.F


@st.composite
def arbitrary_gains(draw):
    """Any integer B and F, with the A that makes A+BF a similarity of a real Jordan matrix."""
    n = draw(st.integers(1, 6))
    blocks = draw(structures([1] * n))
    cells = []
    for pole, sizes in blocks.items():
        a, b = int(pole.real), int(pole.imag)
        cell = sympy.Matrix([[a, b], [-b, a]] if b else [[a]])
        for size in sizes if b >= 0 else []:
            shift = sympy.Matrix.jordan_block(size, 0)
            cells.append(
                sympy.kronecker_product(sympy.eye(size), cell)
                + sympy.kronecker_product(shift, sympy.eye(cell.rows))
            )
    mixing = draw(integer_matrices(n, n))
    T = (sympy.eye(n) + mixing.lower_triangular(-1)) * (sympy.eye(n) + mixing.upper_triangular(1))
    m = draw(st.integers(max(map(len, blocks.values())), n))
    rng = draw(st.randoms(use_true_random=True))
    B, F = sympy.randMatrix(n, m, -9, 9, prng=rng), draw(integer_matrices(m, n))
    poles = [pole for pole, sizes in blocks.items() for _ in range(sum(sizes))]
    return kmverify.Problem(T * sympy.diag(*cells) * T.inv() - B * F, B, poles, blocks, F=F)


@given(arbitrary_gains())
def test_an_arbitrary_gain_has_a_parameter(problem):
    assume(sum(exact.controllability_indices(problem)) == problem.n)
    assert exact.admissibility(problem)
    found = exact.recover_parameter(problem)
    assert sympy.Matrix(problem.F) == exact.exact_form(problem, parameter=found.parameter).F


@given(easy_or_hard(), SEEDS)
def test_almost_every_parameter_works(problem, seed):
    # det V is a polynomial in the parameter, so one nonzero value settles this problem.
    assert any(exact.exact_form(problem, seed=seed + k).determinant for k in range(3))


@given(easy_or_hard(admissible=False), st.data())
def test_no_parameter_gives_an_inadmissible_structure(problem, data):
    assert exact.exact_form(problem, parameter=data.draw(parameters(problem))).determinant == 0
    form = exact.exact_form(problem, seed=data.draw(SEEDS))
    assert form.determinant == 0
    with pytest.raises(kmverify.InadmissibleError) as refusal:
        _ = form.F
    assert exact.admissibility(problem, blocks=refusal.value.suggestion)


@given(st.booleans(), st.data())
def test_det_v_is_the_zero_polynomial_exactly_when_inadmissible(admissible, data):
    problem = data.draw(problems(max_states=4, max_inputs=2, admissible=admissible))
    form = exact.symbolic_form(problem)
    assert (form.determinant != 0) == admissible


@given(problems(max_states=6, with_gain=True))
def test_jordan_chains_of_a_planted_closed_loop(problem):
    M = sympy.Matrix(problem.A) + sympy.Matrix(problem.B) * sympy.Matrix(problem.F)
    chains = exact.jordan_chains(M)
    assert {complex(pole): sizes for pole, sizes in chains.blocks.items()} == problem.blocks
    assert is_zero(M * chains.X - chains.X * chains.Lambda)
    assert chains.X.to_DM().to_field().rank() == problem.n
