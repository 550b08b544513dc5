"""Each parser gives back the numbers that were written, and meets damage with InputError alone."""

import io
import random
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from fuzz_parsers import SUFFIXES, exercise, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from kmoracle.arithmetic import notation, scalars
from kmverify import InputError, Problem, load, save
from kmverify.files import formats, script, table

seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)
floats = st.floats(allow_nan=False, allow_infinity=False)
reals = floats | st.integers(-(10**25), 10**25) | st.fractions(max_denominator=10**9)
numbers = reals | st.builds(scalars.from_parts, reals, reals)


def matrices(entries):
    return st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(entries, min_size=n, max_size=n), min_size=1, max_size=4)
    )


def typed(z, rng):
    """A number as a person or a program might write it."""

    def size(x):
        if not isinstance(x, float):
            return str(abs(x))
        text = rng.choice([repr(abs(x)), f"{abs(x):.16e}", f"{abs(x):.18e}"])
        return text.replace("e", rng.choice("eEdD"))

    text = rng.choice("-\u2212") * (z.real < 0) + size(z.real)
    if z.imag:
        gap, unit = rng.choice(["", " "]), "*" * isinstance(z.imag, Fraction) + rng.choice("ij")
        text += f"{gap}{'-' if z.imag < 0 else '+'}{gap}{size(z.imag)}{unit}"
    return text


@seeded
@given(numbers)
def test_a_spelt_number_reads_back(z):
    assert notation.parse(scalars.spell(z)) == z


@seeded
@given(st.from_regex(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?(e[+-]?[0-9]{1,3})?", fullmatch=True))
def test_a_quoted_decimal_is_the_fraction_that_python_reads(text):
    assert notation.parse(text) == notation.parse(f" {text.upper()} ") == Fraction(text)


def test_tables_read_as_written_or_ask_for_the_decimal_mark():
    rng = random.Random(0)
    kinds = [
        lambda: rng.randint(-20, 2000),
        lambda: round(rng.uniform(-20, 20), rng.randint(0, 4)),
        lambda: rng.gauss(0, 1) * 10.0 ** rng.randint(-300, 300),
        lambda: Fraction(rng.randint(-9, 9), 7),
        lambda: complex(rng.randint(-9, 9) / 4, rng.randint(-9, 9) / 4),
    ]
    asked = 0
    for _ in range(3000):
        used, width = rng.sample(kinds, rng.randint(1, 2)), rng.randint(1, 3)
        matrix = [[rng.choice(used)() for _ in range(width)] for _ in range(rng.randint(1, 3))]
        separator = rng.choice([",", ", ", ";", "\t", " ", "   "])
        mark = "point" if "," in separator else rng.choice(["point", "comma"])
        quote = rng.choice(["", "", "", '"'])
        lines = [separator.join(quote + typed(z, rng) + quote for z in row) for row in matrix]
        lines.insert(rng.randint(0, len(lines)), rng.choice(["", separator, "# 1, 2; 3"]))
        header = separator.join(f"x{k}" for k in range(width))
        text = "\n".join([*rng.choice([[], [header], ["Gain of run 3", header]]), *lines])
        text = text.replace(".", ",") if mark == "comma" else text
        assert table.read(text, mark).readings == {mark: matrix}, text
        try:
            found = table.read(text)
        except InputError as error:
            assert "--decimal" in str(error), text
            asked += 1
        else:
            assert found.under(mark) == matrix, text
    assert asked < 60


def can_be_typed(z):
    """A script's ratio is refused if one of its two integers is beyond float64."""
    return all(getattr(x, "denominator", 1) < 2**1024 for x in (z.real, z.imag))


def test_a_ratio_of_integers_beyond_float64_is_refused():
    assert "beyond the range of float64" in script.read(f"x = 1/{2**1074};")["x"].reason


@seeded
@given(matrices(numbers.filter(can_be_typed)), st.randoms(use_true_random=True))
def test_scripts_read_as_written(matrix, rng):
    mark = rng.choice(["", "'", ".'"])
    rows = list(zip(*matrix, strict=True)) if mark else matrix
    rows = [[scalars.conjugate(z) if mark == "'" else z for z in row] for row in rows]
    lines = [rng.choice([" ", ",", " , ", " ... 9\n"]).join(typed(z, rng) for z in r) for r in rows]
    body = rng.choice([";", "\n", "; % it's [9\n"]).join(lines)
    assert script.read(f"clc; x = [{body}]{mark};") == {"x": matrix}


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_whatever_literal_is_accepted_has_the_value_that_octave_gives_it(tmp_path):
    rng = random.Random(0)
    pieces = ["12", "3", "0.5", "2.", "1e1", "2i", ".'", " ...\n", *"i+--*/',;()[]\n     "]
    accepted = {}
    while len(accepted) < 1500:
        text = "[" + "".join(rng.choices(pieces, k=rng.randint(3, 9))) + "]"
        try:
            accepted[text] = np.array(script.read_literal(text), complex)
        except InputError:
            continue
    lines = [f"v{k} = {text};" for k, text in enumerate(accepted)]
    (tmp_path / "literals.m").write_text("\n".join([*lines, "save -v6 out.mat\n"]))
    subprocess.run(["octave-cli", "--quiet", "--norc", "literals.m"], cwd=tmp_path, check=True)
    expected = scipy.io.loadmat(tmp_path / "out.mat")
    for k, (text, value) in enumerate(accepted.items()):
        if value.size or expected[f"v{k}"].size:
            assert value.shape == expected[f"v{k}"].shape, text
            np.testing.assert_allclose(value, expected[f"v{k}"], 1e-14, 1e-14, err_msg=text)


@seeded
@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "c16", "c8", "i1", "u2", "i4", "i8", "u8"]),
        arrays.array_shapes(min_dims=2, max_dims=2),
        fill=st.nothing(),
    ),
    st.booleans(),
)
def test_binary_files_read_as_written(array, compress):
    mat, npz = io.BytesIO(), io.BytesIO()
    sparse = scipy.sparse.csc_array(array if array.dtype.char in "dD" else array != 0)
    scipy.io.savemat(mat, {"x": array, "s": {"y": sparse}}, do_compression=compress)
    (np.savez_compressed if compress else np.savez)(npz, x=array, y=array.T)
    from_mat, from_npz = (formats.parse(file.getvalue()).values for file in (mat, npz))
    np.testing.assert_array_equal(from_mat["s.y"], sparse.toarray())
    for found in (from_mat["x"], from_npz["x"], from_npz["y"].T):
        np.testing.assert_array_equal(found, array)


@settings(seeded, max_examples=40)
@given(st.lists(reals, min_size=6, max_size=6), numbers, st.lists(numbers, min_size=2, max_size=2))
def test_saved_problems_read_back(tmp_path_factory, plant, pole, gain):
    blocks = {pole: [1] if pole.imag else [2]}
    problem = Problem([plant[:2], plant[2:4]], plant[4:], [pole, pole.conjugate()], blocks, K=gain)
    folder = tmp_path_factory.mktemp("saved")
    for name in ("p.json", "p.mat", "p.npz"):
        save(problem, folder / name)
        assert load(folder / name) == problem


@pytest.mark.parametrize("index", range(len(list(seeds()))))
def test_damaged_files_raise_input_error_or_read_consistently(index):
    rng, seed = random.Random(index), list(seeds())[index]
    for _ in range(300):
        content = bytearray(seed)
        for _ in range(rng.randint(1, 3)):
            start, other = rng.randrange(len(content)), rng.randrange(len(seed))
            patch = rng.choice([b"", rng.randbytes(1), b"\xff" * 4, seed[other : other + 4]])
            content[start : start + rng.choice([len(patch), 1])] = patch
        exercise(bytes(content), rng.choice(SUFFIXES))


@pytest.mark.parametrize("index", [1, 3, 4])
def test_a_flipped_bit_never_changes_a_number_in_a_file_with_checksums(index):
    rng, seed = random.Random(index), list(seeds())[index]
    intact = formats.parse(seed).values
    for _ in range(400):
        content = bytearray(seed)
        content[rng.randrange(128, len(seed))] ^= 1 << rng.randrange(8)
        try:
            values = formats.parse(bytes(content)).values
        except InputError:
            continue
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(value, intact[name])
