"""``kmverify reproduce``."""

from typing import Any

import click
from tabulate import tabulate
from tqdm import tqdm

from kmverify.claims import reproduce
from kmverify.claims.reproduce import PAPER, DeadbeatRow, NormalityRow
from kmverify.cli.output import json_option, print_json
from kmverify.solver.design import Design


def _figures(design: Design) -> dict[str, Any]:
    return {
        "condition": design.condition,
        "gain": design.gain,
        "departure": design.departure,
        "verdict": design.report.verdict.value,
        "F": design.F.tolist(),
    }


def _data(deadbeat: list[DeadbeatRow], normality: list[NormalityRow]) -> dict[str, Any]:
    return {
        "format": 1,
        "table_1": [
            {
                "system": row.number,
                "published": row.published,
                "default": _figures(row.best),
                "at_paper_gain": _figures(row.limited),
                "met": row.met,
            }
            for row in deadbeat
        ],
        "table_2": reproduce.TABLE_2,
        "li_chu_lin": [
            {
                "quantity": row.quantity,
                "published": row.published,
                **_figures(row.design),
                "met": row.met,
            }
            for row in normality
        ],
    }


def _deadbeat_cells(row: DeadbeatRow) -> list[Any]:
    designs = (row.best, row.limited)
    published = [row.published[who] for who in ("Ait Rami et al.", PAPER)]
    verdicts = dict.fromkeys(design.report.verdict for design in designs)
    return [
        row.number,
        *(f"{figures['condition']} / {figures['gain']}" for figures in published),
        *(f"{design.condition:.5g} / {design.gain:.5g}" for design in designs),
        ", ".join(verdicts),
        "yes" if row.met else "NO",
    ]


def _normality_cells(row: NormalityRow) -> list[Any]:
    return [
        row.quantity,
        row.published["Li et al."],
        row.published[PAPER],
        f"{row.value:.5g}",
        row.design.report.verdict,
        "yes" if row.met else "NO",
    ]


def _text(deadbeat: list[DeadbeatRow], normality: list[NormalityRow]) -> str:
    first = [_deadbeat_cells(row) for row in deadbeat]
    second = [_normality_cells(row) for row in normality]
    headers = ("#", "Ait Rami et al.", PAPER, "kmverify", "at the paper's gain", "verdict", "met")
    return "\n\n".join(
        [
            "Table 1: the Byers-Nash systems with all poles at 0 (condition of X / norm of F)",
            tabulate(first, headers, disable_numparse=True),
            "The Li-Chu-Lin example, by Method 2 (its system is inferred from these figures)",
            tabulate(
                second,
                ("least", "Li et al.", PAPER, "kmverify", "verdict", "met"),
                disable_numparse=True,
            ),
            reproduce.TABLE_2,
        ]
    )


@click.command("reproduce")
@click.option("--seed", default=0, show_default=True, help="Seed of the optimiser's starts.")
@json_option
def command(seed: int, as_json: bool) -> int:
    """Compute the tables of Schmid et al., and verify each gain. Exit 1 if a figure is not met."""
    deadbeat = list(
        tqdm(reproduce.table_1(seed), total=reproduce.SYSTEMS, disable=None, leave=False)
    )
    normality = list(reproduce.li_chu_lin(seed))
    if as_json:
        print_json(_data(deadbeat, normality))
    else:
        click.echo(_text(deadbeat, normality))
    return 0 if all(row.met for row in deadbeat) and all(row.met for row in normality) else 1
