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
from kmoracle.parametric.form import ByPole, ParametricForm, Setting, steps_along_chains
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem
from kmoracle.structure import reachability

_GUARD_DIGITS = (15, 30, 60, 120, 240, 480, 960)  # each run takes the next
_KERNEL_RESIDUAL = 1e-8  # the relative residual at which a basis is refused
_SMALLEST_GAIN = 10**100  # a gain this many times below ‖A‖/‖B‖ is compared with that floor
_SPARE_DIGITS = 3  # published beyond those asked for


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
        self.setting = setting
        self._irrational = setting.irrational
        self.mp = mpmath.MPContext()
        self.mp.dps = digits
        problem = setting.problem
        self.A = self.matrix(problem.A)
        self.B = self.matrix(problem.B)
        self.inverse = {}
        self.N = {}
        for pole in (pole for pole in setting.structure if pole.imag >= 0):
            S = self.pencil(pole)
            self.inverse[pole] = S.H * self.mp.inverse(S * S.H)
            projector = self.mp.eye(problem.n + problem.m) - self.inverse[pole] * S
            if setting.kernels is None:
                self.N[pole] = self._span(projector, problem.m)
            else:
                self.N[pole] = projector * self.matrix(setting.kernels[pole])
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
        H = self.N[pole] * K
        n = self.A.rows
        for column, step in enumerate(steps_along_chains(self.setting.structure[pole])):
            if step > 0:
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
    mp = pencils.mp
    n = pencils.A.rows
    K = {pole: pencils.matrix(rows) for pole, rows in parameter.items()}
    H = {}
    real = {}
    for pole in (pole for pole in K if pole.imag >= 0):
        chains = pencils.chains(pole, K[pole])
        # A real pole is its own conjugate, so its own entries are written last.
        H[conjugate(pole)] = chains.conjugate()
        real[conjugate(pole)] = chains.apply(mp.im)
        H[pole] = chains
        real[pole] = chains.apply(mp.re)

    def in_order(by_pole: dict[Scalar, Any]) -> Any:
        return pencils.side_by_side([by_pole[pole] for pole in K])

    complex_chains = in_order(H)
    real_chains = in_order(real)
    V = real_chains[:n, :]
    W = real_chains[n:, :]
    try:
        F = W * mp.inverse(V)
        determinant = mp.det(V)
    except (ZeroDivisionError, TypeError):  # mpmath raises the latter for a column of zeros
        F = None
        determinant = mp.zero
    X = complex_chains[:n, :]
    return _Run(pencils, in_order(K), X, complex_chains[n:, :], V, W, determinant, F)


def _agree(first: _Run, second: _Run, digits: int) -> bool:
    if first.F is None or second.F is None:
        return False
    mp = second.pencils.mp
    allowed = mp.mpf(10) ** (-digits - 1)

    def close(a: Any, b: Any, floor: Any = 0) -> bool:
        gap = mp.mnorm(mp.matrix(a.tolist()) - b, "f")
        return bool(gap <= allowed * max(mp.mnorm(b, "f"), floor))

    # A gain that is exactly zero comes out as noise, which no two runs share.
    natural = _nonzero(mp.mnorm(second.pencils.A, "f")) / mp.mnorm(second.pencils.B, "f")
    return (
        abs(second.determinant - first.determinant) <= allowed * abs(second.determinant)
        and close(first.V, second.V)
        and close(first.F, second.F, natural / _SMALLEST_GAIN)
    )


def _nonzero(norm: Any) -> Any:
    """A scale to divide by."""
    return 1 if norm == 0 else norm


def _publish(run: _Run, digits: int, regular: bool) -> ParametricForm:
    pencils = run.pencils
    setting = pencils.setting
    _check_kernels(pencils)
    rounding = mpmath.MPContext()
    rounding.dps = digits + _SPARE_DIGITS

    def number(z: Any) -> Any:
        """Rounded, and then made a number of the caller's mpmath with no further rounding."""
        z = +rounding.mpc(z)
        if z.imag:
            return mpmath.mp.make_mpc(z._mpc_)
        return mpmath.mp.make_mpf(z.real._mpf_)

    def matrix(M: Any) -> Any:
        return mpmath.matrix([[number(z) for z in row] for row in M.tolist()])

    X = matrix(run.X)
    Lambda = matrix(pencils.matrix(setting.jordan()))
    if regular:
        gain = matrix(run.F)
        residual = _residual(run, X, Lambda, gain)
    else:
        gain = setting.singular(f" to {pencils.mp.dps} digits")
        residual = _residual(run, X, Lambda, None)
    return ParametricForm(
        blocks=setting.blocks(),
        parameter=matrix(run.parameter),
        kernels=setting.named({pole: matrix(N) for pole, N in pencils.N.items()}),
        X=X,
        Lambda=Lambda,
        V=matrix(run.V),
        W=matrix(run.W),
        determinant=number(run.determinant if regular else 0),
        residual=number(residual),
        _gain=gain,
    )


def _residual(run: _Run, X: Any, Lambda: Any, F: Any) -> Any:
    """Of the matrices as they are published. Without a gain, the chains' inputs stand for FX."""
    mp = run.pencils.mp
    A = run.pencils.A
    B = run.pencils.B
    X = mp.matrix(X.tolist())
    if F is None:
        inputs = run.inputs
        gain_norm = mp.mnorm(run.W, "f")
    else:
        inputs = mp.matrix(F.tolist()) * X
        gain_norm = mp.mnorm(F, "f")
    gap = A * X + B * inputs - X * mp.matrix(Lambda.tolist())
    scale = (mp.mnorm(A, "f") + mp.mnorm(B, "f") * gain_norm) * mp.mnorm(X, "f")
    return mp.mnorm(gap, "f") / _nonzero(scale)


def _check_kernels(pencils: Pencils) -> None:
    """Refuse a supplied basis whose residual is more than rounding explains."""
    mp = pencils.mp
    for pole, rows in (pencils.setting.kernels or {}).items():
        S = pencils.pencil(pole)
        N = pencils.matrix(rows)
        if mp.mnorm(S * N, "f") > _KERNEL_RESIDUAL * mp.mnorm(S, "f") * mp.mnorm(N, "f"):
            raise InputError(
                f"the basis for the pole {show(pole)} is not in the kernel of [A - λI, B]"
            )
