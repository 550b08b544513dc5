"""A pass never appears or disappears with the units of the states, the inputs or time."""

from fractions import Fraction

import known_answers
import numpy as np
import planted
from hypothesis import event, given
from hypothesis import strategies as st

import kmverify
from kmoracle import time_of
from kmverify.strategies import problems

powers = st.integers(-20, 20).map(lambda k: Fraction(2) ** k)


@st.composite
def judged(draw):
    """Right and wrong gains, on engineers' plants, on planted Jordan forms and on sparse ones."""
    source, seed = (
        draw(st.sampled_from(["known", "planted", "sparse"])),
        draw(st.integers(0, 10**6)),
    )
    if source == "known":
        return known_answers.make(seed).problem
    if source == "planted":
        case = planted.make(10 * seed + seed % 8)  # the real and finite kinds
        return kmverify.Problem(case.A, case.B, case.poles, case.blocks, F=case.F)
    problem = draw(problems(max_states=5, with_gain=True))
    F = np.array(problem.F, float)
    F.flat[seed % F.size] *= 1 + draw(st.sampled_from([0, 1e-15, 1e-10, 1e-6, 1e-2]))
    [blocks] = kmverify.exact.sample_structures(problem.replace(blocks={}), seed=seed)
    return problem.replace(F=F, blocks=draw(st.sampled_from([{}, problem.blocks, blocks])))


@given(judged(), st.data())
def test_a_pass_does_not_depend_on_units(problem, data):
    time = time_of(problem) or "continuous"
    first = kmverify.verify(problem, time=time)
    states, inputs = (
        np.array([data.draw(powers) for _ in range(k)]) for k in (problem.n, problem.m)
    )
    # Zeros alone have no time scale, and neither a sampled plant's poles nor its margins scale.
    speed = data.draw(powers) if time == "continuous" and any(problem.poles) else 1
    A, B, F = (
        np.vectorize(Fraction)(np.array(X, object)) for X in (problem.A, problem.B, problem.F)
    )
    second = kmverify.verify(
        speed * A * states / states[:, None],
        speed * B * inputs / states[:, None],
        [complex(z) * float(speed) for z in problem.poles],
        F=F * states / inputs[:, None],
        blocks={complex(z) * float(speed): sizes for z, sizes in (problem.blocks or {}).items()},
        time=time,
    )
    verdicts = {first.verdict, second.verdict}
    if problem.blocks:
        event("with blocks", "a pass became undecided" if verdicts == {"pass", "undecided"} else "")
    assert bool(first) == bool(second) or (problem.blocks and "undecided" in verdicts), (
        first,
        second,
    )
