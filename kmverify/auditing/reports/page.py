"""An audit as one self-contained HTML page. The template escapes everything that it is given."""

import base64
from collections import Counter
from pathlib import Path

import jinja2

from kmoracle import problem_json
from kmverify import __version__
from kmverify.auditing.kinds import CONTRACT_KINDS, KINDS, ON_INVALID
from kmverify.auditing.quality import MEASURES
from kmverify.auditing.reports import plots, summary
from kmverify.auditing.results import Results, marks_of
from kmverify.cases.case import CORE, HARD
from kmverify.cases.classes import CLASSES
from kmverify.files.json_text import dumps
from kmverify.subjects.trial import FAULTS, Outcome

_LEVELS = {CORE: "well conditioned: every sound routine solves it", HARD: "rounding matters"}


def render(audit: Results) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(
        audit=audit,
        version=__version__,
        outcomes=[outcome.value for outcome in Outcome],
        totals=[marks_of(subject) for subject in audit.subjects],
        rows=[
            (name, meaning, [_shares(marks_of(subject, name)) for subject in audit.subjects])
            for name, meaning in (_LEVELS | CLASSES).items()
            if any(marks_of(subject, name) for subject in audit.subjects)
        ],
        kinds=KINDS,
        contract_kinds=CONTRACT_KINDS,
        on_invalid=ON_INVALID,
        measures=MEASURES,
        summary=summary,
        problem_file=lambda problem: dumps(problem_json.to_dict(problem)),
        profile=base64.b64encode(plots.profile(audit)).decode(),
        by_class=base64.b64encode(plots.by_class(audit)).decode(),
    )


def _shares(marks: Counter[str]) -> dict[str, int]:
    """The cases tried, split four ways."""
    right = marks["pass"] + marks["rightly-refused"]
    weak = marks["avoidable"] + marks["needless-refusal"]
    fault = sum(marks[outcome] for outcome in FAULTS)
    excused = marks["tried"] - right - weak - fault
    return {"right": right, "excused": excused, "weak": weak, "fault": fault}
