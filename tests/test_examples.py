"""Each worked example runs as it stands. The scripts assert their own results."""

import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_script(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout
    assert f"({script.name})" in (EXAMPLES / "README.md").read_text("utf-8")
    if script.stem == "sweep_an_edge_case":
        assert (tmp_path / "close_modes.png").read_bytes().startswith(b"\x89PNG")


def test_notebook(tmp_path):
    notebook = nbformat.read(EXAMPLES / "why_not_eig.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", ())]
    verdicts = [data["text/plain"].split(":")[0] for data in shown if "text/html" in data]
    assert verdicts[:2] == ["pass", "fail"]
    assert "image/png" in shown[-1]
