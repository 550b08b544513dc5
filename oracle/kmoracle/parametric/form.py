"""What the oracle's versions of the Klein-Moore form share: their input and their result.

Distinct poles come in the order of first mention, and each pole's blocks largest first. In V and W
a complex chain's real part stands at the pole above the axis, its imaginary part at the conjugate.
"""

import random
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Any

from kmoracle.arithmetic import scalars
from kmoracle.arithmetic.arrays import Matrix, Reader, shape, transpose
from kmoracle.arithmetic.errors import InadmissibleError, InputError, UnreachableError
from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import (
    Scalar,
    check_whole,
    conjugate,
    squared_distance,
    squared_modulus,
)
from kmoracle.parametric.irrational_data import as_blocks, irrational_numbers
from kmoracle.problem.request import Problem, free_poles, widest_structure
from kmoracle.problem.spectrum import Partition, Structure, find_pole
from kmoracle.structure import rosenbrock

ByPole = dict[Scalar, Matrix]
Shapes = dict[Scalar, tuple[int, int]]

MAX_SEED = 2**128
_ROUNDING = Fraction(1, 10**24)  # squared relative distance from a conjugate that is let pass
_LARGEST_DRAW = 999  # for a random parameter: large enough that V is hardly ever singular
_DIGITS_SHOWN = 12  # of an mpmath number in a notebook


def steps_along_chains(sizes: Partition) -> list[int]:
    """For each column of a pole, its place in its chain. An eigenvector has 0."""
    return [step for size in sizes for step in range(size)]


@dataclass(frozen=True, eq=False)
class ParametricForm:
    """The Klein-Moore form for one parameter, in sympy or mpmath matrices.

    Attributes
    ----------
    F, K
        WV⁻¹, the gain for A+BF, and its negative. If V is singular, reading either raises an
        `InputError` that says why.
    V, W
        The real matrices of the paper, n×n and m×n.
    determinant
        det V.
    X, Lambda
        The chains and the Jordan matrix, with (A+BF)X = XΛ.
    residual
        ‖(A+BF)X - XΛ‖ / ((‖A‖ + ‖B‖‖F‖)‖X‖), which is exactly 0 in exact arithmetic. For formulas,
        and where V is singular, FX stands for the chains' own input parts.
    blocks : dict
        ``{pole: [sizes]}``, in the order of Λ.
    parameter, kernels
        The m×n parameter, and the basis of ker [A - λI, B] for each pole that gives it its meaning.
    conditions : tuple
        For a plant or poles in symbols: the form holds wherever none of these formulas is zero.
    symbols
        From `symbolic_form`, the m×n matrix of the parameter's real symbols. Otherwise None.
    notes : tuple of str
        Any hint, such as that floats have made the formulas long.
    """

    blocks: dict[Any, list[int]]
    parameter: Any
    kernels: dict[Any, Any] = field(repr=False)
    X: Any = field(repr=False)
    Lambda: Any = field(repr=False)
    V: Any = field(repr=False)
    W: Any = field(repr=False)
    determinant: Any
    residual: Any
    _gain: Any = field(repr=False)  # F, or the InputError that says why there is none
    conditions: tuple[Any, ...] = ()
    symbols: Any = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def F(self) -> Any:
        if isinstance(self._gain, InputError):
            raise self._gain
        return self._gain

    @property
    def K(self) -> Any:
        if hasattr(self.F, "free_symbols"):
            return -self.F
        import mpmath

        # mpmath's own minus would round to the caller's precision.
        return self.F.apply(lambda x: mpmath.fneg(x, exact=True))

    def _repr_latex_(self) -> str:
        import sympy

        def matrix(M: Any) -> str:
            if not hasattr(M, "free_symbols"):
                M = sympy.Matrix(M).evalf(_DIGITS_SHOWN)
            return sympy.latex(M)

        def name(pole: Any) -> str:
            if hasattr(pole, "free_symbols"):
                return sympy.latex(pole)
            return show(pole, _DIGITS_SHOWN)

        if isinstance(self._gain, InputError):
            gain = r"\text{none, as V is singular}"
        else:
            gain = matrix(self.F)
        blocks = r",\quad ".join(f"{name(pole)}: {sizes}" for pole, sizes in self.blocks.items())
        lines = [
            f"F &= {gain}",
            f"X &= {matrix(self.X)}",
            rf"\text{{blocks}} &= {blocks}",
            rf"\text{{residual}} &= {sympy.latex(sympy.sympify(self.residual).evalf(2))}",
        ]
        if self.conditions:
            nonzero = r",\quad ".join(map(sympy.latex, self.conditions))
            lines.append(rf"0 &\neq {nonzero}")
        for note in self.notes:
            lines += [rf"&\text{{{line}}}" for line in textwrap.wrap(note)]
        return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


class Setting:
    """A reachable pair and a structure, with the caller's parameter and kernels read exactly."""

    def __init__(self, problem: Problem, indices: Partition, kernels: Any) -> None:
        if sum(indices) < problem.n:
            raise UnreachableError(
                f"the plant is not reachable: the inputs reach only {sum(indices)} of its "
                f"{problem.n} states. This function needs a reachable plant"
            )
        self.problem = problem
        self.indices = indices
        self.structure: Structure = rosenbrock.least_defective(
            indices, widest_structure(problem), free_poles(problem)
        )
        self._reader = Reader()
        self.kernels: ByPole | None = None
        if kernels is not None:
            self.kernels = read_kernels(self._reader, kernels, self.structure, problem.n, problem.m)

    @property
    def irrational(self) -> dict[Scalar, Any]:
        """The sympy number behind each value that was cut short on reading."""
        read = {z: x for named in self._reader.irrational.values() for z, x in named.items()}
        return read | irrational_numbers(self.problem)

    def named(self, values: Mapping[Scalar, Any]) -> dict[Any, Any]:
        """The values in the order of Λ, under the poles as the caller wrote them."""
        names = as_blocks(self.problem, self.structure)
        return {name: values[pole] for name, pole in zip(names, self.structure, strict=True)}

    def blocks(self) -> dict[Any, list[int]]:
        return as_blocks(self.problem, self.structure)

    def jordan(self) -> Matrix:
        """Λ, with a one above each column that continues a chain."""
        n = self.problem.n
        rows: list[list[Scalar]] = [[0] * n for _ in range(n)]
        column = 0
        for pole, sizes in self.structure.items():
            for step in steps_along_chains(sizes):
                rows[column][column] = pole
                if step > 0:
                    rows[column - 1][column] = 1
                column += 1
        return tuple(map(tuple, rows))

    def singular(self, how: str = "") -> InputError:
        """Why V is singular."""
        refused = rosenbrock.refusal(self.indices, self.structure, [])
        if refused:
            reason, offer = refused
            return InadmissibleError(reason, as_blocks(self.problem, offer))
        return InputError(f"V is singular{how} for this parameter; almost any other works")

    def parameter(self, given: Any, seed: int) -> ByPole:
        """Each pole's columns of the parameter. By default they are random integers."""
        check_whole(seed, "seed", 0, MAX_SEED)
        m = self.problem.m
        if given is None:
            rng = random.Random(int(seed))

            def draw() -> int:
                return rng.choice((-1, 1)) * rng.randint(1, _LARGEST_DRAW)

            def entry(pole: Scalar) -> Scalar:
                real = draw()
                imag = draw()
                return complex(real, imag) if pole.imag else real

            given = {
                pole: [[entry(pole) for _ in range(sum(sizes))] for _ in range(m)]
                for pole, sizes in self.structure.items()
                if pole.imag >= 0
            }
        return read_parameter(self._reader, given, self.structure, m)


def read_parameter(reader: Reader, given: Any, structure: Structure, m: int) -> ByPole:
    """Each pole's columns, from one m×n matrix or from a mapping."""
    if not isinstance(given, Mapping):
        widths = {pole: sum(sizes) for pole, sizes in structure.items()}
        columns = iter(transpose(_matrix(reader, given, "parameter", (m, sum(widths.values())))))
        given = {z: transpose(tuple(islice(columns, width))) for z, width in widths.items()}
    return _by_pole(reader, given, "parameter", {z: (m, sum(s)) for z, s in structure.items()})


def read_kernels(reader: Reader, given: Any, structure: Structure, n: int, m: int) -> ByPole:
    if not isinstance(given, Mapping):
        raise InputError("kernels must map each pole to a basis of the kernel of [A - λI, B]")
    return _by_pole(reader, given, "kernel basis", dict.fromkeys(structure, (n + m, m)))


def _matrix(reader: Reader, value: Any, name: str, wanted: tuple[int, int]) -> Matrix:
    rows = reader.matrix(value, name)
    if 1 in wanted and shape(rows) == wanted[::-1]:
        rows = transpose(rows)
    if shape(rows) != wanted:
        raise InputError("{} must be {}×{}, but it is {}×{}".format(name, *wanted, *shape(rows)))
    if not all(scalars.is_finite(z) for row in rows for z in row):
        raise InputError(f"{name} must be finite")
    return rows


def _by_pole(reader: Reader, given: Mapping[Any, Any], name: str, shapes: Shapes) -> ByPole:
    found = {}
    for key, value in given.items():
        pole = find_pole(key, list(shapes), name)
        found[pole] = _matrix(reader, value, f"the {name} of the pole {show(pole)}", shapes[pole])
    return _compatible(found, name, shapes)


def conjugated(rows: Matrix) -> Matrix:
    return tuple(tuple(map(conjugate, row)) for row in rows)


def _compatible(found: ByPole, name: str, structure: Shapes) -> ByPole:
    """Supply the conjugates, and remove what rounding left of a mismatch between them."""
    result = {}
    for pole in (pole for pole in structure if pole.imag >= 0):
        partner = conjugate(pole)
        if pole not in found and partner not in found:
            raise InputError(f"{name} has no entry for the pole {show(pole)}")
        own = found[pole] if pole in found else conjugated(found[partner])
        if partner in found and not _same_to_rounding(own, conjugated(found[partner])):
            rule = "conjugate to that of its conjugate" if pole.imag else "real"
            raise InputError(f"the {name} of the pole {show(pole)} must be {rule}")
        if not pole.imag:
            own = tuple(tuple(z.real for z in row) for row in own)
        result[pole] = own
        result[partner] = conjugated(own)
    return {pole: result[pole] for pole in structure}


def _same_to_rounding(first: Matrix, second: Matrix) -> bool:
    if first == second:
        return True
    pairs = [pair for rows in zip(first, second, strict=True) for pair in zip(*rows, strict=True)]
    size = max(squared_modulus(z) for z, _ in pairs)
    return max(squared_distance(z, w) for z, w in pairs) <= _ROUNDING * size
