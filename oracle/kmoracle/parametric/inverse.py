"""The inverse of the Klein-Moore form: from a gain to a parameter that gives it back.

Take any Jordan chains X of A+BF and stack H = [X; FX]. The pseudo-inverse term of each chain is
orthogonal to the kernel, so the parameter of a pole is N⁺H.
"""

import random
from typing import Any

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import Scalar, conjugate
from kmoracle.parametric import exact, number_field, precise
from kmoracle.parametric.form import ByPole, ParametricForm, Setting, conjugated
from kmoracle.parametric.irrational_data import exact_indices
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem
from kmoracle.problem.spectrum import nullity
from kmoracle.reporting.verify import verify
from kmoracle.verdict.ruling import Verdict

_NEARBY = 1e-6  # how far the recovered gain may lie from a rounded one, relative to its scale
_EXTRA_DIGITS = 60  # for the near kernels, beyond twice the digits wanted


def recover_parameter(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    F: Any = None,
    K: Any = None,
    kernels: Any = None,
    digits: int | None = None,
) -> ParametricForm:
    """The form at a parameter that gives this gain. Read ``parameter`` and ``kernels`` from it.

    Many parameters give the same gain, one for each choice of Jordan chains.

    Parameters
    ----------
    A, B, poles, blocks, kernels
        As for `exact_form`. A pole left out of ``blocks`` gets the blocks that the gain gives it.
    F, K : array_like
        The gain, for A+BF or for A-BK.
    digits : int, optional
        Without it the gain must have the structure exactly, and the result is that of `exact_form`.
        With it the gain may be rounded, and the result is that of `precise_form`: a gain that has
        the structure to ``digits`` digits, within 1e-6·(‖F‖ + ‖A‖/‖B‖) of the given one.

    Examples
    --------
    >>> plant = [[0, 1], [0, 0]], [[0], [1]]
    >>> found = recover_parameter(*plant, [-1, -1], K=[[1, 2]])
    >>> from kmverify.exact import exact_form
    >>> exact_form(*plant, [-1, -1], parameter=found.parameter).K
    Matrix([[1, 2]])
    """
    problem = as_problem(A, B, poles, blocks=blocks, F=F, K=K)
    if problem.F is None:
        raise InputError("there is no gain to start from; give F (for A+BF) or K (for A-BK)")
    if not all(scalars.is_finite(z) and not z.imag for row in problem.F for z in row):
        raise InputError("the gain must be real and finite")
    if digits is None:
        return _exactly(problem, kernels)
    return _nearly(problem, kernels, digits)


def _exactly(problem: Problem, kernels: Any) -> ParametricForm:
    assert problem.F is not None
    setting = Setting(problem, exact_indices(problem), kernels)
    pencils = exact.Pencils(setting, problem.F)
    F = pencils.field.matrix(problem.F)
    M = pencils.A + pencils.B * F
    parameter = {}
    for pole, wanted in setting.structure.items():
        chains = number_field.jordan_chains(pencils.field.shifted(M, pole))
        found = tuple(chain.shape[1] for chain in chains)
        if sum(found) != sum(wanted):
            raise InputError(
                f"the closed loop has the pole {show(pole)} exactly {sum(found)} time(s), not "
                f"{sum(wanted)}; for a rounded gain, give digits"
            )
        if pole in (problem.blocks or {}) and found != wanted:
            raise InputError(
                f"the closed loop's pole {show(pole)} has the blocks {list(found)}, "
                f"not {list(wanted)}"
            )
        setting.structure[pole] = found
        X = number_field.side_by_side(chains)
        adjoint = pencils.N[conjugate(pole)].transpose()
        parameter[pole] = (adjoint * pencils.N[pole]).inv() * adjoint * X.vstack(F * X)
    return pencils.form(parameter)


def _nearly(problem: Problem, kernels: Any, digits: int) -> ParametricForm:
    assert problem.F is not None
    setting = precise.read_setting(problem, kernels, digits)
    report = verify(problem)
    if report.verdict not in (Verdict.PASS, Verdict.ILL_CONDITIONED) or not report.blocks:
        raise InputError(f"the gain is not shown to have the structure: {report.reasons[0]}")
    setting.structure = {pole: tuple(report.blocks[pole]) for pole in setting.structure}
    try:
        pencils = precise.Pencils(setting, 2 * digits + _EXTRA_DIGITS)
        F = pencils.matrix(problem.F)
        parameter: ByPole = {}
        for pole in (pole for pole in setting.structure if pole.imag >= 0):
            rows = _approximate_parameter(pencils, F, pole).tolist()
            parameter[pole] = tuple(tuple(map(conversion.exact, row)) for row in rows)
            parameter[conjugate(pole)] = conjugated(parameter[pole])
    except ZeroDivisionError:
        raise InputError("a kernel basis or a pencil [A - λI, B] lacks full rank") from None
    form = precise.converge(setting, {z: parameter[z] for z in setting.structure}, digits)
    if not form.determinant or not _is_nearby(pencils, form.F, F):
        raise InputError(
            "the closed loop is too sensitive to recover a parameter from this gain; "
            "give the gain to more digits"
        )
    return form


def _is_nearby(pencils: precise.Pencils, found: Any, given: Any) -> bool:
    mp = pencils.mp
    scale = mp.mnorm(given, "f") + mp.mnorm(pencils.A, "f") / mp.mnorm(pencils.B, "f")
    if scale == 0:
        scale = 1
    return bool(mp.mnorm(mp.matrix(found.tolist()) - given, "f") <= _NEARBY * scale)


def _approximate_parameter(pencils: precise.Pencils, F: Any, pole: Scalar) -> Any:
    """Chains from random vectors in the near kernels of (M - λI)^p, whose dimensions are known."""
    mp = pencils.mp
    n = pencils.A.rows
    sizes = pencils.setting.structure[pole]
    shifted = pencils.A + pencils.B * F - pencils.number(pole) * mp.eye(n)
    rng = random.Random(0)
    columns = []
    for size in sizes:
        count = nullity(sizes, size)
        near_kernel = mp.svd(shifted**size)[2].H[:, n - count :]
        chain = [near_kernel * mp.matrix([rng.uniform(-1, 1) for _ in range(count)])]
        while len(chain) < size:
            chain.insert(0, shifted * chain[0])
        columns += chain
    X = pencils.side_by_side(columns)
    N = pencils.N[pole]
    return mp.inverse(N.H * N) * N.H * mp.matrix(X.tolist() + (F * X).tolist())
