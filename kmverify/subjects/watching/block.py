"""`watch`: judging the placements made inside a ``with`` block."""

import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

from kmoracle import InputError, quote
from kmverify.subjects.watching import calls, targets
from kmverify.subjects.watching.recorder import Recorder


@contextmanager
def watch(
    *routines: str | Callable[..., Any],
    convention: str | None = None,
    tol: Any = None,
    atol: Any = None,
) -> Iterator[list[calls.Call]]:
    """Judge each placement that this process makes inside the block, as it returns.

    SciPy's ``place_poles`` and python-control's ``place``, ``place_varga`` and ``place_acker`` are
    caught however they were imported. Calls that raise, and calls in other processes, are not.

    Parameters
    ----------
    *routines : function or "module:function"
        Further routines, whose arguments start with A, B and poles, or a system and poles.
    convention : {"A-BK", "A+BF"}
        The sign of their gains.
    tol, atol : number, optional
        As for `verify`.

    Yields
    ------
    list
        A report for each placement, which also has its ``routine``, ``file`` and ``line``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import place_poles
    >>> with watch() as seen:
    ...     result = place_poles(np.eye(2, k=1), np.array([[0], [1]]), [-1, -2])
    >>> [(call.routine, call.verdict == "pass") for call in seen]
    [('scipy.signal.place_poles', True)]
    """
    calls.check_options(tol=tol, atol=atol)
    seen: list[calls.Call] = []

    def judge(record: dict[str, Any]) -> None:
        if calls.RAISED not in record:
            seen.append(calls.judge(record, tol=tol, atol=atol))

    recorder = Recorder(judge)
    try:
        for routine in routines:
            _add(recorder, routine, targets.required_convention(convention))
        yield seen
    finally:
        recorder.stop()


def _add(recorder: Recorder, routine: Any, convention: str) -> None:
    function = getattr(routine, "__func__", routine)
    if isinstance(function, FunctionType):
        recorder.watch(function, f"{function.__module__}:{function.__qualname__}", convention)
    elif isinstance(routine, str):
        module, path = targets.read_target(routine)
        try:
            pkgutil.resolve_name(f"{module}:{path}")
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"cannot watch {routine}: {error}") from None
        recorder.watch_in(module, path, routine, convention)
    else:
        raise InputError(f'{quote(routine)} is no Python function; name it as "module:function"')
