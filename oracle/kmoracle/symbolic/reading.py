"""From a caller's arguments to a `Statement`. Text is read as a number, and never evaluated."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from numbers import Integral
from typing import Any

import sympy

from kmoracle.arithmetic import conversion
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import clip, is_finite
from kmoracle.parametric.irrational_data import irrational_numbers
from kmoracle.parametric.number_field import to_sympy
from kmoracle.problem.arguments import as_problem
from kmoracle.problem.request import Problem, gain_name
from kmoracle.problem.spectrum import Partition
from kmoracle.symbolic.matrices import Rows, transpose
from kmoracle.symbolic.statement import Statement

MAX_SIZE = 24  # states or inputs; a characteristic polynomial takes n⁴ products of formulas


# Reading is outside the time limit, so it must not walk a formula as a tree, as sympy's `has`,
# `free_symbols` and `str` do. Thirty steps of e = e + 1/e share their parts, but make a vast tree.
_OPERATIONS = (sympy.Add, sympy.Mul, sympy.Pow, sympy.core.function.Application, sympy.Rel)
_NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
_MOST_PARTS_QUOTED = 200  # an error message has no room for more


def _parts(formula: Any, opened: Any = sympy.Basic) -> Iterator[Any]:
    """Each part once, however often it is used. Only parts of the ``opened`` types are entered."""
    seen = {id(formula): formula}
    waiting = [formula]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, opened):
            fresh = {id(x): x for x in part.args if id(x) not in seen}
            seen |= fresh
            waiting += fresh.values()


def _leaves(formula: Any) -> Iterator[Any]:
    """What the operations act on. An integral is a leaf, since it binds a symbol of its own."""
    return (part for part in _parts(formula, _OPERATIONS) if not isinstance(part, _OPERATIONS))


def _quoted(value: Any) -> str:
    if isinstance(value, sympy.Basic):
        beyond = islice(sympy.preorder_traversal(value), _MOST_PARTS_QUOTED, None)
        if next(beyond, None) is not None:
            return "(a long formula)"
    return clip(str(value))


def has_symbols(value: Any, depth: int = 2) -> bool:
    """Whether a matrix, a list or a state-space system holds a symbol."""
    if isinstance(value, sympy.MatrixBase):
        return any(map(has_symbols, value.values()))
    if isinstance(value, sympy.Basic):
        return any(leaf.free_symbols for leaf in _leaves(value))
    if getattr(value, "dtype", None) == "O":
        value = value.tolist()
    if depth > 0 and isinstance(value, list | tuple | set):
        return any(has_symbols(item, depth - 1) for item in value)
    return False


def read_statement(
    A: Any,
    B: Any,
    poles: Any,
    *,
    gains: Mapping[str, Any],
    C: Any = None,
    blocks: Any = None,
    polynomial: Any = None,
    assume: Any = None,
) -> Statement:
    """The leading arguments are those of `verify`. ``gains`` holds F, K and L, or None for each."""
    given = {name: gain for name, gain in gains.items() if gain is not None}
    if len(given) > 1:
        raise InputError(
            f"both {' and '.join(given)} are given; give one gain: F means A+BF, K means A-BK, "
            "and L means A-LC"
        )
    if isinstance(A, Problem):
        if polynomial is not None:
            raise InputError("a Problem already holds its plant and its poles")
        statement = _from_problem(as_problem(A, B, poles, C=C))
    else:
        statement = _from_arrays(A, B, C, poles, polynomial, observer="L" in given)
    for name, gain in given.items():
        statement = _with_gain(statement, name, gain)
    if blocks is not None:
        statement = replace(statement, blocks=_read_blocks(blocks))
    return replace(statement, assumed=_read_assumptions(assume))


def _from_problem(problem: Problem) -> Statement:
    irrational = irrational_numbers(problem)

    def formulas(rows: Any) -> Rows:
        return [[to_sympy(z, irrational) for z in row] for row in rows]

    _check_size(max(problem.n, problem.m), "the plant")
    blocks = problem.blocks or {}
    statement = Statement(
        A=formulas(problem.A),
        B=formulas(problem.B),
        F=None if problem.F is None else formulas(problem.F),
        gain_name=gain_name(problem),
        blocks=[(to_sympy(pole, irrational), tuple(sizes)) for pole, sizes in blocks.items()],
        tol=problem.tol,
    )
    if problem.polynomial is not None:
        return _with_request(statement, None, problem.polynomial)
    names = [irrational.get(pole, pole) for pole in problem.poles]
    return replace(statement, poles=formulas([problem.poles])[0], pole_names=names)


def _from_arrays(A: Any, B: Any, C: Any, poles: Any, polynomial: Any, observer: bool) -> Statement:
    if all(hasattr(A, name) for name in "ABC"):
        if C is not None or (B is not None and poles is not None):
            raise InputError("a state-space system already holds B and C; give it and the poles")
        if getattr(A, "E", None) is not None:
            raise InputError("formulas do not take E; give the plant as E⁻¹A and E⁻¹B")
        if poles is None:
            poles = B
        B = A.C if observer else A.B
        A = A.A
    elif C is not None:
        if poles is None and polynomial is None:
            poles = B
        elif B is not None:
            raise InputError("give B for state feedback or C for an observer, not both")
        B = C
        observer = True

    state = read_matrix(A, "A")
    n = len(state)
    if len(state[0]) != n:
        raise InputError(f"A must be square, but it is {n}×{len(state[0])}")
    if observer:
        outputs = _fitted(read_matrix(B, "C"), "C", columns=n)
        statement = Statement(transpose(state), transpose(outputs), gain_name="L")
    else:
        statement = Statement(state, _fitted(read_matrix(B, "B"), "B", rows=n))
    return _with_request(statement, poles, polynomial)


def _with_request(statement: Statement, poles: Any, polynomial: Any) -> Statement:
    n = statement.n
    if polynomial is not None:
        if poles is not None:
            raise InputError("a polynomial stands in place of the poles, so give one or the other")
        return _with_polynomial(statement, polynomial)
    written = _as_rows(poles, "poles")
    rows = read_matrix(written, "poles")
    if n > 1 and len(rows) == len(rows[0]) == n:
        return replace(statement, model=rows)
    listed = _flat(rows, "poles")
    if len(listed) != n:
        raise InputError(f"there are {len(listed)} poles, but the plant has {n} states")
    names = [
        pole if isinstance(name, str) else name
        for name, pole in zip(_flat(written, "poles"), listed, strict=True)
    ]
    return replace(statement, poles=listed, pole_names=names)


def _with_polynomial(statement: Statement, polynomial: Any) -> Statement:
    n = statement.n
    if isinstance(polynomial, sympy.Poly) and polynomial.is_univariate:
        polynomial = polynomial.all_coeffs()
    elif hasattr(polynomial, "basis_name"):  # NumPy's series would be read in the wrong order
        raise InputError("give polynomial as a list of coefficients, with the highest power first")
    elif isinstance(polynomial, sympy.Basic) and not hasattr(polynomial, "shape"):
        raise InputError(
            "polynomial must name its variable: give sympy.Poly(formula, s), or a list of the "
            "coefficients with the highest power first"
        )
    rows = read_matrix(polynomial, "polynomial")
    if n > 1 and len(rows) == len(rows[0]) == n:
        return replace(statement, model=rows)
    coefficients = _flat(rows, "polynomial")
    while coefficients and coefficients[0] == 0:
        del coefficients[0]
    if len(coefficients) != n + 1:
        raise InputError(
            f"polynomial must have degree {n}, the number of states, so {n + 1} coefficients with "
            f"the highest power first, but it has {len(coefficients)}"
        )
    return replace(statement, polynomial=coefficients)


def _with_gain(statement: Statement, name: str, gain: Any) -> Statement:
    observer = statement.gain_name == "L"
    if name == "L" and not observer:
        raise InputError("L is an observer gain (A-LC), so give C in place of B")
    if name != "L" and observer:
        raise InputError(f"{name} is a feedback gain and needs B; with C, give L (A-LC)")
    rows = read_matrix(gain, name)
    if observer:
        rows = transpose(_fitted(rows, name, rows=statement.n, columns=statement.m))
    else:
        rows = _fitted(rows, name, rows=statement.m, columns=statement.n)
    if name != "F":
        rows = [[sympy.Mul(-1, entry, evaluate=False) for entry in row] for row in rows]
    return replace(statement, F=rows, gain_name=name)


def _read_blocks(blocks: Any) -> list[tuple[Any, Partition]]:
    if not isinstance(blocks, Mapping):
        raise InputError("blocks must map each pole to its block sizes, as in {-a: [2, 1]}")
    requested = []
    for key, value in blocks.items():
        pole = read_entry(key, "a key of blocks")
        sizes = _flat(_as_rows(value, "blocks"), "blocks")
        if not all(map(_is_size, sizes)):
            raise InputError(
                f"the block sizes of the pole {_quoted(pole)} must be positive integers, "
                f"not {clip(repr(value))}"
            )
        requested.append((pole, tuple(sorted(map(int, sizes), reverse=True))))
    return requested


def _is_size(value: Any) -> bool:
    return not isinstance(value, bool) and isinstance(value, Integral) and int(value) >= 1


def _read_assumptions(assume: Any) -> list[Any]:
    """Each inequality as a formula that is positive."""
    if assume is None:
        return []
    listed = assume if isinstance(assume, list | tuple | set) else [assume]
    positive = []
    for inequality in listed:
        if isinstance(inequality, sympy.And):
            positive += _read_assumptions(inequality.args)
        elif isinstance(inequality, sympy.StrictLessThan | sympy.StrictGreaterThan):
            positive.append(read_entry(inequality.gts - inequality.lts, "assume"))
        elif inequality is not sympy.true:  # which is what sympy makes of m > 0 for a positive m
            raise InputError(
                "assume takes strict inequalities that can hold, such as zeta < 1, not "
                + _quoted(inequality)
            )
    return positive


def read_matrix(value: Any, name: str) -> Rows:
    """A matrix of formulas. A flat list becomes one row, and a single formula 1×1."""
    return [
        [read_entry(entry, f"{name}, row {i}, column {j}") for j, entry in enumerate(row, 1)]
        for i, row in enumerate(_as_rows(value, name), 1)
    ]


def read_entry(value: Any, place: str) -> Any:
    if not isinstance(value, sympy.Basic):
        try:
            number = conversion.exact(value)
        except InputError as error:
            raise InputError(f"{place}: {error}; write formulas with sympy's symbols") from None
        if not is_finite(number):
            raise InputError(f"{place} must be finite")
        return to_sympy(number, {})
    if not isinstance(value, sympy.Expr) or not value.is_commutative:
        raise InputError(f"{place}: {_quoted(value)} is not a formula for a number")
    if any(part.is_Atom and part in _NOT_FINITE for part in _parts(value)):
        raise InputError(f"{place} must be finite")
    return value


def _as_rows(value: Any, name: str) -> Rows:
    if value is None:
        raise InputError(f"{name} is missing")
    items = _members(value, name)
    if items is None:
        return [[value]]
    nested = [_members(item, name) for item in items]
    rows = [row for row in nested if row is not None]
    if not rows:
        rows = [items]
    elif len(rows) < len(items):
        raise InputError(f"{name} mixes rows and single entries")
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {i} of {name} has {len(row)} entries, but row 1 has {len(rows[0])}"
            )
    if not rows[0]:
        raise InputError(f"{name} is empty")
    return rows


def _members(value: Any, name: str) -> list[Any] | None:
    """The members of a list-like value, or None for a single entry."""
    if isinstance(value, Mapping | bytes) or (isinstance(value, set) and name != "poles"):
        raise InputError(f"{name} must be an array, not a {type(value).__name__}")
    if isinstance(value, sympy.MatrixExpr):
        value = value.as_explicit()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return None
    longest = MAX_SIZE + 1 if name == "polynomial" else MAX_SIZE
    members = list(islice(value, longest + 1))
    _check_size(len(members), name, longest)
    return members


def _check_size(size: int, name: str, longest: int = MAX_SIZE) -> None:
    if size > longest:
        raise InputError(
            f"{name} is too large: formulas are limited to {MAX_SIZE} states and inputs. Put "
            "numbers in place of the symbols, and use verify"
        )


def _flat(rows: Rows, name: str) -> list[Any]:
    if min(len(rows), len(rows[0])) > 1:
        raise InputError(f"{name} must be a list, not a {len(rows)}×{len(rows[0])} matrix")
    return [entry for row in rows for entry in row]


def _fitted(matrix: Rows, name: str, rows: int | None = None, columns: int | None = None) -> Rows:
    """The matrix in the shape wanted. A vector may be given as a row or as a column."""
    choices = [matrix]
    if 1 in (len(matrix), len(matrix[0])):
        choices.append(transpose(matrix))
    for choice in choices:
        if rows in (None, len(choice)) and columns in (None, len(choice[0])):
            return choice
    wanted = [f"{size} {what}" for size, what in ((rows, "row(s)"), (columns, "column(s)")) if size]
    raise InputError(
        f"{name} must have {' and '.join(wanted)}, but it is {len(matrix)}×{len(matrix[0])}"
    )


def read_parameter(parameter: Any, statement: Statement) -> Rows:
    if isinstance(parameter, Mapping):
        raise InputError("with symbols, give the parameter as one m×n matrix")
    rows = read_matrix(parameter, "parameter")
    return _fitted(rows, "parameter", rows=statement.m, columns=statement.n)
