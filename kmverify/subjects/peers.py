"""The built-in Python subjects, each called as its manual says and with the limits stated there.

Like function_server, which loads it by its path, it runs where kmverify is not installed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

_SCIPY_LIMITS = ("independent-inputs", "multiplicity-up-to-rank")


@dataclass(frozen=True)
class Peer:
    function: Callable[..., Any]
    packages: tuple[str, ...]
    limits: tuple[str, ...] = ()

    @property
    def version(self) -> str:
        return ", ".join(f"{package} {version(package)}" for package in self.packages)


def scipy_yt() -> Peer:
    from scipy.signal import place_poles

    return Peer(place_poles, ("scipy",), _SCIPY_LIMITS)


def scipy_knv0() -> Peer:
    from scipy.signal import place_poles

    def place(A: Any, B: Any, poles: Any) -> Any:
        return place_poles(A, B, poles, method="KNV0")

    return Peer(place, ("scipy",), (*_SCIPY_LIMITS, "real-poles"))


def control_place() -> Peer:
    import control

    return Peer(control.place, ("control", "scipy"), _SCIPY_LIMITS)


def control_varga() -> Peer:
    import control
    from slycot.exceptions import SlycotError

    def place(A: Any, B: Any, poles: Any, dtime: bool, alpha: float | None) -> Any:
        try:
            return control.place_varga(A, B, poles, dtime, alpha)
        except SlycotError as error:  # this is how SB01BD declines
            raise ValueError(str(error)) from None

    place.partial = True  # type: ignore[attr-defined]
    return Peer(place, ("control", "slycot"))


def control_acker() -> Peer:
    import control

    # Releases before 0.10.2 know it only by its other name.
    function = control.place_acker if hasattr(control, "place_acker") else control.acker
    return Peer(function, ("control",), ("one-input",))


def own_solver() -> Peer:
    import kmverify
    from kmverify.subjects.protocol import kept_below

    def place(A: Any, B: Any, poles: Any, blocks: Any, time: str, alpha: float | None) -> Any:
        keep = None if alpha is None else kept_below(alpha, time)
        return kmverify.place(A, B, poles, blocks, time=time, keep=keep)

    place.partial = True  # type: ignore[attr-defined]
    return Peer(place, ("kmverify",))
