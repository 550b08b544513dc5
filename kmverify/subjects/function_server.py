"""Serves one Python function over the audit's protocol, in a process of its own.

It is run by its path, perhaps by an older Python in another environment, so it needs only NumPy.
"""

from __future__ import annotations

import base64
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


def _keywords(function: Callable[..., Any]) -> list[str]:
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
    values = {"blocks": blocks or None, "time": request["time"], "alpha": request.get("alpha")}
    values["dtime"] = request["time"] == "discrete"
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
    names = _keywords(function)
    greeting.update(keywords=names, blocks="blocks" in names, partial="alpha" in names)
    return function, greeting


def _number(pair: list[float]) -> complex:
    return complex(*pair) if pair[1] else pair[0]


def _gain(result: Any, gain_name: str) -> list[list[Any]]:
    """The rows of the gain, exactly. SciPy and kmverify return objects that hold it."""
    result = getattr(result, "gain_matrix", getattr(result, gain_name, result))
    plain = type(result) is np.ndarray and result.dtype == float and result.ndim in (1, 2)
    if plain and result.size <= 10**5 and np.isfinite(result).all():
        return np.atleast_2d(result).tolist()
    try:
        from kmoracle import Reader, to_json
    except ImportError:
        rows = np.atleast_2d(np.asarray(result))
        if rows.ndim > 2 or not 0 < rows.size <= 10**5:
            raise ValueError(f"the gain has the shape {rows.shape}") from None
        return [[_entry(z) for z in row] for row in rows.tolist()]
    return [[to_json(z) for z in row] for row in Reader().matrix(result, "the gain")]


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
    return "".join(traceback.format_exception_only(error)).strip()[:2000]


def _answer(
    function: Callable[..., Any], request: dict[str, Any], names: list[str]
) -> dict[str, Any]:
    poles = np.array([_number(pair) for pair in request["poles"]])
    given = [np.array(request["A"], float), np.array(request["B"], float), poles]
    arguments = [array.copy() for array in given]
    answer: dict[str, Any] = {"id": request["id"]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **keyword_values(request, names))
        except Exception as error:
            if isinstance(error, ValueError) and _is_slip(error):
                answer.update(error=_describe(error) + _place_of(error), slip=True)
            elif isinstance(error, (ValueError, NotImplementedError)):
                answer["refused"] = _describe(error)
            else:
                answer["error"] = _describe(error) + _place_of(error)
        else:
            try:
                answer["gain"] = _gain(result, "K" if request["convention"] == "A-BK" else "F")
            except Exception as error:
                answer["malformed"] = f"it returned a {type(result).__name__}: {error}"[:2000]
    texts = [str(item.message) for item in caught if not issubclass(item.category, _ABOUT_CODE)]
    if texts:
        answer["warning"] = "; ".join(dict.fromkeys(texts))[:2000] or "(no text)"
    if not all(map(np.array_equal, given, arguments)):
        answer["mutated"] = True
    return answer


def main() -> None:
    # The protocol moves to private descriptors, so the subject may print and read as it likes.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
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
        send(_answer(function, json.loads(line), greeting["keywords"]))


if __name__ == "__main__":
    main()
