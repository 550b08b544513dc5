"""A problem as the JSON object of a problem file. Writing and reading lose nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

from kmoracle.arrays import Matrix, negate, transpose
from kmoracle.errors import InputError
from kmoracle.notation import spell, to_json
from kmoracle.problem import DEFAULT_TOL, Problem
from kmoracle.scalars import Scalar, clip

FORMAT = 1
KEYS = ("A", "B", "C", "poles", "blocks", "F", "K", "L", "tol", "atol")


def matrix_to_json(matrix: Matrix) -> list[list[Any]]:
    return [[to_json(z) for z in row] for row in matrix]


def blocks_to_json(blocks: Mapping[Scalar, Sequence[int]]) -> dict[str, list[int]]:
    return {spell(pole): list(sizes) for pole, sizes in blocks.items()}


def _mathematics(problem: Problem) -> dict[str, Any]:
    data: dict[str, Any]
    if problem.observer:
        data = {"A": transpose(problem.A), "C": transpose(problem.B)}
    else:
        data = {"A": problem.A, "B": problem.B}
    data = {name: matrix_to_json(matrix) for name, matrix in data.items()}
    data["poles"] = [to_json(pole) for pole in problem.poles]
    if problem.blocks:
        data["blocks"] = blocks_to_json(problem.blocks)
    if problem.F is not None:
        gain = problem.F if problem._gain_name == "F" else negate(problem.F)
        data[problem._gain_name] = matrix_to_json(transpose(gain) if problem.observer else gain)
    if problem.tol != DEFAULT_TOL:
        data["tol"] = to_json(problem.tol)
    if problem.atol:
        data["atol"] = to_json(problem.atol)
    return data


def to_dict(problem: Problem) -> dict[str, Any]:
    """The JSON object of a problem file."""
    data = _mathematics(problem)
    # A plant's other matrix (C beside B, B beside C) rides along as a descriptive entry.
    spare = "B" if problem.observer else "C"
    about = {k: v for k, v in problem.about.items() if k == spare or k not in (*KEYS, "format")}
    if problem.observer and spare in about:
        about["observer"] = True
    return {"format": FORMAT, **about, **data}


def from_dict(data: Any) -> Problem:
    """Read the JSON object of a problem file. Keys that are not part of the problem are kept.

    It is an observer's if it holds L, or C and no B, or ``"observer": true``.
    """
    if not isinstance(data, Mapping):
        raise InputError("a problem must be an object with the keys A, B and poles")
    version = data.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"this problem has format {clip(repr(version))}, and this release reads format {FORMAT}"
        )
    has = {key for key, value in data.items() if value is not None}
    observer = "L" in has or ("C" in has and "B" not in has) or data.get("observer") is True
    missing = [key for key in ("A", "C" if observer else "B", "poles") if key not in has]
    if missing:
        found = clip(", ".join(map(str, data)), 200) or "nothing"
        raise InputError(f"the problem lacks {' and '.join(missing)}; it holds {found}")
    used = set(KEYS) - {"B" if observer else "C"}
    about = {k: v for k, v in data.items() if k not in used and k != "format"}
    return Problem(**{key: data[key] for key in used & has}, about=about)


def source_form(problem: Problem) -> str:
    """Python source that builds an equal problem."""
    arguments = ", ".join(f"{key}={value!r}" for key, value in _mathematics(problem).items())
    return f"Problem({arguments})"
