"""The float64 form against the oracle's, on the same parameter and the same kernel bases.

With S = [A - λI, B], let g(1) = ‖N‖‖K(1)‖ and g(l) = ‖N‖‖K(l)‖ + ‖S⁺‖g(l-1) along each chain,
which bounds the size of every term of h(l). Let G be the norm of all g, and κ the largest
condition number of any S. To first order in eps, rounding then moves

    the chains by at most  ε = THRESHOLD·n·eps·κ·G,  and
    the gain by at most    ε·‖V⁻¹‖·(1 + ‖F‖).
"""

import warnings
from itertools import combinations

import numpy as np
from hypothesis import assume, given, target
from hypothesis import strategies as st

import kmverify
from kmverify import exact
from kmverify.strategies import parameters, problems

THRESHOLD = 30
EPS = np.finfo(float).eps
HARD = {"min_pole_gap": 1e-3, "max_condition": 1e2, "max_scaling": 1e2, "min_coupling": 1e-3}
PROBLEMS = (
    problems(max_states=6) | problems(max_states=6, exact=False) | problems(exact=False, **HARD)
)


def array(M):
    return np.array(M.tolist(), complex)


def norm(M):
    return np.linalg.norm(M, 2)


def unit_of_error(problem, form):
    """n·eps·κ·G."""
    A, B = np.array(problem.A, float), np.array(problem.B, float)
    columns, sizes, kappa = iter(array(form.parameter).T), [], 1
    for pole, blocks in form.blocks.items():
        singular = np.linalg.svd(np.hstack([A - pole * np.eye(problem.n), B]), compute_uv=False)
        kappa = max(kappa, singular[0] / singular[-1])
        for block in blocks:
            g = 0
            for _ in range(block):
                g = norm(array(form.kernels[pole])) * norm(next(columns)) + g / singular[-1]
                sizes.append(g)
    return problem.n * EPS * kappa * norm(sizes)


def assert_agree(problem, design, form):
    unit = unit_of_error(problem, form)
    assert np.array_equal(design.Lambda, array(form.Lambda))
    chains = norm(design.X - array(form.X)) / unit
    target(chains, label="error of the chains, in n·eps·κ·G")
    assert chains <= THRESHOLD
    reach = unit / np.linalg.svd(array(form.V), compute_uv=False)[-1]
    if THRESHOLD * reach < 0.5:  # beyond this, first order says nothing
        F = array(form.F)
        gain = norm(design.F - F) / (reach * (1 + norm(F)))
        target(gain, label="error of the gain, in n·eps·κ·G·‖V⁻¹‖(1+‖F‖)")
        assert gain <= THRESHOLD


def in_float64(problem, **options):
    """The solver's design, or None if it finds V singular."""
    try:
        return kmverify.klein_moore(problem, **options)
    except kmverify.InputError as error:
        assert "singular" in str(error)
        return None


@given(PROBLEMS, st.data())
def test_agreement_on_the_solvers_orthonormal_kernels(problem, data):
    # Drawn entries are often zero or equal. The offset keeps V regular for most of them.
    generic = array(exact.precise_form(problem, digits=5).parameter) / 2**13
    parameter = np.array(data.draw(parameters(problem, exact=False)), complex) + generic
    design = in_float64(problem, parameter=parameter)
    assume(design is not None)
    form = exact.precise_form(problem, parameter=parameter, kernels=design.kernels, digits=25)
    assume(form.determinant)
    assert_agree(problem, design, form)


@given(problems(max_states=7), st.integers(0, 2**32))
def test_agreement_on_the_oracles_exact_kernels(problem, seed):
    form = exact.exact_form(problem, seed=seed)
    design = in_float64(problem, parameter=form.parameter, kernels=form.kernels)
    assume(form.determinant and design is not None)
    assert_agree(problem, design, form)


@given(problems(max_states=5), st.integers(0, 2**32))
def test_the_exact_and_the_precise_form_agree(problem, seed):
    form = exact.exact_form(problem, seed=seed)
    assume(form.determinant)
    precise = exact.precise_form(problem, parameter=form.parameter, kernels=form.kernels, digits=40)
    found = kmverify.Problem(problem.A, problem.B, problem.poles, F=precise.F).F
    errors = [abs(a - b) for a, b in zip(form.F, sum(found, ()), strict=True)]
    assert max(errors) <= (1 + max(map(abs, form.F))) / 10**39


@given(PROBLEMS)
def test_place_solves_every_admissible_problem(problem):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = kmverify.place(problem, restarts=1, max_iterations=20)
    gaps = [abs(z - w) for z, w in combinations(set(problem.poles), 2)]
    # Where defective poles nearly coincide, float64 may leave their blocks in doubt.
    doubt = ["undecided"] if min(gaps, default=1) < 0.01 else []
    assert design.report.verdict in ("pass", "ill-conditioned", *doubt), design.report
    assert len(caught) == (design.report.verdict != "pass")
    assert design.blocks == problem.blocks
