"""Small matrices are factored faster on one thread than BLAS can wake its others."""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

_THREADED_FROM = 16  # states; below this BLAS stays on one thread by itself


@cache
def _controller(with_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, so the libraries are looked up again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread(n: int) -> AbstractContextManager[object]:
    if n < _THREADED_FROM:
        return nullcontext()
    return _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
