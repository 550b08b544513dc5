"""What consoles print reads as the matrix that was printed, or is refused."""

import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import sympy

from kmverify import InputError, Problem, load, verify
from kmverify.files import formats, parts
from kmverify.files.table import Table
from kmverify.files.variables import Unusable

A = [[0, 1], [-2, -1]]
PAIR = [-1 + 2j, -1 - 2j]


def read(text):
    found = formats.parse(text.encode() if isinstance(text, str) else text)
    found = found.under("point") if isinstance(found, Table) else found
    return found if isinstance(found[0], list) else [found]


GAINS = [
    "K =\n\n   1.0e+03 *\n\n    2.0000    0.0900\n",
    "   1.0e+03 *\n\n    2.0000    0.0900\n",
    "K = 1×2\n        2000          90\n",
    "K = 1×2\n10³ ×\n    2.0000    0.0900\n",
    "K = 1x2\n103 ×\n    2.0000    0.0900\n",
    "K =\n\n  1×2 single row vector\n\n   2000   90\n",
    "K =\n\n  Column 1\n\n        2000\n\n  Column 2\n\n          90\n",
    "K =\n\n   1.0e+03 *\n\n  Column 1\n\n    2.0000\n\n  Column 2\n\n    0.0900\n",
    ">> K = place(A, B, p)\n\nK =\n\n        2000          90\n\n>> \n",
    ">> design\nK =\n   2000   90\nElapsed time is 0.25 seconds.\n",
    "octave:3> disp(K)\n   2000     90\noctave:4>\n",
    "--> K\n K  = \n   2000.   90.\n",
    "array([[2000.,   90.]])\n",
    ">>> res.gain_matrix\narray([[2000.,   90.]],\n      dtype=float32)\n>>>\n",
    "In [3]: K\nOut[3]: matrix([[2.e+03, 9.e+01]])\n",
    "K:\n [[2000.   90.]]\n",
    "[np.float64(2000.0), np.float64(90.0)]",
    "Matrix([[2000, 90]])",
    "1×2 Matrix{Float64}:\n 2000.0  90.0\n",
    "julia> K'\n1×2 adjoint(::Vector{Float32}) with eltype Float32:\n 2.0f3  90.0\n",
    "     [,1] [,2]\n[1,] 2000   90\n",
    "> K\n     [,1]\n[1,] 2000\n     [,2]\n[1,]   90\n",
    "[1] 2000\n[2]   90\n",
    "In[2]:= k\n\nOut[2]= {{2.*^3, 90.`15.95}}\n",
    "{2.*10^3, 90}",
]


@pytest.mark.parametrize("text", GAINS)
def test_one_gain_in_every_encoding_and_line_ending(text):
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]
    for encoding in encodings:
        for ending in ("\n", "\r\n", "\r", "  \n"):
            assert read(text.replace("\n", ending).encode(encoding)) == [[2000, 90]]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("{{0,1},{-2,-1}}", A),
        ("[ 0,  1]\n[-2, -1]\n", A),
        ("[[1, 2], [3, 4i]]", [[1, 2], [3, 4j]]),
        ("[[1 2] [3 4]]", [[1, 2, 3, 4]]),
        ("[1 2 ... the rest\n 3]", [[1, 2, 3]]),
        ("{-1 + 2 I, -1 - 2 I, I/3}", [[*PAIR, pytest.approx(1j / 3)]]),
        ("[1] -1+2i -1-2i", [PAIR]),
        ("ComplexF64[-1.0 + 2.0im, -1.0 - 2.0im]", [PAIR]),
        ("2-element Vector{ComplexF64}:\n -1.0 + 2.0im\n -1.0 - 2.0im", [[z] for z in PAIR]),
        ("2×2 Diagonal{Rational{Int64}}:\n 1//3   ⋅\n  ⋅    2//1", [[Fraction(1, 3), 0], [0, 2]]),
        ("p = 2×1 complex\n10^2 ×\n -0.01 + 0.02i\n -0.01 - 0.02i", [[z] for z in PAIR]),
        ("1.0e-03 *\n 0.1234 0\n", [[0.0001234, 0]]),
    ],
)
def test_other_displays(text, value):
    found = read(text)
    assert [[complex(z) if z.imag else z for z in row] for row in found] == value


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("shape", [(2,), (14,), (3, 1), (2, 2), (3, 12)])
@pytest.mark.parametrize("kind", ["real", "complex", "wide", "single"])
def test_what_numpy_prints(show, shape, kind):
    real, imag = np.random.default_rng(0).integers(-999, 999, (2, *shape)) / 8
    array = {
        "real": real,
        "complex": real + 1j * imag.round(),
        "wide": real * 1e9,
        "single": real.astype("f4"),
    }[kind]
    assert read(show(array)) == np.atleast_2d(array).tolist()


@pytest.mark.parametrize(
    "show", [str, repr, sympy.pretty, lambda M: sympy.pretty(M, use_unicode=False)]
)
def test_what_sympy_prints(show):
    matrix = sympy.Matrix([[sympy.Rational(10, 7), -1 + 2 * sympy.I], [0, -3]])
    assert read(show(matrix)) == [[Fraction(10, 7), -1 + 2j], [0, -3]]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_what_octave_prints():
    code = (
        "W = reshape(1:28, 2, 14) * 12.5, Z = W + 2i, D = eye(2), s.A = [0 1; -2 -1], x = 2, "
        "fixed_point_format(true); V = W * 10"
    )
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "--eval", code]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    W = np.arange(1, 29).reshape(14, 2).T * 12.5
    expected = {"W": W, "Z": W + 2j, "D": np.eye(2), "s.A": A, "x": [[2]], "V": W * 10}
    assert formats.parse(printed).values == {k: np.array(v).tolist() for k, v in expected.items()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(np.zeros((40, 40))), "ellipsis"),
        (repr(np.zeros((40, 40))), "ellipsis"),
        ("[1. 2. 3. ... 7. 8. 9.]", "ellipsis"),
        ("K = [[1. 2. ... 8. 9.]\n [1. 2. ... 8. 9.]]", "ellipsis"),
        ("array([[1., 2.],\n       ...,\n       [3., 4.]])", "ellipsis"),
        ("1×40 Matrix{Float64}:\n 1.0  2.0  …  3.0\n", "ellipsis"),
        ("K = 12×1\n 1\n 2\n ⋮\n", "ellipsis"),
        ("1 2 ... 9\n1 2 ... 9\n", "ellipsis"),
        ("{1, 2, <<7>>, 3}", "ellipsis"),
        ('[1] 1 2\n [ reached getOption("max.print") -- omitted 7 entries ]', "ellipsis"),
        ("K =\n1 2\nNA NA\n", "not a number"),
        ("K = 2×2\n 1 2\n", "header says 2×2, but it shows 1×2"),
        ("K =\n Columns 3 through 4\n 1 2\n", "columns before these are missing"),
        ("K =\n Columns 1 through 3\n 1 2\n", "do not fit"),
        ("K =\n Column 1\n 1\n 2\n Column 2\n 3\n", "do not fit"),
        ("     [,1]\n[1,] 1\n[3,] 2\n", "rows are missing"),
        ("ans =\n 1 2\nans =\n 3 4\n", "several arrays"),
        ("K =\n 1 2\n>> K = -K;\n", "computed, on line 3"),
        ("K =\n 1 2\n>> K(2) = 0;\n", "computed"),
        ("K =\n 1 2\n>> load other\n", "computed"),
        (">>> K\narray([1, 2])\n>>> K *= 2\n", "computed"),
        ("⎡10   ⎤\n⎢──  1⎥\n⎣7    ⎦", "line"),
    ],
)
def test_an_incomplete_or_stale_paste_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


SESSIONS = [
    "A = [[0, 1],\n     [-2, -1]]\nB = [[0], [1]]\np = [-3, -4]\nK = [[10.  6.]]\n",
    "A =\n\n     0     1\n    -2    -1\n\nB =\n\n     0\n     1\n\np = 1×2\n  -3  -4\n\n"
    "K =\n\n   10.0000    6.0000\n",
    ">> A = [0 1\n-2 -1]; B = [0 1]';\n>> p = [-3 -4];\n>> K = [1 1];\n>> K = place(A, B, p)\n\n"
    "K =\n\n    10     6\n\n>> eig(A)\n\nans =\n\n  -0.5000 + 1.3229i\n  -0.5000 - 1.3229i\n",
    ">>> import numpy as np\n>>> A = np.array([[0, 1],\n...     [-2, -1]])\n>>> B = [[0], [1]]\n"
    ">>> p = [-3, -4]\n>>> K = place(A, B, p)\n>>> print(K)\n[[10.  6.]]\n>>> eig(A)\n[1. 2.]\n",
    "julia> A = [0 1; -2 -1]\n2×2 Matrix{Int64}:\n  0   1\n -2  -1\n\njulia> B = [0, 1];\n\n"
    "julia> p = [-3, -4];\n\njulia> K = place(A, B, p)\n1×2 Matrix{Float64}:\n 10.0  6.0\n",
    "sys =\n \n  A = \n       x1  x2\n   x1   0   1\n   x2  -2  -1\n \n  B = \n       u1\n"
    "   x1   0\n   x2   1\n \nContinuous-time state-space model.\n\np =\n -3 -4\nK =\n 10 6\n",
]


@pytest.mark.parametrize("text", SESSIONS)
@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_several_variables_in_one_paste(tmp_path, text, encoding, ending):
    (tmp_path / "paste.txt").write_text(text, encoding, newline=ending)
    problem = load(tmp_path / "paste.txt", names={"poles": "p"})
    time = "continuous" if "Continuous" in text else None
    assert problem == Problem(A, [0, 1], [-3, -4], K=[10, 6], time=time)


def test_a_variable_that_is_cut_short_spoils_only_itself():
    found = formats.parse("x = 100×1\n 1\n ⋮\nK =\n 1 2\n".encode()).values
    assert (type(found["x"]), found["K"]) == (Unusable, [[1, 2]])


@pytest.mark.parametrize("typed", ["{{0,1},{-2,-1}}", "array([[0., 1.], [-2., -1.]])"])
def test_a_display_typed_in_an_option(typed):
    assert parts.read("A", typed) == A


@pytest.mark.parametrize(
    "later",
    [
        "In [4]: x = 1\n   ...: K = -K",
        ">>> for i in range(2):\n...     K[0, i] *= 2\n...",
        ">>> if A: K = [[9, 9]]",
        ">>> K.sort()",
        "In [5]: %run design.py",
        ">> for i = 1:2\nK(i) = 2*K(i);\nend",
        ">> if false, K = [9 9]; end",
        ">> if false\nK = [9 9]\nend",
        "octave:4> if (false)\n> K = [9 9];\n> endif",
        "> for (i in 1:2) K[i] <- 2 * K[i]",
        "julia> lmul!(2, K);",
        ">> redesign\nDone.\n>> x = 1;",
        ">> redesign; x = 1;",
        ">> K(K>=3) = 0;",
        ">> K++;",
        ">> clear K",
        ">>> K[K == 3] = 0",
        ">>> (K, S, E) = lqr(A, B, Q, R)",
        ">>> K, *_ = lqr(A, B, Q, R)",
        ">>> F = K = design()",
        ">>> np.fill_diagonal(K, 0)",
        ">>> from design import K",
        "In [5]: %time K = design()",
        "> diag(K) <- 0",
        "> 2 * K -> K",
        "julia> @. K = 2K;",
    ],
)
def test_a_variable_that_may_have_changed_unseen_is_not_used(later):
    text = f">> A = [0 1; 0 0];\n>> K = [2 3];\n{later}\n"
    assert isinstance(formats.parse(text.encode()).values["K"], Unusable)
    shown_again = formats.parse(f"{text}>> K\nK =\n   4   6\n".encode())
    assert shown_again.values["K"] == [[4, 6]]


def test_harmless_commands_and_a_finished_loop_leave_the_others_alone():
    text = ">> K = [2 3];\n>> clc\n>> for i = 1:size(K, 2)\nx = i;\nend\n>> B = [0; 1];\n"
    text += ">> A\nA =\n   0   1\n   0   0\n>> poles = [-1 -2];\n"
    values = formats.parse(text.encode()).values
    assert [values[name] for name in "ABK"] == [[[0, 1], [0, 0]], [[0], [1]], [[2, 3]]]


SAMPLED = """>> sys
sys =

  A =
       x1
   x1   1

  B =
       u1
   x1   1

  C =
       x1
   y1   1

  D =
       u1
   y1   2

Sample time: 0.01 seconds
Discrete-time state-space model.
"""
IN_PYTHON = """>>> print(sys)
<StateSpace>: sys[0]
dt = 0.01

A = [[1.]]

B = [[1.]]

C = [[1.]]

D = [[2.]]
"""


@pytest.mark.parametrize("text", [SAMPLED, IN_PYTHON, IN_PYTHON.replace("\n", "  \n")])
def test_a_shown_system_keeps_its_sample_time_and_its_feedthrough(text, tmp_path):
    """The pole 0.95 decays at -100·log(0.95) = 5.13 a second."""
    (file := tmp_path / "paste.txt").write_text(text)
    verdicts = [verify(load(file, K=0.05, region=f"decay={x}")).verdict for x in (5.1, 5.2)]
    assert verdicts == ["pass", "fail"]
    with pytest.raises(InputError, match="needs D = 0"):
        load(file, K=0.05, poles=[0.95], output=True)


def test_a_system_that_is_computed_anew_loses_its_matrices(tmp_path):
    (file := tmp_path / "paste.txt").write_text(f"{SAMPLED}>> sys = d2c(sys);\n")
    with pytest.raises(InputError, match=r"sys\.A is computed"):
        load(file, poles=[-1])


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ('"V1"\n"1" 0\n"2" 5\n', [[0], [5]]),
        ("     u\n0  0.0\n1  5.0\n", [[0], [5]]),
        ("  V1 V2\n1  2  3\n", [[2, 3]]),
        ("     x1 x2\n[1,]  0  1\n[2,] -2 -9\n", [[0, 1], [-2, -9]]),
        ("A\n0 1\n1 0\n", [[0, 1], [1, 0]]),
        ("  A\n  0   1\n  1   0\n", [[0, 1], [1, 0]]),
    ],
)
def test_the_index_of_a_data_frame_is_told_from_a_column_under_a_title(text, matrix):
    assert read(text) == matrix


@pytest.mark.parametrize(
    "later",
    [
        "In [5]: K.shape\nOut[5]: (1, 2)",
        "In [5]: result.computed_poles\nOut[5]: array([-2., -1.])",
        ">>> report = verify(A, B, p, K=K)",
        ">>> def f(A, K=None):\n...     return A",
        ">> x(size(K, 1)) = 1;",
        "julia> plot!(t, K * x)",
    ],
)
def test_a_variable_that_is_only_read_stays(later):
    text = f">> A = [0 1; 0 0];\n>> K = [2 3];\n{later}\n"
    assert formats.parse(text.encode()).values["K"] == [[2, 3]]
