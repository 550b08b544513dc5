"""Proof that no change of the data, within its uncertainty, takes an eigenvalue to a given place.

There are two arguments. The first is cheap, and needs good eigenvectors. With those of
`gershgorin`, V⁻¹(M + Δ)V is a normal matrix T plus V⁻¹(MV - VT) + V⁻¹ΔV. By the Bauer-Fike theorem
its eigenvalues are within the norm of that sum of those of T.

The second holds for any loop, and keeps the changes of A, B, F, C and E apart. Let z be an
eigenvalue of the changed loop, with the eigenvector x. Then the *signals* x, v = zx, y and u obey
the unchanged equations, with three *disturbances* added:

    Ev = Ax + Bu + w_A      w_A = ΔA·x + ΔB·u - ΔE·v
     u = Fy + w_F           w_F = ΔF·y
     y = Cx + w_C           w_C = ΔC·x

The right column gives |w| ≤ U|signals|, where U holds the uncertainties. The left one gives
zx = Mx + Rw and signals = Lx + Dw, which defines R, L and D. So the signals are
(D + L(zI - M)⁻¹R)w. If G bounds the size of that matrix at z, and the spectral radius of UG is
below 1, then w is zero and z is no eigenvalue.

One G serves for every z that is at least dⱼ from each root λⱼ of M. Write (zI - M)⁻¹ as
adj(z)/p(z), and take any group μ₁ ... μₖ of the roots, with q the polynomial of the others. The
group's part of the partial fractions is Σᵢ f[μ₁ ... μᵢ] / ((z - μᵢ) ... (z - μₖ)), where f = adj/q
and the brackets are divided differences. Each factor below the line is at least its d. Close roots
share a group, so nothing is divided by their gaps, and repeated roots need no special case.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, costs, rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import TINY, FloatBall
from kmoracle.arithmetic.scalars import Real, rounding_level
from kmoracle.bounds import gershgorin, regions
from kmoracle.bounds.noise import Uncertain
from kmoracle.problem.region import Region
from kmoracle.problem.request import Problem, cut_numbers, posed
from kmoracle.roots.enclosure import enclose_roots

Radii = Callable[[Sequence[acb]], list[Real]]  # from the balls of the roots to their dⱼ

_BITS = 128
CUT_BITS = 512  # more than an irrational number is rounded to, so more would not sharpen a root
_STEP = "the effect of rounding on the poles"
# A change of 2^-400 moves a p-fold root by about 2^(-400/p), so these cover p up to some tens.
_BLUR_EXPONENTS = (360, 180, 90, 45, 22, 11)


def keeps_off_boundary(data: Uncertain, region: Region, time: str, budget: Budget) -> bool:
    """Whether it is proven that no eigenvalue can reach the region's boundary, from either side.

    An entry that was meant as zero may hold noise, which is no share of itself. So the distance of
    each eigenvalue from the boundary is first reduced by share·max|λ|.
    """
    clearances = partial(_clearances, data.share, region, time)
    if _is_confined_by_eigenvectors(data, clearances):
        return True
    return _is_confined_by_resolvent(data, clearances, _BITS, budget)


def plainly_keeps_off_boundary(
    problem: Problem, found: gershgorin.Enclosure | None, region: Region, time: str
) -> bool:
    """The first argument alone, for a large float64 loop, without asking which entries are rounded.

    If each may be off by the share s < 1, then |Δ| ≤ s|A| + 3s|B||F|.
    """
    given = posed(problem)
    if found is None or given.E or given.C or cut_numbers(problem):
        return False
    if found.loop.as_floats is None:
        return False
    A, B, F = (FloatBall.of(np.abs(X)) for X in found.loop.as_floats)
    share = rounding_level(found.loop.n)
    terms = A + B @ FloatBall.of(4 * F.mid)  # 3 is raised to a power of two, which is exact
    # The factor 1 + s covers the rounding of the two operations that follow.
    factor = balls.round_up(share * (1 + share) / found.loop.unit)
    sizes = (terms.mid + terms.rad) * factor + TINY
    change = FloatBall(np.zeros_like(sizes), sizes)
    return _is_within_reach(found, change, partial(_clearances, share, region, time))


def _clearances(share: Fraction, region: Region, time: str, roots: Sequence[acb]) -> list[Real]:
    noise = share * _largest(roots)
    return [regions.clearance(root, region, time) - noise for root in roots]


def blur(data: Uncertain | None, budget: Budget) -> Real:
    """A distance within which each root has an eigenvalue of any changed loop, and the reverse.

    The eigenvalues stay in discs of radius r about the roots. They move continuously, so each
    connected group of discs keeps its own, and such a group is at most 2nr across.
    """
    if data is None:
        return 0
    size = Fraction(data.loop.unit)
    for exponent in _BLUR_EXPONENTS:
        r = size / 2**exponent
        if _is_confined_by_resolvent(data, partial(_all_equal, r), CUT_BITS, budget):
            return 2 * data.loop.n * r
    return math.inf


def _all_equal(radius: Real, roots: Sequence[acb]) -> list[Real]:
    return [radius] * len(roots)


def _largest(roots: Sequence[acb]) -> Real:
    return max(balls.upper(abs(root)) for root in roots)


def _is_confined_by_eigenvectors(data: Uncertain, radii: Radii) -> bool:
    found = gershgorin.enclose(data.loop)
    if found is None:
        return False
    with balls.precision(_BITS):
        change = _change_of_loop(data, balls.real(data.loop.unit))
    return _is_within_reach(found, change, radii)


def _is_within_reach(found: gershgorin.Enclosure, change: FloatBall, radii: Radii) -> bool:
    """Whether no Δ in this ball, in the loop's unit, moves an eigenvalue as far as its radius."""
    with balls.precision(_BITS):
        unit = balls.real(found.loop.unit)
        moved = (found.P @ found.R).norm() + (found.P @ change @ found.V).norm()
        reach = balls.upper(moved * (1 + found.excess) * unit)
        return reach < min(radii([acb(value) * unit for value in found.values.tolist()]))


def _change_of_loop(data: Uncertain, unit: arb) -> FloatBall:
    """A ball about zero that holds Δ, in this unit."""
    ranges = {name: _as_balls(X, data.slack[name]) for name, X in data.given.items()}
    M = ranges["A"]
    if "C" in ranges:
        M = M + ranges["B"] * (ranges["F"] * ranges["C"])
    elif "B" in ranges:
        M = M + ranges["B"] * ranges["F"]
    if "E" in ranges:
        M = ranges["E"].solve(M, nonstop=True)
    change = (M - arb_mat(data.loop.M)) / unit
    sizes = np.array([float(abs(x).upper()) for x in change.entries()])
    sizes = np.nextafter(sizes, np.inf).reshape(M.nrows(), M.ncols())
    return FloatBall(np.zeros_like(sizes), sizes)


def _as_balls(X: fmpq_mat, slack: arb_mat) -> arb_mat:
    widths = [balls.plus_or_minus(size) for size in slack.entries()]
    return arb_mat(X) + arb_mat(X.nrows(), X.ncols(), widths)


def _is_confined_by_resolvent(
    data: Uncertain, radii: Radii, bits_of_data: int, budget: Budget
) -> bool:
    loop = data.loop
    budget.require(loop.charpoly_seconds(), _STEP)
    first = (
        bits_of_data + 4 * loop.n
    )  # the terms of the adjugate cancel, by some bits for each state
    for bits in budget.precisions(first, 8 * first):
        budget.require(costs.resolvent(loop.n, bits), _STEP)
        with balls.precision(bits):
            found = enclose_roots(loop.charpoly, factor=True, guesses=loop.guesses(), budget=budget)
            roots = [root.ball for root in found]
            distances = radii(roots)
            if min(distances) <= 0:
                return False
            UG = _round_trip(data, roots, [balls.real(d) for d in distances])
            if _contracts(UG, arb.upper):
                return True
            if not _contracts(UG, arb.lower):  # more precision would not help
                return False
    return False


def _round_trip(data: Uncertain, roots: list[acb], distances: list[arb]) -> arb_mat:
    """UG, which bounds what disturbances come back from given ones."""
    L, R, D, U = _signal_paths(data)
    numerators, weights = _partial_fractions(roots, distances)
    terms = numerators * acb_mat(_adjugate_terms(data, L, R))
    through_loop = arb_mat([weights]) * balls.moduli(terms)
    G = balls.moduli(D) + arb_mat(D.nrows(), D.ncols(), through_loop.entries())
    return U * G


def _signal_paths(data: Uncertain) -> tuple[arb_mat, arb_mat, arb_mat, arb_mat]:
    """L, R, D and U, for the signals that an uncertain matrix acts on."""
    given = data.given
    n = data.loop.n
    identity = rational.identity(n)
    # `pushes` holds the blocks of R: how each disturbance of the header enters zx.
    pushes = {"A": identity}
    if "B" in given:
        pushes["F"] = given["B"]
    if "C" in given:
        pushes["C"] = given["B"] * given["F"]
    if "E" in given:
        pushes = {name: given["E"].solve(X) for name, X in pushes.items()}

    # `reads` holds the blocks of L, `direct` those of D, and `acts` those of U.
    reads = {"x": identity}
    direct: dict[tuple[str, str], fmpq_mat] = {}
    acts = {("A", "x"): data.slack["A"]}
    if "E" in given:
        reads["v"] = data.loop.M
        direct |= {("v", name): X for name, X in pushes.items()}
        acts["A", "v"] = data.slack["E"]
    if "B" in given:
        reads["u"] = data.loop.F
        direct["u", "F"] = rational.identity(given["B"].ncols())
        acts["A", "u"] = data.slack["B"]
        acts["F", "y" if "C" in given else "x"] = data.slack["F"]
    if "C" in given:
        reads["y"] = given["C"]
        direct["y", "C"] = rational.identity(given["C"].nrows())
        direct["u", "C"] = given["F"]
        acts["C", "x"] = data.slack["C"]

    signals = {name: X.nrows() for name, X in reads.items()}
    disturbances = {name: X.ncols() for name, X in pushes.items()}
    state = {"state": n}
    L = _assembled(signals, state, {(name, "state"): X for name, X in reads.items()})
    R = _assembled(state, disturbances, {("state", name): X for name, X in pushes.items()})
    return L, R, _assembled(signals, disturbances, direct), _assembled(disturbances, signals, acts)


def _assembled(
    heights: dict[str, int], widths: dict[str, int], blocks: dict[tuple[str, str], arb_mat]
) -> arb_mat:
    """The matrix with these named rows and columns of blocks. A block left out is zero."""
    rows: list[list[arb]] = []
    for row_name, height in heights.items():
        band: list[list[arb]] = [[] for _ in range(height)]
        for column_name, width in widths.items():
            block = arb_mat(blocks.get((row_name, column_name), arb_mat(height, width)))
            for row, part in zip(band, block.tolist(), strict=True):
                row += part
        rows += band
    return arb_mat(rows)


def _adjugate_terms(data: Uncertain, L: arb_mat, R: arb_mat) -> arb_mat:
    """Row k holds the entries of the coefficient of zᵏ in L·adj(z)·R, by Faddeev's recurrence."""
    M = arb_mat(data.loop.M)
    coefficients = data.loop.charpoly.coeffs()
    term = R
    rows = []
    for k in reversed(range(data.loop.n)):
        rows.append((L * term).entries())
        term = M * term + R * arb(coefficients[k])
    return arb_mat(rows[::-1])


def _partial_fractions(roots: list[acb], distances: list[arb]) -> tuple[acb_mat, list[arb]]:
    """For each fraction: its numerator's share of each power of z, and 1 over its denominator."""
    numerators = []
    weights = []
    for group in _groups(roots, distances):
        others = [root for k, root in enumerate(roots) if k not in group]
        numerators += _divided_differences([roots[k] for k in group], others)
        weights += [1 / math.prod(distances[k] for k in group[i:]) for i in range(len(group))]
    return acb_mat(numerators), weights


def _groups(roots: list[acb], distances: list[arb]) -> list[list[int]]:
    """Roots whose gap is small relative to their distances. Any grouping would be sound."""
    groups: list[list[int]] = []
    for k, root in enumerate(roots):
        joined = [k]
        for group in groups.copy():
            # A comparison that the balls cannot settle counts as near.
            if not all(2 * abs(root - roots[j]) > distances[k].min(distances[j]) for j in group):
                groups.remove(group)
                joined = group + joined
        groups.append(joined)
    return groups


def _divided_differences(nodes: list[acb], others: list[acb]) -> list[list[acb]]:
    """Row i, column k: that of zᵏ/q(z) at the first i + 1 nodes, for each power below n.

    Those of any function g are the first column of g(J), where J has the nodes on its diagonal and
    ones below it (Opitz's formula).
    """
    column = [acb(1)] + [acb(0)] * (len(nodes) - 1)
    for root in others:  # divide by J - root
        above = acb(0)
        for i, node in enumerate(nodes):
            column[i] = (column[i] - above) / (node - root)
            above = column[i]
    columns = []
    for _ in range(len(nodes) + len(others)):
        columns.append(column)
        shifted = [acb(0), *column[:-1]]
        column = [node * x + y for node, x, y in zip(nodes, column, shifted, strict=True)]
    return [list(row) for row in zip(*columns, strict=True)]


def _contracts(X: arb_mat, end: Callable[[arb], arb]) -> bool:
    """Whether this end of a matrix that is not negative has a spectral radius below 1.

    If the solution of (I - X)v = 1 is positive, then Xv < v, which shows it.
    """
    n = X.nrows()
    sizes = arb_mat(n, n, [end(x).max(0) for x in X.entries()])
    ones = arb_mat(n, 1, [1] * n)
    v = (balls.identity(n) - sizes).solve(ones, nonstop=True)
    return all(x > 0 for x in v.entries())
