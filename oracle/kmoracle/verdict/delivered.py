"""The blocks that a gain delivers, set against those that were requested."""

from contextlib import suppress

from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import show_blocks
from kmoracle.arithmetic.scalars import rounding_level
from kmoracle.problem.spectrum import Structure
from kmoracle.verdict import blocks, obstacles
from kmoracle.verdict.evidence import Evidence


def wrong_blocks(evidence: Evidence, found: Structure) -> str | None:
    wanted = evidence.problem.blocks or {}
    wrong = {pole: sizes for pole, sizes in wanted.items() if list(found[pole]) != sizes}
    if not wrong:
        return None
    has = show_blocks({pole: found[pole] for pole in wrong})
    return f"the blocks are {has}, but {show_blocks(wrong)} were requested"


def inadmissible(evidence: Evidence) -> dict[str, str]:
    problem = evidence.problem
    if not blocks.split_poles(problem) and (not problem.blocks or evidence.reach.fixed is None):
        return {}
    obstacle = obstacles.inadmissible(problem, evidence.reach)
    return {obstacle.code: obstacle.text} if obstacle else {}


def identify(evidence: Evidence) -> None:
    """Find the blocks of the poles that the request leaves open. No verdict waits for that."""
    problem, fit = evidence.problem, evidence.block_fit
    if not fit.free:
        evidence.found = fit.witness
        return
    with suppress(OutOfTime):
        evidence.found = blocks.identify(fit, fit.free, evidence.reach.indices, problem)


def other_blocks(evidence: Evidence) -> dict[str, str]:
    """For a loop that lacks the requested structure: whether it has the poles with other blocks."""
    problem = evidence.problem
    if not blocks.split_poles(problem):
        return {}
    fit, level = evidence.open_fit, max(problem.tol, rounding_level(problem.n))
    if not fit.at_most(level):
        return {}
    evidence.found = blocks.identify(fit, fit.free, evidence.reach.indices, problem)
    wrong = wrong_blocks(evidence, evidence.found.structure) if evidence.found else None
    return {"blocks": wrong} if wrong else {}
