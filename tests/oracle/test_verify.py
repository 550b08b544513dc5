"""The verdict rules, on cases whose answer is known in closed form."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import hard_cases
import mpmath
import numpy as np
import planted
import pytest
import sympy
from examples import dense, diagonal, diagonal_gain, free, integrators

from kmverify import InputError, assert_placed, certificate, place, verify

TINY = Fraction(1, 10**40)


def test_one_state():
    assert verify([[2]], [[4]], [-1], F=[[-0.75]]).verdict == "pass"
    assert verify([[2]], [[4]], [-1], K=[[0.75]]).verdict == "pass"
    wrong = verify([[2]], [[4]], [-1], F=[[-0.5]])  # the pole is 0, and the scale 2 + 4·0.5
    assert wrong.verdict == "fail"
    assert wrong.pole_error.lower <= 1 <= wrong.pole_error.upper < 1.0001
    assert 0.2499 < wrong.backward_error.lower <= 0.25 <= wrong.backward_error.upper < 0.2501


def test_diagonal_twelve():
    control = pytest.importorskip("control")
    A, B, poles = diagonal(12)
    exact = np.array(diagonal_gain(12), float)
    with pytest.warns(Warning, match="numerical stability"):
        varga = control.place_varga(A, B, poles)
    assert verify(A, B, poles, F=exact).verdict == "pass"
    assert verify(A, B, poles, K=varga).verdict == "ill-conditioned"
    assert verify(A, B, poles, F=exact * (1 + 1e-4)).verdict == "fail"


@pytest.mark.parametrize("n", [24, 30])
def test_a_rounded_exact_gain_that_misses_is_ill_conditioned(n):
    report = verify(*diagonal(n), F=np.array(diagonal_gain(n), float))
    assert report.verdict == "ill-conditioned"
    assert report.pole_error.lower > 1


@pytest.mark.parametrize("seed", [4, 10, 13, 28, 31, 50, 52, *range(60, 66)])
def test_rounded_exact_gains_never_fail(seed):
    # The first of these land, and a less defective structure fits within 1000·eps.
    problem = hard_cases.make(seed)
    assert verify(problem).verdict != "fail"
    assert verify(problem.replace(blocks={})).verdict in ("pass", "ill-conditioned")


class TestLanding:
    @pytest.mark.parametrize(("beyond", "lands"), [(0, True), (TINY, False), (-TINY, True)])
    def test_the_rim_is_decided_exactly(self, beyond, lands):
        pole = -2 - Fraction(2, 10**6) - beyond
        report = verify([[100]], [[1]], [-2], F=[[pole - 100]], tol="1e-6")
        assert report.verdict == ("pass" if lands else "fail")

    @pytest.mark.parametrize(("split", "verdict"), [("0.0039", "pass"), ("0.0041", "fail")])
    def test_a_double_pole_gets_the_square_root_of_tol(self, split, verdict):
        M = [[-4, 100], [Fraction(split) ** 2 / 100, -4]]
        assert verify(poles=[-4, -4], **free(M)).verdict == verdict

    def test_a_zero_pole_borrows_the_smallest_other_modulus(self):
        for error, verdict in ((0.9e-8, "pass"), (1.1e-8, "fail")):
            assert verify(poles=[0, 0.01, 5], **free(np.diag([error, 0.01, 5]))).verdict == verdict

    def test_the_floor_and_atol(self):
        assert verify(poles=[1e-9, 1e3], **free(np.diag([1.9e-9, 1e3]))).verdict == "pass"
        case = {"poles": [1e-9, 1e3], **free(np.diag([1e-7, 1e3]))}
        assert (verify(**case).verdict, verify(**case, atol=1e-6).verdict) == ("fail", "pass")

    @pytest.mark.parametrize(
        ("pole", "achieved"), [(-1e-9, 0), (-1e-9, 1e-9), (1 - 1e-9, 1), (-1 + 1e-9, -1)]
    )
    def test_stability_must_be_kept(self, pole, achieved):
        time = "discrete" if abs(pole) > 0.5 else "continuous"
        report = verify(poles=[pole, -0.5], atol=1e-6, time=time, **free(np.diag([achieved, -0.5])))
        assert (report.verdict, report.codes[0]) == ("fail", "stability")

    def test_irrational_poles_exactly_on_the_axis_are_unstable(self):
        poles = [complex(-1e-9, 2**0.5), complex(-1e-9, -(2**0.5))]
        report = verify(poles=poles, atol=1e-6, **free([[0, 1], [-2, 0]]))
        assert (report.verdict, report.codes[0]) == ("fail", "stability")

    def test_matching_is_one_to_one(self):
        report = verify(poles=[-1, -1, -2], **free(np.diag([-1, -2, -2])))
        assert report.verdict == "fail"
        assert report.pole_error.lower <= 1 <= report.pole_error.upper

    def test_only_the_poles_that_miss_are_counted(self):
        report = verify(poles=[-1, -2, -3, -4], **free(np.diag([-2, -3, -4, -5])))
        assert [row.lands for row in report.poles] == [False, True, True, True]
        assert report.pole_error.lower <= 1 <= report.pole_error.upper < 1.01

    def test_tol_zero_demands_equality(self):
        case = {"A": [[0]], "B": [[3]], "poles": [-1], "tol": 0}
        assert verify(**case, F=[["-1/3"]]).verdict == "pass"
        assert verify(**case, F=[[-1 / 3]]).verdict == "ill-conditioned"
        assert verify(**case, F=[["-0.33333333"]]).verdict == "fail"

    def test_close_poles_are_not_merged(self):
        report = verify(*integrators(2), [-1, -1 - 1e-9], K=[1, 2])
        assert report.blocks == {-1: [1], -1 - 1e-9: [1]}
        assert "judged as distinct" in report.notes[0]


class TestBlocks:
    @pytest.mark.parametrize("coupling", [TINY, 1e-20, 1])
    def test_exact_data_is_decided_exactly(self, coupling):
        case = {"poles": [-1, -1], **free([[-1, coupling], [0, -1]])}
        assert verify(**case, blocks={-1: [2]}).verdict == "pass"
        wrong = verify(**case, blocks={-1: [1, 1]})
        assert (wrong.verdict, wrong.blocks, wrong.exact) == ("fail", {-1: [2]}, True)

    def test_a_diagonal_loop_is_not_a_block(self):
        report = verify(poles=[3, 3], blocks={3: [2]}, **free([[3, 0], [0, 3]]))
        assert (report.verdict, report.blocks) == ("fail", {3: [1, 1]})

    def test_what_rounding_the_gain_leaves_behind_is_no_block(self):
        A = np.array([[0, 0.1], [0, 0]])
        assert 3 * Fraction(0.1 / 3) != Fraction(0.1)
        report = verify(A, 3 * np.eye(2), [0, 0], F=-A / 3, blocks={0: [1, 1]})
        assert (report.verdict, report.blocks) == ("pass", {0: [1, 1]})
        assert "has the blocks {0: [2]}" in report.notes[0]

    @pytest.mark.parametrize("pole", [-1.0, -1 + 2j])
    @pytest.mark.parametrize("has", [[4], [3, 1], [2, 2], [2, 1, 1], [1, 1, 1, 1]])
    def test_every_partition_is_told_from_every_other(self, pole, has):
        A, B, F = planted.plant(np.random.default_rng(1), {pole: has}, 8)
        poles = planted.pole_list({pole: has})
        for asks in ([4], [3, 1], [2, 2], [2, 1, 1], [1, 1, 1, 1], None):
            report = verify(A, B, poles, F=F, blocks=asks and {pole: asks})
            assert report.verdict == ("pass" if asks in (has, None) else "fail"), asks
            assert report.blocks == planted.with_conjugates({pole: has})

    def test_blocks_survive_bad_scaling(self):
        rng = np.random.default_rng(3)
        units = np.array([1e-8, 1, 1e8])
        for has in ([2, 1], [1, 1, 1]):
            A, B, F = planted.plant(rng, {-1.0: has}, 3)
            scaled = A * units / units[:, None], B / units[:, None], [-1] * 3
            report = verify(*scaled, F=F * units, blocks={-1: [2, 1]})
            assert report.verdict == ("pass" if has == [2, 1] else "fail")

    @pytest.mark.parametrize("unit", [1, 1e4, 1e8, 1e12])
    def test_a_large_entry_elsewhere_does_not_hide_a_block(self, unit):
        case = [[-1, 1, 0], [0, -1, 0], [0, unit, -2]], np.eye(3), [-1, -1, -2]
        F = np.diag([2.0**-52, 0, 0])
        assert verify(*case, F=F, blocks={-1: [2]}).verdict == "pass"
        assert verify(*case, F=F, blocks={-1: [1, 1]}).verdict in ("fail", "undecided")

    def test_a_close_defective_neighbour_convicts_nobody(self):
        blocks = {-2.0: [2], -2.000004: [5]}
        A, B, F = planted.plant(np.random.default_rng(0), blocks, 3)
        assert verify(A, B, planted.pole_list(blocks), F=F, blocks=blocks).verdict != "fail"

    def test_rounding_noise_in_the_plant_is_no_block(self):
        Q = np.array([[0.6, -0.8], [0.8, 0.6]])
        A = -0.3 * np.eye(2) + Q @ [[0, 0], [2e-17, 0]] @ Q.T * [[0, 1], [1, 0]]
        case = A, [1, 0], [-0.3, -0.3]  # reachable, taken as exact numbers
        assert verify(*case, F=[0, 0], blocks={-0.3: [2]}).verdict == "fail"
        assert verify(*case, F=[0, 0], blocks={-0.3: [1, 1]}).verdict == "pass"
        assert verify(*case, F=[0, 0]).blocks == place(*case).blocks == {-0.3: [1, 1]}
        assert place(*case, {-0.3: [1, 1]}).report.verdict == "pass"

    def test_poles_left_out_of_blocks_may_have_any(self):
        blocks = {-1.0: [2], -2.0: [1, 1]}
        A, B, F = planted.plant(np.random.default_rng(0), blocks, 2)
        report = verify(A, B, [-1, -1, -2, -2], F=F, blocks={-1: [2]})
        assert (report.verdict, report.blocks) == ("pass", blocks)


class TestImpossibleRequests:
    def test_rosenbrock(self):
        A, B = integrators(3, 1)
        for F in ([[-2, -5, -4, 0], [0, 0, 0, -2]], np.full((2, 4), 1e18)):
            report = verify(A, B, [-1, -1, -2, -2], F=F, blocks={-1: [1, 1], -2: [1, 1]})
            assert (report.verdict, report.codes[0]) == ("fail", "inadmissible")
            assert "inequality 1" in report.reasons[0] and "admissible choice" in report.reasons[0]

    def test_a_fixed_mode_is_named(self):
        report = verify(np.diag([1, 0.7]), [1, 0], [-1, -2], F=[-2, 1e20])
        assert (report.verdict, report.codes[0]) == ("fail", "unreachable")
        assert "fixed mode 0.7" in report.reasons[0]

    def test_a_fixed_mode_may_be_requested(self):
        assert verify(np.diag([1, 0.7]), [1, 0], [-1, "0.7"], F=[-2, 5]).verdict == "pass"

    def test_nothing_at_all(self):
        zeros = np.zeros((2, 2))
        assert verify(zeros, zeros, [0, 0], F=zeros).blocks == {0: [1, 1]}
        assert verify(zeros, zeros, [0, 1], F=zeros).verdict == "fail"


class TestGain:
    def test_a_zero_imaginary_part_is_real(self):
        assert verify(*integrators(2), [-1, -2], K=np.array([2, 3], complex)).verdict == "pass"

    def test_any_other_fails_and_says_how_the_real_part_does(self):
        report = verify(*integrators(2), [-1, -2], K=[2 + 1e-30j, 3])
        assert report.verdict == "fail"
        assert "1.0e-30" in report.reasons[0] and "alone would pass" in report.reasons[0]
        assert "would not pass" in verify(*integrators(2), [-1, -2], K=[2j, 3]).reasons[0]

    def test_the_wrong_name_gets_a_hint(self):
        assert "opposite sign" in verify(*integrators(2), [-1, -2], F=[2, 3]).notes[0]

    def test_a_huge_gain_does_not_excuse_itself(self):
        report = verify(*integrators(3), [-1, -2, -3], F=[1e40, 0, 0])
        assert report.verdict == "fail" and "entrywise" in report.codes

    @pytest.mark.parametrize("size", [Fraction(1, 10**400), 1e-200, 1e200, 10**400])
    def test_extreme_scales(self, size):
        def scaled(rows):
            return [[Fraction(x) * Fraction(size) for x in row] for row in rows]

        A, B, poles, F = dense(3, 2, seed=5)
        poles = np.array([-1.0, -2, -3])
        A = np.diag(poles) - B @ F
        assert verify(scaled(A), B, scaled([poles]), F=scaled(F)).verdict == "pass"
        assert verify(scaled(A), B, scaled([poles]), F=scaled(1.01 * F)).verdict == "fail"

    @pytest.mark.parametrize("others", [[], [-2, -2, 5]])
    def test_a_gain_right_to_a_thousand_digits(self, others):
        poles = [-1, -1, -1, *others]
        K = [int(c) + Fraction(1, 10**1000) for c in np.poly(poles)[:0:-1]]
        report = verify(*integrators(len(poles)), poles, K=K)
        assert report.verdict == certificate(report)["verdict"] == "pass"
        assert verify(*integrators(len(poles)), [-1.1] * 3 + others, K=K).verdict == "fail"

    def test_irrational_numbers_convict_nobody_by_their_cut(self):
        s = sympy.sqrt(2)
        chains = {"X": [[1, 1], [s, -s]], "Lambda": [s, -s], "tol": 0}
        assert verify(*integrators(2), [s, -s], K=[-2, 0], **chains).verdict == "undecided"
        A = [[0, 2, 0], [1, 0, 0], [0, 0, 0]]
        assert verify(A, [0, 0, 1], [s, -s, -1], K=[0, 0, 2], tol=0).codes == ("poles",)

    def test_algebraic_poles_are_decided_exactly(self):
        pole = (-1 + sympy.sqrt(3) * sympy.I) / 2
        case = {"poles": [pole, sympy.conjugate(pole)], "tol": 0}
        assert verify(*integrators(2), K=[1, 1], **case).verdict == "pass"
        assert verify(*integrators(2), K=[1, 2], **case).verdict == "fail"


class TestChains:
    @pytest.mark.parametrize("blocks", [{-1.0: [3, 1], -2.0: [1]}, {-1 + 2j: [2, 1], 0.0: [2]}])
    def test_rebuilt_chains_satisfy_the_equation(self, blocks):
        A, B, F = planted.plant(np.random.default_rng(2), blocks, 2)
        J = planted.real_jordan(blocks)
        for case, M, exact in (({"A": A, "B": B, "F": F}, A + B @ F, False), (free(J), J, True)):
            chains = verify(poles=planted.pole_list(blocks), **case).chains
            assert chains.exact == exact and chains.residual < 1e-14
            assert np.allclose(M @ chains.X, chains.X @ chains.Lambda, rtol=0, atol=1e-12)
            assert np.linalg.cond(chains.X, "fro").real == pytest.approx(chains.condition.upper)
            assert chains.condition.upper < 1e4
            links = len(M) - sum(map(len, planted.with_conjugates(blocks).values()))
            assert np.diag(chains.Lambda, 1).sum() == links

    @pytest.mark.parametrize(
        ("X", "Lambda", "verdict", "words"),
        [
            ([[1, 1], [-1, 0]], [[-1, 1], [0, -1]], "pass", "exactly"),
            ([[1, 1], [-1, 1e-12]], [[-1, 1], [0, -1]], "pass", "exactly"),
            ([[1, 1], [-1, 0.1]], [[-1, 1], [0, -1]], "fail", "column 2"),
            ([[1, 1], [-1, -1]], [-1, -1], "fail", "singular"),
            ([[1, 1], [-1, -1 + 1e-12]], [-1, -1], "undecided", "too close to singular"),
            ([[1, 1], [-1, 0]], [[-1, 2], [0, -1]], "fail", "not a Jordan matrix"),
            ([[1, 1], [-1, 0]], [[-2, 1], [0, -2]], "fail", "requested poles"),
            ([[1, 1], [-1, np.nan]], [[-1, 1], [0, -1]], "fail", "not finite"),
        ],
    )
    def test_supplied_chains(self, X, Lambda, verdict, words):
        report = verify(*integrators(2), [-1, -1], K=[1, 2], X=X, Lambda=Lambda)
        assert report.verdict == verdict and words in report.reasons[0]

    def test_supplied_chains_in_real_form(self):
        blocks = {-1 + 2j: [2]}
        J = planted.real_jordan(blocks)
        case = {"poles": planted.pole_list(blocks), "X": np.eye(4), "Lambda": J, **free(J)}
        assert verify(**case, blocks=blocks).supplied_chains.exact

    def test_a_short_link_does_not_make_a_chain(self):
        chains = {"X": [[1e-7, 0], [0, 1]], "Lambda": [[-1, 1], [0, -1]]}
        assert verify(poles=[-1, -1], **chains, **free(-np.eye(2))).verdict == "fail"

    def test_x_needs_lambda(self):
        with pytest.raises(InputError, match="give both"):
            verify(*integrators(2), [-1, -1], K=[1, 2], X=np.eye(2))


class TestReport:
    def test_text_gives_the_verdict_first_then_a_row_per_pole(self):
        with pytest.raises(AssertionError) as error:
            assert_placed(*integrators(2), [-1, -2], K=[3, 4])
        lines = str(error.value).splitlines()
        assert lines[0].startswith("fail: a pole misses (-2 by about 1")
        assert [line.split()[:2] for line in lines if line.startswith(("-1", "-2"))] == [
            ["-1", "-1"],
            ["-2", "-3"],
        ]

    def test_html_json_and_pickle(self):
        A, B, poles, F = dense(4, 2)
        for report in (verify(A, B, poles, F=F), verify(A, B, poles, F=F * np.nan)):
            assert f">{report.verdict}</strong>" in report._repr_html_()
            data = json.loads(json.dumps(report.to_dict(), allow_nan=False))
            assert pickle.loads(pickle.dumps(report)).to_dict() == data

    def test_callers_precision_is_left_alone_even_by_threads(self):
        before = flint.ctx.prec, mpmath.mp.prec
        with ThreadPoolExecutor(4) as pool:
            outcomes = set(pool.map(lambda seed: planted.outcome(planted.make(seed)), range(20)))
        assert outcomes == {"right"} and (flint.ctx.prec, mpmath.mp.prec) == before

    def test_an_exhausted_budget_is_undecided_and_not_a_guess(self):
        problem = hard_cases.make(10)
        assert verify(problem, time_limit=0).verdict == "undecided"
        assert verify(problem).verdict == "ill-conditioned"
