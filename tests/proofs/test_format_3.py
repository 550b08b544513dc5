"""The rules that certificate format 3 changed or added, on certificates that are built by hand."""

import json
from fractions import Fraction as Q
from math import isqrt
from pathlib import Path

import pytest

from kmoracle import checker

FORMATS = Path(__file__).parents[1] / "formats"
SLOW = Q(997, 1000)  # the pole -3, sampled at 1 kHz


def proves(certificate):
    """The verdicts that these witnesses prove."""
    found = []
    for verdict in ("pass", "fail", "ill-conditioned"):
        try:
            checker.check({**certificate, "verdict": verdict})
        except (checker.Refused, checker.Malformed):
            continue
        found.append(verdict)
    return found


def spelt(value):
    if isinstance(value, dict):
        return {key: spelt(item) for key, item in value.items()}
    if isinstance(value, list):
        return [spelt(item) for item in value]
    return str(value) if isinstance(value, Q) else value


def points(roots):
    return [{"centre": z, "radius": 0, "count": roots.count(z)} for z in dict.fromkeys(roots)]


def diagonal(entries):
    return [[x * (i == j) for j in range(len(entries))] for i, x in enumerate(entries)]


def build(M, problem, witnesses, version=3, A=None):
    """With B = I, so that the gain M - A gives the loop M."""
    n = len(M)
    A = A or diagonal([0] * n)
    F = [[Q(M[i][j]) - Q(A[i][j]) for j in range(n)] for i in range(n)]
    problem = {"format": version, "A": A, "B": diagonal([1] * n), "F": F, **problem}
    head = {"format": version, "kind": "kmverify certificate"}
    return spelt({**head, "problem": problem, "witnesses": witnesses})


def landing(roots, poles, version=3, time="discrete", crowded=None, spread=None):
    witnesses = {"roots": {"discs": points(roots), "matching": list(range(len(roots)))}}
    if crowded:
        witnesses["roots"]["crowded"] = crowded
    if spread:
        witnesses["spread"] = spread
    witnesses["determinant"] = {
        "point": poles[0],
        "inverse": diagonal([1 / (z - poles[0]) for z in roots]),
    }
    return build(diagonal(roots), {"poles": poles, "time": time}, witnesses, version)


@pytest.mark.parametrize(
    ("name", "then", "now"),
    [
        ("sampled_split_pole", "pass", []),
        ("near_deadbeat", "fail", []),
        ("sampled", "pass", ["pass"]),
    ],
)
def test_discrete_certificates_of_format_2_keep_their_own_rules(name, then, now):
    stored = json.loads((FORMATS / f"certificate_2_{name}.json").read_text())
    assert proves(stored) == [then]
    assert "under the rules of format 2" in checker.check(stored)
    today = proves({**stored, "format": 3})
    assert [verdict for verdict in today if verdict == then] == now


def test_near_deadbeat_the_unit_circle_sets_the_size():
    pole = Q(1, 1000)
    assert proves(landing([pole + Q(9, 10**7)], [pole])) == ["pass"]
    assert proves(landing([pole + Q(9, 10**7)], [pole], 2, crowded=[0])) == ["fail"]
    assert proves(landing([pole + Q(11, 10**7)], [pole], crowded=[0])) == ["fail"]


def test_the_margin_still_caps_the_disc():
    pole = 1 - Q(1, 10**4)
    assert proves(landing([pole + Q(9, 10**8)], [pole])) == ["pass"]
    assert proves(landing([pole + Q(11, 10**8)], [pole], crowded=[0])) == ["fail"]


def test_the_distance_from_1_caps_the_disc_of_a_pole_that_is_not_stable():
    pole = 1 + Q(1, 10**4)
    assert proves(landing([pole + Q(9, 10**8)], [pole])) == ["pass"]
    assert proves(landing([pole + Q(11, 10**8)], [pole], crowded=[0])) == ["fail"]
    assert proves(landing([pole + Q(11, 10**8)], [pole], 2)) == ["pass"]


def test_the_floor_is_that_of_the_unit_circle():
    certificate = landing([Q(9, 10**13)], [Q(0)])
    certificate["problem"]["tol"] = "1e-15"
    assert proves(certificate) == ["pass"]


def split(by):
    return [SLOW - by, SLOW + by]


def test_a_double_pole_split_by_3_percent_fails_on_its_polynomial():
    assert proves(landing(split(Q(9, 10**5)), [SLOW] * 2, 2)) == ["pass"]
    assert proves(landing(split(Q(9, 10**5)), [SLOW] * 2)) == ["fail"]


def test_a_split_of_1_percent_needs_the_witness_that_the_roots_are_spread():
    assert proves(landing(split(Q(3, 10**5)), [SLOW] * 2)) == []
    assert proves(landing(split(Q(3, 10**5)), [SLOW] * 2, spread=[0])) == ["fail"]


def test_a_ring_within_the_allowance_lands_however_it_is_spread():
    # The constant coefficient may be off by 2·s·10·tol·s, which is (1.34e-5)².
    assert proves(landing(split(Q(13, 10**6)), [SLOW] * 2, spread=[0])) == ["pass"]
    assert proves(landing(split(Q(14, 10**6)), [SLOW] * 2, spread=[0])) == ["fail"]


def test_roots_that_land_as_simple_poles_need_no_allowance():
    moved = [SLOW + Q(8, 10**7), SLOW + Q(9, 10**7)]
    assert proves(landing(moved, [SLOW] * 2)) == ["pass"]
    assert proves(landing(moved, [SLOW] * 2, spread=[0, 1])) == []


def test_a_pole_at_1_borrows_the_smallest_span():
    for third, verdict in [(Q(1, 2), "pass"), (SLOW, "fail")]:
        roots = [1 - Q(5, 10**4), 1 + Q(5, 10**4), third + Q(1, 10**20)]
        assert proves(landing(roots, [Q(1), Q(1), third])) == [verdict]


@pytest.mark.parametrize(("decay", "verdict"), [(3, "pass"), ("3.01", "fail")])
def test_a_decay_is_read_in_the_unit_of_dt(decay, verdict):
    problem = {"region": {"decay": decay}, "time": "discrete", "dt": "0.001"}
    witnesses = {"roots": {"discs": points([SLOW])}}
    assert proves(build([[SLOW]], problem, witnesses)) == [verdict]  # -log 0.997 = 0.0030045
    assert proves(build([[SLOW]], problem, witnesses, 2)) == []
    assert proves(build([[SLOW]], {**problem, "time": "continuous"}, witnesses)) == []
    assert proves(build([[SLOW]], {**problem, "dt": -1}, witnesses)) == []


def roots_of_2():
    root = Q(isqrt(2 * 10**240), 10**120)
    return [{"centre": z, "radius": Q(1, 10**110), "count": 1} for z in (root, -root)]


@pytest.mark.parametrize("polynomial", [[3, 0, -6], [[1, 1], [1, -1]]])
@pytest.mark.parametrize("tol", [0, "1e-6"])
def test_a_polynomial_with_irrational_roots_is_met_exactly(polynomial, tol):
    problem = {"polynomial": polynomial, "tol": tol}
    witnesses = {"requested": roots_of_2()}
    assert proves(build([[0, 1], [2, 0]], problem, witnesses)) == ["pass"]
    assert "pass" not in proves(build([[0, 1], [2, 1]], problem, witnesses))
    assert proves(build([[0, 1], [2, 0]], problem, {})) == []
    assert proves(build([[0, 1], [2, 0]], problem, {"requested": points([1, -1])})) == []


def merge(own, pole, coupling=1, tol="1e-6", kind="modes", **changes):
    """The loop has the double pole exactly, and the request has the roots that stand for it."""
    own = [Q(z) for z in own]
    A = [[own[0], coupling], [0, own[1]]]
    point = sum(own) / 2
    group = {"pole": pole, "roots": own, "point": point, "vector": [coupling or 1, point - own[0]]}
    witnesses = {kind: points(own), "merged": {kind: [group | changes]}}
    if kind == "requested":
        return build(diagonal([pole] * 2), {"polynomial": A, "tol": tol}, witnesses)
    problem = {"poles": [], "keep": {"radius": 9}, "time": "continuous", "tol": tol}
    return build(diagonal([pole] * 2), problem, witnesses, A=A)


def about(centre, split):
    """Two float64 numbers whose mean is exactly that of the centre."""
    upper = Q(float(centre + split))
    return [2 * Q(centre) - upper, upper]


def refusal(certificate):
    with pytest.raises(checker.Refused) as error:
        checker.check({**certificate, "verdict": "pass"})
    return str(error.value)


@pytest.mark.parametrize("kind", ["requested", "modes"])
def test_roots_merge_only_if_rounding_has_split_them(kind):
    honest = merge(about(-3, 1e-7), -3, kind=kind)
    assert proves(honest) == ["pass"]
    assert "merged into one" in checker.check({**honest, "verdict": "pass"})
    for forged, why in [
        (merge(about(-3, 1e-7), -3, coupling=0, kind=kind), "rounding is not shown"),
        (merge(about(-3, 1e-5), -3, kind=kind), "rounding is not shown"),
        (merge(about(-3, 1e-4), -3, coupling=10**9, kind=kind), "rounding is not shown"),
        (merge(about(-3, 1e-7), -3, vector=[0, 0], kind=kind), "rounding is not shown"),
        (merge(about(-3, 1e-7), -3 + Q(1, 10**9), kind=kind), "not the mean"),
        (merge(about(-3, 1e-7), -3, point=about(-3, 1e-7)[0], kind=kind), "not in a gap"),
        (merge(about(-3, 1e-7), -3, point=-3 + Q(2, 10**7), kind=kind), "not in a gap"),
        (merge(about(-3, 1e-7), -3, tol="5e-15", kind=kind), "too far apart"),
        (merge([-3 - Q(1, 10**7), -3 + Q(1, 10**7)], -3, kind=kind), "exact data"),
    ]:
        assert why in refusal(forged)


def test_near_0_and_1_a_merge_is_measured_from_there():
    assert proves(merge(about(0.997, 5e-7), 0.997)) == ["pass"]
    assert "too far apart" in refusal(merge(about(0.9999, 5e-7), 0.9999))
    assert proves(merge(about(1, 9e-7), 1)) == ["pass"]
    assert "too far apart" in refusal(merge(about(1, 1.1e-6), 1))


def test_a_merged_root_must_lie_in_the_disc_of_its_pole():
    """In discrete time the pole has a margin of 1e-6, and so a disc of radius 3e-8."""
    for split, verdicts in [(2e-8, ["pass"]), (1e-7, [])]:
        certificate = merge(about(-0.999999, split), -0.999999)
        certificate["problem"]["time"] = "discrete"
        assert proves(certificate) == verdicts


@pytest.mark.parametrize(("bits", "verdicts"), [(24, ["pass"]), (19, [])])
def test_roots_of_coefficients_merge_only_if_rounding_has_split_them(bits, verdicts):
    own = [-3 - Q(1, 2**bits), -3 + Q(1, 2**bits)]
    witnesses = {"requested": points(own), "merged": {"requested": [{"pole": -3, "roots": own}]}}
    problem = {"polynomial": [1, 6, own[0] * own[1]]}
    assert proves(build(diagonal([-3, -3]), problem, witnesses)) == verdicts


def test_distinct_modes_cannot_be_merged_to_pass_a_gain_that_moves_them():
    assert proves(merge([-1.1, -1.1021], -1.10105, coupling=0)) == []


def test_lightly_damped_modes_cannot_be_merged_to_fail_a_gain_that_keeps_them():
    frequencies = [Q(1.1), Q(1.101)]
    A = [[0] * 4 for _ in range(4)]
    for k, w in zip((0, 2), frequencies, strict=True):
        A[k][k : k + 2], A[k + 1][k : k + 2] = ["-1e-4", w], [-w, "-1e-4"]
    roots = [[f"-1e-4{sign}{w}j" for w in frequencies] for sign in "+-"]
    poles = [f"-1e-4{sign}{sum(frequencies) / 2}j" for sign in "+-"]
    groups = [
        {"pole": pole, "roots": own, "point": pole, "vector": [1, "0+1j", 0, 0]}
        for pole, own in zip(poles, roots, strict=True)
    ]
    witnesses = {"modes": points(roots[0] + roots[1]), "merged": {"modes": groups}}
    problem = {"poles": [], "keep": {"decay": 0}, "time": "continuous"}
    assert "too far apart" in refusal(build(A, problem, witnesses, A=A))
    witnesses["merged"]["modes"] = []
    assert proves(build(A, problem, witnesses, A=A)) == ["pass"]


def test_format_2_has_no_merged_roots():
    certificate = merge(about(-3, 1e-7), -3)
    certificate["format"] = certificate["problem"]["format"] = 2
    assert proves(certificate) == []


def test_a_root_of_a_polynomial_must_be_given_to_100_digits_and_a_short_one_exactly():
    for centre, radius in [(2 + Q(1, 10**60), Q(1, 10**59)), (2 + Q(1, 10**120), Q(1, 10**110))]:
        witnesses = {"requested": [{"centre": centre, "radius": radius, "count": 1}]}
        assert proves(build([[2]], {"polynomial": [1, -2]}, witnesses)) == []
    wide = [{**disc, "radius": Q(1, 10**95)} for disc in roots_of_2()]
    assert proves(build([[0, 1], [2, 0]], {"polynomial": [1, 0, -2]}, {"requested": wide})) == []


@pytest.mark.parametrize(("version", "verdict"), [(2, "ill-conditioned"), (3, "fail")])
def test_fast_sampling_lowers_the_entrywise_error_that_convicts(version, verdict):
    """ω is 1e-10, where the limit is 1e-11. An idle input of size 1e9 makes η tiny."""
    pole, root = Q(999, 1000), Q(999, 1000) + Q(1, 10**10)
    problem = {"A": [[root]], "B": [[10**9, 0]], "F": [[0], [1]], "poles": [pole], "tol": "1e-11"}
    inverse = [[10**10, 0, 0], [0, -1, 0], [10**10, 0, -1]]
    inverse[0][1], inverse[2][1] = 10**19, 10**19
    witnesses = {
        "roots": {"discs": points([root]), "matching": [0], "crowded": [0]},
        "upper": {"steps": [[pole, 1]], "V": [[1]], "above": [[0]], "inverse": [[1]]},
        "entrywise": {"point": pole, "inverse": inverse, "direction": 1},
    }
    witnesses["entrywise"]["vector"] = [1, Q(1, 10**20), 2]
    head = {"format": version, "kind": "kmverify certificate"}
    certificate = {**head, "problem": {**problem, "time": "discrete"}, "witnesses": witnesses}
    assert proves(spelt(certificate)) == [verdict]
