"""One array in brackets, as JSON, MATLAB, NumPy, sympy, Julia or Mathematica writes it."""

import re
from typing import Any

from kmoracle import InputError
from kmverify.files import json_text, script, table
from kmverify.files.limits import MAX_LINES

# What stands before the array: array(, np.matrix(, Matrix(, ComplexF64 or Rational{Int64}.
_OPENING = re.compile(
    r"\s*+(?:(?P<call>(?:\w++\.)?\w*?(?:array|[Mm]atrix)\()\s*+"
    r"|(?P<type>(?:Float|ComplexF|Int)[0-9]++|BigFloat|(?:Complex|Rational)\{\w++\}))?(?=[\[{])"
)
_CLOSING = re.compile(r"(?:,\s*+(?:dtype|shape) ?= ?(?:\([0-9, ]*+\)|[\w.'\"<>]++))*+\s*+\);?\Z")
_ELLIPSIS = re.compile(r"[…⋮⋯⋱]|\.\.\.|<<[0-9]+>>|reached ['\w(\"]*max\.print")
_CONTINUATION = re.compile(r"\.\.\.[^]\n]*+(\n)?")  # in MATLAB, if the line ends before a bracket
_ROW = r"\[[^][]*+\]"
_NESTED = re.compile(rf"\[\s*+{_ROW}(?:[\s,]*+{_ROW})*+[\s,]*+\]")
_ROW_ON_EACH_LINE = re.compile(rf"{_ROW}(?: *+\n *+{_ROW})++")
_FLOAT = r"[0-9]++\.[0-9]*+(?:e[+-][0-9]++)?"
# MATLAB would join [[1, 2], [3, 4i]] into one row, and take NumPy's [-1. +2.j] for two numbers.
_NOT_MATLAB = re.compile(
    rf"\]\s*+,\s*+\[|[0-9.]im\b|[0-9]//[0-9]|ⅈ|np\."
    rf"|\A(?:[][\s]*+-?{_FLOAT} *+[+-]{_FLOAT}j)++[]\s]*+\Z"
)
_WRAPPED = re.compile(r"\[\[?[-+.0-9e ]{55,}+\n[][\s.0-9e+-]*+")  # NumPy's lines hold 75 characters
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"np\.\w++\(([^()]*+)\)", r"\1"),
        (r"(?<=[0-9.])``?[0-9.]*+", ""),  # Mathematica's mark of precision
        (r"(?<=[0-9.])(?:\*\^|\*10\^|f(?=-?[0-9]))", "e"),
        (r"(?<=[0-9])//(?=[0-9])", "/"),
        (r"(?<=[0-9.])\*?im\b|(?<=[0-9.])[*⋅]?ⅈ|(?<=[0-9.]) I\b", "j"),
        ("ⅈ", "j"),
        (r"(?<![0-9./])([0-9]++)(?:\*I|j)/([0-9]++)", r"\1/\2j"),
        (r"(?<![\w*])[Ij]/([0-9]++)", r"1/\1j"),
    )
]


def matches(text: str) -> bool:
    return _OPENING.match(text) is not None


def read(text: str) -> Any:
    """The rows of the array, or a flat list."""
    opening = _OPENING.match(text)
    text = text[opening.end() if opening else 0 :].rstrip()
    if opening and opening["call"]:
        text = text[:-200] + _CLOSING.sub("", text[-200:])
    if text.startswith("["):
        try:
            return json_text.loads(text, allow_nan=True)
        except InputError as error:
            if "not valid JSON" not in str(error) or '"' in text:
                raise
    foreign = text.startswith("{") or (opening and opening.lastgroup) or _NOT_MATLAB.search(text)
    continued = _CONTINUATION.sub(lambda dots: " " if dots[1] else dots[0], text)
    check_whole(text if foreign or text.startswith("[[") else continued)
    wrapped = _WRAPPED.fullmatch(text)
    if not (foreign or _ROW_ON_EACH_LINE.fullmatch(text) or (wrapped and text[1] == "[")):
        try:
            return script.read_literal(text)
        except InputError:
            if not wrapped:
                raise
    return _rows(respell(text).replace("{", "[").replace("}", "]").rstrip(";"))


def check_whole(text: str) -> None:
    if ellipsis := _ELLIPSIS.search(text):
        raise InputError(
            f"it has an ellipsis ({ellipsis[0]!r}) where the console left entries out; print the "
            "whole array, or save it in a file"
        )


def respell(text: str) -> str:
    """Other languages' numbers, such as 1.5*^3, 1//3 and 2.0im, in the notation of a table."""
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def _rows(text: str) -> table.Rows:
    """Each innermost pair of brackets is a row, however many lines it takes."""
    if not any(re.fullmatch(form, text) for form in (_ROW, _NESTED, _ROW_ON_EACH_LINE)):
        raise InputError("its brackets are not those of a vector or a matrix")
    if text.count("[") > MAX_LINES:
        raise InputError(f"it has more than the limit of {MAX_LINES:,} lines")
    rows = [row[1:-1].replace("\n", " ").strip(" ,") for row in re.findall(_ROW, text)]
    # NumPy pads between the two parts of a complex number.
    rows = [re.sub(rf"(?<=[0-9.]) ++(?=[+-]{_FLOAT}j)", "", row) for row in rows]
    return table.read_list(";".join(rows))
