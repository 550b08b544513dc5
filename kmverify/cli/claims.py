"""``kmverify claims``."""

import textwrap
from typing import Any

import click
from tqdm import tqdm

from kmverify.claims.catalogue import CLAIMS
from kmverify.claims.claim import HELD, Claim, Finding, Scope
from kmverify.cli.output import json_option, print_json

FORMAT = 1


@click.command("claims")
@click.option(
    "--only",
    type=click.Choice(list(CLAIMS)),
    multiple=True,
    metavar="ID",
    help="Test this claim alone. May be repeated.",
)
@click.option(
    "--examples",
    type=click.IntRange(1, 10**6),
    default=50,
    show_default=True,
    help="Random cases for each claim that is sampled.",
)
@click.option(
    "--max-states",
    type=click.IntRange(2, 12),
    default=5,
    show_default=True,
    help="Try every structure for every set of indices up to this n.",
)
@click.option("--seed", type=click.IntRange(0, 2**64), default=0, show_default=True)
@json_option
def command(only: tuple[str, ...], examples: int, max_states: int, seed: int, as_json: bool) -> int:
    """Test the claims of Schmid et al., "A unified method for optimal arbitrary pole placement".

    Each is reported as held, with the number of cases, or as refuted, with a counterexample.
    Some printed statements are known to be wrong. The exit code is 0 if every claim came out as
    expected, and 1 otherwise.
    """
    scope = Scope(examples, max_states, seed)
    chosen = [claim for claim in CLAIMS.values() if not only or claim.id in only]
    results = []
    for claim in tqdm(chosen, unit="claim", leave=False, disable=None if as_json else True):
        found = claim.examine(scope)
        results.append((claim, found))
        if not as_json:
            click.echo(_text(claim, found))
    surprises = [claim.id for claim, found in results if found.status != claim.expected]
    if as_json:
        settings = {"examples": examples, "max_states": max_states, "seed": seed}
        print_json({"format": FORMAT, **settings, "claims": [_json(*pair) for pair in results]})
    else:
        click.echo(_summary([found for _, found in results], surprises))
    return 1 if surprises else 0


def _summary(findings: list[Finding], surprises: list[str]) -> str:
    held = [found for found in findings if found.status == HELD]
    outcome = f"NOT AS EXPECTED: {', '.join(surprises)}" if surprises else "All as expected"
    summary = f"{len(held)} held, {len(findings) - len(held)} refuted. {outcome}."
    if held:
        summary += "\nHeld means that no case tried was a counterexample."
    return summary


def _text(claim: Claim, found: Finding) -> str:
    if found.status == HELD:
        cases = "1 case" if found.cases == 1 else f"{found.cases} cases"
        status = click.style(f"{found.status} in {cases}", fg="green", bold=True)
    else:
        status = click.style(found.status, fg="red", bold=True)
    paragraphs = [f"Claim ({claim.place}): {claim.statement}", found.evidence]
    if found.status != claim.expected:
        paragraphs.append("This was not expected. --json gives the details.")
    lines = (textwrap.fill(p, 96, initial_indent="  ", subsequent_indent="  ") for p in paragraphs)
    return "\n".join([f"{claim.id}: {status}", *lines, ""])


def _json(claim: Claim, found: Finding) -> dict[str, Any]:
    return {
        "id": claim.id,
        "status": found.status,
        "expected": claim.expected,
        "place": claim.place,
        "statement": claim.statement,
        "cases": found.cases,
        "evidence": found.evidence,
        "counterexample": found.counterexample,
        **found.figures,
    }
