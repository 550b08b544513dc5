"""The branches for Windows, by simulation. Expected values follow Microsoft's documentation."""

import random
import subprocess
from types import SimpleNamespace

import pytest

from kmverify import InputError
from kmverify.files import shell
from kmverify.subjects import finding, loading, reaper


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "on_windows", lambda: True)


def program(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o755)
    return str(path)


@pytest.mark.parametrize(
    ("command", "words"),
    [  # the first five are from "Parsing C command-line arguments"
        (r'"a b c" d e', ["a b c", "d", "e"]),
        (r'"ab\"c" "\\" d', ['ab"c', "\\", "d"]),
        (r'a\\\b d"e f"g h', [r"a\\\b", "de fg", "h"]),
        (r"a\\\"b c d", [r"a\"b", "c", "d"]),
        (r'a\\\\"b c" d e', [r"a\\b c", "d", "e"]),
        (
            r'"C:\Program Files\R\Rscript.exe" it' + "'s.R",
            [r"C:\Program Files\R\Rscript.exe", "it's.R"],
        ),
    ],
)
def test_a_command_is_split_without_its_quotes(windows, command, words):
    assert shell.split(command) == words


def test_splitting_undoes_our_quoting_and_pythons(windows):
    rng = random.Random(0)
    for _ in range(500):
        words = ["".join(rng.choices("a \\\"'&,", k=rng.randrange(6))) for _ in range(3)]
        assert shell.split(shell.join(words)) == words
        assert shell.split(subprocess.list2cmdline(words)) == words
    with pytest.raises(ValueError, match="quotation"):
        shell.split('"open')


def test_a_suggested_command_has_double_quotes_where_a_shell_would_act(windows):
    words = ["kmverify", r"out\a-1.json", r"C:\My Work\b.json", "--poles=-1,-2", "a&b"]
    assert shell.join(words) == r'kmverify out\a-1.json "C:\My Work\b.json" "--poles=-1,-2" "a&b"'


@pytest.mark.parametrize("place", ["Scripts/python.exe", "python.exe"])
def test_an_environments_interpreter_is_found_with_its_suffix(tmp_path, place):
    with pytest.raises(InputError, match="was not found"):
        finding.python(str(tmp_path))
    interpreter = program(tmp_path / place)
    assert finding.python(str(tmp_path)) == interpreter
    assert finding.python(interpreter.removesuffix(".exe")) == interpreter


def test_the_newest_octave_is_found_where_its_installer_puts_it(windows, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("ProgramFiles", str(tmp_path))
    assert finding.octave() is None
    program(tmp_path / "GNU Octave/Octave-9.4.0/mingw64/bin/octave-cli.exe")
    newest = program(tmp_path / "GNU Octave/Octave-10.1.0/mingw64/bin/octave-cli.exe")
    assert finding.octave() == newest


def test_a_subject_with_a_space_in_its_path_loses_its_quotes(windows, tmp_path):
    adapter = program(tmp_path / "My Tools" / "adapter.exe")
    assert loading.load(f'exec:"{adapter}" C:\\data').command == (adapter, "C:\\data")


def test_a_subject_is_kept_from_ctrl_c_and_knows_when_the_audit_is_gone(monkeypatch):
    monkeypatch.setattr(reaper, "sys", SimpleNamespace(platform="win32"))
    assert reaper.apart() == {"creationflags": 0x00000200}  # CREATE_NEW_PROCESS_GROUP
    # On Windows, an orphan still gives its dead parent's id.
    monkeypatch.setattr(reaper, "os", SimpleNamespace(getppid=lambda: 7))
    lives = [True, False]
    monkeypatch.setattr(reaper, "psutil", SimpleNamespace(pid_exists=lambda pid: lives.pop(0)))
    reaper.wait_until_orphaned(7)
    assert lives == []
