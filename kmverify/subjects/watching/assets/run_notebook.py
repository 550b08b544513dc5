"""Runs a notebook's cells in this Python and prints their text. The file is left as it is."""

import os
import re
import sys
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError


def show(cell: Any, **_: Any) -> None:
    for output in cell.outputs:
        if output.output_type == "stream":
            print(output.text, end="", file=getattr(sys, output.name), flush=True)
        elif output.output_type == "execute_result":
            print(output.data.get("text/plain", ""), flush=True)


def main(path: str) -> str | None:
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
        kernels.ip = os.path.join(os.path.dirname(os.environ["KMVERIFY_CALLS"]), "kernel")
    client = NotebookClient(notebook, kernels, on_cell_executed=show)
    try:
        client.execute(cwd=os.path.dirname(path), cleanup_kc=True)
    except (CellExecutionError, DeadKernelError) as error:
        return re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    return None


if __name__ == "__main__":
    sys.exit(main(os.path.abspath(sys.argv[1])))
