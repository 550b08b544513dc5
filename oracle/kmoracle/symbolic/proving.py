"""`prove`: whether a gain is right for all values of its symbols.

1. Evaluate at rational points. A coefficient or a gain that is provably wrong there refutes it.
2. Otherwise show by algebra that the two characteristic polynomials are the same, and that the
   plant and the gain are real. Each divisor and each radicand that this needs is a condition.
3. Find the Jordan blocks, with the conditions that keep the poles apart and the ranks as they are.
4. Find a point at which every condition holds. It shows that the proof says something, and it is
   the counterexample if the blocks are not those requested.

Steps 1 and 4 evaluate the formulas as the caller wrote them, and so do the checks on steps 2 and 3.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import sympy

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import check_seconds, clip
from kmoracle.symbolic import crosscheck, evaluation, floats, matrices, refutation, worker
from kmoracle.symbolic.blocks import find_blocks
from kmoracle.symbolic.conditions import Conditions
from kmoracle.symbolic.evaluation import Point
from kmoracle.symbolic.proof import Proof, Status, has_long_fractions
from kmoracle.symbolic.reading import read_statement
from kmoracle.symbolic.refutation import Search
from kmoracle.symbolic.ring import Quotient
from kmoracle.symbolic.signs import NotShown, Signs
from kmoracle.symbolic.spectrum import Factor, distinct_factors, requested_polynomial
from kmoracle.symbolic.statement import Statement, Unknowns
from kmoracle.symbolic.translation import Translation

_FIRST_POINTS = 32  # tried before the algebra: enough to give each symbol both signs many times
_SIGNED_POINTS = evaluation.MODERATE_ATTEMPTS  # with no value so large as to hide a term
_ALL_POINTS = 300  # tried once the algebra has failed, or for a witness
_MORE_BITS = 4096  # for that second search, where an error may be tiny
_CHECKED_POINTS = 20  # for the check on the translation; over half have values of either sign

_LOOPS = {"F": "A+BF", "K": "A-BK", "L": "A-LC"}


def prove(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    F: Any = None,
    K: Any = None,
    C: Any = None,
    L: Any = None,
    blocks: Any = None,
    polynomial: Any = None,
    assume: Any = None,
    time_limit: float = worker.DEFAULT_SECONDS,
) -> Proof:
    """Prove or refute that a gain is real and gives the poles, for all values of the symbols.

    Parameters
    ----------
    A, B, poles
        As for `kmverify.verify`, with sympy formulas anywhere. Symbols are real, and whatever else
        they declare, such as positive. A float is its exact binary value. A square matrix in place
        of the poles stands for its eigenvalues.
    F, K : array_like
        The gain, under the name that carries its sign: A+BF or A-BK.
    C, L : array_like
        For an observer, A-LC.
    blocks : mapping, optional
        The requested Jordan blocks, ``{pole: [sizes]}``. A pole left out may have any.
    polynomial : array_like or sympy.Poly, optional
        In place of the poles: the characteristic polynomial, highest power first.
    assume : inequality or list of them, optional
        Strict inequalities, such as ``zeta < 1``, to which the claim is confined.
    time_limit : float
        In seconds. Beyond it the result is undecided.

    Examples
    --------
    >>> m, w = sympy.symbols("m w")
    >>> prove([[0, 1], [0, 0]], [0, 1 / m], [-w, -w], K=[m * w**2, 2 * m * w])
    proven: K is real, and A-BK has the requested poles.
      blocks: -w: [2]
      provided: m ≠ 0
    """
    check_seconds(time_limit, "time_limit")
    gains = {"F": F, "K": K, "L": L}
    statement = read_statement(
        A, B, poles, gains=gains, C=C, blocks=blocks, polynomial=polynomial, assume=assume
    )
    if statement.F is None:
        raise InputError("there is no gain to prove; give F (A+BF), K (A-BK) or L (A-LC)")
    try:
        return worker.run(decide, statement, seconds=time_limit)
    except worker.TooLarge as error:
        return Proof(Status.UNDECIDED, f"{error}.")


def decide(written: Statement) -> Iterator[Proof]:
    """Yield the result as soon as it is certain, and again when there is more to say of it."""
    merging = floats.with_merged_roots(written)
    if merging is None:
        yield from _decide(written)
        return
    merged, poles = merging
    # A gain that gives the very polynomial that was written must not be refuted.
    if not written.blocks and next(_decide(written)):
        statement = written
        note = (
            f"The gain gives the request exactly as written, in which rounding has split {poles}."
        )
    else:
        statement = merged
        note = f"The request is rounded, so roots that rounding has split count as one: {poles}."
    for proof in _decide(statement):
        yield replace(proof, notes=(note, *proof.notes))


def _decide(written: Statement) -> Iterator[Proof]:
    inquiry = Inquiry(written)
    search = inquiry.search(_FIRST_POINTS, evaluation.BITS)
    if search.failure is not None:
        yield from inquiry.refuted(search)
        return
    try:
        yield from inquiry.by_algebra()
    except NotShown as gap:
        search = inquiry.search(_ALL_POINTS, _MORE_BITS)
        if search.failure is not None:
            yield from inquiry.refuted(search)
        else:
            yield _undecided(gap, search)


class Inquiry:
    """One statement, as the caller wrote it and in real symbols."""

    def __init__(self, written: Statement) -> None:
        self.written = written
        self.unknowns = Unknowns(written)
        self.statement = self.unknowns.standardised(written)
        self.gain = written.gain_name
        self.loop = _LOOPS[self.gain]

    def points(self, count: int = _ALL_POINTS) -> Iterator[Point]:
        points = evaluation.points(self.unknowns.symbols, self.statement.assumed, count)
        return filter(self.unknowns.has_whole_indices, points)

    def search(self, count: int, bits: int) -> Search:
        if not self.unknowns.independent:
            return Search()
        points = map(self.unknowns.in_both, self.points(count))
        return refutation.search(self.written, points, bits)

    def translation(self) -> Translation:
        """The statement's translation, once it is seen to keep the values of what was written."""
        formulas = self.statement.formulas() + self.unknowns.operations(self.written)
        translation = Translation(formulas, Signs(self.statement.assumed))
        algebraic = self.statement.converted(translation)
        defined = filter(Conditions(translation).hold_at, self.points())
        points = map(self.unknowns.in_both, islice(defined, _CHECKED_POINTS))
        crosscheck.check_translation(self.written, algebraic, translation, points)
        return translation

    def by_algebra(self) -> Iterator[Proof]:
        translation = self.translation()
        algebraic = self.statement.converted(translation)
        assert algebraic.F is not None
        conditions = Conditions(translation)
        if algebraic.polynomial:
            conditions.require_nonzero(algebraic.polynomial[0].top)
        for entry in matrices.entries(algebraic.A + algebraic.B + algebraic.F):
            conditions.require_real(entry)
        if not all(error.is_zero for error in _errors(algebraic, translation)):
            raise NotShown("the two characteristic polynomials could not be shown to be the same")
        conditions.witness(self.points())

        if algebraic.blocks:
            yield self._with_blocks(algebraic, translation, conditions)
            return
        # The claim is proven. Its blocks are a detail, which may take too long or be out of reach.
        poles_only = replace(
            self._proven("poles", conditions),
            notes=("The blocks, and the values at which poles meet, were not determined.",),
        )
        yield poles_only
        try:
            yield self._with_blocks(algebraic, translation, conditions)
        except NotShown:
            return

    def _with_blocks(
        self, algebraic: Statement, translation: Translation, conditions: Conditions
    ) -> Proof:
        names = [pole for pole, _ in self.written.blocks]
        factors = distinct_factors(algebraic, names, translation.ring)
        typical = list(filter(conditions.hold_at, evaluation.nudged(self.points(_SIGNED_POINTS))))
        found = find_blocks(algebraic, factors, translation.ring, conditions)
        witness = conditions.witness(self.points())
        # A condition such as |x| + x ≠ 0 would make a result that fails for half of all values.
        if not all(map(conditions.hold_at, typical)):
            raise NotShown(
                "the blocks could not be shown to be the same over the whole range of the "
                "symbols; confine them with assume"
            )

        pairs = list(zip(factors, found, strict=True))
        crosscheck.check_blocks(self.written, pairs, self.unknowns.in_both(witness))
        proof = self._proven("poles and blocks" if algebraic.blocks else "poles", conditions)
        proof = replace(proof, blocks={self._name(factor): list(sizes) for factor, sizes in pairs})
        for factor, sizes in pairs:
            if factor.requested is None or factor.requested == sizes:
                continue
            if not self.unknowns.independent:
                raise NotShown("the blocks depend on how the values of a function are related")
            reason = (
                f"{self.loop} has the requested poles, but the blocks {list(sizes)} where "
                f"{list(factor.requested)} were requested, at the pole "
                f"{clip(str(self._name(factor)))}."
            )
            values = self._restored(witness)
            return replace(proof, status=Status.REFUTED, reason=reason, counterexample=values)
        return proof

    def _proven(self, what: str, conditions: Conditions) -> Proof:
        reason = f"{self.gain} is real, and {self.loop} has the requested {what}."
        formulas = tuple(map(self.unknowns.restored, conditions.formulas()))
        return Proof(Status.PROVEN, reason, formulas, notes=self.advice_on(*formulas))

    def advice_on(self, *results: Any) -> tuple[str, ...]:
        """A note on the caller's floats, if they have made these results hard to read."""
        if any(map(has_long_fractions, results)):
            return floats.advice(self.written)
        return ()

    def _name(self, factor: Factor) -> Any:
        if factor.name is not None:
            return factor.name
        taken = any(symbol.name == "s" for symbol in self.unknowns.symbols)
        s = sympy.Dummy("s") if taken else sympy.Symbol("s")
        return self.unknowns.restored(factor.formula(s))

    def _restored(self, point: Point) -> dict[Any, Any]:
        return {self.unknowns.restored(symbol): point[symbol] for symbol in self.unknowns.symbols}

    def refuted(self, search: Search) -> Iterator[Proof]:
        assert search.failure is not None
        wrong = search.failure.coefficient
        if wrong is None:
            reason = f"{self.gain} is not real."
        else:
            reason = f"{self.loop} does not have the requested poles."
        values = self._restored(search.failure.point)
        proof = Proof(Status.REFUTED, reason, (), None, values, wrong, _hints(search))
        yield proof
        if wrong is None:
            return
        try:
            translation = self.translation()
            errors = _errors(self.statement.converted(translation), translation)
        except NotShown:
            return
        error = self.unknowns.restored(errors[self.statement.n - wrong.power].formula())
        notes = proof.notes or self.advice_on(error)
        yield replace(proof, coefficient=replace(wrong, error=error), notes=notes)


def _errors(algebraic: Statement, translation: Translation) -> list[Quotient]:
    """The closed loop's coefficients less the requested ones, highest power first."""
    assert algebraic.F is not None
    one = translation.ring.number(1)
    M = matrices.closed_loop(algebraic.A, algebraic.B, algebraic.F)
    actual = matrices.characteristic_polynomial(M, one)
    wanted = requested_polynomial(algebraic, one)
    return [found - requested for found, requested in zip(actual, wanted, strict=True)]


def _hints(search: Search) -> tuple[str, ...]:
    assert search.failure is not None
    wrong = search.failure.coefficient
    if search.failure.is_rounding:
        return (
            "The error is as small as rounding, and a proof allows none. To judge a gain in floats "
            "within a tolerance, use kmverify.verify. A float counts as its exact binary value, so "
            "for a proof write one tenth as sympy.Rational(1, 10).",
        )
    if search.passed and wrong is not None and _has_failed_for_a_sign(search):
        return (
            "It did not fail at the positive values tried. If the symbols are positive, declare "
            "them with positive=True.",
        )
    if wrong is None and search.passed:
        return (
            "It is real at other values. To confine the symbols, declare them with "
            "positive=True, or give assume.",
        )
    return ()


def _has_failed_for_a_sign(search: Search) -> bool:
    assert search.failure is not None
    values = search.failure.point.items()
    return any(value < 0 and symbol.is_positive is None for symbol, value in values)


def _undecided(gap: NotShown, search: Search) -> Proof:
    if not search.passed and search.complex_plant:
        raise InputError("the plant must be real, and it is not at any of the values tried")
    if not search.passed and search.unpaired_poles:
        raise InputError(
            "a complex pole lacks its conjugate at all the values tried: a real gain places "
            "complex poles in pairs, equally often"
        )
    if search.passed:
        note = f"No wrong coefficient was found at the {len(search.passed)} point(s) evaluated."
    else:
        note = "The formulas could not be evaluated at any point."
    return Proof(Status.UNDECIDED, f"{gap}.", notes=(note,))
