"""What a reader should know beside the verdict. None of it decides one."""

from collections import Counter
from dataclasses import replace

import numpy as np
from flint import arb, fmpq

from kmoracle.arithmetic import balls, conversion, scalars
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import show, show_blocks
from kmoracle.bounds import discs, landing, reduction, regions
from kmoracle.bounds.loop import Loop
from kmoracle.problem import time_domain
from kmoracle.problem.region import Region, needs_time
from kmoracle.problem.request import (
    DEFAULT_TOL,
    Problem,
    cut_numbers,
    describe_time,
    polynomial_modes,
    posed,
    time_of,
    time_source,
)
from kmoracle.problem.time_domain import CONTINUOUS, DISCRETE, FLOOR
from kmoracle.reporting import printed
from kmoracle.reporting.judgement import WARNING, PoleRow
from kmoracle.roots.enclosure import Root
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling, Verdict

_MUCH_NEARER = 100  # the other sign is tried if it brings the trace this many times nearer
_CLEARLY_BELOW = fmpq(99, 100)  # so that the binary rounding of tol=1e-12 draws no note


def on_region(problem: Problem) -> tuple[str, ...]:
    return (*problem.notes, *_unit_of_decay(problem), *_cut(problem))


def on_poles(
    evidence: Evidence, ruling: Ruling, codes: list[str], rows: tuple[PoleRow, ...]
) -> tuple[str, ...]:
    problem = evidence.problem
    notes = [*problem.notes, *_other_plane(problem), *_how_modes_were_kept(problem)]
    notes += _merged_roots(problem)
    if ruling.ground == Ground.LANDS:
        notes += _marginal_poles(evidence)
    if ruling.ground == Ground.LANDS and ruling.obstacle:
        notes.append(
            "Taken as exact numbers, A and B do not admit these blocks. Rounding explains that."
        )
    if ruling.exact_blocks and not ruling.is_exact:
        notes.append(
            "Taken as exact numbers, the closed loop has the blocks "
            f"{show_blocks(ruling.exact_blocks)}. Rounding explains the difference."
        )
    if problem.eigenvectors:
        notes.append("The eigenvectors are an aim for `place`, and no part of the verdict.")
    notes += _close_poles(rows)
    notes += _floor_over_tol(problem)
    if ruling.verdict == Verdict.FAIL and {"poles", "polynomial"} & set(codes):
        notes += _opposite_sign(evidence)
    notes += printed.note(posed(problem), ruling.verdict, codes)
    if not ruling.is_exact:
        notes += _cut(problem)
    return tuple(notes)


def _cut(problem: Problem) -> list[str]:
    if not cut_numbers(problem):
        return []
    digits = conversion.IRRATIONAL_DIGITS
    return [f"Irrational numbers were rounded to {digits} digits for the figures."]


def _unit_of_decay(problem: Problem) -> list[str]:
    given = posed(problem)
    area = given.region or given.keep
    if not isinstance(area, Region) or not area.decay:
        return []
    if time_of(problem) != DISCRETE or problem.dt:
        return []
    return [
        f"The decay of {show(area.decay)} was read per sample, since there is no sample time. If "
        "it is a rate in time, give dt (--dt)."
    ]


def _how_modes_were_kept(problem: Problem) -> list[str]:
    notes = []
    if needs_time(posed(problem).keep) and time_source(problem):
        notes.append(f"The modes to keep were chosen in {describe_time(problem)}.")
    return notes + _unit_of_decay(problem)


def _other_plane(problem: Problem) -> list[str]:
    """Poles that are unstable in the stated time domain, and stable in the other."""
    given = posed(problem)
    if not given.time or not any(given.poles):
        return []
    shown = time_domain.infer(given.poles)
    within_circle = max(map(scalars.squared_modulus, given.poles)) <= 1
    if given.time == DISCRETE and shown == CONTINUOUS and not within_circle:
        return [
            f"{WARNING} the poles look meant for continuous time, but the plant is sampled. A pole "
            "s of continuous time becomes exp(s·dt)."
        ]
    if given.time == CONTINUOUS and shown == DISCRETE:
        return [
            f"{WARNING} the poles look meant for discrete time, but the plant is continuous. "
            "Sample the plant first, or turn each pole z into log(z)/dt."
        ]
    return []


def _merged_roots(problem: Problem) -> list[str]:
    repeated = [pole for pole, count in Counter(problem.poles).items() if count > 1]
    if not repeated:
        return []
    modes = polynomial_modes(problem)
    if posed(problem).keep is not None:
        modes += reduction.modes_of(posed(problem))
    merged = {mode.value for mode in modes if mode.value != mode.own}
    return [
        f"Rounding has split {show(pole)} into close roots. They count as one repeated pole."
        for pole in repeated
        if pole in merged and pole.imag >= 0
    ]


def _floor_over_tol(problem: Problem) -> list[str]:
    """Only for a user who has tightened tol, and so expects it to hold."""
    if not 0 < problem.tol < DEFAULT_TOL:
        return []
    raised = []
    for disc in set(discs.slots(problem.replace(atol=0))):
        by_tol_alone = replace(disc, squared_floor=fmpq(0)).tolerance[1]
        if by_tol_alone**2 < disc.squared_floor * _CLEARLY_BELOW:
            raised.append(disc)
    if not raised:
        return []
    floor = float(raised[0].tolerance[0])
    if problem.atol >= floor:
        return []
    return [
        f"The verdict allows more than tol={show(problem.tol)}, since no pole is held closer than "
        f"{floor:.2g}, near the limit of float64. For finer accuracy, read the pole error and the "
        "backward error, or demand exact poles with tol=0."
    ]


def _close_poles(rows: tuple[PoleRow, ...]) -> list[str]:
    radius_of = {row.requested: row.radius for row in rows if not row.kept}
    centres = np.array([scalars.to_complex(z) for z in radius_of])
    radii = np.array(list(radius_of.values()))
    close = np.abs(centres[:, None] - centres) < np.minimum.outer(radii, radii)
    pairs = np.argwhere(np.triu(close, 1))
    if len(pairs) == 0:
        return []
    first, second = (show(complex(centres[k]), 17) for k in pairs[0])
    return [
        f"The poles {first} and {second} are close but not equal, and are judged as distinct. "
        "Repeat one value to request a multiple pole."
    ]


def _opposite_sign(evidence: Evidence) -> list[str]:
    """A gain under the wrong name is the commonest mistake, and the trace gives it away."""
    problem = evidence.problem
    with balls.precision(128):
        of_plant = sum(balls.real(row[i]) for i, row in enumerate(problem.A))
        wanted = sum(balls.real(z.real) for z in problem.poles)
        got = sum(z.real for z in evidence.landing.achieved)
        with_other_sign = 2 * of_plant - got
        if _MUCH_NEARER * abs(with_other_sign - wanted) > abs(got - wanted):
            return []
    assert problem.K is not None
    flipped = Loop((problem.A, problem.B, problem.K), problem.poles)
    try:
        if not Evidence(problem, flipped, evidence.budget).landing.lands:
            return []
    except OutOfTime:
        return []
    return ["The poles land with the opposite sign. F means A+BF, K means A-BK, and L means A-LC."]


def _marginal_poles(evidence: Evidence) -> list[str]:
    """A pole requested on the boundary may land on either side of it."""
    time = time_of(evidence.problem)
    if time is None:
        return []
    beyond = []
    with balls.precision(landing.BITS):
        floor = balls.real(FLOOR) * arb(max(disc.squared_size for disc in evidence.slots)).sqrt()
        for disc, root in zip(evidence.slots, evidence.landing.roots, strict=True):
            if disc.side:
                continue
            requested = regions.stability_margin(Root(balls.point(disc.centre)), time)
            achieved = regions.stability_margin(root, time)
            if achieved < 0 and not requested < -floor:
                beyond.append((float(-achieved), disc.centre))
    if not beyond:
        return []
    distance, pole = max(beyond, key=lambda pair: pair[0])
    boundary = "right of the imaginary axis" if time == CONTINUOUS else "outside the unit circle"
    return [f"The marginal pole {show(pole)} comes out {distance:.2g} {boundary}."]
