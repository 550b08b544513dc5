"""The tables of docs/scorecard.md.

    python benchmarks/scorecard.py harold=ENV ctrlsys=ENV contrax=ENV

Each ENV is a virtual environment that holds that peer. One that is not given is left out.
contrax takes seconds for a case.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from tabulate import tabulate

import kmverify
from kmverify.auditing.kinds import CONTRACT_KINDS
from kmverify.subjects.loading import BUILT_IN, load

PEERS = Path(__file__).with_name("scorecard_peers.py")
OUTCOMES = [
    "Subject",
    "Core",
    "Hard",
    "Wrong (silent)",
    "Excused (avoidable)",
    "Refused",
    "Crashed",
]
OUTCOMES += ["Impossible refused", "Contract", "Weaknesses of contract"]


def subjects(environments: list[str]) -> list[object]:
    ordered = load("control-varga", limits=["adjacent-conjugates"])
    found = [name for name in BUILT_IN if name != "control-place"]  # which calls SciPy's YT
    found.insert(found.index("control-varga") + 1, replace(ordered, name="control-varga, ordered"))
    for name, _, python in (text.partition("=") for text in environments):
        found.append(replace(load(f"{PEERS}:{name}", python=python), name=name))
    return found


def passes(counts: dict[str, int]) -> str:
    return f"{counts['pass']}/{sum(counts.values())}"


def outcomes(subject: dict, findings: list[dict]) -> list[object]:
    counts = subject["counts"]
    impossible = subject["impossible"]
    contract = subject["contract"]
    kinds = {finding["kind"] for finding in findings if finding["subject"] == subject["name"]}
    return [
        subject["name"],
        passes(subject["levels"]["core"]),
        passes(subject["levels"]["hard"]),
        f"{counts['fail']} ({subject['silent_fails']})",
        f"{counts['ill-conditioned'] + counts['undecided']} ({subject['avoidable_misses']})",
        counts["refused"],
        counts["crashed"] + counts["timeout"],
        f"{impossible['refused']}/{impossible['tried']}",
        f"{contract['right']}/{contract['tried']}",
        ", ".join(kind for kind in CONTRACT_KINDS if kind in kinds),
    ]


def quality(subject: dict) -> list[object]:
    measures = subject["quality"].values()
    ratios = [f"{m['median']:.3g} ({m['worst']:.1e})" for m in measures if m["compared"]]
    return [subject["name"], subject["quality"]["gain"]["compared"], *ratios]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("environments", nargs="*", metavar="PEER=ENV")
    parser.add_argument("--examples", type=int)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", default="kmverify-audit", help="for the findings and the page")
    options = vars(parser.parse_args())
    chosen = subjects(options.pop("environments"))
    result = kmverify.audit(*chosen, compare=50, shrink=0, timeout=60, progress=True, **options)
    Path(options["out"], "scorecard.html").write_text(result.to_html(), "utf-8")
    data = result.to_dict()
    found = data["subjects"]
    print(*(f"{subject['name']}: {subject['version']}" for subject in found), sep="\n")
    rows = [outcomes(subject, data["findings"]) for subject in found]
    print(tabulate(rows, OUTCOMES, "pipe"), end="\n\n")
    headings = ["Subject", "Cases", "Condition", "Gain", "Departure"]
    print(tabulate(map(quality, found), headings, "pipe"))


if __name__ == "__main__":
    main()
