"""The Klein-Moore form for a plant and poles that hold symbols. Its gain is proven before use."""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import sympy
from flint import acb_mat, ctx

from kmoracle.arithmetic.errors import InadmissibleError, InputError
from kmoracle.arithmetic.scalars import Scalar, clip, conjugate
from kmoracle.parametric.form import ParametricForm, steps_along_chains
from kmoracle.problem.spectrum import Partition
from kmoracle.structure import rosenbrock
from kmoracle.symbolic import crosscheck, evaluation, matrices
from kmoracle.symbolic.chains import kernel_basis, right_divide
from kmoracle.symbolic.conditions import Conditions
from kmoracle.symbolic.matrices import Rows
from kmoracle.symbolic.proof import Status
from kmoracle.symbolic.proving import Inquiry, decide
from kmoracle.symbolic.ring import Quotient
from kmoracle.symbolic.signs import NotShown
from kmoracle.symbolic.spectrum import Factor, distinct_factors
from kmoracle.symbolic.statement import Statement

# The largest entry of each random parameter tried. 0 stands for one input to each chain, which
# gives the shortest formulas, but often a singular V.
_SPREADS = (0,) * 24 + (1,) * 8 + (3,) * 4 + (999,) * 2
_ATTEMPTS = 16  # at a short gain that is real, before we settle for a longer one


class _NotReal(NotShown):
    """This parameter's gain is not real for some values of the symbols. Another's may be."""


@dataclass(frozen=True)
class _Pole:
    value: Quotient
    name: Any
    sizes: Partition
    partner: int  # the position of its conjugate, which is its own if it is real


def formula_form(written: Statement, seed: int) -> Iterator[ParametricForm]:
    try:
        yield _Design(written).form(seed)
    except NotShown as gap:
        raise InputError(f"no formula for the gain was found: {gap}") from None


class _Design:
    """A parameter is held as a list of vectors for each pole, and so are the chains."""

    def __init__(self, written: Statement) -> None:
        self.inquiry = Inquiry(written)
        self.translation = self.inquiry.translation()
        self.ring = self.translation.ring
        self.problem = self.inquiry.statement.converted(self.translation)
        self.basis = kernel_basis(self.problem.A, self.problem.B, self.ring)
        self.conditions = Conditions(self.translation)
        self.conditions.require_nonzero(self.basis.reachability.top)

        factors = distinct_factors(self.problem, [pole for pole, _ in written.blocks], self.ring)
        partners = [_partner(factor, factors) for factor in factors]
        structure, self.inadmissible = _choose_blocks(factors, partners, self.basis.indices)
        self.poles = [
            _Pole(factor.pole, factor.name, sizes, partner)
            for factor, sizes, partner in zip(factors, structure, partners, strict=True)
        ]
        for first, second in combinations(self.poles, 2):
            self.conditions.require_nonzero((first.value - second.value).top)

    def form(self, seed: int) -> ParametricForm:
        """Poles such as -ζ ± √(ζ² - 1) are a complex pair for some values only.

        The gain is real there only if the parameter treats the two alike, so several are tried.
        """
        if self.problem.parameter:
            return self._form(self._given_parameter())
        rng = random.Random(seed)
        tried = set()
        for _ in range(_ATTEMPTS):
            parameter = self._search(rng, self._draw)
            written = self._public(_side_by_side(parameter))
            if written not in tried:
                tried.add(written)
                with suppress(_NotReal):
                    return self._form(parameter)
        return self._form(self._search(rng, self._draw_alike))

    def _form(self, parameter: list[Rows]) -> ParametricForm:
        n = self.problem.n
        chains = self._chains(parameter)
        stacked = _side_by_side(self._real_chains(chains))
        _, determinant = right_divide(stacked[n:], stacked[:n], self.ring)
        form = ParametricForm(
            blocks={pole.name: list(pole.sizes) for pole in self.poles},
            parameter=self._public(_side_by_side(parameter)),
            kernels={p.name: self._public(self.basis.taylor(p.value, 0)) for p in self.poles},
            X=self._public(_side_by_side(chains)[:n]),
            Lambda=self._jordan_matrix(),
            V=self._public(stacked[:n]),
            W=self._public(stacked[n:]),
            determinant=self._formula(determinant),
            residual=sympy.S.Zero,
            _gain=self.inadmissible or InputError("V is singular for this parameter; try another"),
        )
        if determinant.is_zero:
            return form
        self._check_chains(chains)
        F = self._public(self._gain(parameter))
        needed = self.conditions.copy()
        needed.require_nonzero(determinant.top)
        for entry in matrices.entries(stacked):
            needed.require_nonzero(entry.bottom)
        needed.witness(self.inquiry.points())
        own = map(self.inquiry.unknowns.restored, needed.formulas())
        conditions = tuple(dict.fromkeys([*own, *self._prove(F)]))
        notes = self.inquiry.advice_on(F, *conditions)
        return replace(form, _gain=F, conditions=conditions, notes=notes)

    def _given_parameter(self) -> list[Rows]:
        vectors = matrices.transpose(self.problem.parameter)
        parameter = []
        for pole in self.poles:
            parameter.append(vectors[: sum(pole.sizes)])
            vectors = vectors[sum(pole.sizes) :]
        for k, pole in enumerate(self.poles):
            own = matrices.entries(parameter[k])
            mirrored = [entry.mirror() for entry in matrices.entries(parameter[pole.partner])]
            if not all(map(Quotient.equals, own, mirrored)):
                rule = "real" if pole.partner == k else "conjugate to that of its conjugate"
                raise InputError(f"the parameter of the pole {clip(str(pole.name))} must be {rule}")
        return parameter

    def _search(self, rng: random.Random, draw: Callable[..., list[Rows]]) -> list[Rows]:
        """The first random parameter whose V is shown to be invertible at one point."""
        if self.inadmissible is not None:
            return self._draw(rng, _SPREADS[-1])
        value = evaluation.Evaluation(self.conditions.witness(self.inquiry.points()))
        for spread in _SPREADS:
            parameter = draw(rng, spread)
            X = _side_by_side(self._chains(parameter))[: self.problem.n]
            with ctx.workprec(evaluation.BITS):
                balls = matrices.mapped(lambda entry: crosscheck.ball(entry, value), X)
                if evaluation.is_nonzero(acb_mat(balls).det()):
                    return parameter
        raise NotShown("V was singular for every parameter tried")

    def _draw(self, rng: random.Random, spread: int) -> list[Rows]:
        parameter: list[Rows] = []
        for k, pole in enumerate(self.poles):
            if pole.partner < k:
                parameter.append(matrices.mapped(Quotient.mirror, parameter[pole.partner]))
                continue
            # For the pole a + jb, an imaginary part that is a multiple of b leaves only b² in the
            # gain. So a root such as √(1 - ζ²) drops out.
            jb = (pole.value - pole.value.mirror()) / 2
            vectors = []
            for step in steps_along_chains(pole.sizes):
                real = _random_vector(rng, self.problem.m, spread, step)
                imaginary = _random_vector(rng, self.problem.m, spread, step)
                if imaginary == real:  # would only scale the chain
                    imaginary = [0] * self.problem.m
                vectors.append([jb * y + x for x, y in zip(real, imaginary, strict=True)])
            parameter.append(vectors)
        return parameter

    def _draw_alike(self, rng: random.Random, spread: int) -> list[Rows]:
        """The same polynomials at each pole, so that swapping two poles keeps the gain."""
        n = self.problem.n
        longest = max(sum(pole.sizes) for pole in self.poles)
        coefficients = [
            [_random_vector(rng, n, spread, 0) for _ in range(self.problem.m)]
            for _ in range(longest)
        ]
        parameter = []
        for pole in self.poles:
            powers = [pole.value**k for k in range(n)]
            own = coefficients[: sum(pole.sizes)]
            parameter.append([matrices.apply(rows, powers) for rows in own])
        return parameter

    def _chains(self, parameter: list[Rows]) -> list[Rows]:
        pairs = zip(self.poles, parameter, strict=True)
        return [self.basis.chains(pole.value, pole.sizes, own) for pole, own in pairs]

    def _real_chains(self, chains: list[Rows]) -> list[Rows]:
        """Real parts for the first pole of a pair, and its imaginary parts for the second."""
        j = self.ring.quotient(self.ring.j)
        real = []
        for k, pole in enumerate(self.poles):
            if k <= pole.partner:
                real.append(matrices.mapped(lambda z: (z + z.mirror()) / 2, chains[k]))
            else:
                real.append(matrices.mapped(lambda z: (z.mirror() - z) / (2 * j), chains[k]))
        return real

    def _gain(self, parameter: list[Rows]) -> Rows:
        """The relations would hide the common factors of W·adj(V) and det V, so they come last."""
        free = self.ring.without_relations()
        basis = self.basis.moved_to(free)
        chains = []
        for pole, own in zip(self.poles, parameter, strict=True):
            moved = matrices.mapped(lambda x: x.moved_to(free), own)
            chains.append(basis.chains(pole.value.moved_to(free), pole.sizes, moved))
        stacked = _side_by_side(chains)
        F, _ = right_divide(stacked[self.problem.n :], stacked[: self.problem.n], free)
        assert F is not None
        return matrices.mapped(lambda x: x.moved_to(self.ring), F)

    def _check_chains(self, chains: list[Rows]) -> None:
        """That Ax + Bu = λx + the x before it, so that the residual is truly 0."""
        pencil = [a + b for a, b in zip(self.problem.A, self.problem.B, strict=True)]
        for pole, vectors in zip(self.poles, chains, strict=True):
            for k, step in enumerate(steps_along_chains(pole.sizes)):
                for i, image in enumerate(matrices.apply(pencil, vectors[k])):
                    before = vectors[k - 1][i] if step > 0 else 0
                    if not image.equals(pole.value * vectors[k][i] + before):
                        raise NotShown("the chains could not be shown to be chains")

    def _prove(self, F: Any) -> tuple[Any, ...]:
        """The conditions under which the gain is real and gives the poles.

        The blocks need no more: they hold where the poles are apart and V is invertible.
        """
        claim = replace(self.inquiry.written, F=F.tolist(), gain_name="F", blocks=[], parameter=[])
        proof = next(decide(claim))
        if proof.status is Status.REFUTED and proof.coefficient is None:
            raise _NotReal(" ".join([proof.reason, *proof.notes]).rstrip("."))
        if not proof:
            raise NotShown(proof.reason.rstrip("."))
        return proof.conditions

    def _jordan_matrix(self) -> Any:
        blocks = [
            sympy.Matrix.jordan_block(size, self._formula(pole.value))
            for pole in self.poles
            for size in pole.sizes
        ]
        return sympy.ImmutableMatrix(sympy.diag(*blocks))

    def _formula(self, value: Quotient) -> Any:
        return self.inquiry.unknowns.restored(value.formula())

    def _public(self, M: Rows) -> Any:
        return sympy.ImmutableMatrix(matrices.mapped(self._formula, M))


def _side_by_side(by_pole: list[Rows]) -> Rows:
    return matrices.transpose([vector for vectors in by_pole for vector in vectors])


def _random_vector(rng: random.Random, m: int, spread: int, step: int) -> list[int]:
    if spread > 0:
        return [rng.randint(-spread, spread) for _ in range(m)]
    vector = [0] * m
    if step == 0:
        vector[rng.randrange(m)] = 1
    return vector


def _partner(factor: Factor, factors: list[Factor]) -> int:
    for k, other in enumerate(factors):
        if other.is_pole(factor.pole.mirror()) and other.multiplicity == factor.multiplicity:
            return k
    raise InputError(
        f"the pole {clip(str(factor.name))} lacks its conjugate: a real gain places complex poles "
        "in pairs, equally often"
    )


def _choose_blocks(
    factors: list[Factor], partners: list[int], indices: Partition
) -> tuple[list[Partition], InadmissibleError | None]:
    """The least defective blocks that the request allows, and why no gain gives them, if none does.

    Rosenbrock's test needs only to know which poles are pairs, so a number stands in for each.
    """
    numbers: list[Scalar] = []
    for k, partner in enumerate(partners):
        if partner == k:
            numbers.append(k)
        elif partner > k:
            numbers.append(complex(k, 1))
        else:
            numbers.append(conjugate(numbers[partner]))
    by_number = dict(zip(numbers, factors, strict=True))
    widest = {z: factor.requested or (factor.multiplicity,) for z, factor in by_number.items()}
    free = [z for z, factor in by_number.items() if factor.requested is None]
    structure = rosenbrock.least_defective(indices, widest, free)
    chosen = [structure[z] for z in numbers]

    broken = rosenbrock.violation(indices, structure)
    if broken is None:
        return chosen, None
    offer = rosenbrock.least_defective(indices, widest, numbers)
    suggestion = {factor.name: list(offer[z]) for z, factor in by_number.items()}
    message = f"no gain gives these blocks. {broken}. An admissible choice is {suggestion}"
    return chosen, InadmissibleError(message, suggestion)
