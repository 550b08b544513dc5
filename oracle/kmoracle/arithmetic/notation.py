"""Numbers as text: a strict parser, an exact writer, and short forms for people."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from flint import fmpz

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_DIGITS, MAX_EXPONENT
from kmoracle.arithmetic.scalars import Real, Scalar, clip, from_parts, is_finite, spell, to_complex

_MOST_RUNS = 8  # of digits: two parts, each a fraction of two decimals with a point
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_DECIMAL = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[ed][+-]?[0-9]++)?"
_PLAIN = re.compile(rf"[+-]?{_DECIMAL}")
_SIZE = rf"(?:{_DECIMAL}(?: ?/ ?{_DECIMAL})?|inf(?:inity)?|nan)"
_TERM = re.compile(
    rf" ?(?P<sign>[+-]?) ?(?:[ij] ?\*? ?(?P<after>{_SIZE})"
    rf"|(?P<size>{_SIZE})(?P<unit> ?\*? ?[ij])?|[ij])",
    re.ASCII,
)


def parse(text: str, decimal: Callable[[str], Real] | None = None) -> Scalar:
    """Read ``"0.1"``, ``"1/3"``, ``"1D-3"`` or ``"-1 + 2j"`` as the exact number that it spells.

    In ``"1/2j"`` the unit multiplies the whole fraction. A file format in which decimals stand
    for floats gives ``decimal``, which then reads each unsigned part that is not a fraction.
    """
    if len(text) > _MOST_RUNS * MAX_DIGITS:
        raise InputError(f"{clip(text)!r} has more than the limit of {MAX_DIGITS} digits")
    if decimal is None and _PLAIN.fullmatch(text):
        return from_parts(_decimal(text.removeprefix("+"), text), 0)
    rest = _normalised(text)
    found: dict[str, Real] = {}  # the real part and the imaginary one
    while rest or not found:
        term = _TERM.match(rest)
        if term is None:
            raise _not_a_number(text)
        part, digits = _part_and_digits(term)
        if part in found or (found and not term["sign"]):
            raise _not_a_number(text)
        size = _size(digits, text, decimal)
        found[part] = -size if term["sign"] == "-" else size
        rest = rest[term.end() :]
    return from_parts(found.get("real", 0), found.get("imag", 0))


def _normalised(text: str) -> str:
    """In lower case, with plain minus signs, single spaces and no parentheses."""
    plain = " ".join(text.translate(_MINUS).lower().split())
    if not (plain.startswith("(") and plain.endswith(")")):
        return plain
    if not re.search(r"j|i(?!n)", plain):  # Python puts a complex number in parentheses
        raise InputError(
            f"{clip(text)!r} could be negative, as in a spreadsheet of accounts; write it "
            "without parentheses"
        )
    return plain[1:-1].strip()


def _part_and_digits(term: re.Match[str]) -> tuple[str, str]:
    if term["after"]:  # j2
        return "imag", term["after"]
    if term["size"] is None:  # j
        return "imag", "1"
    if term["unit"]:  # 2j
        return "imag", term["size"]
    return "real", term["size"]


def _not_a_number(text: str) -> InputError:
    hint = "; use a decimal point, and no separator of thousands" if "," in text else ""
    return InputError(f"{clip(text)!r} is not a number{hint}")


def _size(size: str, text: str, decimal: Callable[[str], Real] | None) -> Real:
    if size.startswith(("inf", "nan")):
        return float(size)
    top, _, bottom = size.replace(" ", "").partition("/")
    if not bottom:
        return decimal(top) if decimal else _decimal(top, text)
    divisor = _decimal(bottom, text)
    if divisor == 0:
        raise InputError(f"{clip(text)!r} divides by zero")
    return _decimal(top, text) / divisor


def _decimal(decimal: str, text: str) -> Fraction:
    mantissa, _, exponent = decimal.replace("d", "e").partition("e")
    whole, _, fraction = mantissa.partition(".")
    if max(len(whole.lstrip("-")), len(fraction)) > MAX_DIGITS:
        raise InputError(f"{clip(text)!r} has more than the limit of {MAX_DIGITS} digits")
    if not exponent:
        exponent = "0"
    if len(exponent) > 12 or abs(int(exponent)) > MAX_EXPONENT:  # int() refuses very long text
        raise InputError(f"the exponent of {clip(text)!r} is beyond the limit of ±{MAX_EXPONENT}")
    digits = int(fmpz(whole + fraction))  # int() alone refuses more than 4,300 digits
    power = int(exponent) - len(fraction)
    if not digits:
        return Fraction(0)
    return Fraction(digits * 10**power) if power >= 0 else Fraction(digits, 10**-power)


def exact_bits(z: Scalar) -> int:
    """The bits in a number's integers. Six characters such as 1e4999 expand a thousandfold."""
    exact = (part for part in (z.real, z.imag) if not isinstance(part, float))
    return sum(part.numerator.bit_length() + part.denominator.bit_length() for part in exact)


def to_json(z: Scalar) -> int | float | str:
    """A strict JSON value that reads back as exactly this number."""
    if isinstance(z, float) and math.isfinite(z):
        return z
    if isinstance(z, int) and abs(z) <= 2**53:  # larger ones are lost on other JSON readers
        return z
    return spell(z)


def show(z: Scalar, digits: int = 6) -> str:
    """A short, rounded form for people."""
    value = to_complex(z) + 0  # which turns -0.0 into 0.0
    if value.imag == 0:
        return f"{value.real:.{digits}g}"
    return f"{value.real:.{digits}g}{value.imag:+.{digits}g}j"


def digits_to_tell_apart(values: Iterable[Scalar]) -> int:
    """The digits, six or more, that `show` needs to give distinct values distinct names."""
    distinct = set(values)
    for digits in range(6, 17):
        if len({show(z, digits) for z in distinct}) == len(distinct):
            return digits
    return 17


def show_list(values: Sequence[Scalar], most: int = 8, digits: int = 6) -> str:
    digits = max(digits, digits_to_tell_apart(values))
    shown = ", ".join(show(z, digits) for z in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def show_blocks(blocks: Mapping[Scalar, Sequence[int]]) -> str:
    """Blocks as ``{-1: [2, 1]}``, leaving out conjugates, and simple poles if there are others."""
    digits = digits_to_tell_apart(blocks)
    upper = {pole: list(sizes) for pole, sizes in blocks.items() if pole.imag >= 0}
    repeated = {pole: sizes for pole, sizes in upper.items() if sum(sizes) > 1}
    shown = repeated if repeated else upper
    return "{" + ", ".join(f"{show(pole, digits)}: {sizes}" for pole, sizes in shown.items()) + "}"


def show_bound(x: Real, *, upper: bool, digits: int = 2) -> str:
    """A few digits of a bound, rounded outwards so that the printed figure is a bound too."""
    if x == 0 or not is_finite(x):
        return f"{float(x):g}"
    context = Context(prec=digits, rounding=ROUND_CEILING if upper else ROUND_FLOOR)
    rounded = context.divide(*map(Decimal, x.as_integer_ratio()))
    return f"{rounded:f}" if -3 <= rounded.adjusted() < 4 else f"{rounded:e}"
