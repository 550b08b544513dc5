"""A validated pole-placement problem, held exactly."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kmoracle.arithmetic.arrays import Matrix, Reader, negate, shape, transpose
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_list, to_json
from kmoracle.arithmetic.scalars import Real, Scalar, spell
from kmoracle.problem import parts, rounding, time_domain
from kmoracle.problem import polynomial as polynomials
from kmoracle.problem import region as regions
from kmoracle.problem.polynomial import Polynomial
from kmoracle.problem.region import Keep, Region
from kmoracle.problem.spectrum import Structure, pair_conjugates, read_blocks
from kmoracle.roots.modes import Mode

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
        All n poles, with repeats. A square matrix stands for its eigenvalues.
    polynomial : array_like, optional
        In place of the poles: the coefficients of the closed loop's characteristic polynomial,
        from the highest power down, or a square matrix. Its roots become the attribute ``poles``.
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
    dt : number, optional
        The sample time. It implies discrete time, and makes a region's decay a rate in its unit.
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
    dt: Real | None = None
    about: dict[str, Any] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    _polynomial: Polynomial | None = None  # if the poles are its roots
    _shown_time: str | None = None  # by the poles that a region has replaced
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
        dt: Any = None,
        polynomial: Any = None,
        keep: Any = None,
        region: Any = None,
        E: Any = None,
        output: bool = False,
        eigenvectors: Any = None,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        _check_kind(B, C, output)
        _check_one_request(poles, polynomial, keep, region)
        reader = Reader()
        self._set(about=dict(about or {}), notes=(), poles=(), _irrational=reader.irrational)
        self._set_plant(reader, A, B, C, output)
        self._set_tolerances(tol, atol)
        if region is None:
            self._set_poles(reader, poles, polynomial, partial=keep is not None)
        if keep is not None:
            self._set(keep=regions.read_keep(keep))
        self._update(blocks, time, dt, region, E, eigenvectors, {"F": F, "K": K, "L": L})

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

    @property
    def polynomial(self) -> tuple[Any, ...] | None:
        """The requested coefficients or matrix, if the poles were given that way."""
        if self._polynomial is None:
            return None
        if self._polynomial.is_matrix:
            return self._polynomial.rows
        return self._polynomial.rows[0]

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
        dt: Any = None,
        region: Any = None,
        E: Any = None,
        eigenvectors: Any = None,
        about: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """A copy with these parts replaced. ``blocks={}`` removes them, and a region the poles."""
        other = copy.copy(self)
        other._set_tolerances(tol, atol)
        if other._polynomial and other.tol != self.tol:  # which roots are merged depends on it
            other._set_roots(other._polynomial)
            if blocks is None:
                blocks = self.blocks
        other._update(blocks, time, dt, region, E, eigenvectors, {"F": F, "K": K, "L": L})
        if about is not None:
            other._set(about=dict(about))
        return other

    def without_gain(self) -> "Problem":
        """A copy that holds the request alone."""
        other = copy.copy(self)
        other._set(F=None, _irrational=self._irrational_but("F", "K", "L"))
        return other

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in mathematics(self).items())
        return f"Problem({arguments})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis and IPython would otherwise list every field of the dataclass."""
        printer.text(repr(self))

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _irrational_but(self, *names: str) -> dict[str, dict[Scalar, Any]]:
        return {name: cut for name, cut in self._irrational.items() if name not in names}

    def _set_plant(self, reader: Reader, A: Any, B: Any, C: Any, output: bool) -> None:
        state = reader.real_matrix(A, "A")
        n, columns = shape(state)
        if n != columns:
            raise InputError(f"A must be square, but it is {n}×{columns}")
        if C is not None and not output:
            outputs = parts.read_outputs(reader, C, n)
            self._set(A=transpose(state), B=outputs, observer=True, _gain_name="L")
            return
        self._set(A=state, B=parts.read_inputs(reader, B, n), _gain_name="F")
        if output:
            self._set(C=transpose(parts.read_outputs(reader, C, n)))

    def _set_tolerances(self, tol: Any, atol: Any) -> None:
        if tol is not None:
            self._set(tol=parts.read_tolerance(tol, "tol"))
        if self.tol >= 1:
            raise InputError(f"tol is relative and must be below 1, not {show(self.tol)}")
        if atol is not None:
            self._set(atol=parts.read_tolerance(atol, "atol"))

    def _set_poles(self, reader: Reader, poles: Any, polynomial: Any, partial: bool) -> None:
        if polynomial is not None:
            self._set_polynomial(polynomials.read(polynomial, self.n, partial))
            return
        if parts.is_square_matrix(poles):
            self._set_polynomial(polynomials.read(poles, self.n, partial, "poles"))
            return
        listed = parts.read_poles(reader, poles, partial)
        if not partial:
            parts.check_pole_count(len(listed), self.n, self.m if self.observer else None)
        paired, notes = pair_conjugates(listed)
        self._set(poles=paired, notes=tuple(notes))

    def _set_polynomial(self, polynomial: Polynomial) -> None:
        self._set_roots(polynomial)
        if polynomial.is_matrix:
            listed = show_list(self.poles)
            self._set(
                notes=(f"The request is a matrix, and stands for its eigenvalues: {listed}.",)
            )

    def _set_roots(self, polynomial: Polynomial) -> None:
        found = polynomial.modes(self.tol)
        irrational = self._irrational_but("poles", "polynomial")
        if any(mode.is_cut for mode in found):
            irrational["poles"] = polynomial.minimal_polynomials(found)
        if polynomial.is_cut:
            irrational["polynomial"] = {}
        poles = tuple(mode.value for mode in found)
        self._set(poles=poles, _polynomial=polynomial, _irrational=irrational)

    def _update(
        self,
        blocks: Any,
        time: Any,
        dt: Any,
        region: Any,
        E: Any,
        eigenvectors: Any,
        gains: dict[str, Any],
    ) -> None:
        if region is not None:
            self._set_region(region)
        if E is not None:
            self._set_descriptor(E)
        if eigenvectors is not None:
            self._set_eigenvectors(eigenvectors)
        if time is not None or dt is not None:
            self._set_time(time, dt)
        if blocks is not None:
            structure = read_blocks(blocks, self.poles)
            listed = {pole: list(sizes) for pole, sizes in structure.items()}
            self._set(blocks=listed or None)
        names = [name for name, gain in gains.items() if gain is not None]
        if len(names) > 1:
            raise InputError(
                f"both {names[0]} and {names[1]} are given; give one gain: F means A+BF, "
                "K means A-BK, and L means A-LC"
            )
        if names:
            self._set_gain(names[0], gains[names[0]])

    def _set_region(self, region: Any) -> None:
        if self.poles:
            self._set(notes=(*self.notes, "The region is judged in place of the poles."))
        if self.poles and not self.time:  # the plant has not changed, so neither has its time
            self._set(_shown_time=time_domain.infer(self.poles))
        self._set(
            region=regions.read(region),
            poles=(),
            blocks=None,
            keep=None,
            eigenvectors=None,
            _polynomial=None,
            _irrational=self._irrational_but("poles", "polynomial"),
        )

    def _set_descriptor(self, value: Any) -> None:
        reader = Reader(self._irrational_but("E"))
        E = parts.read_descriptor(reader, value, self.n)
        self._set(E=transpose(E) if self.observer else E, _irrational=reader.irrational)

    def _set_eigenvectors(self, value: Any) -> None:
        if self.keep is not None or self.region or self._polynomial:
            raise InputError("eigenvectors can be chosen only if all n poles are listed")
        self._set(eigenvectors=parts.read_eigenvectors(value, self.poles))

    def _set_time(self, time: Any, dt: Any) -> None:
        domain, period = time_domain.read(time, dt)
        if domain == time_domain.DISCRETE and period is None:
            period = self.dt
        self._set(time=domain, dt=period, _shown_time=None)

    def _set_gain(self, name: str, value: Any) -> None:
        if name == "L" and not self.observer:
            raise InputError("L is an observer gain (A-LC), so give C in place of B")
        if name != "L" and self.observer:
            raise InputError(f"{name} is a feedback gain and needs B; with C, give L (A-LC)")
        reader = Reader(self._irrational_but("F", "K", "L"))
        gain = self._shaped(reader.matrix(value, name), name)
        if self.observer:
            gain = transpose(gain)
        if name != "F":
            gain = negate(gain)
        self._set(F=gain, _gain_name=name, _irrational=reader.irrational)

    def _shaped(self, gain: Matrix, name: str) -> Matrix:
        """The gain in the shape that its name calls for. A vector may lie either way."""
        if self.observer:
            wanted, layout = (self.n, self.m), "states×outputs"
        elif self.C:
            wanted, layout = (self.m, len(self.C)), "inputs×outputs"
        else:
            wanted, layout = (self.m, self.n), "inputs×states"
        if shape(gain) == wanted:
            return gain
        flipped = shape(gain) == wanted[::-1]
        if flipped and 1 in wanted:
            return transpose(gain)
        height, width = shape(gain)
        message = f"{name} must be {wanted[0]}×{wanted[1]} ({layout}), but it is {height}×{width}"
        if not (self.observer or self.C) and height == self.m and width < self.n:
            message += "; for output feedback (A-BKC), give C and output=True (--output)"
        elif flipped:
            message += "; is it transposed?"
        raise InputError(message)


def _check_kind(B: Any, C: Any, output: Any) -> None:
    has_both = B is not None and C is not None
    if output not in (True, False) or (output and not has_both):
        raise InputError("output feedback (A-BKC) takes output=True, and both B and C")
    if has_both and not output:
        raise InputError(
            "give B for state feedback or C for an observer, not both; for output feedback "
            "(A-BKC), add output=True"
        )


def _check_one_request(poles: Any, polynomial: Any, keep: Any, region: Any) -> None:
    if region is not None and not (poles is None and keep is None and polynomial is None):
        raise InputError("a region stands in place of the poles, so give one or the other")
    if poles is not None and polynomial is not None:
        raise InputError("a polynomial stands in place of the poles, so give one or the other")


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
    data = _plant_as_json(problem) | _request_as_json(problem)
    if problem.F is not None:
        gain = problem.F if problem._gain_name == "F" else negate(problem.F)
        data[problem._gain_name] = _as_given(problem, gain)
    if problem.tol != DEFAULT_TOL:
        data["tol"] = to_json(problem.tol)
    if problem.atol:
        data["atol"] = to_json(problem.atol)
    if problem.time or problem._shown_time:
        data["time"] = time_of(problem)
    if problem.dt:
        data["dt"] = to_json(problem.dt)
    return data


def _as_given(problem: Problem, matrix: Matrix) -> list[list[Any]]:
    """An observer's problem holds each matrix transposed."""
    return matrix_to_json(transpose(matrix) if problem.observer else matrix)


def _plant_as_json(problem: Problem) -> dict[str, Any]:
    if problem.observer:
        matrices = {"A": problem.A, "C": problem.B, "E": problem.E}
    else:
        matrices = {"A": problem.A, "B": problem.B, "C": problem.C, "E": problem.E}
    return {name: _as_given(problem, matrix) for name, matrix in matrices.items() if matrix}


def _request_as_json(problem: Problem) -> dict[str, Any]:
    data: dict[str, Any] = {}
    if problem.region:
        data["region"] = regions.to_json_value(problem.region)
    elif problem._polynomial:
        rows = matrix_to_json(problem._polynomial.rows)
        data["polynomial"] = rows if problem._polynomial.is_matrix else rows[0]
    else:
        data["poles"] = [to_json(pole) for pole in problem.poles]
    if problem.keep is not None:
        data["keep"] = regions.to_json_value(problem.keep)
    if problem.output:
        data["output"] = True
    if problem.eigenvectors:
        data["eigenvectors"] = [
            [None if z is None else to_json(z) for z in row] for row in problem.eigenvectors
        ]
    if problem.blocks:
        data["blocks"] = blocks_to_json(problem.blocks)
    return data


def gain_name(problem: Problem) -> str:
    """The name under which the gain was given: F, K or L."""
    return problem._gain_name


def cut_numbers(problem: Problem) -> dict[str, dict[Scalar, Any]]:
    """For each part that holds irrational numbers: what stands behind each cut value.

    That is a sympy number, or for a root of a requested polynomial its irreducible factor.
    """
    return problem._irrational


def plant_is_rounded(problem: Problem) -> bool:
    """Whether any entry of the plant is uncertain. Integers and quoted decimals are not."""
    plant = posed(problem)
    if problem._irrational.keys() & set("ABCE"):
        return True
    matrices = (plant.A, plant.B, plant.C, plant.E)
    return any(rounding.any_rounded(matrix) for matrix in matrices if matrix)


def requested_polynomial(problem: Problem) -> Polynomial | None:
    return posed(problem)._polynomial


def polynomial_modes(problem: Problem) -> list[Mode]:
    """The roots behind the poles, if those were given as a polynomial."""
    polynomial = requested_polynomial(problem)
    return polynomial.modes(problem.tol) if polynomial else []


def free_poles(problem: Problem) -> list[Scalar]:
    """The distinct poles whose blocks the request leaves open."""
    return [pole for pole in Counter(problem.poles) if pole not in (problem.blocks or {})]


def time_of(problem: Problem) -> str | None:
    """The time domain in which the problem is judged; None if its poles are stable in neither.

    With ``keep``, ask this of the problem that `as_state_feedback` gives, which knows the modes.
    """
    if problem.time:
        return problem.time
    if problem._shown_time:
        return problem._shown_time
    if problem.poles:
        return time_domain.infer(problem.poles)
    area = problem.region or problem.keep
    if isinstance(area, Region):
        return regions.time_of(area)
    return time_domain.infer(area or ())


def time_source(problem: Problem) -> str | None:
    """How a time domain that was not stated came about, as in "inferred from the poles"."""
    given = posed(problem)
    if given.time:
        return None
    if given.poles or given._shown_time or isinstance(given.keep, tuple):
        return "inferred from the poles"
    if time_of(problem) == time_domain.DISCRETE:
        return "inferred from the region"
    return "assumed"


def describe_time(problem: Problem) -> str:
    """The time domain for a message, as in "discrete time (inferred from the poles)"."""
    source = time_source(problem)
    if source is None:
        return f"{time_of(problem)} time"
    return f"{time_of(problem)} time ({source})"


def extras(problem: Problem) -> list[str]:
    """What the problem has beyond state feedback with all its poles listed."""
    names = "keep", "region", "E", "output", "eigenvectors"
    return [name for name in names if getattr(problem, name) not in (None, False)]


def reduced(problem: Problem, cut: bool, **values: Any) -> Problem:
    """The plain problem with these values, which remembers the one that was posed.

    ``cut`` says that some of its poles are irrational numbers, cut to many digits.
    """
    irrational = dict(problem._irrational)
    if cut:
        irrational["keep"] = {}
    other = copy.copy(problem)
    other._set(keep=None, E=None, C=None, _posed=problem, _irrational=irrational, **values)
    if problem.keep is not None:  # its roots are no longer all the poles
        other._set(_polynomial=None)
    return other


def posed(problem: Problem) -> Problem:
    """The problem that this one was reduced from, or else this one."""
    return problem._posed or problem
