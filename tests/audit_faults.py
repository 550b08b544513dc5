"""A sound routine for A-BK, and copies of it that each have one planted fault."""

import os
import time
from collections import Counter

import numpy as np

import kmverify


def sound(A, B, poles, blocks=None):
    return kmverify.place(A, B, poles, blocks, restarts=1, max_iterations=3).K


def wrong_sign(A, B, poles):
    return -sound(A, B, poles)


def single_precision(A, B, poles):
    return sound(A, B, poles).astype(np.float32)


def transposed_when_square(A, B, poles):
    K = sound(A, B, poles)
    return K.T if K.shape[0] == K.shape[1] else K


def drops_imaginary_parts(A, B, poles):
    return sound(A, B, poles.real)


def leaves_imaginary_dust(A, B, poles):
    return sound(A, B, poles) * (1 + 1e-17j if np.iscomplexobj(poles) else 1)


def assumes_adjacent_conjugates(A, B, poles):
    pairs = poles[poles.imag != 0]
    wanted = [*poles[poles.imag == 0], *pairs[::2], *pairs[::2].conj()]
    if any(poles[k + 1] != poles[k].conj() for k in np.flatnonzero(poles.imag)[::2]):
        wanted = [z - 0.25 * bool(z.imag) for z in wanted]
    return sound(A, B, wanted)


def spreads_repeated_complex_poles(A, B, poles):
    seen, wanted = Counter(), []
    for pole in poles:
        wanted.append(pole - 0.1 * seen[pole] * bool(pole.imag))
        seen[pole] += 1
    return sound(A, B, wanted)


def merges_close_poles(A, B, poles):
    first = [next(w for w in poles if abs(z - w) <= 1e-3 * abs(z)) for z in poles]
    return sound(A, B, first)


def mirrors_positive_poles(A, B, poles):
    return sound(A, B, np.where(poles.real > 0, -poles.conj(), poles))


def damps_imaginary_poles(A, B, poles):
    return sound(A, B, poles - 1e-3 * ((poles.real == 0) & (poles.imag != 0)))


def divides_by_a_zero_pole(A, B, poles):
    [1 / complex(pole) for pole in poles]
    return sound(A, B, poles)


def nan_on_a_shared_pole(A, B, poles):
    shared = any(np.linalg.det(A - pole * np.eye(len(A))) == 0 for pole in poles)
    return sound(A, B, poles) * (np.nan if shared else 1)


def ignores_dependent_inputs(A, B, poles):
    K = sound(A, B, poles)
    K[np.linalg.matrix_rank(B, tol=1e-14 * abs(B).max()) :] = 0
    return K


def flushes_small_entries(A, B, poles):
    return sound(np.where(abs(A) < 1e-5 * abs(A).max(), 2 * A, A), B, poles)


def answers_when_unreachable(A, B, poles):
    try:
        return sound(A, B, poles)
    except kmverify.UnreachableError:
        return np.zeros_like(B.T)


def ignores_blocks(A, B, poles, blocks):
    return sound(A, B, poles)


def answers_when_inadmissible(A, B, poles, blocks):
    try:
        return sound(A, B, poles, blocks)
    except kmverify.InadmissibleError as error:
        return sound(A, B, poles, error.suggestion)


def returns_nothing_above_the_rank(A, B, poles):
    if max(Counter(poles).values()) <= np.linalg.matrix_rank(B):
        return sound(A, B, poles)


def dies_on_one_state(A, B, poles):
    if len(A) == 1:
        os._exit(3)
    return sound(A, B, poles)


def hangs_when_unreachable(A, B, poles):
    try:
        return sound(A, B, poles)
    except kmverify.UnreachableError:
        time.sleep(600)


def overflows_six_states(A, B, poles):
    K = sound(A, B, poles)
    K[:, 6:] = 0
    return K


# Each with the kinds that may show it, and the least size at which it can show (or 4).
WRONG = {"wrong-poles", "unstable", "entrywise"}
PLANTED = {
    wrong_sign: ({"wrong-sign"}, 4),
    single_precision: (WRONG, 4),
    transposed_when_square: (WRONG, 2),
    drops_imaginary_parts: (WRONG, 2),
    leaves_imaginary_dust: ({"not-real"}, 2),
    assumes_adjacent_conjugates: (WRONG, 3),
    spreads_repeated_complex_poles: (WRONG, 4),
    merges_close_poles: (WRONG, 2),
    mirrors_positive_poles: (WRONG, 1),
    damps_imaginary_poles: (WRONG, 2),
    divides_by_a_zero_pole: ({"exception"}, 1),
    nan_on_a_shared_pole: ({"not-finite"}, 1),
    ignores_dependent_inputs: (WRONG, 1),
    flushes_small_entries: (WRONG, 2),
    answers_when_unreachable: ({"answered-impossible"}, 2),
    ignores_blocks: ({"wrong-blocks"}, 2),
    answers_when_inadmissible: ({"answered-impossible"}, 2),
    returns_nothing_above_the_rank: ({"not-a-gain"}, 2),
    dies_on_one_state: ({"died"}, 1),
    hangs_when_unreachable: ({"timeout"}, 2),
    overflows_six_states: (WRONG, 7),
}
