"""Serves one Python function over the audit's protocol, in a process of its own.

It is run by its path, perhaps by an older Python in another environment, so it needs only NumPy.
"""

from __future__ import annotations

import base64
import contextlib
import copy
import dis
import faulthandler
import hashlib
import importlib.util
import inspect
import json
import logging
import os
import pickle
import re
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

_ABOUT_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
_ARRAY_LIBRARY = re.compile(r"(numpy|jax|jaxlib|torch|scipy\.linalg|scipy\._lib)\b")
_ABOUT_SHAPES = re.compile(r"shape|dimension|broadcast|size|square|axis|\b\d-?d\b|ambiguous", re.I)
# What NumPy, JAX and Python say from compiled code, where no frame shows who raised it.
_STOCK_PHRASES = re.compile(
    r"broadcast|cannot reshape|core dimension|not aligned|shape.mismatch|incompatible shapes"
    r"|input array|enough dimensions|array element with a sequence|truth value of|values to unpack"
    r"|out of bounds for array|axes don't match|Input must be 1- or 2-d|array of size 1",
    re.I,
)
_MOST_ENTRIES = 10**5  # of an array that is sent back
_LONGEST_TEXT = 2000


class _Logged(logging.Handler):
    """A logged warning reaches the user as surely as a raised one."""

    def emit(self, record: logging.LogRecord) -> None:
        warnings.warn(record.getMessage(), stacklevel=1)


def _find(setup: dict[str, Any]) -> Any:
    if "pickled" in setup:
        return pickle.loads(base64.b64decode(setup["pickled"]))
    if "module" in setup:
        module = importlib.import_module(setup["module"])
    else:
        stem = Path(setup["file"]).stem
        name = f"_subject_{stem}" if stem in sys.modules else stem
        spec = importlib.util.spec_from_file_location(name, setup["file"])
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return reduce(getattr, setup["function"].split("."), module)


def _is_ours(parameter: inspect.Parameter) -> bool:
    """A default such as time=5.0 shows that the name means something else."""
    default = parameter.default
    is_open = default is None or default is parameter.empty
    if parameter.name == "time":
        return is_open or (isinstance(default, str) and default in ("continuous", "discrete"))
    if parameter.name == "dtime":
        return is_open or isinstance(default, bool)
    return parameter.name == "blocks"


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """Those that it is given. A parameter alpha may be anything, so that one has to be declared."""
    partial = ["alpha"] if getattr(function, "partial", None) is True else []
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return partial
    names = [name for name, given in signature.parameters.items() if _is_ours(given)] + partial
    try:
        signature.bind(None, None, None, **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join(["A, B, poles", *(f"{name}=..." for name in names)])
        raise TypeError(f"it cannot be called as f({call}): {error}") from None
    return names


def keyword_values(request: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    blocks = {_number(item["pole"]): item["sizes"] for item in request.get("blocks", [])}
    values = {
        "blocks": blocks or None,
        "time": request["time"],
        "dtime": request["time"] == "discrete",
        "alpha": request.get("alpha"),
    }
    return {name: values[name] for name in names if name in values}


def _source(loaded_before: set[str]) -> str:
    """A digest of the subject's own files: what it imported, less installed packages."""
    installed = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
    digest = hashlib.sha256()
    for name in sorted(set(sys.modules) - loaded_before):
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        if isinstance(file, str) and not file.startswith(installed) and os.path.isfile(file):
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:16]


def _load(setup: dict[str, Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    own_folder = Path(__file__).parent
    sys.path[:] = dict.fromkeys([*setup["path"], *(p for p in sys.path if Path(p) != own_folder)])
    if "peer" in setup:
        peer = _find({"file": str(own_folder / "peers.py"), "function": setup["peer"]})()
        function = peer.function
        greeting = {"convention": "A-BK", "version": peer.version, "limits": peer.limits}
    else:
        before = set(sys.modules)
        function = _find(setup)
        if not callable(function):
            raise TypeError(f"it is a {type(function).__name__}, not a function")
        greeting = {
            key: getattr(function, key, None) for key in ("convention", "version", "limits")
        }
        greeting["source"] = _source(before)
    names = keywords_of(function)
    greeting.update(keywords=names, blocks="blocks" in names, partial="alpha" in names)
    greeting.update(invalid=True, forms=True)
    return function, greeting


def _number(pair: list[Any]) -> complex:
    """An invalid request may hold the text "nan"."""
    real, imaginary = map(float, pair)
    return complex(real, imaginary) if imaginary else real


def _arguments(request: dict[str, Any]) -> list[Any]:
    """A, B and the poles: as float64 arrays in C order, unless the request names another form."""
    A = np.array(request["A"], float)
    B = np.array(request["B"], float)
    poles = np.array([_number(pair) for pair in request["poles"]])
    form = request.get("form")
    if form == "list":
        return [A.tolist(), B.tolist(), poles.tolist()]
    if form == "fortran":
        return [np.asfortranarray(A), np.asfortranarray(B), poles]
    if form == "float32":
        return [A.astype(np.float32), B.astype(np.float32), poles]
    if form == "integer":
        if np.isrealobj(poles) and np.array_equal(poles, np.round(poles)):
            poles = poles.astype(int)
        return [A.astype(int), B.astype(int), poles]
    return [A, B, poles]


def _rows(gain: Any) -> list[list[Any]]:
    """The rows of the gain, exactly."""
    plain = type(gain) is np.ndarray and gain.dtype == float and gain.ndim in (1, 2)
    if plain and gain.size <= _MOST_ENTRIES and np.isfinite(gain).all():
        return np.atleast_2d(gain).tolist()
    try:
        from kmoracle import Reader, to_json
    except ImportError:
        rows = np.atleast_2d(np.asarray(gain))
        if rows.ndim > 2 or not 0 < rows.size <= _MOST_ENTRIES:
            raise ValueError(f"the gain has the shape {rows.shape}") from None
        return [[_entry(z) for z in row] for row in rows.tolist()]
    return [[to_json(z) for z in row] for row in Reader().matrix(gain, "the gain")]


def _pairs(values: Any) -> list[list[float]]:
    numbers = np.asarray(values, complex).ravel()[:_MOST_ENTRIES]
    return [[z.real, z.imag] for z in numbers.tolist()]


def _self_report(result: Any) -> dict[str, Any]:
    """What a result like SciPy's says of its loop. Its X follows its `requested_poles`."""
    report: dict[str, Any] = {}
    with contextlib.suppress(Exception):  # a result of another kind reports nothing
        report["computed_poles"] = _pairs(result.computed_poles)
        poles = _pairs(getattr(result, "requested_poles", result.computed_poles))
        columns = np.asarray(result.X, complex).T
        report["eigenvectors"] = [
            {"pole": pole, "vector": _pairs(column)}
            for pole, column in zip(poles, columns)  # noqa: B905 (an older Python may run this)
        ]
    return report


def _on_result(result: Any, convention: str) -> dict[str, Any]:
    gain_name = "K" if convention == "A-BK" else "F"
    try:
        # SciPy and kmverify return objects that hold the gain.
        gain = getattr(result, "gain_matrix", getattr(result, gain_name, result))
        fields: dict[str, Any] = {"gain": _rows(gain)}
    except Exception as error:
        return {"malformed": f"it returned a {type(result).__name__}: {error}"[:_LONGEST_TEXT]}
    if isinstance(gain, (np.ndarray, list, tuple, float)):
        with contextlib.suppress(Exception):
            fields["shape"] = np.shape(gain)
    return {**fields, **_self_report(result)}


def _on_error(error: Exception) -> dict[str, Any]:
    if isinstance(error, ValueError) and _is_slip(error):
        return {"error": _describe(error) + _place_of(error), "slip": True}
    if isinstance(error, (ValueError, NotImplementedError)):
        # A routine may put NumPy's error in its own words, as SciPy does.
        causes = (error, error.__cause__, error.__context__)
        singular = any(isinstance(cause, np.linalg.LinAlgError) for cause in causes)
        return {"refused": _describe(error), "singular": singular}
    return {"error": _describe(error) + _place_of(error)}


def _entry(z: Any) -> Any:
    """Without the oracle's reader: a float as it is, and anything else as text for that reader."""
    if isinstance(z, complex) and z.imag == 0:
        z = z.real
    if isinstance(z, float) and np.isfinite(z):
        return z
    if isinstance(z, np.floating) and np.isfinite(z):
        return "{}/{}".format(*z.as_integer_ratio())
    return str(z).strip("()")


def _is_slip(error: Exception) -> bool:
    """Whether a ValueError comes from mismatched arrays, and not from the routine's own check."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    assert last
    if _ARRAY_LIBRARY.match(last.tb_frame.f_globals.get("__name__", "")):
        return bool(_ABOUT_SHAPES.search(str(error)) or _STOCK_PHRASES.search(str(error)))
    step = last.tb_frame.f_code.co_code[last.tb_lasti : last.tb_lasti + 1]
    return step != bytes([dis.opmap["RAISE_VARARGS"]]) and bool(_STOCK_PHRASES.search(str(error)))


def _place_of(error: Exception) -> str:
    """The innermost line that is the subject's own."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))[1:]):
        if not _ARRAY_LIBRARY.match(frame.f_globals.get("__name__", "")):
            return f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return ""


def _describe(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()[:_LONGEST_TEXT]


def _is_unchanged(before: Any, after: Any) -> bool:
    if isinstance(before, list):
        return repr(before) == repr(after)
    return bool(np.array_equal(before, after, equal_nan=True))


def answer(
    function: Callable[..., Any], request: dict[str, Any], names: list[str]
) -> dict[str, Any]:
    """Call the function on one request, with the keywords of these names."""
    arguments = _arguments(request)
    given = copy.deepcopy(arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **keyword_values(request, names))
        except Exception as error:
            fields = _on_error(error)
        else:
            fields = _on_result(result, request["convention"])
    texts = [str(item.message) for item in caught if not issubclass(item.category, _ABOUT_CODE)]
    if texts:
        fields["warning"] = "; ".join(dict.fromkeys(texts))[:_LONGEST_TEXT] or "(no text)"
    if not all(map(_is_unchanged, given, arguments)):
        fields["mutated"] = True
    return {"id": request["id"], **fields}


def main() -> None:
    # The protocol moves to private descriptors, so the subject may print and read as it likes.
    requests = os.fdopen(os.dup(0))
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()

    def send(message: dict[str, Any]) -> None:
        text = json.dumps(message, default=lambda x: list(x) if isinstance(x, set) else str(x))
        print(text, file=answers, flush=True)

    try:
        function, greeting = _load(json.loads(requests.readline()))
    except (Exception, SystemExit) as error:
        send({"kmverify": 1, "error": _describe(error)})
        return
    logging.getLogger().addHandler(_Logged(logging.WARNING))
    send({"kmverify": 1, **greeting})
    for line in requests:
        send(answer(function, json.loads(line), greeting["keywords"]))


if __name__ == "__main__":
    main()
