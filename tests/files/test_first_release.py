"""What the first release read keeps its meaning, although more names and forms now have one."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from kmverify import explain, load, place, save, verify
from kmverify.cli import main
from kmverify.files import assembly, variables

PLANT = {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "poles": [-1, -2]}
SCRIPT = "A = [0 1; 0 0]; B = [0; 1]; poles = [-1 -2]; K = [2 3];\n"
NAMES = ["E", "keep", "region", "output", "eigenvectors", "time"]


@pytest.mark.parametrize(
    "data",
    [
        PLANT | {"K": [2, 3], "E": [["steel", 210], ["aluminium", 70]]},
        PLANT | {"K": [2, 3], "E": [[1, 0], [0, 1]]},
        PLANT | {"K": [2, 3], "E": None},
        {"A": [[1]], "B": [[1]], "poles": [-1], "K": [[2]], "E": 210e9},
        PLANT | {"C": [[1, 0]], "L": [[3], [2]], "output": True},
    ],
)
def test_a_key_that_describes_stays_a_description(data, tmp_path):
    (file := tmp_path / "problem.json").write_text(json.dumps(data))
    problem, key = load(file), list(data)[-1]
    assert verify(problem).exact and explain(problem).cause == "none"
    save(problem, file)
    assert load(file) == problem and json.loads(file.read_text())[key] == data[key]


def test_output_with_no_gain_is_a_description(tmp_path):
    (file := tmp_path / "p.json").write_text(json.dumps(PLANT | {"C": [[1, 0]], "output": True}))
    assert place(load(file)).K.tolist() == [[2, 3]]


@pytest.mark.parametrize("name", NAMES)
def test_a_workspace_keeps_its_text_variables(name, tmp_path):
    savemat(tmp_path / "p.mat", PLANT | {"K": [2, 3], name: "steel"})
    (tmp_path / "p.m").write_text(f"{SCRIPT}{name} = 'steel';")
    for file in ("p.mat", "p.m"):
        assert load(tmp_path / file).about == {name: "steel"} and verify(load(tmp_path / file))


@pytest.mark.parametrize("name", ["e", *NAMES])
def test_a_lone_variable_is_the_part_asked_for(name, tmp_path):
    np.savez(file := tmp_path / "p.npz", **{name: [-1, -2]})
    assert main(["verify", "--A", "0,1;0,0", "--B", "0;1", "--K", "2,3", "--poles", str(file)]) == 0


@pytest.mark.parametrize("rest", ["%{\nK =\n 5 6\n%}\n", "addpath\n", "disp\n"])
def test_a_script_of_any_name_is_read_as_one(rest, tmp_path):
    (tmp_path / "notes.txt").write_text(SCRIPT + rest)
    assert load(tmp_path / "notes.txt").K == ((2, 3),)


def test_a_title_may_look_like_a_call(tmp_path):
    (file := tmp_path / "a.txt").write_text("A = jacobian(f)\n0 1\n0 0\n")
    assert main(["verify", "--A", str(file), "--B", "0;1", "--K", "2,3", "--poles=-1,-2"]) == 0


def test_a_struct_goes_before_a_system_object():
    system = variables.system("sys", {"a": np.eye(2), "b": np.ones((2, 1))}, 0)
    found = variables.Variables(system | {f"plant.{key}": x for key, x in PLANT.items()})
    assert assembly.assemble(found, {}, {}, None).problem.A == ((0, 1), (0, 0))


def test_an_attribute_e_of_another_shape_is_no_descriptor():
    system = SimpleNamespace(A=PLANT["A"], B=PLANT["B"], C=[[1, 0]], E=210e9)
    assert verify(system, [-1, -2], K=[2, 3], time_limit=True)
    system.E = np.diag([1, 2])
    assert verify(system, [-1, -2], K=[4, 6]) and not verify(system, [-1, -2], K=[2, 3])
