"""The Klein-Moore form to any number of digits, with mpmath and orthonormal kernels.

All arithmetic runs in a private mpmath context, so the caller's precision is never touched.
"""

from dataclasses import dataclass
from typing import Any

import mpmath

from kmoracle.arithmetic import conversion
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.limits import MAX_DIGITS
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Scalar, check_whole, conjugate, parts
from kmoracle.parametric.form import ByPole, ParametricForm, Setting
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem
from kmoracle.structure import reachability

_GUARD_DIGITS = (15, 30, 60, 120, 240, 480, 960)
_KERNEL_RESIDUAL = 1e-8  # the relative residual at which a basis is refused


def precise_form(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    digits: int = 50,
    parameter: Any = None,
    kernels: Any = None,
    seed: int = 0,
) -> ParametricForm:
    """The parametric form in mpmath matrices, for any numbers, such as ``sympy.exp(-1)``.

    The working precision is raised until two runs agree, in norm, to ``digits`` digits. That is
    strong evidence and not a proof; `kmverify.verify` gives the proof. A gain below
    1e-100·‖A‖/‖B‖ is found only to that many digits of this floor.

    Parameters
    ----------
    A, B, poles, blocks, parameter, seed
        As for `exact_form`.
    digits : int
    kernels : mapping, optional
        ``{pole: basis of ker [A - λI, B]}``, in place of the orthonormal ones. A rounded basis,
        such as the solver's, is projected onto the kernel.

    Examples
    --------
    >>> import mpmath, sympy
    >>> form = precise_form([[sympy.exp(-1)]], [[1]], [0], digits=30)
    >>> mpmath.nstr(form.F[0, 0], 30)
    '-0.367879441171442321595523770161'
    """
    setting = read_setting(as_problem(A, B, poles, blocks=blocks).without_gain(), kernels, digits)
    return converge(setting, setting.parameter(parameter, seed), digits)


def gain_in_arithmetic(problem: Problem, digits: int) -> Any:
    """The gain from one run in exactly these digits, errors and all; None if it breaks down."""
    setting = read_setting(problem, None, digits)
    try:
        return _run(Pencils(setting, digits), setting.parameter(None, 0)).F
    except (ZeroDivisionError, StopIteration, TypeError):
        return None


def read_setting(problem: Problem, kernels: Any, digits: int) -> Setting:
    check_whole(digits, "digits", 1, MAX_DIGITS)
    try:
        indices = exact_indices(problem)
    except InputError:  # transcendental entries: take the indices of the pair cut to many digits
        indices = reachability.of(problem).indices
    return Setting(problem, indices, kernels)


class Pencils:
    """The pseudo-inverse of S(λ) = [A - λI, B] and a basis of its kernel, at one precision."""

    def __init__(self, setting: Setting, digits: int) -> None:
        self.setting, self._irrational = setting, setting.irrational
        self.mp = mp = mpmath.MPContext()
        mp.dps = digits
        n, m = setting.problem.n, setting.problem.m
        self.A, self.B = self.matrix(setting.problem.A), self.matrix(setting.problem.B)
        self.inverse, self.N = {}, {}
        for pole in (pole for pole in setting.structure if pole.imag >= 0):
            S = self.pencil(pole)
            self.inverse[pole] = S.H * mp.inverse(S * S.H)
            projector = mp.eye(n + m) - self.inverse[pole] * S
            given = setting.kernels
            self.N[pole] = (
                projector * self.matrix(given[pole]) if given else self._span(projector, m)
            )
            self.N[conjugate(pole)] = self.N[pole].conjugate()

    def number(self, z: Scalar) -> Any:
        if z.imag and z not in self._irrational and z.conjugate() in self._irrational:
            return self.number(z.conjugate()).conjugate()
        if z in self._irrational:
            z = conversion.exact(
                self._irrational[z].evalf(self.mp.dps + 5, maxn=4 * self.mp.dps + 100)
            )
        real, imag = (self.mp.mpf(x.numerator) / x.denominator for x in parts(z))
        return self.mp.mpc(real, imag) if imag else real

    def matrix(self, rows: Matrix) -> Any:
        return self.mp.matrix([[self.number(z) for z in row] for row in rows])

    def side_by_side(self, matrices: list[Any]) -> Any:
        return self.mp.matrix([column for M in matrices for column in M.T.tolist()]).T

    def pencil(self, pole: Scalar) -> Any:
        return self.side_by_side([self.A - self.number(pole) * self.mp.eye(self.A.rows), self.B])

    def _span(self, projector: Any, m: int) -> Any:
        """Gram-Schmidt on the first columns that are long enough.

        The threshold is irrational so that no natural problem lies on it, and the same columns are
        chosen at every precision.
        """
        basis = []
        for _ in range(m):
            squares = [projector[k, k].real for k in range(projector.rows)]
            k = next(k for k, square in enumerate(squares) if square * self.mp.pi >= max(squares))
            basis.append(projector[:, k] / self.mp.sqrt(squares[k]))
            projector = projector - basis[-1] * basis[-1].H
        return self.side_by_side(basis)

    def chains(self, pole: Scalar, K: Any) -> Any:
        """h(1) = N·K(1), and h(l) = S⁺·(the state part of h(l-1)) + N·K(l)."""
        H, n = self.N[pole] * K, self.A.rows
        steps = (step for size in self.setting.structure[pole] for step in range(size))
        for column, step in enumerate(steps):
            if step:
                H[:, column] += self.inverse[pole] * H[:n, column - 1]
        return H


@dataclass(frozen=True)
class _Run:
    pencils: Pencils
    parameter: Any
    X: Any
    inputs: Any  # the chains' input parts
    V: Any
    W: Any
    determinant: Any
    F: Any  # None if V is singular at this precision


def converge(setting: Setting, parameter: ByPole, digits: int) -> ParametricForm:
    last = None
    for guard in _GUARD_DIGITS:
        try:
            run = _run(Pencils(setting, digits + guard), parameter)
        except (ZeroDivisionError, StopIteration):  # a pencil has no full rank at this precision
            continue
        if last and _agree(last, run, digits):
            return _publish(run, digits, True)
        last = run
    if last is None:
        raise InputError("[A - λI, B] loses rank at a pole, so the pair is not reachable")
    return _publish(last, digits, False)


def _run(pencils: Pencils, parameter: ByPole) -> _Run:
    mp, n = pencils.mp, pencils.A.rows
    K = {pole: pencils.matrix(rows) for pole, rows in parameter.items()}
    H, real = {}, {}
    for pole in (pole for pole in K if pole.imag >= 0):
        chains = pencils.chains(pole, K[pole])
        H[conjugate(pole)], real[conjugate(pole)] = chains.conjugate(), chains.apply(mp.im)
        H[pole], real[pole] = chains, chains.apply(mp.re)
    whole, X, stacked = (pencils.side_by_side([part[z] for z in K]) for part in (K, H, real))
    V, W = stacked[:n, :], stacked[n:, :]
    try:
        F, determinant = W * mp.inverse(V), mp.det(V)
    except (ZeroDivisionError, TypeError):  # mpmath raises the latter for a column of zeros
        F, determinant = None, mp.zero
    return _Run(pencils, whole, X[:n, :], X[n:, :], V, W, determinant, F)


def _agree(first: _Run, second: _Run, digits: int) -> bool:
    if first.F is None or second.F is None:
        return False
    mp = second.pencils.mp
    allowed = mp.mpf(10) ** (-digits - 1)

    def close(a: Any, b: Any, floor: Any = 0) -> bool:
        gap = mp.mnorm(mp.matrix(a.tolist()) - b, "f")
        return bool(gap <= allowed * max(mp.mnorm(b, "f"), floor))

    # A gain that is exactly zero comes out as noise, which no two runs share.
    natural = (mp.mnorm(second.pencils.A, "f") or 1) / mp.mnorm(second.pencils.B, "f")
    return (
        abs(second.determinant - first.determinant) <= allowed * abs(second.determinant)
        and close(first.V, second.V)
        and close(first.F, second.F, natural / 10**100)
    )


def _publish(run: _Run, digits: int, regular: bool) -> ParametricForm:
    pencils, setting = run.pencils, run.pencils.setting
    working = pencils.mp.dps
    _check_kernels(pencils)

    def number(z: Any) -> Any:
        z = pencils.mp.mpc(z)  # rounds to the context's precision
        return mpmath.mp.make_mpc(z._mpc_) if z.imag else mpmath.mp.make_mpf(z.real._mpf_)

    def matrix(M: Any) -> Any:
        return mpmath.matrix([[number(z) for z in row] for row in M.tolist()])

    Lambda = pencils.matrix(setting.jordan())
    mp, precision = pencils.mp, pencils.mp.prec
    mp.dps = digits + 3
    X, shown, F = (
        mp.matrix(matrix(M).tolist()) for M in (run.X, Lambda, run.F if regular else run.W)
    )
    with mp.workprec(precision):  # of the matrices as they are published
        A, B = pencils.A, pencils.B
        gap = (A + B * F) * X - X * shown if regular else A * X + B * run.inputs - X * shown
        a, b, f, x = (mp.mnorm(M, "f") for M in (A, B, F, X))
        residual = mp.mnorm(gap, "f") / ((a + b * f) * x or 1)
    return ParametricForm(
        blocks=setting.named({pole: list(sizes) for pole, sizes in setting.structure.items()}),
        parameter=matrix(run.parameter),
        kernels=setting.named({pole: matrix(N) for pole, N in pencils.N.items()}),
        X=matrix(run.X),
        Lambda=matrix(Lambda),
        V=matrix(run.V),
        W=matrix(run.W),
        determinant=number(run.determinant if regular else 0),
        residual=number(residual),
        _gain=matrix(run.F) if regular else setting.singular(f" to {working} digits"),
    )


def _check_kernels(pencils: Pencils) -> None:
    """Refuse a supplied basis whose residual is more than rounding explains."""
    mp = pencils.mp
    for pole, rows in (pencils.setting.kernels or {}).items():
        S, N = pencils.pencil(pole), pencils.matrix(rows)
        if mp.mnorm(S * N, "f") > _KERNEL_RESIDUAL * mp.mnorm(S, "f") * mp.mnorm(N, "f"):
            raise InputError(
                f"the basis for the pole {show(pole)} is not in the kernel of [A - λI, B]"
            )
