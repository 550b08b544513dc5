"""Bounds on ‖E‖, for the least E that gives M + E the requested structure, or a limit of it."""

import math
from dataclasses import dataclass
from typing import Any

from .algebra import (
    conjugate,
    embed,
    identity,
    minus,
    norm,
    paste,
    plus,
    shifted,
    sqrt,
    squared_distance,
    squared_modulus,
    times,
    zeros,
)
from .claim import Claim
from .jordan import is_within, nullity, weyr
from .reading import (
    ZERO,
    ComplexMatrix,
    Matrix,
    Number,
    Polynomial,
    Q,
    Range,
    Structure,
    complex_matrix,
    count,
    matrix,
    number,
    only,
    real,
    require,
    rows,
)
from .roots import value_at


@dataclass(frozen=True)
class Fit:
    """The closed loop in some coordinates, and all that the witnesses show about ‖E‖ there."""

    M: Matrix
    scale: Range  # what ‖E‖ is relative to
    lower: Q
    lower_for_poles: Q  # a lower bound that holds whatever the blocks
    upper: Q | float

    def is_above(self, level: Q, allowance: Q | int = 0) -> bool:
        """Whether ‖E‖ is proven to exceed this share of the scale, plus the allowance."""
        return self.lower > level * self.scale.high + allowance

    def is_at_most(self, level: Q, allowance: Q | int = 0) -> bool:
        return self.upper <= level * self.scale.low + allowance


@dataclass(frozen=True)
class RankBound:
    """How far M is from giving (M - pole·I)^power this nullity."""

    pole: Number
    power: int
    nullity: int
    distance: Q  # at most ‖E‖
    leverage: Q  # at least 1/‖G‖, if E has the form inputs·G

    def applies_to(self, structure: Structure) -> bool:
        return nullity(structure[self.pole], self.power) >= self.nullity


def fit(claim: Claim, M: Matrix, p: Polynomial, scale: Range, witnesses: Any) -> Fit:
    """Gather the bounds for M, whose characteristic polynomial is p."""
    upper: Q | float = math.inf
    if "upper" in witnesses:
        upper = distance_to_request(M, claim.structure, witnesses["upper"])
    lower_for_poles = trace_bound(M, claim.target)
    if "determinant" in witnesses:
        bound = determinant_bound(M, p, claim.target, witnesses["determinant"])
        lower_for_poles = max(lower_for_poles, bound)
    lower = lower_for_poles
    if "rank" in witnesses:
        proof = rank_bound(M, [], claim.structure, witnesses["rank"])
        require(proof.applies_to(claim.structure), "the requested blocks do not need that nullity")
        lower = max(lower, proof.distance)
    return Fit(M, scale, lower, lower_for_poles, upper)


def slack(Z: Matrix, P: Matrix) -> Q:
    """1 - ‖ZP - I‖. If positive, Z is invertible and ‖YZ⁻¹‖ ≤ ‖YP‖/slack for every Y."""
    defect = minus(times(Z, P), identity(len(Z)))
    gap = 1 - norm(defect, up=True)
    require(gap > 0, "a matrix given as an inverse is not close to one")
    return gap


def distance_to_singular(Z: Matrix, P: Matrix, *, is_complex: bool) -> Q:
    """A lower bound on 1/‖Z⁻¹‖, for the matrix that Z embeds. P is an approximate inverse."""
    bound = slack(Z, P) / norm(P, up=True)
    if is_complex:  # the embedding has √2 times the norm
        return bound * sqrt(Q(2), up=False)
    return bound


def trace_bound(M: Matrix, target: Polynomial) -> Q:
    """E must mend the trace, and |tr E| ≤ √n‖E‖."""
    n = len(M)
    trace = sum(M[i][i] for i in range(n))
    requested_trace = -target[1]
    return abs(trace - requested_trace) / sqrt(Q(n), up=True)


def determinant_bound(M: Matrix, p: Polynomial, target: Polynomial, witness: Any) -> Q:
    """With R = (zI - M)⁻¹, E multiplies p(z) by det(I - RE).

    That is within exp(s) - 1 ≤ s/(1 - s) of 1, for s = ‖R‖‖E‖. So if p(z) must change by the share
    d, then ‖E‖ ≥ d / ((1 + d)‖R‖).
    """
    only(witness, "point", "inverse")
    n = len(M)
    z = number(witness["point"])
    Z = embed(shifted(M, z), is_complex=True)
    P = embed(complex_matrix(witness["inverse"], n, n), is_complex=True)
    distance = distance_to_singular(Z, P, is_complex=True)
    own = value_at(p, z)
    wanted = value_at(target, z)
    d = sqrt(squared_distance(wanted, own) / squared_modulus(own), up=False)
    return d / (1 + d) * distance


def rank_bound(M: Matrix, inputs: Matrix, structure: Structure, witness: Any) -> RankBound:
    """Let T have k copies of M - λI on its diagonal, and link·I above it.

    T has the nullity of (M - λI)^k, and E changes it by at most ‖E‖ in the 2-norm. If that made the
    nullity ν, then T + left·right, with a product of rank below ν, would become singular too.
    """
    only(witness, "pole", "power", "nullity", "link", "left", "right", "inverse")
    n = len(M)
    pole = number(witness["pole"])
    link = real(witness["link"])
    power = count(witness["power"], most=n)
    wanted = count(witness["nullity"], most=n)
    require(pole in structure and link != 0, "a rank witness needs a pole and a link")
    size = n * power
    rows(witness["inverse"], size, size)  # so that a short file cannot ask for a huge T
    is_complex = pole[1] != 0

    def read(key: str, height: int, width: int) -> Matrix:
        return embed(complex_matrix(witness[key], height, width), is_complex=is_complex)

    Z = embed(_bidiagonal(shifted(M, pole), link, power), is_complex=is_complex)
    left = read("left", size, wanted - 1)
    right = read("right", wanted - 1, size)
    if wanted > 1:
        Z = plus(Z, times(left, right))
    P = read("inverse", size, size)
    distance = distance_to_singular(Z, P, is_complex=is_complex)
    leverage = Q(0)
    if inputs:
        leverage = _leverage(Z, P, distance, inputs, power)
    return RankBound(pole, power, wanted, distance, leverage)


def _bidiagonal(block: ComplexMatrix, link: Q, copies: int) -> ComplexMatrix:
    n = len(block)
    size = n * copies
    T = [[ZERO] * size for _ in range(size)]
    for start in range(0, size, n):
        paste(T, block, start, start)
    for i in range(size - n):
        T[i][i + n] = (link, Q(0))
    return T


def _leverage(Z: Matrix, P: Matrix, distance: Q, inputs: Matrix, copies: int) -> Q:
    """An upper bound on ‖Z⁻¹Y‖, for Y = diag(inputs, ..., inputs), as Z⁻¹Y = PY + Z⁻¹(Y - ZPY)."""
    n = len(inputs)
    m = len(inputs[0])
    # If Z is an embedding, this Y is the left half of one, and that has the complex norm.
    Y = zeros(len(Z), copies * m)
    for k in range(copies):
        paste(Y, inputs, k * n, k * m)
    estimate = times(P, Y)
    residual = minus(Y, times(Z, estimate))
    return norm(estimate, up=True) + norm(residual, up=True) / distance


def distance_to_request(M: Matrix, requested: Structure, witness: Any) -> Q:
    structure, distance = nearby(M, requested, witness)
    require(is_within(structure, requested), "the nearby matrix has other blocks")
    return distance


def nearby(M: Matrix, requested: Structure, witness: Any) -> tuple[Structure, Q]:
    """The blocks that VTV⁻¹ has, or is a limit of, and an upper bound on its distance from M.

    T is block triangular, with one *step* λI for each block on its diagonal. If the widths of a
    pole's steps never grow, they are the Weyr characteristic of those blocks.
    """
    only(witness, "steps", "V", "above", "inverse")
    n = len(M)
    V = matrix(witness["V"], n, n)
    T = matrix(witness["above"], n, n)
    P = matrix(witness["inverse"], n, n)
    widths: Structure = {pole: [] for pole in requested}
    start = 0
    for value, width in witness["steps"]:
        pole = number(value)
        pair = {pole, conjugate(pole)}
        stop = start + count(width, most=n) * len(pair)
        require(pole in widths and stop <= n, "a step is not one of the request")
        _fill_step(T, pole, range(start, stop))
        for z in pair:
            widths[z].append(width)
        start = stop
    for pole, found in widths.items():
        require(sum(found) == sum(requested[pole]), "the steps have other multiplicities")
        require(found == sorted(found, reverse=True), "the steps of a pole grow wider")
    gap = slack(V, P)
    residual = minus(times(V, T), times(M, V))
    distance = norm(times(residual, P), up=True) / gap
    return {pole: weyr(found) for pole, found in widths.items()}, distance


def _fill_step(T: Matrix, pole: Number, span: range) -> None:
    """Write aI on the diagonal, or copies of [[a, b], [-b, a]] for the pair a ± jb."""
    a, b = pole
    for i in span:
        require(not any(T[i][: span.stop]), "T is not block triangular")
        T[i][i] = a
    if b != 0:
        for i in span[::2]:
            T[i][i + 1] = b
            T[i + 1][i] = -b
