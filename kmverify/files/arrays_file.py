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
    if "poles" in arrays:
        arrays["poles"] = arrays["poles"].ravel()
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
        record = json_text.loads(text)
        if not isinstance(record, dict):
            raise InputError("it is not a record that kmverify wrote")
        problem_json.check_format(record)
        exact, about = record.get("exact"), record.get("about")
        if not (isinstance(exact, dict) and isinstance(about, dict)):
            raise InputError("it is not a record that kmverify wrote")
        for name in problem_json.KEYS:
            if name in exact and _is_unchanged(values.get(name), _rounded(name, exact[name])[0]):
                values[name] = exact[name]
    declared = {
        "E": record.get("descriptor") is True,
        "keep": problem_json.is_strict(record) and "keep" in about,
    }
    return Variables(values, about=about, declared=frozenset(filter(declared.get, declared)))


def _split(problem: Problem) -> tuple[dict[str, Any], str]:
    about = problem_json.to_dict(problem)
    version = about.pop("format")
    spare = "B" if problem.observer else "C"
    arrays, exact = {}, {}
    for name in problem_json.KEYS:
        if name not in about or not namesakes.is_part(
            name, about[name], ["E"] if problem.E else []
        ):
            continue  # it stays in the record
        if name != spare and isinstance(about[name], str) and about[name].isalpha():
            arrays[name] = about.pop(name)  # a word, as for time
            continue
        try:
            arrays[name], lossless = _rounded(name, about[name])
        except InputError:
            if name != spare:
                raise
            continue  # a descriptive entry that only shares the name of a matrix
        value = about.pop(name)
        if not lossless:
            exact[name] = value
    if about.pop("observer", False):
        arrays["observer"] = np.ones((1, 1))
    record = {"format": version, "exact": exact, "about": about} | (
        {"descriptor": True} if problem.E else {}
    )
    return arrays, json.dumps(record, allow_nan=False)


def _rounded(name: str, value: Any) -> tuple[Any, bool]:
    """An entry of a JSON problem as a float64 array, and whether that lost nothing."""
    if name == "blocks" and isinstance(value, dict):
        rows = [[pole, *Reader().vector(sizes, name)] for pole, sizes in value.items()]
        width = max(map(len, rows), default=0)
        value = [row + [0] * (width - len(row)) for row in rows]
    matrix = Reader().matrix(value, name)
    rounded = [[z if type(z) is float else to_complex(z) for z in row] for row in matrix]
    array = np.array(rounded, complex)
    lossless = list(map(list, matrix)) == rounded
    return (array if array.imag.any() else array.real.copy()), lossless


def _is_unchanged(stored: Any, rounded: Any) -> bool:
    if not isinstance(stored, np.ndarray | float) or np.asarray(stored).dtype.kind not in "iufc":
        return False
    stored = np.atleast_2d(stored)
    if 1 in stored.shape and 1 in rounded.shape:
        stored, rounded = stored.ravel(), rounded.ravel()
    return np.array_equal(stored, rounded, equal_nan=True)
