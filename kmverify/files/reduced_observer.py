"""Recognising the gain of a reduced-order observer, which estimates only the unmeasured states.

With the p measured states first, its error obeys e' = (A22 - L·A12)e. That is a full observer's
problem for the pair (A22, A12), with n - p poles and a gain of n - p rows.
"""

from typing import Any

from kmoracle import InputError, Matrix, Problem, Reader, spell, transpose
from kmverify.files import namesakes, shell
from kmverify.files.errors import ReducedObserverError
from kmverify.files.selection import Selection

_LONGEST_COMMAND = 400  # characters; nobody would copy a longer one


def refuse_if_meant(selection: Selection) -> None:
    """Say how to judge a reduced observer, if a file's parts are those of one."""
    parts = selection.parts
    if "keep" not in parts:
        gain = parts.get("L", selection.scope.values.get("L"))
        refuse_if_sized_so(parts.get("A"), parts.get("C"), parts.get("poles"), gain)


def refuse_if_sized_so(A: Any, C: Any, poles: Any, gain: Any) -> None:
    """Raise `ReducedObserverError` if the gain and the poles cover just the unmeasured states."""
    try:
        A = Reader().real_matrix(A, "A")
        C = Reader().real_matrix(C, "C")
        poles = Reader().vector(poles, "poles")
    except InputError:
        return
    n = len(A)
    p = len(C)
    if len(A[0]) != n or len(C[0]) != n or len(poles) != n - p:
        return
    if namesakes.shape(gain) not in ((n - p, p), (p, n - p)):
        return

    reduced = _reduced_problem(A, C, poles, gain)
    raise ReducedObserverError(
        f"this looks like a reduced-order observer: A has {n} states, of which L and the poles "
        f"cover the {n - p} that C does not measure. Its error matrix is A22 - L*A12, "
        f"{_how_to_judge(reduced)}",
        reduced,
    ) from None


def verify_command(reduced: Problem) -> str | None:
    """The command that judges an observer's gain, unless it is too long to copy."""
    # An observer's problem holds the transposes of its matrices.
    matrices = {"A": reduced.A, "C": reduced.B, "L": reduced.K}
    options = [f"--{name}={_typed(transpose(M))}" for name, M in matrices.items() if M]
    command = shell.join(["kmverify", "verify", *options, f"--poles={_typed((reduced.poles,))}"])
    return command if len(command) <= _LONGEST_COMMAND else None


def _reduced_problem(A: Matrix, C: Matrix, poles: Any, gain: Any) -> Problem | None:
    """The observer's own problem, if each output is one of the states."""
    unit_row = [0] * (len(A) - 1) + [1]
    if any(sorted(row) != unit_row for row in C):
        return None
    measured = [row.index(1) for row in C]
    estimated = [k for k in range(len(A)) if k not in measured]
    A22 = [[A[i][j] for j in estimated] for i in estimated]
    A12 = [[A[i][j] for j in estimated] for i in measured]
    try:
        return Problem(A22, C=A12, poles=poles, L=gain)
    except InputError:
        return None


def _how_to_judge(reduced: Problem | None) -> str:
    advice = "with A22 as --A and A12 as --C"
    if reduced is None:
        return f"in coordinates whose first states are the outputs. Judge it there, {advice}"
    if command := verify_command(reduced):
        advice += f": {command}"
    return f"so judge it {advice}"


def _typed(matrix: Matrix) -> str:
    return ";".join(",".join(map(_typed_number, row)) for row in matrix)


def _typed_number(z: Any) -> str:
    """A decimal in an option is read as a float64, so an exact one is written as a ratio."""
    if isinstance(z, complex):
        return f"{z.real!r}{z.imag:+}j"
    if z.imag:
        return spell(z)
    return str(z)
