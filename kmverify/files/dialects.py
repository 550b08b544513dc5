"""Other programs' ways of writing numbers and arrays, rewritten into those that the parsers read.

A dialect is a line or two in one of the tables here, and no parser knows of it. A rule changes only
what it fully understands. Whatever it leaves reaches the parser, which refuses it by name.

| After `normalise` | Stands for |
|---|---|
| ``(-2+3j)`` | a complex number |
| ``-2±3j`` | a conjugate pair |
| ``array([[1, 2], [3, 4]])`` | a matrix whose rows were marked in some other way |
| ``2x3 double`` | the size of the matrix below |
| ``10^3 *`` | a factor on the matrix that follows |
"""

import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

from kmverify.files import latex, source

Rule: TypeAlias = tuple[str, str | Callable[[re.Match[str]], str]]  # a pattern and its replacement

DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]{1,3})?"
_SIGNED = rf"[+-]?{DECIMAL}"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LEVEL = str.maketrans(_RAISED, "0123456789-+")
_EIGEN_PAIR = re.compile(rf"\((?<!\S\()({_SIGNED}),({_SIGNED})\)(?!\S)")
# An assignment that MATLAB could not have parsed, so that its text is no script.
_FOREIGN_ASSIGNMENT = re.compile(
    r"^[ \t$]*+\\?[A-Za-z][\w.{},]*+ *+&?="
    rf"[^'\"%#\n]*?(?:[±∓×·⋅{_RAISED}]|\+/-|Complex\(|\\pm\b)",
    re.MULTILINE,
)


def _complex(parts: re.Match[str]) -> str:
    real, imaginary = parts.groups("0")
    sign = "" if imaginary[0] in "+-" else "+"
    return f"({real}{sign}{imaginary}j)"


def _initialiser(statement: re.Match[str]) -> str:
    """C++ ignores the line breaks, but people put them between the rows."""
    lines = [line.strip(" \t,") for line in statement["entries"].split("\n")]
    rows = ",\n".join(f"[{line}]" for line in lines if line)
    comment = " #" if statement["comment"] else ""
    return f"{statement['name']} = array([{rows}]){comment}"


# Each rule stands beside a piece of text that it needs, so that a large table is scanned quickly.
_IN_ANY_TEXT: list[tuple[str, Rule]] = [
    # A terminal's colours
    ("\x1b", (r"\x1b\[[0-9;]*+m", "")),
    # A conjugate pair, as textbooks write it
    ("+/-", (r"\+/-", "±")),
    ("∓", ("∓", "±")),
    ("±", (r"(?<=[0-9.]) {1,9}±", "±")),
    ("±", ("± ++", "±")),
    # Modelica's Complex(-2, 3) and Complex(re=-2, im=3)
    ("Complex(", (rf"\bComplex\( *+(?:re *+= *+)?({_SIGNED}) *+"
                  rf"(?:, *+(?:im *+= *+)?({_SIGNED}) *+)?\)", _complex)),
    # Eigen's A << 0, 1, 0, 0;
    ("<<", (r"(?m)^[ \t]*+(?P<name>[A-Za-z]\w*+) *+<<(?P<entries>[-+.,0-9eE\s]++)"
            r"(?:;(?P<comment> *+//)?|\Z)",
            _initialiser)),
    # Scilab's header [1x2 double]
    ("x", (r"(?m)\[([0-9]{1,9}x[0-9]{1,9} [a-z][a-z0-9]*+)\] *+$", r"\1")),
    # Octave's common factor
    ("Common", (rf"(?m)Common\sscale\sfactor\sis\s({DECIMAL}) *+$", r"\1 *")),
    # A minus sign before an array is a factor too
    ("array(", (r"= *+- *+(?=(?:np\.)?array\()", "= -1 * ")),
    # A raised power of ten. That of MATLAB's Live Editor may come off the clipboard level: 103 ×.
    ("×", (r"(?m)^( *+)10(-?[1-9][0-9]{0,2}) *+× *+$", r"\g<1>10^\2 *")),
    ("10", (rf"10([{_RAISED}]++)", lambda power: "10^" + power[1].translate(_LEVEL))),
    ("10^", (r"10\^\(([+-]?[0-9]{1,3})\)", r"10^\1")),
    # 1.5 × 10^3, unless the 1.5 is a divisor or an exponent
    ("10^", (r"(?<![\w./^])(?<![/^][ +-])([0-9]++\.?[0-9]*+) ?[×*·⋅] ?"
             r"10\^([+-]?[0-9]{1,3})(?![0-9.^])", r"\1e\2")),
]  # fmt: skip

# These would be too eager in a spreadsheet, where 1`234 or 2//3 means something else.
_IN_AN_ARRAY: list[Rule] = [
    # NumPy's scalars, and its padding between the parts of a complex number
    (r"np\.(?:float|complex|u?int|c?longdouble)[0-9]*+\(([^()]*+)\)", r"\1"),
    (r"(?<=[0-9.]) ++(?=[+-][0-9]++\.[0-9]*+(?:e[+-][0-9]++)?j)", ""),
    # Mathematica: 90.`15.95, 2.*^3 and 2 I
    (r"(?<=[0-9.])``?[0-9.]*+", ""),
    (r"(?<=[0-9.])\*\^", "e"),
    (r"(?<=[0-9.]) I\b", "j"),
    # Julia: 2.0f3, 1//3, 2.0im, and the dot for a structural zero
    (r"(?<=[0-9.])f(?=-?[0-9])", "e"),
    (r"(?<=[0-9])//(?=[0-9])", "/"),
    (r"(?<=[0-9.])\*?im\b", "j"),
    (r"(?<!\S)⋅(?!\S)", "0"),
    # sympy: the brackets that it draws, 2⋅ⅈ, 2*I/3 and I/3
    ("[⎡⎢⎣⎤⎥⎦]", " "),
    (r"(?:(?<=[0-9.])[*⋅])?ⅈ", "j"),
    (r"(?<![0-9./])([0-9]++)(?:\*I|j)/([0-9]++)", r"\1/\2j"),
    (r"(?<![\w*])[Ij]/([0-9]++)", r"1/\1j"),
]


def normalise(text: str) -> str:
    """Rewrite the forms that mean the same wherever they stand."""
    text = source.replace_all(text, dict.fromkeys(source.MINUS_SIGNS, "-"))
    text = latex.to_plain(text)
    for needed, rule in _IN_ANY_TEXT:
        if needed in text:
            text = _apply([rule], text)
    return _eigen_complex(text)


def normalise_array(text: str) -> str:
    """Rewrite the further forms that are safe in an array that a program printed."""
    return _apply(_IN_AN_ARRAY, text)


def has_foreign_assignment(text: str) -> bool:
    return _FOREIGN_ASSIGNMENT.search(text) is not None


def _apply(rules: Iterable[Rule], text: str) -> str:
    for pattern, replacement in rules:
        text = re.sub(pattern, replacement, text)
    return text


def _eigen_complex(text: str) -> str:
    """Eigen prints -2+3j as (-2,3).

    One such pair may be a tuple, and (1,5) may be an accountant's -1,5. So there must be several,
    and a sign or a point among them.
    """
    pairs = _EIGEN_PAIR.findall(text)
    if len(pairs) < 2 or all(real.isdigit() and imag.isdigit() for real, imag in pairs):
        return text
    return _EIGEN_PAIR.sub(_complex, text)
