"""MAT-files of version 7.3, and MATLAB's ss objects, through the optional library mat-io.

It and HDF5 trust the file, and are partly in C. So they work in a process of their own, which is
`mat_worker`, and what comes back is a .npz file that is read like any other.
"""

import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kmoracle import InputError
from kmverify.files import numpy_binary
from kmverify.files.variables import SSDATA, Unusable

INDEX = "index"
_INSTALL = "pip install 'kmverify[mat]'"
_SECONDS = 120


def read_hdf5(content: bytes) -> dict[str, Any]:
    if find_spec("matio") is None:
        raise InputError(
            f"it is a MAT-file of version 7.3; to read it, {_INSTALL}, or in MATLAB save it again "
            "with save('plant.mat', '-v7')"
        )
    return _convert(content, [])


def read_systems(content: bytes, names: list[str]) -> dict[str, Any]:
    """The parts of these ss objects, in a file of version 7 whose sizes have been checked."""
    try:
        if find_spec("matio") is None:
            raise InputError(f"it takes {_INSTALL}")
        return _convert(content, names)
    except InputError as error:
        return dict.fromkeys(names, unread_system(str(error)))


def unread_system(cause: str) -> Unusable:
    reason = f"is an ss object that was not read ({cause}); else {SSDATA}"
    return Unusable(reason, may_fit=False, may_be_system=True)


def _convert(content: bytes, names: list[str]) -> dict[str, Any]:
    # The worker imports from where this process does, and never from the user's folder.
    path = os.pathsep.join(filter(os.path.isabs, sys.path))
    with tempfile.TemporaryDirectory() as folder:
        given = Path(folder, "given.mat")
        result = Path(folder, "result.npz")
        given.write_bytes(content)
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "kmverify.files.mat_worker", given, result],
                input=json.dumps(names).encode(),
                capture_output=True,
                env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
                timeout=_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"reading it took more than the limit of {_SECONDS} s") from None
        if done.returncode:
            lines = done.stderr.decode(errors="replace").splitlines()
            cause = lines[-1] if lines else "the reader crashed"
            raise InputError(f"this MAT-file cannot be read: {cause[:200]}")
        arrays = numpy_binary.read_npz(result.read_bytes())
    values = {}
    for name, entry in json.loads(arrays[INDEX]).items():
        values[name] = arrays[entry] if isinstance(entry, str) else Unusable(*entry)
    return values
