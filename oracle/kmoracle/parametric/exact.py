"""The Klein-Moore form in exact arithmetic: for a given parameter, or as formulas in symbols."""

from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Scalar, conjugate
from kmoracle.parametric.form import ParametricForm, Setting
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.parametric.number_field import Field, kernel, side_by_side
from kmoracle.problem.arguments import as_problem

MAX_SYMBOLS = 12
MAX_SYMBOLIC_STATES = 8

Matrices = dict[Scalar, DomainMatrix]


def exact_form(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    parameter: Any = None,
    kernels: Any = None,
    seed: int = 0,
) -> ParametricForm:
    """The parametric form with no rounding at all, in sympy matrices.

    Parameters
    ----------
    A, B, poles, blocks
        As for `kmverify.place`, with rational, Gaussian-rational or algebraic numbers. The pair
        must be reachable. The blocks need not be admissible, but V is singular if they are not.
    parameter : array_like or mapping, optional
        The paper's K: m×n, or ``{pole: m×multiplicity}`` with conjugates implied. By default it
        holds random integers, drawn with ``seed``.
    kernels : mapping, optional
        ``{pole: exact basis of ker [A - λI, B]}``. By default the bases come from the reduced
        echelon form. They are not orthonormal, which would need square roots.

    Examples
    --------
    >>> exact_form([[0, 1], [0, 0]], [[0], [1]], ["-1/3", "-1/3"]).F
    Matrix([[-1/9, -2/3]])
    """
    problem = as_problem(A, B, poles, blocks=blocks).without_gain()
    setting = Setting(problem, exact_indices(problem), kernels)
    given = setting.parameter(parameter, seed)
    pencils = Pencils(setting, *given.values())
    return pencils.form({pole: pencils.field.matrix(rows) for pole, rows in given.items()})


def symbolic_form(
    A: Any, B: Any = None, poles: Any = None, blocks: Any = None, *, kernels: Any = None
) -> ParametricForm:
    """The parametric form as formulas in the mn real entries of the parameter (mn ≤ 12, n ≤ 8).

    The symbol ``k2_3`` stands in row 2 and column 3. For a complex pole, the symbols of its own
    columns are the real parts, and those of its conjugate's columns the imaginary parts. The
    arguments are those of `exact_form`.

    Examples
    --------
    >>> symbolic_form([[0, 0], [0, 0]], [[1, 0], [0, 1]], [-1, -2]).determinant
    k1_1*k2_2/2 - k1_2*k2_1/2
    """
    problem = as_problem(A, B, poles, blocks=blocks).without_gain()
    n, m = problem.n, problem.m
    if n * m > MAX_SYMBOLS or n > MAX_SYMBOLIC_STATES:
        raise InputError(
            f"the parameter is {m}×{n}, and formulas are limited to {MAX_SYMBOLS} entries and "
            f"{MAX_SYMBOLIC_STATES} states; exact_form takes a parameter of any size"
        )
    setting = Setting(problem, exact_indices(problem), kernels)
    pencils = Pencils(setting)
    names = [f"k{i + 1}_{j + 1}" for i in range(m) for j in range(n)]
    ring = pencils.field.domain.poly_ring(*(sympy.Symbol(name, real=True) for name in names))
    symbols = DomainMatrix([list(ring.gens[i * n : i * n + n]) for i in range(m)], (m, n), ring)
    diagonal, parameter = [row[k] for k, row in enumerate(setting.jordan())], {}
    for pole, sizes in setting.structure.items():
        parameter[pole] = symbols[:, diagonal.index(pole) : diagonal.index(pole) + sum(sizes)]
    for pole in (pole for pole in setting.structure if pole.imag > 0):
        real = parameter[pole]
        imag = parameter[conjugate(pole)] * ring.ring.ground_new(pencils.field.number(1j))
        parameter[pole], parameter[conjugate(pole)] = real + imag, real - imag
    return pencils.form(parameter)


class Pencils:
    """S(λ) = [A - λI, B] and a basis of its kernel, for each pole, over one exact field.

    The field has no conjugation of its own. As A and B are real, S(λ)ᴴ is S(conj λ)ᵀ, and a
    conjugate chain is the chain of the conjugate data.
    """

    def __init__(self, setting: Setting, *more: Matrix) -> None:
        problem, self.setting = setting.problem, setting
        matrices = (
            problem.A,
            problem.B,
            (problem.poles,),
            *(setting.kernels or {}).values(),
            *more,
        )
        entries = (z for matrix in matrices for row in matrix for z in row)
        self.field = field = Field(entries, setting.irrational)
        self.A, self.B = field.matrix(problem.A), field.matrix(problem.B)
        self.S = {pole: field.shifted(self.A, pole).hstack(self.B) for pole in setting.structure}
        self.N = {pole: self._basis(pole) for pole in setting.structure}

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
        n, sizes = self.setting.problem.n, self.setting.structure[pole]
        free = _into(self.N[pole], K.domain) * K
        if sizes[0] == 1:
            return free
        adjoint = self.S[conjugate(pole)].transpose()
        inverse = _into(adjoint * (self.S[pole] * adjoint).inv(), K.domain)
        columns: list[DomainMatrix] = []
        for step in (step for size in sizes for step in range(size)):
            column = free[:, len(columns) : len(columns) + 1]
            columns.append(column + inverse * columns[-1][:n, :] if step else column)
        return side_by_side(columns)

    def form(self, parameter: Matrices) -> ParametricForm:
        setting, n = self.setting, self.setting.problem.n
        H = {pole: self.chains(pole, K) for pole, K in parameter.items()}
        real = side_by_side([self._real_part(H, pole) for pole in H])
        V, W = real[:n, :], real[n:, :]
        determinant, F = _divide_formulas(W, V) if V.domain.is_PolynomialRing else _divide(W, V)
        return ParametricForm(
            blocks=setting.named({pole: list(sizes) for pole, sizes in setting.structure.items()}),
            parameter=_public(side_by_side(list(parameter.values()))),
            kernels=setting.named({pole: _public(N) for pole, N in self.N.items()}),
            X=_public(side_by_side(list(H.values()))[:n, :]),
            Lambda=_public(self.field.matrix(setting.jordan())),
            V=_public(V),
            W=_public(W),
            determinant=determinant,
            residual=self._residual(H),
            _gains=setting.singular() if F is None else (F, -F),
        )

    def _residual(self, H: Matrices) -> Any:
        """The norm of [A - λI, B]·h(l) - x(l-1) over all chains, in the exact field."""
        n, squares = self.setting.problem.n, []
        for pole, chains in H.items():
            image = _into(self.S[pole], chains.domain) * chains
            steps = (step for size in self.setting.structure[pole] for step in range(size))
            for k, step in enumerate(steps):
                gap = image[:, k : k + 1] - chains[:n, k - 1 : k] if step else image[:, k : k + 1]
                squares += [abs(x) ** 2 for x in _public(gap)]
        return sympy.sqrt(sympy.Add(*squares))

    def _real_part(self, H: Matrices, pole: Scalar) -> DomainMatrix:
        """The paper's Re(·), for the columns of one pole."""
        if not pole.imag:
            return H[pole]
        domain, mirror = self.field.domain, H[conjugate(pole)]
        half = domain.one / domain.convert(2)
        if pole.imag > 0:
            return (H[pole] + mirror).applyfunc(lambda x: x * half)
        scale = half / self.field.number(1j)
        return (mirror - H[pole]).applyfunc(lambda x: x * scale)


def _into(M: DomainMatrix, domain: Any) -> DomainMatrix:
    if M.domain == domain:
        return M
    constants = [[domain.ring.ground_new(x) for x in row] for row in M.to_list()]
    return DomainMatrix(constants, M.shape, domain)


def _public(M: DomainMatrix) -> Any:
    return sympy.ImmutableMatrix([[M.domain.to_sympy(x) for x in row] for row in M.to_list()])


def _divide(W: DomainMatrix, V: DomainMatrix) -> tuple[Any, Any]:
    """det V, and WV⁻¹ or None."""
    if V.domain.is_QQ_I:
        W, V = W.convert_to(sympy.QQ), V.convert_to(sympy.QQ)
    determinant = V.det()
    return V.domain.to_sympy(determinant), _public(W * V.inv()) if determinant else None


def _divide_formulas(W: DomainMatrix, V: DomainMatrix) -> tuple[Any, Any]:
    """The same by Cramer's rule, in lowest terms unless the coefficients are irrational."""
    if V.domain.domain.is_QQ_I:
        rationals = sympy.QQ.poly_ring(*V.domain.symbols)
        W, V = W.convert_to(rationals), V.convert_to(rationals)
    rows, ring = V.to_list(), V.domain
    determinant = _expand(rows)
    if not determinant:
        return sympy.S.Zero, None

    def entry(gains: list[Any], j: int) -> Any:
        top, bottom = _expand([*rows[:j], gains, *rows[j + 1 :]]), determinant
        if top * bottom.LC == bottom * top.LC:
            return ring.domain.to_sympy(top.LC / bottom.LC)
        if ring.domain.is_QQ:  # over a number field, the gcd can take minutes
            top, bottom = top.cancel(bottom)
        return ring.to_sympy(top) / ring.to_sympy(bottom)

    F = [[entry(gains, j) for j in range(len(rows))] for gains in W.to_list()]
    return ring.to_sympy(determinant), sympy.ImmutableMatrix(F)


def _expand(rows: list[list[Any]]) -> Any:
    """A determinant by minors, column by column. Elimination would swell the polynomials."""
    n = len(rows)
    minors = {0: rows[0][0].ring.one}  # by the set of rows used, as bits
    for j in range(n):
        larger: dict[int, Any] = {}
        for used, minor in minors.items():
            for i in (i for i in range(n) if not used >> i & 1):
                term = minor * rows[i][j] * (-1) ** (used >> i).bit_count()
                larger[used | 1 << i] = term + larger.get(used | 1 << i, 0)
        minors = larger
    return minors[2**n - 1]
