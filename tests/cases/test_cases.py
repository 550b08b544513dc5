"""The cases of an audit, their classes, and the catalogue of hard families."""

import numpy as np
import pytest

from kmverify import InputError, Problem, verify
from kmverify.cases import catalogue, seeded
from kmverify.cases.classes import CLASSES, IMPOSSIBLE, classify
from kmverify.subjects import protocol
from kmverify.subjects.contract import Contract

CHAINS_3_1 = catalogue.integrator_chains(3, 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("takes_blocks", [True, False])
def test_100_cases_reach_every_class(seed, takes_blocks):
    made = [seeded.make(seed, index) for index in range(100)]
    reached = {
        name for c in made for name in classify(protocol.as_received(c.problem, takes_blocks))
    }
    assert reached == set(CLASSES) - (set() if takes_blocks else {"chosen-blocks", "inadmissible"})
    origins = {case.source.partition(":")[0] for case in made}
    assert origins == {"random", "catalogue", "fixture", "strategy"}


def test_a_case_depends_on_its_seed_and_index_alone():
    forwards = [seeded.make(5, index).problem for index in range(30)]
    assert [seeded.make(5, index).problem for index in reversed(range(30))] == forwards[::-1]
    assert seeded.make(6, 0).problem != forwards[0]
    assert seeded.make(6, 4).problem != forwards[4]


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (Problem(2, 1, -1), "one-input one-state real-distinct"),
        (Problem(np.diag([1, 2]), [1, 0], [-1, -2]), "unreachable"),
        (
            Problem(
                [[1, 2, 3], [1, 0, 0], [0, 1, 0]], [1, 0, 0], [-0.1, -0.2, -0.3], time="discrete"
            ),
            "one-input real-distinct discrete-time companion-form",
        ),
        (
            Problem(np.diag([1, -2]), [1, 0], [-1, -2]),
            "one-input real-distinct shared-pole fixed-modes",
        ),
        (Problem(*CHAINS_3_1, [-1, -1, -2, -2], {-1: [1, 1], -2: [1, 1]}), "inadmissible"),
        (
            Problem(*CHAINS_3_1, [-1, -1, -2, -2]),
            "several-inputs repeated defective uneven-indices",
        ),
        (
            Problem(*catalogue.integrator_chains(2, 2), [1j, 1j, -1j, -1j]),
            "several-inputs complex conjugates-apart repeated repeated-complex imaginary-pole",
        ),
        (
            Problem(np.eye(2), np.eye(2), [0, 0], {0: [2]}),
            "several-inputs full-actuation repeated defective chosen-blocks zero-pole "
            "discrete-time",
        ),
        (
            Problem(np.diag([1, 1 + 1e-6]), [1, 1], [0.5, 0.5001]),
            "one-input real-distinct positive-pole discrete-time close-poles nearly-unreachable",
        ),
        (
            Problem([[0, 1e6], [0, 0]], [[0, 0], [1, 2]], [-1, -2]),
            "several-inputs dependent-inputs real-distinct badly-scaled",
        ),
    ],
)
def test_classes(problem, expected):
    assert set(classify(problem)) == set(expected.split())


@pytest.mark.parametrize("name", catalogue.FAMILIES)
def test_each_member_of_a_family_can_be_solved_and_is_float64(name):
    family = catalogue.family(name)
    for value in (family.values[0], *family.typical, family.values[-1]):
        problem = family(value)
        assert problem == family(value) == protocol.as_received(problem, True)
        assert not IMPOSSIBLE & set(classify(problem))


def test_families_follow_their_definitions():
    # (s + 1)(s + 1/2)(s + 3/2) = s³ + 3s² + 11s/4 + 3/4
    assert verify(catalogue.family("close-poles")(0.5), K=[0.75, 2.75, 3], tol=0)
    # The deadbeat gain of the sampled double integrator is [1/h², 3/(2h)].
    assert verify(catalogue.family("deadbeat")(2), K=[100, 15])
    weak = catalogue.family("weak-mode")(2.0**-20)
    modes, vectors = np.linalg.eigh(np.asarray(weak.A, float))
    assert modes == pytest.approx([1, 2, 3, 4])
    assert abs(vectors.T @ np.ravel(weak.B)) == pytest.approx([1, 1, 1, 2.0**-20])


@pytest.mark.parametrize(
    ("name", "value"), [("nothing", 1), ("diagonal", 2.5), ("diagonal", 1e9), ("weak-mode", 0)]
)
def test_bad_members_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        catalogue.family(name)(value)


@pytest.mark.parametrize(
    ("limit", "beyond"),
    [
        ("one-input", Problem(0, [[1, 1]], -1)),
        ("independent-inputs", Problem(0, [[1, 1]], -1)),
        ("real-poles", Problem(np.eye(2), np.eye(2), [1j, -1j])),
        ("distinct-poles", Problem(np.eye(2), np.eye(2), [1, 1])),
        ("multiplicity-up-to-rank", Problem(np.eye(2, k=1), [[0, 0], [1, 1]], [1, 1])),
        ("reachable", Problem(np.eye(2), [1, 0], [1, 2])),
        ("max-states=1", Problem(np.eye(2), np.eye(2), [1, 2])),
    ],
)
def test_limits(limit, beyond):
    contract = Contract("", "", "A-BK", (limit,))
    assert contract.excludes(beyond) == limit
    assert contract.excludes(Problem(0, 1, -1)) is None
