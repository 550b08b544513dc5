"""Proofs that no gain at all can meet a request."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat

from kmoracle import balls, landing, matching, rational, rosenbrock
from kmoracle.backward_error import rounding_level
from kmoracle.loop import Loop
from kmoracle.notation import show_list
from kmoracle.problem import Problem, widest_structure
from kmoracle.reachability import Reachability
from kmoracle.scalars import Scalar, looks_rounded
from kmoracle.spectrum import Partition, Structure


@dataclass(frozen=True)
class Obstacle:
    code: str
    text: str
    offer: Structure | None = None


def plant_is_rounded(problem: Problem) -> bool:
    """Whether A or B bears the marks of rounding. Integers and quoted decimals do not."""
    entries = (x for matrix in (problem.A, problem.B) for row in matrix for x in row)
    return any(name in problem._irrational for name in "ABC") or any(map(looks_rounded, entries))


def free_poles(problem: Problem) -> list[Scalar]:
    """The distinct poles whose blocks the request leaves open."""
    return [pole for pole in Counter(problem.poles) if pole not in (problem.blocks or {})]


def exact_fixed_blocks(problem: Problem, reach: Reachability) -> dict[Scalar, Partition] | None:
    """The blocks of the fixed modes, if the request includes all of them exactly."""
    count, fixed = Counter(problem.poles), {}
    for factor, blocks in reach.fixed_structure:
        roots = rational.gaussian_roots(factor)
        if not roots or count[roots[0]] < sum(blocks):
            return None
        fixed.update(dict.fromkeys(roots, blocks))
    return fixed


def inadmissible(problem: Problem, reach: Reachability) -> Obstacle | None:
    """Rosenbrock's condition. Without the fixed modes it is still necessary, if not sufficient."""
    refused = rosenbrock.refusal(
        reach.indices,
        widest_structure(problem),
        free_poles(problem),
        exact_fixed_blocks(problem, reach),
    )
    return Obstacle("inadmissible", *refused) if refused else None


def fixed_modes(reach: Reachability) -> tuple[complex, ...]:
    """The eigenvalues that no gain moves, rounded, with repeats."""
    if reach.fixed is None:
        return ()
    with balls.precision(80):
        roots = landing.enclose_roots(reach.fixed.charpoly(), factor=True)
        return tuple(complex(root.ball) for root in roots)


def unreachable(problem: Problem, reach: Reachability) -> Obstacle | None:
    """Every closed loop has the fixed modes, so each needs a landing disc of its own."""
    if reach.fixed is None:
        return None
    with balls.precision(256):
        roots = landing.enclose_roots(reach.fixed.charpoly(), factor=True)
        table = landing.tabulate(roots, landing.slots(problem))
    if matching.exists(table.maybe_inside):
        return None
    return Obstacle("unreachable", describe_fixed(problem, fixed_modes(reach)))


def describe_fixed(problem: Problem, modes: tuple[complex, ...]) -> str:
    pair = "(A, C) is not observable" if problem.observer else "(A, B) is not reachable"
    noun, them = ("mode", "it") if len(modes) == 1 else ("modes", "them all")
    return (
        f"{pair}: no gain can move the fixed {noun} {show_list(modes, most=20, digits=12)}, "
        f"and the requested poles do not include {them}"
    )


def rounding_may_move_modes(problem: Problem, loop: Loop, reach: Reachability) -> bool:
    """Whether rounding A could have carried the fixed modes away from requested poles.

    It could if each mode is joined to a pole of its own within the pseudospectrum of the
    unreachable part. This float test only decides whether a request that is provably impossible
    for the given numbers still gets the benefit of the backward error.
    """
    if reach.annihilator is None or not plant_is_rounded(problem):
        return False
    with balls.precision(64):
        A = arb_mat(loop.A)
        unit = balls.norm(A).mid() or arb(1)
        A = balls.approx_array(A / unit)
        Q = np.linalg.qr(balls.approx_array(arb_mat(reach.annihilator)).T)[0]
        poles = np.array([complex(balls.point(pole) / unit) for pole in problem.poles])
    part = Q.T @ A @ Q
    modes = np.linalg.eigvals(part)
    allowed = (np.abs(modes[:, None] - poles) <= float(problem.tol) * np.abs(poles)) & (
        np.abs(poles) <= 2
    )
    for i, j in np.argwhere(~allowed & (np.abs(poles) <= 2)):
        path = np.linspace(poles[j], modes[i], 3, endpoint=False)
        margins = (np.linalg.norm(part - z * np.eye(len(part)), -2) for z in path)
        allowed[i, j] = all(margin <= rounding_level(problem.n) for margin in margins)
    return matching.exists(allowed)
