"""`place` and the plain Klein-Moore form. Any warning that a test does not expect fails it."""

import pickle
from fractions import Fraction

import numpy as np
import planted
import pytest
from examples import dense, diagonal, diagonal_gain, integrators

from kmverify import (
    IllConditionedWarning,
    InadmissibleError,
    InputError,
    UnreachableError,
    klein_moore,
    place,
    verify,
)

pytestmark = pytest.mark.filterwarnings("error")


def assert_chains(design, A, B):
    M = A + np.reshape(B, (len(A), -1)) @ design.F
    scale = np.linalg.norm(M) * np.linalg.norm(design.X)
    assert np.linalg.norm(M @ design.X - design.X @ design.Lambda) <= 1e-10 * scale
    assert design.F.dtype == float and np.linalg.cond(design.X) < 1e8


@pytest.mark.parametrize(
    ("blocks", "m"),
    [
        ({-1.0: [1]}, 1),
        ({-1.0: [1]}, 3),
        ({-1.0: [1, 1, 1]}, 3),
        ({-1.0: [3]}, 3),
        ({-1.0: [2, 1], 0.0: [2]}, 2),
        ({-1 + 2j: [2, 1], -3.0: [1]}, 2),
        ({-1 + 2j: [1, 1], 0.5 + 1j: [2]}, 3),
    ],
)
@pytest.mark.parametrize("solver", [place, klein_moore])
def test_any_admissible_structure(solver, blocks, m):
    poles = planted.pole_list(blocks)
    A, B, _, _ = dense(len(poles), m)
    design = solver(A, B, poles, blocks)
    assert_chains(design, A, B)
    report = verify(A, B, poles, K=design.K, blocks=blocks)
    assert report.verdict == "pass"
    assert report.blocks == design.blocks == planted.with_conjugates(blocks)


@pytest.mark.parametrize("n", [8, 15, 18])
def test_the_diagonal_family_gets_its_exact_gain(n):
    design = place(*diagonal(n))
    assert design.F.tolist() == diagonal_gain(n) and design.bits > 53


def test_the_plain_path_is_left_plain():
    assert klein_moore(*diagonal(15)).report.verdict == "fail"


def test_a_miss_is_never_silent():
    with pytest.warns(IllConditionedWarning, match="right to rounding"):
        design = place(*diagonal(26))
    assert design.F.tolist() == np.array(diagonal_gain(26), float).tolist()


def test_where_scipy_goes_wrong():
    assert (
        pytest.approx(np.array([[1, 3, 3]])) == place(*integrators(3), [-1, -1 + 1e-8, -1 - 1e-8]).K
    )
    design = place(*integrators(3, 1), [-1, -1, -2, -2])
    assert design.gain < 100 and sorted(design.blocks.values()) == [[1, 1], [2]]


def test_poles_equal_to_open_loop_ones():
    A, B = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 2]]), np.array([[0.0], [1], [1]])
    assert np.abs(place(A, B, [1, 1, 2]).F).max() < 1e-13


@pytest.mark.parametrize(
    ("lengths", "expected"), [((2, 2), [2, 2]), ((3, 1), [3, 1]), ((2, 1, 1), [2, 1, 1])]
)
def test_least_defective_blocks_ignore_rounding_noise(lengths, expected):
    A, B = integrators(*lengths)
    Q = planted.rotation(np.random.default_rng(0), 4)
    assert place(A, B, [0] * 4).blocks == {0: expected}
    assert place(Q @ A @ Q.T, Q @ B, [0] * 4).blocks == {0: expected}


def test_a_refusal_names_the_inequality_and_offers_blocks():
    A, B = integrators(3, 1)
    with pytest.raises(InadmissibleError, match=r"inequality 1 .* 2, .* is 3") as error:
        place(A, B, [0] * 4, {0: [2, 2]})
    assert error.value.suggestion == {0: [3, 1]}


def test_dependent_inputs_share_the_effort():
    A, B = integrators(2)
    design = place(A, np.hstack([B, 0 * B, 2 * B]), [-1, -2])
    assert pytest.approx(np.outer([0.2, 0, 0.4], [2, 3])) == design.K


@pytest.mark.parametrize("seed", range(4))
def test_badly_scaled_plants(seed):
    A, B, poles, _ = dense(6, 2, seed)
    units = 10.0 ** np.linspace(-12, 12, 6)
    assert place(A * units / units[:, None], B / units[:, None] * [1e9, 1e-9], poles).report


def test_input_columns_that_are_dependent_but_for_noise():
    A, B, poles, _ = dense(3, 1)
    design = place(A, np.hstack([B, B / 3 + [[0], [0], [1e-17]]]), poles)
    assert design.gain <= place(A, B, poles).gain


class TestUnreachable:
    A, B = np.array([[1.0, 1, 1], [0, 0, 2], [0, -2, 0]]), np.array([[1.0], [0], [0]])

    def test_fixed_modes_are_named(self):
        with pytest.raises(UnreachableError, match="0\\+2j") as error:
            place(self.A, self.B, [-1, -2, -3])
        assert sorted(error.value.fixed_modes, key=np.imag) == [-2j, 2j]

    def test_a_request_that_includes_them_is_solved(self):
        design = place(self.A, self.B, [2j, -1, -2j])
        assert_chains(design, self.A, self.B)
        assert design.F[0, 0] == pytest.approx(-2)

    def test_irrational_fixed_modes_in_skew_coordinates(self):
        T = np.array([[1, 2, 0], [0, 1, 3], [1, 2, 1]])
        A = T @ [[1, 1, 1], [0, 0, 1], [0, 2, 0]] @ np.linalg.inv(T).round()
        assert_chains(place(A, T @ self.B, [-1, 2**0.5, -(2**0.5)]), A, T @ self.B)

    @pytest.mark.parametrize("sizes", [[3], [2, 1]])
    def test_a_pole_shared_with_a_fixed_block(self, sizes):
        A = np.array([[5.0, 1, 1], [0, -1, 1], [0, 0, -1]])
        design = place(A, self.B, [-1] * 3, {-1: sizes})
        assert_chains(design, A, self.B)
        assert design.report.blocks == {-1: sizes}
        with pytest.raises(InadmissibleError, match="fixed mode -1"):
            place(A, self.B, [-1] * 3, {-1: [1, 1, 1]})

    def test_no_input_at_all(self):
        assert not place(np.diag([1, 2]), [0, 0], [2, 1]).F.any()

    def test_reachable_only_through_rounding_noise(self):
        Q = planted.rotation(np.random.default_rng(0), 3)
        A, B = Q @ self.A @ Q.T, Q @ self.B
        with pytest.raises(UnreachableError, match="only through rounding noise"):
            place(A, B, [-1, -2, -3])
        design = place(A, B, [-1, 2j, -2j])
        assert design.gain < 100 and "rounding noise" in design.notes[0]


class TestParameter:
    def test_by_hand(self):
        # With A = 0 and B = I the kernel of [-λI, I] is spanned by [I; λI], so V is the parameter.
        kernels = {pole: np.vstack([np.eye(2), pole * np.eye(2)]) for pole in (-1, -2)}
        for solver in (klein_moore, place):
            design = solver(
                np.zeros((2, 2)), np.eye(2), [-1, -2], parameter=[[1, 1], [0, 1]], kernels=kernels
            )
            assert pytest.approx(np.array([[-1, -1], [0, -2]])) == design.F

    def test_a_designs_parameter_gives_it_back(self):
        blocks = {-1 + 1j: [2], -2.0: [2, 1]}
        A, B, _, _ = dense(7, 3)
        design = place(A, B, planted.pole_list(blocks), blocks)
        again = klein_moore(design.problem, parameter=design.parameter, kernels=design.kernels)
        assert pytest.approx(design.F) == again.F and pytest.approx(design.X) == again.X

    @pytest.mark.parametrize(
        ("parameter", "words"),
        [
            ([[1, 1], [0, 0]], "singular"),
            ([[1, 1j], [0, 1]], "must be real"),
            ([[1, 1, 1]], "must be 2×2"),
            ({-1: [1, 0]}, "no entry for the pole -2"),
        ],
    )
    def test_bad_parameters(self, parameter, words):
        kernels = {pole: np.vstack([np.eye(2), pole * np.eye(2)]) for pole in (-1, -2)}
        with pytest.raises(InputError, match=words):
            place(np.zeros((2, 2)), np.eye(2), [-1, -2], parameter=parameter, kernels=kernels)


def test_the_exact_data_is_solved_and_not_its_rounding():
    tiny = Fraction(1, 10**20)  # float64 would take this pair for an unreachable one
    with pytest.warns(IllConditionedWarning):
        design = place([[1, 0], [0, 1 + tiny]], [1, 1], [-1, -2])
    assert design.F.tolist() == [[float(6 / tiny), float(-(2 + tiny) * (3 + tiny) / tiny)]]


def test_a_design_is_repeatable_and_can_be_pickled():
    A, B, poles, _ = dense(5, 2)
    design = place(A, B, poles, seed=3)
    assert (pickle.loads(pickle.dumps(design)).F == place(A, B, poles, seed=3).F).all()


class TestPolynomial:
    def test_a_chain_of_integrators_takes_its_coefficients(self):
        design = place(*integrators(3), polynomial=[2, 4, 6, 10])  # its roots are irrational
        assert design.K.tolist() == [[5, 3, 2]]

    def test_a_rounded_triple_root_is_one_pole(self):
        A, B, _, _ = dense(3, 2)
        design = place(A, B, polynomial=np.poly([-0.3] * 3))
        assert list(design.blocks.values()) == [[2, 1]]
        assert np.poly(A - B @ design.K) == pytest.approx([1, 0.9, 0.27, 0.027])

    def test_a_sample_time_means_discrete_time(self):
        design = place([[1, 0.5], [0, 1]], [0.125, 0.5], polynomial=[1, 0.75, 0.125], dt=0.5)
        assert design.report.time == "discrete" and design.problem.dt == 0.5


def test_kept_modes_that_rounding_has_split():
    lags = np.poly([-0.1] * 3)
    A = np.eye(4, k=-1)
    A[0] = -np.polymul(lags, [1, -0.3])[1:]
    design = place(A, np.eye(4)[:, :1], [-1], keep="stable")
    assert design.K[0] == pytest.approx(1.3 * lags)
    assert_chains(design, A, np.eye(4)[:, :1])


def test_no_time_at_all_still_gives_a_partial_placement():
    A, B = np.diag([1.0, -2, -3]), np.ones(3)
    design = place(A, B, [-1], keep="stable", total_time_limit=0)
    assert design.K[0] == pytest.approx([2, 0, 0])
