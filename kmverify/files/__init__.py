"""Reading and writing problem files."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kmoracle.problem import Problem


def load(path: str | os.PathLike[str]) -> "Problem":
    """Read a problem file."""
    from kmoracle import problem_json
    from kmverify.files import json_text

    return problem_json.from_dict(json_text.read(path))


def save(problem: "Problem", path: str | os.PathLike[str]) -> None:
    """Write a problem file that reads back as exactly this problem."""
    from kmoracle import problem_json
    from kmverify.files import atomic, json_text

    atomic.write_text(path, json_text.dumps(problem_json.to_dict(problem)))
