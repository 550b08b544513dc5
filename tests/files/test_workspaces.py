"""Files written by SciPy, NumPy and Octave, and the files that kmverify writes for them."""

import gzip
import json
import re
import shutil
import struct
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from kmverify import InputError, Problem, load, save, verify
from kmverify.files import formats
from kmverify.files.variables import Unusable

A, B, K = [[0, 1], [-2, 3]], [[0], [1]], [[0.1, 5.0]]
POLES = [-1 + 1j, -1 - 1j]
PLANT = {"A": A, "B": B, "poles": POLES, "K": K}
PROBLEM = Problem(**PLANT)
SAMPLES = Path(__file__).parents[1] / "formats"
SUFFIXES = [".json", ".mat", ".npz"]

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def octave(folder, code):
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "--eval", code]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def exact_problem():
    """What tests/formats/problem_1.* hold."""
    return Problem(
        [["0.1", 1, 0, 0], [0, "1/3", 1, 0], [0, 0, 2**60 + 1, 0.1], [5e-324, 0, 0, "1e400"]],
        [[0, 1], [1, 0], [0, 0], [0, 1]],
        ["-0.1+0.3j", "-0.1-0.3j"] * 2,
        {"-0.1+0.3j": [2]},
        K=[[0.1, 2, 3, 4], [5, 6, 7, "2/7"]],
        tol="1e-9",
        atol=0.5,
        about={"name": "Prüfstand \u03bb", "runs": [1, {"a": None}], "C": [[1, 0, 0, "0.1"]]},
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_first_version_of_each_format_opens(suffix):
    problem = load(SAMPLES / f"problem_1{suffix}")
    assert problem == exact_problem()
    assert problem.about == exact_problem().about


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_second_version_of_each_format_opens(suffix):
    expected = Problem([[1, "0.1"], [0, 1]], [0, 1], [0, -0.5], time="discrete")
    assert load(SAMPLES / f"problem_2{suffix}") == expected


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "problem",
    [
        exact_problem(),
        PROBLEM,
        Problem(2, 1, -1),
        Problem(2, 1, -1, about={"time": "12:30"}),
        Problem(2, 1, -1, about={"time": [1, 2]}),
        Problem(np.eye(3), np.eye(3), [0.1, 0.1, -2], {0.1: [1, 1], -2: [1]}, F=np.eye(3) * 1j),
        Problem(A, C=[[1, 0]], poles=[0, 0], blocks={0: [2]}, L=["1/3", 2]),
        Problem(A, C=[[1, 0]], poles=POLES, about={"B": B}),
        Problem(A, B, POLES, about={"C": "the output is the angle"}),
    ],
)
def test_saving_loses_nothing(tmp_path, suffix, problem):
    save(problem, tmp_path / f"p{suffix}")
    back = load(tmp_path / f"p{suffix}")
    assert back == problem
    assert json.dumps(back.about, default=lambda array: array.astype(int).tolist()) == json.dumps(
        problem.about
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_gain_that_is_not_finite_is_saved_too(tmp_path, suffix):
    save(PROBLEM.replace(F=[np.nan, -np.inf]), tmp_path / f"p{suffix}")
    np.testing.assert_array_equal(load(tmp_path / f"p{suffix}").F, [[np.nan, -np.inf]])


def test_other_programs_see_plain_arrays(tmp_path):
    save(exact_problem(), tmp_path / "p.mat")
    save(exact_problem(), tmp_path / "p.npz")
    with np.load(tmp_path / "p.npz") as npz:
        for arrays in (scipy.io.loadmat(tmp_path / "p.mat"), npz):
            assert arrays["K"].tolist() == [[0.1, 2, 3, 4], [5, 6, 7, 2 / 7]]
            assert arrays["blocks"].tolist() == [[-0.1 + 0.3j, 2], [-0.1 - 0.3j, 2]]


def test_an_edited_array_wins_over_its_recorded_exact_value(tmp_path):
    save(exact_problem(), tmp_path / "p.npz")
    with np.load(tmp_path / "p.npz") as npz:
        np.savez(tmp_path / "q.npz", **{**npz, "K": np.ones((2, 4))})
    assert load(tmp_path / "q.npz") == exact_problem().replace(K=np.ones((2, 4)))


def test_a_later_version_is_refused(tmp_path):
    np.savez(tmp_path / "p.npz", **PLANT, kmverify='{"format": 4}')
    with pytest.raises(InputError, match="format 4"):
        load(tmp_path / "p.npz")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "p.json").write_text("old")
    with pytest.raises(InputError, match="reads back"):
        save(Problem(Fraction(1, 3**30000), 1, -1), tmp_path / "p.json")
    with pytest.raises(InputError, match=r"\.json, \.mat or \.npz"):
        save(PROBLEM, tmp_path / "p.csv")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("p.json", "old")]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        PLANT,
        {**PLANT, "A": scipy.sparse.csc_array(np.array(A, float)), "B": np.array(B, bool)},
        {**PLANT, "A": np.array(A, np.int8), "B": np.array(B, np.uint64)},
        {"plant": PLANT},
        {"sys": {"A": A, "B": B}, "poles": POLES, "K": K},
        {**PLANT, "log": np.zeros((2000, 3)), "cube": np.ones((2, 2, 2)), "F": np.zeros((0, 0))},
        {**PLANT, "cells": np.array([1, "a"], object), "L": 0.5, "format": "long"},
    ],
)
def test_mat_files_from_scipy(tmp_path, content, compress):
    scipy.io.savemat(tmp_path / "p.mat", content, do_compression=compress)
    assert load(tmp_path / "p.mat") == PROBLEM


def test_a_big_endian_mat_file():
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    head = element(6, struct.pack(">II", 6, 0)) + element(5, struct.pack(">ii", 2, 2))
    array = head + b"\0\1\0\1A\0\0\0" + element(3, struct.pack(">4h", 0, -2, 1, 3))
    found = formats.parse(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + element(14, array))
    assert found.values["A"].tolist() == A


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "i1", ">i8", "g", "c16", "U5", "S5"])
def test_npz_files_from_numpy(tmp_path, write, dtype):
    arrays = {**PLANT, "A": np.asfortranarray(np.array(A).astype(dtype)), "name": "cart"}
    write(tmp_path / "p.npz", **arrays, other=np.array([{}]), when=np.datetime64("2020"))
    problem = load(tmp_path / "p.npz")
    assert (problem, problem.about) == (PROBLEM, {"name": "cart"})


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    np.savez(tmp_path / "p.npz", **{**PLANT, "A": np.array([Trap()])})
    with pytest.raises(InputError, match="A holds pickled objects"):
        load(tmp_path / "p.npz")
    assert not (tmp_path / "unpickled").exists()


def test_the_content_decides_the_format(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", PLANT)
    (tmp_path / "p.json").write_bytes(gzip.compress((tmp_path / "p.mat").read_bytes()))
    assert load(tmp_path / "p.json") == PROBLEM


def test_version_4_says_how_to_resave(tmp_path):
    scipy.io.savemat(tmp_path / "v4.mat", PLANT, format="4")
    with pytest.raises(InputError, match="'-v7'"):
        load(tmp_path / "v4.mat")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"one": PLANT, "two": PLANT}, "several structs hold an A .one, two"),
        ({"plant": PLANT, "K": [[1, 2]]}, "K stands both alone and as plant.K"),
        ({"Ad": A, "Bd": B, "p": POLES}, "lacks A, B and poles; it holds Ad, Bd, p"),
        ({**PLANT, "A": np.array([1, "a"], object)}, "A is a cell array"),
        ({**PLANT, "C": [[1, 0]], "L": [[1], [2]]}, "both K and L"),
        ({**PLANT, "K": [], "L": [1, 2], "C": 1e-6}, "C must have 2 columns.*--feedback"),
        ({**PLANT, "F": K}, "both F and K"),
        ({**PLANT, "blocks": [[2], [1]]}, "blocks must"),
    ],
)
def test_a_workspace_is_never_guessed_at(tmp_path, content, message):
    scipy.io.savemat(tmp_path / "p.mat", content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "p.mat")


def test_choosing_among_variables(tmp_path):
    path, other = tmp_path / "p.mat", {"A": np.eye(2), "B": np.eye(2)}
    scipy.io.savemat(path, {"one": {"A": A, "B": B}, "two": other, "p": POLES, "F": K, "K": K})
    assert load(path, names={"A": "one.A", "poles": "p", "K": "K"}) == PROBLEM
    assert load(path, names={"A": "one.A"}, poles=POLES, K=K) == PROBLEM
    with pytest.raises(InputError, match=r"no variable 'q'; it holds one\.A, one\.B"):
        load(path, names={"A": "one.A", "poles": "q"})


def test_a_workspace_tolerance_is_pointed_out(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {**PLANT, "tol": 0.01, "Blocks": [[0, 2]]})
    _, taken, ignored = load(tmp_path / "p.mat").notes
    assert "tol = 0.01" in taken
    assert "--var blocks=Blocks" in ignored


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r\r\n", "\r"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_line_ends_in_a_string_lose_no_variable(line_end, ending):
    for count in range(80):
        note = f"ü{line_end}" * count
        text = (
            f"# name: note\n# type: string\n# elements: 1\n# length: {len(note.encode())}\n{note}\n"
            "\n\n# name: tol\n# type: scalar\n2\n\n\n# name: K\n# type: scalar\n3\n"
        )
        values = formats.parse(re.sub("(?<!\r)\n", ending, text).encode()).values
        assert list(values) == ["note", "tol", "K"]
        assert values["note"].split() == note.split()


OCTAVE_VALUES = {
    "[0.1 -1e-300; pi 4]": [[0.1, -1e-300], [np.pi, 4]],
    "[1+2i; -0.1i]": [[1 + 2j], [-0.1j]],
    "-1:-1:-3": [[-1, -2, -3]],
    "0:0.1:0.3": [[0, 0.1, 0.2, 0.3]],
    "1:2:6": [[1, 3, 5]],
    "0.3:-0.1:0": [[0.3, 0.3 - 0.1, 0.3 - 0.2, 0]],
    "2 * eye(2, 3)": [[2, 0, 0], [0, 2, 0]],
    "diag([1i 2])": [[1j, 0], [0, 2]],
    "eye(3)(:, [2 3 1])": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    "eye(3)([2 3 1], :)": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "sparse([0 1 0; 2 0 0])": [[0, 1, 0], [2, 0, 0]],
    "sparse([0 1i; 2 0])": [[0, 1j], [2, 0]],
    "sparse(2, 1)": [[0], [0]],
    "int8([1 2 3; -4 5 6])": [[1, 2, 3], [-4, 5, 6]],
    "intmax('int64')": [[2**63 - 1]],
    "single([0.1 2])": [[float(np.float32(0.1)), 2]],
    "[true false]": [[1, 0]],
    "true": [[1]],
    "[Inf -Inf]": [[np.inf, -np.inf]],
}
OCTAVE_FORMATS = ["-text", "-v6", "-v7", "-zip"]


@pytest.fixture(scope="module")
def from_octave(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    octave(
        folder,
        "".join(f"v{k} = {code};" for k, code in enumerate(OCTAVE_VALUES))
        + 'plant.A = [0 1; -2 3]; plant.B = [0; 1]; plant.inner.B = 7; name = "Pr\\303\\274f";'
        "poles = [-1+1i -1-1i]; K = [0.1 5]; cells = {1, struct('K', 2); 'a', {}};"
        'many(2).K = 1; trap = "x\\n# name: K\\n# type: scalar\\n9\\n"; none = [];'
        "mask = sparse(eye(2) > 0);"
        + "".join(f"save('{flag}', 'p{flag}');" for flag in OCTAVE_FORMATS)
        + "handle = @(x) K * x; save('handle'); save('-binary', 'binary'); dlmwrite('a.csv', v0);"
        "save('-ascii', '-double', 'a.txt', 'v0');",
    )
    return folder


@needs_octave
@pytest.mark.parametrize("flag", OCTAVE_FORMATS)
def test_files_from_octave(from_octave, flag):
    values = formats.read_variables(from_octave / f"p{flag}").values
    assert [values[f"v{k}"].tolist() for k in range(len(OCTAVE_VALUES))] == [
        *OCTAVE_VALUES.values()
    ]
    assert all(isinstance(values[name], Unusable) for name in ("cells", "many", "none"))
    problem = load(from_octave / f"p{flag}")
    assert (problem, problem.about["name"]) == (PROBLEM, "Prüf")


@needs_octave
def test_other_files_from_octave(from_octave):
    assert load(from_octave / "handle") == PROBLEM
    with pytest.raises(InputError, match="'-v7'"):
        load(from_octave / "binary")
    for name in ("a.csv", "a.txt"):
        table = formats.parse((from_octave / name).read_bytes())
        assert table.under("point") == [[0.1, -1e-300], [np.pi, 4]]


@needs_octave
def test_ranges_have_the_elements_that_octave_gives_them(tmp_path):
    octave(
        tmp_path,
        "k = 0; for step = [0.1 -0.1 0.3 -0.7 1/3 -0.01], for n = 1:12, for stop = [0 0.1 -1 7.7],"
        "s.(sprintf('r%d', ++k)) = round(1e6 * (stop - n * step)) / 1e6:step:stop; end, end, end;"
        "save -text r.txt s; save -v6 r.mat s",
    )
    assert "range" in (tmp_path / "r.txt").read_text()
    text, binary = (formats.read_variables(tmp_path / name).values for name in ("r.txt", "r.mat"))
    assert {k: v.tolist() for k, v in text.items()} == {k: v.tolist() for k, v in binary.items()}


@needs_octave
def test_a_system_that_octave_saved_or_printed(tmp_path):
    try:
        printed = octave(
            tmp_path,
            "pkg load control; sys = ss([0 1; -2 3], [0; 1], [1 0], 0, 0.5), "
            "poles = [-1+1i -1-1i], K = [0.1 5], time = 0:3; save s.txt",
        )
    except subprocess.CalledProcessError:
        pytest.skip("Octave's control package is not installed")
    (tmp_path / "paste.txt").write_text(printed)
    for name in ("s.txt", "paste.txt"):
        assert load(tmp_path / name) == PROBLEM.replace(dt=0.5)


@needs_octave
def test_exact_values_survive_a_trip_through_octave(tmp_path):
    save(exact_problem(), tmp_path / "p.mat")
    printed = octave(
        tmp_path, "load p.mat; printf('%.17g', K(2, 4)); save -v7 q.mat; save -text q.txt"
    )
    assert float(printed) == 2 / 7
    assert load(tmp_path / "q.mat") == load(tmp_path / "q.txt") == exact_problem()


@needs_octave
def test_a_saved_system_keeps_its_sample_time_feedthrough_and_descriptor(tmp_path):
    octave(
        tmp_path,
        "pkg load control; sys = ss(1, 1, 1, 2, 0.01); K = 0.05; save -text sampled.txt sys K;"
        "sys = dss(2, 1, 1, 0, 4); K = 6; poles = -1; save -text descriptor.txt sys K poles",
    )
    file = tmp_path / "sampled.txt"  # the pole 0.95 decays at 5.13 a second
    verdicts = [verify(load(file, region=f"decay={x}")).verdict for x in (5.1, 5.2)]
    assert verdicts == ["pass", "fail"]
    with pytest.raises(InputError, match="needs D = 0"):
        load(file, poles=[0.95], output=True)
    assert verify(load(tmp_path / "descriptor.txt")).exact


def test_a_feedthrough_that_cannot_be_read_draws_a_warning(tmp_path):
    (tmp_path / "p.m").write_text("A = 0; B = 1; C = 1; D = -eye(1); K = 1; poles = -1;")
    assert "was taken as zero" in " ".join(load(tmp_path / "p.m", output=True).notes)
