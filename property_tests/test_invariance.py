"""A verdict belongs to the closed loop and the request, not to the way they are written down."""

from fractions import Fraction

import numpy as np
from hypothesis import event, given
from hypothesis import strategies as st

import kmverify
from kmverify import exact
from kmverify.strategies import problems


def rational(M):
    return np.array([[Fraction(x) for x in row] for row in M], object)


@st.composite
def judged(draw):
    """A problem with a gain that is right, a little off, or right for other blocks."""
    problem = draw(problems(max_states=6, with_gain=True, exact=draw(st.booleans())))
    change = draw(st.sampled_from(["none", "nudge", "other blocks", "no blocks"]))
    if change == "nudge":
        F = np.array(problem.F, float)
        F.flat[draw(st.integers(0, F.size - 1))] += 10.0 ** draw(st.sampled_from([0, -2, -12]))
        return problem.replace(F=F)
    if change == "other blocks":
        open_request = problem.replace(blocks={})
        [blocks] = exact.sample_structures(open_request, seed=draw(st.integers(0, 99)))
        return problem.replace(blocks=blocks)
    return problem.replace(blocks={}) if change == "no blocks" else problem


@st.composite
def orthogonal_matrices(draw, n):
    """A signed permutation, which keeps floats as floats, times any rational reflections."""
    signs = draw(st.lists(st.sampled_from([1, -1]), min_size=n, max_size=n))
    Q = rational(np.diag(signs).tolist())[draw(st.permutations(range(n)))]
    for v in draw(st.lists(st.lists(st.integers(-4, 4), min_size=n, max_size=n), max_size=2)):
        if any(v):
            v = rational([v])
            Q = Q - Q @ v.T @ v * 2 / (v @ v.T)[0, 0]
    return Q


def assert_same(first, second):
    """Proven intervals for one quantity must meet, and decided verdicts must be equal."""
    event("verdict", first.verdict.value)
    for a, b in (
        (first.pole_error, second.pole_error),
        (first.backward_error, second.backward_error),
    ):
        assert a.lower <= b.upper and b.lower <= a.upper, (first, second)
    if "undecided" in (first.verdict, second.verdict):
        event("one is undecided")
        return
    assert first.verdict == second.verdict, (first, second)
    if first.verdict == "pass" and first.problem.blocks:
        assert first.blocks == second.blocks


@given(judged(), st.data())
def test_verdict_holds_under_orthogonal_changes_of_states_and_inputs(problem, data):
    Q, R = data.draw(orthogonal_matrices(problem.n)), data.draw(orthogonal_matrices(problem.m))
    A, B, F = map(rational, (problem.A, problem.B, problem.F))
    moved = kmverify.verify(
        Q @ A @ Q.T, Q @ B @ R, problem.poles, F=R.T @ F @ Q.T, blocks=problem.blocks
    )
    assert_same(kmverify.verify(problem), moved)


@given(judged(), st.data())
def test_verdict_holds_when_the_poles_are_reordered(problem, data):
    poles = data.draw(st.permutations(problem.poles))
    blocks = dict(data.draw(st.permutations(list((problem.blocks or {}).items()))))
    moved = kmverify.verify(problem.A, problem.B, poles, F=problem.F, blocks=blocks)
    assert_same(kmverify.verify(problem), moved)


@given(judged())
def test_k_is_minus_f(problem):
    as_k = kmverify.verify(problem.without_gain(), K=-rational(problem.F))
    assert_same(kmverify.verify(problem), as_k)
    assert as_k.problem == problem


@given(problems(max_states=8, with_gain=True, exact=False))
def test_a_planted_gain_survives_rounding(problem):
    report = kmverify.verify(problem)
    event("verdict", report.verdict.value)
    assert report.verdict != "fail", report
