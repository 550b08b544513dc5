"""Limits on input, set above anything real so that absurd input is refused at once."""

MAX_STATES = 500
MAX_INPUTS = 500
MAX_DIGITS = 10_000  # in one run of digits of a written number
MAX_EXPONENT = 5_000  # decimal, of either sign
MAX_TOTAL_DIGITS = 50_000_000  # of all the written numbers in a plant or a gain, once expanded
