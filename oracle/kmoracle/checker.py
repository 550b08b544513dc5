"""Rechecks a certificate with the standard library's exact arithmetic, and nothing else.

This file stands alone: it imports nothing from the project, does no search, and takes no number on
trust. docs/certificates.md gives the format and the argument behind each step.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from operator import mul
from typing import Any

Q = Fraction
Number = tuple[Q, Q]  # real and imaginary part
Matrix = list[list[Q]]
Structure = dict[Number, list[int]]

ZERO = (Q(0), Q(0))
EPS = Q(1, 2**52)
GAP = 1000
MAX_STATES = 200
MAX_BITS = 200_000  # of a common denominator
_REAL = r"[0-9]{1,10000}(?:/[0-9]{1,10000}|(?:\.[0-9]{1,10000})?(?:[eE][+-]?[0-9]{1,4})?)|inf|nan"
_NUMBER = re.compile(rf"(-?(?:{_REAL}))(?:([+-](?:{_REAL}))j)?")


class Refused(Exception):
    """The certificate does not prove its verdict."""


class Malformed(ValueError):
    """The file is not a certificate that this checker can read."""


class _NotFinite(Malformed):
    pass


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refused(complaint)


# Reading.


def number(value: Any) -> Number:
    if type(value) in (int, float) and abs(value) < math.inf:
        return Q(value), Q(0)
    match = _NUMBER.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise Malformed(f"{str(value)[:40]!r} is not a number that a certificate may hold")
    if "n" in value:
        raise _NotFinite("only the gain may hold NaN or an infinity")
    halves = [(text or "0").partition("/") for text in match.groups()]
    x, y = (Q(Decimal(top)) / Q(Decimal(bottom or 1)) for top, _, bottom in halves)
    return x, y


def real(value: Any) -> Q:
    x, y = number(value)
    require(y == 0, "a number that must be real is not")
    return x


def count(value: Any, most: int, least: int = 1) -> int:
    require(type(value) is int and least <= value <= most, "a count is out of range")
    return value


def rows(value: Any, height: int, width: int) -> list[list[Any]]:
    fits = isinstance(value, list) and len(value) == height
    require(fits and all(isinstance(r, list) and len(r) == width for r in value), "a wrong shape")
    return value


def matrix(value: Any, height: int, width: int) -> Matrix:
    return [[real(x) for x in row] for row in rows(value, height, width)]


def embed(Z: Iterable[Sequence[Number]], paired: bool) -> Matrix:
    """X + jY as [[X, -Y], [Y, X]], which keeps sums, products and singular values."""
    Z = list(Z)
    if not paired:
        require(not any(y for row in Z for _, y in row), "a matrix that must be real is not")
        return [[x for x, _ in row] for row in Z]
    top = [[x for x, _ in row] + [-y for _, y in row] for row in Z]
    return top + [[y for _, y in row] + [x for x, _ in row] for row in Z]


def embedded(value: Any, height: int, width: int, paired: bool) -> Matrix:
    return embed(([number(z) for z in row] for row in rows(value, height, width)), paired)


def only(data: Any, *keys: str) -> dict[str, Any]:
    """An unknown key could be a claim, and no claim goes unchecked."""
    if not isinstance(data, dict) or not set(data) <= set(keys):
        raise Malformed(f"expected an object with keys among {', '.join(keys)}")
    return data


# Exact linear algebra.


def integers(X: Sequence[Sequence[Q]]) -> tuple[list[list[int]], int]:
    d = 1
    for denominator in {x.denominator for row in X for x in row}:
        if (d := math.lcm(d, denominator)).bit_length() > MAX_BITS:
            raise Malformed(f"a common denominator is beyond the limit of {MAX_BITS} bits")
    return [[x.numerator * (d // x.denominator) for x in row] for row in X], d


def transpose(X: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*X, strict=True)]


def times(X: Matrix, Y: Matrix) -> Matrix:
    (left, c), (right, d) = integers(X), integers(transpose(Y))
    return [[Q(sum(map(mul, row, column)), c * d) for column in right] for row in left]


def plus(X: Matrix, Y: Matrix, sign: int = 1) -> Matrix:
    return [[x + sign * y for x, y in zip(r, s, strict=True)] for r, s in zip(X, Y, strict=True)]


def shifted(X: Matrix, z: Number) -> list[list[Number]]:
    """X - zI."""
    return [
        [(x - z[0], -z[1]) if i == j else (x, Q(0)) for j, x in enumerate(row)]
        for i, row in enumerate(X)
    ]


def root(x: Q, up: bool = False) -> Q:
    """A lower or upper bound on √x."""
    square = x.numerator * x.denominator << 512
    floor = math.isqrt(square)
    return Q(floor + (up and floor * floor < square), x.denominator << 256)


def norm(X: Matrix, up: bool = True) -> Q:
    whole, d = integers(X)
    return root(Q(sum(x * x for row in whole for x in row), d * d), up)


def slack(Z: Matrix, P: Matrix) -> Q:
    """1 - ‖ZP - I‖. If positive, Z is invertible and ‖YZ⁻¹‖ ≤ ‖YP‖/slack for every Y."""
    gap = 1 - norm(embed(shifted(times(Z, P), (Q(1), Q(0))), False))
    require(gap > 0, "a matrix given as an inverse is not close to one")
    return gap


def reduce(vector: Sequence[Q], basis: dict[int, list[Q]]) -> list[Q]:
    for pivot, row in basis.items():
        if factor := vector[pivot]:
            vector = [x - factor * y for x, y in zip(vector, row, strict=True)]
    return list(vector)


def extend(basis: dict[int, list[Q]], vectors: Iterable[Sequence[Q]]) -> Matrix:
    """Gaussian elimination: add the vectors to an echelon basis, and return those that were new."""
    added = []
    for vector in vectors:
        rest = reduce(vector, basis)
        if (pivot := next((k for k, x in enumerate(rest) if x), None)) is not None:
            basis[pivot] = [x / rest[pivot] for x in rest]
            added.append(basis[pivot])
    return added


def convolve(p: Sequence[Any], q: Sequence[Any]) -> list[Any]:
    product = [0] * (len(p) + len(q) - 1)
    for i, x in enumerate(p):
        for j, y in enumerate(q):
            product[i + j] += x * y
    return product


def charpoly(X: Matrix) -> list[Q]:
    """det(sI - X), highest power first, by Berkowitz's recurrence on the leading blocks."""
    Z, d = integers(X)
    p = [1]
    for k in range(len(Z)):
        series, column = [1, -Z[k][k]], [row[k] for row in Z[:k]]
        for _ in range(k):
            series.append(-sum(map(mul, Z[k], column)))
            column = [sum(map(mul, row, column)) for row in Z[:k]]
        p = convolve(p, series)[: k + 2]
    return [Q(c, d**k) for k, c in enumerate(p)]


def weyr(sizes: Sequence[int]) -> list[int]:
    return [sum(size > k for size in sizes) for k in range(max(sizes, default=0))]


def nullity(sizes: Iterable[int], power: int) -> int:
    return sum(min(size, power) for size in sizes)


def within(structure: Structure, bound: Structure) -> bool:
    """Whether the structure is the bound, or less defective."""
    powers = ((z, k) for z in bound for k in range(1, sum(bound[z]) + 1))
    return all(nullity(structure[z], k) >= nullity(bound[z], k) for z, k in powers)


def exact_blocks(X: Matrix, z: Number) -> list[int]:
    """The Jordan blocks of X at z, from the ranks of the powers of X - zI."""
    step = embed(shifted(X, z), bool(z[1]))
    span, size, widths = extend({}, step), len(step), []
    while len(span) < size:
        widths.append((size - len(span)) // (2 if z[1] else 1))
        size, span = len(span), extend({}, times(span, step))
    return weyr(widths)


# Polynomials.


def taylor(p: Sequence[Q], z: Number, terms: int) -> list[Number]:
    """The first coefficients of p(z + s), by Horner's rule on integers."""
    ([coefficients], c), ([[x, y]], d) = integers([p]), integers([z])
    rest, found = [(a * d**k, 0) for k, a in enumerate(coefficients)], []
    for _ in range(terms):
        for k in range(1, len(rest)):
            (a, b), (u, v) = rest[k - 1], rest[k]
            rest[k] = (u + a * x - b * y, v + a * y + b * x)
        scale, (u, v) = c * d ** (len(rest) - 1), rest.pop()
        found.append((Q(u, scale), Q(v, scale)))
    return found


def squared(z: Number, w: Number = ZERO) -> Q:
    return (z[0] - w[0]) ** 2 + (z[1] - w[1]) ** 2


def enclosures(p: Sequence[Q], discs: Any) -> list[tuple[Number, Q]]:
    """A disc for each root. By Rouché's theorem, a dominant k-th term means exactly k roots."""
    found: list[tuple[Number, Q]] = []
    for disc in discs:
        only(disc, "centre", "radius", "count")
        z, r, k = (
            number(disc["centre"]),
            real(disc["radius"]),
            count(disc["count"], len(p) - 1 - len(found)),
        )
        terms = taylor(p, z, len(p))
        if r == 0:
            require(not any(map(any, terms[:k])), "a point given as a root is not one")
        else:
            others = sum((abs(x) + abs(y)) * r**j for j, (x, y) in enumerate(terms) if j != k)
            require(
                r > 0 and max(map(abs, terms[k])) * r**k > others,
                "a disc is not shown to hold its roots",
            )
        require(all(squared(z, w) > (r + s) ** 2 for w, s in found), "two root discs overlap")
        found += [(z, r)] * k
    require(len(found) == len(p) - 1, "the discs do not hold all the roots")
    return found


def reach(disc: tuple[Number, Q], z: Number, farthest: bool) -> Q:
    """A bound on the squared distance from z to the farthest, or the nearest, point of the disc."""
    square, r = squared(disc[0], z), disc[1]
    if r == 0:
        return square
    return (root(square, True) + r) ** 2 if farthest else max(root(square) - r, Q(0)) ** 2


def hurwitz(p: Sequence[Q]) -> bool:
    """Routh's test that every root has a negative real part."""
    if p[0] == 0:
        return False
    above, below = [c / p[0] for c in p[0::2]], [c / p[0] for c in p[1::2]]
    while below and below[0] > 0:
        pairs = zip_longest(above[1:], below[1:], fillvalue=Q(0))
        above, below = below, [x - above[0] / below[0] * y for x, y in pairs]
    return not below


def disc_to_half_plane(p: Sequence[Q]) -> list[Q]:
    """(1 - s)ⁿ·p((1 + s)/(1 - s))."""
    result, power = [p[0]], [1]
    for c in p[1:]:
        power = convolve(power, [-1, 1])
        result = [x + c * y for x, y in zip(convolve(result, [1, 1]), power, strict=True)]
    return result


def order(x: Q) -> int:
    return x.numerator.bit_length() - x.denominator.bit_length()


def looks_rounded(x: Q) -> bool:
    odd = abs(x.numerator) // (x.numerator & -x.numerator or 1)
    return odd.bit_length() > 40 and order(x) < 1024 and odd.bit_length() <= 53 and Q(float(x)) == x


class Loop:
    """A matrix M with its scale, and the bounds on ‖E‖ that witnesses give for it."""

    def __init__(self, claim: "Claim", M: Matrix, scale: tuple[Q, Q], witnesses: Any) -> None:
        self.claim, self.M, self.n, (self.least, self.most) = claim, M, len(M), scale
        trace = sum(M[i][i] for i in range(self.n)) + claim.target[1]
        self.lower = abs(trace) / root(Q(self.n), True)
        self.upper: Q | float = math.inf
        if "upper" in witnesses:
            structure, self.upper = self.nearby(witnesses["upper"])
            require(within(structure, claim.structure), "the nearby matrix has other blocks")
        if "determinant" in witnesses:
            self.lower = max(self.lower, self.determinant_bound(witnesses["determinant"]))
        if "rank" in witnesses:
            needs, bound = self.rank_bound(witnesses["rank"])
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

    def rank_bound(self, witness: Any) -> tuple[Any, Q]:
        """A test of whether a structure needs this nullity, and how far M is from having it."""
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
        bound = self.inverse_bound(
            plus(Z, times(left, right)) if right else Z, witness["inverse"], paired
        )
        return (lambda structure: nullity(structure[z], power) >= wanted), bound


class Claim:
    """The problem of a certificate, and the exact facts that follow from it."""

    def __init__(self, data: Any) -> None:
        only(data, "format", "name", "A", "B", "C", "poles", "blocks", "F", "K", "L", "tol", "atol")
        given = [key for key in "BCFKL" if key in data]
        if given not in (["B", "F"], ["B", "K"], ["C", "L"]) or data.get("format", 1) != 1:
            raise Malformed("the problem must have format 1, and B with F or K, or C with L")
        n = self.n = len(data["A"])
        if not 1 <= n <= MAX_STATES:
            raise Malformed(f"a certificate may have 1 to {MAX_STATES} states")
        A, B, gain = rows(data["A"], n, n), data[given[0]], data[given[1]]
        if "L" in data:
            A, B, gain = (
                transpose(A),
                transpose(rows(B, len(B), n)),
                transpose(rows(gain, n, len(B))),
            )
        m = count(len(B[0]), 500)
        self.A, self.B = matrix(A, n, n), matrix(B, n, m)
        self.tol, self.atol = real(data.get("tol", 1e-6)), real(data.get("atol", 0))
        require(0 <= self.tol < 1 and self.atol >= 0, "a tolerance is out of range")
        self.poles = [number(pole) for pole in rows([data["poles"]], 1, n)[0]]
        times_named = Counter(self.poles)
        require(
            all(times_named[x, -y] == k for (x, y), k in times_named.items()),
            "a conjugate is missing",
        )
        self.given: Structure = {}
        for pole, sizes in data.get("blocks", {}).items():
            (x, y), sizes = number(pole), sorted((count(size, n) for size in sizes), reverse=True)
            require(sizes and sum(sizes) == times_named[x, y], "the blocks do not fit the poles")
            require(
                all(self.given.setdefault(z, sizes) == sizes for z in ((x, y), (x, -y))),
                "blocks conflict",
            )
        self.structure = {z: self.given.get(z, [k]) for z, k in times_named.items()}
        self.target = [Q(1)]
        for x, y in (z for z in self.poles if z[1] >= 0):
            self.target = convolve(self.target, [1, -2 * x, x * x + y * y] if y else [1, -x])
        self.F: Matrix | None = None
        try:
            entries = [[number(z) for z in row] for row in rows(gain, m, n)]
        except _NotFinite:
            return
        if not any(y for row in entries for _, y in row):
            self.F = [[x if "F" in data else -x for x, _ in row] for row in entries]
            self.M = plus(self.A, times(self.B, self.F))

    @cached_property
    def charpoly(self) -> list[Q]:
        return charpoly(self.M)

    @cached_property
    def reachability(self) -> tuple[list[int], Matrix]:
        """The controllability indices, and A on the states that no input reaches."""
        basis: dict[int, list[Q]] = {}
        fresh, widths, step = extend(basis, transpose(self.B)), [], transpose(self.A)
        while fresh:
            widths.append(len(fresh))
            fresh = extend(basis, times(fresh, step)) if len(basis) < self.n else []
        rest = [k for k in range(self.n) if k not in basis]
        return weyr(widths), [
            [row[j] for j in rest] for row in (reduce(step[k], basis) for k in rest)
        ]

    def rosenbrock(self, structure: Structure, fixed: Structure) -> bool:
        indices = self.reachability[0]
        for z, own in fixed.items():
            pairs = [*zip_longest(own, structure[z], fillvalue=0)]
            if any(
                a > b
                for a, b in [*pairs, *zip_longest(structure[z][len(indices) :], own, fillvalue=0)]
            ):
                return False
        for k in range(1, len(indices) + 1):
            tails = (
                zip_longest(fixed.get(z, []), s[k:], fillvalue=0) for z, s in structure.items()
            )
            if self.n - sum(max(pair) for tail in tails for pair in tail) < sum(indices[:k]):
                return False
        return True

    @cached_property
    def admissible(self) -> bool:
        """Rosenbrock's condition, or Zaballa's if the request holds the fixed modes exactly."""
        if all(sum(sizes) == 1 for sizes in self.given.values()):
            return True
        part, structure = self.reachability[1], dict(self.structure)
        fixed = {z: sizes for z in structure if part and (sizes := exact_blocks(part, z))}
        if sum(min(sum(own), sum(structure[z])) for z, own in fixed.items()) < len(part):
            fixed = {}
        for z in fixed.keys() - self.given.keys():
            structure[z] = [sum(structure[z]) - sum(fixed[z][1:]), *fixed[z][1:]]
        return self.rosenbrock(structure, fixed)

    def rivals(self) -> list[Structure]:
        """The admissible structures that move one unit from a requested block to a smaller one."""
        found = []
        for (x, y), sizes in self.given.items():
            padded = [*sizes, 0]
            for large, small in {(a, b) for a in padded for b in padded if a >= b + 2 and y >= 0}:
                moved = padded.copy()
                moved[padded.index(large)] -= 1
                moved[padded.index(small)] += 1
                moved = sorted(filter(None, moved), reverse=True)
                found.append({**self.structure, (x, y): moved, (x, -y): moved})
        return [rival for rival in found if self.rosenbrock(rival, {})]

    def inside(self, square: Q, pole: Number) -> bool:
        """Whether a point at this squared distance from the pole lands."""
        sizes = self.squared_moduli
        size = squared(pole) or min(filter(None, sizes), default=Q(1))
        floor = max(max(sizes) / 10**24, self.atol**2) if self.tol else 0
        return square <= floor or (square / size) ** self.structure[pole][0] <= self.tol**2

    @cached_property
    def squared_moduli(self) -> list[Q]:
        return [squared(z) for z in self.structure]

    def crowded(self, discs: list[tuple[Number, Q]], chosen: Any) -> None:
        """Hall's condition fails: these roots can land on fewer poles than there are of them."""
        group = [discs[k] for k in {count(k, len(discs) - 1, 0) for k in chosen}]
        room = sum(any(self.inside(reach(d, z, False), z) for d in group) for z in self.poles)
        require(room < len(group), "the roots said to miss are not shown to")

    def stays_stable(self, discs: list[tuple[Number, Q]]) -> bool:
        left = all(z[0] + r < 0 for z, r in discs)
        if all(x < 0 for x, _ in self.poles) and not left and not hurwitz(self.charpoly):
            return False
        inner = all(r < 1 and squared(z) < (1 - r) ** 2 for z, r in discs)
        return max(self.squared_moduli) >= 1 or inner or hurwitz(disc_to_half_plane(self.charpoly))

    def landing(self, witness: Any) -> tuple[bool | None, Q | float]:
        """Whether the poles land, if the witness shows it, and a bound on the pole error."""
        if self.charpoly == self.target or witness is None:
            return (
                (True, 0)
                if self.charpoly == self.target
                else (None if self.tol else False, math.inf)
            )
        discs = enclosures(self.charpoly, only(witness, "discs", "matching", "crowded")["discs"])
        matching = [count(k, self.n - 1, 0) for k in witness["matching"]]
        require(sorted(matching) == list(range(self.n)), "the matching is not one to one")
        squares = [reach(discs[k], z, True) for k, z in zip(matching, self.poles, strict=True)]
        error = root(max(squares), True)
        if "crowded" in witness:
            self.crowded(discs, witness["crowded"])
        if "crowded" in witness or not self.tol or not self.stays_stable(discs):
            return False, error
        return all(map(self.inside, squares, self.poles)) or None, error

    def coordinates(self, F: Matrix, given: Loop) -> tuple[Matrix, tuple[Q, Q]]:
        """M and its scale where blocks are judged: balanced, if that shrinks the scale 64-fold."""
        A, B, G = ([[abs(x) for x in row] for row in X] for X in (self.A, self.B, F))
        W, d = plus(A, times(B, G)), [0] * self.n
        floor = max((order(x) for z in self.poles for x in z if x), default=0)
        for _ in range(40):
            for i in range(self.n):
                row = [order(x) + d[j] - d[i] for j, x in enumerate(W[i]) if x]
                column = [order(r[i]) + d[i] - d[j] for j, r in enumerate(W) if r[i]]
                d[i] += int((max([floor, *row]) - max([floor, *column])) / 2)
        W, M = (
            [[x * Q(2) ** (d[j] - d[i]) for j, x in enumerate(r)] for i, r in enumerate(X)]
            for X in (W, self.M)
        )
        if 0 < 64 * norm(W) <= given.least:
            return M, (norm(W, False), norm(W))
        return self.M, (given.least, given.most)

    def blocks_hold(self, F: Matrix, given: Loop, witnesses: Any) -> bool | None:
        """True if every rival fits far worse than the request; False if one fits about as well."""
        if not (rivals := self.rivals()) or witnesses is None:
            return None if rivals else True
        only(witnesses, "upper", "determinant", "rank", "exclusions", "rival")
        loop = Loop(self, *self.coordinates(F, given), witnesses)
        bounds = [loop.rank_bound(witness) for witness in witnesses.get("exclusions", [])]
        if "rival" in witnesses:
            structure, size = loop.nearby(witnesses["rival"])
            require(any(within(structure, rival) for rival in rivals), "the rival is not one")
            require(
                size <= GAP * max(loop.lower, EPS * loop.least), "the rival does not fit as well"
            )
            return False
        far = [needs for needs, size in bounds if size > GAP * max(loop.upper, EPS * loop.most)]
        return all(any(needs(rival) for needs in far) for rival in rivals) or None

    def gain_rounding(self, F: Matrix) -> Q:
        widest = [max(map(abs, column)) for column in transpose(self.B)]
        terms = (
            abs(x) * b for row, b in zip(F, widest, strict=True) for x in row if looks_rounded(x)
        )
        return 30 * self.n * EPS * max(terms, default=0) if self.tol else Q(0)


def _decide(claim: Claim, certificate: dict[str, Any]) -> tuple[str, str]:
    """The verdict that the witnesses prove, and the statement behind it."""
    witnesses = only(
        certificate["witnesses"], "roots", "fixed", "upper", "determinant", "rank", "blocks"
    )
    eta = only(certificate.get("backward_error", {}), "lower", "upper")
    error = only(certificate.get("pole_error", {}), "upper")
    if (F := claim.F) is None:
        require(
            not (eta or error or witnesses), "a gain that is not real and finite has no figures"
        )
        return "fail", "the gain is not real and finite"
    least, most = (norm(claim.A, up) + norm(claim.B, up) * norm(F, up) for up in (False, True))
    loop, level = Loop(claim, claim.M, (least, most), witnesses), 30 * claim.n * EPS
    lands, distance = claim.landing(witnesses.get("roots"))
    exact = claim.charpoly == claim.target
    found = {
        z: exact_blocks(claim.M, z) for z, sizes in claim.given.items() if exact and sum(sizes) > 1
    }
    right = exact and all(sizes == claim.given[z] for z, sizes in found.items())
    upper = 0 if right else loop.upper
    require(real(eta.get("lower", 0)) * most <= loop.lower, "the lower backward error is not shown")
    if "upper" in eta:
        claimed = real(eta["upper"])
        require(claimed >= 0 and upper <= claimed * least, "the upper backward error is not shown")
    require("upper" not in error or distance <= real(error["upper"]), "the pole error is not shown")
    if right:
        return "pass", "the closed loop has exactly the requested poles and blocks"
    if exact:
        noise = claim.gain_rounding(F)
        if not noise or loop.lower > noise or within(found, {z: claim.given[z] for z in found}):
            return "fail", "the closed loop has exactly the requested poles, with other blocks"
        require(upper <= noise, "the exact blocks differ, and rounding is not shown to explain it")
    if "fixed" in witnesses:
        fixed = only(witnesses["fixed"], "discs", "crowded")
        claim.crowded(enclosures(charpoly(claim.reachability[1]), fixed["discs"]), fixed["crowded"])
        return "fail", "modes that no gain can move lie away from the requested poles"
    tol = claim.tol if claim.admissible else min(claim.tol, level)
    rounded = any(looks_rounded(x) for row in claim.A + claim.B for x in row)
    if not claim.admissible and (not rounded or lands is False or loop.lower > tol * most):
        return "fail", "no gain gives the requested blocks"
    if lands is False and loop.lower > level * most:
        return "fail", "the poles miss, and the backward error is above 30·n·eps"
    if lands is False:
        require(upper <= level * least, "the backward error is shown on neither side of 30·n·eps")
        return "ill-conditioned", "the poles miss, and the backward error is at most 30·n·eps"
    require(lands, "the poles are shown neither to land nor to miss")
    if loop.lower > tol * most:
        return "fail", "the poles land, but the backward error is above tol"
    require(upper <= tol * least, "the backward error is shown on neither side of tol")
    holds = claim.blocks_hold(F, loop, witnesses.get("blocks"))
    require(holds is not None, "the requested blocks are not told apart from less defective ones")
    if not holds:
        return "fail", "the poles land, but less defective blocks fit about as well"
    blocks = ", and no less defective blocks fit about as well" if claim.given else ""
    return "pass", f"the poles land and the backward error is at most tol{blocks}"


def check(certificate: Any) -> str:
    """Return the statement that the certificate proves, or raise Refused or Malformed."""
    if not isinstance(certificate, dict) or certificate.get("kind") != "kmverify certificate":
        raise Malformed("this is not a kmverify certificate")
    if certificate.get("format") != 1 or certificate["format"] is True:
        raise Malformed("this certificate is not of format 1, the only one that this release reads")
    only(
        certificate,
        "format",
        "kind",
        "verdict",
        "backward_error",
        "pole_error",
        "problem",
        "witnesses",
    )
    try:
        verdict, statement = _decide(Claim(certificate["problem"]), certificate)
        require(
            verdict == certificate["verdict"], f"the witnesses prove another verdict ({verdict})"
        )
    except Malformed:
        raise
    except KeyError as error:
        raise Malformed(f"the entry {error} is missing") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError):
        raise Malformed("an entry has the wrong form") from None
    return statement
