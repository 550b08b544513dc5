"""Where each Jordan chain stands among the columns of X and Λ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmoracle import Scalar, Structure, conjugate, to_complex

Array = NDArray[Any]


@dataclass(frozen=True)
class Chain:
    pole: Scalar  # on or above the real axis
    columns: range
    mirror: range  # the columns of the conjugate chain; empty for a real pole

    @property
    def shift(self) -> complex | float:
        value = to_complex(self.pole)
        return value if self.mirror else value.real


@dataclass(frozen=True)
class Layout:
    """Distinct poles come in the order of first mention, and each pole's blocks largest first."""

    structure: Structure

    @cached_property
    def n(self) -> int:
        return sum(map(sum, self.structure.values()))

    @cached_property
    def spans(self) -> dict[Scalar, range]:
        """The columns of each distinct pole."""
        stops = np.cumsum([sum(sizes) for sizes in self.structure.values()]).tolist()
        return {z: range(a, b) for z, a, b in zip(self.structure, [0, *stops], stops, strict=False)}

    @cached_property
    def chains(self) -> list[Chain]:
        found = []
        for pole, sizes in self.structure.items():
            start = 0
            for size in sizes if pole.imag >= 0 else ():
                part = slice(start, start + size)
                mirror = self.spans[conjugate(pole)][part] if pole.imag else range(0)
                found.append(Chain(pole, self.spans[pole][part], mirror))
                start += size
        return found

    @cached_property
    def pairs(self) -> tuple[list[int], list[int]]:
        """The columns of the poles above the real axis, and those of their conjugates."""
        paired = [chain for chain in self.chains if chain.mirror]
        return [k for c in paired for k in c.columns], [k for c in paired for k in c.mirror]

    @cached_property
    def jordan(self) -> Array:
        """Λ, with ones on the superdiagonal. It is real if all the poles are."""
        values = [to_complex(pole) for pole, span in self.spans.items() for _ in span]
        Lambda = np.diag(values)
        for chain in self.chains:
            for k in (*chain.columns[1:], *chain.mirror[1:]):
                Lambda[k - 1, k] = 1
        return Lambda if self.pairs[0] else Lambda.real.copy()

    @cached_property
    def real_jordan(self) -> Array:
        """V⁻¹MV, where V = `real_form` (X)."""
        upper, lower = self.pairs
        result = self.jordan.real.copy()
        result[upper, lower] = self.jordan[upper, upper].imag
        result[lower, upper] = -self.jordan[upper, upper].imag
        return result

    def real_form(self, H: Array) -> Array:
        """The paper's Re(·): a complex chain's real part, and its imaginary part at the mirror."""
        upper, lower = self.pairs
        result = H.real.copy()
        result[:, lower] = H[:, upper].imag
        return result

    def complex_form(self, V: Array) -> Array:
        """The inverse of `real_form`."""
        upper, lower = self.pairs
        if not upper:
            return V
        result = V.astype(complex)
        result[:, upper] += 1j * V[:, lower]
        result[:, lower] = result[:, upper].conj()
        return result
