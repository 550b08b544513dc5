"""A problem as the arrays of a .mat or .npz file.

The arrays are float64, for other programs to use. The text variable ``kmverify`` holds what they
cannot: the format's version, the descriptive entries, and the exact value of each array that had
to be rounded. An exact value counts only while its array is unchanged, so editing the file in
MATLAB never brings back old numbers.
"""

import io
import json
from typing import Any

import numpy as np

from kmoracle import InputError, Problem, Reader, problem_json, to_complex
from kmverify.files import json_text, namesakes, source
from kmverify.files.namesakes import FORMAT_3_KEYS
from kmverify.files.variables import Unusable, Variables

RECORD = "kmverify"


def to_mat(problem: Problem) -> bytes:
    from scipy.io import savemat

    arrays, record = _split(problem)
    content = io.BytesIO()
    savemat(content, {**arrays, RECORD: record}, do_compression=True)
    return content.getvalue()


def to_npz(problem: Problem) -> bytes:
    arrays, record = _split(problem)
    for name in ("poles", "polynomial"):  # NumPy's functions want these lists flat
        if name in arrays and len(arrays[name]) == 1:
            arrays[name] = arrays[name].ravel()
    arrays[RECORD] = np.array(record.encode())
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    return content.getvalue()


def restore(values: dict[str, Any]) -> Variables:
    """The variables of a workspace, with exact values put back where the file records them."""
    values = dict(values)
    text = values.get(RECORD)
    if isinstance(text, Unusable):
        raise InputError(f"the variable {RECORD} {text.reason}")
    if not isinstance(text, str):
        return Variables(values)

    del values[RECORD]
    with source.naming(f"the variable {RECORD}"):
        record = _read_record(text)
        for name, exact in record["exact"].items():
            if name in problem_json.KEYS and _is_unchanged(values.get(name), name, exact):
                values[name] = exact
    return Variables(values, about=record["about"], declared=_declared_in(record))


def _read_record(text: str) -> dict[str, Any]:
    record = json_text.loads(text)
    if isinstance(record, dict):
        problem_json.check_format(record)
        if isinstance(record.get("exact"), dict) and isinstance(record.get("about"), dict):
            return record
    raise InputError("it is not a record that kmverify wrote")


def _declared_in(record: dict[str, Any]) -> frozenset[str]:
    """The later keys that are parts. A variable of such a name may have been added since."""
    declared = {name for name in FORMAT_3_KEYS if record.get(name) is True}
    if record.get("descriptor") is True:
        declared.add("E")
    if problem_json.is_strict(record) and "keep" in record["about"]:
        declared.add("keep")
    return frozenset(declared)


def _split(problem: Problem) -> tuple[dict[str, Any], str]:
    """The arrays, and the text of the record."""
    about = problem_json.to_dict(problem)
    record = {"format": about.pop("format"), "exact": {}, "about": about}
    if problem.E:
        record["descriptor"] = True
    record |= {name: True for name in FORMAT_3_KEYS if getattr(problem, name) is not None}
    declared = _declared_in(record) - {"keep"}  # which may be a region, so it stays in the record

    arrays = {}
    spare = "B" if problem.observer else "C"
    for name in problem_json.KEYS:
        if name not in about or not namesakes.is_part(name, about[name], declared):
            continue
        if name == "time":
            arrays[name] = about.pop(name)
        elif name != spare or _is_numeric(about[name]):  # else it is only a description
            value = about.pop(name)
            arrays[name], is_lossless = _rounded(name, value)
            if not is_lossless:
                record["exact"][name] = value
    if about.pop("observer", False):
        arrays["observer"] = np.ones((1, 1))
    return arrays, json.dumps(record, allow_nan=False)


def _is_numeric(value: Any) -> bool:
    try:
        Reader().matrix(value, "it")
    except InputError:
        return False
    return True


def _rounded(name: str, value: Any) -> tuple[Any, bool]:
    """An entry of a JSON problem as a float64 array, and whether that lost nothing."""
    if name == "blocks" and isinstance(value, dict):
        rows = [[pole, *Reader().vector(sizes, name)] for pole, sizes in value.items()]
        width = max(map(len, rows), default=0)
        value = [row + [0] * (width - len(row)) for row in rows]
    matrix = Reader().matrix(value, name)
    rounded = [[z if type(z) is float else to_complex(z) for z in row] for row in matrix]
    is_lossless = list(map(list, matrix)) == rounded
    array = np.array(rounded, complex)
    if not array.imag.any():
        array = array.real.copy()
    return array, is_lossless


def _is_unchanged(stored: Any, name: str, exact: Any) -> bool:
    """Whether the stored array is still the exact value, rounded."""
    rounded, _ = _rounded(name, exact)
    if not isinstance(stored, np.ndarray | float) or np.asarray(stored).dtype.kind not in "iufc":
        return False
    stored = np.atleast_2d(stored)
    if 1 in stored.shape and 1 in rounded.shape:  # a vector may have been turned
        return np.array_equal(stored.ravel(), rounded.ravel(), equal_nan=True)
    return np.array_equal(stored, rounded, equal_nan=True)
