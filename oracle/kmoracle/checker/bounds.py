"""Bounds on the backward error, from witnesses."""

import math
from typing import Any

from .algebra import norm, nullity, plus, root, shifted, slack, times, weyr, within
from .claim import Claim
from .reading import (
    ZERO,
    Matrix,
    Q,
    Structure,
    count,
    embed,
    embedded,
    matrix,
    number,
    only,
    real,
    require,
    rows,
)
from .roots import squared, taylor


class Loop:
    """A matrix M with its scale, and the bounds on ‖E‖ that witnesses give for it."""

    def __init__(self, claim: Claim, M: Matrix, scale: tuple[Q, Q], witnesses: Any) -> None:
        self.claim, self.M, self.n, (self.least, self.most) = claim, M, len(M), scale
        self.inputs: Matrix = []  # B, with each column times the largest entry of its row of F
        trace = sum(M[i][i] for i in range(self.n)) + claim.target[1]
        self.lower = abs(trace) / root(Q(self.n), True)
        self.upper: Q | float = math.inf
        if "upper" in witnesses:
            structure, self.upper = self.nearby(witnesses["upper"])
            require(within(structure, claim.structure), "the nearby matrix has other blocks")
        if "determinant" in witnesses:
            self.lower = max(self.lower, self.determinant_bound(witnesses["determinant"]))
        self.lower_for_poles = self.lower
        if "rank" in witnesses:
            needs, bound, _ = self.rank_bound(witnesses["rank"])
            require(needs(claim.structure), "the requested blocks do not need that nullity")
            self.lower = max(self.lower, bound)

    def nearby(self, witness: Any) -> tuple[Structure, Q]:
        """The blocks that VTV⁻¹ has, or is a limit of, and a bound on its distance from M."""
        only(witness, "steps", "V", "above", "inverse")
        V, T, P = (matrix(witness[key], self.n, self.n) for key in ("V", "above", "inverse"))
        widths: Structure = {z: [] for z in self.claim.structure}
        start = 0
        for pole, width in witness["steps"]:
            a, b = number(pole)
            stop = start + count(width, self.n) * (2 if b else 1)
            require((a, b) in widths and stop <= self.n, "a step is not one of the request")
            for z in {(a, b), (a, -b)}:
                widths[z].append(width)
            for i in range(start, stop):
                require(not any(T[i][:stop]), "T is not block triangular")
                T[i][i] = a
            for i in range(start, stop, 2) if b else ():
                T[i][i + 1], T[i + 1][i] = b, -b
            start = stop
        for z, found in widths.items():
            require(
                sum(found) == sum(self.claim.structure[z]), "the steps have other multiplicities"
            )
            require(found == sorted(found, reverse=True), "the steps of a pole grow wider")
        gap = slack(V, P)
        size = norm(times(plus(times(V, T), times(self.M, V), -1), P)) / gap
        return {z: weyr(found) for z, found in widths.items()}, size

    def nearby_gain(self, witness: Any) -> tuple[Q, Q | float]:
        """Bounds on ‖G‖, and on the distance of M + ``inputs``·G from the requested structure."""
        G = matrix(only(witness, "change", "upper")["change"], len(self.inputs[0]), self.n)
        M = plus(self.M, times(self.inputs, G))
        return norm(G), Loop(
            self.claim, M, (self.least, self.most), {"upper": witness["upper"]}
        ).upper

    def inverse_bound(self, Z: Matrix, inverse: Any, paired: bool) -> Q:
        """A lower bound on 1/‖Z⁻¹‖, for the complex matrix that Z stands for."""
        size = len(Z) // 2 if paired else len(Z)
        P = embedded(inverse, size, size, paired)
        return slack(Z, P) / norm(P) * root(Q(2 if paired else 1))

    def determinant_bound(self, witness: Any) -> Q:
        z = number(only(witness, "point", "inverse")["point"])
        bound = self.inverse_bound(embed(shifted(self.M, z), True), witness["inverse"], True)
        (p,), (t,) = taylor(self.claim.charpoly, z, 1), taylor(self.claim.target, z, 1)
        d = root(squared(t, p) / squared(p))
        return d / (1 + d) * bound

    def rank_bound(self, witness: Any) -> tuple[Any, Q, Q]:
        """A test of whether a structure needs this nullity, and how far M is from having it.

        The last bounds 1/‖G‖ above, for a change ``inputs``·G that reaches it.
        """
        only(witness, "pole", "power", "nullity", "link", "left", "right", "inverse")
        z, link, n = number(witness["pole"]), real(witness["link"]), self.n
        power, wanted = count(witness["power"], n), count(witness["nullity"], n)
        size, paired = n * power, bool(z[1])
        require(z in self.claim.structure and link, "a rank witness needs a pole and a link")
        rows(witness["inverse"], size, size)
        block = shifted(self.M, z)
        T = [[ZERO] * k + row + [ZERO] * (size - n - k) for k in range(0, size, n) for row in block]
        for i in range(size - n):
            T[i][i + n] = (link, Q(0))
        Z = embed(T, paired)
        left = embedded(witness["left"], size, wanted - 1, paired)
        right = embedded(witness["right"], wanted - 1, size, paired)
        Z = plus(Z, times(left, right)) if right else Z
        bound, through = self.inverse_bound(Z, witness["inverse"], paired), Q(0)
        if self.inputs:
            P, m = embedded(witness["inverse"], size, size, paired), len(self.inputs[0])
            blocks = [
                [Q(0)] * (k * m) + row + [Q(0)] * ((power - 1 - k) * m)
                for k in range(power)
                for row in self.inputs
            ]
            # Z⁻¹Y = PY + Z⁻¹(Y - ZPY), and the left half of an embedding has the complex norm.
            Y = blocks + [[Q(0)] * (power * m)] * (size * paired)
            near = times(P, Y)
            through = norm(near) + norm(plus(Y, times(Z, near), -1)) / bound
        return (lambda structure: nullity(structure[z], power) >= wanted), bound, through
