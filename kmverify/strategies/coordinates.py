"""Drawing exact changes of coordinates: mild ones, badly conditioned ones and rotations."""

from flint import fmpq, fmpq_mat

from kmoracle import rational
from kmverify.strategies.choices import Choices


def draw_unimodular(choose: Choices, n: int) -> fmpq_mat:
    """Up to 2n additions of one row to another, then a permutation. The inverse is integer too."""
    rows = [[int(i == j) for j in range(n)] for i in range(n)]
    if n == 1:
        return fmpq_mat(rows)
    for step in range(choose.integer(0, 2 * n)):
        offset, negative = divmod(choose.integer(0, 2 * n - 3), 2)
        target, source = rows[step % n], rows[(step + 1 + offset) % n]
        target[:] = [a - b if negative else a + b for a, b in zip(target, source, strict=True)]
    return fmpq_mat(choose.shuffled(rows))


def draw_stretch(choose: Choices, n: int, most: int) -> fmpq_mat:
    """A diagonal matrix of powers of two, with a condition number of up to 2^most."""
    D = rational.identity(n)
    spread = choose.integer(0, most) if most else 0
    for i in range(n if spread else 0):
        D[i, i] = fmpq(2) ** (choose.integer(0, spread) if i > 1 else i * spread)
    return D / 2 ** (spread // 2)


def draw_rotation(choose: Choices, n: int) -> fmpq_mat:
    """An exactly orthogonal rational matrix: the product of two reflections in integer vectors."""
    Q = rational.identity(n)
    for _ in range(2):
        entries = [choose.integer(-9, 9) for _ in range(n)]
        if any(entries):
            v = fmpq_mat(n, 1, entries)
            Q -= (Q * v) * v.transpose() * fmpq(2, sum(x * x for x in entries))
    return Q
