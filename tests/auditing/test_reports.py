"""The command, its reports, and the formats that it stores."""

import json
import shlex
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from audit_support import QUICK, QUICK_FLAGS, double_integrator, write_subject

import kmverify
from kmverify.auditing import baseline, journal
from kmverify.cli import main

FORMATS = Path(__file__).parents[1] / "formats"
HOSTILE = "</pre><script>document.title='run'</script>]]>{{7*7}} $\\bad{$ \x1b[2J\x00\ud800"


def audit_command(capsys, *arguments):
    code = main(["audit", *map(str, arguments)])
    return code, *capsys.readouterr()


def test_json_and_reproducers_that_replay(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subject = write_subject(
        tmp_path, "def place(*request): print('noise'); return 2 * ackermann(*request)"
    )
    flags = [*QUICK_FLAGS, "--workers", 1, "--json"]
    code, out, _ = audit_command(capsys, subject, "--examples", 4, *flags)
    data = json.loads(out, parse_constant=pytest.fail)
    assert code == data["exit_code"] == 1 and data["format"] == 1
    assert sum(data["counts"].values()) + data["subjects"][0]["skipped"] == 4
    worst = data["findings"][0]
    assert worst["silent"] and worst["states"] == 1
    assert main(["verify", worst["file"]]) == 1
    capsys.readouterr()
    code, out, _ = audit_command(capsys, write_subject(tmp_path), "--case", worst["file"], *flags)
    assert code == 0 and json.loads(out)["counts"]["pass"] == 1

    earlier = json.loads((FORMATS / "audit_report_1.json").read_text())
    assert set(earlier) <= set(data) and set(earlier["counts"]) <= set(data["counts"])
    assert set(earlier["findings"][0]) <= set(worst)
    assert set(earlier["subjects"][0]) <= set(data["subjects"][0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "no subject"),
        ("scipy", "scipy-yt"),
        ("missing.py:place", "no file missing.py"),
        ("exec:no-such-program", "was not found"),
        ("exec:true", "before its greeting"),
        ("missing.jsonl", "cannot read"),
        ("octave.py:f --convention K", "A-BK or A+BF"),
        ("kmverify --limit small", "not a limit"),
        ("kmverify --examples 0", "examples must"),
        ("kmverify --seed -1", "seed must"),
        ("kmverify --timeout nan", "timeout must"),
        ("kmverify --shrink -1", "shrink must"),
        ("kmverify --tol 2", "below 1"),
        ("kmverify --level easy", "not a level"),
        ("--export cases.jsonl --level contract", "no cases to export"),
        ("kmverify --aim speed", "not an aim"),
        ("kmverify --fail-on slow", "avoidable-miss"),
        ("kmverify --compare -1", "compare must"),
        ("kmverify --python no-such-python", "interpreter no-such-python was not found"),
        ("exec:true --python python", "by name"),
        ("kmverify --workers 0", "workers must"),
        ("kmverify --scheduler nonsense://127.0.0.1:1", "cannot reach"),
        ("kmverify --update-baseline", "name the baseline"),
        ("kmverify scipy-yt --baseline b.json", "one subject"),
        ("kmverify --html missing/report.html", "cannot write"),
        ("kmverify --junit b.json --baseline b.json", "something else"),
        ("kmverify --export cases.jsonl", "no subject"),
    ],
)
def test_bad_input(tmp_path, capsys, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    workers = [] if "--workers" in arguments or "--scheduler" in arguments else ["--workers", 1]
    code, out, errors = audit_command(capsys, *arguments.split(), *workers)
    assert (code, out) == (2, "") and words in errors and "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    greeting = {"kmverify": 1, "name": "../" + HOSTILE, "version": HOSTILE}
    answers = [{"id": 1, "error": HOSTILE}, {"id": 2, "gain": [[1, 1]], "warning": HOSTILE}]
    (folder / "s.py").write_text(
        f"for line in {[json.dumps(message) for message in (greeting, *answers)]!r}:\n"
        "    print(line, flush=True)\n"
        "    input()\n"
    )
    command = "exec:" + shlex.join([sys.executable, str(folder / "s.py")])
    cases = [double_integrator(-1), double_integrator(-2)]
    options = {"cases": cases, "shrink": 0, "out": folder / "out", **QUICK}
    return kmverify.audit(write_subject(folder), command, **options), folder


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_subjects_text_stays_text(hostile):
    result, folder = hostile
    assert [subject.exit_code for subject in result.subjects] == [0, 1]
    assert all(folder / "out" in finding.file.resolve().parents for finding in result.findings)
    assert "<script>" in str(result) and str(result).replace("\n", "").isprintable()

    page = Page(result.to_html())
    assert (
        "script" not in page.tags and "<script>document.title='run'</script>]]>{{7*7}}" in page.text
    )
    assert all(link.startswith(("#", "data:image/svg")) for link in page.links)

    sound, faulty = ElementTree.fromstring(result.to_junit().encode())
    assert sound.get("failures") == "0" and "<script>" in faulty.get("name")
    assert int(faulty.get("failures")) == len(faulty.findall("testcase/failure")) > 0
    assert "<script>" in faulty.find("testcase[@name='overall']/failure").text


def test_the_page_on_a_phone(hostile, tmp_path):
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    (tmp_path / "report.html").write_text(hostile[0].to_html(), "utf-8")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 390, "height": 844}, offline=True)
        page.goto((tmp_path / "report.html").as_uri())
        assert page.title() == "Pole placement audit"
        assert page.locator("h2").first.inner_text() == "Summary"
        assert page.locator("ul.summary").first.bounding_box()["y"] < 844
        first = page.locator("details.is-fault").first
        first.locator("summary").click()
        assert first.locator("pre").first.is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        browser.close()


def test_stored_answers_open(tmp_path):
    lines = (FORMATS / "audit_answers_1.jsonl").read_text().splitlines(keepends=True)
    result = kmverify.audit(FORMATS / "audit_answers_1.jsonl")
    assert (result.counts["fail"], result.findings[0].kind) == (1, "answered-impossible")
    (tmp_path / "cut.jsonl").write_text("".join(lines[:2]) + lines[2][:30])
    cut = kmverify.audit(tmp_path / "cut.jsonl")
    assert (cut.counts["pass"], cut.subjects[0].unanswered, cut.exit_code) == (1, len(lines) - 2, 4)
    with pytest.raises(kmverify.InputError, match="not a file of answers"):
        kmverify.audit(FORMATS / "audit_cases_1.jsonl")
    heading, *requests = map(json.loads, (FORMATS / "audit_cases_1.jsonl").read_text().splitlines())
    assert json.loads(lines[0])["cases"] == heading
    assert [json.loads(line)["request"] for line in lines[1:]] == requests


def test_a_stored_journal_and_baseline_open(tmp_path):
    records = list(journal.read(FORMATS / "audit_journal_1.jsonl"))
    assert [record.kind for record in records if record.is_fault] == ["answered-impossible"]
    result = kmverify.audit(write_subject(tmp_path), baseline=FORMATS / "baseline_1.json", **QUICK)
    assert result and [change.case for change in result.subjects[0].stale] == [3]
    stored = baseline.load(FORMATS / "baseline_2.json")
    assert (stored.entries[5].quality["gain"], stored.entries[7].best["condition"]) == (
        32.83,
        6.398,
    )
    assert stored.entries[6].kinds == ("unstable",) and "departure" in stored.aims
