"""The peers on the scorecard that are not built in, each called as its own manual asks.

Each is imported on first use, in the environment that `scorecard.py` gives it.
"""

from importlib.metadata import version

import numpy as np


def _declare(place, package, convention, *limits):
    place.convention, place.limits = convention, limits
    place.version = f"{package} {version(package)}"
    return place


def _harold():
    from harold import ackermann

    return _declare(lambda A, B, poles: ackermann((A, B), poles), "harold", "A-BK", "one-input")


def _contrax():
    import jax

    jax.config.update("jax_enable_x64", True)
    import contrax

    def place(A, B, poles, time):
        system = contrax.dss if time == "discrete" else contrax.ss
        return np.asarray(contrax.place(system(A, B, np.eye(len(A)), 0 * B), poles))

    return _declare(place, "contrax", "A-BK")


def _ctrlsys():
    from ctrlsys import sb01bd

    def place(A, B, poles, dtime, alpha):
        alpha = alpha if alpha is not None else 0.0 if dtime else -np.finfo(float).max
        arrays = (np.array(x, order="F") for x in (A, B, poles.real, poles.imag))
        result = sb01bd("CD"[dtime], *B.shape, len(poles), alpha, *arrays, 0.0)
        placed, gain, info = result[4], result[6], result[9]
        if info or placed < len(poles):
            raise ValueError(f"info = {info}, with {placed} poles placed")
        return gain

    place.partial = True
    return _declare(place, "ctrlsys", "A+BF", "adjacent-conjugates")


def __getattr__(name):
    peers = {"harold": _harold, "contrax": _contrax, "ctrlsys": _ctrlsys}
    if name not in peers:
        raise AttributeError(name)
    return peers[name]()
