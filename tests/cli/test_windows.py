"""What the command does for itself on Windows, by simulation."""

import json
import os
import subprocess
import sys

import pytest

from kmverify.cli import main, terminal
from kmverify.files import shell

GOOD = {"A": [[0, 1], [0, 0]], "B": [0, 1], "poles": [-1, -2], "K": [2, 3]}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.json", "a[1].json", "13"):
        (tmp_path / name).write_text(json.dumps(GOOD))
    return tmp_path


def test_wildcards_are_expanded_only_on_windows(folder, monkeypatch, capsys):
    monkeypatch.setattr(shell, "on_windows", lambda: False)
    assert main(["verify", "*.json"]) == 2
    monkeypatch.setattr(shell, "on_windows", lambda: True)
    assert main(["verify", "*.json"]) == 0
    assert capsys.readouterr().out.endswith("2 files: 2 pass\n")
    assert main(["verify", "*.mat"]) == 2
    assert "*.mat" in capsys.readouterr().err


def test_a_typed_matrix_is_no_pattern(folder, monkeypatch):
    monkeypatch.setattr(shell, "on_windows", lambda: True)
    arguments = ["--K", "1*[2 3]", "--A=*"]
    assert terminal.expand_wildcards([*arguments, "a[1].*"]) == [*arguments, "a[1].json"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_console_that_lacks_a_character_gets_it_spelt_out(folder, encoding):
    (folder / "λ≤ω₁語.json").write_text(json.dumps(GOOD))
    done = subprocess.run(
        [sys.executable, "-m", "kmverify", "verify", "b.json", "λ≤ω₁語.json"],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    if encoding == "cp1252":
        assert rb"lambda<=omega1\u8a9e.json" in done.stdout
