"""Input that could be read as something that its writer did not mean."""

import numpy as np
import pytest

from kmoracle import InputError, Problem, verify
from kmverify import load
from kmverify.files import parts

PLANT = {"A": [[0, 1], [0, 0]], "B": [[0], [1]]}


@pytest.mark.parametrize("number", ["2{,}000", "-12{,}500", "1{,}300.5"])
def test_a_latex_comma_that_may_group_thousands_is_refused(number):
    with pytest.raises(InputError, match="could group thousands"):
        parts.read("K", rf"\begin{{bmatrix}} {number} & 4 \end{{bmatrix}}")


@pytest.mark.parametrize("number", ["0{,}125", "2{,}5", "1234{,}125", "1{,}0625"])
def test_a_latex_comma_that_cannot_is_a_decimal_mark(number, tmp_path):
    path = tmp_path / "k.txt"
    path.write_text(rf"K = \begin{{bmatrix}} {number} & 4 \end{{bmatrix}}")
    gain = Problem(**PLANT, poles=[-1, -2], K=parts.read("K", str(path)).under("point")).K
    assert gain == ((float(number.replace("{,}", ".")), 4),)


@pytest.mark.parametrize("role", ["poles", "polynomial"])
@pytest.mark.parametrize("text", ["zeta,wn\n0.7,3\n0.7,3", "mag angle\n0.5 30\n0.4 10"])
def test_a_table_with_a_header_is_no_matrix_request(role, text, tmp_path):
    path = tmp_path / "z.csv"
    path.write_text(text)
    with pytest.raises(InputError, match="header row"):
        parts.read(role, str(path))
    assert np.shape(parts.read("A", str(path)).under("point")) == (2, 2)


@pytest.mark.parametrize("role", ["poles", "polynomial"])
def test_a_report_lists_the_eigenvalues_of_a_matrix_request(role):
    problem = Problem(**PLANT, **{role: [[-1, 5], [0, -2]]}, K=[2, 3]).replace(tol=1e-3)
    assert "stands for its eigenvalues: -2, -1." in str(verify(problem))


def test_the_poles_of_the_loop_itself_draw_a_warning_with_no_rival_in_sight(tmp_path):
    path = tmp_path / "w.npz"
    np.savez(path, **PLANT, K=[1, 1], poles=np.linalg.eigvals([[0, 1], [-1, -1]]))
    assert "any gain passes" in str(load(path).notes)
    np.savez(path, **PLANT, K=[2, 3], poles=[-1, -2])
    assert "any gain passes" not in str(load(path).notes)
