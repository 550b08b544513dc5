"""The sample time and the polynomial in files and options, and in older files that name them."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from kmverify import InputError, Problem, load, save
from kmverify.cli import main
from kmverify.files import assembly, variables

SAMPLES = Path(__file__).parents[1] / "formats"
SUFFIXES = [".json", ".mat", ".npz"]
PLANT = {"A": [[0, 1], [0, 0]], "B": [[0], [1]]}  # whose loop has s² + K[1]s + K[0]
DESIGN = PLANT | {"poles": [-1, -2], "K": [[2, 3]]}
SAMPLED = Problem([[1, "0.1"], [0, 1]], [0, "0.1"], polynomial=[1, -1, "1/3"], dt="0.1")


@pytest.fixture
def write(tmp_path):
    def write(suffix, values):
        file = tmp_path / f"p{suffix}"
        if suffix == ".mat":
            savemat(file, values)
        elif suffix == ".npz":
            np.savez(file, **values)
        elif suffix == ".m":
            lines = [f"{key} = {value!r};".replace("], [", "]; [") for key, value in values.items()]
            file.write_text("\n".join(lines))
        else:
            file.write_text(json.dumps(values))
        return str(file)

    return write


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_third_version_of_each_format_opens(suffix):
    problem = load(SAMPLES / f"problem_3{suffix}")
    assert (problem, problem.dt) == (SAMPLED, Fraction(1, 10))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "problem",
    [
        SAMPLED,
        Problem(**PLANT, poles=[[-1, 5], [-2, -3]], K=[13, 4]),
        Problem(**PLANT, region="decay=80", dt=0.001),
        Problem([[0, 0], [0, -3]], [1, 0], polynomial=[1, 2], keep="stable"),
        Problem(**DESIGN, about={"dt": 0.1, "polynomial": "s^2 + 3s + 2"}),
    ],
)
def test_saving_loses_nothing(tmp_path, suffix, problem):
    save(problem, tmp_path / f"p{suffix}")
    back = load(tmp_path / f"p{suffix}")
    assert back == problem and problem.about.items() <= back.about.items()


def test_other_programs_see_the_arrays_and_an_older_release_sees_the_version(tmp_path):
    save(SAMPLED, tmp_path / "p.mat")
    arrays = loadmat(tmp_path / "p.mat")
    assert (arrays["dt"].item(), arrays["polynomial"].tolist()) == (0.1, [[1, -1, 1 / 3]])
    assert json.loads(arrays["kmverify"][0])["format"] == 3


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".m"])
@pytest.mark.parametrize("dt", [0.1, "0.1", "fast"])
def test_a_description_counts_only_when_it_is_named(write, suffix, dt):
    file = write(suffix, DESIGN | {"dt": dt, "polynomial": [1, 7, 12]})
    assert load(file) == Problem(**DESIGN)
    assert load(file, polynomial=[1, 3, 2]).time is None
    assert load(file, region="stable").dt is None
    assert load(file, names={"polynomial": "polynomial"}).polynomial == (1, 7, 12)
    if dt != "fast":
        assert float(load(file, names={"dt": "dt"}).dt) == 0.1


def test_an_older_file_that_takes_its_poles_from_an_option_keeps_its_descriptions(write):
    about = {"dt": 0.1, "polynomial": [1, 7, 12]}
    problem = load(write(".json", PLANT | about), poles=[-1, -2])
    assert (problem, problem.about) == (Problem(**PLANT, poles=[-1, -2]), about)


def test_a_polynomial_does_not_turn_a_description_into_kept_modes(write):
    problem = load(write(".json", DESIGN | {"keep": "yes"}), polynomial=[1, 3, 2])
    assert (problem.keep, problem.about) == (None, {"keep": "yes"})


def test_options_take_the_place_of_what_format_3_stores():
    file = SAMPLES / "problem_3.json"
    assert load(file, poles=[0, 0]).polynomial is None
    assert load(file, region="stable").dt == Fraction(1, 10)
    assert load(file, time="continuous").dt is None


def test_the_options(write):
    file = write(".json", DESIGN)
    assert main(["verify", file, "--polynomial", "1,3,2"]) == 0
    assert main(["verify", file, "--polynomial", "1,3,3"]) == 1
    # The pole 0.95 decays at -100·log(0.95) = 5.13 a second.
    plant = ["--A", "1", "--B", "1", "--K", "0.05", "--dt", "0.01"]
    assert [main(["verify", *plant, "--region", f"decay={x}"]) for x in (5.1, 5.2)] == [0, 1]


@pytest.mark.parametrize("suffix", [".json", ".mat", ".m"])
def test_a_matrix_is_the_request_only_when_it_is_named(write, suffix):
    file = write(suffix, DESIGN | {"poles": [[-1, 5], [0, -2]]})
    with pytest.raises(InputError, match="poles must be a list"):
        load(file)
    assert main(["verify", file, "--var", "poles=poles"]) == 0


def test_a_system_gives_its_sample_time():
    def dt(sample_time, **parts):
        found = variables.Variables(variables.system("sys", {"a": 1, "b": 1}, sample_time))
        return assembly.assemble(found, {}, {"poles": [0], **parts}, None).problem.dt

    assert [dt(0.5), dt(-1), dt(0), dt(0.5, dt=2), dt(0.5, time="continuous")] == [
        0.5, None, None, 2, None,
    ]  # fmt: skip


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_the_poles_that_a_region_displaces_still_show_the_time(write, suffix):
    """The loop's poles are -1 and -2, which are stable only in continuous time."""
    assert main(["verify", write(suffix, DESIGN), "--region", "stable"]) == 0
    assert main(["verify", write(suffix, DESIGN | {"poles": [0.5, 0.6]}), "--region=stable"]) == 1
    assert main(["verify", write(suffix, DESIGN | {"poles": [1, 2, 3]}), "--region=stable"]) == 0


def test_a_sample_time_that_a_region_could_have_used_is_pointed_out(write):
    file = write(".mat", DESIGN | {"Ts": 0.1})
    assert any("--var dt=Ts" in note for note in load(file, region="stable").notes)
    assert not any("Ts" in note for note in load(file).notes)
