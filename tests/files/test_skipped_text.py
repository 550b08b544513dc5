"""Text that holds a number is read, refused, or named in a note. It is never dropped in silence."""

import json
from pathlib import Path

import pytest

from kmverify import load
from kmverify.cli import main
from kmverify.files import formats

PLANT = ["--A", "0,1;0,0", "--B", "0;1", "--poles=-1,-2"]  # for which K = [2 3]


@pytest.fixture
def verify(tmp_path, capsys):
    def verify(text, name="k.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        code = main(["verify", *PLANT, "--K", str(tmp_path / name)])
        return code, " ".join("".join(capsys.readouterr()).split())

    return verify


@pytest.mark.parametrize(
    "text",
    [
        "C << 0, 0, 1,\n     1, 0, 0;\n",
        "C: 0, 0, 1\n   1, 0, 0\n",
        "C 0 0 1\n  1 0 0\n",
        "C,0,0,1\n1,0,0\n",
        "C <- 0 0 1\n1 0 0\n",
        "Measured states\nthe output matrix is 0 0 1\n1 0 0\n",
        "first row 0 0 1\nu2 1 0 0\n",
    ],
)
def test_a_row_behind_a_label_is_read(text):
    table = formats.parse(text.encode())
    assert (table.readings, table.skipped) == ({"point": [[0, 0, 1], [1, 0, 0]]}, ())


def test_the_tenth_state_is_no_factor():
    table = formats.parse("".join(f"x{k} 0\n" for k in range(1, 11)).encode())
    assert (table.readings, table.skipped) == ({"point": [[0]] * 10}, ())


@pytest.mark.parametrize(
    ("label", "rows"),
    [("Matrix C:", [[5, 6], [3, 4]]), ("row1", [[5, 6], [3, 4]]), ("Run", [[3, 4]])],
)
def test_counts_are_a_row_only_behind_a_label_that_says_so(label, rows):
    assert formats.parse(f"{label} 5 6\n3 4\n".encode()).readings == {"point": rows}


def test_a_column_behind_its_name_is_read():
    assert formats.parse(b"B 0\n  1\n").readings == {"point": [[0], [1]]}


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("Table 1\n2\n3\n", "Table 1"),
        ("K 1 2\n2 3\n", "K 1 2"),  # its size
        ("K (1 x 2)\n2,3\n", "K (1 x 2)"),
        ("# designed with Q scaled by 1000\n2 3\n", "scaled by 1000"),
        ("# scale factor 1\n2 3\n", "scale factor 1"),
        ("in thousands of N/m\n2 3\n", "in thousands"),
        ("run 7 at 50 Hz,2,3\n", "run 7 at 50 Hz"),
        ("run 7: 2, 3\n", "run 7"),
        (",k1,k2\n0,2,3\n", "the index 0"),
        ("[2 3] % in 1e3 N/m", "in 1e3 N/m"),
        ("K = [2 3]; % times 1000", "times 1000"),
        ("Common scale factor is 1000\nK = [2 3];", "scale factor is 1000"),
        ("K = np.array([2, 3])  # at 50 Hz", "at 50 Hz"),
        (">> K = [2 3]; % at 50 Hz", "at 50 Hz"),
        ("K =\n 2 3\nElapsed time is 0.25 seconds.\n", "0.25 seconds"),
        ("K =\nat 50 Hz\n Column 1\n 2\n Column 2\n 3\n", "at 50 Hz"),
    ],
)
def test_other_text_with_a_number_is_named(verify, text, quoted):
    code, out = verify(text)
    assert (code, quoted in out.partition("--K: Text with a number")[2]) == (0, True), out


@pytest.mark.parametrize("text", ["gain\nk1,k2\n2,3\n", "# from place\nu1 2 3\n", "x9 x10\n2 3\n"])
def test_names_draw_no_note(verify, text):
    code, out = verify(text)
    assert (code, "skipped" in out) == (0, False)


@pytest.mark.parametrize(
    "line",
    [
        "% scale factor 1e3",
        "K (x1000)",
        "K (×1000)",
        "# ×10³",
        "All values multiplied by 1000",
        "units of 0.01",
    ],
)
def test_a_factor_in_words_is_refused(verify, line):
    for text in (f"{line}\n2 3\n", f"K =\n{line}\n2 3\n"):
        code, out = verify(text)
        assert (code, "gives a factor" in out) == (2, True), out


def test_a_script_names_only_the_comments_that_give_a_factor(tmp_path):
    text = "% Example 4.2\nA = [0 1; 0 0]; B = [0; 1]; poles = [-1 -2];\nK = [2 3]; % x 1e3\n"
    (tmp_path / "d.m").write_text(text)
    notes = " ".join(load(tmp_path / "d.m").notes)
    assert ("x 1e3" in notes, "Example" in notes) == (True, False)


def test_stray_rows_after_an_assignment_are_named():
    assert formats.parse(b"C = 0, 7\n8, 9\n").skipped == ("7", "8", "9")


def test_the_note_is_in_the_json_report(tmp_path, capsys):
    Path(file := tmp_path / "k.csv").write_text("Table 1\n2,3\n")
    assert main(["verify", *PLANT, "--K", str(file), "--json"]) == 0
    assert "'Table 1'" in json.loads(capsys.readouterr().out)["notes"][0]
