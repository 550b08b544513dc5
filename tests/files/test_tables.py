"""CSV and plain text: every form gives the clean matrix, or a message that names the place."""

from fractions import Fraction

import numpy as np
import pytest

from kmoracle.arithmetic.errors import InputError
from kmverify.files import formats, parts
from kmverify.files.table import Table

CLEAN = [[-1.5, 2, 0.001], [4, -0.25, 6]]
CSV = "-1.5,2,0.001\n4,-0.25,6\n"


def read(content, decimal=None, suffix=".csv"):
    found = formats.parse(
        content.encode() if isinstance(content, str) else content, suffix, decimal
    )
    if isinstance(found, Table):
        (found,) = found.readings.values()
    return found


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(encoding, ending):
    assert read(f"Rückführung\n{CSV}".replace("\n", ending).encode(encoding)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        CSV.strip(),
        f"```csv\n{CSV}```\n",
        CSV.replace("4", "\uff14"),
        "\n,,\n-1.5,2,0.001\n\n , ,\n4,-0.25,6\n,,\n",
        "Matrix A (2 x 3),,\n\nx1,x2,x3\n" + CSV,
        "Intensity[W],x2,x3\n" + CSV,
        "Units: [m/s]\n" + CSV,
        "Table 1\n-1.5 2 0.001\n4 -0.25 6\n",
        "# from a run of 3, 4\n% 1 2 3\n" + CSV,
        ",x1,x2,x3\nu1,-1.5,2,0.001\nu2,4,-0.25,6\n",
        ",0,1,2\n0,-1.5,2,0.001\n1,4,-0.25,6\n",
        '"","V1","V2","V3"\n"1",-1.5,2,0.001\n"2",4,-0.25,6\n',
        ",-1.5,2,0.001,,\n,4,-0.25,6,,\n",
        "-1,5;2;0,001\n4;-0,25;6\n",
        "sep=;\n-1,5;2;1,0E-03\n4;-0,25;6\n",
        "-1,5\t2\t0,001\n4\t-0,25\t6\n",
        "-1,5 2 0,001\n4 -0,25 6\n",
        '"-1,5",2,"0,001"\n4,"-0,25",6\n',
        '"-1.5", "2", "0.001"\n"4", "-0.25", "6"\n',
        "\u22121.5, 2, 1e\u22123\n4, \u20130.25, +6\n",
        "  -1.5D0   2.   1D-3\n\t4.0 \t -.25  6\n",
        "-3/2 2 0.001\n4 -1 / 4 6\n",
        "-1.5,\t2,\t0.001\n4,\t-0.25,\t6\n",
        "-1.5, 2, 0.001;\n4, -0.25, 6;\n",
        "| -1.5 | 2 | 0.001 |\n| 4 | -0.25 | 6 |\n",
        "[-1.5 2 1e-3; 4 -0.25 6]",
        "[[-1.5, 2, 1e-3], [4, -0.25, 6]]",
        "[[-1.5  2.    0.001]\n [ 4.  -0.25  6. ]]",
        "A =\n\n  -1.5000   2.0000   0.0010\n   4.0000  -0.2500   6.0000\n",
    ],
)
def test_forms_of_one_matrix(text):
    assert read(text, suffix=".txt") == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "-1+2j,-1-2j,-3",
        "-1 + 2i, -1 - 2i, -3",
        "-1 + 2i   -1 - 2i   -3",
        "-1 +2j -1 -2j -3",
        "-1 + 2 i  -1 - 2 i  -3",
        "-1+2*i\n-1-j2\n-3\n",
        " (-1.0e+00+2.0e+00j)  (-1.0e+00-2.0e+00j)  (-3.0e+00+0.0e+00j)",
        "-1,0+2,0i;-1,0-2,0i;-3",
    ],
)
def test_complex_numbers(text):
    assert [z for row in read(text) for z in row] == [-1 + 2j, -1 - 2j, -3]


def test_decimals_are_floats_unless_too_long_for_one():
    long = "0.1000000000000000000000001"
    assert read(f"0.1 1/10 {long} 9007199254740993") == [
        [0.1, Fraction(1, 10), Fraction(long), 2**53 + 1]
    ]


@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
def test_what_numpy_writes_reads_back_bit_for_bit(tmp_path, delimiter):
    matrix = np.random.default_rng(0).standard_normal((4, 3)) * 10.0 ** np.arange(-100, 200, 100)
    np.savetxt(tmp_path / "a.txt", matrix, delimiter=delimiter, header="a, b, c")
    assert read((tmp_path / "a.txt").read_bytes()) == matrix.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,2,3\n4,,6\n", "line 2, column 2: the cell is empty"),
        ("1.5,2,3\n\n4,5\n", "line 3 has 2 entries, but line 1 has 3"),
        ("l,2,3\n4,5,6\n", "line 1, column 1: 'l' is not a number"),
        ("NA,NA,NA\n4,5,6\n", "line 1, column 1"),
        ("#N/A,#N/A\n4,5.5\n", "line 1, column 1"),
        ("#DIV/0!,1\n4,5.5\n", "line 1, column 1"),
        ("1,2,3\nTotal,5,6\n", "line 2, column 1"),
        ("1,234;2\n3;4\n", "'1,234' could be a decimal mark or could group thousands"),
        ("1.234;2\n3;4\n", "'1.234' could be a decimal mark or could group thousands"),
        ('"1,234",2\n3,4\n', "could group thousands"),
        ("1,234\n1,034\n", "could group thousands"),
        ("1,5;2.5\n3;4\n", "either could hold the decimal mark"),
        ("1\u202f234\n5\n", "line 1, column 1"),
        ("(1.5),2\n", "could be negative"),
        ("about 1.5,2,3\n4,5,6\n", "line 1, column 1"),
        ("u1,u2,u3\n1.5,2,\n3,4,\n", "names column 3 'u3', but it is empty"),
        ("1 - 2\n", "not a number"),
        ("5% 1\n", "not a number"),
        ("1e999,1.5\n", "beyond the range of float64"),
        ("1e-999,1.5\n", "beyond the range of float64"),
        ("[[1, 2], [3, 4i], 5]", "not those of a vector or a matrix"),
        ("x,y\n", "no rows of numbers"),
        ("# nothing\n", "no rows of numbers"),
        (" \n", "empty"),
    ],
)
def test_refusals_name_the_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", ['"1,234.5",2', "1.234,5;2", "1\u00a0234,5;2"])
def test_thousands_beside_a_decimal_mark(text):
    assert read(text) == [[1234.5, 2]]


def test_shift_jis_does_not_break_json():
    assert formats.parse('{"name": "ソフト"}'.encode("cp932")).values == {"name": "ソフト"}


def test_the_decimal_mark_can_be_stated():
    assert read("1,234;2", "comma") == [[1.234, 2]]
    assert read("1,234;2", "point") == [[1234, 2]]
    assert read("1.234,5;2", "comma") == [[1234.5, 2]]
    assert read("0,5\n1,5\n", "comma") == [[0.5], [1.5]]
    assert read("0,5\n1,5\n", "point") == [[0, 5], [1, 5]]


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("-1,-2+1j,-2-1j", [[-1, -2 + 1j, -2 - 1j]]),
        ("-1 -2 + i -2 - i", [[-1, -2 + 1j, -2 - 1j]]),
        ("0,1;1,0", [[0, 1], [1, 0]]),
        ("[1 - 2, 1 -2]", [[-1, 1, -2]]),
        ("{-1+2j: [2, 1], 0: [1]}", {"-1+2j": [2, 1], "0": [1]}),
    ],
)
def test_numbers_typed_in_an_option(typed, value):
    assert parts.read("A", typed) == value
