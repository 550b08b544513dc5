"""The value of a literal in a script: numbers, brackets, transposes, 10^k, and + - * /.

Spaces and precedence mean what they do in MATLAB, so ``[1 -2]`` has two entries, ``[1 - 2]`` has
one, and ``1/2i`` is -0.5i. Integers and their ratios stay exact; decimals are float64.
"""

import math
import re
from collections.abc import Container
from fractions import Fraction
from typing import TypeAlias

from kmoracle import MAX_STATES, InputError, Real, Scalar, from_parts, is_finite
from kmverify.files import bare_numbers
from kmverify.files.limits import MAX_VALUES
from kmverify.files.script_tokens import Token

Number: TypeAlias = tuple[Real, Real]  # the real and imaginary parts
Rows: TypeAlias = list[list[Number]]

_CONSTANTS: dict[str, Number] = {
    **dict.fromkeys(("i", "j", "I", "J"), (0, 1)),
    **dict.fromkeys(("Inf", "inf"), (math.inf, 0)),
    **dict.fromkeys(("NaN", "nan"), (math.nan, 0)),
    "true": (1, 0),
    "false": (0, 0),
}
_EXPONENT = re.compile(r"[+-]?[0-9]{1,3}|\([+-]?[0-9]{1,3}\)")
_MAX_BITS = 1024  # of an exact result of arithmetic; float64 ends there too


class NotLiteralError(InputError):
    """Only running the script would give this value."""


class Literals:
    """Reads the literals of one script. Names in ``assigned`` are no longer constants."""

    def __init__(self, assigned: Container[str] = ()) -> None:
        self.assigned = assigned
        self.tokens: list[Token] = []
        self.index = 0
        self.work = 0

    def read(self, tokens: list[Token]) -> str | list[list[Scalar]]:
        """The text or the matrix that these tokens spell. There is at least one token."""
        first = tokens[0]
        if len(tokens) == 1 and first.kind == "string":
            return first.text[1:-1].replace(2 * first.text[0], first.text[0])
        end = Token("end", "", False, tokens[-1].line)
        self.tokens = [*tokens, end, end]
        self.index = 0
        try:
            rows = self._sum(bracketed=False)
        except ZeroDivisionError:
            raise self._error("it divides by zero") from None
        except OverflowError:
            raise self._error("a result is beyond the range of float64") from None
        if self.tokens[self.index].kind != "end":
            raise self._unexpected()
        return [[from_parts(*number) for number in row] for row in rows]

    def _error(self, cause: str) -> InputError:
        return InputError(f"line {self.tokens[self.index].line}: {cause}")

    def _unexpected(self) -> NotLiteralError:
        token = self.tokens[self.index]
        what = f"{token.text[:40]!r} is not part of a literal" if token.text else "it is unfinished"
        return NotLiteralError(f"line {token.line}: {what}")

    def _spend(self, rows: Rows) -> None:
        if rows:
            self.work += len(rows) * len(rows[0])
        if self.work > MAX_VALUES:
            raise self._error(f"the script works on more than the limit of {MAX_VALUES:,} values")

    def _sum(self, bracketed: bool) -> Rows:
        left = self._product(bracketed)
        while (sign := self.tokens[self.index]).text in ("+", "-"):
            if bracketed and sign.spaced and not self.tokens[self.index + 1].spaced:
                break
            self.index += 1
            left = self._combine(sign.text, left, self._product(bracketed))
        return left

    def _product(self, bracketed: bool) -> Rows:
        left = self._signed(bracketed)
        while (operator := self.tokens[self.index].text) in ("*", "/"):
            self.index += 1
            left = self._combine(operator, left, self._signed(bracketed))
        return left

    def _signed(self, bracketed: bool) -> Rows:
        negative = False
        while (sign := self.tokens[self.index]).text in ("+", "-"):
            if self.tokens[self.index - 1].text == sign.text and not sign.spaced:  # ++ or --
                raise self._unexpected()
            if sign.text == "-":
                negative = not negative
            self.index += 1
        rows = self._primary()
        while (mark := self.tokens[self.index].text) in ("'", ".'"):
            self.index += 1
            self._spend(rows)
            rows = [list(column) for column in zip(*rows, strict=True)]
            if mark == "'":  # a plain quote also conjugates
                rows = [[(x, -y) for x, y in row] for row in rows]
        if negative:
            rows = [[(-x, -y) for x, y in row] for row in rows]
        return rows

    def _primary(self) -> Rows:
        token = self.tokens[self.index]
        rows: Rows
        if token.text == "10" and self.tokens[self.index + 1].text == "^":
            rows = [[(self._power_of_ten(), 0)]]
        elif token.kind == "number":
            rows = [[self._number(token.text)]]
        elif token.text in _CONSTANTS and token.text not in self.assigned:
            rows = [[_CONSTANTS[token.text]]]
        elif token.text == "[":
            rows = self._brackets()
        elif token.text == "(":
            self.index += 1
            rows = self._sum(bracketed=False)
            self._spend(rows)
            if self.tokens[self.index].text != ")":
                raise self._unexpected()
        else:
            raise self._unexpected()
        self.index += 1
        return rows

    def _power_of_ten(self) -> Real:
        """Read 10^3, 10^-3 or 10^(-3), up to its last token."""
        self.index += 1
        following = [token.text for token in self.tokens[self.index + 1 : self.index + 5]]
        for count in range(1, len(following) + 1):
            if exponent := _EXPONENT.fullmatch("".join(following[:count])):
                self.index += count
                power = int(exponent[0].strip("()"))
                return _checked(10**power if power >= 0 else Fraction(1, 10**-power), 10, power)
        raise self._unexpected()

    def _number(self, text: str) -> Number:
        digits = text.rstrip("ijIJ").lower().replace("d", "e")
        convert = bare_numbers.to_int if digits.isdigit() else bare_numbers.to_float
        try:
            size = convert(digits)
        except InputError as error:
            raise self._error(str(error)) from None
        is_imaginary = text[-1] in "ijIJ"
        return (0, size) if is_imaginary else (size, 0)

    def _brackets(self) -> Rows:
        """Read up to the closing bracket, joining the parts side by side and then downwards."""
        rows: Rows = []
        band: Rows = []
        separated = True
        self.index += 1
        while True:
            token = self.tokens[self.index]
            if token.text in (";", "\n", "]"):
                rows = self._below(rows, band)
                band = []
                separated = True
                if token.text == "]":
                    self._spend(rows)
                    return rows
                self.index += 1
            elif token.text == "," and not separated:
                self.index += 1
                separated = True
            elif separated or token.spaced:
                band = self._beside(band, self._sum(bracketed=True))
                separated = False
                if band and max(len(rows) + len(band), len(band[0])) > MAX_STATES:
                    raise self._error(f"it is larger than the limit of {MAX_STATES} states")
            else:
                raise self._unexpected()

    def _below(self, rows: Rows, band: Rows) -> Rows:
        if rows and band and len(band[0]) != len(rows[0]):
            raise self._error(
                f"row {len(rows) + 1} has {len(band[0])} entries, but row 1 has {len(rows[0])}"
            )
        return rows + band

    def _beside(self, band: Rows, part: Rows) -> Rows:
        if not band:
            return part
        if not part:
            return band
        if len(band) != len(part):
            raise self._error(f"parts of {len(band)} and {len(part)} rows stand side by side")
        for row, more in zip(band, part, strict=True):
            row.extend(more)
        return band

    def _combine(self, operator: str, left: Rows, right: Rows) -> Rows:
        self._spend(left)
        self._spend(right)
        if len(right) == 1 and len(right[0]) == 1:
            return [[_apply(operator, z, right[0][0]) for z in row] for row in left]
        if len(left) == 1 and len(left[0]) == 1 and operator != "/":
            return [[_apply(operator, left[0][0], z) for z in row] for row in right]
        line = self.tokens[self.index].line
        raise NotLiteralError(f"line {line}: {operator!r} between matrices is not a literal")


def _apply(operator: str, left: Number, right: Number) -> Number:
    """(a + bj) with (c + dj)."""
    a, b = left
    c, d = right
    if operator == "+":
        return _add(a, c), _add(b, d)
    if operator == "-":
        return _add(a, -c), _add(b, -d)
    if operator == "*":
        return _add(_times(a, c), -_times(b, d)), _add(_times(a, d), _times(b, c))
    if d == 0:
        return _over(a, c), _over(b, c)
    if c == 0:
        return _over(b, d), _over(-a, d)
    top = _apply("*", left, (c, -d))
    bottom = _add(_times(c, c), _times(d, d))
    return _over(top[0], bottom), _over(top[1], bottom)


# A zero takes no part in these three, so that 1/3 + 0.5i keeps its exact third.
def _add(x: Real, y: Real) -> Real:
    if x == 0:
        return y
    if y == 0:
        return x
    return _checked(x + y, x, y)


def _times(x: Real, y: Real) -> Real:
    if x == 0 or y == 0:
        return 0 if is_finite(x) and is_finite(y) else math.nan
    product = x * y
    if product == 0:  # by underflow
        raise OverflowError
    return _checked(product, x, y)


def _over(x: Real, y: Real) -> Real:
    is_exact = not isinstance(x, float) and not isinstance(y, float)
    quotient = Fraction(x) / y if is_exact else x / y
    if x != 0 and quotient == 0:  # by underflow
        raise OverflowError
    return _checked(quotient, x, y)


def _checked(result: Real, x: Real, y: Real) -> Real:
    if isinstance(result, float):
        if math.isinf(result) and is_finite(x) and is_finite(y):
            raise OverflowError
    elif max(abs(result.numerator), result.denominator).bit_length() > _MAX_BITS:
        raise OverflowError
    return result
