"""What programs in other languages really print, on the plant x' = u with the pole -1."""

import sys

import pytest

from kmverify import InputError, Problem
from kmverify.files import shell
from kmverify.subjects import loading, session, trial

GREETING = '{"kmverify": 1, "convention": "A-BK"}'
SPEAKER = """\
import sys
for line in open(sys.argv[1]).read().split("\\0"):
    print(line, flush=True)
    sys.stdin.readline()
sys.stdin.read()
"""


@pytest.fixture
def speaking(tmp_path):
    """A session with a program that sends these texts in turn, and then stays silent."""
    opened = []

    def start(*texts, timeout=600):
        (tmp_path / "speaker.py").write_text(SPEAKER)
        (tmp_path / "texts").write_text("\0".join(texts))
        words = [sys.executable, tmp_path / "speaker.py", tmp_path / "texts"]
        opened.append(session.Session(loading.load(f"exec:{shell.join(words)}"), timeout))
        return opened[-1]

    yield start
    for each in opened:
        each.close()


def attempt(subject):
    return trial.attempt(subject, Problem(0, 1, -1))


def test_every_spelling_of_a_number_that_is_not_finite(speaking):
    spellings = [
        "-nan",
        "nan",
        "NaN",
        "null",
        "NA",
        "-nan(ind)",
        "-1.#IND00",
        "inf",
        "-Inf",
        "+inf",
        "Infinity",
        "1.#INF",
    ]
    answers = [f'{{"id": {k}, "gain": [[{text}]]}}' for k, text in enumerate(spellings, 1)]
    subject = speaking(GREETING, *answers)
    for text in spellings:
        found = attempt(subject)
        assert found.outcome == "fail" and "not finite" in found.message, text


def test_a_text_that_holds_nan_is_left_alone(speaking):
    found = attempt(speaking(GREETING, '{"id": 1, "warning": "\\" nan, inf", "gain": [[nan]]}'))
    assert found.warning == '" nan, inf'


def test_an_answer_that_is_not_json_is_reported_without_waiting(speaking):
    garbled = ['{"id": 1, "gain": [[1.]]}', '{"id": 2, "gain": [[1],', '{\n"id": 3,\n"gain": 1\n}']
    subject = speaking(GREETING, *garbled, '{"id": 4, "gain": [[1]]}')
    for _ in garbled:
        found = attempt(subject)
        assert found.outcome == "crashed" and "not one line of JSON" in found.message
    assert attempt(subject).outcome == "pass"


def test_a_log_of_the_answer_is_still_ignored(speaking):
    logs = ["{'id': 1, 'gain': [[5]]}", 'sending {"id": 1, "gain": [[5]]}', '{"id": 10, "gain": [']
    subject = speaking(GREETING, "\n".join([*logs, '{"id": 1, "gain": [[1]]}']))
    assert attempt(subject).outcome == "pass"


def test_a_greeting_that_is_not_json_is_reported_without_waiting(speaking):
    with pytest.raises(InputError, match="its greeting is not one line of JSON"):
        speaking('{"kmverify": 1,}')


def test_a_silent_program_is_told_to_flush(speaking, monkeypatch):
    found = attempt(speaking(GREETING, timeout=0.2))
    assert found.outcome == "timeout" and "flush" in found.message
    monkeypatch.setattr(session, "_START_SECONDS", 0.2)
    with pytest.raises(InputError, match="flush"):
        speaking("", timeout=0.2)
