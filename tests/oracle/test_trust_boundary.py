"""The search only proposes: it calls no proof, and a bad proposal gives no false bound."""

import ast
from pathlib import Path

import numpy as np
import pytest

import kmoracle.search
from kmoracle import Budget, Loop
from kmoracle.distances.backward_error import BackwardError
from kmoracle.search import staircase

PROOFS = {"prove", "certify", "certify_gain", "refutes", "measure", "match", "enclose"}
RESULTS = {"Witness", "NearbyGain", "RankBound", "DeterminantBound", "EntrywiseBound", "Bounds"}


def test_the_search_calls_no_proof_and_makes_no_bound():
    called = set()
    for path in Path(kmoracle.search.__file__).parent.glob("*.py"):
        calls = [x for x in ast.walk(ast.parse(path.read_text())) if isinstance(x, ast.Call)]
        called |= {ast.unparse(call.func).split(".")[-1] for call in calls}
    assert "svd" in called
    assert not called & (PROOFS | RESULTS)


@pytest.mark.parametrize("claimed", [{0: (2,)}, {0: (1, 1), 5: (1,)}, {0: (1,)}])
def test_a_proposal_for_other_blocks_or_poles_is_not_believed(monkeypatch, claimed):
    """M is one block of size 2, and the only matrix with two blocks at 0 is zero: ‖E‖ = 1."""
    loop = Loop((((0, 1), (0, 0)), ((0,), (1,)), ((0, 0),)), (0, 0))
    monkeypatch.setattr(staircase, "deflate", lambda *_: staircase.Proposal(claimed, np.eye(2)))
    assert BackwardError(loop, {0: (1, 1)}, (), [], Budget()).upper >= 1
