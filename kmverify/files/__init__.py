"""Reading and writing problem files."""

import json
import os
from pathlib import Path

from kmoracle import problem_json
from kmoracle.errors import InputError
from kmoracle.problem import Problem
from kmverify.files.atomic import write_text
from kmverify.files.json_text import dumps


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file."""
    try:
        return problem_json.from_dict(json.loads(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def save(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem file that reads back as exactly this problem."""
    write_text(path, dumps(problem_json.to_dict(problem)))
