"""A validated pole-placement problem, held exactly."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kmoracle.arithmetic.arrays import Matrix, Reader, negate, shape, transpose
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, to_json
from kmoracle.arithmetic.scalars import Real, Scalar, looks_rounded, spell
from kmoracle.problem import parts, time_domain
from kmoracle.problem import region as regions
from kmoracle.problem.region import Keep, Region
from kmoracle.problem.spectrum import Structure, pair_conjugates, read_blocks

DEFAULT_TOL = 1e-6


@dataclass(frozen=True, init=False, repr=False, kw_only=True)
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
    keep : "stable", Region or array_like, optional
        The plant's modes that stay where they are. ``poles`` then lists only the new ones.
    region : Region or "stable", optional
        In place of the poles: where they all must lie.
    E : array_like, optional
        For a descriptor plant, Ex' = Ax + Bu. It must be invertible.
    output : bool
        For output feedback, A-BKC: give both B and C.
    eigenvectors : array_like, optional
        What `place` should aim at: a column for each pole, with NaN for a free entry.
    about : mapping, optional
        Descriptive entries, such as a name, which are kept when the problem is saved.

    Matrices are held as tuples of rows, so ``np.asarray(problem.A, float)`` works.
    """

    A: Matrix
    B: Matrix
    poles: tuple[Scalar, ...]
    blocks: dict[Scalar, list[int]] | None = None
    F: Matrix | None = None
    tol: Real = DEFAULT_TOL
    atol: Real = 0
    observer: bool = False
    time: str | None = None
    keep: Keep | None = None
    region: Region | None = None
    E: Matrix | None = None
    C: Matrix | None = None  # only for output feedback
    eigenvectors: Matrix | None = None
    about: dict[str, Any] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    _gain_name: str = field(compare=False)
    _irrational: dict[str, dict[Scalar, Any]] = field(compare=False)
    _posed: "Problem | None" = field(compare=False, default=None)  # if this one was reduced from it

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
        keep: Any = None,
        region: Any = None,
        E: Any = None,
        output: bool = False,
        eigenvectors: Any = None,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        if output not in (True, False) or (output and (B is None or C is None)):
            raise InputError("output feedback (A-BKC) takes output=True, and both B and C")
        if B is not None and C is not None and not output:
            raise InputError(
                "give B for state feedback or C for an observer, not both; for output feedback "
                "(A-BKC), add output=True"
            )
        if region is not None and not (poles is None and keep is None):
            raise InputError("a region stands in place of the poles, so give one or the other")
        reader = Reader()
        state = reader.real_matrix(A, "A")
        n, columns = shape(state)
        if n != columns:
            raise InputError(f"A must be square, but it is {n}×{columns}")
        observer = C is not None and not output
        inputs = parts.read_outputs(reader, C, n) if observer else parts.read_inputs(reader, B, n)
        listed = () if region is not None else parts.read_poles(reader, poles, n, keep is not None)
        paired, notes = pair_conjugates(listed)
        self._set(
            A=transpose(state) if observer else state,
            B=inputs,
            C=transpose(parts.read_outputs(reader, C, n)) if output else None,
            poles=paired,
            keep=None if keep is None else regions.read_keep(keep),
            observer=observer,
            about=dict(about or {}),
            notes=tuple(notes),
            _gain_name="L" if observer else "F",
            _irrational=reader.irrational,
        )
        self._update(blocks, tol, atol, time, region, E, eigenvectors, F=F, K=K, L=L)

    @property
    def output(self) -> bool:
        """Whether the gain acts on the outputs Cx."""
        return self.C is not None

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
        region: Any = None,
        E: Any = None,
        eigenvectors: Any = None,
        about: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """A copy with these parts replaced. ``blocks={}`` removes them, and a region the poles."""
        other = copy.copy(self)
        other._update(blocks, tol, atol, time, region, E, eigenvectors, F=F, K=K, L=L)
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
        self,
        blocks: Any,
        tol: Any,
        atol: Any,
        time: Any,
        region: Any,
        E: Any,
        vectors: Any,
        **named: Any,
    ) -> None:
        if region is not None:
            if self.poles:
                self._set(notes=(*self.notes, "The region is judged in place of the poles."))
            self._set(
                region=regions.read(region), poles=(), blocks=None, keep=None, eigenvectors=None
            )
        if E is not None:
            reader = Reader({k: v for k, v in self._irrational.items() if k != "E"})
            E = parts.read_descriptor(reader, E, self.n)
            self._set(E=transpose(E) if self.observer else E, _irrational=reader.irrational)
        if vectors is not None:
            if self.keep is not None or self.region:
                raise InputError("eigenvectors can be chosen only if all n poles are listed")
            self._set(eigenvectors=parts.read_eigenvectors(vectors, self.poles))
        if time is not None:
            self._set(time=time_domain.read(time))
        if blocks is not None:
            structure = read_blocks(blocks, self.poles)
            self._set(blocks={pole: list(sizes) for pole, sizes in structure.items()} or None)
        if tol is not None:
            self._set(tol=parts.read_tolerance(tol, "tol"))
            if self.tol >= 1:
                raise InputError(f"tol is relative and must be below 1, not {show(self.tol)}")
        if atol is not None:
            self._set(atol=parts.read_tolerance(atol, "atol"))
        gains = {name: gain for name, gain in named.items() if gain is not None}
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
        wanted = (self.n, self.m) if self.observer else (self.m, len(self.C or self.A))
        if shape(gain) != wanted:
            flipped = shape(gain) == wanted[::-1]
            if not (flipped and 1 in wanted):
                layout = (
                    "states×outputs"
                    if self.observer
                    else f"inputs×{'outputs' if self.C else 'states'}"
                )
                hint = "; is it transposed?" if flipped else ""
                if name != "L" and not self.C and len(gain) == self.m and len(gain[0]) < self.n:
                    hint = "; for output feedback (A-BKC), give C and output=True (--output)"
                raise InputError(
                    f"{name} must be {wanted[0]}×{wanted[1]} ({layout}), but it is "
                    f"{len(gain)}×{len(gain[0])}{hint}"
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


def without_eigenvectors(problem: Problem) -> Problem:
    other = with_notes(problem, ["The eigenvectors were not used. Only `place` aims at them."])
    other._set(eigenvectors=None)
    return other


def widest_structure(problem: Problem) -> Structure:
    """The requested blocks, with a single block for each pole that may have any.

    Every structure that the request allows is a limit of matrices with this one.
    """
    given = problem.blocks or {}
    return {pole: tuple(given.get(pole, [count])) for pole, count in Counter(problem.poles).items()}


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
        data = {"A": problem.A, "B": problem.B} | ({"C": problem.C} if problem.C else {})
    if problem.E:
        data["E"] = transpose(problem.E) if problem.observer else problem.E
    data = {name: matrix_to_json(matrix) for name, matrix in data.items()}
    if problem.region:
        data["region"] = regions.to_json_value(problem.region)
    else:
        data["poles"] = [to_json(pole) for pole in problem.poles]
    if problem.keep is not None:
        data["keep"] = regions.to_json_value(problem.keep)
    if problem.output:
        data["output"] = True
    if rows := problem.eigenvectors:
        data["eigenvectors"] = [[z if z is None else to_json(z) for z in row] for row in rows]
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
    """Whether the plant bears the marks of rounding. Integers and quoted decimals do not."""
    plant = problem._posed or problem
    entries = (x for M in (plant.A, plant.B, plant.C, plant.E) for row in M or () for x in row)
    return any(name in problem._irrational for name in "ABCE") or any(map(looks_rounded, entries))


def free_poles(problem: Problem) -> list[Scalar]:
    """The distinct poles whose blocks the request leaves open."""
    return [pole for pole in Counter(problem.poles) if pole not in (problem.blocks or {})]


def time_of(problem: Problem) -> str | None:
    """The time domain in which the problem is judged; None if its poles are stable in neither."""
    if problem.time or problem.poles:
        return problem.time or time_domain.infer(problem.poles)
    area = problem.region or problem.keep
    return regions.time_of(area) if isinstance(area, Region) else time_domain.infer(area or ())


def extras(problem: Problem) -> list[str]:
    """What the problem has beyond state feedback with all its poles listed."""
    names = "keep", "region", "E", "output", "eigenvectors"
    return [name for name in names if getattr(problem, name) not in (None, False)]


def reduced(problem: Problem, cut: bool, **values: Any) -> Problem:
    """The plain problem with these values, which remembers the one that was posed.

    ``cut`` says that some of its poles are irrational numbers, cut to many digits.
    """
    other = copy.copy(problem)
    irrational: dict[str, Any] = problem._irrational | ({"keep": {}} if cut else {})
    other._set(keep=None, E=None, C=None, _posed=problem, _irrational=irrational, **values)
    return other


def posed(problem: Problem) -> Problem:
    """The problem that this one was reduced from, or else this one."""
    return problem._posed or problem
