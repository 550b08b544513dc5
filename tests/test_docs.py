"""Every example in the README, the docs and the docstrings is run.

On each page, ``python`` blocks share one namespace, and those with ``>>>`` are doctests. Each ``$``
line of a ``console`` block must exit 0, or N if it ends in ``# exit N``. A block after
``<!-- file: NAME -->`` is written to that file, and one after ``<!-- needs: octave -->`` is skipped
without Octave. ``sh`` blocks, which install things or run for long, are not run.
"""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kmverify

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- (file|needs): (\S+) -->\s*)?^```(\w*)\n(.*?)^```", re.M | re.S)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(text):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")} | {
        "PATH": path
    }
    for command in re.findall(r"^\$ ((?:.*\\\n)*.*)", text, re.M):
        expected = re.search(r"# exit (\d+)$", command)
        done = subprocess.run(
            ["bash", "-c", command], env=environment, capture_output=True, text=True
        )
        assert done.returncode == int(expected[1] if expected else 0), (
            command,
            done.stdout,
            done.stderr,
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {"__name__": "__main__"}
    for marker, name, language, text in BLOCK.findall(page.read_text("utf-8")):
        if marker == "file":
            Path(name).write_text(text, "utf-8")
        elif marker == "needs" and not shutil.which("octave-cli"):
            continue
        elif language == "console":
            run_console(text)
        elif language == "python" and ">>>" in text:
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_docstrings():
    files = [*ROOT.glob("kmverify/**/*.py"), *ROOT.glob("oracle/**/*.py")]
    for file in (file for file in files if ">>>" in file.read_text("utf-8")):
        parts = file.relative_to(ROOT).with_suffix("").parts
        name = ".".join(part for part in parts if part not in ("oracle", "__init__"))
        assert not doctest.testmod(importlib.import_module(name), optionflags=FLAGS).failed, name


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in kmverify.__all__ if not re.search(rf"`{name}\b", reference)] == []
    assert all(getattr(kmverify, name) for name in kmverify.__all__)
