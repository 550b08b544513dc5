"""Reading and writing problem files."""

import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from kmoracle import InputError

if TYPE_CHECKING:
    from kmoracle import Problem


def load(
    path: str | os.PathLike[str],
    *,
    names: Mapping[str, str] | None = None,
    observer: bool | None = None,
    **parts: Any,
) -> "Problem":
    """Read a problem from a JSON, .mat, .npz or .m file, or a paste. Nothing in it is ever run.

    Parameters
    ----------
    path : str or path
        The file, or ``"-"`` for standard input. Its format is told from its content.
    names : mapping, optional
        The variables that go by other names, as in ``{"A": "Ad", "poles": "p"}``.
    observer : bool, optional
        Whether the problem is an observer's (A, C, L) or one of state feedback (A, B, F or K).
        It is needed only if the file could be either.
    **parts
        Any of ``A``, ``B``, ``C``, ``poles``, ``blocks``, ``F``, ``K``, ``L``, ``tol``, ``atol``,
        ``time``, ``dt``, ``polynomial``, ``keep``, ``region``, ``E``, ``output`` and
        ``eigenvectors``, to add to the file's or to take their place.

    Raises
    ------
    InputError
        If the file is malformed, ambiguous or beyond the limits. The message names the place.
    """
    from kmverify.files import assembly, formats, source

    found = formats.read_variables(path)
    given = {role: value for role, value in parts.items() if value is not None}
    if names is None:
        names = {}
    with source.naming(source.label(path)):
        return assembly.assemble(found, names, given, observer).problem


def save(problem: "Problem", path: str | os.PathLike[str]) -> None:
    """Write a file that `load` reads back as exactly this problem, whole or not at all.

    Parameters
    ----------
    problem : Problem
        For a design and its gain, give ``design.problem``.
    path : str or path
        Its suffix chooses the format: ``.json`` (or none), ``.mat`` or ``.npz``.
    """
    from kmoracle import Problem, problem_json
    from kmverify.files import arrays_file, assembly, atomic, formats, json_text, source

    if not isinstance(problem, Problem):
        raise InputError(f"save takes a Problem and then a path, not a {type(problem).__name__}")
    suffix = output_suffix(path)
    with source.naming(f"cannot write {path} so that it reads back"):
        if suffix == ".json":
            content = json_text.dumps(problem_json.to_dict(problem)).encode()
        elif suffix == ".mat":
            content = arrays_file.to_mat(problem)
        else:
            content = arrays_file.to_npz(problem)
        # Objects may hold longer numbers than a file may.
        source.check_size(content, "the file")
        assembly.assemble(formats.parse(content), {}, {}, None)
    atomic.write_bytes(path, content)


def output_suffix(path: str | os.PathLike[str]) -> str:
    """The format in which `save` would write to this path."""
    suffix = PurePath(path).suffix.lower()
    if not suffix:
        suffix = ".json"
    if suffix not in (".json", ".mat", ".npz") or os.fspath(path) in ("", "-"):
        raise InputError(f"cannot write {os.fspath(path)!r}: name a .json, .mat or .npz file")
    return suffix
