"""Coverage-guided fuzzing of the file readers. pytest does not collect this file.

    pip install atheris
    python tools/fuzz_parsers.py -max_total_time=300 -timeout=5 -rss_limit_mb=1024

Any exception but InputError is a finding, and so is a problem that does not read back the same.
"""

import contextlib
import io
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

SUFFIXES = ("", ".json", ".m", ".csv")
OCTAVE = """\
# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: A
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 2
1 2 1
# name: B
# type: int8 matrix
# ndims: 2
 2 1
 0
 1
# name: poles
# type: double_range
# base, limit, increment
-1 -2 -1
# name: K
# type: float complex matrix
# rows: 1
# columns: 2
 (2,0) (3,0)
# name: c
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: string
# elements: 1
# length: 2
hi
# name: P
# type: permutation matrix
# size: 2
# orient: c
2
1
"""


def seeds():
    """A small valid file of each format."""
    plant = {"A": [[0, 1.5], [0, 0]], "B": [[0], [1]], "poles": [-1 + 1j, -1 - 1j], "name": "x"}
    workspace = {"s": {**plant, "K": scipy.sparse.csc_array([[2.0, 3.0]])}, "tol": 0.5}
    record = (
        '{"format": 1, "exact": {"A": [[0, "3/2"], [0, 0]], "blocks": {"1": [1]}}, "about": {}}'
    )
    writers = [
        lambda file: scipy.io.savemat(file, workspace),
        lambda file: scipy.io.savemat(file, workspace, do_compression=True),
        lambda file: scipy.io.savemat(file, {**plant, "kmverify": record}),
        lambda file: np.savez(file, **plant),
        lambda file: np.savez_compressed(file, **plant),
        lambda file: np.save(file, plant["A"]),
    ]
    for write in writers:
        file = io.BytesIO()
        write(file)
        yield file.getvalue()
    yield from map(
        str.encode,
        [
            OCTAVE,
            '{"A": [[0, "1/3"], [1e-3, 0]], "B": [0, 1], "poles": ["-1+2j", "-1-2j"], '
            '"K": [NaN, 1], "blocks": {"-1+2j": [1]}, "tol": 0, '
            ' "C": [1, 0], "observer": false, "x": {"y": []}}',
            "clear; clc\nA = [0 1/3 % x\n 2*1D-3, -1];\nB = [0 ...\n1]';\npoles = -[1+2i 1 - 2i].';"
            "\ns.n = 'a''b'; blocks = [-1+2i 1];\n%{\n%}\nif x, [a, b] = f(1); end",
            'Title\n,x1,x2\nu1,"1,5",-1 + 2j\nu2,1/3,1e-3\n',
            "sep=;\r\n1,5;2\r\n3;1.234,5\r\n",
            "0,5\n1,5\n",
            ">> poles = [-1 -2]; [x, y] = f(1)\ns =\n  A =\n 1.0e+03 *\n Column 1\n 0\n 2.5\n"
            " Column 2\n 1\n 0\n  B = 2×1\n 0\n 1\nDiscrete-time model.\nK =\n 1 2\n",
            ">>> A\narray([[0., 1.],\n  [2., 3.]], dtype=f4)\nIn[1]:= B\nOut[1]= {{0}, {1.*^2}}\n"
            "> poles\n[1] -1+2i -1-2i\n> K\n  [,1] [,2]\n[1,] 1 2\n",
            "2×2 Matrix{Float64}:\n 1.0+2.0im  ⋅\n 1//3  2.0f0\n",
            "[[-1. +2.j  0.5-1.j]\n [ 3. +0.j  1. +1.j]]",
            "-1 +2j (1 - 2i)\t1 / 3\n",
            "p = [-2 ± 3i, -1]\nK = 10³ × [2 0.09]\nB = np.array([[0, 1]], dtype=float).T # 2\n",
            r"$A = 10^{3}\begin{bmatrix} 0 & \frac{1}{2} \\ 1{,}5 & -2 \end{bmatrix}^{T},"
            r"\quad B = \left[\begin{array}{c} 0 \\ 1 \end{array}\right]$",
            "Table 1\nRe;Im\n-2,5;3\n-2,5;-3\n",
            "A << 0, 1,\n 0, 0;\npoles = {Complex(-2, 3), Complex(re=-2)}\nx =\n(-2,3) (-2,-3)\n",
            " K = [2x2 double]\nCommon scale factor is 1000\n C 6. 5.\n 1. 2.\n",
            "A = 10^(-3)*[0 1; 0 0]; % x 1e3\nB = [0; 10^2]; poles = [-1 -2];",
        ],
    )


def exercise(content, suffix):
    """Read some bytes as a problem and as one matrix."""
    from kmoracle.arithmetic.errors import InputError
    from kmoracle.problem import problem_json
    from kmoracle.problem.request import Problem
    from kmverify.files import assembly, formats, json_text, table
    from kmverify.files.variables import Variables

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if suffix == ".csv":
            with contextlib.suppress(InputError):
                table.read_list(content.decode("latin-1"))
            with contextlib.suppress(InputError):
                formats.parse(content, suffix, ("point", "comma")[len(content) % 2])
        try:
            found = formats.parse(content, suffix)
            if isinstance(found, Variables):
                problem = assembly.assemble(found, {}, {}, None).problem
            else:
                problem = Problem(found.under("point") if hasattr(found, "under") else found, 1, 1)
        except InputError as error:
            assert str(error)
            return
        text = json_text.dumps(problem_json.to_dict(problem))
        back = problem_json.from_dict(json_text.loads(text))
        assert back == problem or "nan" in text


def main():
    import atheris

    with atheris.instrument_imports(include=["kmoracle", "kmverify"]):
        exercise(b"1", "")  # which imports the readers of text
        for seed in seeds():
            exercise(seed, "")

    with tempfile.TemporaryDirectory() as corpus:
        for k, seed in enumerate(seeds()):
            Path(corpus, str(k)).write_bytes(b"\0" + seed)
        atheris.Setup(
            [*sys.argv, corpus], lambda data: exercise(data[1:], SUFFIXES[sum(data[:1]) % 4])
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
