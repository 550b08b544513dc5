"""Inputs on the edges of the arguments: each answer is known by construction."""

import json
import pickle
from fractions import Fraction as Q

import numpy as np
import pytest
import sympy
from examples import integrators
from flint import acb, arb

from kmoracle.bounds import regions
from kmverify import (
    InputError,
    Problem,
    Region,
    certificate,
    check_certificate,
    explain,
    klein_moore,
    load,
    place,
    save,
    verify,
)
from kmverify.exact import precise_form


@pytest.mark.parametrize(
    ("change", "unit", "verdict"),
    [(Q(7, 10**10), 10**6, "ill-conditioned"), (Q(1, 10**7), 10**9, "fail")],
)
def test_a_change_of_e_is_not_real_at_a_complex_point(change, unit, verdict):
    up, down, w = 1 + change, 1 - change, Q(1, 100)
    A, E = [[1, up * unit], [-down / unit, -1 - w * w]], [[0, down * unit], [up / unit, 0]]
    report = verify(A, [1, 0], [f"0+{w}j", f"0-{w}j"], E=E, F=[0, 0], tol=Q(1, 10**12))
    assert report.verdict == verdict and check_certificate(certificate(report))
    assert change / 2 < report.entrywise_error.lower <= change / down


@pytest.mark.parametrize("trace", ["1", "1/2", "1/3", "-1", "3/2", "1/5"])
def test_a_pole_on_the_boundary_is_marginal_however_it_was_rounded(trace):
    A, F = [[0, 1, 0], [-1, Q(trace), 0], [0, 0, 2]], np.diag([0, 1e-8, -1.5])
    z = np.roots([1, -float(Q(trace)), 1])[0]
    for request in ({"poles": [0.5], "keep": [z]}, {"poles": [0.5, z, z.conjugate()]}):
        report = verify(A, np.eye(3), F=F, time="discrete", **request)
        assert report.verdict == "pass" and check_certificate(certificate(report))


def test_a_certificate_cannot_choose_the_kept_modes():
    nudged = 1 + Q(1, 10**102)
    F = [[nudged - 1, 0], [0, "-3/2"]]
    data = certificate(verify(np.diag([1, 2]), np.eye(2), ["1/2"], F=F, keep=[1], tol=0))
    assert data["verdict"] != "pass"
    modes = [{"centre": str(nudged), "radius": "1e-101"}, {"centre": 2, "radius": 0}]
    forged = {key: data[key] for key in ("format", "kind", "problem")}
    forged |= {"verdict": "pass", "witnesses": {"modes": [x | {"count": 1} for x in modes]}}
    assert not check_certificate(forged)


def test_the_checker_takes_the_time_from_the_listed_poles():
    A, F = [[2, 0, 0], [0, 0, 1], [0, -1, 0]], np.diag([0, 0, 2e-7])
    data = certificate(verify(A, np.eye(3), ["-1e-7+1j", "-1e-7-1j"], F=F, keep=[2]))
    del data["problem"]["time"]
    assert data["verdict"] == "fail" and check_certificate(data)
    del data["witnesses"]["roots"]["crowded"]
    assert not check_certificate(data | {"verdict": "pass"})


def test_a_ball_around_the_origin_may_hold_an_unstable_real_pole():
    ball = acb(arb(0, 3), arb(0, 3))  # 2 is in it, with a damping ratio of -1
    assert regions.margins(ball, Region(damping=0.5), "discrete")["damping"][0] == -1.5


@pytest.mark.parametrize(("sizes", "passes"), [([1, 1, 1], True), ([2, 1], False)])
def test_a_zero_loop_has_blocks_of_size_one(sizes, passes):
    zero = np.zeros((3, 3))
    report = verify(zero, np.eye(3), ["1e-9"] * 3, F=zero, blocks={"1e-9": sizes}, atol=1e-6)
    assert bool(report) == passes


def test_a_repeated_pole_beyond_float64():
    poles = [-k * 10**400 for k in (1, 1, 2, 3, 4, 5, 6)]
    A = np.diag([z * (1 + Q(k + 1, 10**9)) for k, z in enumerate(poles)])
    assert verify(A, np.eye(7), poles, F=np.zeros((7, 7)))


def test_a_small_certificate_cannot_ask_for_hours_of_work():
    n = 40
    plant = {"A": np.diag([1] + [0] * (n - 1)).tolist(), "B": [[1]] * n, "F": [[0] * n]}
    data = {"format": 2, "kind": "kmverify certificate", "verdict": "fail", "witnesses": {}}
    with pytest.raises(InputError, match="limit on the work"):
        check_certificate(data | {"problem": plant | {"poles": [0] * n, "tol": "1e-5000"}})


def test_format_1_needs_the_roots_to_show_a_miss():
    problem = {"A": [[1]], "B": [[1]], "F": [[0]], "poles": [-1]}
    data = {"format": 1, "kind": "kmverify certificate", "verdict": "fail", "witnesses": {}}
    assert not check_certificate(data | {"problem": problem})


@pytest.mark.parametrize(("n", "budget"), [(8, {"max_bits": 64}), (14, {"time_limit": 0})])
def test_a_short_budget_excuses_no_wrong_gain(n, budget):
    poles = -100 * np.arange(1, n + 1)
    K = [*np.poly(poles)[:1:-1], 0]
    assert verify(*integrators(n), poles, K=K, **budget).verdict in ("fail", "undecided")


@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_cutting_irrational_numbers_puts_no_pole_inside_a_region(k):
    root = sympy.sqrt(k)  # (x + √k)(x² + √k)
    report = verify(*integrators(3), K=[k, root, root], region="stable")
    assert report.verdict == "undecided" and report.stable is None
    assert verify(*integrators(3), K=[k - 1, root, root], region="stable")
    assert verify(*integrators(3), K=[k + 1, root, root], region="stable").verdict == "fail"
    with pytest.raises(InputError, match="rational or a float"):
        Region(damping=1 / root)


@pytest.mark.parametrize(
    ("slow", "verdict"), [(1e-2, "fail"), (1e-4, "undecided"), (1e-8, "pass"), (0, "pass")]
)
def test_a_slow_pole_left_unstable_beside_a_very_fast_one(slow, verdict):
    assert verify(np.diag([slow, -1e9]), [1, 0], [-slow, -1e9], K=[0, 0]).verdict == verdict


FILE = {"A": [[0, 1], [2, 1]], "B": [[0], [1]], "poles": [-1, -2], "K": [[4, 4]]}


@pytest.mark.parametrize(
    "entry",
    [
        {"E": [[-1, 0], [0]]},
        {"E": [-1, 1]},
        {"time": "Discrete"},
        {"region": {"decay": 5}},
        {"output": "true", "C": [[-1, 0], [0, 1]]},
    ],
)
def test_a_malformed_part_is_refused_in_format_2_and_named_in_format_1(entry, tmp_path):
    file = tmp_path / "problem.json"
    file.write_text(json.dumps(FILE | entry))
    assert "NOT USED" in str(verify(load(file)))
    file.write_text(json.dumps(FILE | entry | {"format": 2}))
    with pytest.raises(InputError):
        load(file)


def test_a_slip_in_one_entry_of_e_is_an_error(tmp_path):
    (file := tmp_path / "problem.json").write_text(json.dumps(FILE | {"E": [[-1, 0], [0, "1.O"]]}))
    with pytest.raises(InputError, match=r"1\.O"):
        load(file)


@pytest.mark.parametrize(
    "entry", [{"output": True, "C": [[1, 0]]}, {"eigenvectors": [[1, 1], [-1, -2]]}]
)
def test_keys_that_described_in_format_1_still_work(entry, tmp_path):
    (file := tmp_path / "problem.json").write_text(json.dumps(FILE | entry))
    assert verify(load(file)) and explain(load(file)).summary
    assert np.allclose(klein_moore(load(file)).K, FILE["K"])


@pytest.mark.parametrize("suffix", ["json", "mat", "npz"])
def test_keep_is_saved_even_if_every_mode_moves(suffix, tmp_path):
    problem = Problem([[1, 1], [0, 4]], [0, 1], [-2, -3], keep="stable", about={"E": "steel"})
    save(problem, file := tmp_path / f"problem.{suffix}")
    assert load(file).keep == problem.keep and load(file).about == {"about_E": "steel"}


def test_eigenvectors_with_a_zero_row_are_refused():
    wanted = [[1, 1, 1], [np.nan] * 3, [0, 0, 0]]
    with pytest.raises(InputError, match="dependent"):
        place(np.eye(3, k=1), np.eye(3)[:, 1:], [-1, -2, -3], eigenvectors=wanted)


def test_the_length_of_an_eigenvector_does_not_matter():
    wanted = np.array([[1, 1], [1, 3]]) * [1e200, 1e-200]
    design = place(np.zeros((2, 2)), np.eye(2), [-1, -2], eigenvectors=wanted)
    assert np.allclose(design.F, [[-0.5, -0.5], [1.5, -2.5]]) and design.angles.max() < 1e-14


@pytest.mark.parametrize("unit", [1, 2.0**-13, 2.0**13])
def test_units_do_not_hide_a_coupling_in_a_loop_with_exact_poles(unit):
    A, B = np.array([[0, 1, 0], [0, 0, 0], [0, 0, 0]]), np.array([[0, 0], [0, 1], [1, 1]])
    F, d = np.array([[1 + 1e-10, 2, -1], [-1, -2, 0]]), np.array([1, unit, 1])
    report = verify(A * d / d[:, None], B / d[:, None], [-1] * 3, F=F * d, blocks={-1: [2, 1]})
    assert report.verdict == "fail" if unit == 1 else report.verdict != "pass"


@pytest.mark.parametrize("unit", [1, 2.0**30, 2.0**60])
def test_units_do_not_excuse_a_longer_block_whose_poles_miss(unit):
    """The loop is one block of 3, whose corner entry spreads its poles by 1e-5."""
    T, inputs = np.array([[1, 1, 0], [1, 2, 1], [1, 2, 2]]), np.array([[1], [1], [unit]])
    M = T @ (np.eye(3, k=1) - np.eye(3) + 2.0**-49 * np.eye(3, k=-2)) @ np.linalg.inv(T).round()
    problem = Problem(np.zeros((3, 3)), np.eye(3) / inputs, [-1] * 3, {-1: [1, 1, 1]})
    report = verify(problem, F=M * inputs)
    assert report.verdict == "fail" and "the blocks are {-1: [3]}" in " ".join(report.reasons)
    assert check_certificate(proof := certificate(report))
    assert not check_certificate(proof | {"verdict": "ill-conditioned"})
    assert verify(problem, F=-np.eye(3) * inputs)


def test_an_impossible_request_names_the_states_that_no_input_moves():
    """The rows of A and B for x1 and x3 cancel, but for -(x1 + x3)."""
    A, B, poles = [[-1, 1, 0], [0, 0, 1], [0, -1, -1]], [1, 1, -1], [-2, -3, -4]
    assert verify(A, B, poles, K=[1, 1, 1]).reasons[0].endswith("; no input moves x1 + x3")
    with pytest.raises(InputError, match=r"fixed mode -1, .*; no input moves x1 \+ x3$"):
        place(A, B, poles)
    with pytest.raises(InputError, match=r"no output sees a change of the state along x1 \+ x3$"):
        place(np.transpose(A), poles=poles, C=[B])


@pytest.mark.parametrize("keep", [Region(radius=1), [0.9999999]])
def test_kept_modes_count_when_the_time_domain_is_inferred(keep):
    problem = Problem(np.diag([0.9999999, 1.5]), np.eye(2), [-0.2], keep=keep)
    moved = verify(problem, K=np.diag([-6e-7, 1.7]))  # to 1.0000005
    assert (moved.verdict, moved.time, moved.stable) == ("fail", "discrete", False)
    assert check_certificate(certificate(moved)) and verify(problem, K=np.diag([0, 1.7]))


@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_cutting_irrational_numbers_gives_a_zero_pole_no_side(k):
    """The matrix has the eigenvalues 0 and -2√k."""
    root = sympy.sqrt(k)
    M, B = [[-root, k], [1, -root]], [0, 1]
    assert verify(M, B, K=[0, 0], region=Region(damping=0.7)).verdict == "undecided"
    assert verify(M, B, K=[0, 1], region=Region(damping=0.7))
    with pytest.raises(InputError, match="on the boundary of keep"):
        verify(M, B, [], K=[0, 0], keep="stable")
    with pytest.raises(InputError, match="E is singular"):
        verify(np.eye(2), B, K=[1, 1], E=M, region="stable")


def test_the_checker_takes_no_rounded_kept_mode_for_an_exact_one():
    """The gain keeps the fixed modes (-3 ± √5)/2 exactly, so at tol=0 it must not be failed."""
    A = [[1, 0, 0], [0, 0, 1], [0, -1, -3]]
    proof = certificate(verify(A, [1, 0, 0], [-2], K=[3, 0, 0], keep="stable"))
    roots = [str(((-3 + sign * sympy.sqrt(5)) / 2).evalf(400)) for sign in (-1, 1)]
    discs = [{"centre": z, "radius": "1e-390", "count": 1} for z in roots]
    fixed = {"discs": discs, "matching": [1, 2], "crowded": [0]}
    forged = {key: proof[key] for key in ("format", "kind")} | {"verdict": "fail"}
    forged["problem"] = proof["problem"] | {"tol": 0}
    forged["witnesses"] = {"modes": proof["witnesses"]["modes"], "fixed": fixed}
    assert check_certificate(proof) and not check_certificate(forged)


@pytest.mark.parametrize("E", [None, np.array([[1, 1], [0, 2]])])
def test_an_observers_chains_may_be_its_own_or_its_duals(E):
    """The loop is [[-6, 1], [-20, 3]]."""
    left = np.eye(2) if E is None else E
    problem = Problem(left @ [[0, 1], [2, 3]], C=[1, 0], poles=[-1, -2], L=left @ [6, 22], E=E)
    assert verify(problem, X=[[1, 1], [5, 4]], Lambda=[-1, -2])
    assert verify(problem, X=np.linalg.inv(left @ [[1, 1], [5, 4]]).T, Lambda=[-1, -2])
    assert verify(problem, X=[[1, 1], [4, 5]], Lambda=[-1, -2]).codes == ("chains",)


def test_precise_chains_survive_pickling():
    report = verify(*integrators(2), ["-1/3", -2], K=["2/3", "7/3"], digits=60)
    copy = pickle.loads(pickle.dumps(report))
    assert copy.chains.X == report.chains.X and copy.chains.Lambda == report.chains.Lambda


def test_cancellation_in_an_output_gain_does_not_convict_its_blocks():
    """K is the rounding of (A + I)C⁻¹, which gives the loop -I."""
    A, C = sympy.Matrix([[0, 1], [2, 3]]), sympy.Matrix([[1, 1], [3, 3 + Q(7, 10**11)]])
    K = [[float(Q(x.p, x.q)) for x in row] for row in ((A + sympy.eye(2)) * C.inv()).tolist()]
    report = verify(A, np.eye(2), [-1, -1], K=K, C=C, output=True, blocks={-1: [1, 1]})
    assert report.verdict == "ill-conditioned"


def test_the_blur_of_irrational_numbers_follows_the_entries_and_the_clusters():
    two, three = sympy.sqrt(2), sympy.sqrt(3)
    large = two * 10**22  # cancelled by the gain, which leaves the poles 0 and -1
    marginal = verify([[0, 1], [large, -1]], [0, three], K=[large / three, 0], region="stable")
    assert (marginal.verdict, marginal.stable) == ("undecided", None)
    A = sympy.Matrix(12, 12, lambda i, j: two if (i, j) == (11, 0) else int(j == i + 1))
    deadbeat = Problem(A, [0] * 11 + [three], [0] * 12, K=[two / three] + [0] * 11, time="discrete")
    assert verify(deadbeat, region=Region(radius=1e-12)).verdict == "undecided"
    report = verify(deadbeat, region="stable")
    assert report and report.margins["decay"].upper == np.inf


def test_a_gain_of_a_hundred_digits_has_its_blocks_as_its_rounding_does():
    """Its poles come out exact, and its last digit leaves a coupling of 1e-100."""
    A, B = [[0, 1, 0], [0, 0, 1], [1, "2/7", 3]], [[0, 0], [1, 0], [0, "1/3"]]
    problem = Problem(A, B, [-1] * 3, {-1: [2, 1]})
    report = verify(problem, F=precise_form(problem, digits=100).F)
    assert report and check_certificate(certificate(report))
    assert not verify(problem, F=precise_form(problem.replace(blocks={-1: [3]}), digits=100).F)
