"""How the core of the test vectors is drawn: plain problems, balanced over what routines branch on.

No routine has a say in which problems are kept. A draw is kept if its pair is well reachable and
its poles are insensitive for most choices of eigenvectors. Repeated poles, spare inputs and the
rungs of a ladder are then made from such a draw. No pole is a mode of the plant, since a method
that solves a Sylvester equation is sound without taking those.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.linalg import expm, null_space

from kmverify.cases.catalogue import integrator_chains

MOST_SENSITIVITY = 1e4  # of a pole's relative error to rounding, so that eps becomes about 1e-12
LEAST_REACH = 0.02  # the Hautus margin, relative to the norm of [A B]
MOST_INPUT_CONDITION = 30
LEAST_MOVE = 0.05  # from a mode of the plant to a requested pole
TRIES = 3000


@dataclass(frozen=True)
class Draw:
    A: np.ndarray
    B: np.ndarray
    poles: list[complex]
    note: str = ""
    time: str = "continuous"


# Plants


def entries(rng, rows, columns, values):
    return np.array([[float(rng.choice(values)) for _ in range(columns)] for _ in range(rows)])


def dense(rng, n, m):
    tenths = [k / 10 for k in range(-20, 21)]
    return entries(rng, n, n, tenths), entries(rng, n, m, tenths)


def integers(rng, n, m):
    return entries(rng, n, n, range(-3, 4)), entries(rng, n, m, range(-3, 4))


def sparse(rng, n, m):
    return entries(rng, n, n, [0] * 6 + [-2, -1, 1, 2]), entries(rng, n, m, [0, 0, 0, 1, -1])


def chains(rng, n, m):
    return integrator_chains(*[(n + k) // m for k in range(m)])


def companion(rng, n, m):
    A, B = chains(rng, n, m)
    return A + B @ entries(rng, m, n, range(-4, 3)), B


def upturned_companion(rng, n, m):
    A, B = companion(rng, n, m)
    return A[::-1, ::-1], B[::-1]


def diagonal(rng, n, m):
    modes = [k / 2 + 0.1 for k in rng.sample(range(-8, 3), n)]
    return np.diag(np.round(modes, 1)), entries(rng, n, m, [-1, 0, 1, 1, 2])


def triangular(rng, n, m):
    A, B = dense(rng, n, m)
    return np.triu(A), B


def masses(rng, n, m):
    """Masses and springs in a row, behind a lag if n is odd."""
    half = n // 2
    A = np.zeros((n, n))
    A[:half, half : 2 * half] = np.eye(half)
    springs = np.eye(half, k=1) + np.eye(half, k=-1) - 2 * np.eye(half)
    A[half : 2 * half, :half] = rng.choice([0.5, 1, 2]) * springs
    if n % 2:
        A[-2, -1] = 1
        A[-1, -1] = -3
    return A, np.eye(n)[:, ::-1][:, :m]


def symmetric(rng, n, m):
    A, B = dense(rng, n, m)
    return np.triu(A) + np.triu(A, 1).T, B


# Poles


def halves_and_quarters(rng, pairs, reals):
    upper = rng.sample(list(product(range(1, 7), range(1, 7))), pairs)
    groups = [[complex(-x / 2, y / 2), complex(-x / 2, -y / 2)] for x, y in upper]
    groups += [[complex(-k / 2 - 0.25)] for k in rng.sample(range(max(8, reals + 2)), reals)]
    return groups


def in_any_order(rng, groups):
    """Each pair stays together, with either half first."""
    groups = [rng.sample(group, len(group)) for group in groups]
    rng.shuffle(groups)
    return [pole for group in groups for pole in group]


def pair_count(rng, n, kind):
    if kind == "real":
        return 0
    if kind == "complex":
        return n // 2
    return rng.randint(1, (n - 1) // 2)


def nudged_modes(rng, A):
    """The plant's own modes, moved a little to the left, as in a design that adds damping."""
    groups = []
    for mode in np.linalg.eigvals(A):
        pole = complex(round(mode.real - rng.uniform(0.2, 0.8), 2), round(mode.imag, 2))
        if mode.imag == 0:
            groups.append([pole])
        elif mode.imag > 0:
            groups.append([pole, pole.conjugate()])
    return in_any_order(rng, groups)


# Which draws are plain


def sensitivity(A, B, poles, rng):
    """The largest relative change of a pole per unit of rounding, for random eigenvectors."""
    n, columns = len(A), {}
    for pole in poles:
        if pole.imag >= 0:
            shift = pole if pole.imag else pole.real
            kernel = null_space(np.hstack([A - shift * np.eye(n), B]))
            weights = np.array([complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in kernel.T])
            columns[pole] = kernel @ (weights if pole.imag else weights.real)
            columns[pole.conjugate()] = columns[pole].conj()
    V, W = np.vsplit(np.array([columns[pole] for pole in poles]).T, [n])
    if np.linalg.cond(V) > 1e10:
        return np.inf
    inverse = np.linalg.inv(V)
    size = np.linalg.norm(A, 2) + np.linalg.norm(B, 2) * np.linalg.norm(W @ inverse, 2)
    conditions = np.linalg.norm(V, axis=0) * np.linalg.norm(inverse, axis=1)
    return size * max(conditions / [abs(pole) or 1 for pole in poles])


def is_plain(draw, most=MOST_SENSITIVITY, least_move=LEAST_MOVE):
    A, B, poles = draw.A, draw.B, draw.poles
    modes = np.linalg.eigvals(A)
    if len(set(poles)) < len(poles) or np.linalg.cond(B) > MOST_INPUT_CONDITION:
        return False
    if min(abs(mode - pole) for mode in modes for pole in poles) < least_move:
        return False
    reach = min(np.linalg.svd(np.hstack([A - z * np.eye(len(A)), B]))[1][-1] for z in modes)
    if reach < LEAST_REACH * np.linalg.norm(np.hstack([A, B]), 2):
        return False
    rng = random.Random(0)
    if B.shape[1] == 1:
        return sensitivity(A, B, poles, rng) <= most
    return sum(sensitivity(A, B, poles, rng) > most for _ in range(8)) <= 1


def first_plain(make: Callable[[], Draw], **limits) -> Draw:
    for _ in range(TRIES):
        draw = make()
        if is_plain(draw, **limits):
            return draw
    raise RuntimeError(f"no plain draw like {draw}")


def plain(rng, n, m, kind="real", plant=dense, **limits):
    def make():
        pairs = pair_count(rng, n, kind)
        poles = in_any_order(rng, halves_and_quarters(rng, pairs, n - 2 * pairs))
        return Draw(*plant(rng, n, m), poles, f"{plant.__name__.replace('_', ' ')} plant")

    return first_plain(make, **limits)


def with_poles(rng, n, m, wanted, stand_ins, note):
    """These poles, on a plant that is plain when the stand-ins take their place."""

    def make():
        rest = [group[0] - 0.1 for group in halves_and_quarters(rng, 0, n - len(wanted))]
        return Draw(*dense(rng, n, m), [complex(z) for z in (*stand_ins, *rest)])

    draw = first_plain(make, most=MOST_SENSITIVITY / 10)
    rest = draw.poles[len(wanted) :]
    cut = rng.randint(0, len(rest))
    return Draw(draw.A, draw.B, [*rest[:cut], *map(complex, wanted), *rest[cut:]], note)


def kinds_for(n):
    kinds = ["real"]
    if n % 2 == 0:
        kinds.append("complex")
    if n > 2:
        kinds.append("mixed")
    return kinds


# The groups


def sizes(rng):
    for n in range(1, 6):
        for m, kind in product(range(1, n + 1), kinds_for(n)):
            for _ in range(3 if m < n or n % 2 else 1):
                yield plain(rng, n, m, kind)
    for n, m in [(6, 2), (6, 3), (6, 4), (6, 5), (6, 6), (7, 3), (7, 5), (8, 4), (8, 6)]:
        for kind in kinds_for(n):
            yield plain(rng, n, m, kind)


def larger(rng):
    def make(plant, n, m):
        A, B = plant(rng, n, m)
        A = np.round(A - np.ceil(np.linalg.eigvals(A).real.max()) * np.eye(n), 1)
        return Draw(A, B, nudged_modes(rng, A), "the plant's modes, moved to the left")

    shapes = [(5, 1), (6, 1), (7, 1), (8, 1), (7, 2), (8, 2), (9, 3), (10, 4)]
    for (n, m), plant in product(shapes, (dense, symmetric)):
        yield first_plain(partial(make, plant, n, m))


def many_inputs(rng):
    """With one input fewer than states, nearly any vector may be an eigenvector."""
    for n in range(6, 11):
        for kind in kinds_for(n):
            for _ in range(2):
                yield plain(rng, n, n - 1, kind)
    for n in (3, 4, 6):
        for kind in kinds_for(n)[:2]:
            yield plain(rng, n, n - 1, kind, chains)


def whole_numbers(rng):
    """The audit also passes these in other types of array, so float32 must suffice for them."""

    def make(n, m, pairs, offset):
        groups = halves_and_quarters(rng, pairs, n - 2 * pairs)
        poles = [
            complex(np.floor(2 * z.real) + offset, 2 * z.imag) for z in in_any_order(rng, groups)
        ]
        return Draw(*integers(rng, n, m), poles, "integer plant")

    for n, m in [(2, 1), (3, 1), (3, 2), (4, 2), (2, 2), (3, 3)]:
        for pairs, offset in [(0, 0), (0, 0.5), (1, 0.5)]:
            yield first_plain(partial(make, n, m, pairs, offset), most=300)


def structures(rng):
    for plant in (sparse, chains, companion, upturned_companion, diagonal, triangular, masses):
        for n, m, kind in [(2, 1, "real"), (3, 1, "real"), (4, 1, "complex"), (3, 2, "mixed")]:
            yield plain(rng, n, m, kind, plant)
        yield plain(rng, 4, 2, "real", plant)
        yield plain(rng, 5, 3, "mixed", plant)
    yield Draw(np.zeros((2, 2)), np.eye(2), [-1 + 1j, -1 - 1j], "A = 0 and B = I")
    yield Draw(np.eye(3), np.eye(3), [-1 + 0j, -2 + 0j, -3 + 0j], "A = B = I")


def conjugates_apart(rng):
    for n, m in [(3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (4, 4), (5, 1), (5, 2), (6, 3), (6, 4)]:
        draw = plain(rng, n, m, "mixed" if n % 2 else "complex")
        poles = sorted(draw.poles, key=lambda z: (np.sign(z.imag), z.real))
        yield replace(draw, poles=poles, note="conjugates listed apart")


def repeated(rng):
    pair, other = [-1 + 1j, -1 - 1j], [-2 + 1.5j, -2 - 1.5j]
    requests = [
        ([-2, -2], [-2, -1], [(2, 1), (3, 1), (4, 1), (2, 2), (3, 2), (4, 2), (5, 2), (5, 3)]),
        ([-1, -1, -1], [-1, -2, -3], [(3, 1), (4, 1), (3, 2), (4, 2), (3, 3), (4, 3), (5, 3)]),
        ([-1, -2, -1, -2], [-1, -2, -3, -0.5], [(4, 1), (4, 2), (4, 3), (5, 3), (4, 4)]),
        (pair * 2, pair + other, [(4, 1), (4, 2), (5, 2), (4, 3), (6, 3), (4, 4)]),
        ([-2, *pair, -2], [-2, *pair, -3], [(4, 1), (4, 2), (5, 3)]),
    ]
    for wanted, stand_ins, shapes in requests:
        for n, m in shapes:
            yield with_poles(rng, n, m, wanted, stand_ins, "repeated poles")


def special_poles(rng):
    requests = {
        "a pole at 0": [0],
        "a pair on the imaginary axis": [1.5j, -1.5j],
        "an unstable pole": [1.5],
        "an unstable pair": [1 + 2j, 1 - 2j],
        "poles of equal size and opposite sign": [-2, 2],
        "a pair and a pole with one real part": [-1 + 1j, -1 - 1j, -1],
        "two pairs with one real part": [-1 + 1j, -1 - 1j, -1 + 2j, -1 - 2j],
    }
    for note, wanted in requests.items():
        n = max(3, len(wanted))
        for states, m in [(n, 1), (n + 1, 2), (n, n)]:
            yield with_poles(rng, states, m, wanted, wanted, note)


def spare_inputs(rng):
    yield Draw(np.eye(2, k=1), np.diag([0.0, 1]), [-1 + 0j, -2 + 0j], "column 1 of B is zero")
    for n, m, kind in [(1, 1, "real"), (3, 1, "mixed"), (4, 2, "real"), (2, 2, "complex")]:
        for place in range(m + 1):
            draw = plain(rng, n, m, kind, integers)
            columns = {"zero": 0 * draw.B[:, 0], "a multiple of another": 2 * draw.B[:, 0]}
            if m > 1:
                columns["the sum of the others"] = draw.B.sum(axis=1)
            for what, column in columns.items():
                B = np.insert(draw.B, place, column, axis=1)
                yield replace(draw, B=B, note=f"column {place + 1} of B is {what}")


def sampled(rng):
    def make(n, m, kind, period):
        draw = plain(rng, n, m, kind)
        whole = expm(period * np.vstack([np.hstack([draw.A, draw.B]), np.zeros((m, n + m))]))
        A, B = np.hsplit(np.round(whole[:n], 5), [n])
        poles = np.round(np.exp(period * np.array(draw.poles)), 4).tolist()
        return Draw(A, B, poles, f"sampled with period {period}", "discrete")

    shapes = [(2, 1, "real"), (3, 1, "mixed"), (3, 2, "real"), (4, 2, "complex"), (2, 2, "real")]
    for period, (n, m, kind) in product((0.5, 0.1), shapes):
        yield first_plain(partial(make, n, m, kind, period), least_move=0.005)

    def mirrored(n, m):
        draw = make(n, m, "real", 0.5)
        return replace(draw, poles=[-z for z in draw.poles], note="sampled, left of the origin")

    for n, m in [(2, 1), (3, 1), (2, 2), (4, 2)]:
        draw = first_plain(partial(mirrored, n, m))
        yield draw
        yield replace(draw, poles=[0j] * n, note="deadbeat")


def scaled(values, exponent):
    """Times a power of ten, with no more digits than before."""
    times = np.vectorize(lambda x: float(f"{x:.12f}e{exponent}"))
    values = np.asarray(values)
    if np.iscomplexobj(values):
        return times(values.real) + 1j * times(values.imag)
    return times(values)


def closeness(rng, poles_at, stand_ins, what):
    """With one input, close poles have close eigenvectors, so that ladder ends sooner."""
    for n, m, rungs in [(3, 1, 3), (4, 2, 5), (2, 2, 5)]:
        base = with_poles(rng, n, m, stand_ins, stand_ins, "")
        rest = [pole for pole in base.poles if pole not in stand_ins]
        for k in range(1, rungs + 1):
            step = float(f"5e-{k + 1}")
            yield replace(base, poles=[*poles_at(step), *rest], note=f"{what} {step:g}")


def imaginary_part(rng):
    def pair(y):
        return [complex(-1, y), complex(-1, -y)]

    yield from closeness(rng, pair, pair(1), "an imaginary part of")
    yield Draw(np.zeros((2, 2)), np.eye(2), pair(1e-4), "an imaginary part of 0.0001")


def gap(rng):
    def two(step):
        return [complex(-1), complex(round(-1 - step, 9))]

    yield from closeness(rng, two, two(1), "a gap between poles of")


def slow_pole(rng):
    for n, m in [(2, 1), (3, 2)]:
        base = with_poles(rng, n, m, [0], [0], "")
        for k in range(1, 5):
            poles = [pole or complex(f"-1e-{k}") for pole in base.poles]
            yield replace(base, poles=poles, note=f"a pole at -1e-{k}")


def small_entry(rng):
    """The plant is plain without the entry, but a routine that drops it misses."""

    def make(n, m, name):
        draw = plain(rng, n, m)
        getattr(draw, name)[0, 0] = 0
        return draw

    for name, (n, m) in product("BA", [(3, 1), (3, 2)]):
        base = first_plain(partial(make, n, m, name))
        for k in (2, 3, 4, 5, 8, 12):
            matrix = getattr(base, name).copy()
            matrix[0, 0] = float(f"1e-{k}")
            yield replace(base, **{name: matrix}, note=f"an entry of {name} is 1e-{k}")


def input_scale(rng):
    for n, m, kind in [(3, 1, "real"), (4, 2, "mixed")]:
        base = plain(rng, n, m, kind)
        for k in (-9, -7, -5, -3, 3, 6):
            yield replace(base, B=scaled(base.B, k), note=f"B is scaled by 1e{k}")
    for k in range(1, 5):
        base = first_plain(partial(plain, rng, 3, 1))
        B = np.hstack([scaled(dense(rng, 3, 1)[1], -k), base.B])
        yield replace(base, B=B, note=f"the first input is weaker by 1e-{k}")


def time_scale(rng):
    for n, m, kind in [(2, 1, "real"), (3, 1, "mixed"), (4, 2, "mixed")]:
        base = plain(rng, n, m, kind)
        for k in (-6, -4, -2, 2, 4, 6):
            poles = scaled(base.poles, k).tolist()
            yield Draw(scaled(base.A, k), scaled(base.B, k), poles, f"time is scaled by 1e{k}")


def slow_plant(rng):
    """The time scale goes on down, to where an absolute cutoff takes all of A for zero."""
    for n, m, kind in [(2, 1, "real"), (3, 2, "mixed")]:
        base = plain(rng, n, m, kind)
        for k in (-8, -10, -13):
            poles = scaled(base.poles, k).tolist()
            yield Draw(scaled(base.A, k), scaled(base.B, k), poles, f"time is scaled by 1e{k}")


def many_states(rng):
    """Delays in a ring, whose modes are spread round the unit circle and so stay insensitive."""

    def make(n, m):
        A = np.roll(np.eye(n), 1, axis=0) + entries(rng, n, n, [0] * n + [-0.05, 0.05])
        B = np.eye(n)[:, :: n // m][:, :m] + entries(rng, n, m, [0.05, -0.1, 0.1])
        poles = np.round(0.85 * np.linalg.eigvals(A), 3).tolist()
        return Draw(A, B, poles, "a ring of delays, with more damping", "discrete")

    for n, m in [(9, 1), (12, 1), (11, 2), (20, 1), (14, 3), (30, 1), (22, 22)]:
        yield first_plain(partial(make, n, m))


GROUPS: list[Callable[[random.Random], Iterator[Draw]]] = [
    sizes,
    whole_numbers,
    structures,
    repeated,
    special_poles,
    spare_inputs,
    conjugates_apart,
    sampled,
    larger,
    many_inputs,
    imaginary_part,
    gap,
    slow_pole,
    small_entry,
    input_scale,
    time_scale,
    slow_plant,
    many_states,
]
