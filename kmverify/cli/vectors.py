"""``kmverify vectors``."""

import click

from kmverify.cases import vectors


@click.command("vectors")
@click.option(
    "--version",
    type=int,
    default=vectors.VERSIONS[-1],
    show_default=True,
    help="Which version of the vectors. A published one never changes.",
)
@click.option("--json", is_flag=True, hidden=True, expose_value=False)  # as the others take it
def command(version: int) -> int:
    """Print test cases for a pole-placement routine in any language, as one JSON object.

    \b
    Each case has an id, a level, A, B and the poles. The levels are:
      core      well conditioned, with the expected polynomial of A-BK and its tolerance
      hard      where rounding matters; judge these with `kmverify audit`
      invalid   requests that a routine should refuse
    """
    click.echo(vectors.path(version).read_text("utf-8"), nl=False)
    return 0
