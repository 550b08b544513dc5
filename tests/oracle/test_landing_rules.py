"""The three conditions of landing, the time domain, the excuse, and chains at any precision."""

import pickle
from fractions import Fraction
from pathlib import Path

import control
import hard_cases
import known_answers
import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from examples import diagonal, diagonal_gain, free, integrators

import kmverify
from kmoracle import Budget, former_verdict, problem_json
from kmoracle.reporting.inexact_data import least_change
from kmverify import InputError, Problem, certificate, exact, place, verify

VERDICTS = sorted(Path(__file__).with_name("verdicts").glob("*.json"))
FORMER = {  # as the first release judged them
    "dropped_entry": "ill-conditioned",
    "lost_damping": "pass",
    "marginal_pole_hides_instability": "pass",
    "shifted_cluster": "pass",
    "zero_gain_fast_sampling": "pass",
}


@pytest.mark.parametrize("file", VERDICTS, ids=lambda file: file.stem)
def test_verdicts_that_the_first_rules_got_wrong(file):
    problem = kmverify.load(file)
    report = verify(problem)
    assert certificate(report)["verdict"] in problem.about["expected"]["verdict"].split(" or ")
    assert former_verdict(report) == FORMER.get(file.stem, "pass")


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_known_answers(first):
    for seed in [*range(first, first + 40), 204]:  # 204 has lost only its damping
        result = known_answers.outcome(known_answers.make(seed))
        assert result in ("pass", "fail", "ill-conditioned"), seed


class TestTime:
    def test_poles_of_unit_frequency_are_continuous(self):
        for zeta in np.arange(1, 100) / 100:
            report = verify(*integrators(2), np.roots([1, 2 * zeta, 1]), K=[1, 2 * zeta])
            assert (report.verdict, report.time, report.stable) == ("pass", "continuous", True)

    @pytest.mark.parametrize(
        ("poles", "time", "stable"),
        [
            ([-0.5, -2], "continuous", True),
            ([0, -2], "continuous", False),
            ([1e-17, -2], "continuous", False),
            ([0.5, -0.9], "discrete", True),
            ([1, 0.5], "discrete", False),
            ([0, 0], "discrete", True),
            ([0.5, -2], None, None),
        ],
    )
    def test_it_is_inferred(self, poles, time, stable):
        report = verify(poles=poles, **free(np.diag(poles)))
        assert (report.time, report.stable, report.to_dict()["time"]) == (time, stable, time)

    def test_a_system_brings_its_own(self):
        plant, poles = (*integrators(2), np.eye(2), np.zeros((2, 1))), [-0.5, -0.25]
        systems = [control.ss(*plant, dt) for dt in (0, 0.1, True)]
        systems += [scipy.signal.StateSpace(*plant), scipy.signal.StateSpace(*plant, dt=0.1)]
        assert [place(system, poles).problem.time[0] for system in systems] == [*"cddcd"]
        assert verify(systems[1], poles, K=[0, 0], time="continuous").time == "continuous"

    def test_the_margin_caps_the_disc(self):
        case = {"poles": [-0.9999999], **free([[-0.9999998]])}
        assert (verify(**case).verdict, verify(**case, time="discrete").verdict) == ("pass", "fail")

    def test_a_marginal_pole_may_cross_and_says_so(self):
        report = verify(poles=[0, -1], **free(np.diag([3e-9, -1])))
        assert (report.verdict, report.stable) == ("pass", False)
        assert "3e-09 right of the imaginary axis" in report.notes[0]

    def test_files(self):
        data = {"A": 0, "B": 1, "poles": [-0.5]}
        for time, taken, version in (
            ("12:30", None, 1),
            ("continuous",) * 2 + (1,),
            ("discrete",) * 2 + (2,),
        ):
            problem = problem_json.from_dict({**data, "time": time})
            saved = problem_json.to_dict(problem)
            assert (problem.time, saved["time"], saved["format"]) == (taken, time, version)
        both = problem_json.from_dict({**data, "time": "12:30"}).replace(time="discrete")
        assert problem_json.to_dict(both)["about_time"] == "12:30"
        with pytest.raises(InputError, match="continuous"):
            Problem(**data, time="sampled")


class TestClusters:
    @pytest.mark.parametrize(("beyond", "verdict"), [(0, "pass"), (Fraction(1, 10**40), "fail")])
    def test_a_cluster_may_move_by_tol_and_no_more(self, beyond, verdict):
        pole = 2 + Fraction(2, 10**6) + beyond
        report = verify(*integrators(2), [-2, -2], K=[pole**2, 2 * pole], tol="1e-6")
        assert report.verdict == certificate(report)["verdict"] == verdict

    def test_a_sampled_cluster_may_not_move_by_much_of_its_margin(self):
        slow, K = (
            1 - Fraction(1, 10**6),
            [Fraction(102, 10**8) ** (3 - k) * c for k, c in enumerate([1, 3, 3])],
        )
        A, B = integrators(3)
        assert verify(A + np.eye(3), B, [slow] * 3, K=K).codes == ("polynomial",)


class TestExcuse:
    def test_the_bound_is_below_a_change_that_mends_the_gain(self):
        for size in (1e-7, 1e-4, 0.1):
            K = np.poly([-1e3, -2e3, -3e3, -4e3])[:0:-1] * [1, 1, 1 + size, 1]
            report = verify(*integrators(4), [-1e3, -2e3, -3e3, -4e3], K=K, tol=1e-9)
            assert report.verdict == "fail" and size / 20 < report.entrywise_error.lower <= size
            assert pickle.loads(pickle.dumps(report)).entrywise_error == report.entrywise_error

    def test_a_fixed_mode_that_lands_does_not_convict(self):
        A, B, poles = diagonal(24)
        A, B = np.diag([*np.diag(A), -1 / 3]), np.vstack([B, 0])
        F = np.array([[*diagonal_gain(24)[0], 0]], float)
        report = verify(A, B, [*poles, -0.3333333], F=F)
        assert report.verdict == "ill-conditioned" and report.entrywise_error.lower < 1e-15

    def test_a_sensitive_loop_has_its_blocks_compared_through_the_gain(self):
        data = certificate(verify(hard_cases.make(67)))
        assert data["verdict"] == "pass"
        del data["witnesses"]["blocks"]["gain"]
        assert not kmverify.check_certificate(data)

    def test_a_coupling_that_only_the_units_make_small_is_undecided(self):
        for coupling, verdict in ((1, "fail"), (2.0**-30, "undecided"), (1e-17, "pass")):
            M = [[-1 + 2.0**-52, coupling], [0, -1]]
            assert verify(poles=[-1, -1], blocks={-1: [1, 1]}, **free(M)).verdict == verdict


def test_place_returns_the_exact_gain_that_float64_holds():
    assert place(*integrators(5), [-10] * 5).K.tolist() == [[100000, 50000, 10000, 1000, 50]]
    assert place(*integrators(2, 2), [-3] * 4).K.tolist() == [[9, 6, 0, 0], [0, 0, 9, 6]]


class TestDigits:
    plant = [[0, 1, 0], [0, 0, 1], [-6, -11, -6]], [[1, 1], [0, 1], [1, 1]]

    @pytest.mark.parametrize(
        ("poles", "blocks", "digits"),
        [([0, 0, 0], {0: [2, 1]}, 80), ([-1] * 3, None, 80), ([-1, -2 + 1j, -2 - 1j], None, 400)],
    )
    def test_chains_and_bounds_follow_the_gain(self, poles, blocks, digits):
        form = exact.precise_form(*self.plant, poles, blocks, digits=digits + 20)
        report = verify(*self.plant, poles, F=form.F, blocks=blocks, digits=digits)
        X, Lambda, small = report.chains.X, report.chains.Lambda, Fraction(1, 10**digits)
        assert 0 < report.backward_error.lower <= report.backward_error.upper < small
        with mpmath.workdps(2 * digits):
            A, B = map(mpmath.matrix, self.plant)
            gap = mpmath.mnorm((A + B * form.F) * X - X * Lambda, "f") / mpmath.mnorm(X, "f")
            scale = mpmath.mnorm(A, "f") + mpmath.mnorm(B, "f") * mpmath.mnorm(form.F, "f")
            assert Fraction(mpmath.nstr(gap / scale, 20)) <= report.chains.residual < small
            assert 0 < form.residual < mpmath.mpf(10) ** -(digits + 20)

    def test_an_exact_loop_has_sympy_chains(self):
        form = exact.exact_form(*self.plant, [-1, -1, "-1/3"], {-1: [2]})
        chains = verify(*self.plant, [-1, -1, "-1/3"], F=form.F).exact_chains
        A, B = map(sympy.Matrix, self.plant)
        assert chains.X * chains.Lambda == (A + B * form.F) * chains.X and chains.X.det() != 0
        assert form.residual == 0 and "-1: [2]" in form._repr_latex_()


@pytest.mark.parametrize("unit", [0, 1e-4])
def test_the_digits_bound_excuses_a_printed_gain_and_no_wrong_one(unit):
    A, B, K = [[0, 1], [-4, -1.2]], [[0], [7]], np.array([[1.5714, 0.9714]])
    units = {"F": [[5e-5, 5e-5]]}
    right, wrong = (Problem(A, B, [-3, -5], K=gain) for gain in (K, 1.2 * K))
    assert least_change(right, units, [unit] * 2, Budget()) < 1
    # The first entry alone is off by 0.31, which is 6,300 units.
    assert 1000 < least_change(wrong, units, [unit] * 2, Budget()) < 6300
