"""The problem of a certificate, and the exact facts that follow from it."""

from collections import Counter
from functools import cached_property
from itertools import zip_longest
from typing import Any

from .algebra import (
    charpoly,
    convolve,
    exact_blocks,
    extend,
    integers,
    norm,
    plus,
    reduce,
    spans_generically,
    times,
    transpose,
    weyr,
)
from .reading import (
    EPS,
    MAX_BITS,
    MAX_STATES,
    Malformed,
    Matrix,
    NotFinite,
    Number,
    Q,
    Structure,
    count,
    matrix,
    number,
    only,
    real,
    require,
    rows,
)
from .reduction import inverse, kept_modes
from .regions import Region
from .roots import squared


def order(x: Q) -> int:
    return x.numerator.bit_length() - x.denominator.bit_length()


def looks_rounded(x: Q) -> bool:
    odd = abs(x.numerator) // (x.numerator & -x.numerator or 1)
    return odd.bit_length() > 40 and order(x) < 1024 and odd.bit_length() <= 53 and Q(float(x)) == x


def _gain_entry(value: Any) -> Number | None:
    try:
        return number(value)
    except NotFinite:
        return None


class Claim:
    """A, B, F and the poles are those of plain state feedback. ``parts`` holds what was given."""

    def __init__(self, data: Any, former: bool, modes: Any = None) -> None:
        self.former = former  # whether the rules are those of format 1
        later = () if former else ("time", "keep", "region", "E", "output")
        only(data, "format", "name", *"ABCFKL", "poles", "blocks", "tol", "atol", *later)
        given = "".join(key for key in "BCFKL" if key in data)
        forms = ("BCF", "BCK") if "output" in data else ("BF", "BK", "CL")
        if given not in forms or repr(data.get("format", 1)) not in ("1", "1" if former else "2"):
            raise Malformed("the problem must have a known format, and B with F or K, or C with L")
        self.time = data.get("time")
        require("time" not in data or self.time in ("continuous", "discrete"), "an unknown time")
        require(data.get("output", True) is True, "output must be true")
        n = self.n = len(data["A"])
        if not 1 <= n <= MAX_STATES:
            raise Malformed(f"a certificate may have 1 to {MAX_STATES} states")
        raw = {key: data[key] for key in "AE" if key in data} | {
            "B": data[given[0]],
            "F": data[given[-1]],
        }
        if "L" in data:
            raw = {key: transpose(rows(X, len(X), len(X[0]))) for key, X in raw.items()}
        m, p = count(len(raw["B"][0]), 500), count(len(data["C"]), 500) if "output" in data else n
        self.parts = {key: matrix(raw[key], n, m if key == "B" else n) for key in raw if key != "F"}
        self.parts |= {"C": matrix(data["C"], p, n)} if "output" in data else {}
        entries = [[_gain_entry(z) for z in row] for row in rows(raw["F"], m, p)]
        numbers = [z for row in entries for z in row if z]
        plant = [row for X in self.parts.values() for row in X]
        integers([*plant, *numbers], MAX_BITS // n)
        self.rounded = any(looks_rounded(x) for row in plant for x in row)
        self.A, self.B = self.parts["A"], self.parts["B"]
        self.folded = "E" in data or "output" in data
        if self.parts.get("E") == [[Q(i == j) for j in range(n)] for i in range(n)]:
            del self.parts["E"]
        if "E" in self.parts:
            self.inverse = inverse(self.parts["E"])
            self.A, self.B = times(self.inverse, self.A), times(self.inverse, self.B)
        self.tol, self.atol = real(data.get("tol", 1e-6)), real(data.get("atol", 0))
        require(0 <= self.tol < 1 and self.atol >= 0, "a tolerance is out of range")
        self.region = Region(data["region"], self.time) if "region" in data else None
        require(not self.region or not data.keys() & {"poles", "keep"}, "a region takes no poles")
        listed = [] if self.region else data["poles"]
        self.listed = [number(pole) for pole in rows([listed], 1, count(len(listed), n, 0))[0]]
        require(("keep" in data) == (modes is not None), "the modes go with keep")
        kept = kept_modes(self.A, data["keep"], self.time, modes) if "keep" in data else []
        self.poles, self.cut = self.listed + [z for z, _ in kept], any(r for _, r in kept)
        shared = (r and squared(z, w) <= r * r for z, r in kept for w in self.listed)
        require(not any(shared), "the disc of a kept mode holds a requested pole")
        require(self.region or len(self.poles) == n, "the poles are not one for each state")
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
        integers([*plant, *self.poles, *numbers], MAX_BITS // n)
        self.target = [Q(1)]
        for x, y in (z for z in self.poles if z[1] >= 0):
            self.target = convolve(self.target, [1, -2 * x, x * x + y * y] if y else [1, -x])
        self.F: Matrix | None = None
        if len(numbers) == m * p and not any(y for _, y in numbers):
            signed = [x if "F" in data else -x for x, _ in numbers]
            gain = self.parts["F"] = [signed[k : k + p] for k in range(0, m * p, p)]
            self.F = times(gain, self.parts["C"]) if "C" in self.parts else gain
            self.M = plus(self.A, times(self.B, self.F))

    def scale(self, up: bool) -> Q:
        """What the backward error is relative to."""
        size = {name: norm(X, up) for name, X in self.parts.items()}
        scale = size["A"] + size["B"] * size["F"] * size.get("C", 1)
        if "E" not in size:
            return scale
        return (scale + size["E"] * norm(self.M, up)) * norm(self.inverse, up)

    @cached_property
    def charpoly(self) -> list[Q]:
        return charpoly(self.M)

    @cached_property
    def reachability(self) -> tuple[list[int], Matrix]:
        """The controllability indices, and A on the states that no input reaches."""
        basis: dict[int, list[Q]] = {}
        fresh, widths, step = extend(basis, transpose(self.B)), [], transpose(self.A)
        if spans_generically(self.A, self.B, rank := len(fresh)):
            return weyr([rank] * (self.n // rank) + [self.n % rank]), []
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
    def fixed(self) -> Structure:
        """The blocks of the fixed modes, if the request holds them all exactly."""
        part = self.reachability[1]
        fixed = {z: sizes for z in self.structure if part and (sizes := exact_blocks(part, z))}
        held = sum(min(sum(own), sum(self.structure[z])) for z, own in fixed.items())
        return fixed if held == len(part) else {}

    @cached_property
    def admissible(self) -> bool:
        """Rosenbrock's condition, or Zaballa's where there are such fixed modes."""
        if all(sum(sizes) == 1 for sizes in self.given.values()):
            return True
        fixed, structure = self.fixed, dict(self.structure)
        for z in fixed.keys() - self.given.keys():
            structure[z] = [sum(structure[z]) - sum(fixed[z][1:]), *fixed[z][1:]]
        return self.rosenbrock(structure, fixed)

    def rivals(self) -> list[Structure]:
        """The structures that move one unit from a requested block to a smaller one."""
        found = []
        for (x, y), sizes in self.given.items():
            padded = [*sizes, 0]
            for large, small in {(a, b) for a in padded for b in padded if a >= b + 2 and y >= 0}:
                moved = padded.copy()
                moved[padded.index(large)] -= 1
                moved[padded.index(small)] += 1
                moved = sorted(filter(None, moved), reverse=True)
                found.append({**self.structure, (x, y): moved, (x, -y): moved})
        return found

    def rounding_in_loop(self, F: Matrix) -> Q:
        """30·n·eps times the largest term of A+BF in which a number looks rounded."""

        def is_rounded(x: Q) -> bool:
            binary = x.denominator > 1 and x.denominator.bit_count() == 1 and not self.former
            return looks_rounded(x) or (binary and abs(x.numerator) > 2**53)

        if self.folded:
            rounded = any(is_rounded(x) for X in self.parts.values() for row in X for x in row)
            return 30 * self.n * EPS * self.scale(False) * bool(rounded and self.tol)

        def largest(values: list[Q], rounded: bool) -> Q:
            return max((abs(x) for x in values if not rounded or is_rounded(x)), default=Q(0))

        terms = [largest(row, True) for row in self.A]
        for column, row in zip(transpose(self.B), F, strict=True):
            terms += [largest(column, first) * largest(row, not first) for first in (True, False)]
        return 30 * self.n * EPS * max(terms) if self.tol else Q(0)
