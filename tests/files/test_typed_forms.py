"""Forms that people type or paste read as the numbers meant, or are refused by their cause."""

from fractions import Fraction

import pytest

from kmverify import InputError
from kmverify.files import formats, parts
from kmverify.files.table import Table

PAIR = [-2 + 3j, -2 - 3j]


@pytest.fixture
def read(tmp_path):
    def read(text, role="K", name="part.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        found = parts.read(role, str(tmp_path / name))
        found = found.under("point") if isinstance(found, Table) else found
        return found if isinstance(found[0], list) else [found]

    return read


def flat(rows):
    return [complex(z) for row in rows for z in row]


@pytest.mark.parametrize(
    "text",
    [
        "-2 ± 3i\n",
        "\u22122±j3",
        "-2 +/- 3 i",
        "(-2 ± 3*j)",
        "[-2 ± 3i]",
        "poles = -2 ± 3i",
        "p = [-2 ± 3i];",
        "p =\n  -2 ± 3i\n",
        "poles: -2 ± 3i",
        r"$s_{1,2} = -2 \pm 3j$",
        r"\lambda_{1,2} = -2 \pm 3\,\mathrm{i}",
        "Re,Im\n-2,3\n-2,-3\n",
        "Im;Re\n3,0;-2,0\n-3,0;-2,0\n",
        "Re,Im\nrad/s,rad/s\n-2,3\n-2,-3\n",
        "Real part  Imaginary part\n-2 3\n-2 -3\n",
        ",pole_real,pole_imag\n0,-2,3\n1,-2,-3\n",
        "name\tRe(s)\tIm(s)\np1\t-2\t3\np2\t-2\t-3\n",
        "(-2,3)\n(-2,-3)\n",
        "The eigenvalues are:\n (-2,3) (-2,-3)\n",
        "{Complex(-2, 3), Complex(re=-2, im=-3)}",
        "p = {Complex(-2,3), Complex(-2,-3)};",
        "{-2 + 3*j, -2 - 3*j}",
        "p = np.array([-2+3j, -2-3j])",
        " p = [2x1 double]\n\n  -2. + 3.i\n  -2. - 3.i\n",
    ],
)
def test_a_pair_of_poles(read, text):
    assert flat(read(text, "poles")) == PAIR


@pytest.mark.parametrize("text", ["-5, -2 ± 3i", "-5\n-2 ± 3i", "-5 -2 ± 3i", "[-5; -2 ± 3i]"])
def test_a_pair_among_other_poles(read, text):
    assert flat(read(text, "poles")) == flat(parts.read("poles", text)) == [-5, *PAIR]


def test_a_header_settles_that_two_columns_have_no_decimal_comma(read):
    assert flat(read("Re,Im\n-1,0\n-2,0\n", "poles", "p.csv")) == [-1, -2]


GAINS = [
    r"K = \begin{pmatrix} 2000 & 90 \end{pmatrix}",
    r"$$\mathbf{K} = \left[\begin{array}{cc} 2 \times 10^{3} & \frac{180}{2} \end{array}\right].$$",
    r"\[ K = 10^{3} \begin{bmatrix} 2 & 0{,}09 \\ \end{bmatrix} \]",
    r"\begin{bmatrix} 2\,000 \\ 90 \end{bmatrix}^{T}",
    "K = np.array([[2000, 90]])",
    "K = numpy.array([2e3, 90.], dtype=float)  # the gain",
    "K = np.array([[2000],\n              [90]]).T",
    "K = 1e3 * np.array([[2, 0.09]])",
    "K = 10^3 * [2 0.09]",
    "K = 10³ × [2 0.09]",
    "K = [2*10^3, 900*10^(-1)];",
    "10^3 * [2 0.09]",
    "1e3*[2, 0.09]",
    "2×10³, 9.0×10¹",
    r"The gain is $K = -\begin{bmatrix} -2000 & -90 \end{bmatrix}$.",
    "K << 2000, 90;",
]
SHOWN = [
    "K =\n\nCommon scale factor is 1000\n\n 2.0 0.09\n",
    "1000 *\n 2.0 0.09\n",
    "K = 1e3 *\n 2.0 0.09\n",
    "K << 2000, 90; // the gain",
    "100 ×\n 20 0.9\n",
    "1.0e+03 *\n 4/2 9e-2\n",
    " K = [1x2 double]\n\n   2000.   90.\n",
    "gain: 2000, 90",
    "K =\nCommon scale\u00a0factor is \x1b[32m1000\x1b[0m\n 2.0 0.09\n",
]


@pytest.mark.parametrize("text", GAINS + SHOWN)
def test_a_gain(read, text):
    assert read(text) == [[2000, 90]]


@pytest.mark.parametrize("text", GAINS[:-1])
def test_a_gain_typed_in_an_option(text):
    found = parts.read("K", text)
    found = found.under("point") if isinstance(found, Table) else found
    assert found in ([[2000, 90]], [2000, 90])


@pytest.mark.parametrize(
    "text",
    [
        r"A = \begin{bmatrix} 0 & 1 \\ 0 & -\frac{1}{4} \end{bmatrix}, \quad "
        r"B = \begin{bmatrix} 0 \\ 1 \end{bmatrix}",
        "\\begin{align*}\nA &= \\begin{pmatrix}\n 0 & 1 \\\\\n 0 & -0.25\n\\end{pmatrix} \\\\\n"
        "B &= \\begin{pmatrix} 0 & 1 \\end{pmatrix}^\\top\n\\end{align*}",
        "A = np.array([[0, 1],  # position\n              [0, -1/4]])\nB = np.array([[0], [1]])\n",
        "Eigen::Matrix2d A;\nA << 0, 1,\n     0, -0.25;\nB << 0,\n     1;\n",
    ],
)
def test_several_matrices(text):
    values = formats.parse(text.encode()).values
    assert values == {"A": [[0, 1], [0, Fraction(-1, 4)]], "B": [[0], [1]]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2.0 ± 0.1, 3", "no i or j follows"),
        ("1 ± 2i, 3\n4, 5", "in a list but not a matrix"),
        (r"\begin{bmatrix} k_1 & k_2 \end{bmatrix}", "k_1"),
        (r"K = \begin{bmatrix} 1 & \sqrt{2} \end{bmatrix}", "sqrt"),
        (r"K = \begin{bmatrix} 1 & 2\frac{1}{2} \end{bmatrix}", "frac"),
        (r"K = \begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix}^{-1}", r"'\^-1' follows"),
        (r"\begin{vmatrix} 1 & 2 \end{vmatrix}", "vmatrix"),
        ("K = np.array([[1, 2]]) * 2", r"'\* 2' follows"),
        ("K = np.array([[1, np.sqrt(2)]])", "sqrt"),
        ("K = np.array([[1.5, 2]], dtype=int)", "integers"),
        ("Kd = np.array([[1, 2]])\nKd *= 2", "computed, on line 2"),
        ("Kd = np.array([[1, 2]])\nKd[0, 1] = 5", "computed, on line 2"),
        ("if fast:\n    K = np.array([[1, 2]])", "computed"),
        ("10^3 * [1 2] + 1", "arithmetic follows"),
        ("{1/2*10^3, 1}", "not a number"),
        ("(1,5)\t(2,5)", "could be negative"),
        (" K = [2x2 double]\n 6. 5.\n", "header says 2x2"),
    ],
)
def test_what_is_refused_names_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
