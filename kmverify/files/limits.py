"""Limits on files, set above anything real so that absurd input is refused at once."""

MAX_FILE_BYTES = 64 * 2**20  # as stored, and again once unpacked
MAX_NESTING = 32  # brackets, structs and cells
MAX_VALUES = 2_000_000  # in one text file
MAX_VARIABLES = 10_000  # in one workspace, counting the fields of structs
MAX_SCRIPT_VARIABLES = 1_000
MAX_LINES = 10_000  # rows of a table that are not empty, or statements of a script
MAX_PASTED_LINES = 100_000
MAX_TOKENS = 1_000_000  # of a script
