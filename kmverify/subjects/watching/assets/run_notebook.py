"""Runs a notebook's cells in this Python and prints their text. The file is left as it is."""

import contextlib
import os
import re
import sys
from typing import Any

try:
    import ipykernel  # noqa: F401
    import nbformat
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError
except ImportError:
    sys.exit(f"to run a notebook, {sys.executable} needs: pip install ipykernel nbclient")

# The last thing that the kernel runs.
_SAVE_VARIABLES = '__import__("_kmverify_watching.ending").ending.save(globals())'


def show(cell: Any, **_: Any) -> None:
    for output in cell.outputs:
        if output.output_type == "stream":
            print(output.text, end="", file=getattr(sys, output.name), flush=True)
        elif output.output_type == "execute_result":
            print(output.data.get("text/plain", ""), flush=True)


def main(path: str) -> "str | None":
    for stream in (sys.stdout, sys.stderr):  # a pipe on Windows has a code page with no λ
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    folder = os.environ["KMVERIFY_RUN"]
    try:
        notebook = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    except Exception as error:
        return f"{path} is not a notebook: {error}"
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if not language.lower().startswith("python"):
        return f"{path} is in {language}, and only Python notebooks are run"
    os.environ["JPY_SESSION_NAME"] = path  # as Jupyter tells a kernel its notebook
    # The kernel that a notebook names is seldom installed elsewhere, so take this Python's own.
    kernels = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        transport="ipc" if os.name == "posix" else "tcp",
    )
    if os.name == "posix":  # sockets go beside the record, in a private folder
        kernels.ip = os.path.join(folder, "kernel")
    client = NotebookClient(notebook, kernels, on_cell_executed=show)
    with client.setup_kernel(cwd=os.path.dirname(path), cleanup_kc=True):
        return run_cells(client)


def run_cells(client: NotebookClient) -> "str | None":
    """Run up to the first error, which is returned, and then save the variables."""
    trouble = None
    try:
        for index, cell in enumerate(client.nb.cells):
            client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
    except CellExecutionError as error:
        trouble = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    except DeadKernelError as error:
        return str(error)
    assert client.kc
    with contextlib.suppress(DeadKernelError):
        client.wait_for_reply(client.kc.execute(_SAVE_VARIABLES, silent=True))
    return trouble


if __name__ == "__main__":
    sys.exit(main(os.path.abspath(sys.argv[1])))
