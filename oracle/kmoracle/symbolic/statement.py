"""A problem whose entries are sympy formulas, and the real symbols that stand in for a caller's."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Real
from kmoracle.problem.request import DEFAULT_TOL
from kmoracle.problem.spectrum import Partition
from kmoracle.symbolic.matrices import Rows, entries, mapped


@dataclass(frozen=True)
class Statement:
    """That A+BF has the requested poles and blocks. An observer is held as its dual.

    The request is one of ``poles``, ``polynomial`` (highest power first) and ``model``, a matrix
    with the eigenvalues wanted. The other two are empty.
    """

    A: Rows
    B: Rows
    F: Rows | None = None
    gain_name: str = "F"
    poles: list[Any] = field(default_factory=list)
    pole_names: list[Any] = field(default_factory=list)  # the poles as the caller wrote them
    polynomial: list[Any] = field(default_factory=list)
    model: Rows = field(default_factory=list)
    blocks: list[tuple[Any, Partition]] = field(default_factory=list)
    assumed: list[Any] = field(default_factory=list)  # formulas that are taken to be positive
    parameter: Rows = field(default_factory=list)  # of the paper's form
    tol: Real = DEFAULT_TOL  # serves only to merge the roots of a rounded polynomial

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def m(self) -> int:
        return len(self.B[0])

    def formulas(self) -> list[Any]:
        matrices = (self.A, self.B, self.F or [], self.model, self.parameter)
        found = [entry for matrix in matrices for entry in entries(matrix)]
        return found + self.poles + self.polynomial + [pole for pole, _ in self.blocks]

    def converted(self, convert: Callable[[Any], Any]) -> "Statement":
        """The same statement with each formula converted, but for the assumptions."""
        return replace(
            self,
            A=mapped(convert, self.A),
            B=mapped(convert, self.B),
            F=None if self.F is None else mapped(convert, self.F),
            poles=[convert(pole) for pole in self.poles],
            polynomial=[convert(coefficient) for coefficient in self.polynomial],
            model=mapped(convert, self.model),
            blocks=[(convert(pole), sizes) for pole, sizes in self.blocks],
            parameter=mapped(convert, self.parameter),
        )


class Unknowns:
    """The caller's unknowns, each with a real symbol that stands in for it during the work.

    An unknown is a symbol, or the value of an unspecified function such as J(θ) or its derivative.
    A stand-in keeps what its symbol declares, such as being positive.
    """

    def __init__(self, statement: Statement) -> None:
        formulas = sympy.Tuple(*statement.formulas(), *statement.assumed)
        unknowns = list(sympy.ordered(_unknowns(formulas)))
        _check_symbols(unknowns)
        self._stand_ins = {unknown: _stand_in(unknown) for unknown in unknowns}
        self._originals = {real: unknown for unknown, real in self._stand_ins.items()}
        self.symbols = list(self._originals)

        # f(x) and f(y) may be the same value, so they cannot be given values at will.
        self.independent = all(map(_is_free, unknowns)) and not any(
            _may_coincide(*pair) for pair in combinations(unknowns, 2)
        )
        self._indices = [index for unknown in unknowns for index in _indices(unknown)]

        self._floats = {number: sympy.Rational(number) for number in formulas.atoms(sympy.Float)}

    def standardised(self, statement: Statement) -> Statement:
        """The statement in the stand-ins, with each float at its exact binary value."""
        assumed = [self._standard(formula) for formula in statement.assumed]
        return replace(statement.converted(self._standard), assumed=assumed)

    def operations(self, statement: Statement) -> list[Any]:
        """Each power and function that was written, in the stand-ins.

        They keep what must be defined. With a real x, sympy makes 1 of the whole of √(x²)/|x|.
        """
        found = [part for formula in statement.formulas() for part in _operations(formula)]
        return [self._standard(part) for part in dict.fromkeys(found)]

    def _standard(self, formula: Any) -> Any:
        return formula.xreplace(self._stand_ins | self._floats)

    def in_both(self, point: dict[Any, Any]) -> dict[Any, Any]:
        """The stand-ins' values, given to the caller's unknowns too."""
        return point | {self._originals[symbol]: value for symbol, value in point.items()}

    def has_whole_indices(self, point: dict[Any, Any]) -> bool:
        values = self.in_both(point)
        return all(index.xreplace(values).is_integer is not False for index in self._indices)

    def restored(self, formula: Any) -> Any:
        """The formula in the caller's own symbols."""
        return formula.xreplace(self._originals)


def _is_unknown(formula: Any) -> bool:
    if isinstance(formula, sympy.Derivative):
        return isinstance(formula.expr, AppliedUndef)
    return isinstance(formula, sympy.Symbol | AppliedUndef | sympy.Indexed | MatrixElement)


def _unknowns(formula: Any) -> set[Any]:
    if _is_unknown(formula):
        return {formula}
    if isinstance(formula, sympy.CRootOf):  # its polynomial's variable is no unknown
        return set()
    return set().union(*map(_unknowns, formula.args))


def _operations(formula: Any) -> list[Any]:
    if _is_unknown(formula) or isinstance(formula, sympy.CRootOf):
        return []
    inner = [part for argument in formula.args for part in _operations(argument)]
    if isinstance(formula, sympy.Pow | sympy.Function):
        return [*inner, formula]
    return inner


def _indices(unknown: Any) -> tuple[Any, ...]:
    if isinstance(unknown, sympy.Indexed | MatrixElement):
        return tuple(unknown.args[1:])
    return ()


def _is_free(unknown: Any) -> bool:
    """An entry of M⁻¹ is tied to those of M, and the derivative of f(x) by y is zero."""
    if isinstance(unknown, MatrixElement):
        return isinstance(unknown.parent, sympy.MatrixSymbol)
    if isinstance(unknown, sympy.Derivative):
        arguments = unknown.expr.args
        return all(x in arguments and count.is_Integer for x, count in unknown.variable_count)
    return True


def _as_call(unknown: Any) -> tuple[Any, tuple[Any, ...]]:
    """What is called or indexed, and with which arguments."""
    if isinstance(unknown, sympy.Derivative):
        name, arguments = _as_call(unknown.expr)
        orders = Counter(arguments.index(x) for x in unknown.variables)
        return (name, orders), arguments
    if isinstance(unknown, AppliedUndef):
        return unknown.name, unknown.args
    if isinstance(unknown, sympy.Symbol):
        return unknown, ()
    return unknown.args[0].name, _indices(unknown)


def _may_coincide(first: Any, second: Any) -> bool:
    """k[i] may be k[2], but k[i + 1] is never k[i]."""
    name, arguments = _as_call(first)
    other_name, others = _as_call(second)
    if name != other_name or len(arguments) != len(others):
        return False
    pairs = zip(arguments, others, strict=True)
    gaps = [x - y for x, y in pairs if isinstance(x, sympy.Expr) and isinstance(y, sympy.Expr)]
    return not any(gap.is_Rational and gap != 0 for gap in gaps)


def _check_symbols(unknowns: list[Any]) -> None:
    for unknown in unknowns:
        if unknown.is_real is False:
            raise InputError(f"symbols stand for real numbers, but {unknown} is declared not real")
    names = Counter(unknown.name for unknown in unknowns if type(unknown) is sympy.Symbol)
    for name, count in names.items():
        if count > 1:
            raise InputError(
                f"{count} different symbols are named {name}, since sympy tells symbols apart by "
                "their assumptions too; make the symbol once, and use it throughout"
            )


def _stand_in(unknown: Any) -> Any:
    if not isinstance(unknown, sympy.Symbol):
        signs = ("positive", "negative", "nonnegative", "nonpositive", "nonzero", "integer")
        declared = {sign: True for sign in signs if getattr(unknown, f"is_{sign}")}
        return sympy.Dummy(str(unknown), real=True, **declared)
    if unknown.is_real:
        return unknown
    return type(unknown)(unknown.name, **(unknown.assumptions0 | {"real": True}))
