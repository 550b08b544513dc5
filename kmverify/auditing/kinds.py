"""The kinds of finding, worst first, with what each means."""

from typing import Any

from kmoracle import InputError, clip
from kmverify.subjects.contract import one_or_several

# These fail an audit.
FAULT_KINDS = {
    "wrong-sign": "a gain that is right with the opposite sign",
    "unstable": "a wrong gain, which leaves the loop unstable",
    "wrong-poles": "a wrong gain, beyond what rounding explains",
    "entrywise": "a miss, with a gain that is right as a whole but wrong entry by entry",
    "answered-impossible": "a gain for a request that no gain meets",
    "wrong-blocks": "the right poles with other Jordan blocks",
    "backward-error": "the poles land, but the loop is far from the requested one",
    "not-real": "a complex gain",
    "not-finite": "a gain that holds NaN or an infinity",
    "not-a-gain": "an answer that is not a matrix of the gain's shape",
    "exception": "an error that is not a refusal",
    "died": "the subject's process ended",
    "timeout": "no answer in time",
}
# The rest are weaknesses, which fail an audit if the user asks. These are about the outcome.
NUMERICAL_KINDS = {
    "huge-gain": "a miss with a gain a million times one that lands",
    "avoidable-instability": "an unstable loop, where another float64 gain lands",
    "avoidable-miss": "a miss, where another float64 gain lands",
    "needless-refusal": "a refusal of a reachable pair, where a float64 gain lands",
    "undecided": "the oracle reached no verdict",
}
# These are about how the routine treats its caller. They also fail when new against a baseline.
CONTRACT_KINDS = {
    "false-poles": "the poles that it reports are not those of its loop",
    "false-eigenvectors": "the eigenvectors that it reports are not those of its loop",
    "accepts-invalid": "it does not refuse an invalid request",
    "crashes-on-invalid": "an invalid request ends in an error that is not a refusal",
    "integer-input": "it gives no right gain for arrays of integers",
    "float32-input": "it gives no right gain for float32 arrays",
    "fortran-input": "it gives no right gain for arrays in Fortran order",
    "list-input": "it gives no right gain for lists",
    "mutates-arguments": "it changed the caller's arrays",
    "gain-shape": "a gain that is not an m×n matrix",
    "needless-warning": "a warning with a right gain for a plain problem",
}
KINDS = FAULT_KINDS | NUMERICAL_KINDS | CONTRACT_KINDS
WEAKNESSES = (*NUMERICAL_KINDS, *CONTRACT_KINDS)
ON_INVALID = ("accepts-invalid", "crashes-on-invalid")  # their requests are in their messages
AVOIDABLE = ("huge-gain", "avoidable-instability", "avoidable-miss")


def read_weaknesses(values: Any) -> tuple[str, ...]:
    """The weaknesses among these kinds. The other kinds fail an audit anyway."""
    kinds = one_or_several(values)
    for kind in kinds:
        if kind not in (*KINDS, "weakness"):
            raise InputError(
                f"{clip(repr(kind))} is not a kind of weakness; there are: "
                f"{', '.join(WEAKNESSES)}, and weakness for all of them"
            )
    if "weakness" in kinds:
        return WEAKNESSES
    return tuple(kind for kind in WEAKNESSES if kind in kinds)
