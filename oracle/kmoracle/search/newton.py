"""The earnest search for a witness: Gauss-Newton on the least E, at rising precision.

The equations are the characteristic polynomial when every pole has one block, and otherwise
those of the local Smith forms. Balls serve here only to show when the precision has run out.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from flint import acb_mat, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop, binary_order
from kmoracle.bounds.witness import Witness
from kmoracle.problem.spectrum import Structure
from kmoracle.search.smith import local_form

Equations: TypeAlias = list[tuple[arb, arb_mat]]  # a value that must vanish, and its gradient
Chains: TypeAlias = dict[Scalar, list[list[acb_mat]]]
Metric: TypeAlias = Callable[[arb_mat], arb_mat]  # from a gradient to the steepest change of M

_MAX_STEPS = 24  # a search that converges needs about six
_HOPELESS = 1000  # times the largest E of interest: give up once E is this large
_SETTLED_BITS = 64  # a step that changes E only beyond these bits ends the search
_STEP_BITS = 30  # correct bits of a step, below which it is taken again at higher precision
_RIDGE_BITS = 160  # of the ridge that lets dependent inputs share a change of the gain


@dataclass(frozen=True)
class Proposal:
    V: arb_mat
    above: arb_mat  # the part of T above its diagonal blocks
    bits: int
    expected: Real  # roughly ‖VTV⁻¹ - M‖


def metrics(loop: Loop) -> list[Metric]:
    """Three meanings of "least". Where the equations bend sharply, one may converge alone."""
    inputs = loop.B * loop.B.transpose()
    outputs = loop.F.transpose() * loop.F

    def whole_loop(G: arb_mat) -> arb_mat:
        return G

    def gain_only(G: arb_mat) -> arb_mat:
        # E = B·ΔF. For one input the equations are linear in ΔF, so one step finds the exact gain.
        return arb_mat(inputs) * G

    def plant_and_gain(G: arb_mat) -> arb_mat:
        # E = ΔA + ΔB·F + B·ΔF, each relative to its matrix: what a backward stable method commits.
        a, b, f = (balls.norm(arb_mat(X)) ** 2 for X in (loop.A, loop.B, loop.F))
        return G * a + G * arb_mat(outputs) * b + gain_only(G) * f

    return [whole_loop, gain_only, plant_and_gain]


def relative_gain_metric(loop: Loop) -> Metric:
    """For E = BS·G, with the S of `Loop.gain_units`."""
    BS = loop.B * loop.gain_units
    inputs = BS * BS.transpose()
    return lambda G: arb_mat(inputs) * G


def gain_change(loop: Loop, near: Witness) -> fmpq_mat | None:
    """The G for which M + BS·G comes nearest to the witness's matrix."""
    with balls.precision(near.bits):
        BS = arb_mat(loop.B * loop.gain_units)
        gram = BS.transpose() * BS
        gram += balls.identity(BS.ncols()) * gram.trace() * balls.power_of_two(-_RIDGE_BITS)
        try:
            E = near.nearby() - arb_mat(loop.M)
            G = gram.solve(BS.transpose() * E, algorithm="approx")
        except ZeroDivisionError:
            return None
    with balls.precision(128):  # the product rounds, which keeps a certificate short
        return fmpq_mat([[(x * arb(1)).mid().fmpq() for x in row] for row in G.tolist()])


def proposals(
    loop: Loop, structure: Structure, metric: Metric, goal: Real, most: Real, budget: Budget
) -> Iterator[Proposal]:
    """A basis each time that the steps have died down. Asking for another resumes the search.

    ``goal`` is the size of E that is hoped for, and the search gives up far above ``most``.
    """
    depth = _depth(loop, goal)
    E = arb_mat(loop.n, loop.n)
    steps = 0
    # The equations lose bits in proportion to n: a few for a tame loop, and hundreds at worst.
    for bits in budget.precisions(56 + depth + 8 * loop.n, 2 * depth + 1648 + 256 * loop.n):
        while True:
            if steps >= _MAX_STEPS or budget.remaining <= costs.newton_step(loop.n, bits):
                return
            with balls.precision(bits):
                step, proposal = _look_ahead(loop, structure, metric, E, depth, bits)
            if proposal:
                yield proposal
            if step is None:  # it takes more bits
                break
            steps += 1
            with balls.precision(bits):
                E = (E + step).mid()
                if balls.lower(balls.norm(E)) > _HOPELESS * most:
                    return


def _depth(loop: Loop, goal: Real) -> int:
    """How many bits below the loop's scale a step must be, to be of no account beside the goal."""
    goal_bits = binary_order(loop.unit) - binary_order(goal) if goal else 0
    return max(200, goal_bits + 40)


def _look_ahead(
    loop: Loop, structure: Structure, metric: Metric, E: arb_mat, depth: int, bits: int
) -> tuple[arb_mat | None, Proposal | None]:
    """The next step, if these bits show it; and the basis of M+E, if that step is negligible."""
    try:
        equations, chains = linearise(loop, (arb_mat(loop.M) + E).mid(), structure)
        step = _least_step(equations, metric, loop.n)
    except ZeroDivisionError:
        return None, None
    length = balls.norm(step)
    size = balls.norm(E)
    proposal = None
    if length * 2**_SETTLED_BITS < size or length * 2**depth < balls.real(loop.scale.low):
        V, above = _staircase_form(loop.n, structure, chains())
        proposal = Proposal(V, above, bits, balls.upper(size))
    if length.rel_accuracy_bits() < _STEP_BITS:
        return None, proposal
    return step, proposal


def linearise(
    loop: Loop, N: arb_mat, structure: Structure
) -> tuple[Equations, Callable[[], Chains]]:
    """The equations for N to have the structure, and a way to get its chains once they hold."""
    if all(len(blocks) == 1 for blocks in structure.values()):
        return _cyclic(loop, N, structure)
    return _derogatory(loop, N, structure)


def _least_step(equations: Equations, metric: Metric, n: int) -> arb_mat:
    """The least change of M, in the metric, that meets the linearised equations."""
    J = arb_mat([gradient.entries() for _, gradient in equations])
    directions = arb_mat([metric(gradient).entries() for _, gradient in equations])
    wanted = arb_mat([[-value] for value, _ in equations])
    weights = (J * directions.transpose()).solve(wanted)
    return arb_mat(n, n, (weights.transpose() * directions).entries())


def _cyclic(loop: Loop, N: arb_mat, structure: Structure) -> tuple[Equations, Callable[[], Chains]]:
    """Faddeev-LeVerrier: the adjugate holds the gradients of the coefficients of det(sI - N)."""
    n = loop.n
    identity = balls.identity(n)
    adjugate = identity  # its coefficient of s^(n-k)
    equations = []
    for k in range(1, n + 1):
        product = N * adjugate
        coefficient = -product.trace() / k
        equations.append((coefficient - loop.target[n - k], -adjugate.transpose()))
        adjugate = product + identity * coefficient
    return equations, lambda: _cyclic_chains(equations, structure)


def _cyclic_chains(equations: Equations, structure: Structure) -> Chains:
    """(sI - N)·adj(sI - N)u = det(sI - N)u, so the Taylor coefficients of adj·u are a chain."""
    n = len(equations)
    draw = random.Random(0)
    u = arb_mat([[draw.uniform(-1, 1) for _ in range(n)]])
    by_power = [(u * gradient).entries() for _, gradient in reversed(equations)]
    series = acb_mat(arb_mat(by_power).transpose())
    found = {}
    for pole, (size,) in structure.items():
        z = balls.point(pole)
        chain = []
        for k in range(size):
            taylor = [[arb.bin_uiui(power, k) * z ** max(power - k, 0)] for power in range(n)]
            chain.append(series * acb_mat(taylor))
        found[pole] = [chain]
    return found


def _derogatory(
    loop: Loop, N: arb_mat, structure: Structure
) -> tuple[Equations, Callable[[], Chains]]:
    forms = {z: local_form(loop, N, z, blocks) for z, blocks in structure.items() if z.imag >= 0}
    equations = []
    for pole, form in forms.items():
        for value, gradient in form.equations():
            equations.append((value.real, gradient.real))
            if pole.imag:
                equations.append((value.imag, gradient.imag))
    return equations, lambda: {pole: form.right for pole, form in forms.items()}


def _staircase_form(n: int, structure: Structure, chains: Chains) -> tuple[arb_mat, arb_mat]:
    """V and the upper part of T. Laid out level by level, the real Jordan matrix is a staircase."""
    columns: list[list[arb]] = []
    above = arb_mat(n, n)
    for pole, blocks in structure.items():
        if pole.imag < 0:
            continue
        below: list[int] = []  # the columns of the level before. The longest chains come first.
        for level in range(blocks[0]):
            vectors = [chain[level] for chain in chains[pole] if len(chain) > level]
            parts = _real_parts(vectors, pole)
            here = list(range(len(columns), len(columns) + len(parts)))
            for row, column in zip(below, here, strict=False):
                above[row, column] = 1
            columns += [part.entries() for part in parts]
            below = here
    return arb_mat(columns).transpose(), above


def _real_parts(vectors: list[acb_mat], pole: Scalar) -> list[arb_mat]:
    if pole.imag:
        return [part for vector in vectors for part in (vector.real, vector.imag)]
    return [vector.real for vector in vectors]
