"""The commands that `kmverify run` suggests, given a script's text and its final variables."""

import pytest

from kmverify.files import variables
from kmverify.files.variables import Variables
from kmverify.subjects.watching import advice
from kmverify.subjects.watching.programs import Program, Run

# The double integrator, on which the poles -1 and -2 take K = [2 3], and the same plant sampled.
PLANT = {"A": [[0, 1], [0, 0]], "B": [[0], [1]]}
SAMPLED = {"Ad": [[1, 1], [0, 1]], "Bd": [[0.5], [1]]}
SYSTEM = variables.system("sys", {"a": SAMPLED["Ad"], "b": SAMPLED["Bd"]}, 1.0)
K = {"K": [[2, 3]]}
CONTINUOUS = "--region stable --time continuous"
DISCRETE = "--region stable --time discrete"


def note(values, source="", records=()):
    program = Program("a.m", (), source=source.encode())
    asked = advice.Asked({}, False, None)
    (text,) = advice.on_gains(Variables(values), program, Run(list(records)), ["a.m"], asked)
    return text


def commands(*script):
    lines = [x for x in note(*script).splitlines() if x.startswith("kmverify run ")]
    return [" ".join(word for word in x.split()[2:-1] if word != "--var") for x in lines]


@pytest.mark.parametrize(
    ("values", "source", "expected"),
    [
        (PLANT | SAMPLED | {"Kd": [2, 3]}, "u = -Kd*x", [f"A=Ad B=Bd K=Kd {DISCRETE}"]),
        (PLANT | SAMPLED | K, "K = ct.dlqr(Ad, Bd, Q, R)[0]", [f"A=Ad B=Bd K=K {DISCRETE}"]),
        (PLANT | SAMPLED | K, "[K, S] = lqr(A, B, Q, R)", [f"K=K {CONTINUOUS}"]),
        (PLANT | SYSTEM | K, "K, S, E = lqr(sys, Q, R)", [f"A=sys.A B=sys.B K=K {DISCRETE}"]),
        (
            PLANT | SAMPLED | K,
            "u = -K @ x",
            [f"K=K {CONTINUOUS}", f"A=Ad B=Bd K=K {DISCRETE}"],
        ),
        (
            {"Phi": SAMPLED["Ad"], "Gamma": SAMPLED["Bd"], **K},
            "eig(Phi - np.dot(Gamma, K))",
            [f"A=Phi B=Gamma K=K {DISCRETE}"],
        ),
        (PLANT | K, "lambda = eig(A+B*K);", [f"F=K {CONTINUOUS}", f"F=K {DISCRETE}"]),
        (  # dlqr says discrete and c2d says continuous
            PLANT | K,
            "c2d(A, B, 1); K = dlqr(A, B, Q, R)",
            [f"K=K {CONTINUOUS}", f"K=K {DISCRETE}"],
        ),
    ],
)
def test_the_plant_and_its_time_follow_the_script(values, source, expected):
    assert commands(values, source) == expected


@pytest.mark.parametrize(
    ("source", "roles"),
    [
        ("", "KF"),
        ("K = -inv(R)*B'*P", "KF"),
        ("K = -acker(A, B, p)", "KF"),
        ("det(s*I - A + B*K)  % eig(A + B*K)", "KF"),
        ("u = K*(r - x)", "KF"),
        ("u = K*x", "F"),
        ("Acl = A - B.dot(K)", "K"),
    ],
)
@pytest.mark.parametrize("gain", [[2, 3], [-2, -3]])
def test_the_sign_follows_the_script_and_not_the_verdict(source, roles, gain):
    values = {**PLANT, "K": gain, "p": [-1, -2]}
    assert commands(values, source) == [f"{role}=K poles=p" for role in roles]
    assert ("the sign" in note(values, source)) == (len(roles) == 2)


def test_a_closed_loop_in_a_variable_shows_the_sign():
    values = {**PLANT, **K, "p": [-1, -2], "closed": [[0, 1], [2, 3]]}
    assert commands(values) == ["F=K poles=p"]


def test_an_observer_with_the_other_sign_gets_no_command():
    values = {**PLANT, "C": [[1, 0]], "L": [-3, -2], "p": [-1, -2]}
    assert commands(values, "eig(A + L*C)") == [] and "A+LC" in note(values, "eig(A + L*C)")


@pytest.mark.parametrize(
    ("name", "is_request"),
    [("x_des", False), ("target_pos", False), ("phi", False), ("p_des", True), ("desired", True)],
)
def test_a_reference_state_is_no_request(name, is_request):
    assert (f"poles={name}" in note({**PLANT, **K, name: [1, 0]})) == is_request


def test_poles_that_are_computed_or_are_for_another_design_are_no_request():
    values = {**PLANT, **K, "p": [-5, -6]}
    assert "poles=p" not in note(values, "p = eig(M)")
    assert "poles=p" not in note(values, "K = lqr(A, B, Q, R)")
    assert "poles=p" not in note(values, "", [{"poles": [-5, -6], "K": [[30, 11]]}])


def test_the_choice_among_requests_is_left_to_the_user_or_explained():
    missed = note({**PLANT, **K, "p1": [-5, -6], "p2": [-7, -8]})
    assert "choose with --var poles=p1 or --var poles=p2" in missed
    met = note({**PLANT, **K, "p1": [-5, -6], "p2": [-1, -2]})
    assert "p2 is taken for the request only because the gain meets it" in met


@pytest.mark.parametrize(("name", "role"), [("Ktest", "K"), ("Kest", "L"), ("K_obs", "L")])
def test_only_a_name_that_says_so_makes_an_observers_gain(name, role):
    assert commands({**PLANT, "C": [[1, 0]], name: [2, 3]})[0].startswith(f"{role}={name} ")


def test_complex_poles_that_a_call_used_are_not_offered_again():
    call = {"poles": [{"re": -1, "im": 1}, {"re": -1, "im": -1}], "K": [[2, 2]]}
    assert "poles=p" not in note({**PLANT, **K, "p": [-1 + 1j, -1 - 1j]}, "", [call])


CALL = {**PLANT, **K, "poles": [-1, -2]}


@pytest.mark.parametrize(
    ("gain", "source", "role"),
    [([3, 2], "", "K"), ([-2, -3], "", "K"), ([2, -3], "", "K"), ([2, 3], "eig(A+B*K)", "F")],
)
def test_a_gain_that_is_not_as_the_call_returned_it_is_noted(gain, source, role):
    script = {**PLANT, "K": gain, "p": [-1, -2]}, source, [CALL]
    assert commands(*script)[0] == f"{role}=K poles=p" and "another order" in note(*script)


@pytest.mark.parametrize(
    ("values", "source"),
    [(K, ""), ({"F": [-2, -3]}, ""), ({"K": [-2, -3]}, "eig(A+B*K)"), ({"L": [[2], [3]]}, "")],
)
def test_the_loop_that_was_judged_draws_no_note(values, source):
    program = Program("a.m", (), source=source.encode())
    asked = advice.Asked({}, False, None)
    assert advice.on_gains(Variables(PLANT | values), program, Run([CALL]), [], asked) == []
