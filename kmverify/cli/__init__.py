"""The command line. Each command lives in its own module, which is imported only when it runs."""

import errno
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

import click

from kmoracle import InputError
from kmverify import __version__
from kmverify.cli import terminal

BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130
BROKEN_PIPE = 141
_CANNOT_WRITE = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)

COMMANDS = {
    "place": "Find a gain for a problem, and verify it.",
    "verify": "Judge the gain in a problem file.",
    "run": "Run a script or test suite, and judge each placement in it.",
    "check": "Recheck a certificate, without trusting the search.",
    "explain": "Say why the poles missed, and what to do.",
    "audit": "Test another implementation, and save reproducers.",
    "vectors": "Print test cases for a routine in any language.",
    "sweep": "Chart where each method stops landing.",
    "tradeoff": "Chart robustness against the size of the gain.",
    "claims": "Test the claims of the paper.",
    "reproduce": "Compute the paper's tables beside its figures.",
    "demo": "Place and verify a published case, then catch a wrong gain.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"kmverify.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="kmverify")
def _group() -> None:
    """Pole placement by state feedback, with a proven verdict on any gain.

    \b
    F means A+BF, and K means A-BK.
    Exit codes: 0 pass, 1 fail, 2 bad input, 3 ill-conditioned, 4 undecided,
    70 internal error.

    Only `run` and `audit` (and `sweep`, which takes the same subjects) ever execute anything. The
    other commands read files as data.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Nothing but a verdict ever gives 1."""
    terminal.tolerate_any_character()
    try:
        return _invoke(sys.argv[1:] if arguments is None else list(arguments))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _CANNOT_WRITE:
            return _give_up_writing(error)
        traceback.print_exc()
        click.echo(
            "internal error: this is a bug in kmverify, and no verdict was reached", err=True
        )
        return INTERNAL_ERROR


def _invoke(arguments: list[str]) -> int:
    if arguments[:1] != ["run"]:  # which passes its arguments on to the user's program
        arguments = terminal.expand_wildcards(arguments)
    try:
        # Not _group.main(), which turns a closed pipe and Ctrl-C into exit code 1.
        with _group.make_context("kmverify", arguments) as context:
            code = _group.invoke(context)
        if sys.stdout:
            sys.stdout.flush()
        return 0 if code is None else code
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        return BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        click.echo("interrupted", err=True)
        return INTERRUPTED


def _give_up_writing(error: OSError) -> int:
    with suppress(OSError):
        click.echo(
            f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True
        )
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and change the exit code
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return BROKEN_PIPE if error.errno == errno.EPIPE else BAD_INPUT
