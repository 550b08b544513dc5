"""``kmverify claims``: the expected outcomes, and that a broken form does not go unnoticed."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import kmverify
from kmoracle.parametric import exact
from kmoracle.problem import problem_json
from kmoracle.structure import rosenbrock
from kmverify.claims.every_structure import shapes
from kmverify.cli import main

SMALL = ["--examples", "4", "--max-states", "3"]
REFUTED = {
    "singular-hyperplanes",
    "basis-vector-chains",
    "chain-step",
    "compatible-real-index",
    "unit-columns",
    "sensitivity-bound",
    "schur-transpose",
    "objectives-equivalent",
    "condition-v-is-x",
    "minimum-attained",
}


def run(capsys, *arguments):
    code = main(["claims", "--json", *SMALL, *arguments])
    return code, json.loads(capsys.readouterr().out)


def test_every_claim_comes_out_as_expected_in_the_stored_format(capsys):
    code, data = run(capsys)
    assert code == 0 and data["format"] == 1
    claims = {claim["id"]: claim for claim in data["claims"]}
    assert {name for name, claim in claims.items() if claim["status"] == "refuted"} == REFUTED
    for name, claim in claims.items():
        assert claim["cases"] > 0 and bool(claim["counterexample"]) == (name in REFUTED)
    stored = json.loads((Path(__file__).parents[1] / "formats" / "claims_1.json").read_text())
    assert stored.keys() <= data.keys()
    for old in stored["claims"]:
        assert old.keys() <= claims[old["id"]].keys()
        assert old["status"] == claims[old["id"]]["status"]


def test_text_gives_the_cases_and_never_says_proved(capsys):
    assert main(["claims", *SMALL, "--only", "theorem-exhaustive", "--only", "chain-step"]) == 0
    text = capsys.readouterr().out
    assert "theorem-exhaustive: held in 4 cases" in text and "chain-step: refuted" in text
    assert "1 held, 1 refuted" in text and "prove" not in text.lower()


def test_the_sweep_misses_no_shape():
    # Coefficients of G(x)G(x²), where G = 1 + x + 3x² + 6x³ + 14x⁴ + 27x⁵ + 58x⁶ + ... counts
    # the Jordan forms of complex matrices (partitions of partitions).
    G = [1, 1, 3, 6, 14, 27, 58]
    for n in range(1, 7):
        found = list(shapes(n))
        assert len(set(found)) == len(found) == sum(G[k] * G[n - 2 * k] for k in range(n // 2 + 1))


@pytest.mark.parametrize(
    "name", ["theorem-structure", "theorem-exhaustive", "every-admissible-structure"]
)
def test_a_wrong_gain_is_refuted_with_a_problem_file(name, capsys, monkeypatch):
    right = exact.Pencils.form

    def wrong(self, parameter):
        form = right(self, parameter)
        return replace(form, _gain=form.K) if form.determinant else form

    monkeypatch.setattr(exact.Pencils, "form", wrong)
    code, data = run(capsys, "--only", name)
    [claim] = data["claims"]
    assert (code, claim["status"]) == (1, "refuted")
    assert isinstance(problem_json.from_dict(claim["counterexample"]["problem"]), kmverify.Problem)


def test_a_lax_condition_is_refuted(capsys, monkeypatch):
    monkeypatch.setattr(rosenbrock, "violation", lambda *_: None)
    assert run(capsys, "--only", "every-admissible-structure")[0] == 1


@pytest.mark.parametrize(
    "arguments", [["--only", "x"], ["--examples", "0"], ["--max-states", "99"]]
)
def test_bad_options(arguments, capsys):
    assert main(["claims", *arguments]) == 2
    assert arguments[0] in capsys.readouterr().err
