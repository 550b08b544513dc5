"""A validated pole-placement problem, held exactly."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kmoracle.arithmetic import conversion, scalars
from kmoracle.arithmetic.arrays import Matrix, Reader, negate, shape, transpose
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, to_json
from kmoracle.arithmetic.scalars import Real, Scalar, looks_rounded, spell
from kmoracle.problem import time_domain
from kmoracle.problem.spectrum import Structure, pair_conjugates, read_blocks

DEFAULT_TOL = 1e-6


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """A plant, the poles wanted for it and, optionally, Jordan blocks and a gain to judge.

    Parameters
    ----------
    A, B : array_like
        The plant, n×n and n×m. Entries keep their exact values: ints, floats, strings such as
        ``"0.1"`` or ``"1/3"``, ``Fraction``, ``Decimal``, and NumPy, sympy or mpmath numbers.
    poles : array_like
        All n poles, with repeats.
    blocks : mapping, optional
        ``{pole: [sizes]}``. A conjugate's blocks are implied. A pole left out may have any blocks.
    F, K : array_like, optional
        The gain, under the name that carries its sign: A+BF or A-BK.
    C, L : array_like, optional
        For an observer, A-LC: give C in place of B. The problem then holds the dual pair, so its
        attribute ``A`` is Aᵀ, ``B`` is Cᵀ and ``K`` is Lᵀ.
    tol, atol : number, optional
        The tolerances of the verdict; 1e-6 and 0 by default.
    time : {"continuous", "discrete"}, optional
        Which poles count as stable. By default it is inferred from the poles.
    about : mapping, optional
        Descriptive entries, such as a name, which are kept when the problem is saved.

    Matrices are held as tuples of rows, so ``np.asarray(problem.A, float)`` works.
    """

    A: Matrix
    B: Matrix
    poles: tuple[Scalar, ...]
    blocks: dict[Scalar, list[int]] | None
    F: Matrix | None
    tol: Real
    atol: Real
    observer: bool
    time: str | None
    about: dict[str, Any] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    _gain_name: str = field(compare=False)
    _irrational: dict[str, dict[Scalar, Any]] = field(compare=False)

    def __init__(
        self,
        A: Any,
        B: Any = None,
        poles: Any = None,
        blocks: Any = None,
        *,
        F: Any = None,
        K: Any = None,
        C: Any = None,
        L: Any = None,
        tol: Any = None,
        atol: Any = None,
        time: str | None = None,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        if B is not None and C is not None:
            raise InputError("give B for state feedback or C for an observer, not both")
        reader = Reader()
        state = reader.real_matrix(A, "A")
        n, columns = shape(state)
        if n != columns:
            raise InputError(f"A must be square, but it is {n}×{columns}")
        observer = C is not None
        inputs = _read_outputs(reader, C, n) if observer else _read_inputs(reader, B, n)
        paired, notes = pair_conjugates(_read_poles(reader, poles, n))
        self._set(
            A=transpose(state) if observer else state,
            B=inputs,
            poles=paired,
            blocks=None,
            F=None,
            tol=DEFAULT_TOL,
            atol=0,
            observer=observer,
            time=None,
            about=dict(about or {}),
            notes=tuple(notes),
            _gain_name="L" if observer else "F",
            _irrational=reader.irrational,
        )
        self._update(blocks=blocks, F=F, K=K, L=L, tol=tol, atol=atol, time=time)

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def m(self) -> int:
        """The number of inputs."""
        return len(self.B[0])

    @property
    def K(self) -> Matrix | None:
        """The gain for A-BK."""
        return None if self.F is None else negate(self.F)

    def replace(
        self,
        *,
        blocks: Any = None,
        F: Any = None,
        K: Any = None,
        L: Any = None,
        tol: Any = None,
        atol: Any = None,
        time: str | None = None,
        about: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """A copy with the given parts replaced. ``blocks={}`` removes the blocks."""
        other = copy.copy(self)
        other._update(blocks=blocks, F=F, K=K, L=L, tol=tol, atol=atol, time=time)
        if about is not None:
            other._set(about=dict(about))
        return other

    def without_gain(self) -> "Problem":
        """A copy that holds the request alone."""
        other = copy.copy(self)
        other._set(
            F=None, _irrational={k: v for k, v in self._irrational.items() if k not in "FKL"}
        )
        return other

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in mathematics(self).items())
        return f"Problem({arguments})"

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _update(
        self, *, blocks: Any, F: Any, K: Any, L: Any, tol: Any, atol: Any, time: Any
    ) -> None:
        if time is not None:
            self._set(time=time_domain.read(time))
        if blocks is not None:
            structure = read_blocks(blocks, self.poles)
            self._set(blocks={pole: list(sizes) for pole, sizes in structure.items()} or None)
        if tol is not None:
            self._set(tol=_read_tolerance(tol, "tol"))
            if self.tol >= 1:
                raise InputError(f"tol is relative and must be below 1, not {show(self.tol)}")
        if atol is not None:
            self._set(atol=_read_tolerance(atol, "atol"))
        gains = {name: gain for name, gain in (("F", F), ("K", K), ("L", L)) if gain is not None}
        if len(gains) > 1:
            first, second, *_ = gains
            raise InputError(
                f"both {first} and {second} are given; give one gain: F means A+BF, "
                "K means A-BK, and L means A-LC"
            )
        for name, value in gains.items():
            self._set_gain(name, value)

    def _set_gain(self, name: str, value: Any) -> None:
        if name == "L" and not self.observer:
            raise InputError("L is an observer gain (A-LC), so give C in place of B")
        if name != "L" and self.observer:
            raise InputError(f"{name} is a feedback gain and needs B; with C, give L (A-LC)")
        reader = Reader(self.without_gain()._irrational)
        gain = reader.matrix(value, name)
        wanted = (self.n, self.m) if self.observer else (self.m, self.n)
        if shape(gain) != wanted:
            flipped = shape(gain) == wanted[::-1]
            if not (flipped and 1 in wanted):
                layout = "states×outputs" if self.observer else "inputs×states"
                raise InputError(
                    f"{name} must be {wanted[0]}×{wanted[1]} ({layout}), but it is "
                    f"{len(gain)}×{len(gain[0])}" + ("; is it transposed?" if flipped else "")
                )
            gain = transpose(gain)
        if self.observer:
            gain = transpose(gain)
        self._set(
            F=gain if name == "F" else negate(gain), _gain_name=name, _irrational=reader.irrational
        )


def with_feedback(problem: Problem, F: Any) -> Problem:
    """The problem with the gain F for its own attributes A and B, even if it is an observer's."""
    if problem.observer:
        return problem.replace(L=negate(transpose(Reader().matrix(F, "F"))))
    return problem.replace(F=F)


def with_notes(problem: Problem, notes: Iterable[str]) -> Problem:
    """The problem with further notes, which every report on it shows."""
    other = copy.copy(problem)
    other._set(notes=(*problem.notes, *notes))
    return other


def widest_structure(problem: Problem) -> Structure:
    """The requested blocks, with a single block for each pole that may have any.

    Every structure that the request allows is a limit of matrices with this one.
    """
    given = problem.blocks or {}
    return {pole: tuple(given.get(pole, [count])) for pole, count in Counter(problem.poles).items()}


def as_problem(
    A: Any, B: Any, poles: Any, *, C: Any = None, observer: bool = False, **parts: Any
) -> Problem:
    """Make sense of the leading arguments of `verify`, `place` and their kin.

    They are a `Problem` alone, a state-space system and poles, or A, B (or C) and poles.
    """
    observer = observer or parts.get("L") is not None
    if isinstance(A, Problem):
        if B is not None or poles is not None or C is not None:
            raise InputError("a Problem already holds its plant and its poles")
        if observer and not A.observer:
            raise InputError("this Problem is one of state feedback; an observer needs C")
        return A.replace(**parts)
    if all(hasattr(A, name) for name in "ABC"):
        if C is not None or (B is not None and poles is not None):
            raise InputError("a state-space system already holds B and C; give it and the poles")
        poles = B if poles is None else poles
        if parts.get("time") is None:
            parts["time"] = time_domain.of_system(A)
        A, B = A.A, (A.C if observer else A.B)
    elif hasattr(A, "to_ss") or hasattr(A, "den"):
        raise InputError(
            f"a {type(A).__name__} has no states for a gain to act on; convert it to state space"
        )
    elif C is not None and poles is None:
        B, poles = None, B
    if observer and C is None:
        if B is None:
            raise InputError("C is missing: an observer (A-LC) needs A, C and the poles")
        B, C = None, B
    return Problem(A, B, poles, C=C, **parts)


def _read_inputs(reader: Reader, value: Any, n: int) -> Matrix:
    B = reader.real_matrix(value, "B")
    if shape(B) == (1, n):
        return transpose(B)
    if len(B) != n:
        raise InputError(f"B must have {n} rows, as A does, but it is {len(B)}×{len(B[0])}")
    return B


def _read_outputs(reader: Reader, value: Any, n: int) -> Matrix:
    C = reader.real_matrix(value, "C")
    if shape(C) == (n, 1):
        return C
    if len(C[0]) != n:
        raise InputError(f"C must have {n} columns, as A does, but it is {len(C)}×{len(C[0])}")
    return transpose(C)


def _read_poles(reader: Reader, value: Any, n: int) -> tuple[Scalar, ...]:
    poles = reader.vector(value, "poles")
    if len(poles) != n:
        raise InputError(
            f"A has {n} states, so poles must list {n} values with repeats, not {len(poles)}"
        )
    for index, pole in enumerate(poles):
        if not scalars.is_finite(pole):
            raise InputError(f"poles must be finite, but pole {index + 1} is {show(pole)}")
    return poles


def _read_tolerance(value: Any, name: str) -> Real:
    try:
        number = conversion.exact(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if number.imag or not scalars.is_finite(number) or number.real < 0:
        raise InputError(f"{name} must be a finite number that is 0 or more, not {show(number)}")
    return number.real


def matrix_to_json(matrix: Matrix) -> list[list[Any]]:
    return [[to_json(z) for z in row] for row in matrix]


def blocks_to_json(blocks: Mapping[Scalar, Sequence[int]]) -> dict[str, list[int]]:
    return {spell(pole): list(sizes) for pole, sizes in blocks.items()}


def mathematics(problem: Problem) -> dict[str, Any]:
    """The arguments that build an equal problem, as JSON values."""
    data: dict[str, Any]
    if problem.observer:
        data = {"A": transpose(problem.A), "C": transpose(problem.B)}
    else:
        data = {"A": problem.A, "B": problem.B}
    data = {name: matrix_to_json(matrix) for name, matrix in data.items()}
    data["poles"] = [to_json(pole) for pole in problem.poles]
    if problem.blocks:
        data["blocks"] = blocks_to_json(problem.blocks)
    if problem.F is not None:
        gain = problem.F if problem._gain_name == "F" else negate(problem.F)
        data[problem._gain_name] = matrix_to_json(transpose(gain) if problem.observer else gain)
    if problem.tol != DEFAULT_TOL:
        data["tol"] = to_json(problem.tol)
    if problem.atol:
        data["atol"] = to_json(problem.atol)
    if problem.time:
        data["time"] = problem.time
    return data


def gain_name(problem: Problem) -> str:
    """The name under which the gain was given: F, K or L."""
    return problem._gain_name


def cut_numbers(problem: Problem) -> dict[str, dict[Scalar, Any]]:
    """For each part that holds irrational numbers: the sympy number behind each cut value."""
    return problem._irrational


def plant_is_rounded(problem: Problem) -> bool:
    """Whether A or B bears the marks of rounding. Integers and quoted decimals do not."""
    entries = (x for matrix in (problem.A, problem.B) for row in matrix for x in row)
    return any(name in problem._irrational for name in "ABC") or any(map(looks_rounded, entries))


def free_poles(problem: Problem) -> list[Scalar]:
    """The distinct poles whose blocks the request leaves open."""
    return [pole for pole in Counter(problem.poles) if pole not in (problem.blocks or {})]


def time_of(problem: Problem) -> str | None:
    """The time domain in which the problem is judged; None if its poles are stable in neither."""
    return problem.time or time_domain.infer(problem.poles)
