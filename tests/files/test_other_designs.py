"""Files that pose a design which kmverify does not take are told so, with a way on."""

import json

import pytest

from kmverify import load, verify
from kmverify.cli import main
from kmverify.files import shell
from kmverify.files.errors import MissingPartsError, ReducedObserverError

# With A22 = [0 1; -5 -4] and A12 = [1 0], this L gives s² + 13s + 42 = (s + 6)(s + 7).
REDUCED = "A = [0 1 0; 0 0 1; -2 -5 -4]; C = [1 0 0]; L = [9; 1]; poles = [-6 -7];"
PLANT = {"A": [[0, 1, 0], [0, 0, 1], [-1, -2, -1]], "C": [[1, 0, 0], [0, 1, 0]]}


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, name, text, *options):
        (tmp_path / name).write_text(text)
        code = main([command, str(tmp_path / name), *options])
        return code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize(
    ("text", "code"),
    [(REDUCED, 0), (REDUCED + "B = [0; 0; 1];", 0), (REDUCED + "L = [9; 2];", 1)],
)
def test_a_reduced_observer_gets_the_command_that_judges_it(run, monkeypatch, text, code, windows):
    monkeypatch.setattr(shell, "on_windows", lambda: windows)
    refused, out = run("verify", "d.m", text)
    assert (refused, "A22 - L*A12" in out, "keep" in out) == (2, True, False)
    command = out.partition(": kmverify ")[2]
    assert ("'" in command) != windows
    assert main(shell.split(command)) == code


def test_the_measured_state_need_not_be_the_first(tmp_path):
    text = "A = [0 1 0; -5 -4 -2; 1 0 0]; C = [0 0 1]; L = [9; 1]; poles = [-6 -7];"
    (tmp_path / "d.m").write_text(text)
    with pytest.raises(ReducedObserverError) as refusal:
        load(tmp_path / "d.m")
    assert verify(refusal.value.reduced).exact


def test_outputs_that_mix_states_need_other_coordinates(run):
    assert "in coordinates whose" in run("verify", "d.m", REDUCED + "C = [1 1 0];")[1]


@pytest.mark.parametrize(
    ("extra", "warned"),
    [
        ({"L": [[None, 0], [0, None], [None, 0]]}, True),
        ({"L": [["*", 0], [0, "*"], ["*", 0]]}, True),
        ({"L_pattern": [[1, 0], [0, 1], [1, 0]]}, True),
        ({"L": [[1, 0], [0, 1], [1, 0]]}, False),
        ({"structure": "a steel frame"}, False),
    ],
)
def test_place_says_that_it_takes_no_pattern(run, extra, warned):
    code, out = run("place", "p.json", json.dumps(PLANT | {"poles": [-2, -3, -4]} | extra))
    assert (code, "takes no such pattern" in out) == (0, warned)


def test_a_missing_part_is_told_by_its_name(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(PLANT))
    with pytest.raises(MissingPartsError, match=r"p\.json: the problem lacks poles") as refusal:
        load(tmp_path / "p.json")
    assert refusal.value.missing == ("poles",)


def test_two_columns_with_no_header_are_poles_unless_they_are_square(run):
    plant = "A = [0 1 0; 0 0 1; 0 0 0]; B = [0; 0; 1]; K = [13 17 5];"  # (s + 1)(s² + 4s + 13)
    code, out = run("verify", "d.m", plant, "--poles=-2,3;-2,-3;-1,0")
    assert (code, "real and imaginary parts" in out) == (0, True)
    plant = "A = [0 1; 0 0]; B = [0; 1]; K = [13 4];"
    code, out = run("verify", "d.m", plant, "--poles=-2,3;-2,-3")
    assert (code, "could hold real and imaginary parts" in out) == (2, True)


@pytest.mark.parametrize("command", ["explain", "verify", "tradeoff"])
def test_a_pattern_in_place_of_a_gain_is_called_one(run, command):
    problem = PLANT | {"poles": [-2, -3, -4], "L": [[None, 0], [0, None], [None, 0]]}
    options = ["--points", "2"] if command == "tradeoff" else []
    code, out = run(command, "p.json", json.dumps(problem), *options)
    assert code == (0 if command == "tradeoff" else 2) and "a pattern" in out
