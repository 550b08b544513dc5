"""Limits on input, set above anything real so that absurd input is refused at once."""

MAX_STATES = 500
MAX_INPUTS = 500
MAX_DIGITS = 10_000  # in one run of digits of a written number
MAX_EXPONENT = 10_000  # decimal, of either sign
