"""What a reader should know beside the verdict. None of it decides one."""

import numpy as np
from flint import arb

from kmoracle.arithmetic import balls, scalars
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import show
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root
from kmoracle.problem.request import Problem, time_of
from kmoracle.problem.time_domain import CONTINUOUS, FLOOR
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import PoleRow, Ruling, Verdict


def unjudged(problem: Problem) -> list[str]:
    text = "The eigenvectors are an aim for `place`, and no part of the verdict."
    return [text] if problem.eigenvectors else []


def close_poles(rows: tuple[PoleRow, ...]) -> list[str]:
    discs = {row.requested: row.radius for row in rows if not row.kept}
    centres, radii = np.array([scalars.to_complex(z) for z in discs]), np.array([*discs.values()])
    close = np.triu(np.abs(centres[:, None] - centres) < np.minimum.outer(radii, radii), 1)
    return [
        f"The poles {show(complex(centres[i]), 17)} and {show(complex(centres[j]), 17)} are close "
        "but not equal, and are judged as distinct. Repeat one value to request a multiple pole."
        for i, j in np.argwhere(close)[:1]
    ]


def sign_hint(evidence: Evidence, ruling: Ruling) -> list[str]:
    """A gain under the wrong name is the commonest mistake, and the trace gives it away."""
    if ruling.verdict != Verdict.FAIL or not {"poles", "polynomial"} & ruling.reasons.keys():
        return []
    problem, loop = evidence.problem, evidence.loop
    with balls.precision(128):
        own = sum(balls.real(row[i]) for i, row in enumerate(problem.A))
        wanted = sum(balls.real(z.real) for z in problem.poles)
        got = sum(z.real for z in evidence.landing.achieved)
        if 100 * abs(2 * own - got - wanted) > abs(got - wanted):
            return []
    flipped = Loop((problem.A, problem.B, problem.K or ()), loop.poles)
    try:
        if not Evidence(problem, flipped, evidence.budget).landing.lands:
            return []
    except OutOfTime:
        return []
    return ["The poles land with the opposite sign. F means A+BF, K means A-BK, and L means A-LC."]


def marginal_poles(evidence: Evidence) -> list[str]:
    """A pole requested on the boundary may land on either side of it."""
    if (time := time_of(evidence.problem)) is None:
        return []
    with balls.precision(112):
        floor = balls.real(FLOOR) * arb(max(disc.squared_size for disc in evidence.slots)).sqrt()
        beyond = [
            (float(-root.margin(time)), disc.centre)
            for disc, root in zip(evidence.slots, evidence.landing.roots, strict=True)
            if not disc.side
            and root.margin(time) < 0
            and not Root(balls.point(disc.centre)).margin(time) < -floor
        ]
    if not beyond:
        return []
    distance, pole = max(beyond, key=lambda pair: pair[0])
    boundary = "right of the imaginary axis" if time == CONTINUOUS else "outside the unit circle"
    return [f"The marginal pole {show(pole)} comes out {distance:.2g} {boundary}."]
