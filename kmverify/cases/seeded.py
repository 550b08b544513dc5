"""The hard cases of an audit. Case k is a function of the seed and k, so any worker can make it."""

import random
from functools import cache
from itertools import chain, zip_longest
from typing import Any

import kmfixtures
from kmoracle import Problem
from kmverify import files
from kmverify.cases.case import Case
from kmverify.cases.catalogue import FAMILIES, Family
from kmverify.cases.recipes import RECIPES, much_freedom

# Of each ten cases. The fixtures and the catalogue run out, and leave their turns to strategies.
_TURNS = ("recipe", "catalogue", "fixture", "recipe", "strategy") * 2
_LARGEST_RANDOM = 8  # states
_LARGEST = 20  # states of a member of the catalogue
_QUALITY_TURNS = 20  # of strategies, four in five of which go to cases that tell optimisers apart


_FLAVOURS: dict[str, dict[str, Any]] = {  # arguments of `kmverify.strategies.problems`
    "exact": {},
    "float": {"exact": False},
    "float, distinct poles": {"exact": False, "max_multiplicity": 1},
    "one input": {"max_inputs": 1},
    "real poles": {"allow_complex": False, "max_multiplicity": 2},
    "clustered": {"min_pole_gap": 1e-6},
    "inadmissible": {"admissible": False},
    "scaled": {"max_scaling": 1e6},
    "oblique": {"max_condition": 1e3},
    "weakly coupled": {"min_coupling": 1e-6},
}


def make(seed: int, index: int) -> Case:
    rng = random.Random(f"{seed}/{index}")
    lap, place = divmod(index, len(_TURNS))
    turn = _TURNS[place]
    number = lap * _TURNS.count(turn) + _TURNS[:place].count(turn)
    if turn == "recipe":
        return Case(index, *_from_recipe(rng, number))
    if turn == "fixture" and number < len(_fixtures()):
        return Case(index, *_fixtures()[number])
    if turn == "catalogue" and number < len(_members()):
        family, value = _members()[number]
        problem = family(value)
        if problem.n <= _LARGEST:
            return Case(index, f"catalogue: {problem.about['name']}", problem)
    if turn == "strategy" and number < _QUALITY_TURNS and number % 5:
        return Case(index, "random: much-freedom", much_freedom(rng, _LARGEST_RANDOM))
    return Case(index, *_from_strategy(rng))


def _from_recipe(rng: random.Random, number: int) -> tuple[str, Problem]:
    """Each recipe is small on its first turn."""
    lap, place = divmod(number, len(RECIPES))
    recipe = RECIPES[place]
    most = _LARGEST_RANDOM if lap else max(recipe.least, 3)
    n = rng.randint(recipe.least, most)
    return f"random: {recipe.name}", recipe.make(rng, n)


def _from_strategy(rng: random.Random) -> tuple[str, Problem]:
    from kmverify.strategies import choices, problems  # Hypothesis is slow to import

    name = rng.choice(list(_FLAVOURS))
    wanted = problems(max_states=_LARGEST_RANDOM, **_FLAVOURS[name])
    return f"strategy: {name}", choices.seeded(wanted, rng)


@cache
def _fixtures() -> list[tuple[str, Problem]]:
    reports = [(f"fixture: {path.stem}", files.load(path)) for path in kmfixtures.paths("reports")]
    published = []
    classic = []
    for path in kmfixtures.paths("published"):
        problem = files.load(path)
        published.append((f"fixture: {path.stem}", problem))
        if poles := problem.about.get("classic_poles"):
            other = Problem(problem.A, problem.B, poles)
            classic.append((f"fixture: {path.stem}, classic poles", other))
    return _interleave(reports, classic, published)


@cache
def _members() -> list[tuple[Family, float]]:
    """The typical members of each family, and then the others."""
    families = FAMILIES.values()
    typical = [[(f, value) for value in f.typical] for f in families]
    others = [[(f, value) for value in f.values if value not in f.typical] for f in families]
    return _interleave(*typical) + _interleave(*others)


def _interleave(*lists: list[Any]) -> list[Any]:
    return [item for item in chain.from_iterable(zip_longest(*lists)) if item is not None]
