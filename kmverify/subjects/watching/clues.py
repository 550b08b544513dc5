"""What the text of a script shows about its gains. It is searched, and never parsed or run.

A clue that is missed only leaves the user one more choice, so each pattern is a narrow one.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

CONTINUOUS = "continuous"
DISCRETE = "discrete"

_NAME = r"[\w.]{1,80}+"
_TIMES = r" *+(?:[*@]|\.dot\() *+"
_PRODUCT = r"(?:\w++\.(?:dot|matmul)\({0} *+, *+{1}|{0}" + _TIMES + r"{1})(?![\w.])"
_COMMENT = re.compile(r"[#%].*")
# A notebook holds each line in quotes.
_ASSIGNMENT = re.compile(r"(?m)(?:^|[;\"])([^=;\"\n]{1,80})=(?!=)([^=;\n]{0,200})")
_SPECTRUM = re.compile(r"\b(?:eig\w*|poles?|d?lq[re])\(")
_SAMPLING = re.compile(r"\b(?:c2d|cont2discrete|expm)\(")
_DESIGN = re.compile(
    rf" *+(?P<minus>-?) *+(?:\w++\.)*+(?P<routine>d?lqr|place\w*+|acker)\( *+(?P<plant>{_NAME})"
)
# The routines whose first argument, if it is a state matrix, is one in this time domain.
_TAKEN_BY = {
    CONTINUOUS: r"lq[re]|i?care|solve_continuous_are|c2d|cont2discrete|expm",
    DISCRETE: r"dlq[re]|i?dare|solve_discrete_are",
}


class Design(NamedTuple):
    """The call of a routine that gave a gain."""

    plant: str  # its first argument
    is_negated: bool
    is_optimal: bool  # so that no poles were asked for


class Clues:
    def __init__(self, source: bytes) -> None:
        self._text = _COMMENT.sub("", source.decode("utf-8", "replace"))
        self._assignments = [
            (re.findall(r"\w+", targets), value)
            for targets, value in _ASSIGNMENT.findall(self._text)
        ]

    def calls_place(self) -> bool:
        return re.search(r"\b(?:place|acker) *+\(", self._text) is not None

    def computed_spectra(self) -> set[str]:
        """The variables that hold computed poles. As the request, they may pass any gain."""
        return self._assigned_from(_SPECTRUM)

    def design(self, gain: str) -> Design | None:
        values = [value for targets, value in self._assignments if targets[:1] == [gain]]
        call = _DESIGN.match(values[-1]) if values else None
        if call is None:
            return None
        plant = call["plant"].removesuffix(".T")
        return Design(plant, bool(call["minus"]), call["routine"].endswith("lqr"))

    def writes_loop(self, state: str, sign: str, left: str, right: str) -> bool:
        """Whether it writes a loop such as A-B*K. In s*I-A+B*K, the signs mean the opposite."""
        product = _PRODUCT.format(re.escape(left), re.escape(right))
        loop = rf"[(\[=,] *+{re.escape(state)} *+{re.escape(sign)} *+{product}"
        return re.search(loop, self._text) is not None

    def signs_of_law(self, gain: str) -> set[str]:
        """The signs in its laws, such as u = -K*x."""
        law = rf"\bu\w*+(?:[(\[][\w:, ]*+[)\]])? *+= *+(-?) *+{re.escape(gain)}{_TIMES}x\b"
        return {"-" if minus else "+" for minus in re.findall(law, self._text)}

    def times(self, names: Collection[str]) -> set[str]:
        """The time domains in which it uses the state matrix that goes by these names."""
        matrix = "|".join(map(re.escape, names))
        times = {
            time
            for time, routines in _TAKEN_BY.items()
            if re.search(rf"\b(?:{routines})\([( ]*+(?:{matrix})\b", self._text)
        }
        if not self._assigned_from(_SAMPLING).isdisjoint(names):
            times.add(DISCRETE)
        return times

    def _assigned_from(self, call: re.Pattern[str]) -> set[str]:
        return {
            name for targets, value in self._assignments if call.search(value) for name in targets
        }
