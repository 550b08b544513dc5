"""Serves one Python function over the audit's protocol, in a process of its own."""

import base64
import faulthandler
import hashlib
import importlib.util
import inspect
import json
import logging
import os
import pickle
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

_ABOUT_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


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


def _takes_blocks(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False
    takes = "blocks" in signature.parameters
    try:
        signature.bind(None, None, None, **({"blocks": None} if takes else {}))
    except TypeError as error:
        raise TypeError(f"it cannot be called as f(A, B, poles): {error}") from None
    return takes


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
    sys.path[:] = dict.fromkeys([*setup["path"], *sys.path])
    if "peer" in setup:
        from kmverify.subjects import peers

        peer = getattr(peers, setup["peer"])()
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
    return function, {**greeting, "blocks": _takes_blocks(function)}


def _number(pair: list[float]) -> complex:
    return complex(*pair) if pair[1] else pair[0]


def _gain(result: Any, gain_name: str) -> list[list[Any]]:
    """The rows of the gain, exactly. SciPy and kmverify return objects that hold it."""
    result = getattr(result, "gain_matrix", getattr(result, gain_name, result))
    plain = type(result) is np.ndarray and result.dtype == float and result.ndim in (1, 2)
    if plain and result.size <= 10**5 and np.isfinite(result).all():
        return np.atleast_2d(result).tolist()
    from kmoracle import Reader, to_json

    return [[to_json(z) for z in row] for row in Reader().matrix(result, "the gain")]


def _describe(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()[:2000]


def _answer(function: Callable[..., Any], request: dict[str, Any], blocks: bool) -> dict[str, Any]:
    poles = np.array([_number(pair) for pair in request["poles"]])
    given = [np.array(request["A"], float), np.array(request["B"], float), poles]
    arguments = [array.copy() for array in given]
    wanted = {_number(item["pole"]): item["sizes"] for item in request.get("blocks", [])}
    answer: dict[str, Any] = {"id": request["id"]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **({"blocks": wanted or None} if blocks else {}))
        except (ValueError, NotImplementedError) as error:
            answer["refused"] = _describe(error)
        except Exception as error:
            answer["error"] = _describe(error)
            if frames := traceback.extract_tb(error.__traceback__)[1:]:
                answer["error"] += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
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
        send(_answer(function, json.loads(line), greeting["blocks"]))


if __name__ == "__main__":
    main()
