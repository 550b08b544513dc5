"""One array in brackets, as JSON, MATLAB, NumPy, sympy, Julia or Mathematica writes it.

JSON and MATLAB give brackets meanings of their own, so each has its parser. Any other array is
rewritten as the rows of a table.
"""

import re
from typing import Any

from kmoracle import InputError
from kmverify.files import dialects, json_text, script, table
from kmverify.files.errors import LimitError
from kmverify.files.limits import MAX_LINES

CALL = r"(?:\w++\.)?\w*?(?:array|[Mm]atrix)\("  # array(, np.matrix( or Matrix(
_JULIA_TYPE = r"(?:Float|ComplexF|Int)[0-9]++|BigFloat|(?:Complex|Rational)\{\w++\}"
_OPENING = re.compile(rf"\s*+(?:(?P<call>{CALL})\s*+|(?P<type>{_JULIA_TYPE}))?(?=[\[{{])")
_CLOSING = re.compile(
    r"(?:,\s*+(?:dtype|shape) ?= ?(?:\([0-9, ]*+\)|[\w.'\"<>]++))*+\s*+\)(?P<transposed>\.T)?;?\Z"
)
_LONGEST_CLOSING = 200  # characters
_INTEGER_TYPE = re.compile(r"dtype ?= ?['\"]?(?:\w++\.)?(?:u?int|bool)")
_LATEX_COMMAND = re.compile(r"\\[A-Za-z]++")
_PYTHON_COMMENT = re.compile(r"#.*")
_ELLIPSIS = re.compile(r"[…⋮⋯⋱]|\.\.\.|<<[0-9]+>>|reached ['\w(\"]*max\.print")
_CONTINUATION = re.compile(r"\.\.\.[^]\n]*+(\n)?")  # in MATLAB, if the line ends before a bracket
_ROW = r"\[[^][]*+\]"
_NESTED = re.compile(rf"\[\s*+{_ROW}(?:[\s,]*+{_ROW})*+[\s,]*+\]")
_ROW_ON_EACH_LINE = re.compile(rf"{_ROW}(?: *+\n *+{_ROW})++")
_FLOAT = r"[0-9]++\.[0-9]*+(?:e[+-][0-9]++)?"
# MATLAB would join [[1, 2], [3, 4i]] into one row, and take NumPy's [-1. +2.j] for two numbers.
_NOT_MATLAB = re.compile(
    rf"\A\{{|\]\s*+,\s*+\[|[0-9.]im\b|[0-9]//[0-9]|[ⅈ±]|np\."
    rf"|\A(?:[][\s]*+-?{_FLOAT} *+[+-]{_FLOAT}j)++[]\s]*+\Z"
)
_WRAPPED = re.compile(r"\[\[?[-+.0-9e ]{55,}+\n[][\s.0-9e+-]*+")  # NumPy's lines hold 75 characters


def matches(text: str) -> bool:
    return _OPENING.match(text) is not None


def read(text: str, skipped: list[str] | None = None) -> Any:
    """The rows of the array, or a flat list. Its comments are added to ``skipped``."""
    if skipped is None:
        skipped = []
    opening = _OPENING.match(text)
    if opening is None:
        raise InputError("it does not start with a bracket")
    text = text[opening.end() :].rstrip()
    if opening["call"]:
        skipped += _PYTHON_COMMENT.findall(text)
        return _read_call(_PYTHON_COMMENT.sub("", text).rstrip())
    if (value := _json(text)) is not None:
        return value
    if opening["type"] or _NOT_MATLAB.search(text):
        return _rows(text)
    return _read_matlab_or_numpy(text, skipped)


def check_whole(text: str) -> None:
    if ellipsis := _ELLIPSIS.search(text):
        raise InputError(
            f"it has an ellipsis ({ellipsis[0]!r}) where the console left entries out; print the "
            "whole array, or save it in a file"
        )


def _read_call(text: str) -> Any:
    """The array in a call such as np.array(...), from its first bracket on."""
    closing = _CLOSING.search(text, max(len(text) - _LONGEST_CLOSING, 0))
    if closing is None:
        check_whole(text)
        rest = text.rpartition("]")[2].lstrip(") ")
        if rest:
            raise InputError(f"{rest[:40]!r} follows the array, and only numbers are read here")
        raise InputError("the parenthesis around the array is never closed")
    body = text[: closing.start()]
    if _INTEGER_TYPE.search(closing[0]) and re.search("[./e]", body):
        raise InputError("its dtype would cut the entries to integers; write those instead")

    value = _json(body)
    if value is None:
        value = _rows(body)
    is_matrix = bool(value) and all(isinstance(row, list) for row in value)
    if not (closing["transposed"] and is_matrix):
        return value
    if len({len(row) for row in value}) > 1:
        raise InputError("its rows are not all of one length")
    return [list(column) for column in zip(*value, strict=True)]


def _json(text: str) -> Any:
    """The array, or None if the text is not JSON and may be something else."""
    if not text.startswith("["):
        return None
    try:
        return json_text.loads(text, allow_nan=True)
    except json_text.NotJSONError:
        if '"' in text:  # only JSON has quotes here, so its message is the one that helps
            raise
        return None


def _read_matlab_or_numpy(text: str, skipped: list[str]) -> Any:
    """Both part entries with spaces. A line break ends a row in MATLAB, and only wraps in NumPy."""
    is_nested = text.startswith("[[")
    is_wrapped = _WRAPPED.fullmatch(text) is not None
    if _ROW_ON_EACH_LINE.fullmatch(text) or (is_wrapped and is_nested):
        return _rows(text)

    check_whole(text if is_nested else _CONTINUATION.sub(_join_lines, text))
    try:
        return script.read_literal(text, skipped)
    except InputError:
        if is_wrapped:
            return _rows(text)
        raise


def _join_lines(dots: re.Match[str]) -> str:
    return " " if dots[1] else dots[0]


def _rows(text: str) -> table.Rows:
    """Each innermost pair of brackets is a row, however many lines it takes."""
    check_whole(text)
    if command := _LATEX_COMMAND.search(text):
        raise InputError(f"{command[0][:40]} is not read here; write the entry as a plain number")
    text = dialects.normalise_array(text).replace("{", "[").replace("}", "]").rstrip(";")
    if not any(re.fullmatch(form, text) for form in (_ROW, _NESTED, _ROW_ON_EACH_LINE)):
        raise InputError("its brackets are not those of a vector or a matrix")
    if text.count("[") > MAX_LINES:
        raise LimitError(f"it has more than the limit of {MAX_LINES:,} lines")
    rows = [row[1:-1].replace("\n", " ").strip(" ,") for row in re.findall(_ROW, text)]
    return table.read_list(";".join(rows))
