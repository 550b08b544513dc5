"""The earnest search for a witness: Gauss-Newton on the least E, at rising precision.

The equations are the characteristic polynomial when every pole has one block, and otherwise
those of the local Smith forms. Only `witness.certify` proves anything about the result.
"""

import math
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeAlias

from flint import acb_mat, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop, binary_order
from kmoracle.bounds.witness import NearbyGain, Witness, certify, certify_gain
from kmoracle.problem.spectrum import Structure
from kmoracle.search.smith import local_form

Equations: TypeAlias = list[tuple[arb, arb_mat]]  # a value that must vanish, and its gradient
Chains: TypeAlias = dict[Scalar, list[list[acb_mat]]]
Metric: TypeAlias = Callable[[arb_mat], arb_mat]

_MAX_STEPS = 24
_HOPELESS = 1000  # times the goal: give up once E is this large


def witnesses(
    loop: Loop, structure: Structure, goal: Real, budget: Budget, most: Real | None = None
) -> Iterator[Witness]:
    """Try three meanings of "least", and give each witness that meets the goal or is about least.

    The search gives up on an E far above ``most``, which is the goal unless it is given.
    """
    B, F = loop.B, loop.F
    inputs, outputs = B * B.transpose(), F.transpose() * F

    def gain_only(G: arb_mat) -> arb_mat:
        # E = B·ΔF. For one input the equations are linear in ΔF, so one step finds the exact gain.
        return arb_mat(inputs) * G

    def plant_and_gain(G: arb_mat) -> arb_mat:
        # E = ΔA + ΔB·F + B·ΔF, each relative to its matrix: what a backward stable method commits.
        a, b, f = (balls.norm(arb_mat(X)) ** 2 for X in (loop.A, B, F))
        return G * a + G * arb_mat(outputs) * b + gain_only(G) * f

    for metric in (lambda G: G, gain_only, plant_and_gain):
        if found := _iterate(loop, structure, metric, goal, most or goal, budget):
            yield found


def through_gain(loop: Loop, structure: Structure, most: Real, budget: Budget) -> NearbyGain | None:
    """The nearest gain with the structure, unless its ‖G‖ is far above ``most``."""
    BS = loop.B * loop.gain_units
    metric, goal = BS * BS.transpose(), loop.scale[0] / 2**100
    found = _iterate(
        loop, structure, lambda G: arb_mat(metric) * G, goal, most * loop.scale[1], budget
    )
    if found is None:
        return None
    with balls.precision(found.bits), suppress(ZeroDivisionError):
        inputs = arb_mat(BS)
        gram = inputs.transpose() * inputs
        gram += (
            balls.identity(BS.ncols()) * gram.trace() * arb(2) ** -160
        )  # inputs may be dependent
        G = gram.solve(inputs.transpose() * (found.nearby() - arb_mat(loop.M)), algorithm="approx")
        with balls.precision(128):
            change = fmpq_mat([[(x * arb(1)).mid().fmpq() for x in row] for row in G.tolist()])
        return certify_gain(loop, change, found, budget)
    return None


def _iterate(
    loop: Loop, structure: Structure, metric: Metric, goal: Real, most: Real, budget: Budget
) -> Witness | None:
    E, steps = arb_mat(loop.n, loop.n), 0
    depth = max(200, 40 + binary_order(loop.unit) - binary_order(goal or loop.unit))
    for bits in budget.precisions(56 + depth + 8 * loop.n, 2 * depth + 1648 + 256 * loop.n):
        with balls.precision(bits):
            # A step holds n gradients of n² balls each.
            cost = 4e-5 * loop.n**3 * (1 + bits / 512) if loop.n**3 * bits < 2**30 else math.inf
            while steps < _MAX_STEPS and budget.remaining > cost:
                N = (arb_mat(loop.M) + E).mid()
                try:
                    equations, chains = linearise(loop, N, structure)
                    step = _least_step(equations, metric, loop.n)
                except ZeroDivisionError:
                    break
                length, size = balls.norm(step), balls.norm(E)
                if length * 2**64 < size or length * 2**depth < balls.real(loop.scale[0]):
                    found = _assemble(loop, structure, chains(), bits, budget)
                    if found and found.size <= max(goal, 2 * balls.upper(size)):
                        return found
                if length.rel_accuracy_bits() < 30:
                    break
                E, steps = (E + step).mid(), steps + 1
                if balls.lower(balls.norm(E)) > _HOPELESS * most:
                    return None
            else:
                return None
    return None


def linearise(
    loop: Loop, N: arb_mat, structure: Structure
) -> tuple[Equations, Callable[[], Chains]]:
    """The equations for N to have the structure, and a way to get its chains once they hold."""
    cyclic = all(len(blocks) == 1 for blocks in structure.values())
    return (_cyclic if cyclic else _derogatory)(loop, N, structure)


def _least_step(equations: Equations, metric: Metric, n: int) -> arb_mat:
    count = len(equations)
    J = arb_mat(count, n * n, [x for _, G in equations for x in G.entries()])
    directions = arb_mat(count, n * n, [x for _, G in equations for x in metric(G).entries()])
    weights = (J * directions.transpose()).solve(arb_mat([[-value] for value, _ in equations]))
    return arb_mat(n, n, (weights.transpose() * directions).entries())


def _cyclic(loop: Loop, N: arb_mat, structure: Structure) -> tuple[Equations, Callable[[], Chains]]:
    """Faddeev-LeVerrier: the adjugate holds the gradients of the coefficients of det(sI - N)."""
    n = loop.n
    unit = adjugate = balls.identity(n)
    equations = []
    for k in range(1, n + 1):
        product = N * adjugate
        coefficient = -product.trace() / k
        equations.append((coefficient - loop.target[n - k], -adjugate.transpose()))
        adjugate = product + unit * coefficient

    def chains() -> Chains:
        # (sI - N)·adj(sI - N)u = det(sI - N)u, so its Taylor coefficients at a pole are a chain.
        draw = random.Random(0)
        u = arb_mat([[draw.uniform(-1, 1) for _ in range(n)]])
        rows = [(u * gradient).entries() for _, gradient in reversed(equations)]
        series = acb_mat(arb_mat(rows).transpose())
        found = {}
        for pole, (size,) in structure.items():
            z = balls.point(pole)
            weights = [
                [[arb.bin_uiui(a, k) * z ** max(a - k, 0)] for a in range(n)] for k in range(size)
            ]
            found[pole] = [[series * acb_mat(column) for column in weights]]
        return found

    return equations, chains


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


def _assemble(
    loop: Loop, structure: Structure, chains: Chains, bits: int, budget: Budget
) -> Witness | None:
    """Lay the chains out level by level, which puts the real Jordan matrix in staircase form."""
    columns: list[list[arb]] = []
    above = arb_mat(loop.n, loop.n)
    for pole, blocks in structure.items():
        previous: dict[tuple[int, int], int] = {}
        for level in range(blocks[0] if pole.imag >= 0 else 0):
            for index, chain in enumerate(c for c in chains[pole] if len(c) > level):
                vector = chain[level]
                for part, half in enumerate([vector.real, vector.imag][: 2 if pole.imag else 1]):
                    if level:
                        above[previous[index, part], len(columns)] = 1
                    previous[index, part] = len(columns)
                    columns.append(half.entries())
    return certify(loop, structure, arb_mat(columns).transpose(), above, bits, budget)
