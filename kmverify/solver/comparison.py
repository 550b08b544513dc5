"""`compare_blocks`: the designs for several Jordan structures, side by side."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from tabulate import tabulate

from kmoracle import (
    Budget,
    InputError,
    Problem,
    Structure,
    blocks_to_json,
    one_blas_thread,
    show_bound,
    show_list,
    to_json,
    verify,
    with_feedback,
)
from kmverify.solver import partial, structure_choice
from kmverify.solver.design import Design, placed_blocks
from kmverify.solver.placement import IllConditionedWarning, place
from kmverify.solver.solving import read_request

# The options of `place` that a `Problem` does not hold.
_SEARCH_OPTIONS = (
    "objective",
    "alpha",
    "max_gain",
    "seed",
    "restarts",
    "max_iterations",
    "time_limit",
    "total_time_limit",
)
_ROUNDING_SECONDS = 10.0  # for the verdict on one rounded gain


@dataclass(frozen=True)
class BlockCandidate:
    """The design for one structure, and what rounding its gain to float32 does.

    Attributes
    ----------
    design : Design
    chosen : bool
        Whether this is the design that `place` returns.
    float32_error : float
        A proven bound on how far a pole then is from the requested one; infinite if none is known.
    float32_stable : bool or None
        Whether the loop is then stable; None if that is not known.
    """

    design: Design
    chosen: bool
    float32_error: float
    float32_stable: bool | None


@dataclass(frozen=True, repr=False)
class BlockComparison:
    """``candidates`` run from the shortest blocks to the longest."""

    candidates: tuple[BlockCandidate, ...]

    @property
    def chosen(self) -> Design:
        """The design that `place` returns."""
        return next(candidate.design for candidate in self.candidates if candidate.chosen)

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {
                "blocks": blocks_to_json(candidate.design.blocks),
                "chosen": candidate.chosen,
                "verdict": candidate.design.report.verdict.value,
                "gain": to_json(candidate.design.gain),
                "condition": to_json(candidate.design.condition),
                "float32_error": to_json(candidate.float32_error),
                "float32_stable": candidate.float32_stable,
            }
            for candidate in self.candidates
        ]
        return {"format": 1, "candidates": rows}

    def __repr__(self) -> str:
        """One column of blocks for each repeated pole."""
        blocks = self.chosen.blocks
        poles = [pole for pole in blocks if sum(blocks[pole]) > 1 and pole.imag >= 0]
        headers = [f"blocks at {show_list([pole])}" for pole in poles]
        headers += ["gain", "condition", "pole error in float32", "verdict"]
        rows = []
        for candidate in self.candidates:
            design = candidate.design
            sizes = [str(design.blocks.get(pole, "?")) for pole in poles]
            figures = [f"{design.gain:.3g}", f"{design.condition:.3g}", _rounding_text(candidate)]
            mark = " (chosen)" if candidate.chosen else ""
            rows.append([*sizes, *figures, f"{design.report.verdict}{mark}"])
        return tabulate(rows, headers, disable_numparse=True)


def _rounding_text(candidate: BlockCandidate) -> str:
    if math.isinf(candidate.float32_error):
        return "unknown"
    text = show_bound(candidate.float32_error, upper=True)
    if candidate.float32_stable is False:
        return f"{text}, unstable"
    return text


def compare_blocks(
    A: Any, B: Any = None, poles: Any = None, blocks: Any = None, **options: Any
) -> BlockComparison:
    """Place repeated poles with each of a few Jordan structures, and set the designs side by side.

    The arguments are those of `place`, and a time limit holds for each design. The structures are
    the shortest blocks, and those that do without the plant's weakest directions. Blocks that are
    asked for stay as they are, and a structure with no gain within ``max_gain`` is left out.

    Examples
    --------
    >>> A = [[0, 1, 0, 0.0001], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    >>> B = [[0, 0], [0, 0], [1, 0], [0, 1]]
    >>> for candidate in compare_blocks(A, B, [-1] * 4).candidates:
    ...     print(candidate.design.blocks, f"{candidate.design.gain:.2g}", candidate.chosen)
    {-1: [2, 2]} 2.4e+04 False
    {-1: [3, 1]} 4.5 True
    """
    if options.get("parameter") is not None:
        raise InputError("a given parameter fixes the blocks, so there are none to compare")
    chosen = place(A, B, poles, blocks, **options)
    problem = chosen.problem.without_gain()
    search = {name: options[name] for name in _SEARCH_OPTIONS if name in options}
    placed = placed_blocks(chosen)
    designs = []
    for structure in _structures(problem):
        if all(placed.get(pole) == sizes for pole, sizes in structure.items()):
            designs.append(chosen)
            continue
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore", IllConditionedWarning)  # the table has the verdict
            designs.append(place(problem.replace(blocks=structure), **search))
    if chosen not in designs:
        designs.append(chosen)
        designs.sort(key=lambda design: structure_choice.defect(design._layout.structure))
    return BlockComparison(tuple(_candidate(design, design is chosen) for design in designs))


def _structures(problem: Problem) -> list[Structure]:
    with one_blas_thread(), np.errstate(all="ignore"):
        request = read_request(problem, None)
        if problem.keep is not None:  # only the modes that move have blocks to choose
            if not problem.poles:
                return []
            try:
                subspace = partial.Subspace(request.problem, Budget.unlimited())
                request = read_request(subspace.problem(rounded=False), None)
            except (np.linalg.LinAlgError, InputError):
                return []
        others = structure_choice.alternatives(request, weak=1.0)
        return [structure_choice.shortest(request), *others]


def _candidate(design: Design, chosen: bool) -> BlockCandidate:
    with np.errstate(over="ignore"):
        rounded = design.F.astype(np.float32).astype(float)
    problem = with_feedback(design.problem.replace(blocks={}), rounded)
    report = verify(problem, time_limit=_ROUNDING_SECONDS)
    error = max((row.error.upper for row in report.poles), default=math.inf)
    return BlockCandidate(design, chosen, error, report.stable)
