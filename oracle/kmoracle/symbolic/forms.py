"""`exact_form` and `symbolic_form`: the Klein-Moore form with no rounding, in sympy matrices."""

from dataclasses import replace
from typing import Any

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import check_seconds, check_whole
from kmoracle.parametric.exact import numeric_form
from kmoracle.parametric.form import MAX_SEED, ParametricForm
from kmoracle.problem.arguments import as_problem
from kmoracle.symbolic import worker
from kmoracle.symbolic.design import formula_form
from kmoracle.symbolic.free_parameter import form_in_parameter
from kmoracle.symbolic.reading import has_symbols, read_parameter, read_statement

MAX_ENTRIES = 24  # of a parameter in symbols; det V has about mⁿ terms
MAX_STATES = 12  # for any formula of the gain, whose determinants take 2ⁿ steps


def exact_form(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    parameter: Any = None,
    kernels: Any = None,
    seed: int = 0,
    time_limit: float = worker.DEFAULT_SECONDS,
) -> ParametricForm:
    """The parametric form with no rounding at all. With symbols, the gain is a proven formula.

    Parameters
    ----------
    A, B, poles, blocks
        As for `kmverify.place`, with rational or algebraic numbers, or with formulas as for
        `prove`. The pair must be reachable. The blocks need not be admissible, but V is singular
        if they are not.
    parameter : array_like or mapping, optional
        The paper's K: m×n, or for numbers ``{pole: m×multiplicity}`` with conjugates implied. By
        default it is drawn with ``seed``.
    kernels : mapping, optional
        For numbers, ``{pole: exact basis of ker [A - λI, B]}``. By default the bases come from the
        reduced echelon form. They are not orthonormal, which would need square roots.
    time_limit : float
        In seconds, for a problem with symbols. Beyond it an `InputError` is raised.

    Examples
    --------
    >>> exact_form([[0, 1], [0, 0]], [[0], [1]], ["-1/3", "-1/3"]).F
    Matrix([[-1/9, -2/3]])
    >>> from sympy.abc import b, w
    >>> form = exact_form([[0, 1], [0, 0]], [[0], [b]], [-w, -w])
    >>> form.K, form.conditions
    (Matrix([[w**2/b, 2*w/b]]), (b,))
    """
    check_seconds(time_limit, "time_limit")
    if not any(map(has_symbols, (A, B, poles))):
        problem = as_problem(A, B, poles, blocks=blocks).without_gain()
        return numeric_form(problem, parameter, kernels, seed)

    check_whole(seed, "seed", 0, MAX_SEED)
    statement = read_statement(A, B, poles, gains={}, blocks=blocks)
    if kernels is not None:
        raise InputError("with symbols the kernel bases cannot be chosen; read them from the form")
    if not statement.poles:
        raise InputError("the chains need the poles as a list, not as a matrix")
    if statement.n > MAX_STATES:
        raise InputError(
            f"the plant has {statement.n} states, and a gain in symbols is limited to {MAX_STATES}"
        )
    if parameter is not None:
        statement = replace(statement, parameter=read_parameter(parameter, statement))
    return worker.run(formula_form, statement, int(seed), seconds=time_limit)


def symbolic_form(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    kernels: Any = None,
    time_limit: float = 5 * worker.DEFAULT_SECONDS,
) -> ParametricForm:
    """The parametric form as formulas in the mn real entries of the parameter (mn ≤ 24, n ≤ 12).

    The result's ``symbols`` is the m×n matrix of them, with ``k2_3`` in row 2 and column 3. For a
    complex pole, the symbols of its own columns are the real parts, and those of its conjugate's
    columns the imaginary parts. The arguments are those of `exact_form`, in numbers.

    Examples
    --------
    >>> form = symbolic_form([[0, 0], [0, 0]], [[1, 0], [0, 1]], [-1, -2])
    >>> form.determinant
    k1_1*k2_2/2 - k1_2*k2_1/2
    >>> form.determinant.subs(zip(form.symbols, [4, 0, 0, 1]))
    2
    """
    check_seconds(time_limit, "time_limit")
    if any(map(has_symbols, (A, B, poles))):
        raise InputError(
            "symbolic_form takes a plant and poles in numbers; exact_form takes symbols in them, "
            "and in its parameter too"
        )
    problem = as_problem(A, B, poles, blocks=blocks).without_gain()
    if problem.n * problem.m > MAX_ENTRIES or problem.n > MAX_STATES:
        raise InputError(
            f"the parameter is {problem.m}×{problem.n}, and formulas are limited to {MAX_ENTRIES} "
            f"entries and {MAX_STATES} states; exact_form takes a parameter of any size"
        )
    return worker.run(form_in_parameter, problem, kernels, seconds=time_limit)
