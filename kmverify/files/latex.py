"""LaTeX's matrices and numbers as plain text. What is not understood stays as it is."""

import re

from kmoracle import InputError

_MARK = re.compile(r"\\(?:begin\{|pm\b|[dt]?frac\{|times\b|cdot\b)")
_NUMBER = r"[0-9]++\.?[0-9]*+"
_MAY_GROUP = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}\{,\}[0-9]{3}(?![0-9])")
_REWRITES = [
    # What only sets the mathematics off from the text
    (r"\$|(?<!\\)\\[][()]|\\(?:begin|end)\{(?:equation|align|aligned|gather)\*?\}", ""),
    (r"\\(?:math(?:bf|rm|it|sf)|boldsymbol|bm|text)\{(\w++)\}", r"\1"),
    (r"(?<!\\)\\[,!]|\\(?:hline|displaystyle|nonumber)\b", ""),
    (r"(?<!\\)\\[;: ]|~", " "),
    (r"& *+=", "="),
    # Names, such as K_{1} and \lambda_{1,2}
    (r"\\(?=lambda|mu(?![a-z]))", ""),
    (r"_\{([\w,]++)\}", lambda index: "_" + index[1].replace(",", "")),
    # Numbers. A digit before a fraction could be its factor or its whole part.
    (rf"(?<![0-9. ])( *+)\\[dt]?frac\{{({_NUMBER})\}}\{{({_NUMBER})\}}(?! *+[0-9.])", r"\1\2/\3"),
    (r"\{,\}", "."),
    (r"\^\{([+-]?[0-9]++|T|\\top)\}", r"^\1"),
    (r"\\(?:pm|mp)(?![A-Za-z])", "±"),
    (r"\\(?:times|cdot)(?![A-Za-z])", "×"),
]
# A vmatrix is a determinant, so it is not among these.
_MATRIX = re.compile(
    r"(?:\\left ?[\[(]\s*+)?"
    r"\\begin\{(?:[pbB]|small)?(?:matrix\*?\}(?:\[[lcr]\])?|array\}\{[lcr| ]*+\})"
    r"(?P<body>(?:[^\\]|\\\\|\\(?!begin|end))*+)\\end\{\w++\*?\}"
    r"(?:\s*+\\right ?[])])?(?P<transposed>\^(?:T|\\top))?"
    r"(?P<stop> *+(?:[,.;]|\\\\))?"
)
_BEFORE_AN_EQUATION = re.compile(r"\\q?quad\b|(?<=[a-z]{2}):? ++(?=\w++ *+= *+-? *+array\()")
_END_OF_ROW = re.compile(r"\\\\(?:\[[0-9.]++[a-z]{2}\])?")


def to_plain(text: str) -> str:
    if _MARK.search(text) is None:
        return text
    if number := _MAY_GROUP.search(text):
        raise InputError(
            f"the comma in {number[0]} could be a decimal mark or could group thousands; write "
            f"{number[0].replace('{,}', '.')} or {number[0].replace('{,}', '')}"
        )
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    text = _MATRIX.sub(_array, text)
    return _BEFORE_AN_EQUATION.sub("\n", text)


def _array(matrix: re.Match[str]) -> str:
    lines = [line for line in _END_OF_ROW.split(matrix["body"]) if line.strip()]
    rows = [[_entry(cell) for cell in line.split("&")] for line in lines]
    if matrix["transposed"]:
        if len({len(row) for row in rows}) != 1:
            return matrix[0]
        rows = [list(column) for column in zip(*rows, strict=True)]
    listed = ", ".join(f"[{', '.join(row)}]" for row in rows)
    ending = "\n" if matrix["stop"] else ""
    return f" array([{listed}]){ending}"


def _entry(cell: str) -> str:
    """A cell is one entry, whatever it holds. LaTeX ignores the spaces in it."""
    entry = "".join(cell.split())
    if not entry or "," in entry or ";" in entry:
        return f'"{entry}"'
    return entry
