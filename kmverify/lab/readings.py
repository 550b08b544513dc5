"""Other ways in which a gain may have been meant: another sign, shape or closed loop."""

from dataclasses import dataclass

from kmoracle import (
    InputError,
    Matrix,
    Problem,
    extras,
    gain_name,
    negate,
    rational,
    time_domain,
    transpose,
    with_feedback,
)
from kmverify.lab.causes import Cause
from kmverify.lab.digits import to_float64
from kmverify.lab.nearest import gain_of


@dataclass(frozen=True)
class Reading:
    """If ``meant`` passes, the gain is right "``how``", and ``step`` says what to do."""

    cause: Cause
    meant: Problem
    how: str
    step: str
    gain: Matrix  # that gives the same poles in the problem as it was posed


def readings(problem: Problem) -> list[Reading]:
    """For a real, finite gain. The commonest mistake comes first."""
    F = gain_of(problem)

    def convention(gain: Matrix, how: str, step: str) -> Reading:
        return Reading(Cause.SIGN, with_feedback(problem, gain), how, step, gain)

    flip = _flip(problem)
    found = [convention(negate(F), "with the opposite sign", flip)]
    if len(F) == len(F[0]) > 1:
        both = negate(transpose(F))
        found.append(convention(transpose(F), "when it is transposed", "Transpose it."))
        found.append(convention(both, "when it is transposed and negated", f"Transpose it. {flip}"))
    estimator = _current_estimator(problem)
    if estimator is not None:
        found.append(estimator)
    return found


def _flip(problem: Problem) -> str:
    if problem.observer:
        return "Negate it: L means A-LC, and this gain is right for A+LC."
    name = gain_name(problem)
    other = "K" if name == "F" else "F"
    C = "C" if problem.output else ""
    return f"Negate it, or give it as {other}, not {name}: F means A+BF{C}, and K means A-BK{C}."


def _current_estimator(problem: Problem) -> Reading | None:
    """It corrects with the newest sample, so its error obeys A-LCA and not A-LC.

    XY and YX have the same eigenvalues, so (I-LC)A and A(I-LC) do: the gain AL suits A-LC.
    """
    if not problem.observer or problem.time == time_domain.CONTINUOUS or extras(problem):
        return None
    # An observer's problem holds Aᵀ, Cᵀ and -Lᵀ.
    A = rational.matrix(problem.A)
    F = gain_of(problem)
    CA = transpose(rational.to_rows(A * rational.matrix(problem.B)))
    try:
        meant = Problem(
            transpose(problem.A),
            poles=problem.poles,
            blocks=problem.blocks,
            C=CA,
            L=negate(transpose(F)),
            tol=problem.tol,
            atol=problem.atol,
            time=problem.time,
            dt=problem.dt,
        )
    except InputError:  # the product has more digits than a problem may hold
        return None
    return Reading(
        Cause.FORM,
        meant,
        "as that of a current estimator, whose error matrix is A-LCA and not A-LC",
        "If your estimator corrects with the newest sample, keep the gain, and judge it with the "
        "product C·A in place of C. If it predicts, with A-LC, use the suggested gain, A·L.",
        to_float64(rational.to_rows(rational.matrix(F) * A)),
    )
