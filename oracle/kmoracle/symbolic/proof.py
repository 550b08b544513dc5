"""What `prove` returns."""

import re
import textwrap
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import sympy

_WIDTH = 96  # of a line of prose
_LONGEST = 10**12  # a numerator or a denominator beyond this is hard to read
_DIGITS = 6  # of the decimal that is shown in its place


class Status(StrEnum):
    PROVEN = "proven"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class WrongCoefficient:
    """A coefficient of the characteristic polynomial that differs from the requested one.

    ``found`` and ``wanted`` are its values at the counterexample, to enough digits to differ.
    ``error`` is the first less the second as a formula, if there was time to derive it.
    """

    power: int
    found: Any
    wanted: Any
    error: Any = None


@dataclass(frozen=True, repr=False)
class Proof:
    """Whether a formula for a gain is right. It is true only if that is proven.

    Attributes
    ----------
    status : {"proven", "refuted", "undecided"}
    reason : str
    conditions : tuple of sympy expressions
        The result and ``blocks`` hold wherever none of these is zero. ``Max(0, x)`` stands for
        x > 0. What the symbols themselves declare, such as being positive, is not repeated.
    blocks : dict or None
        ``{pole: [sizes]}`` of the closed loop, or None if they were not determined. The roots of
        an irreducible factor of a requested polynomial stand under that factor, in the symbol s.
    counterexample : dict or None
        If it is refuted, ``{symbol: rational}`` at which the gain was evaluated and fails.
    coefficient : WrongCoefficient or None
        If the poles are wrong there, the coefficient that shows it.
    notes : tuple of str
    """

    status: Status
    reason: str
    conditions: tuple[Any, ...] = ()
    blocks: dict[Any, list[int]] | None = None
    counterexample: dict[Any, Any] | None = None
    coefficient: WrongCoefficient | None = None
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status is Status.PROVEN

    def __repr__(self) -> str:
        lines = textwrap.wrap(f"{self.status}: {self.reason}", _WIDTH)
        for label, items in self._details(str, "≠"):
            line = f"  {label}: {', '.join(items)}"
            if len(line) > _WIDTH:
                line = f"  {label}:\n    " + "\n    ".join(items)
            lines.append(line)
        for note in self.notes:
            lines += textwrap.wrap(note, _WIDTH)
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        lines = _latex_prose(f"{self.status.capitalize()}: {self.reason}")
        for label, items in self._details(sympy.latex, r"\neq"):
            lines.append(rf"\quad\text{{{label}: }} " + r",\quad ".join(items))
        for note in self.notes:
            lines += _latex_prose(note)
        return r"$$\begin{aligned}&" + r" \\ &".join(lines) + r"\end{aligned}$$"

    def _details(self, show: Any, unequal: str) -> list[tuple[str, list[str]]]:
        """A label and its formulas for each line, written with ``show``."""
        details = []
        if self.counterexample:
            values = [f"{show(symbol)} = {show(x)}" for symbol, x in self.counterexample.items()]
            details.append(("at", values))
        if self.coefficient is not None:
            wrong = self.coefficient
            power = show(_power_of_s(wrong.power))
            details.append(("first wrong coefficient", [power]))
            details.append(("it is", [show(wrong.found)]))
            details.append(("it should be", [show(wrong.wanted)]))
            if wrong.error is not None:
                details.append(("the difference, as a formula", [show(_readable(wrong.error))]))
        if self.blocks is not None:
            blocks = [f"{show(pole)}: {sizes}" for pole, sizes in self.blocks.items()]
            details.append(("blocks", blocks))
        if self.conditions:
            details.append(
                ("provided", [_show_condition(x, show, unequal) for x in self.conditions])
            )
        return details


def has_long_fractions(formula: Any) -> bool:
    return any(map(_is_long, formula.atoms(sympy.Rational)))


def _is_long(number: Any) -> bool:
    return bool(max(abs(number.p), number.q) > _LONGEST)


def _readable(product: Any) -> Any:
    """With decimals for long fractions, once each sum is scaled to a largest coefficient of 1."""
    if not has_long_fractions(product):
        return product
    scaled = []
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and has_long_fractions(base):
            largest = max(abs(term.as_coeff_Mul()[0]) for term in base.args)
            scaled += [largest**power, (base / largest) ** power]
        else:
            scaled.append(factor)
    result = sympy.Mul(*scaled)
    long = filter(_is_long, result.atoms(sympy.Rational))
    return result.xreplace({number: sympy.Float(number, _DIGITS) for number in long})


def _show_condition(condition: Any, show: Any, unequal: str) -> str:
    if isinstance(condition, sympy.Max) and len(condition.args) == 2 and condition.args[0] == 0:
        return f"{show(condition.args[1])} > 0"
    return f"{show(condition)} {unequal} 0"


def _power_of_s(power: int) -> Any:
    return sympy.Pow(sympy.Symbol("s"), power, evaluate=False)


def _latex_prose(text: str) -> list[str]:
    plain = re.sub(r"[\\{}$&#%_^~]", " ", text)
    return [rf"\text{{{line}}}" for line in textwrap.wrap(plain, _WIDTH)]
