"""``kmverify demo``."""

import click
import numpy as np
import scipy
from scipy.signal import place_poles

import kmfixtures
from kmoracle import verify
from kmverify.cli.place import describe
from kmverify.files import load
from kmverify.solver.placement import place


def _heading(text: str) -> None:
    click.secho(f"\n{text}\n", bold=True)


@click.command("demo")
def command() -> int:
    """Place and verify a defective published case, then catch a wrong gain from SciPy."""
    _heading("1. Byers-Nash system 2: all five poles at 0, in Jordan blocks of sizes 3 and 2")
    design = place(load(kmfixtures.path("byers_nash_02")))
    click.echo(f"{design.report}\n\n{describe(design)}")

    n = 12
    A, B, poles = np.diag(np.arange(1.0, n + 1)), np.ones((n, 1)), -np.arange(1.0, n + 1)
    _heading(
        f"2. SciPy {scipy.__version__}'s place_poles on A = diag(1..{n}), B = ones, poles -1..-{n}"
    )
    click.echo(verify(A, B, poles, K=place_poles(A, B, poles).gain_matrix))

    _heading("3. kmverify's place on the same problem")
    ours = place(A, B, poles).report
    click.echo(f"{ours.verdict}: {ours.reasons[0]}")
    click.echo(
        "\nNext: kmverify verify FILE judges your own gain, and kmverify --help lists the rest."
    )
    return max(report.verdict.exit_code for report in (design.report, ours))
