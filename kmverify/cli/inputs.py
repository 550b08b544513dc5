"""The arguments through which a command takes one problem."""

import functools
from collections.abc import Callable
from typing import Any

import click

from kmverify.files import load


def takes_problem(command: Callable[..., int]) -> Callable[..., int]:
    """Add FILE and the options that describe a problem; the command receives ``problem``."""

    @click.argument("file")
    @click.option(
        "--tol", type=float, help="Relative tolerance; 0 demands equality. [default: 1e-6]"
    )
    @click.option("--atol", type=float, help="A pole this close always lands. [default: 0]")
    @functools.wraps(command)
    def wrapper(file: str, tol: float | None, atol: float | None, **options: Any) -> int:
        return command(problem=load(file).replace(tol=tol, atol=atol), **options)

    return wrapper
