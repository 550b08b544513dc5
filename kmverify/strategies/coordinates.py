"""Drawing exact changes of coordinates: mild ones, badly conditioned ones and rotations."""

from flint import fmpq, fmpq_mat

from kmoracle import rational
from kmverify.strategies.choices import Choices


def draw_unimodular(choose: Choices, n: int) -> fmpq_mat:
    """Up to 2n additions of one row to another, then a permutation. The inverse is integer too."""
    if n == 1:
        return rational.identity(1)
    rows = rational.identity(n).tolist()
    for step in range(choose.integer(0, 2 * n)):
        # One choice gives both the row to add and its sign.
        offset, negative = divmod(choose.integer(0, 2 * n - 3), 2)
        sign = -1 if negative else 1
        target = step % n
        source = (target + 1 + offset) % n
        rows[target] = [a + sign * b for a, b in zip(rows[target], rows[source], strict=True)]
    return fmpq_mat(choose.shuffled(rows))


def draw_stretch(choose: Choices, n: int, most: int) -> fmpq_mat:
    """A diagonal matrix of powers of two, with a condition number of up to 2^most."""
    spread = choose.up_to(most)
    # The first two entries are the extremes, so that the whole spread is used.
    exponents = [0, spread] + [choose.up_to(spread) for _ in range(n - 2)]
    D = rational.identity(n)
    for i in range(n):
        D[i, i] = fmpq(2) ** (exponents[i] - spread // 2)
    return D


def draw_rotation(choose: Choices, n: int) -> fmpq_mat:
    """An exactly orthogonal rational matrix: the product of two reflections in integer vectors."""
    Q = rational.identity(n)
    for _ in range(2):
        entries = [choose.integer(-9, 9) for _ in range(n)]
        if any(entries):
            v = fmpq_mat(n, 1, entries)
            Q -= (Q * v) * v.transpose() * fmpq(2, sum(x * x for x in entries))
    return Q
