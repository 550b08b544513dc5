"""The Klein-Moore form in exact arithmetic, for rational and algebraic numbers."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Scalar, conjugate
from kmoracle.parametric.form import ParametricForm, Setting, steps_along_chains
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.parametric.number_field import Field, kernel, side_by_side
from kmoracle.problem.request import Problem

Matrices = dict[Scalar, DomainMatrix]
Division = Callable[[DomainMatrix, DomainMatrix], tuple[Any, Any]]


def numeric_form(problem: Problem, parameter: Any, kernels: Any, seed: int) -> ParametricForm:
    setting = Setting(problem, exact_indices(problem), kernels)
    given = setting.parameter(parameter, seed)
    pencils = Pencils(setting, *given.values())
    return pencils.form({pole: pencils.field.matrix(rows) for pole, rows in given.items()})


def _divide(W: DomainMatrix, V: DomainMatrix) -> tuple[Any, Any]:
    """det V, and WV⁻¹ or None."""
    if V.domain.is_QQ_I:  # V and W are real
        W = W.convert_to(sympy.QQ)
        V = V.convert_to(sympy.QQ)
    determinant = V.det()
    if not determinant:
        return sympy.S.Zero, None
    return V.domain.to_sympy(determinant), _public(W * V.inv())


class Pencils:
    """S(λ) = [A - λI, B] and a basis of its kernel, for each pole, over one exact field.

    The field has no conjugation of its own. As A and B are real, S(λ)ᴴ is S(conj λ)ᵀ, and a
    conjugate chain is the chain of the conjugate data.
    """

    def __init__(self, setting: Setting, *more: Matrix) -> None:
        self.setting = setting
        problem = setting.problem
        matrices = [problem.A, problem.B, (problem.poles,)]
        if setting.kernels is not None:
            matrices += setting.kernels.values()
        matrices += more
        entries = (z for matrix in matrices for row in matrix for z in row)
        self.field = Field(entries, setting.irrational)
        self.A = self.field.matrix(problem.A)
        self.B = self.field.matrix(problem.B)
        self.S = {z: self.field.shifted(self.A, z).hstack(self.B) for z in setting.structure}
        self.N = {z: self._basis(z) for z in setting.structure}

    def _basis(self, pole: Scalar) -> DomainMatrix:
        if self.setting.kernels is None:
            return kernel(self.S[pole])
        N = self.field.matrix(self.setting.kernels[pole])
        if not (self.S[pole] * N).is_zero_matrix:
            raise InputError(
                f"the basis for the pole {show(pole)} is not exactly in the kernel of "
                "[A - λI, B]; precise_form takes rounded bases"
            )
        if N.rank() < N.shape[1]:
            raise InputError(f"the kernel basis for the pole {show(pole)} has dependent columns")
        return N

    def chains(self, pole: Scalar, K: DomainMatrix) -> DomainMatrix:
        """h(1) = N·K(1), and h(l) = S⁺·(the state part of h(l-1)) + N·K(l)."""
        n = self.setting.problem.n
        sizes = self.setting.structure[pole]
        free = _into(self.N[pole], K.domain) * K
        if sizes[0] == 1:
            return free
        adjoint = self.S[conjugate(pole)].transpose()
        inverse = _into(adjoint * (self.S[pole] * adjoint).inv(), K.domain)
        columns: list[DomainMatrix] = []
        for k, step in enumerate(steps_along_chains(sizes)):
            column = free[:, k : k + 1]
            if step > 0:
                column += inverse * columns[-1][:n, :]
            columns.append(column)
        return side_by_side(columns)

    def form(self, parameter: Matrices, divide: Division = _divide) -> ParametricForm:
        """The form at this parameter. One in symbols needs its own way to ``divide`` W by V."""
        setting = self.setting
        n = setting.problem.n
        H = {pole: self.chains(pole, K) for pole, K in parameter.items()}
        real = side_by_side([self._real_part(H, pole) for pole in H])
        V = real[:n, :]
        W = real[n:, :]
        determinant, F = divide(W, V)
        return ParametricForm(
            blocks=setting.blocks(),
            parameter=_public(side_by_side(list(parameter.values()))),
            kernels=setting.named({pole: _public(N) for pole, N in self.N.items()}),
            X=_public(side_by_side(list(H.values()))[:n, :]),
            Lambda=_public(self.field.matrix(setting.jordan())),
            V=_public(V),
            W=_public(W),
            determinant=determinant,
            residual=self._residual(H),
            _gain=setting.singular() if F is None else F,
        )

    def _residual(self, H: Matrices) -> Any:
        """The norm of [A - λI, B]·h(l) - x(l-1) over all chains, in the exact field."""
        n = self.setting.problem.n
        squares = []
        for pole, chains in H.items():
            image = _into(self.S[pole], chains.domain) * chains
            for k, step in enumerate(steps_along_chains(self.setting.structure[pole])):
                gap = image[:, k : k + 1]
                if step > 0:
                    gap -= chains[:n, k - 1 : k]
                squares += [abs(x) ** 2 for x in _public(gap)]
        return sympy.sqrt(sympy.Add(*squares))

    def _real_part(self, H: Matrices, pole: Scalar) -> DomainMatrix:
        """The paper's Re(·), for the columns of one pole."""
        if not pole.imag:
            return H[pole]
        domain = self.field.domain
        mirror = H[conjugate(pole)]
        half = domain.one / domain.convert(2)
        if pole.imag > 0:
            return (H[pole] + mirror).applyfunc(lambda x: x * half)
        scale = half / self.field.number(1j)
        return (mirror - H[pole]).applyfunc(lambda x: x * scale)


def _into(M: DomainMatrix, domain: Any) -> DomainMatrix:
    """The matrix over a ring of polynomials, if the parameter is in one."""
    if M.domain == domain:
        return M
    constants = [[domain.ring.ground_new(x) for x in row] for row in M.to_list()]
    return DomainMatrix(constants, M.shape, domain)


def _public(M: DomainMatrix) -> Any:
    return sympy.ImmutableMatrix([[M.domain.to_sympy(x) for x in row] for row in M.to_list()])
