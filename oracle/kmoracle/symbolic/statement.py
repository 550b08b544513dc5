"""A problem whose entries are sympy formulas, and the real symbols that stand in for a caller's."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from kmoracle.arithmetic.errors import InputError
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
        uses = Counter(call.func for call in formulas.atoms(AppliedUndef))
        self.independent = all(count == 1 for count in uses.values())

        self._floats = {number: sympy.Rational(number) for number in formulas.atoms(sympy.Float)}

    def standardised(self, statement: Statement) -> Statement:
        """The statement in the stand-ins, with each float at its exact binary value."""
        replacements = self._stand_ins | self._floats

        def convert(formula: Any) -> Any:
            return formula.xreplace(replacements)

        assumed = [convert(formula) for formula in statement.assumed]
        return replace(statement.converted(convert), assumed=assumed)

    def restored(self, formula: Any) -> Any:
        """The formula in the caller's own symbols."""
        return formula.xreplace(self._originals)


def _unknowns(formula: Any) -> set[Any]:
    if isinstance(formula, sympy.Symbol | AppliedUndef | sympy.Indexed):
        return {formula}
    if isinstance(formula, sympy.matrices.expressions.matexpr.MatrixElement):
        return {formula}
    if isinstance(formula, sympy.Derivative) and isinstance(formula.expr, AppliedUndef):
        return {formula}
    if isinstance(formula, sympy.CRootOf):  # its polynomial's variable is no unknown
        return set()
    return set().union(*map(_unknowns, formula.args))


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
