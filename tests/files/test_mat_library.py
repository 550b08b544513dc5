"""Version 7.3 and ss objects. mat-io writes the samples, and SciPy ships one that MATLAB wrote."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from kmverify import InputError, load
from kmverify.files import formats, mat_library, variables

matio = pytest.importorskip("matio")
h5py = pytest.importorskip("h5py")

from matio.utils.matclass import MatlabOpaque  # noqa: E402

from kmverify.files import mat_worker  # noqa: E402

A, B = np.array([[1, 0.5], [0, 1]]), np.array([[0.125], [0.5]])
REQUEST = {"poles": np.array([[0.1 + 0.2j, 0.1 - 0.2j]]), "K": np.array([[4.0, 3]])}


def ss(Ts, internal=()):
    delay = {"Input": np.zeros((1, 1)), "Internal": np.array(internal).reshape(-1, 1)}
    data = {"a": A, "b": B, "c": np.array([[1.0, 0]]), "e": np.zeros((0, 0)), "Delay": delay}
    model = MatlabOpaque({**data, "Ts": np.array([[Ts]])}, "ltipack.ssdata")
    return MatlabOpaque({"Data_": model}, "ss")


def written(folder, content, version="v7.3"):
    matio.save_to_mat(str(folder / "w.mat"), content, version=version)
    return folder / "w.mat"


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_system_gives_its_matrices_and_its_time(tmp_path, version):
    content = {"plant": ss(0.5), "s": {"slow": ss(0.0), "late": ss(0.0, [0.1])}, **REQUEST}
    values = formats.read_variables(written(tmp_path, content, version)).values
    assert (values["plant.A"].tolist(), values["s.slow.B"].tolist()) == (A.tolist(), B.tolist())
    assert (values["plant.time"], values["s.slow.time"]) == ("discrete", "continuous")
    assert "internal delays" in values["s.late"].reason
    assert "plant.E" not in values
    assert values["poles"].tolist() == REQUEST["poles"].tolist()


def test_every_kind_of_variable_in_version_7_3(tmp_path):
    plant = {"A": scipy.sparse.csc_array(A), "B": B.astype("f4"), "log": np.zeros((2000, 3))}
    others = {"name": "Prüf", "n": np.int64([[2**62 + 1]]), "on": np.array([[True]])}
    unusable = {"c": np.array([[1.0, "a"]], object), "e": np.zeros((0, 0))}
    values = mat_worker.read_hdf5(written(tmp_path, {"plant": plant, **others, **unusable}))
    assert {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()} == {
        "plant.A": A.tolist(),
        "plant.B": B.tolist(),
        "plant.log": variables.TOO_LARGE,
        "name": "Prüf",
        "n": [[2**62 + 1]],
        "on": [[True]],
        "c": variables.CELL,
        "e": variables.EMPTY,
    }


def test_a_file_that_matlab_wrote(tmp_path):
    sample = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not sample.exists():
        pytest.skip("SciPy's test data is not installed")
    (tmp_path / "w.mat").write_bytes(sample.read_bytes())
    found = mat_worker.read_hdf5(tmp_path / "w.mat")["testdouble"]
    np.testing.assert_allclose(found, [np.arange(9) * np.pi / 4])


def test_declared_sizes_are_checked_before_anything_is_unpacked(tmp_path):
    path = written(tmp_path, {"plant": ss(0.0), "K": A})
    with h5py.File(path, "r+") as file:
        for name, kind in (("A", "double"), ("text", "char"), ("#refs#/huge", "double")):
            huge = file.create_dataset(name, (10**11, 1), "f8", chunks=(100, 1))
            huge.attrs["MATLAB_class"] = np.bytes_(kind)
    values = mat_worker.read_hdf5(path)
    assert all("the limit of" in values[name].reason for name in ("A", "text", "plant"))
    assert values["K"].tolist() == A.tolist()


def test_no_other_file_is_opened(tmp_path):
    path = written(tmp_path, {"K": A})
    with h5py.File(path, "r+") as file:
        file["A"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/A")
    with pytest.raises(InputError, match="A refers to data elsewhere"):
        mat_worker.read_hdf5(path)


def test_a_damaged_file_is_bad_input(tmp_path):
    path = written(tmp_path, {"A": A})
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match=r"cannot be read: .*truncated"):
        load(path)


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(mat_library, "find_spec", lambda _: None)
    for version in ("v7.3", "v7"):
        with pytest.raises(InputError, match=r"kmverify\[mat\]"):
            load(written(tmp_path, {"plant": ss(0.5), **REQUEST}, version))
    assert load(written(tmp_path, {"plant": ss(0.5), "A": A, "B": B, **REQUEST}, "v7")).n == 2
