"""An edge case, swept: how close can two modes be before float64 can no longer place them?

One input drives two lags whose rates differ by a small gap. As the gap closes, the plant becomes
unreachable, and the gain grows without bound. We compare routines with the correctly rounded exact
gain, which is as well as any routine can expect to do. The plot is saved as close_modes.png.
"""

import kmverify


def close_modes(gap):
    A = [[-1, 0, 0], [0, -1 - gap, 0], [0, 0, -0.3]]
    return kmverify.Problem(A, [[1], [1], [1]], [-2, -3, -4])


if __name__ == "__main__":  # each routine runs in a process of its own
    gaps = [10.0**-k for k in range(1, 14, 2)]
    result = kmverify.sweep(close_modes, ["kmverify", "scipy-yt"], values=gaps, workers=1)
    print(result)
    result.plot("close_modes.png")
