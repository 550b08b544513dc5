"""Catching the placements that a user's own program makes, and judging them.

Inside the program, `recorder` writes a record of each call, and `ending` the variables that are
left at its end. In Octave, the files in `assets` do the same. `programs` starts the program,
`records` and `workspace` read what it wrote, and `calls` judges that. `advice` and `gains` say what
to do about whatever got no verdict.
"""
