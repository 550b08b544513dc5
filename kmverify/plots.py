"""What all plots share. Matplotlib is imported late, and never through pyplot."""

import io
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from kmoracle import InputError
from kmverify.files.atomic import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
MARKERS = "osD^v<>PX"
_FORMATS = (".png", ".svg", ".pdf")


def figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    drawn = Figure(figsize=(width, height), dpi=110, layout="constrained")
    # Jupyter learns to show figures from pyplot, so without that it needs its own display method.
    vars(drawn)["_repr_png_"] = partial(_render, drawn, "png")
    return drawn


def _render(drawn: "Figure", kind: str) -> bytes:
    buffer = io.BytesIO()
    drawn.savefig(buffer, format=kind)
    return buffer.getvalue()


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def check_path(path: str | os.PathLike[str] | None) -> None:
    """Refuse an unknown format before any long computation."""
    if path is not None and Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"a plot is saved as {', '.join(_FORMATS)}, and {path} is none of these")


def finish(drawn: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    """Save the figure if there is a path."""
    check_path(path)
    if path is not None:
        write_bytes(path, _render(drawn, Path(path).suffix[1:].lower()))
    return drawn
