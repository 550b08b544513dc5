"""Check `place`'s choice of Jordan blocks against every other admissible structure.

Run ``python tools/block_choice.py FOLDER``. The folder holds JSON files with ``A``, ``B`` and
``time``. Each plant with several inputs and at most 12 states gets repeated and deadbeat poles, as
it is and sampled at two rates. The exit code is 1 if another structure gives a passing gain that is
both 100 times smaller and better conditioned than the one that `place` chose.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.signal import cont2discrete

import kmverify
from kmverify.exact import admissible_structures

MOST_STATES = 12
MOST_STATES_FOR_TWO_POLES = 9  # beyond this, two repeated poles have over a hundred structures
FACTOR = 100
SECONDS = 20  # for one rival


def requests(file, periods):
    """Names and problems. Periods are in units of the plant's median time constant."""
    data = json.loads(file.read_text(encoding="utf-8"))
    A = np.array(data["A"], float)
    B = np.array(data["B"], float)
    n, m = B.shape
    if m < 2 or n > MOST_STATES:
        return

    def problems(name, A, B, time, slow, fast):
        yield f"{name}, one pole", kmverify.Problem(A, B, [slow] * n, time=time)
        if n <= MOST_STATES_FOR_TWO_POLES:
            poles = [slow] * (n - n // 2) + [fast] * (n // 2)
            yield f"{name}, two poles", kmverify.Problem(A, B, poles, time=time)
        if time == "discrete":
            yield f"{name}, deadbeat", kmverify.Problem(A, B, [0] * n, time=time)

    if data["time"] == "discrete":
        yield from problems(file.stem, A, B, "discrete", 0.5, 0.25)
        return
    sizes = np.abs(np.linalg.eigvals(A))
    rate = float(np.median(sizes[sizes > 1e-9 * sizes.max()]))
    yield from problems(file.stem, A, B, "continuous", -rate, -2 * rate)
    for period in periods:
        Ad, Bd, *_ = cont2discrete((A, B, np.eye(n), np.zeros((n, m))), period / rate)
        name = f"{file.stem} sampled at {period:g}"
        yield from problems(name, Ad, Bd, "discrete", np.exp(-period), np.exp(-2 * period))


def rivals(problem):
    """The blocks, gain and condition of each admissible structure whose gain passes."""
    for blocks in admissible_structures(problem):
        try:
            design = kmverify.place(problem.replace(blocks=blocks), total_time_limit=SECONDS)
        except kmverify.InputError:
            continue
        if design.report:
            yield list(blocks.values()), design.gain, design.condition


def check(name, problem):
    """Print the choice and its strongest rival, and return whether the choice stands."""
    try:
        chosen = kmverify.place(problem)
    except kmverify.UnreachableError:
        print(f"{name}: these poles leave out a fixed mode")
        return True
    line = (
        f"{name}: {list(chosen.blocks.values())}, {chosen.report.verdict}, "
        f"gain {chosen.gain:.1e}, condition {chosen.condition:.1e}"
    )
    ratios = [
        (chosen.gain / gain, blocks)
        for blocks, gain, condition in rivals(problem)
        if condition < chosen.condition and gain > 0
    ]
    ratio, blocks = max(ratios, default=(0, None))
    if ratio > 1:
        line += f"; {blocks} is better conditioned, with {ratio:.3g} times less gain"
    print(line if ratio < FACTOR else f"BEATEN {line}", flush=True)
    return ratio < FACTOR


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--periods", type=float, nargs="+", default=[0.1, 0.01])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", kmverify.IllConditionedWarning)
    stands = [
        check(name, problem)
        for file in sorted(arguments.folder.glob("*.json"))
        for name, problem in requests(file, arguments.periods)
    ]
    if not stands:
        parser.error(f"{arguments.folder} holds no plant with several inputs and few enough states")
    print(f"The choice stands in {sum(stands)} of {len(stands)} requests.")
    return 0 if all(stands) else 1


if __name__ == "__main__":
    sys.exit(main())
